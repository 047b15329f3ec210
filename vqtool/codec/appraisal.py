"""Judges a trained codebook against the built-in one, on pictures that training did not see."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from vqtool.codec import models
from vqtool.codec.drafts import Drafter
from vqtool.codec.sampling import Sample, Specimen
from vqtool.codec.settings import EncodeSettings
from vqtool.codec.targets import reach_psnr
from vqtool.errors import TargetError
from vqtool.formats.vqb import Codebook
from vqtool.schemes.base import Raster

HELD_BACK_SHARE = 10
"""One picture in this many."""
MAX_HELD_BACK = 32
MAX_HELD_BACK_PIXELS = 2_000_000
PSNR_MARGIN = 0.02
LEAST_GAIN = 0.005
"""A smaller gain cannot be told from the margin."""


@dataclass(frozen=True)
class Appraisal:
    pictures: int
    gain: float
    """The share of bytes saved, at the PSNR of the built-in codebook's default quality."""
    saved_bytes: float
    """For each picture."""
    codebook_bytes: int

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
        measured = f"{held}, files are {change} than with the built-in codebook, at equal PSNR"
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
    built_in = EncodeSettings(scheme=codebook.scheme, effort=codebook.provenance.effort, threads=threads)
    before = after = 0.0
    for done, specimen in enumerate(held, 1):
        sizes = _sizes_at_equal_psnr(sample.raster(specimen), built_in, replace(built_in, codebook=codebook))
        whole_share = specimen.whole_pixels / specimen.pixels
        before += sizes[0] * whole_share
        after += sizes[1] * whole_share
        progress(done / len(held))
    return Appraisal(len(held), 1 - after / before, (before - after) / len(held), len(codebook.data))


def _sizes_at_equal_psnr(
    raster: Raster, built_in: EncodeSettings, trained: EncodeSettings
) -> tuple[int, int]:
    first, second = (
        Drafter.of_raster(raster, models.choose(settings), settings) for settings in (built_in, trained)
    )
    reference = first.lossy(first.encoder(None), measure=True)
    if reference.psnr is None or math.isinf(reference.psnr):
        return len(reference.data), len(second.lossy(second.encoder(None)).data)
    try:
        return len(reference.data), len(
            reach_psnr(second, reference.psnr - PSNR_MARGIN, 2 * PSNR_MARGIN).data
        )
    except TargetError:
        return len(reference.data), len(second.lossy(second.encoder(second.scheme.quality_range[1])).data)
