"""Judges a trained codebook against the built-in one, on pictures that training did not see."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from vqtool.codec.codebooks import models
from vqtool.codec.encoding.candidates import Candidates
from vqtool.codec.encoding.measures import Measure
from vqtool.codec.encoding.original import Original
from vqtool.codec.encoding.rates import reach_floor
from vqtool.codec.encoding.targets import Floor
from vqtool.codec.settings import EncodeSettings
from vqtool.codec.training.sampling import Sample, Specimen
from vqtool.errors import TargetError
from vqtool.formats.vqb import Codebook

HELD_BACK_SHARE = 10
"""One picture in this many."""
MAX_HELD_BACK = 32
MAX_HELD_BACK_PIXELS = 2_000_000
QUALITY_MARGIN = 0.1
"""Two files count as equally good if their scores are within what this much quality gains."""
LEAST_GAIN = 0.01
"""A smaller gain cannot be told from the margin."""


@dataclass(frozen=True)
class Appraisal:
    pictures: int
    gain: float
    """The share of bytes saved, at the score of the built-in codebook's default quality."""
    saved_bytes: float
    """For each picture."""
    codebook_bytes: int
    metric: str = "PSNR"

    @property
    def helped(self) -> bool:
        return self.gain >= LEAST_GAIN and self.saved_bytes > 0

    @property
    def pays_after(self) -> int | None:
        """The number of pictures whose savings add up to the codebook's size."""
        return math.ceil(self.codebook_bytes / self.saved_bytes) if self.helped else None

    @property
    def summary(self) -> str:
        change = f"{abs(self.gain):.1%} {'smaller' if self.gain >= 0 else 'larger'}"
        held = f"{self.pictures} held-back picture{'s' * (self.pictures != 1)}"
        measured = f"{held}, files are {change} than with the built-in codebook, at equal {self.metric}"
        if self.pays_after is None:
            return f"Training did not help: on {measured}. Use the built-in codebook."
        return (
            f"On {measured}. The codebook has paid for its {self.codebook_bytes:,} bytes "
            f"after {self.pays_after:,} picture{'s' * (self.pays_after != 1)}."
        )


def hold_back(specimens: Sequence[Specimen]) -> tuple[list[Specimen], list[Specimen]]:
    """Those to train on, and those held back. No picture is in both, even if it was given twice."""
    distinct = list({specimen.digest: specimen for specimen in specimens}.values())
    count = min(max(len(distinct) // HELD_BACK_SHARE, 1), MAX_HELD_BACK, len(distinct) - 1)
    held = distinct[:count]
    while len(held) > 1 and sum(specimen.pixels for specimen in held) > MAX_HELD_BACK_PIXELS:
        held.pop()
    digests = {specimen.digest for specimen in held}
    return [specimen for specimen in specimens if specimen.digest not in digests], held


def appraise(
    codebook: Codebook,
    sample: Sample,
    held: Sequence[Specimen],
    threads: int,
    progress: Callable[[float], None],
) -> Appraisal:
    settings = EncodeSettings(scheme=codebook.scheme, effort=codebook.provenance.effort, threads=threads)
    trained = models.choose(replace(settings, codebook=codebook))
    choices = models.choose(replace(settings, tune=trained.tune)), trained
    before = after = 0.0
    for done, specimen in enumerate(held, 1):
        old, new = (
            Candidates(Original.of_raster(sample.raster(specimen), choice, settings)) for choice in choices
        )
        reference = old.lossy(old.encoder(None))
        uncropped = specimen.whole_pixels / specimen.pixels
        before += uncropped * len(reference.data)
        measure = old.original.judge
        after += uncropped * _size_at(new, measure, old.original.score(reference, measure))
        progress(done / len(held))
    metric = "SSIMULACRA 2" if trained.tune == "eye" else "PSNR"
    return Appraisal(len(held), 1 - after / before, (before - after) / len(held), len(codebook.data), metric)


def _size_at(candidates: Candidates, measure: Measure, score: float) -> int:
    usual, margin = candidates.lossy(candidates.encoder(None)), QUALITY_MARGIN * measure.slope
    if score == measure.perfect or abs(candidates.original.score(usual, measure) - score) <= margin:
        return len(usual.data)
    try:
        return reach_floor(
            candidates, Floor(measure._replace(tolerance=2 * margin), score - margin)
        ).size_bytes
    except TargetError:
        return len(candidates.lossy(candidates.encoder(candidates.scheme.quality_range[1])).data)
