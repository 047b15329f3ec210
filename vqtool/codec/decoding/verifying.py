"""Decodes a `.vqz` to check it, and measures it against its original."""

from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.decode import decode_picture
from vqtool.codec.fidelity import Fidelity, compare
from vqtool.codec.parts.depth import depth_of
from vqtool.codec.settings import DecodeSettings
from vqtool.errors import ImageError
from vqtool.formats import vqz
from vqtool.images.picture import Picture


def verify_file(
    data: bytes, original: Picture | None, settings: DecodeSettings, places: Places, bits: int | None = None
) -> Fidelity | None:
    """Raises if the file is unsound, is not of the original's shape, or breaks the bound that it records.

    `bits` is the depth that PSNR is measured at, in place of the file's own.
    """
    decoded = decode_picture(data, settings, places)
    if original is None:
        return None
    header = vqz.parse(data).header
    peak = header.peak if bits is None else depth_of(original, bits).peak
    fidelity = compare(original.samples, decoded.samples, peak)
    if header.max_error is not None and fidelity.max_error > header.max_error:
        raise ImageError(
            f"a sample is {fidelity.max_error} away from the original, but the file records a max error of "
            f"{header.max_error}: it was made from another picture, or with --strip"
        )
    return fidelity
