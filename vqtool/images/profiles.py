"""Colour profiles: which channels one fits, and the ones that other metadata stands for."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vqtool.images import tags
from vqtool.images.picture import Metadata
from vqtool.images.png_chunks import PNG_UNIT
from vqtool.images.tags import Directory, Tag

# Littlecms reports a bad profile as a RuntimeError; a malformed colour chunk raises the others.
UNUSABLE = (RuntimeError, ValueError, struct.error)
SPACES = {b"GRAY": 1, b"RGB ": 3, b"CMYK": 4, b"Lab ": 0, b"XYZ ": 0, b"YCbr": 0}

# Chromaticities in the order of PNG's cHRM: x and y of white, red, green and blue.
SRGB_PRIMARIES = (0.3127, 0.3290, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
ADOBE_PRIMARIES, ADOBE_GAMMA = (0.3127, 0.3290, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06), 563 / 256
INTEROPERABILITY_INDEX, ADOBE_INDEX, ADOBE_COLOUR_SPACE = 1, b"R03", 2
PROFILE_DATE = struct.pack(">6H", 2000, 1, 1, 0, 0, 0)
"""In place of the present time, so that the same picture always gives the same file."""
# The code points of ITU-T H.273, which cICP uses.
CICP_PRIMARIES = {
    1: SRGB_PRIMARIES,
    5: (0.3127, 0.3290, 0.64, 0.33, 0.29, 0.60, 0.15, 0.06),
    6: (0.3127, 0.3290, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070),
    9: (0.3127, 0.3290, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    12: (0.3127, 0.3290, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
}
# None is sRGB's curve, by which viewers also show the video curves 1, 6, 14 and 15.
CICP_GAMMAS = {1: None, 4: None, 5: 2.8, 6: None, 8: 1.0, 13: None, 14: None, 15: None}


def fits(icc: bytes, colours: int) -> bool:
    """False if the profile says that it is for another number of colour channels."""
    return SPACES.get(icc[16:20], colours) == colours


def implied_profile(metadata: Metadata, colours: int) -> bytes | None:
    """The ICC profile that a viewer would follow, by PNG's order of precedence. None means sRGB.

    Raises ValueError where the metadata names colours that no profile here can describe.
    """
    chunks = dict(metadata.png_colour)
    if b"cICP" in chunks:
        primaries, curve, matrix, full_range = chunks[b"cICP"]
        if primaries in CICP_PRIMARIES and curve in CICP_GAMMAS and (matrix, full_range) == (0, 1):
            return _built_profile(CICP_PRIMARIES[primaries], CICP_GAMMAS[curve], colours)
        if not metadata.icc:
            raise ValueError("high dynamic range or an unknown colour space")
    if metadata.icc or b"sRGB" in chunks:
        return metadata.icc
    if not chunks and colours == 3 and (exif := tags.parse(metadata.exif or b"")):
        if _says_adobe_rgb(exif):
            return _built_profile(ADOBE_PRIMARIES, ADOBE_GAMMA, colours)
        stated = exif.ratios(Tag.WHITE_POINT) + exif.ratios(Tag.PRIMARIES)
        return _built_profile(stated, None, colours) if len(stated) == len(SRGB_PRIMARIES) else None
    chromaticities: tuple[float, ...] = SRGB_PRIMARIES
    if b"cHRM" in chunks:
        chromaticities = tuple(value / PNG_UNIT for value in struct.unpack(">8I", chunks[b"cHRM"]))
    stored = int.from_bytes(chunks.get(b"gAMA", b""))
    # A gamma near 2.2 is how PNG writers say sRGB.
    gamma = PNG_UNIT / stored if stored and not 44_000 < stored < 47_000 else None
    return _built_profile(chromaticities, gamma, colours)


def _says_adobe_rgb(exif: Directory) -> bool:
    """Cameras say so by the interoperability index, and a few by a colour space of their own."""
    details = exif.children.get(Tag.EXIF)
    if details is None:
        return False
    interoperability = details.children.get(Tag.INTEROPERABILITY)
    index = (interoperability.value(INTEROPERABILITY_INDEX) if interoperability else None) or b""
    space = details.integers(Tag.COLOUR_SPACE)
    # An editor that converts to sRGB sets the colour space, and may leave the index as it was.
    return space == (ADOBE_COLOUR_SPACE,) or (index.startswith(ADOBE_INDEX) and space != (1,))


def _built_profile(chromaticities: tuple[float, ...], gamma: float | None, colours: int) -> bytes | None:
    if gamma is None and (colours == 1 or np.allclose(chromaticities, SRGB_PRIMARIES, atol=1e-3)):
        return None
    import imagecodecs

    curve: dict[str, Any] = {"gamma": gamma} if gamma else {"transferfunction": _srgb_curve()}
    white, *primaries = ((x, y, 1.0) for x, y in zip(chromaticities[::2], chromaticities[1::2], strict=True))
    if colours == 1:
        profile = imagecodecs.cms_profile("gray", whitepoint=white, **curve)
    else:
        flat = [value for primary in primaries for value in primary]
        profile = imagecodecs.cms_profile("rgb", whitepoint=white, primaries=flat, **curve)
    return profile[:24] + PROFILE_DATE + profile[24 + len(PROFILE_DATE) :]


def _srgb_curve() -> NDArray[Any]:
    coded = np.linspace(0, 1, 4096)
    linear = np.where(coded <= 0.04045, coded / 12.92, ((coded + 0.055) / 1.055) ** 2.4)
    return np.asarray(np.rint(linear * 65535), np.uint16)
