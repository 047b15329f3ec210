"""vqtool as one of the codecs that are compared. Its setting is `-q`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from vqtool.bench.coder import Coder, Subject
from vqtool.bench.metric import PSNR, Metric
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.decode import decode_picture
from vqtool.codec.encoding.encode import encode_picture
from vqtool.codec.settings import DecodeSettings, EncodeSettings
from vqtool.images.picture import Samples
from vqtool.metrics.ssimulacra2 import Scorer

PROBED_QUALITIES = (0, 20, 40, 60, 80, 100)
CURVE_POINTS = 6
SCORE_RANGE, LEAST_SCORE_SPAN = (50, 90), 10


@dataclass
class Own(Coder):
    encoding: EncodeSettings
    name: str = "vqtool"
    label: str = "vqtool"
    bpp_range: tuple[float, float] = (0.15, 1.5)
    metric: Metric = PSNR

    def settings(self, subject: Subject) -> Sequence[float]:
        """Qualities that spread evenly over `bpp_range` for PSNR, and over SCORE_RANGE for SSIMULACRA 2."""
        files = [self.encode(subject, quality) for quality in PROBED_QUALITIES]
        if self.metric == PSNR:
            log_rates = np.log([subject.bpp(len(file)) for file in files])
            return _spread(log_rates, np.log(self.bpp_range), np.log(2))
        scorer = Scorer(subject.samples, subject.peak)
        return _spread(
            [scorer.score(self.decode(subject, file)) for file in files], SCORE_RANGE, LEAST_SCORE_SPAN
        )

    def encode(self, subject: Subject, setting: float) -> bytes:
        for_eye = self.metric != PSNR and self.encoding.codebook is None  # a codebook implies its tuning
        settings = replace(self.encoding, quality=setting, tune="eye" if for_eye else None)
        return encode_picture(subject.picture, settings).data

    def decode(self, subject: Subject, data: bytes, reduce: int = 0) -> Samples:
        pixels = subject.samples.shape[0] * subject.samples.shape[1]
        settings = DecodeSettings(reduce=reduce, max_pixels=pixels, threads=self.encoding.threads)
        return decode_picture(data, settings, Places(self.encoding.codebook)).samples


def _spread(probed: ArrayLike, wanted: ArrayLike, least_span: float) -> Sequence[float]:
    """Qualities over as much of the `wanted` range as the scheme reaches, unless that is too little."""
    reached = np.maximum.accumulate(probed)
    low, high = np.clip(wanted, reached[0], reached[-1])
    if high - low < least_span:
        return PROBED_QUALITIES
    qualities = np.interp(np.linspace(low, high, CURVE_POINTS), reached, PROBED_QUALITIES)
    return [round(float(quality), 1) for quality in qualities]
