from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Bytes = bytes | memoryview
_Model = Sequence[NDArray[np.int16]]
"""Both components' sizes, both their networks, the logits and the halving."""

def encode(model: _Model, file: _Bytes, threads: int, /) -> tuple[bytes, bytes, bytes, bytes]:
    """The rest, the notes, the means and the details. `FormatError` if no scan can be taken."""

def restore(model: _Model, parts: Sequence[_Bytes], most_bytes: int, threads: int, /) -> bytes: ...
def preview(
    model: _Model, parts: Sequence[_Bytes], most_bytes: int, threads: int, /
) -> tuple[bytes, tuple[int, int, int]]:
    """The samples at 1/8 of each side, and their shape."""

def examples(file: _Bytes, halving: NDArray[np.int16], component: int, stride: int, /) -> bytes:
    """Moves × rows × lanes of `int16`: what the networks see at every `stride`th move."""

def layout() -> dict[str, int]:
    """The constants of `context.h` and `values.h` that training needs."""
