"""A `.vqz` that keeps a file, through `info`, `restore` and `decode`; and any file into one and back.

One piece is a file to keep. More are a header and then frames, each with its type as its first byte.
"""

import io
import warnings
from binascii import crc_hqx
from collections.abc import Iterator, Sequence
from contextlib import suppress
from zlib import crc32

import numpy as np
import tifffile

import vqtool
from scripts.fuzz.cases import MAX_PIXELS, Dials, Seed, check, scene
from scripts.fuzz.targets import jpeg
from scripts.fuzz.targets.images import dicom_file
from scripts.golden.jpegs import drawn_jpeg, with_thumbnail
from scripts.golden.kept import bmp
from vqtool.codec.reversible.keeping import UNPROVEN
from vqtool.entropy.fields import counted
from vqtool.errors import LimitError
from vqtool.formats import kept

MOST_GROWTH_BYTES = 100
MOST_BYTES = 1 << 12


def run(dials: Dials, pieces: Sequence[bytes]) -> None:
    if len(pieces) == 1:
        original = pieces[0][:MOST_BYTES]
        warnings.filterwarnings("error", f".*{UNPROVEN}")
        data = vqtool.encode(original, reversible=True, threads=1, max_pixels=MAX_PIXELS)
        check(len(data) <= len(original) + MOST_GROWTH_BYTES, "no file grows by much")
        restored = None
        with suppress(vqtool.VqError):
            restored = vqtool.restore(data, threads=1)
        check(restored == original, "a file comes back")
        return
    data = sealed(pieces)
    data = data[: len(data) - dials.byte()]
    if (
        vqtool.info(data)["original"] is None
        or kept.Reader(io.BytesIO(data)).original.size_bytes > MOST_BYTES
    ):
        raise LimitError("a file that is large, or no kept file, is not this target's")
    if (reduce := dials.pick((None, 0, 3, 5))) is None:
        vqtool.restore(data, threads=1)
    else:
        vqtool.decode(
            data, reduce=reduce, partial=dials.pick((False, True)), threads=1, max_pixels=MAX_PIXELS
        )


def sealed(pieces: Sequence[bytes]) -> bytes:
    header, *frames = pieces
    data = header + crc_hqx(header, 0xFFFF).to_bytes(2, "little")
    crc = crc32(data)
    for frame in filter(None, frames):
        framed = frame[:1] + counted(frame[1:])
        crc = crc32(framed, crc)
        data += framed + crc.to_bytes(kept.CRC_BYTES, "little")
    return data


def _pictures() -> Iterator[bytes]:
    yield next(jpeg.files())
    yield with_thumbnail(drawn_jpeg(20, 100), drawn_jpeg(20, 60, (0x11,)))
    yield b"P5 20 20 4095\n" + scene(20, 20, 1, 4095).astype(">u2").tobytes()
    yield bmp(scene(20, 13, 3).reshape(20, -1), 24)
    file = io.BytesIO()
    tifffile.imwrite(file, scene(20, 20, 1)[..., 0], tile=(16, 16))
    yield file.getvalue()
    volume = scene(3 * 12, 20, 1, 4095).astype(np.int16).reshape(3, 12, 20) - 900
    np.save(file := io.BytesIO(), volume)
    yield file.getvalue()
    yield dicom_file(volume.reshape(-1, 20, 1))


def seeds() -> Iterator[Seed]:
    yield (), [b"plain text, " * 9]
    for original in _pictures():
        reader = kept.Reader(io.BytesIO(vqtool.encode(original, reversible=True)))
        pieces = [reader.header[:-2], *(bytes([frame.type]) + frame.body for frame in reader.frames())]
        yield (), [original]
        yield (), pieces
        yield (0, 2), pieces
