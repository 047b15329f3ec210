"""Picture to `.vqz`."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from vqtool.codec.codebooks import models
from vqtool.codec.encoding.bounds import smallest_within
from vqtool.codec.encoding.candidates import Candidate, Candidates
from vqtool.codec.encoding.patterns import best_up_to, is_pattern
from vqtool.codec.encoding.targets import ceiling_of, fit_size, reach_psnr
from vqtool.codec.memory import enough_memory
from vqtool.codec.parts.depth import peak_warnings
from vqtool.codec.settings import EncodeSettings
from vqtool.errors import ImageError, TargetError
from vqtool.images.picture import Picture
from vqtool.schemes.base import Encoding

NEARLY_EXACT = 0.1
"""A root mean squared error that allows one wrong sample in a hundred. An exact file is often smaller."""


@dataclass(frozen=True)
class Encoded:
    data: bytes
    psnr: float | None
    """None when the file is exact, or when nobody asked for a measurement."""
    warnings: tuple[str, ...]


def encode_picture(picture: Picture, settings: EncodeSettings, *, measure: bool = False) -> Encoded:
    """With `measure` the result has its PSNR, which may cost a decode."""
    choice = models.choose(settings)
    if picture.converted_from and settings.max_error is not None:
        raise ImageError(
            f"it is {picture.converted_from}, which would come back as RGB, so --max-error cannot hold: "
            "encode it without, and keep the original"
        )
    height, width, _ = picture.samples.shape
    with enough_memory(width, height):
        picture = _stripped(picture, settings.max_error) if settings.strip else picture.with_loss_told()
        if settings.bits is not None:
            picture = picture.as_measurements()
        candidates = Candidates(picture, choice, settings)
        if settings.max_error is None:
            candidate = _lossy(candidates, measure)
        else:
            candidate = _bounded(candidates, settings.max_error)
        psnr = candidates.measured(candidate).psnr if measure else None
    warnings = picture.warnings
    if settings.psnr is not None and not candidates.depth.stated:
        warnings += peak_warnings(picture.samples, candidates.depth.peak)
    return Encoded(candidate.data, None if psnr == math.inf else psnr, warnings)


def _stripped(picture: Picture, max_error: int | None) -> Picture:
    from vqtool.images.colour import to_srgb

    stripped = to_srgb(picture)
    if max_error is None or np.array_equal(stripped.samples, picture.samples):
        return stripped
    warning = "--strip converted it to sRGB, so --max-error holds for the converted samples"
    return replace(stripped, warnings=(*stripped.warnings, warning))


def _lossy(candidates: Candidates, measure: bool) -> Candidate:
    settings = candidates.settings
    if ceiling := ceiling_of(settings.size, settings.bpp, candidates.pixels):
        return fit_size(candidates, ceiling)
    if settings.psnr is not None:
        candidate = reach_psnr(candidates, settings.psnr)
        if candidates.depth.peak * 10 ** (-settings.psnr / 20) < NEARLY_EXACT:
            return min(candidate, candidates.direct(None), key=lambda candidate: len(candidate.data))
        return candidate
    usual = candidates.scheme.default_quality
    if usual is not None and is_pattern(candidates.channels.colour):
        return best_up_to(candidates, usual if settings.quality is None else settings.quality)
    return candidates.lossy(candidates.encoder(settings.quality), measure)


def _bounded(candidates: Candidates, max_error: int) -> Candidate:
    settings = candidates.settings
    if settings.quality is not None:
        return candidates.bounded(candidates.encoder(settings.quality), max_error)
    candidate = smallest_within(candidates, max_error)
    if settings.psnr is not None:
        return _raised_to(settings.psnr, candidates, candidate, max_error)
    ceiling = ceiling_of(settings.size, settings.bpp, candidates.pixels)
    if ceiling and len(candidate.data) > ceiling.size_bytes:
        raise ceiling.out_of_reach(
            len(candidate.data), candidates.pixels, f"file with --max-error {max_error}"
        )
    return candidate


def _raised_to(floor: float, candidates: Candidates, smallest: Candidate, max_error: int) -> Candidate:
    """Where the bound alone falls short of a PSNR, a finer base or a tighter bound makes it up."""
    candidate = candidates.measured(smallest)
    if candidate.psnr is not None and candidate.psnr >= floor:
        return candidate
    sure_bound = min(max_error, math.floor(candidates.depth.peak * 10 ** (-floor / 20)))
    options = [candidates.direct(sure_bound)]
    with suppress(TargetError):
        based = candidates.measured(
            candidates.bounded(Encoding(reach_psnr(candidates, floor).layers), max_error)
        )
        if based.psnr is not None and based.psnr >= floor:
            options.append(based)
    return min(options, key=lambda candidate: len(candidate.data))
