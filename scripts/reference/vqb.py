"""The `.vqb` file, and where to find one."""

import hashlib
import math
import os
import zlib
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from scripts.reference.conventions import Array, Bytes, Invalid, array, inflate, need

BUILT_INS = Path(__file__).resolve().parents[2] / "codebooks"
MAX_CODEBOOK_BYTES = 64 << 20
TABLE_TYPES = ("u8", "i8", "u16", "i16", "u32", "i32")


@dataclass(frozen=True)
class Tables:
    by_name: dict[str, tuple[str, Array]]
    version: int = 1
    """The scheme's, as the codebook states it."""

    def get(
        self, name: str, kind: str, shape: tuple[int | None, ...], low: int = -(2**31), high: int = 2**32
    ) -> Array:
        """A table of this type, shape and range. A length of None may be any."""
        need(name in self.by_name, f"the codebook has no table {name}")
        found_kind, table = self.by_name[name]
        need(found_kind == kind and table.ndim == len(shape), f"{name} has the wrong type")
        need(all(a in (None, b) for a, b in zip(shape, table.shape, strict=True)), f"{name} is misshapen")
        need(((low <= table) & (table <= high)).all(), f"{name} has a value out of range")
        return table


@dataclass(frozen=True)
class Codebook:
    id: str
    scheme: str
    scheme_version: int
    tables: Tables


def read_codebook(data: bytes) -> Codebook:
    file = Bytes(data[:-4])
    need(file.take(4) == b"VQB\x01", "not a .vqb file of version 1")
    need(zlib.crc32(file.data) == int.from_bytes(data[-4:], "little"), "the codebook is damaged")
    stated_id = file.take(8)
    file.counted()
    start = file.at
    scheme, scheme_version = file.name(), file.varint()
    directory = [
        (file.name(), TABLE_TYPES[file.varint(0, 5)], [file.varint() for _ in range(file.varint(0, 8))])
        for _ in range(file.varint(0, 65535))
    ]
    need(all(a[0] < b[0] for a, b in pairwise(directory)), "the tables are out of order")
    described = data[start : file.at]
    sizes = [math.prod(shape) * int(kind[1:]) // 8 for _, kind, shape in directory]
    need(sum(sizes) <= MAX_CODEBOOK_BYTES, "the codebook is too large")
    contents = Bytes(inflate(file.rest(), sum(sizes)))
    need(hashlib.sha256(described + contents.data).digest()[:8] == stated_id, "the codebook's id is wrong")
    tables = {
        name: (kind, from_byte_planes(contents.take(size), kind).reshape(shape))
        for (name, kind, shape), size in zip(directory, sizes, strict=True)
    }
    return Codebook(stated_id.hex(), scheme, scheme_version, Tables(tables, scheme_version))


def from_byte_planes(data: bytes, kind: str) -> Array:
    size_bytes = int(kind[1:]) // 8
    elements = np.frombuffer(data, np.uint8).reshape(size_bytes, len(data) // size_bytes).T.tobytes()
    return array(np.frombuffer(elements, f"<{kind[0]}{size_bytes}"))


def find_codebook(wanted: str, folder: Path | None) -> Codebook:
    listed = [Path(name) for name in os.environ.get("VQTOOL_CODEBOOKS", "").split(os.pathsep) if name]
    above = [folder.resolve(), *folder.resolve().parents] if folder else []
    paths = [path for place in listed for path in sorted(place.glob("*.vqb"))]
    paths += [place / f"{wanted}.vqb" for place in above]
    for path in [*paths, *BUILT_INS.glob(f"*.{wanted}.vqb")]:
        try:
            if (data := path.read_bytes())[4:12].hex() == wanted:
                return read_codebook(data)
        except (OSError, Invalid):
            continue  # a sound copy may lie further on
    raise Invalid(f"the codebook {wanted} was not found")
