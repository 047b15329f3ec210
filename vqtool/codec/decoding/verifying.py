"""Decodes a `.vqz` to check it, and measures it against its original."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.decode import decode_picture
from vqtool.codec.fidelity import Fidelity, compare
from vqtool.codec.parts.depth import depth_of
from vqtool.codec.settings import DecodeSettings
from vqtool.errors import ImageError, UsageError
from vqtool.formats import kept, vqz
from vqtool.images.colour import to_rgb
from vqtool.images.picture import Picture


def check_distinct(packed: object, original: object) -> None:
    """Refuses one file under two names. Each is a `Path`, an open file, or the content itself."""
    identity = _identity(packed)
    if packed is original or (identity and identity == _identity(original)):
        raise UsageError(
            "it is its own original, which proves nothing: name the picture that it was made from"
        )


def _identity(file: Any) -> tuple[int, int] | None:
    try:
        status = file.stat() if isinstance(file, Path) else os.fstat(file.fileno())
    except (AttributeError, OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def verify_file(
    data: bytes, original: Picture | None, settings: DecodeSettings, places: Places, bits: int | None = None
) -> Fidelity | None:
    """Raises if the file is unsound, is not of the original's shape, or breaks the bound that it records.

    `bits` is the depth that PSNR is measured at, in place of the file's own.
    """
    decoded = decode_picture(data, settings, places)
    if original is None:
        return None
    max_error = None if kept.is_kept(data) else vqz.parse(data).header.max_error
    return measure(original, decoded, max_error, bits)


def measure(original: Picture, decoded: Picture, max_error: int | None, bits: int | None) -> Fidelity:
    """`max_error` is the bound that the file records."""
    peak = decoded.peak if bits is None else depth_of(original, bits).peak
    if original.metadata.is_ycbcr != decoded.metadata.is_ycbcr:
        original, decoded = to_rgb(original), to_rgb(decoded)
    fidelity = compare(original.samples, decoded.samples, peak)
    if max_error is not None and fidelity.max_error > max_error:
        raise ImageError(
            f"a sample is {fidelity.max_error} away from the original, but the file records a max error of "
            f"{max_error}: it was made from another picture, or with --strip"
        )
    return replace(fidelity, differences=tuple(_differences(original, decoded)))


def _differences(original: Picture, decoded: Picture) -> Iterator[str]:
    """All that would be lost with the original, other than the samples' errors."""
    yield from original.with_loss_told().warnings
    if original.converted_from and not original.warnings:
        yield f"its original is {original.converted_from}, and was compared as RGB"
    # Where the original states no depth, the file may well have one from --bits or a codebook.
    is_stated = original.peak < original.widest_peak
    if original.samples.dtype != decoded.samples.dtype or (is_stated and original.peak != decoded.peak):
        yield f"its depth is {_depth(decoded)}, but its original's is {_depth(original)}"
    for name in (*original.set_aside, *original.metadata.lacking_in(decoded.metadata)):
        yield f"it does not hold its original's {name}"
    if original.has_extra_band and not decoded.has_extra_band:
        yield "it holds its original's extra band as alpha"


def _depth(picture: Picture) -> str:
    if picture.samples.dtype == bool:
        return "boolean"
    bits, held_bits = picture.peak.bit_length(), 8 * picture.samples.itemsize
    depth = f"{bits} bits" if picture.peak == 2**bits - 1 else f"0 to {picture.peak}"
    depth += " signed" * picture.is_signed
    return depth if bits > 8 or held_bits == 8 else f"{depth} in samples of 16"
