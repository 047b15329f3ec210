"""The exact coder, as `core/vq.h` documents it. Samples are uint8 up to a peak of 255, and uint16 above."""

from typing import Any

from numpy.typing import NDArray

def encode(
    samples: NDArray[Any],
    shape: tuple[int, ...],
    peak: int,
    /,
    *,
    base: NDArray[Any] | None = None,
    reference: NDArray[Any] | None = None,
    max_error: int = 0,
    effort: int = 2,
    model: int = -2,
    most_bytes: int = 0,
    threads: int = 1,
) -> bytes:
    """The stream, or no bytes if it would pass a `most_bytes` that is not 0.

    `model` is the only one to try: a smooth tile's settings byte, or −1 for matching. −2 leaves it open.
    """

def decode(
    stream: bytes,
    samples: NDArray[Any],
    shape: tuple[int, ...],
    peak: int,
    region: tuple[int, int, int, int],
    /,
    *,
    base: NDArray[Any] | None = None,
    reference: NDArray[Any] | None = None,
    threads: int = 1,
) -> None:
    """Fill `samples`, which are the region's. `base` and `reference` are those of the region's covers."""

def needs_reference(stream: bytes, /) -> bool: ...
def cover(
    size: tuple[int, ...], region: tuple[int, int, int, int], whole_tiles: bool, /
) -> tuple[int, int, int, int]:
    """The part of a picture of this height and width that decoding the region reads."""
