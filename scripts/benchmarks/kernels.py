"""Each tuned kernel against its portable twin, and against the core's peak rate in the same run.

A kernel is timed while it does real work on a Kodak picture. Its floor is the time that its multiply-adds
would take at the peak rate, or that copying its buffers would, whichever is longer.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

import vqtool
from scripts.benchmarks.rig import peak, pictures
from scripts.benchmarks.rig.results import Results
from vqtool import native
from vqtool.entropy import exact as exact_coder
from vqtool.images.picture import Picture, Samples
from vqtool.images.write import write_picture
from vqtool.native import (
    dct,
    exact,
    gradient,
    nearest,
    png,
    soap,
    tree,
    viterbi,
    wavelet,
)
from vqtool.native import trellis as core
from vqtool.quantizers import lloyd, trellis
from vqtool.quantizers.nearest import search
from vqtool.schemes.base import Raster
from vqtool.schemes.planes import to_planes
from vqtool.schemes.trellis.training.collection import LARGER_SIZES
from vqtool.schemes.trellis.training.learner import RENEWAL_STEPS, Examples, Learner
from vqtool.schemes.trellis.training.network import random_network
from vqtool.transforms import wavelet as transform
from vqtool.transforms.blocks import to_blocks

REPEATS = 9
MOST_SLOWDOWN = 3
PEAK_ROUNDS = 1 << 20
COPIED_BYTES, COPIES = 1 << 17, 200
"""Both buffers stay in the core's own cache."""
CODEWORDS = 256
EXAMPLES = 1024


class Arithmetic(IntEnum):
    INT16 = 0
    INT32 = 1
    FLOAT32 = 2


def _uncounted(*arguments: Any) -> int:
    return 0


def _buffer_bytes(*arguments: Any) -> int:
    return sum(
        _buffer_bytes(*each) if isinstance(each, tuple) else getattr(each, "nbytes", 0) for each in arguments
    )


@dataclass(frozen=True)
class Kernel:
    title: str
    job: ModuleType
    function: str
    work: Callable[[], object]
    """Something that calls it."""
    multiply_adds: Callable[..., float] = _uncounted
    """Those that a call with these arguments needs."""
    arithmetic: Arithmetic = Arithmetic.INT16
    touched_bytes: Callable[..., int] = _buffer_bytes


@dataclass
class Usage:
    seconds: float = 0
    multiply_adds: float = 0
    touched_bytes: int = 0


def run(data: Path) -> None:
    samples = pictures.load(pictures.paths_in(data / "kodak")[-1]).samples
    has_twins = native.use_avx2(True)
    usages, peaks = [], []
    for kernel in _kernels(samples):
        usages.append((kernel, *_measure(kernel)))
        peaks.append(_peak_rates(has_twins))  # a shared core has slow spells, which outlast one reading
    *multiply_rates, bytes_a_second = np.max(peaks, axis=0).tolist()
    rates = dict(zip(Arithmetic, multiply_rates, strict=True))
    with Results("The core's peak") as results:
        for arithmetic, rate in rates.items():
            results.figure(f"multiply-adds, {arithmetic.name.lower()}", rate / 1e9, "{:.0f} G/s")
        results.figure("bytes read and written", bytes_a_second / 1e9, "{:.0f} GB/s")
    if has_twins:
        with Results("Portable / AVX2") as results:
            for kernel, tuned, portable in usages:
                results.ratio(kernel.title, portable.seconds, tuned.seconds, at_most=MOST_SLOWDOWN)
    with Results("The share of the peak that each kernel reaches") as results:
        for kernel, tuned, _ in usages:
            floor, bound = max(
                (
                    tuned.multiply_adds / rates[kernel.arithmetic],
                    f"{kernel.arithmetic.name.lower()} multiply-adds",
                ),
                (tuned.touched_bytes / bytes_a_second, "bytes"),
            )
            results.figure(kernel.title, 100 * floor / tuned.seconds, "{:.1f}%", detail=bound)


def _peak_rates(avx2: bool) -> list[float]:
    """Multiply-adds a second in each arithmetic, and then bytes a second."""
    works = [partial(peak.multiply_add, arithmetic, PEAK_ROUNDS, avx2=avx2) for arithmetic in Arithmetic]
    works.append(partial(_copy, np.ones(COPIED_BYTES, np.uint8), np.ones(COPIED_BYTES, np.uint8)))
    return [_best_rate(work) for work in works]


def _best_rate(work: Callable[[], int]) -> float:
    rates = []
    for _ in range(REPEATS):
        start = time.thread_time()
        rates.append(work() / (time.thread_time() - start))
    return max(rates)


def _copy(source: Samples, target: Samples) -> int:
    for _ in range(COPIES):
        np.invert(source, out=target)  # memcpy is far below the peak at some alignments
    return 2 * COPIES * source.nbytes


def _measure(kernel: Kernel) -> tuple[Usage, Usage]:
    """The median usage of the tuned kernel and of the portable one, which take turns."""
    usages: dict[bool, list[Usage]] = {False: [], True: []}
    for _ in range(REPEATS):
        for tuned, each in usages.items():
            native.use_avx2(tuned)
            with _watched(kernel) as usage:
                kernel.work()
            each.append(usage)
    portable, fast = (sorted(each, key=lambda usage: usage.seconds)[REPEATS // 2] for each in usages.values())
    return fast, portable


@contextmanager
def _watched(kernel: Kernel) -> Iterator[Usage]:
    function, usage = getattr(kernel.job, kernel.function), Usage()

    def timed(*arguments: Any, **options: Any) -> Any:
        start = time.thread_time()
        result = function(*arguments, **options)
        usage.seconds += time.thread_time() - start
        usage.multiply_adds += kernel.multiply_adds(*arguments)
        usage.touched_bytes += kernel.touched_bytes(*arguments)
        return result

    setattr(kernel.job, kernel.function, timed)
    try:
        yield usage
    finally:
        setattr(kernel.job, kernel.function, function)


def _kernels(samples: Samples) -> Iterator[Kernel]:
    yield from _trellis_kernels(samples)
    yield from _block_kernels(samples)
    encode = partial(exact_coder.encode, samples[:128], 255)
    yield Kernel("exact, encode", exact, "encode", encode)
    yield Kernel(
        "exact, decode", exact, "decode", partial(exact_coder.decode, encode(), samples[:128].shape, 255)
    )
    write = partial(write_picture, Picture(samples), "png")
    yield Kernel("PNG's Paeth filter", png, "paeth", write)
    yield Kernel("PNG's Huffman coder", png, "literal_block", write)


def _trellis_kernels(samples: Samples) -> Iterator[Kernel]:
    def lifting(plane: Samples, *_: Any) -> int:
        """Two steps in each direction, and a gain."""
        return 5 * plane.size

    encode = partial(vqtool.encode, samples, quality=50, threads=1)
    decode = partial(vqtool.decode, encode(), threads=1)
    plane = samples[..., 1].astype(np.int32) << 16
    analyse = partial(transform.analyse, plane)
    yield Kernel("wavelet, analysis", wavelet, "analyse", analyse, lifting, Arithmetic.INT32)
    synthesise = partial(transform.synthesise, *analyse())
    yield Kernel("wavelet, synthesis", wavelet, "synthesise", synthesise, lifting, Arithmetic.INT32)
    yield Kernel("trellis, encode", core, "encode", encode)
    yield Kernel("trellis, decode", core, "decode", decode)
    costs = np.random.default_rng(0).integers(0, 1000, (samples[..., 0].size // 4, 2, 2))
    yield Kernel("Viterbi", viterbi, "search", partial(trellis.search, costs))
    yield from _training_kernels()


def _training_kernels() -> Iterator[Kernel]:
    def products(weights: Any, slope: Any, shape: tuple[int, int], *_: Any) -> int:
        return 3 * shape[0] * shape[1] * sum(shape)

    rng, sizes = np.random.default_rng(0), LARGER_SIZES[2]
    network = random_network(sizes, rng)
    inputs = rng.integers(-200, 200, (EXAMPLES, sum(sizes[:2])), np.int16)
    examples = Examples(inputs, *rng.integers(1, 200, (2, EXAMPLES), np.int32))
    batches = np.tile(np.arange(EXAMPLES, dtype=np.int32), (RENEWAL_STEPS, 1))
    learn = partial(Learner(network).learn, examples, batches, rate=0)
    # A weight is used going forwards, for its own slope and, past the filters, for its input's.
    each = 3 * network.row.size - network.matrices[0].size
    yield Kernel("gradient", gradient, "of_loss", learn, lambda *_: each * EXAMPLES, Arithmetic.FLOAT32)
    yield Kernel("SOAP", soap, "step", learn, products, Arithmetic.FLOAT32)


def _block_kernels(samples: Samples) -> Iterator[Kernel]:
    def every_pair(vectors: Samples, codewords: Samples, *_: Any) -> int:
        return len(vectors) * codewords.size

    def butterflies(blocks: Samples, *_: Any) -> int:
        return 3 * blocks.size

    def members(vectors: Samples, width: int, start: int, stop: int, rows: Samples, fewest: int) -> int:
        return len(rows) * (stop - start) * vectors.itemsize

    luma = to_planes(Raster(samples, 255))[0]
    for side in (2, 4, 8):
        blocks = to_blocks(luma, side)
        find = partial(search, blocks, lloyd.thinned(blocks, CODEWORDS))
        title = f"nearest of {CODEWORDS}, {side}×{side}"
        yield Kernel(f"{title}, full", nearest, "search", partial(find, fast=False), every_pair)
        yield Kernel(f"{title}, pruned", nearest, "search", find)
    twolayer = partial(vqtool.encode, samples[:256], scheme="twolayer", threads=1)
    yield Kernel("DCT, forward", dct, "forward", twolayer, butterflies, Arithmetic.INT32)
    yield Kernel("DCT, inverse", dct, "inverse", twolayer, butterflies, Arithmetic.INT32)
    yield Kernel(
        "tree, descent", tree, "descend", partial(vqtool.encode, samples[:256], scheme="tsvq", threads=1)
    )
    train = partial(vqtool.train, samples[:128], scheme="tsvq", threads=1)
    yield Kernel("tree, splitting", tree, "split", train, touched_bytes=members)
