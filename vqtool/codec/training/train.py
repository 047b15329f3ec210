"""Pictures to `.vqb`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from vqtool.codec.codebooks import models
from vqtool.codec.settings import ReadSettings, TrainSettings
from vqtool.codec.training.appraisal import Appraisal, appraise, hold_back
from vqtool.codec.training.sampling import take_sample
from vqtool.errors import UsageError, VqError
from vqtool.formats import vqb
from vqtool.formats.vqb import Codebook, Provenance
from vqtool.images.read import Source
from vqtool.schemes import registry
from vqtool.schemes.base import Scheme, TrainOptions
from vqtool.schemes.params import Params, resolve

Stage = Literal["reading", "training", "measuring"]


@dataclass(frozen=True)
class Trained:
    codebook: Codebook
    appraisal: Appraisal | None
    """For a scheme that refines its built-in codebook, if there were pictures to hold back."""
    report: str | None
    """For such a scheme: the appraisal in words, or why there is none."""


def trainer_for(settings: TrainSettings) -> tuple[Scheme[Any], Params]:
    """The scheme and parameters that the settings mean. No picture is needed to check them."""
    scheme = registry.find(registry.DEFAULT if settings.scheme is None else settings.scheme)
    if not scheme.trainable:
        raise UsageError(
            f"{scheme.name} makes its codebook from each picture, so it cannot be trained: "
            f"just encode with -s {scheme.name}"
        )
    if settings.tune == "eye" and not registry.tuning_of(scheme.name, scheme.version):
        raise UsageError(f"{scheme.name} has no tuning for the eye: leave out --tune, or train trellis")
    return scheme, resolve(scheme.name, scheme.params, "train", settings.params)


def train_codebook(
    sources: Sequence[Source],
    settings: TrainSettings,
    reading: ReadSettings,
    *,
    skipped: Callable[[str, VqError], None],
    progress: Callable[[Stage, float], None] = lambda stage, fraction: None,
) -> Trained:
    """`skipped` is told each unreadable picture's name and fault, and `progress` each stage's share done."""
    scheme, params = trainer_for(settings)
    built_in = None
    if scheme.refines_built_in:
        built_in = models.default_codebook(scheme, settings.effort, settings.tune or "psnr").tables
    sample = take_sample(
        sources, scheme.training_pixels, settings, reading, partial(progress, "reading"), skipped
    )
    taught, held = hold_back(sample.specimens) if scheme.refines_built_in else (list(sample.specimens), [])
    options = TrainOptions(
        params, settings.effort, settings.seed, settings.threads, built_in, partial(progress, "training")
    )
    options.progress(0)
    tables = scheme.train([sample.raster(specimen) for specimen in taught], options)
    options.progress(1)
    pixels = sum(specimen.pixels for specimen in taught)
    provenance = Provenance(
        params, settings.effort, sample.bit_depth, sample.sample_bits, len(taught), pixels
    )
    codebook = vqb.build(scheme.name, scheme.tables_version(tables), tables, provenance)
    models.load_model(scheme, codebook)  # never hand over a codebook that its scheme would refuse
    if held:
        appraisal = appraise(codebook, sample, held, settings.threads, partial(progress, "measuring"))
        return Trained(codebook, appraisal, appraisal.summary)
    too_few = "No picture could be held back, so the gain over the built-in codebook is unknown: give more."
    return Trained(codebook, None, too_few if scheme.refines_built_in else None)
