"""A group's bytes under a ceiling, and how its frames share them."""

RESERVED_BYTES = 80
"""About the least that a frame takes, whatever its quality."""


class Purse:
    """The frames share by their sizes at one quality. The later ones make up for what one takes."""

    def __init__(self, size_bytes: int, trial_sizes: list[int]) -> None:
        self._left_bytes, self._trial_sizes = size_bytes, trial_sizes

    def next_share(self) -> int:
        reserved = [min(size, RESERVED_BYTES) for size in self._trial_sizes]
        weights = [size - least + 1 for size, least in zip(self._trial_sizes, reserved, strict=True)]
        return max(1, reserved[0] + (self._left_bytes - sum(reserved)) * weights[0] // sum(weights))

    def spend(self, size_bytes: int) -> None:
        self._left_bytes -= size_bytes
        del self._trial_sizes[0]
