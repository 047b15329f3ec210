"""A palette is applied and not kept. That loses the indices if two of them stand for one colour."""

from collections.abc import Callable

import numpy as np

from vqtool.images.picture import Samples
from vqtool.images.readers.ledger import Ledger
from vqtool.transforms.blocks import bands

MERGED = "palette entries that share a colour, whose indices merge"


def note_merging(palette: Samples, indices: Callable[[], Samples], ledger: Ledger) -> None:
    """`palette` is entries × channels. `indices` may cost a decode, so it is called only if needed."""
    if not _repeats(palette):
        return
    found, used = indices(), np.zeros(len(palette), bool)
    for rows in bands(found.shape):
        used[np.minimum(found[rows].astype(np.intp), len(palette) - 1)] = True
    if _repeats(palette[used]):
        ledger.name(MERGED)


def _repeats(palette: Samples) -> bool:
    return len({entry.tobytes() for entry in palette}) < len(palette)
