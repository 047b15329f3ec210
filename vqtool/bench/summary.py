"""Means over a set of pictures. Each figure is taken for each picture first, and then averaged."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from vqtool.bench.curves import Curve
from vqtool.bench.measuring import Measurement, Times
from vqtool.bench.metric import PSNR, Metric


@dataclass(frozen=True)
class Summary:
    measurements: Sequence[Measurement]
    metric: Metric = PSNR

    def curves(self, name: str) -> list[Curve]:
        """One for each picture that the codec took."""
        return [each.sweeps[name].extended_curve for each in self.measurements if name in each.sweeps]

    def quality_at(self, name: str, bpp: float) -> float | None:
        """None unless the codec reached this rate on every picture, as a mean over fewer would mislead."""
        values = [curve.quality_at(bpp) for curve in self.curves(name)]
        return None if None in values else _mean(values)

    def ms_ssim(self, name: str) -> float | None:
        """At the typical rate, over the pictures that are large enough for it."""
        if self.quality_at(name, self.metric.typical_bpp) is None:
            return None
        return _mean(curve.ms_ssim_at(self.metric.typical_bpp) for curve in self.curves(name))

    def bd_rate(self, name: str, anchor: str) -> float | None:
        """Over the pictures on which the two curves overlap."""
        return _mean(each.bd_rate(name, anchor) for each in self.measurements)

    def times(self, name: str) -> Times:
        times = [each.times[name] for each in self.measurements if name in each.times]
        return Times(
            fmean(each.encode_seconds for each in times), fmean(each.decode_seconds for each in times)
        )

    def pays_after(self, name: str, anchor: str, codebook_bytes: int) -> int | None:
        """The number of pictures whose savings add up to a codebook's size. None if there are no savings."""
        saved = _mean(each.saved_bytes(name, anchor) for each in self.measurements)
        return math.ceil(codebook_bytes / saved) if saved and saved > 0 else None


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
