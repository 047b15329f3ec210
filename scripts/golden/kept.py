"""Recipes for the files that must restore. Each gives the original, which is then kept."""

import io
import struct
from collections.abc import Iterator

import numpy as np
import tifffile

import vqtool
from scripts.golden.jpegs import Band, drawn_jpeg, progression, with_thumbnail
from scripts.golden.material import Samples, scene
from scripts.golden.stacks import moving
from vqtool.codec.reversible import jpeg
from vqtool.formats import kept

ODD_ENDINGS = (1, 128 + 0b0101010, 3 * 256, 0)


def originals() -> Iterator[tuple[str, bytes]]:
    yield "empty", b""
    yield "stored", bytes(range(40))
    yield "deflated", b"again and " * 50
    yield from _jpegs()
    yield from _rasters()


def _jpegs() -> Iterator[tuple[str, bytes]]:
    apart = [Band([c]) for c in range(3)]
    plain, grey = drawn_jpeg(), drawn_jpeg(140, 40, [0x22])
    yield "jpeg-sequential", plain
    yield "jpeg-grey-tall", grey
    yield (
        "jpeg-odd",
        drawn_jpeg(samplings=(0x21, 0x11, 0x11), bands=apart, interval=4, endings=ODD_ENDINGS, oddities=True),
    )
    yield (
        "jpeg-progressive",
        drawn_jpeg(samplings=(0x12, 0x11, 0x11), bands=progression(3), interval=7, oddities=True),
    )
    yield "jpeg-four-components", drawn_jpeg(20, 50, (0x31, 0x12, 0x11, 0x21))
    yield "jpeg-large-values", drawn_jpeg(16, 100, (0x11, 0x11), strength=3000, step=0)
    yield "jpeg-large-steps", drawn_jpeg(16, 140, (0x11, 0x11), strength=3, step=4070)
    yield "jpeg-cut", plain[:-150]
    yield "jpeg-further-pictures", with_thumbnail(plain, grey) + b"between" + grey + b"trailer"


def _rasters() -> Iterator[tuple[str, bytes]]:
    colour, deep = scene(29, 43), scene(29, 43, 1, 4095)
    yield "samples-8-bit", b"P6 43 29 255\n" + colour.tobytes() + b"trailer"
    yield "samples-12-bit-at-the-top", b"P5 43 29 65535\n" + (deep << 4).astype(">u2").tobytes()
    yield "samples-1-bit", b"P4 215 145\n" + np.packbits(scene(145, 215, 1)[..., 0] > 128, axis=1).tobytes()
    yield "samples-16-bit-padded", bmp(deep.astype("<u2"), 16)
    yield "samples-signed-stack", _signed_stack()
    yield "samples-4-bit-padded", bmp(scene(60, 43, 1) // 16 * 17, 4)


def _signed_stack() -> bytes:
    """Its pages are apart, so that each is a frame, however small. The last has another scale."""
    file, (first, second, third) = (
        io.BytesIO(),
        (frame[..., 0].astype(np.int16) - 1500 for frame in moving(3, 1, 4095)),
    )
    with tifffile.TiffWriter(file, byteorder=">") as writer:
        for page in (first, second, third // 2 * 2):
            writer.write(page, metadata=None)
    return file.getvalue()


def bmp(rows: Samples, bits: int) -> bytes:
    """With no palette, and with padding that is not zero."""
    header = struct.pack("<2s8xIIiiHH24x", b"BM", 54, 40, rows[0].nbytes * 8 // bits, len(rows), 1, bits)
    return header + b"".join(row.tobytes() + b"pad"[: -row.nbytes % 4] for row in rows)


def keep(original: bytes) -> bytes:
    """With every field of the header, and a frame that a reader must skip."""
    reader = kept.Reader(io.BytesIO(vqtool.encode(original, reversible=True)))
    header = reader.original._replace(name="a name", attributes=kept.Attributes(0o640, -(10**9)))
    *frames, digest = reader.frames()
    if header.format == "jpeg":
        frames = jpeg.to_frames(original, 1)  # so small a file may deflate better
    return kept.pack(header, [kept.Frame(1001, b"optional"), *frames, digest])
