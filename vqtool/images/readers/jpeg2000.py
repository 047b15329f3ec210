"""JPEG 2000, as a bare codestream or a JP2 file. Pillow would narrow deep colour and stretch 12 bits.

imagecodecs applies any profile that it finds, so it is given a file without one.
"""

import struct

import imagecodecs
import numpy as np

from vqtool.errors import ImageError
from vqtool.images import colour
from vqtool.images.picture import Meaning, Metadata, Picture, Samples, Text
from vqtool.images.png_chunks import METRES_PER_INCH
from vqtool.images.readers import boxes, palettes
from vqtool.images.readers.boxes import EXTRA
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import Request, corrupt, cut_short, signed_colours, unsupported_samples
from vqtool.images.sample_types import stated_peak_of

CODESTREAM_START, CODESTREAM_END, TILE, TILE_DATA, COMMENT = (
    bytes([0xFF, marker]) for marker in (0x4F, 0xD9, 0x90, 0x93, 0x64)
)
SIZE_SEGMENT = struct.Struct(">8x4I16xH")
SIGNED = 0x80
HALVED_CHROMA = ([(1, 1), (2, 1), (2, 1)], [(1, 1), (2, 2), (2, 2)])
"""The only subsampling that imagecodecs undoes, and it takes that for YCbCr."""
CODER_STAMPS = (b"Created by OpenJPEG", b"Creator: JasPer", b"Kakadu-v", b"Kdu-Layer-Info", b"OpenJPH Ver")

LAYOUT = (b"jP  ", b"ftyp", b"rreq", b"jp2c", *boxes.PADDING)
CHANNEL_BOXES = (b"ihdr", b"bpcc", b"pclr", b"cmap", b"cdef")
FILE_START = b"\0\0\0\x0cjP  \r\n\x87\n\0\0\0\x14ftypjp2 \0\0\0\0jp2 "
UUIDS = {boxes.XMP_UUID: b"XMP", b"JpgTiffExif->JP2": b"EXIF"}
ENUMERATED, PROFILES = 1, (2, 3)
UNSTATED, CMYK, SRGB, GREY, YCBCR = 0, 12, 16, 17, 18
PROFILE_SPACES = {b"CMYK": CMYK, b"Lab ": 14, b"YCbr": 3}
SPACE_NAMES = {3: "YCbCr", 9: "PhotoYCC", 11: "CMY", 13: "YCCK", 14: "CIELAB", 19: "CIEJab", 20: "e-sRGB"}
SPACE_NAMES |= {21: "ROMM RGB", 24: "e-sYCC"}
OPACITY, PREMULTIPLIED = 1, 2


def read(data: bytes, request: Request) -> Picture:
    ledger, bare = request.ledger, data.startswith(CODESTREAM_START)
    streams = [boxes.Box(b"jp2c", memoryview(data), 0)] if bare else _enter_boxes(data, ledger)
    chosen = streams[request.choose_frame(len(streams))]
    stream = bytes(chosen.body)
    bits, is_subsampled = _check_codestream(stream, request)
    size_bytes, comments = _walk(stream)
    for box in streams:
        ledger.cover(box.start, box.start + size_bytes if box is chosen else box.end)
    header = {kind: body for kind in CHANNEL_BOXES if (body := ledger.take(kind))}
    space, icc = _colour_space(ledger.take(b"colr"))
    if b"pclr" in header:
        bits = _check_palette(header[b"pclr"], stream, ledger)
    samples = _decode(stream if bare else _plain_file(header, space, stream))
    metadata = Metadata(icc, ledger.take(b"EXIF"), ledger.take(b"XMP"), text=comments)
    picture = Picture(samples, stated_peak_of(bits), _with_resolution(metadata, ledger))
    if picture.is_signed and (space in (CMYK, YCBCR) or is_subsampled or b"pclr" in header):
        raise signed_colours("JPEG 2000")
    if space == CMYK:
        if samples.shape[2] < 4:
            raise corrupt("JPEG 2000", "it is CMYK, but has fewer than four channels")
        return colour.from_cmyk(samples, picture.metadata, picture.stated_peak)
    if space == GREY and picture.colours > 1:
        ledger.name("statement that its channels are not red, green and blue")
    if is_subsampled or (space == YCBCR and picture.colours > 1):
        picture = colour.from_ycbcr(picture)
    return (
        _with_last_channel(picture, header.get(b"cdef", b"")) if picture.has_alpha and not bare else picture
    )


def _enter_boxes(data: bytes, ledger: Ledger) -> list[boxes.Box]:
    """Returns the codestreams."""
    found = boxes.top_level(data, "JPEG 2000", (b"jp2h", b"jp2c"), ledger)
    for box in found:
        if box.kind != b"jp2c":
            ledger.cover(box.start, box.end)
        for part in box.children() if box.kind == b"jp2h" else [box]:
            label = UUIDS.get(bytes(part.body[:16])) if part.kind == b"uuid" else None
            ledger.enter(EXTRA, label or part.kind, part.body[16:] if label else part.body)
    ledger.pass_over(*LAYOUT)
    streams = [box for box in found if box.kind == b"jp2c"]
    if not streams:
        raise cut_short("JPEG 2000", "it has no codestream")
    return streams


def _check_codestream(stream: bytes, request: Request) -> tuple[int, bool]:
    """Returns the bit depth, and whether the colours are subsampled."""
    right, bottom, left, top, channels = SIZE_SEGMENT.unpack_from(stream)
    request.check_size(right - left, bottom - top)
    components = list(struct.iter_unpack("3B", stream[SIZE_SEGMENT.size :][: 3 * channels]))
    steps = [(across, down) for _, across, down in components]
    if any(step != (1, 1) for step in steps) and steps not in HALVED_CHROMA:
        raise ImageError("vqtool reads a subsampled JPEG 2000 only as 4:2:2 or 4:2:0 without alpha")
    return _depth(bytes(depth for depth, *_ in components)), steps in HALVED_CHROMA


def _depth(depths: bytes) -> int:
    if len(depths) > 4 or len(set(depths)) != 1:
        raise ImageError("vqtool reads a JPEG 2000 of up to 4 channels that all have one depth")
    if (bits := (depths[0] & ~SIGNED) + 1) > 16:
        raise unsupported_samples(f"of {bits} bits")
    return bits


def _walk(stream: bytes) -> tuple[int, tuple[Text, ...]]:
    """The codestream's own size, and the comments in its headers."""
    position, tile_end, comments = 2, 0, []
    while (marker := stream[position : position + 2]) != CODESTREAM_END:
        if not marker.startswith(b"\xff") or position < 0:
            raise cut_short("JPEG 2000", "the file ends before its end marker")
        if marker == TILE_DATA:  # the last tile need not state its size, and coded data holds no marker
            position = tile_end if tile_end > position else stream.find(CODESTREAM_END, position)
            continue
        end = position + 2 + int.from_bytes(stream[position + 2 : position + 4])
        if marker == TILE:
            tile_end = position + int.from_bytes(stream[position + 6 : position + 10])
        elif marker == COMMENT and not stream.startswith(CODER_STAMPS, position + 6):
            comments.append(Text.comment(stream[position + 6 : end]))
        position = end
    return position + 2, tuple(comments)


def _colour_space(box: bytes | None) -> tuple[int, bytes | None]:
    """Its number, and any profile."""
    if not box:
        return UNSTATED, None
    icc = box[3:] if box[0] in PROFILES else None
    space = PROFILE_SPACES.get(icc[16:20], UNSTATED) if icc else int.from_bytes(box[3:7])
    if box[0] not in (ENUMERATED, *PROFILES) or space not in (UNSTATED, CMYK, SRGB, GREY, YCBCR):
        name = SPACE_NAMES.get(space, "an unusual one")
        raise ImageError(
            f"this JPEG 2000's colour model is {name}, which vqtool does not read; convert it to RGB"
        )
    return space, icc


def _check_palette(box: bytes, stream: bytes, ledger: Ledger) -> int:
    """Returns the depth of its colours."""
    entries, channels = struct.unpack_from(">HB", box)
    bits = _depth(box[3 : 3 + channels])
    palette = np.frombuffer(box, "u1" if bits <= 8 else ">u2", entries * channels, 3 + channels)
    palettes.note_merging(palette.reshape(entries, channels), lambda: _decode(stream)[..., :1], ledger)
    return bits


def _plain_file(header: dict[bytes, bytes], space: int, stream: bytes) -> bytes:
    """A JP2 file that says how to make channels of the codestream, and whether they are YCbCr."""

    def box(kind: bytes, body: bytes) -> bytes:
        return struct.pack(">I4s", 8 + len(body), kind) + body

    header = header | {b"colr": struct.pack(">B2xI", ENUMERATED, YCBCR if space == YCBCR else SRGB)}
    return (
        FILE_START + box(b"jp2h", b"".join(box(*part) for part in header.items())) + b"\0\0\0\0jp2c" + stream
    )


def _decode(data: bytes) -> Samples:
    return np.atleast_3d(imagecodecs.jpeg2k_decode(data, planar=False, numthreads=1))


def _with_resolution(metadata: Metadata, ledger: Ledger) -> Metadata:
    """That for display, or else that of the capture."""
    stated = {
        box.kind: box.body for box in boxes.Box(b"", memoryview(ledger.take(b"res ") or b""), 0).children()
    }
    body = stated.get(b"resd") or stated.get(b"resc")
    if not body or len(body) != 10:
        return metadata
    if any(other != body for other in stated.values()):
        ledger.name("capture resolution")
    down, per_down, across, per_across, down_power, across_power = struct.unpack(">4H2b", body)
    across, down = across / (per_across or 1) * 10.0**across_power, down / (per_down or 1) * 10.0**down_power
    return metadata.with_resolution(across, down, METRES_PER_INCH)


def _with_last_channel(picture: Picture, definitions: bytes) -> Picture:
    """It is alpha only if the file says so. OpenJPEG has already put it after the colours."""
    kinds = {kind for _, kind, _ in struct.iter_unpack(">3H", definitions[2:])}
    if PREMULTIPLIED in kinds:
        if picture.is_signed:
            raise signed_colours("JPEG 2000")
        return colour.from_premultiplied(picture)
    return picture if OPACITY in kinds else picture.with_meaning(Meaning.EXTRA_BAND)
