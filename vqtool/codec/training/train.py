"""Pictures to `.vqb`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Any, Literal

from vqtool.codec.codebooks import models
from vqtool.codec.settings import EncodeSettings, ReadSettings, TrainSettings
from vqtool.codec.templates import store
from vqtool.codec.training.appraisal import Appraisal, Appraiser, hold_back, reference_of
from vqtool.codec.training.budget import BUDGET, in_bytes
from vqtool.codec.training.content import Content
from vqtool.codec.training.repetition import repeats_itself
from vqtool.codec.training.sampling import Sample, Specimen, take_sample, take_whole_sample
from vqtool.errors import UsageError, VqError
from vqtool.formats import vqb
from vqtool.formats.vqb import REMEMBERS, Codebook, Provenance
from vqtool.images.read import Source
from vqtool.schemes import registry
from vqtool.schemes.base import Raster, Samples, Scheme, Tables, TrainOptions
from vqtool.schemes.params import Params, resolve
from vqtool.threads import thread_map

Stage = Literal["reading", "remembering", "training", "measuring"]

MOST_HELD_BACK_PIXELS = 4_000_000
"""Of whole pictures."""
ENOUGH_GAIN = 0.5
"""Where content saves this share, the networks could add only a few points to it."""
ROUNDS_WITH_CONTENT = 55
"""Fewer than the scheme's own, which leaves time to find and measure the content."""
MOST_RECALLED = 400
FEW_PICTURES = 5
"""Of so few, none can be spared from the content."""

TOO_FEW = "No picture could be held back, so the gain over the built-in codebook is unknown: give more."
NOTHING_RECURS = "No content paid within the budget, so the codebook remembers none."
NETWORKS_KEPT = "The networks were not trained, since the content gives nearly all of the gain."
HINT = "These pictures repeat one another: train --remember keeps what they share, for far smaller files."


@dataclass(frozen=True)
class Trained:
    codebook: Codebook
    appraisal: Appraisal | None
    """For a scheme that refines its built-in codebook, if there were pictures to hold back."""
    report: str | None
    """For such a scheme: the appraisal in words, or why there is none."""
    note: str | None = None
    """What else the user should know about remembering."""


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
    if not settings.remember:
        if scheme.name == REMEMBERS and BUDGET.name in settings.params:
            raise UsageError(f"{BUDGET.name} limits what a codebook remembers: give --remember too")
        return scheme, resolve(scheme.name, scheme.params, "train", settings.params)
    if scheme.name != REMEMBERS:
        raise UsageError(
            f"{scheme.name} cannot use remembered content: leave out --remember, or train {REMEMBERS}"
        )
    return scheme, resolve(scheme.name, (*scheme.params, BUDGET), "train", in_bytes(settings.params))


def train_codebook(
    sources: Sequence[Source],
    settings: TrainSettings,
    reading: ReadSettings,
    *,
    skipped: Callable[[str, VqError], None],
    progress: Callable[[Stage, float], None] = lambda stage, fraction: None,
) -> Trained:
    """`skipped` is told each unreadable picture's name and fault, and `progress` each stage's share done."""
    trainer = _Trainer(settings, progress)
    told: set[str] = set()

    def skip(name: str, error: VqError) -> None:
        if name not in told:  # a collection may be read twice
            told.add(name)
            skipped(name, error)

    reading_progress = partial(progress, "reading")
    if settings.remember and (
        trained := trainer.remembering(take_whole_sample(sources, settings, reading, reading_progress, skip))
    ):
        return trained
    sketched = trainer.scheme.name == REMEMBERS and not settings.remember
    pixels = trainer.scheme.training_pixels
    return trainer.plain(
        take_sample(sources, pixels, settings, reading, reading_progress, skip, sketched=sketched)
    )


class _Trainer:
    def __init__(self, settings: TrainSettings, progress: Callable[[Stage, float], None]) -> None:
        self.settings, self.progress = settings, progress
        self.scheme, self.params = trainer_for(settings)
        self.encoding = EncodeSettings(
            scheme=None if self.scheme.name == registry.DEFAULT else self.scheme.name,
            effort=settings.effort,
            tune=settings.tune or "psnr",
            threads=settings.threads,
        )
        self.built_in = None
        if self.scheme.refines_built_in:
            self.built_in = models.default_codebook(
                self.scheme, settings.effort, settings.tune or "psnr"
            ).tables

    def plain(self, sample: Sample) -> Trained:
        """The scheme's own tables, and no content."""
        refines, remember = self.scheme.refines_built_in, self.settings.remember
        taught, held = hold_back(sample.specimens) if refines else (list(sample.specimens), [])
        tables = self._train([sample.raster(specimen) for specimen in taught], self.params)
        codebook = self._build({**tables, **store.to_tables([])} if remember else tables, sample, taught)
        sketches = [specimen.sketch for specimen in sample.specimens if specimen.sketch]
        note = NOTHING_RECURS if remember else HINT if repeats_itself(sketches) else None
        if not held:
            return Trained(codebook, None, TOO_FEW if refines else None, note)
        appraiser = Appraiser(sample, held, self.encoding)
        appraisal = appraiser.appraise(
            codebook, appraiser.lossy(codebook), partial(self.progress, "measuring")
        )
        return Trained(codebook, appraisal, appraisal.summary, note)

    def remembering(self, sample: Sample) -> Trained | None:
        """None if no content pays."""
        assert self.built_in is not None
        taught, held = hold_back(sample.specimens, MOST_HELD_BACK_PIXELS)
        content, tables = self._content(sample, taught), self.built_in
        of_all = (
            self._content(sample, sample.specimens)
            if held and len(sample.specimens) <= FEW_PICTURES
            else None
        )
        if of_all and not content:
            content, taught, held = of_all, list(sample.specimens), []
        pictures = [sample.raster(specimen) for specimen in taught]

        def build(specimens: Sequence[Specimen]) -> Codebook:
            choice = models.choose(replace(self.encoding, codebook=self._build(tables, sample, specimens)))
            templates = content.templates(self.params[BUDGET.name], choice)
            return self._build({**tables, **store.to_tables(templates)}, sample, specimens)

        if not (content and (codebook := build(taught)).template_count):
            return None
        if not held:
            if "rounds" in self.settings.params:
                tables = self._train_with_references(pictures, codebook)
                codebook = build(taught)
            return Trained(codebook, None, TOO_FEW)
        self.progress("measuring", 0)
        appraiser = Appraiser(sample, held, self.encoding)
        lossy = appraiser.lossy(codebook)
        note: str | None = NETWORKS_KEPT
        if "rounds" in self.settings.params or (lossy.gain < ENOUGH_GAIN and appraiser.by_trellis >= 0.5):
            tables, note = self._train_with_references(pictures, codebook), None
            codebook = build(taught)
            lossy = appraiser.lossy(codebook)
        appraisal = appraiser.appraise(codebook, lossy, partial(self.progress, "measuring"))
        # Now that they have been measured on, nothing is gained by forgetting them.
        content = of_all or content
        if added := held if of_all else [each for each in held if content.add(sample.raster(each))]:
            codebook = build([*taught, *added])
            appraisal = replace(appraisal, codebook_bytes=len(codebook.data))
        return Trained(codebook, appraisal, appraisal.summary, note)

    def _content(self, sample: Sample, specimens: Sequence[Specimen]) -> Content:
        pictures, choice = [sample.raster(specimen) for specimen in specimens], models.choose(self.encoding)
        return Content(pictures, choice, self.settings.threads, partial(self.progress, "remembering"))

    def _train_with_references(self, pictures: Sequence[Raster], codebook: Codebook) -> Tables:
        totals = accumulate(picture.samples[..., 0].size for picture in pictures)
        pictures = pictures[: max(sum(total <= self.scheme.training_pixels for total in totals), 1)][
            :MOST_RECALLED
        ]
        rounds = self.params["rounds"] if "rounds" in self.settings.params else ROUNDS_WITH_CONTENT
        found = thread_map(
            lambda picture: reference_of(picture, codebook, 1), pictures, self.settings.threads
        )
        references = [each.colour if each else None for each in found]
        return self._train(pictures, {**self.params, "rounds": rounds}, references)

    def _train(
        self, pictures: Sequence[Raster], params: Params, references: Sequence[Samples | None] = ()
    ) -> Tables:
        settings, progress = self.settings, partial(self.progress, "training")
        progress(0)
        options = TrainOptions(
            params, settings.effort, settings.seed, settings.threads, self.built_in, progress, references
        )
        tables = self.scheme.train(pictures, options)
        progress(1)
        return tables

    def _build(self, tables: Tables, sample: Sample, taught: Sequence[Specimen]) -> Codebook:
        pixels = sum(specimen.pixels for specimen in taught)
        provenance = Provenance(
            self.params, self.settings.effort, sample.bit_depth, sample.sample_bits, len(taught), pixels
        )
        codebook = vqb.build(self.scheme.name, self.scheme.tables_version(tables), tables, provenance)
        models.load_model(self.scheme, codebook)  # never hand over a codebook that its scheme would refuse
        return codebook
