"""The TIFF structure of tagged fields, which is both a TIFF file's header and an EXIF block.

Values stay as raw bytes in the structure's own byte order, so that a field is copied without being
understood. Parsing takes what is sound and passes over the rest: faulty EXIF is common.
"""

import re
import struct
from dataclasses import dataclass, field
from enum import IntEnum

from vqtool.formats.limits import MAX_METADATA_BYTES
from vqtool.images.picture import Metadata
from vqtool.images.slices import Content


class Type(IntEnum):
    BYTE = 1
    ASCII = 2
    SHORT = 3
    LONG = 4
    RATIONAL = 5
    UNDEFINED = 7
    LONG8 = 16


class Tag(IntEnum):
    WIDTH = 256
    HEIGHT = 257
    BITS_PER_SAMPLE = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    DESCRIPTION = 270
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    SAMPLES_PER_PIXEL = 277
    ROWS_PER_STRIP = 278
    STRIP_BYTES = 279
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    RESOLUTION_UNIT = 296
    PREDICTOR = 317
    SAMPLE_FORMAT = 339
    SOFTWARE = 305
    WHITE_POINT = 318
    PRIMARIES = 319
    SUB_DIRECTORIES = 330
    INK_SET = 332
    EXTRA_SAMPLES = 338
    XMP = 700
    IPTC = 33723
    PHOTOSHOP = 34377
    EXIF = 34665
    ICC = 34675
    GPS = 34853
    COLOUR_SPACE = 40961
    EXIF_WIDTH = 40962
    EXIF_HEIGHT = 40963
    INTEROPERABILITY = 40965


# Document name, description, make, model, page name, place on the page, transfer curve, software, date,
# artist, host, white point, primaries, rating, copyright, and Windows's title, comment, author, keywords and
# subject.
DESCRIPTIVE_TAGS = frozenset(
    {269, 270, 271, 272, 285, 286, 287, 301, 305, 306, 315, 316, 318, 319, 18246, 33432, *range(40091, 40096)}
)
LAYOUT_TAGS = frozenset(
    {
        *(254, 255, 297),  # the page's role and number
        *(256, 257, 258, 262, 277, 320, 332, 334, 338, 339, 32997),  # what the samples are
        *(259, 266, 284, 292, 293, 317, 347, *range(512, 522), 50674),  # how they are coded
        *(326, 327, 328),  # how well a fax was received
        *(273, 278, 279, 322, 323, 324, 325, 32998),  # strips and tiles
        *(529, 530, 531, 532),  # YCbCr
        *(274, 282, 283, 296),  # orientation and resolution, which a picture holds in its own way
    }
)
"""Those that say how one file's pixels are laid out, and that mean nothing in another."""

GEOTIFF_TAGS: tuple[int, ...] = (33550, 33920, 33922, 34264, 34735, 34736, 34737, 50844)
GDAL_TAGS = (42112, 42113)
"""What the bands hold, and the value that stands for no data."""

STACK_TAGS = (270, 282, 283, 296, 50838, 50839)
"""The description of a stack's axes, the scale that goes with its unit, and ImageJ's labels and colours."""

ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 18: 8}
# A rational is two of its integers. 13 and 18 are offsets of directories, and 16 is BigTIFF's long.
INTEGER_CODES = {1: "B", 3: "H", 4: "I", 5: "I", 8: "h", 9: "i", 10: "i", 13: "I", 16: "Q", 18: "Q"}
RATIONALS = (5, 10)
CHILDREN = {None: (Tag.EXIF, Tag.GPS), Tag.EXIF: (Tag.INTEROPERABILITY,)}
HEADER_BYTES = 8
EXIF_PREFIX = b"Exif\0\0"
"""What JPEG and Pillow put before the structure."""
INCH, CENTIMETRE = 2, 3


@dataclass(frozen=True)
class Field:
    type: int
    value: bytes
    position: int = 0
    """Where `value` lay in the parsed structure."""


@dataclass(frozen=True)
class Directory:
    order: str
    """`<` or `>`."""
    fields: dict[int, Field] = field(default_factory=dict)
    children: dict[int, "Directory"] = field(default_factory=dict)
    link_position: int = 0
    """Where the offset of the next directory lay in the parsed structure."""
    link: int = 0
    """That offset, or 0 if this directory is the last."""
    unread: list[int] = field(default_factory=list)
    """The tags of the entries that were faulty or repeated."""
    spans: list[tuple[int, int]] = field(default_factory=list)
    """Where the directory, its values and its children lay in the parsed structure."""

    def integers(self, tag: int) -> tuple[int, ...]:
        """The field's integers; none if it is missing or holds something else."""
        found = self.fields.get(tag)
        if found is None or found.type not in INTEGER_CODES:
            return ()
        return tuple(
            item[0] for item in struct.iter_unpack(self.order + INTEGER_CODES[found.type], found.value)
        )

    def ratios(self, tag: int) -> tuple[float, ...]:
        """The field's rationals; none if it is missing, holds something else, or divides by zero."""
        integers = self.integers(tag)
        if not integers or self.fields[tag].type not in RATIONALS or not all(integers[1::2]):
            return ()
        return tuple(above / below for above, below in zip(integers[::2], integers[1::2], strict=True))

    def value(self, tag: int) -> bytes | None:
        return self.fields[tag].value if tag in self.fields else None

    def put(self, tag: int, type: int, *integers: int) -> None:
        self.fields[tag] = Field(
            type, struct.pack(f"{self.order}{len(integers)}{INTEGER_CODES[type]}", *integers)
        )

    def resolution(self) -> Metadata:
        """Metadata that holds only this directory's `dpi` or `aspect`."""
        unit = self.integers(Tag.RESOLUTION_UNIT) or (INCH,)
        match self.ratios(Tag.X_RESOLUTION), self.ratios(Tag.Y_RESOLUTION):
            case (across,), (down,):
                return Metadata().with_resolution(across, down, {INCH: 1, CENTIMETRE: 2.54}.get(unit[0]))
        return Metadata()

    def fields_in(self, order: str) -> dict[int, Field]:
        """The fields, for a structure in this byte order."""
        return {tag: found if order == self.order else _swapped(found) for tag, found in self.fields.items()}

    def in_order(self, order: str) -> "Directory":
        children = {tag: child.in_order(order) for tag, child in self.children.items()}
        return Directory(order, self.fields_in(order), children)

    def descriptive(self) -> "Directory":
        """A copy without the fields that say how some file's pixels were laid out."""
        kept = {tag: found for tag, found in self.fields.items() if tag in DESCRIPTIVE_TAGS}
        return Directory(self.order, kept, dict(self.children))


def _swapped(found: Field) -> Field:
    size = 4 if found.type in RATIONALS else ITEM_BYTES[found.type]
    items = (found.value[start : start + size][::-1] for start in range(0, len(found.value), size))
    return Field(found.type, b"".join(items))


def parse(data: Content, offset: int | None = None) -> Directory | None:
    """The directory at `offset`, or else the first, with its EXIF and GPS children. None for junk."""
    order = {b"II": "<", b"MM": ">"}.get(data[:2])
    if order is None or len(data) < HEADER_BYTES:
        return None
    version, first = struct.unpack(order + "HI", data[2:HEADER_BYTES])
    if version != 42 and (version != 43 or offset is None):
        return None
    return _Parser(data, order, big=version == 43).directory(first if offset is None else offset, None)


def _structs(order: str, big: bool) -> list[struct.Struct]:
    """Those of a directory's count, of an offset, and of an entry up to its value."""
    return [struct.Struct(order + code) for code in (("Q", "Q", "HHQ") if big else ("H", "I", "HHI"))]


class _Parser:
    def __init__(self, data: Content, order: str, *, big: bool) -> None:
        self.data, self.order = data, order
        self.count, self.offset, self.entry = _structs(order, big)
        # Fields may overlap, so a small structure could otherwise claim any amount of memory.
        self.allowance_bytes = 2 * MAX_METADATA_BYTES

    def directory(self, offset: int, role: Tag | None) -> Directory | None:
        if not HEADER_BYTES <= offset <= len(self.data) - self.count.size:
            return None
        first, stride = offset + self.count.size, self.entry.size + self.offset.size
        end = first + self._unpack(self.count, offset)[0] * stride
        link = self.data[end : end + self.offset.size].ljust(self.offset.size, b"\0")
        spans = [(offset, end + self.offset.size)]
        directory = Directory(self.order, link_position=end, link=self.offset.unpack(link)[0], spans=spans)
        for position in range(first, min(end, len(self.data) - stride + 1), stride):
            self._add_field(directory, position)
        for tag in CHILDREN.get(role, ()):
            pointer = directory.integers(tag)
            directory.fields.pop(tag, None)
            if pointer and (child := self.directory(pointer[0], tag)):
                directory.children[tag] = child
                directory.unread.extend(child.unread)
                directory.spans.extend(child.spans)
            elif any(pointer):
                directory.unread.append(tag)
        return directory if directory.fields or directory.children or end == first else None

    def _unpack(self, layout: struct.Struct, position: int) -> tuple[int, ...]:
        return layout.unpack(self.data[position : position + layout.size])

    def _add_field(self, directory: Directory, position: int) -> None:
        tag, type, count = self._unpack(self.entry, position)
        size, position = count * ITEM_BYTES.get(type, 0), position + self.entry.size
        if size > self.offset.size:
            (position,) = self._unpack(self.offset, position)
        if not count:
            return
        if tag not in directory.fields and 0 < size <= min(self.allowance_bytes, len(self.data) - position):
            self.allowance_bytes -= size
            directory.fields[tag] = Field(type, self.data[position : position + size], position)
        else:
            directory.unread.append(tag)
        if position + size <= len(self.data):
            directory.spans.append((position, position + size))


def without_prefix(exif: bytes) -> bytes:
    """Some programs put it there more than once."""
    return exif[re.match(b"(?:%s)*" % EXIF_PREFIX, exif).end() :]  # type: ignore[union-attr]


def header(order: str, first_directory: int, *, big: bool = False) -> bytes:
    fields = ("HHHQ", 43, 8, 0) if big else ("HI", 42)
    return (b"II" if order == "<" else b"MM") + struct.pack(order + fields[0], *fields[1:], first_directory)


def serialise(directory: Directory, offset: int, *, link: int = 0, big: bool = False) -> bytes:
    """The directory, its long values and its children, to be placed at the even `offset`.

    `link` is the offset of the next directory. Neither offset changes the length.
    """
    fields = dict(directory.fields)
    count, pointer, entry = _structs(directory.order, big)
    tag_count = len(fields.keys() | directory.children.keys())
    heap_start = offset + count.size + tag_count * (entry.size + pointer.size) + pointer.size
    heap, entries = bytearray(), []
    for tag, child in directory.children.items():
        fields[tag] = Field(Type.LONG8 if big else Type.LONG, pointer.pack(heap_start + len(heap)))
        heap += serialise(child, heap_start + len(heap), big=big)
    for tag, found in sorted(fields.items()):
        slot = found.value
        if len(slot) > pointer.size:
            slot = pointer.pack(heap_start + len(heap))
            heap += found.value + bytes(len(found.value) % 2)
        items = len(found.value) // ITEM_BYTES[found.type]
        entries.append(entry.pack(tag, found.type, items) + slot.ljust(pointer.size, b"\0"))
    return count.pack(len(entries)) + b"".join(entries) + pointer.pack(link) + heap


def as_exif(directory: Directory) -> bytes:
    return header(directory.order, HEADER_BYTES) + serialise(directory, HEADER_BYTES)
