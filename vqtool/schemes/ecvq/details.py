"""One detail band: the rungs that might code it, their codewords, and their bits."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import BitReader, BitWriter
from vqtool.entropy.indices import read_indices, write_indices
from vqtool.quantizers.nearest import nearest, rate_penalties, search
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
    indices: NDArray[np.uint16]

    def band(self, ladder: Ladder, shape: tuple[int, int]) -> Band:
        rung = ladder[self.rung]
        return from_blocks(rung.codewords.take(self.indices, axis=0), shape, rung.side)


@dataclass(frozen=True)
class Option:
    """One way to code a band: a rung searched at a λ, or no rung, which drops it."""

    rung: int | None
    rate_weight: float
    error: int = 0
    bits: int = 0

    @property
    def cost(self) -> float:
        return self.error + self.rate_weight * self.bits


def papers_option(band: Band, ladder: Ladder) -> Option:
    """Not measured, since there is nothing to weigh it against."""
    return Option(0 if band.size else None, ladder[0].rate_weight)


def options(band: Band, ladder: Ladder, rate_weight: float, threads: int) -> list[Option]:
    """Dropping the band, and those of the rungs near this λ that stand a chance."""
    found = [Option(None, rate_weight, int(np.einsum("ij,ij", band, band, dtype=np.int64)))]
    distances = [abs(math.log((rung.rate_weight + 1) / (rate_weight + 1), REACH)) for rung in ladder]
    for number, rung in enumerate(ladder):
        fewest_bits = OPENING_BITS + math.prod(grid(band.shape, rung.side)) * int(rung.code.bits.min())
        least = min(option.cost for option in found)
        if distances[number] <= max(1, min(distances)) and rate_weight * fewest_bits < least:
            penalties = rate_penalties(rung.code.bits, rate_weight)
            matches = search(to_blocks(band, rung.side), rung.codewords, penalties, threads=threads)
            counts = np.bincount(matches.indices, minlength=len(penalties))
            error = int(matches.costs.sum() - counts @ penalties)
            found.append(Option(number, rate_weight, error, OPENING_BITS + int(counts @ rung.code.bits)))
    return found


def quantise(band: Band, ladder: Ladder, option: Option, threads: int) -> Coded | None:
    if option.rung is None:
        return None
    rung = ladder[option.rung]
    penalties = rate_penalties(rung.code.bits, option.rate_weight)
    indices = nearest(to_blocks(band, rung.side), rung.codewords, penalties, threads=threads)
    return Coded(option.rung, indices.astype(np.uint16))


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
    indices = read_indices(reader, math.prod(grid(shape, rung.side)), len(rung.codewords), rung.code)
    return Coded(number, indices.astype(np.uint16))
