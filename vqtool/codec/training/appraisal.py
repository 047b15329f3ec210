"""Judges a trained codebook against the best that `encode` does without it, on held-back pictures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vqtool.codec.codebooks import models
from vqtool.codec.encoding.chooser import choose
from vqtool.codec.encoding.original import Candidate, Original
from vqtool.codec.encoding.targets import Bound, Floor, Quality
from vqtool.codec.parts.reference import Reference
from vqtool.codec.settings import EncodeSettings
from vqtool.codec.templates.recall import recall
from vqtool.codec.training.sampling import Sample, Specimen
from vqtool.errors import TargetError
from vqtool.formats.header import Header, Levels
from vqtool.formats.vqb import Codebook
from vqtool.schemes.base import Raster
from vqtool.threads import thread_map

HELD_BACK_SHARE = 10
"""One picture in this many."""
MAX_HELD_BACK = 32
MAX_HELD_BACK_PIXELS = 2_000_000
QUALITY_MARGIN = 0.1
"""Two files count as equally good if their scores are within what this much quality gains."""
LEAST_GAIN = 0.01
"""A smaller gain cannot be told from the margin."""
HIGHEST_EFFORT = 3
MOST_MEASURED_PIXELS = 3_000_000
BAND_ROWS = 256


class Saving(NamedTuple):
    """A picture's mean bytes, without the codebook and with it."""

    before: float
    after: float

    @property
    def gain(self) -> float:
        return 1 - self.after / self.before

    @property
    def helped(self) -> bool:
        return self.gain >= LEAST_GAIN

    @property
    def change(self) -> str:
        return f"{abs(self.gain):.1%} {'smaller' if self.gain >= 0 else 'larger'}"

    def pays_after(self, codebook_bytes: int) -> int | None:
        """The number of pictures whose savings add up to the codebook's size."""
        return math.ceil(codebook_bytes / (self.before - self.after)) if self.helped else None


@dataclass(frozen=True)
class Appraisal:
    pictures: int
    lossy: Saving
    """At the score that the default quality gives without the codebook."""
    codebook_bytes: int
    metric: str = "PSNR"
    lossless: Saving | None = None
    """None for a codebook that has no templates, which no lossless file uses."""
    over_highest_effort: Saving | None = None
    """Lossy, for a codebook of a lower effort."""

    @property
    def gain(self) -> float:
        return self.lossy.gain

    @property
    def helped(self) -> bool:
        return self.lossy.helped or bool(self.lossless and self.lossless.helped)

    @property
    def pays_after(self) -> int | None:
        return self.lossy.pays_after(self.codebook_bytes)

    @property
    def lossless_pays_after(self) -> int | None:
        return self.lossless.pays_after(self.codebook_bytes) if self.lossless else None

    @property
    def summary(self) -> str:
        files = "lossy files" if self.lossless else "files"
        measured = (
            f"{_pictures(self.pictures, 'held-back ')}, {files} are {self.lossy.change} than with the "
            f"built-in codebook, at equal {self.metric}"
        )
        if not self.helped:
            return f"Training did not help: on {measured}. Use the built-in codebook."
        sentences = [f"On {measured}."]
        if self.pays_after:
            size = f"{self.codebook_bytes:,} bytes"
            sentences.append(f"The codebook has paid for its {size} after {_pictures(self.pays_after)}.")
        if self.over_highest_effort:
            sentences.append(
                f"The files are {self.over_highest_effort.change} than with -e {HIGHEST_EFFORT}."
            )
        if self.lossless:
            count = self.lossless_pays_after
            paid = f", and pay for it after {_pictures(count)}" if count else ""
            sentences.append(f"Lossless files are {self.lossless.change}{paid}.")
        else:
            sentences.append("Lossless files gain nothing.")
        return " ".join(sentences)


def _pictures(count: int, kind: str = "") -> str:
    return f"{count:,} {kind}picture{'s' * (count != 1)}"


def hold_back(
    specimens: Sequence[Specimen], most_pixels: int = MAX_HELD_BACK_PIXELS
) -> tuple[list[Specimen], list[Specimen]]:
    """Those to train on, and those held back. No picture is in both, even if it was given twice."""
    distinct = list({specimen.digest: specimen for specimen in specimens}.values())
    count = min(max(len(distinct) // HELD_BACK_SHARE, 1), MAX_HELD_BACK, len(distinct) - 1)
    held = distinct[:count]
    while len(held) > 1 and sum(specimen.pixels for specimen in held) > most_pixels:
        held.pop()
    digests = {specimen.digest for specimen in held}
    return [specimen for specimen in specimens if specimen.digest not in digests], held


class Appraiser:
    """What the held-back pictures take with no codebook is measured once, for any number of codebooks."""

    def __init__(self, sample: Sample, held: Sequence[Specimen], settings: EncodeSettings) -> None:
        self.sample, self.held, self.threads = sample, held, settings.threads
        self.settings = replace(settings, threads=max(settings.threads // len(held), 1))
        self._untrained = thread_map(self._at_default_quality, held, self.threads)

    @property
    def by_trellis(self) -> float:
        """The share of the pictures whose lossy file is `trellis`'s when there is no codebook."""
        return sum(file.header.scheme == "trellis" for file, _ in self._untrained) / len(self.held)

    def lossy(self, codebook: Codebook) -> Saving:
        return Saving(
            self._mean([file.size_bytes for file, _ in self._untrained]), self._lossy_bytes(codebook=codebook)
        )

    def appraise(self, codebook: Codebook, lossy: Saving, progress: Callable[[float], None]) -> Appraisal:
        """`lossy` is what that method gave."""
        progress(1 / 3)
        highest = lossless = None
        if self.settings.effort < HIGHEST_EFFORT:
            highest = Saving(self._lossy_bytes(effort=HIGHEST_EFFORT), lossy.after)
        progress(2 / 3)
        if codebook.template_count:
            lossless = Saving(self._lossless_bytes(None), self._lossless_bytes(codebook))
        progress(1)
        metric = "SSIMULACRA 2" if self.settings.tune == "eye" else "PSNR"
        return Appraisal(len(self.held), lossy, len(codebook.data), metric, lossless, highest)

    def _original(self, specimen: Specimen, **changes: Any) -> Original:
        settings = replace(self.settings, **changes)
        whole, choice, rows = self.sample.raster(specimen), models.choose(settings), _measured_rows(specimen)
        if rows.all():
            return Original.of_raster(whole, choice, settings)
        original = Original.of_raster(Raster(whole.samples[rows], whole.peak), choice, settings)
        if settings.codebook and (found := reference_of(whole, settings.codebook, settings.threads)):
            original.reference = found._replace(
                header=original.header(Levels(whole.peak)), colour=found.colour[rows]
            )
        return original

    def _at_default_quality(self, specimen: Specimen) -> tuple[Candidate, float]:
        original = self._original(specimen)
        file = choose(original, Quality(None))
        return file, original.score(file, original.judge)

    def _lossy_bytes(self, **changes: Any) -> float:
        def size(number: int) -> int:
            return _size_at(self._original(self.held[number], **changes), self._untrained[number][1])

        return self._mean(thread_map(size, range(len(self.held)), self.threads))

    def _lossless_bytes(self, codebook: Codebook | None) -> float:
        def size(specimen: Specimen) -> int:
            return choose(self._original(specimen, codebook=codebook), Bound(0)).size_bytes

        return self._mean(thread_map(size, self.held, self.threads))

    def _mean(self, sizes: Sequence[int]) -> float:
        """For the whole pictures, of which these may be crops."""
        pairs = zip(sizes, self.held, strict=True)
        return sum(
            size * specimen.whole_pixels / specimen.pixels / float(_measured_rows(specimen).mean())
            for size, specimen in pairs
        ) / len(sizes)


def _measured_rows(specimen: Specimen) -> NDArray[np.bool_]:
    """All of them, or bands of a large picture."""
    return np.asarray(
        np.arange(len(specimen.samples)) // BAND_ROWS % -(-specimen.pixels // MOST_MEASURED_PIXELS) == 0
    )


def reference_of(picture: Raster, codebook: Codebook, threads: int) -> Reference | None:
    """For coded values, with their own channels."""
    height, width, channels = picture.samples.shape
    bits, levels = 8 * picture.samples.itemsize, Levels(picture.peak)
    header = Header(
        codebook.scheme, codebook.scheme_version, width, height, channels, bits, picture.peak, levels
    )
    return recall(picture, header, codebook, threads)


def _size_at(original: Original, score: float) -> int:
    measure = original.judge
    usual, margin = choose(original, Quality(None)), QUALITY_MARGIN * measure.slope
    if (own := original.score(usual, measure)) == score or abs(own - score) <= margin:
        return usual.size_bytes
    try:
        floor = Floor(measure._replace(tolerance=2 * margin), score - margin * (score != measure.perfect))
        return choose(original, floor).size_bytes
    except TargetError:
        return choose(original, Quality(original.choice.scheme.quality_range[1])).size_bytes
