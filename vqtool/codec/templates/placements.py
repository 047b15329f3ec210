"""Which part of which template goes where, and the chunk that lists that. docs/format.md specifies it."""

from collections.abc import Sequence
from typing import NamedTuple

from vqtool.entropy.bits import BitReader, BitWriter, width_for
from vqtool.errors import FormatError
from vqtool.schemes.base import Geometry, Region

EIGHTHS = 8
FRACTION_BITS = 3
UNIT_GAIN = 256
UNIT_BITS = 2
MOST_PLACEMENTS = 1 << 16
MOST_COVERS = 5
"""The rectangles may overlap, but in all hold at most this many times the picture's pixels."""
LARGEST_ADJUSTMENT = (1 << 17) - 1
"""Of a gain from `UNIT_GAIN`, and of an offset from 0."""


class Placement(NamedTuple):
    template: int
    box: Region
    """Of the picture. The first placement's is all of it."""
    dx: int = 0
    """How much further on the template's pixels lie, in eighths of a pixel."""
    dy: int = 0
    gains: tuple[int, ...] = (UNIT_GAIN,) * 3
    """Grey has only the first."""
    offsets: tuple[int, ...] = (0,) * 3

    @property
    def is_adjusted(self) -> bool:
        return bool(
            self.dx % EIGHTHS or self.dy % EIGHTHS or {*self.gains} != {UNIT_GAIN} or any(self.offsets)
        )


def pack(
    placements: Sequence[Placement], picture: Geometry, templates: Sequence[Geometry], unit: int
) -> bytes:
    """Each box starts at multiples of `unit`, and ends at one or at the picture's edge."""
    bits = BitWriter()
    bits.write_number(len(placements) - 1)
    if len(placements) > 1:
        bits.write(unit.bit_length() - 1, UNIT_BITS)
    for place, placement in enumerate(placements):
        number, box, dx, dy, gains, offsets = placement
        bits.write(number, width_for(len(templates)))
        if place:
            bits.write(box.x // unit, width_for(-(-picture.width // unit)))
            bits.write(box.y // unit, width_for(-(-picture.height // unit)))
            bits.write_number((box.width - 1) // unit)
            bits.write_number((box.height - 1) // unit)
        _write_shift(bits, dx // EIGHTHS, picture.width, templates[number].width)
        _write_shift(bits, dy // EIGHTHS, picture.height, templates[number].height)
        bits.write(placement.is_adjusted, 1)
        if placement.is_adjusted:
            bits.write(dx % EIGHTHS, FRACTION_BITS)
            bits.write(dy % EIGHTHS, FRACTION_BITS)
            for channel in range(picture.channels):
                for value in (gains[channel] - UNIT_GAIN, offsets[channel]):
                    bits.write_number(2 * value if value >= 0 else -2 * value - 1)
    return bits.to_bytes()


def _write_shift(bits: BitWriter, shift: int, side: int, template_side: int) -> None:
    bits.write(shift != 0, 1)
    if shift:
        bits.write(shift + side, width_for(side + template_side))


def read(body: bytes, picture: Geometry, templates: Sequence[Geometry]) -> list[Placement]:
    if not templates:
        raise FormatError("the file is damaged: it places templates, and its codebook has none")
    bits = BitReader(body)
    count = 1 + bits.read_number(MOST_PLACEMENTS - 1)
    unit = 1 << bits.read(UNIT_BITS) if count > 1 else 1
    placements = []
    for place in range(count):
        if (number := bits.read(width_for(len(templates)))) >= len(templates):
            raise FormatError("the file is damaged: it places a template that its codebook lacks")
        box = _read_box(bits, picture, unit) if place else Region(0, 0, picture.width, picture.height)
        dx = EIGHTHS * _read_shift(bits, picture.width, templates[number].width)
        dy = EIGHTHS * _read_shift(bits, picture.height, templates[number].height)
        placement = Placement(number, box, dx, dy)
        placements.append(_read_adjustment(bits, placement, picture.channels) if bits.read(1) else placement)
    bits.finish()
    if (
        sum(each.box.width * each.box.height for each in placements)
        > MOST_COVERS * picture.width * picture.height
    ):
        raise FormatError("the file is damaged: its placements are too large")
    return placements


def _read_box(bits: BitReader, picture: Geometry, unit: int) -> Region:
    columns, rows = -(-picture.width // unit), -(-picture.height // unit)
    left, top = bits.read(width_for(columns)), bits.read(width_for(rows))
    across, down = 1 + bits.read_number(columns - left - 1), 1 + bits.read_number(rows - top - 1)
    x, y = unit * left, unit * top
    return Region(x, y, min(unit * across, picture.width - x), min(unit * down, picture.height - y))


def _read_shift(bits: BitReader, side: int, template_side: int) -> int:
    return bits.read(width_for(side + template_side)) - side if bits.read(1) else 0


def _read_adjustment(bits: BitReader, placement: Placement, channels: int) -> Placement:
    dx, dy = placement.dx + bits.read(FRACTION_BITS), placement.dy + bits.read(FRACTION_BITS)
    folded = [bits.read_number(2 * LARGEST_ADJUSTMENT + 1) for _ in range(2 * channels)]
    values = [number >> 1 ^ -(number & 1) for number in folded] + [0] * (6 - 2 * channels)
    gains = tuple(UNIT_GAIN + value for value in values[::2])
    return placement._replace(dx=dx, dy=dy, gains=gains, offsets=tuple(values[1::2]))
