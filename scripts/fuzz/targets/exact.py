"""An exact stream, perhaps with a base or a reference. Whatever decodes must code again to itself."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from scripts.fuzz.cases import Dials, Seed, array, check, scene
from vqtool.entropy import exact

PEAKS = (255, 1, 5, 256, 4095, 65535)
WIDTHS = (13, 1, 2, 3, 8, 33, 8193)
"""The last is cut into tiles."""


def run(dials: Dials, pieces: Sequence[bytes]) -> None:
    width, peak = dials.pick(WIDTHS), dials.pick(PEAKS)
    shape = 1 if width == WIDTHS[-1] else dials.pick((9, 1, 2, 20)), width, dials.pick((1, 2, 3, 4))
    base = None
    if len(pieces) > 1:
        base = array(pieces[1], np.uint16, *shape).clip(0, peak).astype(scene(1, 1, 1, peak).dtype)
    base, reference = (None, base) if exact.needs_reference(pieces[0]) else (base, None)
    samples = exact.decode(pieces[0], shape, peak, base=base, reference=reference)
    check(samples.shape == shape and samples.max() <= peak, "the samples have their shape and peak")
    if effort := dials.pick((0, 0, 0, 1, 2, 3)):
        model = exact.LINEAR if effort == 1 else exact.ANY_MODEL
        stream = exact.encode(samples, peak, base=base, reference=reference, effort=effort, model=model)
        again = exact.decode(stream, shape, peak, base=base, reference=reference)
        check(np.array_equal(again, samples), "coding is exact")
    x, y = width // 2, shape[0] // 3
    region = x, y, width - x, y + 1
    if base is not None:
        left, top, columns, rows = exact.cover(shape, region)
        base = base[top : top + rows, left : left + columns]
    if reference is not None:
        left, top, columns, rows = exact.tiles(shape, region)
        reference = reference[top : top + rows, left : left + columns]
    part = exact.decode(pieces[0], shape, peak, base=base, reference=reference, region=region)
    check(np.array_equal(part, samples[y : 2 * y + 1, x:]), "a region has the whole picture's samples")


def seeds() -> Iterator[Seed]:
    for (number, peak), channels in product(enumerate(PEAKS), (1, 3)):
        smooth = scene(9, WIDTHS[0], channels, peak)
        dials = 0, number, 0, channels - 1, number
        for samples in (smooth, smooth // 64 * 64, np.tile(smooth[:3, :1], (3, WIDTHS[0], 1))):
            yield dials, [exact.encode(samples, peak)]
        base = smooth // 2 * 2
        yield dials, [exact.encode(smooth, peak, max_error=1, base=base), base.astype(np.uint16).tobytes()]
        yield dials, [exact.encode(smooth, peak, model=exact.LINEAR)]
        for model in (exact.ANY_MODEL, exact.MATCHING, exact.LINEAR):
            stream = exact.encode(np.vstack([base[:8], smooth[8:]]), peak, reference=base, model=model)
            yield dials, [stream, base.astype(np.uint16).tobytes()]
    yield (len(WIDTHS) - 1,), [exact.encode(np.arange(WIDTHS[-1]).astype(np.uint8).reshape(1, -1, 1), 255)]
