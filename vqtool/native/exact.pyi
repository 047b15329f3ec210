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

    Model 0 is matching, which takes no base and no bound; 1 to 3 are smooth, from fastest to smallest.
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
    """Fill `samples`. Returns −1, as soon as that is known, if `stream` is too short."""
