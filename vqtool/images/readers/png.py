"""PNG and APNG. The chunks are checked and the metadata unpacked here; libpng decodes the pixels.

Pillow would narrow 16-bit colour, miss colour keys at 2 and 4 bits, pad a file that is short of rows
and reject large text. It is used only to compose the later frames of an animation.
"""

import io
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import imagecodecs
import numpy as np

from vqtool.errors import ImageError
from vqtool.formats.limits import MAX_METADATA_BYTES
from vqtool.images import png_chunks
from vqtool.images.picture import Metadata, Picture, Samples, plausible_dpi
from vqtool.images.readers.quiet import captured_log
from vqtool.images.readers.request import Request, check_metadata_size, corrupt, cut_short

PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
ANIMATION_CHUNKS = (b"acTL", b"fcTL", b"fdAT")
TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
DEPTHS = {0: (1, 2, 4, 8, 16), 2: (8, 16), 3: (1, 2, 4, 8), 4: (8, 16), 6: (8, 16)}
LONGEST_SIDE = 1_000_000
# Where ImageMagick keeps EXIF and XMP, as hexadecimal text.
RAW_PROFILES = {
    b"Raw profile type exif": "exif",
    b"Raw profile type APP1": "exif",
    b"Raw profile type xmp": "xmp",
}
# What programs add to every file, and nobody misses.
ROUTINE_KEYWORDS = (b"Software\0", b"date:")


@dataclass(frozen=True)
class Chunk:
    kind: bytes
    whole: memoryview

    @property
    def body(self) -> bytes:
        return bytes(self.whole[8:-4])


def read(data: bytes, request: Request) -> Picture:
    stream = _chunks(data)
    first = next(stream)
    depth = _check_header(first, request)
    chunks = [first, *stream]
    frame = request.choose_frame(_frame_count(chunks))
    metadata, warnings = _metadata(chunks)
    unkept = ("text",) if any(map(_is_remark, chunks)) else ()
    samples = _later_frame(chunks, frame, depth) if frame else _first_frame(chunks)
    return Picture(samples, metadata=metadata, warnings=warnings, unkept=unkept)


def _chunks(data: bytes) -> Iterator[Chunk]:
    view, position, kind = memoryview(data), len(png_chunks.SIGNATURE), b""
    while kind != b"IEND":
        end = position + 12 + int.from_bytes(data[position : position + 4])
        if end > len(data):
            raise cut_short("PNG", "the file ends before its last chunk")
        kind = data[position + 4 : position + 8]
        if not kind.isalpha():
            raise corrupt("PNG", f"there is no chunk at byte {position}")
        if zlib.crc32(view[position + 4 : end - 4]) != int.from_bytes(data[end - 4 : end]):
            raise corrupt("PNG", f"the checksum (CRC) of its {kind.decode()} chunk is wrong")
        if kind[:1].isupper() and kind not in PIXEL_CHUNKS:
            raise ImageError(f"this PNG needs the chunk {kind.decode()}, which is not part of the standard")
        yield Chunk(kind, view[position:end])
        position = end


def _check_header(chunk: Chunk, request: Request) -> int:
    """Returns the bit depth."""
    if chunk.kind != b"IHDR" or len(chunk.body) != png_chunks.HEADER.size:
        raise corrupt("PNG", "it does not start with a header")
    width, height, depth, colour_type, *_ = png_chunks.HEADER.unpack(chunk.body)
    if depth not in DEPTHS.get(colour_type, ()):
        raise corrupt("PNG", f"there is no colour type {colour_type} with {depth} bits")
    request.check_size(width, height)
    if max(width, height) > LONGEST_SIDE:
        raise ImageError(f"libpng reads no side of more than {LONGEST_SIDE:,} pixels; use TIFF or PNM")
    return int(depth)


def _frame_count(chunks: Sequence[Chunk]) -> int:
    """The ordinary image is frame 0, whether or not it is part of the animation."""
    kinds = [chunk.kind for chunk in chunks]
    if b"IDAT" not in kinds:
        raise corrupt("PNG", "it has no pixel data")
    return 1 + kinds[kinds.index(b"IDAT") :].count(b"fcTL") if b"acTL" in kinds else 1


def _only(chunks: Sequence[Chunk], kinds: tuple[bytes, ...]) -> bytes:
    return b"".join([png_chunks.SIGNATURE, *(chunk.whole for chunk in chunks if chunk.kind in kinds)])


def _first_frame(chunks: Sequence[Chunk]) -> Samples:
    try:
        with captured_log("imagecodecs") as complaints:
            samples = imagecodecs.png_decode(_only(chunks, PIXEL_CHUNKS))
    except imagecodecs.PngError as error:
        if "Not enough image data" in str(error):
            raise cut_short("PNG", "it holds fewer rows than its header says") from error
        raise
    # libpng only warns when the checksum of the inflated rows is found wrong after the last of them.
    if any("incorrect data check" in complaint for complaint in complaints):
        raise corrupt("PNG", "the checksum of its pixel data is wrong")
    return np.atleast_3d(samples)


def _later_frame(chunks: Sequence[Chunk], frame: int, depth: int) -> Samples:
    if depth == 16:
        raise ImageError("only frame 0 of a 16-bit animated PNG can be read")
    from PIL.PngImagePlugin import PngImageFile

    from vqtool.images.readers import pillow

    animation = PngImageFile(io.BytesIO(_only(chunks, PIXEL_CHUNKS + ANIMATION_CHUNKS)))
    return pillow.frame_samples(animation, frame)


def _metadata(chunks: Sequence[Chunk]) -> tuple[Metadata, tuple[str, ...]]:
    metadata, warnings, unpacked_bytes = Metadata(), [], 0
    for chunk in chunks:
        try:
            if chunk.kind in (b"iCCP", *TEXT_CHUNKS):
                keyword, content = _unpack(chunk, MAX_METADATA_BYTES - unpacked_bytes + 1)
                unpacked_bytes += len(content)
                check_metadata_size(unpacked_bytes)
                metadata = _with_content(metadata, chunk.kind, keyword, content)
            else:
                metadata = _with_chunk(metadata, chunk)
        except (ValueError, IndexError, struct.error, zlib.error):
            warnings.append(f"its {chunk.kind.decode()} chunk is unreadable and was dropped")
    return metadata, tuple(dict.fromkeys(warnings))


def _is_remark(chunk: Chunk) -> bool:
    if chunk.kind not in TEXT_CHUNKS:
        return False
    return not chunk.body.startswith((png_chunks.XMP_KEYWORD, *RAW_PROFILES, *ROUTINE_KEYWORDS))


def _unpack(chunk: Chunk, most_bytes: int) -> tuple[bytes, bytes]:
    """The keyword and content of a profile or text chunk, inflating no more than `most_bytes`."""
    keyword, content = chunk.body.split(b"\0", 1)
    if chunk.kind == b"tEXt":
        return keyword, content
    if chunk.kind == b"iTXt":
        compressed, (_language, _translation, content) = content[0], content[2:].split(b"\0", 2)
        if not compressed:
            return keyword, content
    else:
        content = content[1:]
    inflater = zlib.decompressobj()
    content = inflater.decompress(content, most_bytes)
    if not inflater.eof and len(content) < most_bytes:
        raise ValueError("the stream is cut")
    return keyword, content


def _with_content(metadata: Metadata, kind: bytes, keyword: bytes, content: bytes) -> Metadata:
    if kind == b"iCCP":
        return replace(metadata, icc=content)
    if keyword == png_chunks.XMP_KEYWORD:
        return replace(metadata, xmp=content)
    if keyword in RAW_PROFILES:
        _name, _length, digits = content.split(None, 2)
        raw = bytes.fromhex(digits.decode())
        if RAW_PROFILES[keyword] == "exif":
            return replace(metadata, exif=metadata.exif or raw)
        return replace(metadata, xmp=metadata.xmp or raw)
    return metadata


def _with_chunk(metadata: Metadata, chunk: Chunk) -> Metadata:
    if chunk.kind == b"eXIf":
        return replace(metadata, exif=chunk.body)
    if chunk.kind == b"pHYs":
        across, down, unit = png_chunks.RESOLUTION.unpack(chunk.body)
        scale = png_chunks.METRES_PER_INCH if unit == 1 else 0
        return replace(metadata, dpi=plausible_dpi(across * scale, down * scale))
    if chunk.kind in png_chunks.COLOUR_CHUNK_BYTES and chunk.kind not in dict(metadata.png_colour):
        if len(chunk.body) != png_chunks.COLOUR_CHUNK_BYTES[chunk.kind]:
            raise ValueError("wrong length")
        return replace(metadata, png_colour=(*metadata.png_colour, (chunk.kind, chunk.body)))
    return metadata
