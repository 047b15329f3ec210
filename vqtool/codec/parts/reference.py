"""A picture that the decoder has already: the frame before, or parts of a codebook's templates."""

from typing import NamedTuple

from vqtool.codec.parts.depth import between_levels
from vqtool.formats.header import Header
from vqtool.schemes.base import Region, Samples


class Reference(NamedTuple):
    header: Header
    colour: Samples
    """The coded values that all its layers decode to, at full size."""
    corner: tuple[int, int] = (0, 0)
    """X and y of the first of them, where a region needs only some."""
    placements: bytes | None = None
    """The body of the chunk that gives it. The frame before has none."""

    def seen_by(self, header: Header) -> Samples | None:
        """In the levels of another frame. None if that is of another shape."""
        own = self.header
        if (own.shape_at(0), own.coded_channels) != (header.shape_at(0), header.coded_channels):
            return None
        return between_levels(self.colour, own.levels, header.levels)

    def within(self, region: Region) -> Samples:
        """A copy, which the caller may change."""
        x, y = region.x - self.corner[0], region.y - self.corner[1]
        return self.colour[y : y + region.height, x : x + region.width].copy()
