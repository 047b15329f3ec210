"""What passes between the container and a scheme."""

from collections.abc import Callable
from dataclasses import dataclass

from scripts.reference.conventions import Array, Shape
from scripts.reference.vqb import Tables


@dataclass(frozen=True)
class Coded:
    """What the container gives a scheme."""

    shape: Shape
    channels: int
    peak: int
    layers: list[bytes]
    scales: list[int]
    tables: Tables
    reference: Array | None = None


@dataclass(frozen=True)
class Scheme:
    decode: Callable[[Coded, int], Array]
    has_scale: Callable[[Coded, int], bool] = lambda coded, scale: scale in coded.scales
    has_codebook: bool = True
