"""vqtool as one of the codecs that are compared. Its setting is `-q`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vqtool.bench.coder import Coder, Subject
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.decode import decode_picture
from vqtool.codec.encoding.encode import encode_picture
from vqtool.codec.settings import DecodeSettings, EncodeSettings
from vqtool.images.picture import Samples

PROBED_QUALITIES = (0, 20, 40, 60, 80, 100)
CURVE_POINTS = 6


@dataclass
class Own(Coder):
    encoding: EncodeSettings
    name: str = "vqtool"
    label: str = "vqtool"
    bpp_range: tuple[float, float] = (0.15, 1.5)

    def settings(self, subject: Subject) -> Sequence[float]:
        """Qualities that spread evenly over `bpp_range`, or over as much of it as the scheme reaches."""
        sizes = [len(self.encode(subject, quality)) for quality in PROBED_QUALITIES]
        reached = np.maximum.accumulate(np.log([subject.bpp(size) for size in sizes]))
        low, high = np.clip(np.log(self.bpp_range), reached[0], reached[-1])
        if high - low < np.log(2):
            return PROBED_QUALITIES
        qualities = np.interp(np.linspace(low, high, CURVE_POINTS), reached, PROBED_QUALITIES)
        return [round(float(quality), 1) for quality in qualities]

    def encode(self, subject: Subject, setting: float) -> bytes:
        return encode_picture(subject.picture, replace(self.encoding, quality=setting)).data

    def decode(self, subject: Subject, data: bytes, reduce: int = 0) -> Samples:
        pixels = subject.samples.shape[0] * subject.samples.shape[1]
        settings = DecodeSettings(reduce=reduce, max_pixels=pixels, threads=self.encoding.threads)
        return decode_picture(data, settings, Places(self.encoding.codebook)).samples
