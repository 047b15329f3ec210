"""PNG, written for speed, since zlib alone takes longer over a photograph than decoding it did.

Every row takes the Paeth filter. What is left of a photograph has few repeats, so it is Huffman coded
without a search for them. A band that is mostly flat goes to zlib, which is both quick and good there.
"""

import zlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.huffman import code_lengths
from vqtool.images import png_chunks
from vqtool.images.picture import Metadata, Picture, Samples, Text
from vqtool.native import png
from vqtool.transforms.blocks import bands

COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
ZLIB_HEADER, LAST_BLOCK = b"\x78\x01", b"\x03\x00"
LITERAL_SYMBOLS, LONGEST_CODE, BLOCK_SLACK_BYTES = 257, 14, 192
BAND_BYTES = 1 << 19
"""Each band has a Huffman code of its own."""
SMALL_BAND_BYTES = 8192
"""Below this, zlib is done before a code could be built."""


def write(picture: Picture) -> bytes:
    height, width, channels = picture.samples.shape
    header = png_chunks.HEADER.pack(
        width, height, 8 * picture.samples.itemsize, COLOUR_TYPES[channels], 0, 0, 0
    )
    chunks = [(b"IHDR", header), *_metadata_chunks(picture.metadata)]
    chunks += [(b"IDAT", piece) for piece in _zlib_stream(picture.samples)]
    chunks.append((b"IEND", b""))
    return b"".join(
        [png_chunks.SIGNATURE, *(piece for chunk in chunks for piece in png_chunks.framed(*chunk))]
    )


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


def _zlib_stream(samples: Samples) -> list[bytes]:
    """One piece for each band."""
    pieces, checksum = [], zlib.adler32(b"")
    for filtered in _filtered_bands(samples):
        checksum = zlib.adler32(filtered.data, checksum)
        pieces.append(_deflate(filtered))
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
        deflater = zlib.compressobj(level=1, wbits=-zlib.MAX_WBITS)
        return deflater.compress(filtered.data) + deflater.flush(zlib.Z_SYNC_FLUSH)
    block = np.empty(2 * len(filtered) + BLOCK_SLACK_BYTES, np.uint8)
    return block[: png.literal_block(filtered, code_lengths(counts, LONGEST_CODE), block)].tobytes()
