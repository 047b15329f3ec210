"""Tells a poorer copy of a picture from an edit of it, and from another picture.

Lossy coding and resampling leave small errors wherever there is detail, and those average out over a block.
An edit leaves most of the detail untouched, or puts other detail in its place, or shows in the blocks' means.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vqtool.images.picture import Picture, Samples
from vqtool.transforms.blocks import bands

BLOCK = 16
"""Wider than JPEG's block, whose mean is itself quantised."""
NEAR = 0.1
"""A root mean squared difference, as a share of the peak: 20 dB."""
FAINT = 3 / 255
"""One that coding leaves even in a picture with next to no detail."""
ROUNDING = 0.75 / 255
"""What a conversion to YCbCr and back can shift a flat area by."""
MOST_PLACES = 1 << 16
"""A part whose busiest row is found more often than this is too plain to be placed."""

Shares = NDArray[np.float64]
"""Height × width × colours, from 0 for black to 1 for white."""


def is_near(one: Picture, other: Picture) -> bool:
    """Whether two pictures of one size could be forms of each other. Their depths may be stated otherwise."""
    return one.peak != other.peak or distance(one, other) < NEAR


def distance(one: Picture, other: Picture) -> float:
    """The root mean squared difference of two pictures of one size, as a share of the peak.

    What the alpha of `other` hides counts as the same, since lossy formats put any colour there.
    """
    total = 0.0
    for rows in bands(one.samples.shape):
        errors = np.square(_shares(one, rows) - _shares(other, rows)).mean(axis=2)
        if other.has_alpha and not other.has_extra_band:
            errors *= other.samples[rows, :, -1] != 0
        total += errors.sum()
    return float(np.sqrt(total / one.samples[..., 0].size))


def is_noisy_copy(copy: Picture, picture: Picture, bound: int) -> bool:
    """Of the same size. Differences of up to `bound` count as none."""
    errors = _Errors(copy, picture, bound)
    return errors.is_noise and 2 * errors.changed_blocks > errors.detailed_blocks


def is_smaller_copy(copy: Picture, picture: Picture) -> bool:
    """With the same proportions, to within a pixel."""
    from PIL import Image

    (height, width), (tall, wide) = copy.samples.shape[:2], picture.samples.shape[:2]
    if height > tall or width > wide or abs(height * wide - width * tall) > max(tall, wide):
        return False
    planes = (
        Image.fromarray(picture.samples[..., colour].astype(np.float32)) for colour in range(picture.colours)
    )
    means = np.dstack([np.asarray(plane.resize((width, height), Image.Resampling.BOX)) for plane in planes])
    small: Samples = means.round().astype(picture.samples.dtype)
    return _Errors(copy, replace(picture, samples=small)).is_noise


def is_part_of(part: Samples, whole: Samples) -> bool:
    """Whether some rectangle of `whole` has just these samples."""
    height, width, channels = part.shape
    if (channels, part.dtype) != (whole.shape[2], whole.dtype):
        return False
    busiest = max(range(height), key=lambda row: np.count_nonzero(part[row, 1:] != part[row, :-1]))
    wanted, pixel_bytes, places = part[busiest].tobytes(), channels * part.itemsize, 0
    for top in range(len(whole) - height + 1):
        row, found = whole[top + busiest].tobytes(), -1
        while (found := row.find(wanted, found + 1)) >= 0:
            left, places = found // pixel_bytes, places + 1
            if places > MOST_PLACES:
                return False
            if all(map(np.array_equal, part, whole[top : top + height, left : left + width])):
                return True
    return False


class _Errors:
    """How the colours of `copy` differ from those of `picture`, each as a share of its own peak."""

    def __init__(self, copy: Picture, picture: Picture, bound: int = 0) -> None:
        error_sums, own_sums, count = np.zeros(2), np.zeros(2), 0
        self.changed_blocks = self.detailed_blocks = 0
        for rows in bands(picture.samples.shape, multiple=BLOCK):
            own = _shares(picture, rows)
            errors = _shares(copy, rows) - own
            error_sums += _energies(errors) / errors.shape[2]
            own_sums += _energies(own) / own.shape[2]
            count += own[..., 0].size
            is_changed = _by_block(np.maximum, np.abs(errors)) > (bound + 0.5) / picture.peak
            is_detailed = _by_block(np.maximum, own) > _by_block(np.minimum, own)
            self.changed_blocks += int(is_changed.any(axis=2).sum())
            self.detailed_blocks += int(is_detailed.any(axis=2).sum())
        self.overall, self.of_means = map(float, np.sqrt(error_sums / count))
        self.detail = float(np.sqrt(abs(own_sums[0] - own_sums[1]) / count))
        """How far the picture's samples are from their blocks' means."""

    @property
    def is_noise(self) -> bool:
        """Two charts on white differ little too, but by more than the detail that either has."""
        is_small = self.overall < min(NEAR, max(self.detail, FAINT))
        return is_small and self.of_means < max(self.overall / 2, ROUNDING)


def _energies(values: Shares) -> NDArray[np.float64]:
    """The sum of the squares: of the values, and of their blocks' means in place of them."""
    sizes = _by_block(np.add, np.ones_like(values[..., :1]))
    return np.array([np.square(values).sum(), (np.square(_by_block(np.add, values)) / sizes).sum()])


def _shares(picture: Picture, rows: slice) -> Shares:
    return picture.samples[rows, :, : picture.colours] / np.float64(picture.peak)


def _by_block(operation: np.ufunc, values: Shares) -> Shares:
    for axis in (0, 1):
        values = operation.reduceat(values, np.arange(0, values.shape[axis], BLOCK), axis)
    return values
