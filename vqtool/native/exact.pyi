from numpy import uint8, uint16
from numpy.typing import NDArray

def encode(
    stream: NDArray[uint8],
    samples: NDArray[uint16],
    base: NDArray[uint16] | None,
    shape: tuple[int, ...],
    peak: int,
    bound: int,
    model: int,
    /,
) -> int:
    """Code a tile into the zeroed `stream`, and leave in `samples` what a decoder will get.

    `model` is a smooth tile's settings byte, or −1 for matching, which takes no base and no bound.
    Returns the bytes used, or −1 if `stream` is too short.
    """

def decode(
    stream: bytes,
    samples: NDArray[uint16],
    base: NDArray[uint16] | None,
    shape: tuple[int, ...],
    peak: int,
    bound: int,
    model: int,
    /,
) -> int:
    """Fill `samples`. Returns the bytes that `stream` should have, or −1 as soon as it proves too short."""
