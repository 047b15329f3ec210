"""Checked access to a codebook's untrusted tables."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import FormatError
from vqtool.schemes.base import Tables

Integer = TypeVar("Integer", bound=np.integer[Any])


def table(
    tables: Tables,
    name: str,
    dtype: type[Integer],
    shape: tuple[int | None, ...],
    within: tuple[int, int] | None = None,
) -> NDArray[Integer]:
    """The table `name`, if it has this type, this shape (None for any length) and values `within` bounds."""
    if name not in tables:
        raise FormatError(f"the codebook is damaged: it has no table '{name}'")
    values = tables[name]
    if (
        values.dtype != dtype
        or values.ndim != len(shape)
        or any(wanted not in (None, length) for wanted, length in zip(shape, values.shape, strict=True))
    ):
        raise FormatError(f"the codebook is damaged: its table '{name}' has the wrong type or shape")
    if within and values.size and not within[0] <= int(values.min()) <= int(values.max()) <= within[1]:
        raise FormatError(f"the codebook is damaged: its table '{name}' has values out of range")
    return np.require(values, dtype, ["C", "A"])
