"""What the stored samples of a TIFF page stand for: grey, colours, inks or a palette's indices."""

from dataclasses import replace

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, TiffPage

from vqtool.errors import ImageError
from vqtool.images import colour
from vqtool.images.picture import Meaning, Metadata, Picture, Samples
from vqtool.images.readers import palettes
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import corrupt, signed_colours, unsupported_samples
from vqtool.images.tags import Tag

COLOURS: dict[int, int] = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
SAMPLE_FORMATS = {3: "floating-point", 5: "complex", 6: "complex floating-point"}
SIGNED = 2
SIGNED_MODELS = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB)
EXTRA_BAND, ASSOCIATED_ALPHA = 0, 1
CMYK_INKS = 1
JPEG_COMPRESSIONS = (COMPRESSION.JPEG, COMPRESSION.OJPEG)


def check_kind(page: TiffPage) -> None:
    if page.sampleformat in SAMPLE_FORMATS:
        raise unsupported_samples(SAMPLE_FORMATS[page.sampleformat])
    if not isinstance(page.bitspersample, int) or page.bitspersample > 16:
        raise unsupported_samples(f"of {page.bitspersample} bits")
    if page.sampleformat == SIGNED and page.bitspersample not in (8, 16):
        raise unsupported_samples(f"signed and packed in {page.bitspersample} bits")
    if page.sampleformat == SIGNED and (
        page.photometric not in SIGNED_MODELS or ASSOCIATED_ALPHA in page.extrasamples
    ):
        raise signed_colours("TIFF")
    if page.photometric not in COLOURS:
        model = getattr(page.photometric, "name", page.photometric)
        raise ImageError(
            f"this TIFF's colour model is {model}, which vqtool does not read; convert it to RGB"
        )
    if page.samplesperpixel - COLOURS[page.photometric] not in (0, 1):
        raise ImageError(
            f"this TIFF has {page.samplesperpixel} channels; vqtool takes grey or colour, and one alpha"
        )
    if page.photometric == PHOTOMETRIC.SEPARATED and page.tags.valueof(Tag.INK_SET, CMYK_INKS) != CMYK_INKS:
        raise ImageError(
            "this TIFF's inks are not CMYK, so vqtool cannot tell its colours; convert it to RGB"
        )


def interleaved(stored: Samples, page: TiffPage) -> Samples:
    """From bands × height × width × channels, where either the bands or the channels are 1."""
    samples = stored[0] if len(stored) == 1 else np.moveaxis(stored[..., 0], 0, 2)
    kind = "i" if page.sampleformat == SIGNED else "u"
    return samples.astype(f"{kind}{1 if page.bitspersample <= 8 else 2}", copy=False)


def interpreted(samples: Samples, page: TiffPage, metadata: Metadata, ledger: Ledger) -> Picture:
    peak = (1 << page.bitspersample) - 1
    has_extra = samples.shape[2] > COLOURS[page.photometric]
    extra = next(iter(page.extrasamples), EXTRA_BAND) if has_extra else None
    if extra == EXTRA_BAND:
        metadata = replace(metadata, meaning=Meaning.EXTRA_BAND)
    if page.photometric == PHOTOMETRIC.PALETTE:
        return Picture(_through_palette(samples, page, peak, ledger), metadata=metadata)
    if peak in (1, 3, 15):
        samples, peak = samples * np.uint8(255 // peak), 255
    picture = Picture(samples, None if peak in (255, 65535) else peak, metadata)
    if extra == ASSOCIATED_ALPHA:
        picture = colour.from_premultiplied(picture)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        np.subtract(-1 if picture.is_signed else peak, samples[..., 0], out=samples[..., 0])
    if page.photometric == PHOTOMETRIC.SEPARATED:
        return colour.from_cmyk(samples, metadata, picture.stated_peak)
    return colour.from_ycbcr(picture) if _stores_ycbcr(page) else picture


def _stores_ycbcr(page: TiffPage) -> bool:
    """Apart from in JPEG data, whose picture is the RGB that a JPEG decoder gives."""
    return page.photometric == PHOTOMETRIC.YCBCR and page.compression not in JPEG_COMPRESSIONS


def _through_palette(samples: Samples, page: TiffPage, peak: int, ledger: Ledger) -> Samples:
    if page.colormap is None:
        raise corrupt("TIFF", "its palette is missing")
    palette = page.colormap.T
    # A TIFF palette has 16 bits, but nearly all are 8-bit ones: scaled by 257 or 256, or not at all.
    if palette.max() < 256:
        palette = palette.astype(np.uint8)
    elif np.all((palette % 257 == 0) | (palette % 256 == 0)):
        palette = (palette >> 8).astype(np.uint8)
    palettes.note_merging(palette, lambda: samples[..., :1], ledger)
    colours = palette[samples[..., 0]]
    if samples.shape[2] == 1:
        return colours
    alpha = samples[..., 1:].astype(np.uint32) * np.iinfo(palette.dtype).max // peak
    return np.concatenate([colours, alpha.astype(palette.dtype)], axis=2)
