"""Picture to `.vqz`."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from vqtool.codec import models
from vqtool.codec.bounds import smallest_within
from vqtool.codec.drafts import Draft, Drafter
from vqtool.codec.memory import enough_memory
from vqtool.codec.patterns import best_up_to, is_pattern
from vqtool.codec.settings import EncodeSettings
from vqtool.codec.targets import ceiling_of, fit_size, reach_psnr
from vqtool.errors import ImageError, TargetError
from vqtool.images.picture import IPTC, Picture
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
        if settings.strip:
            picture = _stripped(picture, settings.max_error)
        elif settings.max_error == 0 or IPTC in picture.unkept:
            picture = picture.with_loss_told()  # remarks are too common to mention in every lossy file
        drafter = Drafter(picture, choice, settings)
        if settings.max_error is None:
            draft = _lossy(drafter, measure)
        else:
            draft = _bounded(drafter, settings.max_error)
        psnr = drafter.measured(draft).psnr if measure else None
    return Encoded(draft.data, None if psnr == math.inf else psnr, picture.warnings)


def _stripped(picture: Picture, max_error: int | None) -> Picture:
    from vqtool.images.colour import to_srgb

    stripped = to_srgb(picture)
    if max_error is None or np.array_equal(stripped.samples, picture.samples):
        return stripped
    warning = "--strip converted it to sRGB, so --max-error holds for the converted samples"
    return replace(stripped, warnings=(*stripped.warnings, warning))


def _lossy(drafter: Drafter, measure: bool) -> Draft:
    settings = drafter.settings
    if ceiling := ceiling_of(settings.size, settings.bpp, drafter.pixels):
        return fit_size(drafter, ceiling)
    if settings.psnr is not None:
        draft = reach_psnr(drafter, settings.psnr)
        if drafter.depth.peak * 10 ** (-settings.psnr / 20) < NEARLY_EXACT:
            return min(draft, drafter.direct(None), key=lambda draft: len(draft.data))
        return draft
    usual = drafter.scheme.default_quality
    if usual is not None and is_pattern(drafter.channels.colour):
        return best_up_to(drafter, usual if settings.quality is None else settings.quality)
    return drafter.lossy(drafter.encoder(settings.quality), measure)


def _bounded(drafter: Drafter, max_error: int) -> Draft:
    settings = drafter.settings
    if settings.quality is not None:
        return drafter.bounded(drafter.encoder(settings.quality), max_error)
    draft = smallest_within(drafter, max_error)
    if settings.psnr is not None:
        return _raised_to(settings.psnr, drafter, draft, max_error)
    ceiling = ceiling_of(settings.size, settings.bpp, drafter.pixels)
    if ceiling and len(draft.data) > ceiling.size_bytes:
        raise ceiling.out_of_reach(len(draft.data), drafter.pixels, f"file with --max-error {max_error}")
    return draft


def _raised_to(floor: float, drafter: Drafter, smallest: Draft, max_error: int) -> Draft:
    """Where the bound alone falls short of a PSNR, a finer base or a tighter bound makes it up."""
    draft = drafter.measured(smallest)
    if draft.psnr is not None and draft.psnr >= floor:
        return draft
    sure_bound = min(max_error, math.floor(drafter.depth.peak * 10 ** (-floor / 20)))
    drafts = [drafter.direct(sure_bound)]
    with suppress(TargetError):
        based = drafter.measured(drafter.bounded(Encoding(reach_psnr(drafter, floor).layers), max_error))
        if based.psnr is not None and based.psnr >= floor:
            drafts.append(based)
    return min(drafts, key=lambda draft: len(draft.data))
