"""The items in a HEIF file's `meta` box: its pictures, their tiles and their metadata."""

from dataclasses import dataclass, field

from vqtool.images.readers.boxes import Box
from vqtool.images.readers.request import corrupt, cut_short

VERSION_BYTES = 4
"""A version and flags, with which most of these boxes start."""
IN_FILE, IN_META = 0, 1
"""Where an item's data may lie."""


@dataclass
class Item:
    id: int
    kind: bytes
    kind_position: int
    """Where `kind` lies in the file."""
    hidden: bool
    content_type: bytes
    spans: list[tuple[int, int]] = field(default_factory=list)
    properties: list[Box] = field(default_factory=list)
    references: dict[bytes, list[int]] = field(default_factory=dict)
    """The items that it is made of (`dimg`), describes (`cdsc`), and so on."""

    def content(self, data: bytes) -> bytes:
        return b"".join(data[start:stop] for start, stop in self.spans)


class Fields:
    """Reads the numbers of a box that has a version."""

    def __init__(self, box: Box) -> None:
        self.box, self.position = box, 0
        self.version, self.flags = self.number(1), self.number(3)

    def number(self, size_bytes: int) -> int:
        start, self.position = self.position, self.position + size_bytes
        if self.position > len(self.box.body):
            raise corrupt("HEIF", f"its {self.box.kind.decode('latin-1')} box is too short")
        return int.from_bytes(self.box.body[start : self.position])

    def id(self, wide_from: int) -> int:
        """An item's id, or a count of them, which takes 32 bits from this version on."""
        return self.number(4 if self.version >= wide_from else 2)


def items_of(meta: dict[bytes, Box], file_bytes: int) -> dict[int, Item]:
    """By id, in the file's order, from the boxes in `meta` by their types."""
    if b"iinf" not in meta:
        return {}
    listing = Fields(meta[b"iinf"])
    listing.id(wide_from=1)
    items = {item.id: item for item in map(_item, listing.box.children(listing.position))}
    if b"iloc" in meta:
        _locate(items, Fields(meta[b"iloc"]), meta.get(b"idat"), file_bytes)
    if b"iref" in meta:
        _link(items, meta[b"iref"])
    if b"iprp" in meta:
        _describe(items, meta[b"iprp"])
    return items


def _item(box: Box) -> Item:
    fields = Fields(box)
    id, _protection = fields.id(wide_from=3), fields.number(2)
    kind_position, kind = box.start + fields.position, fields.number(4).to_bytes(4)
    _name, content_type, *_ = (bytes(box.body[fields.position :]) + b"\0").split(b"\0", 2)
    return Item(id, kind, kind_position, bool(fields.flags & 1), content_type)


def _locate(items: dict[int, Item], fields: Fields, own_data: Box | None, file_bytes: int) -> None:
    (offset_bytes, length_bytes), (base_bytes, index_bytes) = (divmod(fields.number(1), 16) for _ in range(2))
    for _ in range(fields.id(wide_from=2)):
        item = items.get(fields.id(wide_from=2))
        place, _file = fields.number(2) & 15 if fields.version else IN_FILE, fields.number(2)
        origin, end = (own_data.start, own_data.end) if place == IN_META and own_data else (0, file_bytes)
        base, extents = origin + fields.number(base_bytes), fields.number(2)
        # Extents without a length take no room, and all say the same.
        for _ in range(extents if length_bytes else min(extents, 1)):
            fields.number(index_bytes if fields.version else 0)
            start = base + fields.number(offset_bytes)
            stop = start + length if (length := fields.number(length_bytes)) else end
            if item and place in (IN_FILE, IN_META):
                if stop > end:
                    raise cut_short("HEIF", "the file ends before one of its items does")
                item.spans.append((start, stop))


def _link(items: dict[int, Item], references: Box) -> None:
    id_bytes = 4 if Fields(references).version else 2
    for box in references.children(VERSION_BYTES):
        starts = range(id_bytes + 2, len(box.body), id_bytes)
        if item := items.get(int.from_bytes(box.body[:id_bytes])):
            targets = item.references.setdefault(box.kind, [])
            targets += (int.from_bytes(box.body[start : start + id_bytes]) for start in starts)


def _describe(items: dict[int, Item], container: Box) -> None:
    properties = list(found.children()) if (found := container.find(b"ipco")) else []
    for fields in (Fields(box) for box in container.children() if box.kind == b"ipma"):
        index_bytes, essential_flag = (2, 0x8000) if fields.flags & 1 else (1, 0x80)
        for _ in range(fields.number(4)):
            item = items.get(fields.id(wide_from=1))
            for _ in range(fields.number(1)):
                index = fields.number(index_bytes) & ~essential_flag
                if item and 0 < index <= len(properties):
                    item.properties.append(properties[index - 1])
