"""A `.vqz` through `info`, `trim` and `decode`, and its picture through a writer.

The pieces are the header and then the frames. A frame's first byte is its type as a chunk, or 0 for a layer.
"""

from binascii import crc_hqx
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from zlib import crc32

import numpy as np

import vqtool
from scripts.fuzz.cases import MAX_PIXELS, Dials, Seed, check, scene
from scripts.fuzz.codebooks import small_codebook
from scripts.fuzz.targets.images import dicom_file, metadata
from vqtool.entropy.fields import counted, varint
from vqtool.errors import TargetError
from vqtool.formats import vqz
from vqtool.images.picture import Picture
from vqtool.images.sample_types import least_peak
from vqtool.images.write import write_picture
from vqtool.schemes import registry
from vqtool.schemes.base import Region

HEADER_CHECK_BYTES = 2
FORMATS = (None, "png", "tiff", "jpeg", "webp", "pam", "bmp", "npy", "dicom")


def run(dials: Dials, pieces: Sequence[bytes]) -> None:
    data = sealed(pieces)
    layers, reduce = dials.pick((None, 1, 2, 3, 4)), dials.pick((0, 1, 2, 3, 5, 40))
    output, cut, trim = dials.pick(FORMATS), dials.byte(), dials.byte()
    data = data[: len(data) - cut]
    vqtool.info(data)
    if trim:
        with suppress(TargetError):
            data = vqtool.trim(data, size=4 * trim) if trim % 2 else vqtool.trim(data, layers=trim // 2)
            check(vqtool.info(data)["complete"], "a trimmed file is complete")
    picture = vqtool.decode_picture(
        data, layers=layers, reduce=reduce, partial=cut > 0, threads=1, max_pixels=MAX_PIXELS
    )
    header = vqz.parse(data).header
    check(picture.samples.shape == (*header.shape_at(reduce), header.channels), "the size is the header's")
    if not reduce:
        x, y = dials.byte() % header.width, dials.byte() % header.height
        region = x, y, 1 + dials.byte() % (header.width - x), 1 + dials.byte() % (header.height - y)
        part = vqtool.decode_picture(data, layers=layers, region=region, partial=cut > 0, threads=1)
        check(
            np.array_equal(part.samples, Region(*region).of(picture.samples)), "a region is part of the whole"
        )
    check(least_peak(picture.samples) <= header.peak, "no sample is past the peak")
    if output:
        write_picture(picture, output)


def sealed(pieces: Sequence[bytes]) -> bytes:
    """Unlike `vqz.pack`, it seals a header or an order of frames that makes no sense."""
    header, *frames = pieces
    data = header + crc_hqx(header, 0xFFFF).to_bytes(HEADER_CHECK_BYTES, "little")
    crc = crc32(data)
    for frame in filter(None, frames):
        chunk_type, body = frame[0], frame[1:]
        framed = b"\0" + varint(chunk_type) + counted(body) if chunk_type else varint(len(body) + 1) + body
        crc = crc32(framed, crc)
        data += framed + crc.to_bytes(vqz.CRC_BYTES, "little")
    return data


def pieces_of(data: bytes) -> list[bytes]:
    container = vqz.parse(data)
    leading, trailing = (
        [bytes([chunk.type]) + chunk.body for chunk in container.chunks if chunk.leading == wanted]
        for wanted in (True, False)
    )
    header = data[: container.header_bytes - HEADER_CHECK_BYTES]
    return [header, *leading, *(b"\0" + layer for layer in container.layers), *trailing]


def seeds() -> Iterator[Seed]:
    for data in _files():
        yield (), pieces_of(data)
        yield (0, 1, 0, 0, 2), pieces_of(data)
    tagged = vqtool.encode(Picture(scene(4, 6, 3), metadata=metadata()), max_error=0)
    medical = vqtool.encode(dicom_file(scene(4, 6, 3), is_ycbcr=True), max_error=1)
    for number in range(len(FORMATS)):
        yield (0, 0, number), pieces_of(tagged)
    yield (0, 0, FORMATS.index("dicom")), pieces_of(medical)


def _files() -> Iterator[bytes]:
    for scheme in registry.OWN:
        yield vqtool.encode(scene(19, 27, 1), scheme=scheme)
        yield vqtool.encode(scene(12, 9, 4), scheme=scheme, quality=90)
        yield vqtool.encode(scene(70, 5, 1, 4095), scheme=scheme, quality=40, bits=12)
        yield vqtool.encode(scene(9, 11, 3), scheme=scheme, quality=30, max_error=2)
        if any(param.name == "entropy" for param in registry.find(scheme).params):
            yield vqtool.encode(scene(9, 11, 3), scheme=scheme, params={"entropy": "none"})
    for effort, shape in product((1, 2, 3), ((140, 9, 1), (1, 600, 3))):
        yield vqtool.encode(scene(*shape), effort=effort, quality=30)
        yield vqtool.encode(scene(*shape), scheme="trellis", effort=effort, tune="eye")
    yield vqtool.encode(scene(21, 30, 3, 65535), scheme="trellis", tune="eye", quality=90)
    yield vqtool.encode(scene(8, 8, 1), codebook=small_codebook("lbg"), embed_codebook=True)
    yield vqtool.encode(scene(6, 7, 2, 65535), max_error=0)
    yield vqtool.encode(scene(9, 7, 1, 4095).astype(np.int16) - 2048, bits=12)
    yield vqtool.encode(scene(9, 7, 1) > 128, max_error=0)
    yield vqtool.encode(scene(6, 7, 1).astype(np.uint16).repeat(3, axis=2) * np.uint16(16), quality=50)
    yield vqtool.encode(scene(48, 48, 2), scheme="pyramid", quality=10)  # alpha large enough for previews
