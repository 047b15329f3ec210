"""PNG, written for speed, since zlib alone takes longer over a photograph than decoding it did.

Every row takes the Paeth filter. What is left of a photograph has few repeats, so it is Huffman coded
without a search for them. A band that is mostly flat goes to zlib, which is both quick and good there.
"""

import zlib
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.huffman import code_lengths
from vqtool.images import png_chunks
from vqtool.images.picture import Metadata, Picture, Samples, Text
from vqtool.images.writers.bilevel import packed_rows
from vqtool.native import png
from vqtool.transforms.blocks import bands

COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
ZLIB_HEADER, LAST_BLOCK = b"\x78\x01", b"\x03\x00"
LITERAL_SYMBOLS, LONGEST_CODE, BLOCK_SLACK_BYTES = 257, 14, 192
BAND_BYTES = 1 << 19
"""Each band has a Huffman code of its own."""
SMALL_BAND_BYTES = 8192
"""Below this, zlib is done before a code could be built."""


def write(picture: Picture) -> list[bytes]:
    return _file(picture, 8 * picture.samples.itemsize, _zlib_stream(picture.samples, _deflate))


def write_compact(picture: Picture) -> list[bytes]:
    """Drawn pictures are often smaller with no filter, which keeps their repeats."""
    samples = picture.samples
    rows = np.ascontiguousarray(samples, samples.dtype.newbyteorder(">")).reshape(len(samples), -1)
    streams = _zlib_stream(samples, _deflate_well), _unfiltered_stream(rows.view(np.uint8))
    return _file(picture, 8 * samples.itemsize, min(streams, key=lambda pieces: sum(map(len, pieces))))


def write_bilevel(picture: Picture) -> list[bytes]:
    """Two chunks speak in the samples' depth: sBIT now says nothing, and bKGD becomes black or white."""
    kept = ((kind, body) for kind, body in picture.metadata.png_chunks if kind != b"sBIT")
    chunks = tuple((kind, bytes([0, body[-1] > 127]) if kind == b"bKGD" else body) for kind, body in kept)
    stream = _unfiltered_stream(packed_rows(picture, one_is_black=False))
    return _file(picture.with_metadata(png_chunks=chunks), 1, stream)


def _file(picture: Picture, sample_bits: int, stream: list[bytes]) -> list[bytes]:
    height, width, channels = picture.samples.shape
    header = png_chunks.HEADER.pack(width, height, sample_bits, COLOUR_TYPES[channels], 0, 0, 0)
    chunks = [(b"IHDR", header), *_metadata_chunks(picture.metadata)]
    chunks += [(b"IDAT", piece) for piece in stream]
    chunks.append((b"IEND", b""))
    return [png_chunks.SIGNATURE, *(piece for chunk in chunks for piece in png_chunks.framed(*chunk))]


def _metadata_chunks(metadata: Metadata) -> Iterator[tuple[bytes, bytes]]:
    for kind, body in (*metadata.png_colour, *metadata.png_chunks):
        if not (kind == b"sRGB" and metadata.icc):
            yield kind, body
    if metadata.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)
    if metadata.dpi:
        across, down = (round(dpi / png_chunks.METRES_PER_INCH) for dpi in metadata.dpi)
        yield b"pHYs", png_chunks.RESOLUTION.pack(across, down, 1)
    if metadata.aspect:
        yield b"pHYs", png_chunks.RESOLUTION.pack(*metadata.aspect, 0)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", png_chunks.XMP_KEYWORD + bytes(5) + metadata.xmp
    if metadata.iptc:
        digits = b"\niptc\n%8d\n%s\n" % (len(metadata.iptc), metadata.iptc.hex("\n", -36).encode())
        yield b"tEXt", png_chunks.RAW_PROFILE + b"iptc\0" + digits
    yield from map(_text_chunk, metadata.text)


def _text_chunk(text: Text) -> tuple[bytes, bytes]:
    content = text.content.rstrip(b"\0")  # with which cameras end their comments
    if not text.utf8:
        return b"tEXt", text.keyword + b"\0" + content
    return b"iTXt", b"\0".join([text.keyword + bytes(2), text.language, text.translated_keyword, content])


def _unfiltered_stream(rows: NDArray[np.uint8]) -> list[bytes]:
    stream = zlib.compress(np.pad(rows, ((0, 0), (1, 0))).data)
    return [stream[start : start + BAND_BYTES] for start in range(0, len(stream), BAND_BYTES)]


def _zlib_stream(samples: Samples, deflate: Callable[[NDArray[np.uint8]], bytes]) -> list[bytes]:
    """One piece for each band."""
    pieces, checksum = [], zlib.adler32(b"")
    for filtered in _filtered_bands(samples):
        checksum = zlib.adler32(filtered.data, checksum)
        pieces.append(deflate(filtered))
    pieces[0] = ZLIB_HEADER + pieces[0]
    pieces[-1] += LAST_BLOCK + checksum.to_bytes(4)
    return pieces


def _filtered_bands(samples: Samples) -> Iterator[NDArray[np.uint8]]:
    above = np.zeros(samples[0].nbytes, np.uint8)
    for band in bands(samples.shape, BAND_BYTES // samples.itemsize):
        big_endian = np.ascontiguousarray(samples[band], samples.dtype.newbyteorder(">"))
        rows = big_endian.reshape(len(big_endian), -1).view(np.uint8)
        filtered = np.empty(rows.size + len(rows), np.uint8)
        png.paeth(above, rows, samples[0, 0].nbytes, filtered)
        above = rows[-1]
        yield filtered


def _deflate(filtered: NDArray[np.uint8]) -> bytes:
    """Deflate blocks that end on a whole byte and refer to nothing before them."""
    counts = np.empty(LITERAL_SYMBOLS, np.int64)
    flat_bytes = png.count_literals(filtered, counts)
    if len(filtered) < SMALL_BAND_BYTES or 3 * flat_bytes > 2 * len(filtered):
        return _by_zlib(filtered, level=1)
    block = np.empty(2 * len(filtered) + BLOCK_SLACK_BYTES, np.uint8)
    return block[: png.literal_block(filtered, code_lengths(counts, LONGEST_CODE), block)].tobytes()


def _deflate_well(filtered: NDArray[np.uint8]) -> bytes:
    return min(_deflate(filtered), _by_zlib(filtered, zlib.Z_DEFAULT_COMPRESSION), key=len)


def _by_zlib(filtered: NDArray[np.uint8], level: int) -> bytes:
    deflater = zlib.compressobj(level, wbits=-zlib.MAX_WBITS)
    return deflater.compress(filtered.data) + deflater.flush(zlib.Z_SYNC_FLUSH)
