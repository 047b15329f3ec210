"""The `.vqb` file: a scheme's named tables of integers, and how they were trained.

magic, version, id | how it was trained | scheme and the tables' directory | deflated tables | CRC-32

The id is a hash of the scheme, the directory and the tables: all that decoding depends on.
"""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from dataclasses import field
from functools import lru_cache
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple
from zlib import Z_FILTERED, crc32

from vqtool.caching import cached_property
from vqtool.entropy.fields import Cursor, counted, deflate, inflate, is_name, varint
from vqtool.errors import FormatError
from vqtool.formats import limits, magic
from vqtool.formats.header import ID_BYTES
from vqtool.records import record
from vqtool.storage import files

if TYPE_CHECKING:
    from vqtool.schemes.base import Tables

FORMAT_VERSION = 1
ID_OFFSET = magic.MAGIC_BYTES + 1
CRC_BYTES = 4
MAX_TABLES = 65535
MAX_DIMENSIONS = 8
MAX_FILE_BYTES = 2 * limits.MAX_CODEBOOK_BYTES
MAX_PARAMS_BYTES = 65535
ELEMENT_TYPES = ("u1", "i1", "u2", "i2", "u4", "i4")
REMEMBERS = "trellis"
"""The scheme whose codebooks may hold templates."""
TEMPLATES = "templates"
"""The table that lists what a codebook remembers, with a row for each template."""


class Provenance(NamedTuple):
    """How a codebook was trained. Decoding depends on none of it."""

    params: Mapping[str, Any] = MappingProxyType({})
    effort: int = 2
    bit_depth: int = 8
    sample_bits: int = 8
    """16 if any of the pictures came from a 16-bit file, and `bit_depth` is then theirs."""
    pictures: int = 0
    pixels: int = 0


class TableEntry(NamedTuple):
    name: str
    element_type: str
    shape: tuple[int, ...]

    @property
    def size_bytes(self) -> int:
        return math.prod(self.shape) * int(self.element_type[1])


@record()
class Codebook:
    """A checked `.vqb`. Two are equal if they decode alike, which is when their ids are."""

    id: str
    scheme: str = field(compare=False)
    scheme_version: int = field(compare=False, repr=False)
    provenance: Provenance = field(compare=False, repr=False)
    directory: tuple[TableEntry, ...] = field(compare=False, repr=False)
    data: bytes = field(compare=False, repr=False)
    """The whole file."""
    contents: bytes = field(compare=False, repr=False)
    """The tables in the directory's order, each as one plane for every byte of its elements."""

    @property
    def remembers(self) -> bool:
        """Whether it was trained to hold templates, even if it found none worth holding."""
        return self.scheme == REMEMBERS and any(entry.name == TEMPLATES for entry in self.directory)

    @property
    def template_count(self) -> int:
        shapes = (entry.shape for entry in self.directory if entry.name == TEMPLATES and self.remembers)
        return next((shape[0] for shape in shapes if shape), 0)

    @cached_property
    def tables(self) -> Tables:
        import numpy as np

        tables, start = {}, 0
        for entry in self.directory:
            dtype = np.dtype("<" + entry.element_type)
            planes = np.frombuffer(self.contents, np.uint8, entry.size_bytes, start)
            elements = np.stack(list(planes.reshape(dtype.itemsize, -1)), axis=1)
            table = elements.view(dtype).astype(entry.element_type, copy=False).reshape(entry.shape)
            table.flags.writeable = False
            tables[entry.name] = table
            start += entry.size_bytes
        return tables

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the `.vqb`, atomically."""
        files.write_file(Path(path), self.data)

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker process is sent the file alone, and parses it once however many jobs carry it.
        return parse, (self.data,)


def build(scheme: str, scheme_version: int, tables: Tables, provenance: Provenance) -> Codebook:
    directory, contents = [], []
    for name, table in sorted(tables.items()):
        entry = TableEntry(name, table.dtype.str[1:], table.shape)
        if entry.element_type not in ELEMENT_TYPES or not is_name(name.encode()):
            raise FormatError(f"a .vqb cannot hold the table '{name}' of {table.dtype}")
        elements = table.astype("<" + entry.element_type).reshape(-1, 1)
        directory.append(_pack_entry(entry))
        contents.append(elements.view("u1").T.tobytes())  # high bytes deflate far better apart
    layout = b"".join([counted(scheme.encode()), varint(scheme_version), varint(len(tables)), *directory])
    unpacked = b"".join(contents)
    data = b"".join([
        magic.VQB,
        bytes([FORMAT_VERSION]),
        _identify(layout, unpacked),
        counted(_pack_provenance(provenance)),
        layout,
        deflate(unpacked, Z_FILTERED),
    ])  # fmt: skip
    return parse(data + crc32(data).to_bytes(CRC_BYTES, "little"))


def _pack_entry(entry: TableEntry) -> bytes:
    numbers = (ELEMENT_TYPES.index(entry.element_type), len(entry.shape), *entry.shape)
    return counted(entry.name.encode()) + b"".join(map(varint, numbers))


def _pack_provenance(source: Provenance) -> bytes:
    numbers = (source.effort, source.bit_depth, source.sample_bits, source.pictures, source.pixels)
    params = json.dumps(dict(source.params), sort_keys=True, separators=(",", ":"))
    return b"".join(map(varint, numbers)) + counted(params.encode())


def _identify(layout: bytes, contents: bytes) -> bytes:
    from hashlib import sha256  # it loads OpenSSL, which a built-in codebook can do without

    digest = sha256(layout)
    digest.update(contents)
    return digest.digest()[:ID_BYTES]


@lru_cache(maxsize=4)
def parse(data: bytes, *, trust_id: bool = False) -> Codebook:
    """Check an untrusted `.vqb`. Whether the tables suit their scheme is for the scheme to say."""
    if magic.kind_of(data) != "vqb":
        raise magic.wrong_kind(data, "a .vqb codebook")
    cursor = Cursor(data, "the codebook", magic.MAGIC_BYTES)
    magic.check_version(".vqb format", cursor.unsigned(1), FORMAT_VERSION)
    cursor.data = data[:-CRC_BYTES]
    if crc32(cursor.data) != int.from_bytes(data[-CRC_BYTES:], "little"):
        raise FormatError("the codebook is cut short or damaged: its checksum does not match")
    stated_id = cursor.take(ID_BYTES)
    provenance = _read_provenance(Cursor(cursor.counted(), cursor.subject))
    layout_start = cursor.position
    scheme, scheme_version, directory = cursor.name(), cursor.varint(), _read_directory(cursor)
    layout = data[layout_start : cursor.position]
    size_bytes = sum(entry.size_bytes for entry in directory)
    limits.check_codebook_size(size_bytes)
    contents = inflate(cursor.rest(), size_bytes, cursor.subject)
    if not trust_id and _identify(layout, contents) != stated_id:
        raise cursor.damaged("its tables do not match its id")
    return Codebook(stated_id.hex(), scheme, scheme_version, provenance, directory, data, contents)


def _read_provenance(cursor: Cursor) -> Provenance:
    """Later releases may add fields at the end, which are passed over."""
    effort, bit_depth, sample_bits = cursor.varint(), cursor.varint(), cursor.varint()
    pictures, pixels = cursor.varint(), cursor.varint()
    if sample_bits not in (8, 16) or not 1 <= bit_depth <= sample_bits:
        raise cursor.damaged("its depth is out of range")
    text = cursor.take(cursor.within(2, MAX_PARAMS_BYTES, "list of parameters"))
    try:
        params = json.loads(text.decode(), parse_constant=int)  # which refuses NaN and Infinity
    except (ValueError, RecursionError):
        params = None
    if not isinstance(params, dict):
        raise cursor.damaged("its parameters are malformed")
    return Provenance(params, effort, bit_depth, sample_bits, pictures, pixels)


def _read_directory(cursor: Cursor) -> tuple[TableEntry, ...]:
    directory: list[TableEntry] = []
    for _ in range(cursor.within(0, MAX_TABLES, "count of tables")):
        name = cursor.name()
        element_type = ELEMENT_TYPES[cursor.within(0, len(ELEMENT_TYPES) - 1, "type of table")]
        shape = tuple(cursor.varint() for _ in range(cursor.within(0, MAX_DIMENSIONS, "shape of table")))
        if directory and name <= directory[-1].name:
            raise cursor.damaged("its tables are out of order")
        # An empty table takes no bytes, but its other lengths could still send a scheme far afield.
        limits.check_codebook_size(math.prod(filter(None, shape)))
        directory.append(TableEntry(name, element_type, shape))
    return tuple(directory)
