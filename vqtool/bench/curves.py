"""One codec's rate against quality on one picture, and the BD-rate between two such curves."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from vqtool.bench.metric import PSNR, Metric
from vqtool.bench.pchip import Pchip

NEAR_ENOUGH = 0.03
"""How far past its end, in the logarithm of the rate, a curve is still read: a codec aims only so well."""


@dataclass(frozen=True)
class Point:
    """A real file, and the quality of what decoding it gave."""

    setting: float
    bytes: int
    bpp: float
    psnr: float | None
    """None when it is exact."""
    ms_ssim: float | None
    ssimulacra2: float | None = None
    """Like MS-SSIM, None when the picture is too small for it."""


class Curve:
    def __init__(self, points: Iterable[Point], metric: Metric = PSNR) -> None:
        """A point with no quality, or no more than a smaller one, cannot be interpolated and is left out."""
        self.points: list[Point] = []
        self.qualities: list[float] = []
        known = [(point, quality) for point in points if (quality := getattr(point, metric.name)) is not None]
        for point, quality in sorted(known, key=lambda pair: (pair[0].bytes, -pair[1])):
            if quality > max(self.qualities, default=-math.inf):
                self.points.append(point)
                self.qualities.append(quality)
        self.log_rates = [math.log(point.bpp) for point in self.points]

    def quality_at(self, bpp: float) -> float | None:
        return Pchip(self.log_rates, self.qualities)(math.log(bpp)) if self._reaches(bpp) else None

    def ms_ssim_at(self, bpp: float) -> float | None:
        values = [point.ms_ssim for point in self.points if point.ms_ssim is not None]
        return Pchip(self.log_rates, values)(math.log(bpp)) if values and self._reaches(bpp) else None

    def _reaches(self, bpp: float) -> bool:
        rates = self.log_rates
        return len(rates) > 1 and rates[0] - NEAR_ENOUGH <= math.log(bpp) <= rates[-1] + NEAR_ENOUGH


def _shared_range(one: Curve, other: Curve) -> tuple[float, float] | None:
    """The qualities that both curves cover."""
    if not one.qualities or not other.qualities:
        return None
    low, high = max(one.qualities[0], other.qualities[0]), min(one.qualities[-1], other.qualities[-1])
    return (low, high) if low < high else None


def bd_rate(curve: Curve, anchor: Curve) -> float | None:
    """The mean change in size from `anchor` at equal quality, in per cent. Negative is smaller."""
    shared = _shared_range(curve, anchor)
    if shared is None:
        return None
    own, other = (Pchip(each.qualities, each.log_rates).mean(*shared) for each in (curve, anchor))
    return 100 * math.expm1(own - other)
