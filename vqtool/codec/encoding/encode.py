"""Picture to `.vqz`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vqtool.codec.codebooks import models
from vqtool.codec.encoding.chooser import choose
from vqtool.codec.encoding.measures import GUARDED_SSIMULACRA2, PSNR, SSIMULACRA2
from vqtool.codec.encoding.original import Candidate, Original
from vqtool.codec.encoding.targets import Ceiling, Goal, Quality, target_of
from vqtool.codec.memory import enough_memory
from vqtool.codec.parts.depth import peak_warnings
from vqtool.codec.parts.metadata import leaving_room
from vqtool.codec.parts.reference import Reference
from vqtool.codec.settings import EncodeSettings
from vqtool.errors import ImageError
from vqtool.formats import vqz
from vqtool.images.picture import Meaning, Picture, Samples


@dataclass(frozen=True)
class Encoded:
    data: bytes
    psnr: float | None
    """None when the file is exact, or when nobody asked for a measurement."""
    warnings: tuple[str, ...]
    ssimulacra2: float | None
    """None unless the choice or the target had it measured."""
    colour: Callable[[], Samples]
    """Gives the coded values that the file decodes to."""
    follows: bool
    """Whether decoding needs the reference."""


def encode_picture(
    picture: Picture, settings: EncodeSettings, *, measure: bool = False, reference: Reference | None = None
) -> Encoded:
    """With `measure` the result has its PSNR, which may cost a decode. `reference` is the frame before."""
    choice = models.choose(settings)
    if picture.converted_from and settings.max_error is not None:
        raise ImageError(
            f"it is {picture.converted_from}, which would come back as RGB, so --max-error cannot hold: "
            "encode it without, and keep the original"
        )
    height, width, _ = picture.samples.shape
    with enough_memory(width, height):
        given, picture = picture.samples, as_kept(picture, settings)
        original = Original(picture, choice, settings, reference)
        target = target_of(original)
        best = choose(original, target)
        if picture.samples is given:  # `verify` holds a file to its bound, against the unconverted picture
            best = _marked_if_exact(best, original, target)
        psnr = original.score(best, PSNR) if measure else None
        if GUARDED_SSIMULACRA2 in best.scores:
            original.score(best, SSIMULACRA2)  # which is what the result tells
    warnings = picture.warnings
    if (settings.psnr is not None or settings.visual is not None) and not original.depth.stated:
        floor = "--psnr" if settings.visual is None else "--visual"
        warnings += peak_warnings(picture.samples, original.depth.peak, floor)
    psnr = None if psnr == math.inf else psnr
    return Encoded(best.data, psnr, warnings, best.scores.get(SSIMULACRA2), best.colour, best.follows)


def _marked_if_exact(best: Candidate, original: Original, target: Quality | Goal) -> Candidate:
    """`palette` is often exact unasked. For one byte, a bound of 0 tells whoever might replace the file."""
    header = best.header
    if header.scheme != "palette" or best.encoding.needs_codebook or header.max_error is not None:
        return best
    if original.score(best, PSNR) != PSNR.perfect:
        return best
    parsed = vqz.parse(best.data)
    header = replace(header, max_error=0)
    marked = replace(best, data=vqz.pack(header, parsed.layers, parsed.chunks), header=header)
    return best if isinstance(target, Ceiling) and not target.is_met(original, marked) else marked


def as_kept(picture: Picture, settings: EncodeSettings) -> Picture:
    """With the metadata that its file is to have, and a warning of whatever is lost unasked."""
    if settings.bits is not None:
        picture = picture.as_measurements()
    if picture.lossy_ratio and picture.metadata.dicom:
        picture = picture.with_meaning(Meaning.WAS_LOSSY)
    if settings.strip:
        return _stripped(picture, settings.max_error)
    height, width, _ = picture.samples.shape
    if ceiling_bytes := settings.size or (settings.bpp or 0) * width * height / 8:
        picture = leaving_room(picture, ceiling_bytes)
    return picture.with_loss_told()


def _stripped(picture: Picture, max_error: int | None) -> Picture:
    from vqtool.images.colour import to_srgb

    stripped = to_srgb(picture)
    if max_error is None or np.array_equal(stripped.samples, picture.samples):
        return stripped
    warning = "--strip converted it to sRGB, so --max-error holds for the converted samples"
    return replace(stripped, warnings=(*stripped.warnings, warning))
