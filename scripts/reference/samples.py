"""The last step of decoding: what the samples stand for."""

from typing import NamedTuple

import numpy as np

from scripts.reference.conventions import Array, need
from scripts.reference.vqz import SAMPLE_TYPE_CHUNK, YCBCR_CHUNK, Header

SIGNED, BOOLEAN = b"\1", b"\2"


class Picture(NamedTuple):
    samples: Array
    peak: int
    is_signed: bool = False


def interpreted(samples: Array, header: Header, chunks: dict[int, bytes]) -> Picture:
    kind, half = chunks.get(SAMPLE_TYPE_CHUNK), (header.peak + 1) // 2
    need(kind in (None, SIGNED, BOOLEAN), "the type of sample is unknown")
    need(kind != BOOLEAN or (header.sample_bits, header.peak) == (8, 1), "booleans need a peak of 1")
    if YCBCR_CHUNK in chunks:
        need((chunks[YCBCR_CHUNK], kind, header.channels) == (b"", None, 3), "the kind of YCbCr is unknown")
        y, cb, cr = samples[..., 0], samples[..., 1] - half, samples[..., 2] - half
        red = y + (1402 * cr + 500) // 1000
        green = y + (293500 - 202008 * cb - 419198 * cr) // 587000
        blue = y + (1772 * cb + 500) // 1000
        samples = np.dstack([red, green, blue]).clip(0, header.peak)
    return Picture(samples - half * (kind == SIGNED), header.peak, kind == SIGNED)
