"""The measures of a decoded picture that a floor can be set on, and that candidates are compared by."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vqtool.schemes.base import Samples
from vqtool.schemes.fidelity import squared_error

Scorer = Callable[[Samples], float]

LARGEST_SMALL_SIDE = 112
"""Up to this, SSIMULACRA 2 has at most four scales, and its weights for lightness fall to the colours."""
POINTS_PER_ERROR = 1000
"""For a root mean squared error as a share of the peak. A busy photograph scores 80 at about 34 dB."""


class Measure(NamedTuple):
    """Higher is better."""

    scorer: Callable[[Samples, int, int], Scorer]
    """Given the original with all its channels, its peak, and the threads."""
    perfect: float
    unit: str
    tolerance: float
    """How far past a floor a search may stop."""
    rough_tolerance: float
    """The same where the size hardly follows the score, or the result is only a start."""
    middle: tuple[float, float]
    """A quality, and what a photograph scores at it. With `slope`, it gives a search its first guess."""
    slope: float
    drawn_lead: float
    """Roughly how much more a drawn picture scores at the same quality."""
    is_of_errors: bool
    """Whether it is a PSNR, which follows from the peak and the errors alone."""

    def quality_for(self, score: float) -> float:
        return min(max(self.middle[0] + (score - self.middle[1]) / self.slope, 0), 100)


def _psnr(original: Samples, peak: int, threads: int) -> Scorer:
    def score(decoded: Samples) -> float:
        error = squared_error(original, decoded)
        return 10 * math.log10(peak**2 * original.size / error) if error else math.inf

    return score


def _visible_psnr(original: Samples, peak: int, threads: int) -> Scorer:
    hidden, score = original[..., -1:] == 0, _psnr(original, peak, threads)
    return lambda decoded: score(np.where(hidden, original, decoded))


def _ssimulacra2(original: Samples, peak: int, threads: int) -> Scorer:
    from vqtool.metrics import ssimulacra2

    return ssimulacra2.Scorer(original, peak, threads).score


def _guarded_ssimulacra2(original: Samples, peak: int, threads: int) -> Scorer:
    seen = _ssimulacra2(original, peak, threads)
    psnr = (_psnr if original.shape[2] % 2 else _visible_psnr)(original, peak, threads)
    return lambda decoded: min(seen(decoded), 100 - POINTS_PER_ERROR * math.pow(10, -psnr(decoded) / 20))


PSNR = Measure(
    _psnr, math.inf, " dB", 0.095, 0.35, middle=(55, 35), slope=0.19, drawn_lead=11, is_of_errors=True
)
VISIBLE_PSNR = PSNR._replace(scorer=_visible_psnr)
"""For a picture with alpha. It counts no error in a pixel that is wholly transparent."""
SSIMULACRA2 = Measure(
    _ssimulacra2,
    100,
    " in SSIMULACRA 2",
    1.4,
    1.4,
    middle=(70, 70),
    slope=1,
    drawn_lead=15,
    is_of_errors=False,
)
GUARDED_SSIMULACRA2 = SSIMULACRA2._replace(scorer=_guarded_ssimulacra2)
"""For a small picture, where the metric alone may give a blur 90. The errors themselves cap its score."""


def for_eye(height: int, width: int) -> Measure | None:
    """None if the picture is too small for any."""
    from vqtool.metrics import ssimulacra2

    if not ssimulacra2.can_score(height, width):
        return None
    return SSIMULACRA2 if min(height, width) > LARGEST_SMALL_SIDE else GUARDED_SSIMULACRA2
