"""A `.vqb` through `info`, and then encoding. The pieces are its provenance, its layout and its tables."""

from collections.abc import Iterator, Sequence
from hashlib import sha256
from zlib import Z_FILTERED, crc32

import vqtool
from scripts.fuzz.cases import Dials, Seed, scene
from scripts.fuzz.codebooks import SMALL, small_codebook
from vqtool.entropy.fields import Cursor, counted, deflate
from vqtool.formats import magic, vqb
from vqtool.formats.header import ID_BYTES

PICTURE = scene(9, 10, 3)


def run(dials: Dials, pieces: Sequence[bytes]) -> None:
    codebook = vqtool.load_codebook(sealed(*[*pieces, b"", b""][:3]))
    vqtool.info(codebook)
    data = vqtool.encode(PICTURE, codebook=codebook, quality=dials.pick((None, 0, 50, 100)), threads=1)
    vqtool.decode(data, codebook=codebook, threads=1)


def sealed(provenance: bytes, layout: bytes, contents: bytes) -> bytes:
    identity = sha256(layout + contents).digest()[:ID_BYTES]
    data = (
        magic.VQB + bytes([vqb.FORMAT_VERSION]) + identity + counted(provenance) + layout + deflate(contents)
    )
    return data + crc32(data).to_bytes(vqb.CRC_BYTES, "little")


def seeds() -> Iterator[Seed]:
    for codebook in map(small_codebook, SMALL):
        cursor = Cursor(codebook.data[: -vqb.CRC_BYTES], "a seed", vqb.ID_OFFSET + ID_BYTES)
        provenance = cursor.counted()
        layout = cursor.rest().removesuffix(deflate(codebook.contents, Z_FILTERED))
        yield (), (provenance, layout, codebook.contents)
