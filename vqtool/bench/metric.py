"""The measures of quality that codecs can be compared by."""

from typing import NamedTuple


class Metric(NamedTuple):
    name: str
    """As `--metric` and a `Point` have it."""
    label: str
    unit: str
    reported_bpp: tuple[float, ...]
    typical_bpp: float
    """Where times, MS-SSIM and a codebook's saving are taken."""


PSNR = Metric("psnr", "PSNR", "dB", (0.25, 0.5, 1), 0.5)
SSIMULACRA2 = Metric("ssimulacra2", "SSIMULACRA 2", "", (0.5, 1, 2), 1)
METRICS = {metric.name: metric for metric in (PSNR, SSIMULACRA2)}
