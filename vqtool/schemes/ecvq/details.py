"""One detail band: the choice of a rung and of its codewords, and their bits."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, BitWriter
from vqtool.entropy.indices import read_indices, write_indices
from vqtool.quantizers.nearest import rate_penalties, search
from vqtool.schemes.ecvq.codebook import Ladder
from vqtool.schemes.ecvq.subbands import Band
from vqtool.transforms.blocks import from_blocks, grid, to_blocks

REACH = 9.5
"""Rungs designed for a λ within this factor are tried: two on either side. More gain nothing."""
OPENING_BITS = 8
"""About what a coded band costs before its first index."""


@dataclass(frozen=True)
class Coded:
    rung: int
    indices: NDArray[np.int32]

    def band(self, ladder: Ladder, shape: tuple[int, int]) -> Band:
        rung = ladder[self.rung]
        return from_blocks(rung.codewords.take(self.indices, axis=0), shape, rung.side)


def with_papers_rung(band: Band, ladder: Ladder, threads: int) -> Coded | None:
    return _search(band, ladder, 0, ladder[0].rate_weight, threads)[1] if band.size else None


def with_best_rung(band: Band, ladder: Ladder, rate_weight: float, threads: int) -> Coded | None:
    """Whichever has the least error + λ × bits, of the rungs near this λ and of dropping the band."""
    best, least = None, float(np.square(band, dtype=np.int64).sum())
    distances = [abs(math.log((rung.rate_weight + 1) / (rate_weight + 1), REACH)) for rung in ladder]
    for number, rung in enumerate(ladder):
        fewest_bits = OPENING_BITS + math.prod(grid(band.shape, rung.side)) * int(rung.code.bits.min())
        if distances[number] <= max(1, min(distances)) and rate_weight * fewest_bits < least:
            cost, coded = _search(band, ladder, number, rate_weight, threads)
            if cost < least:
                best, least = coded, cost
    return best


def _search(band: Band, ladder: Ladder, number: int, rate_weight: float, threads: int) -> tuple[float, Coded]:
    rung = ladder[number]
    blocks = to_blocks(band, rung.side)
    matches = search(blocks, rung.codewords, rate_penalties(rung.code.bits, rate_weight), threads=threads)
    return float(matches.costs.sum()) + rate_weight * OPENING_BITS, Coded(number, matches.indices)


def write(writer: BitWriter, coded: Coded | None, ladder: Ladder, *, huffman: bool) -> None:
    writer.write_number(coded.rung + 1 if coded else 0)
    if coded:
        rung = ladder[coded.rung]
        write_indices(writer, coded.indices, len(rung.codewords), rung.code, huffman=huffman)


def read(reader: BitReader, ladder: Ladder, shape: tuple[int, int]) -> Coded | None:
    number = reader.read_number(most=len(ladder) if all(shape) else 0) - 1
    if number < 0:
        return None
    rung = ladder[number]
    return Coded(
        number, read_indices(reader, math.prod(grid(shape, rung.side)), len(rung.codewords), rung.code)
    )
