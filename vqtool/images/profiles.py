"""Colour profiles: which channels one fits, and the ones that PNG's colour chunks stand for."""

import struct

import numpy as np

from vqtool.images.picture import Metadata
from vqtool.images.png_chunks import PNG_UNIT

SPACES = {b"GRAY": 1, b"RGB ": 3, b"CMYK": 4, b"Lab ": 0, b"XYZ ": 0, b"YCbr": 0}

# Chromaticities in the order of PNG's cHRM: x and y of white, red, green and blue.
SRGB_PRIMARIES = (0.3127, 0.3290, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
# The code points of ITU-T H.273, which cICP uses.
CICP_PRIMARIES = {
    1: SRGB_PRIMARIES,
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
    chromaticities: tuple[float, ...] = SRGB_PRIMARIES
    if b"cHRM" in chunks:
        chromaticities = tuple(value / PNG_UNIT for value in struct.unpack(">8I", chunks[b"cHRM"]))
    stored = int.from_bytes(chunks.get(b"gAMA", b""))
    # A gamma near 2.2 is how PNG writers say sRGB.
    gamma = PNG_UNIT / stored if stored and not 44_000 < stored < 47_000 else None
    return _built_profile(chromaticities, gamma, colours)


def _built_profile(chromaticities: tuple[float, ...], gamma: float | None, colours: int) -> bytes | None:
    if gamma is None and (colours == 1 or np.allclose(chromaticities, SRGB_PRIMARIES, atol=1e-3)):
        return None
    import imagecodecs

    coded = np.linspace(0, 1, 4096)
    srgb = np.where(coded <= 0.04045, coded / 12.92, ((coded + 0.055) / 1.055) ** 2.4)
    curve = np.rint((coded**gamma if gamma else srgb) * 65535).astype(np.uint16)
    white, *primaries = ((x, y, 1.0) for x, y in zip(chromaticities[::2], chromaticities[1::2], strict=True))
    if colours == 1:
        return imagecodecs.cms_profile("gray", whitepoint=white, transferfunction=curve)
    flat = [value for primary in primaries for value in primary]
    return imagecodecs.cms_profile("rgb", whitepoint=white, primaries=flat, transferfunction=curve)
