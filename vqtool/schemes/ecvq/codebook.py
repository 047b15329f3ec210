"""`ecvq`'s codebook: for each subband, a ladder of entropy-constrained codebooks, each called a rung."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from vqtool.entropy.huffman import LONGEST, HuffmanCode
from vqtool.errors import FormatError
from vqtool.quantizers.nearest import Vectors
from vqtool.schemes.base import Tables
from vqtool.schemes.books import trained_code
from vqtool.schemes.ecvq.subbands import LEVELS, ORIENTATIONS
from vqtool.schemes.planes import GREY_LEVEL
from vqtool.schemes.tables import table

Subband = tuple[int, str]
"""A level and an orientation."""

SUBBANDS: tuple[Subband, ...] = tuple(product(LEVELS, ORIENTATIONS))
SIDES = (1, 2, 4)
LARGEST_SIZE = 4096
MOST_RUNGS = 64
SQUARED_GREY_LEVEL = GREY_LEVEL**2
"""The paper's λ is in these units, and a rung's in the planes' own."""


@dataclass(frozen=True)
class Rung:
    side: int
    rate_weight: int
    """The λ that it was designed for: the squared error that one bit is worth."""
    codewords: Vectors
    code: HuffmanCode


Ladder = Sequence[Rung]
"""At levels 3 and 2, the first rung is the paper's."""
Codebook = Mapping[Subband, Ladder]


def _name(subband: Subband, part: str) -> str:
    level, orientation = subband
    return f"{orientation.lower()}{level}.{part}"


def store(codebook: Codebook) -> Tables:
    tables = {}
    for subband, ladder in codebook.items():
        rows = [(rung.side, len(rung.codewords), rung.rate_weight) for rung in ladder]
        tables[_name(subband, "rungs")] = np.array(rows, np.uint32)
        tables[_name(subband, "codewords")] = np.concatenate([rung.codewords.ravel() for rung in ladder])
        tables[_name(subband, "lengths")] = np.concatenate([rung.code.lengths for rung in ladder])
    return tables


def load(tables: Tables) -> Codebook:
    return {subband: _load_ladder(tables, subband) for subband in SUBBANDS}


def _load_ladder(tables: Tables, subband: Subband) -> Ladder:
    rungs = table(tables, _name(subband, "rungs"), np.uint32, (None, 3))
    rows = rungs[:MOST_RUNGS].tolist()
    if not 1 <= len(rungs) <= MOST_RUNGS or any(
        side not in SIDES or not 1 <= size <= LARGEST_SIZE for side, size, _ in rows
    ):
        raise FormatError(f"the codebook is damaged: its table '{_name(subband, 'rungs')}' is out of range")
    samples = sum(size * side * side for side, size, _ in rows)
    codewords = table(tables, _name(subband, "codewords"), np.int16, (samples,))
    lengths = table(tables, _name(subband, "lengths"), np.uint8, (sum(row[1] for row in rows),), (1, LONGEST))
    ladder = []
    for side, size, rate_weight in rows:
        own, codewords = np.split(codewords, [size * side * side])
        code = trained_code(lengths[:size], _name(subband, "lengths"))
        ladder.append(Rung(side, rate_weight, own.reshape(size, -1), code))
        lengths = lengths[size:]
    return ladder
