"""Conversions of colour, at the picture's full depth: to sRGB, to grey, from inks and from premultiplied."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from vqtool.images import png_chunks, profiles
from vqtool.images.picture import Metadata, Picture, Samples
from vqtool.images.profiles import UNUSABLE
from vqtool.transforms.blocks import bands

# Rec. 601 in 16 fractional bits. They sum to 65536, so grey stays itself and a sum fits 32 bits.
LUMA_WEIGHTS = np.array([[19595], [38470], [7471]], np.uint32)
# JPEG's conversion, in a unit that makes its fractions whole.
YCBCR_UNIT = 587_000
YCBCR_TO_RGB = np.array([[YCBCR_UNIT] * 3, [0, -202_008, 1_040_164], [822_974, -419_198, 0]], np.int64)
FULL_SCALE = 65535
BAND_SAMPLES = 1 << 19
"""Many, since littlecms builds its transform afresh for each band."""
SPACE_NAMES = {1: "gray", 3: "rgb", 4: "cmyk"}
LIGHT_LEVEL_CHUNKS = (b"mDCV", b"cLLI")


def to_srgb(picture: Picture) -> Picture:
    """The picture as an sRGB screen should show it, with no metadata but what its samples stand for."""
    converted = _in_srgb(picture)
    return replace(converted, metadata=_bare(converted.metadata))


def for_display(picture: Picture) -> Picture:
    """As `to_srgb`, but high dynamic range, which is not converted, keeps its description."""
    described = colour_description(picture.metadata, picture.colours)
    try:
        profiles.implied_profile(described, picture.colours)
    except UNUSABLE:
        return replace(picture, metadata=described)
    return to_srgb(picture)


def colour_description(metadata: Metadata, colours: int) -> Metadata:
    """Only what a viewer needs to show the same samples rightly. For sRGB that is nothing."""
    bare, profile = _bare(metadata), metadata.icc
    with suppress(*UNUSABLE):
        profile = profiles.implied_profile(metadata, colours)
        if profile is None or _is_srgb(profile, colours):
            return bare
    if not metadata.png_colour:
        return replace(bare, icc=profile)  # which may stand for a mark in the EXIF
    levels = tuple(chunk for chunk in metadata.png_chunks if chunk[0] in LIGHT_LEVEL_CHUNKS)
    return replace(bare, icc=metadata.icc, png_colour=metadata.png_colour, png_chunks=levels)


def _bare(metadata: Metadata) -> Metadata:
    return Metadata(meaning=metadata.meaning, is_ycbcr=metadata.is_ycbcr)


def to_rgb(picture: Picture) -> Picture:
    """For wherever nothing could say that the colours are YCbCr. Any other picture stays as it is."""
    if not picture.metadata.is_ycbcr:
        return picture
    neutral = np.array([0, 1, 1]) * ((picture.peak + 1) // 2)

    def convert(band: Samples) -> Samples:
        colours: Samples = ((band - neutral) @ YCBCR_TO_RGB + YCBCR_UNIT // 2) // YCBCR_UNIT
        return colours.clip(0, picture.peak)

    return replace(picture, samples=_recoloured(picture.samples, 3, 3, convert)).with_metadata(is_ycbcr=False)


def to_grey(picture: Picture) -> Picture:
    """The picture's luma, with its alpha. An RGB profile cannot stay, so it is applied first."""
    if picture.colours == 1:
        return picture
    picture = to_rgb(picture)
    if not np.all(picture.samples[..., 1:3] == picture.samples[..., :1]):
        picture = replace(picture, set_aside=(*picture.set_aside, "colour"))
    if picture.metadata.icc:
        picture = _in_srgb(picture).with_metadata(icc=None, png_colour=())
    grey = _recoloured(picture.samples, 3, 1, lambda band: (band @ LUMA_WEIGHTS + 0x8000) >> 16)
    chunks = (chunk for chunk in picture.metadata.png_chunks if png_chunks.is_sound(*chunk, grey.shape[2]))
    return replace(picture, samples=grey).with_metadata(png_chunks=tuple(chunks))


def from_cmyk(inks: Samples, metadata: Metadata, stated_peak: int | None = None) -> Picture:
    """RGB from height × width × 4 inks, 0 being none. A fifth channel is alpha."""
    peak = stated_peak or int(np.iinfo(inks.dtype).max)
    profile, samples, route = metadata.icc, None, "without a profile"
    if profile and profiles.fits(profile, 4):
        try:
            samples = _recoloured(inks, 4, 3, lambda band: _through_profile(band, profile, peak))
            route = "through its profile"
        except UNUSABLE:
            route = "without its profile, which is unusable"
    if samples is None:
        samples = _recoloured(inks, 4, 3, lambda band: _light_through(band, peak))
    warning = f"CMYK was converted to RGB {route}"
    return Picture(samples, stated_peak, replace(metadata, icc=None), "CMYK", (warning,))


def from_ycbcr(converted: Picture) -> Picture:
    """Marks a picture that a library has already converted."""
    return replace(converted, converted_from="YCbCr").with_warning("YCbCr was converted to RGB")


def from_premultiplied(picture: Picture) -> Picture:
    """Divides the colours by alpha, in place. Multiplying again, and rounding up, restores sound samples."""
    samples, reversible = picture.samples, True
    for rows in bands(samples.shape):
        colours, alpha = samples[rows, :, :-1], samples[rows, :, -1:]
        reversible &= bool(np.all(colours <= alpha))
        colours[...] = np.minimum(colours, alpha).astype(np.uint32) * picture.peak // np.maximum(alpha, 1)
    if reversible:
        return picture
    clipped = picture.with_warning("premultiplied colours brighter than their alpha were clipped")
    return replace(clipped, converted_from="premultiplied alpha")


def _in_srgb(picture: Picture) -> Picture:
    if picture.samples.dtype.kind != "u":
        return picture  # measurements and masks are no light that a profile could describe
    colours, peak = picture.colours, picture.peak
    try:
        profile = profiles.implied_profile(picture.metadata, colours)
        if profile is None or _is_srgb(profile, colours):
            return picture
        picture = to_rgb(picture)
        samples = _recoloured(picture.samples, colours, colours, _to_srgb_by(profile, colours, peak))
    except UNUSABLE:
        return picture.with_warning("its colour profile could not be applied, so its colours may shift")
    return replace(picture, samples=samples)


def _to_srgb_by(profile: bytes, colours: int, peak: int) -> Callable[[Samples], Samples]:
    if colours == 3:
        return lambda band: _through_profile(band, profile, peak)
    table = _through_profile(np.arange(peak + 1).reshape(1, -1, 1), profile, peak)[0, :, 1]
    return lambda band: table[band]


def _is_srgb(profile: bytes, colours: int) -> bool:
    """Whether the profile is one of the many spellings of sRGB, which differ only by rounding."""
    levels = np.linspace(0, 255, 256 if colours == 1 else 6).round().astype(np.uint8)
    probe = np.stack(np.meshgrid(*[levels] * colours), axis=-1).reshape(1, -1, colours)
    return bool(np.abs(_through_profile(probe, profile, 255).astype(int) - probe).max() <= 2)


def _through_profile(band: Samples, profile: bytes, peak: int) -> Samples:
    """sRGB in 0..peak from grey, RGB or inks in 0..peak."""
    import imagecodecs

    # Eight-bit RGB has a fast exact path in littlecms; its other eight-bit paths are coarse.
    narrow = peak == 255 and band.shape[2] == 3
    source = band.astype(np.uint8) if narrow else _rescaled(band, peak, FULL_SCALE).astype(np.uint16)
    converted = imagecodecs.cms_transform(
        source[..., 0] if band.shape[2] == 1 else source,
        profile,
        imagecodecs.cms_profile("srgb"),
        colorspace=SPACE_NAMES[band.shape[2]],
        outcolorspace="rgb",
        # Its 16-bit shortcut is a coarse grid, which is wrong near black and at the gamut's edge.
        flags=0 if narrow or band.shape[2] == 4 else imagecodecs.CMS.FLAGS.NOOPTIMIZE,
    )
    return converted if narrow else _rescaled(converted, FULL_SCALE, peak)


def _light_through(inks: Samples, peak: int) -> Samples:
    passed = peak - inks.astype(np.uint32)
    return (passed[..., :3] * passed[..., 3:] + peak // 2) // peak


def _rescaled(band: Samples, peak: int, new_peak: int) -> Samples:
    return (band.astype(np.uint32) * new_peak + peak // 2) // peak


def _recoloured(
    samples: Samples, colours: int, new_colours: int, convert: Callable[[Samples], Samples]
) -> Samples:
    """`convert` on the first `colours` channels, band by band, with alpha carried over."""
    height, width, channels = samples.shape
    result = np.empty((height, width, channels - colours + new_colours), samples.dtype)
    for rows in bands(samples.shape, BAND_SAMPLES):
        result[rows, :, :new_colours] = convert(samples[rows, :, :colours])
    result[..., new_colours:] = samples[..., colours:]
    return result
