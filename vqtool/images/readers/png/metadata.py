"""What a PNG's chunks say beside its pixels."""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import replace

from vqtool.formats.limits import MAX_METADATA_BYTES
from vqtool.images import png_chunks, tags, xmp
from vqtool.images.picture import Metadata, Samples, Text
from vqtool.images.png_chunks import RAW_PROFILE, XMP_KEYWORD
from vqtool.images.readers import photoshop
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.png.chunks import EXTRA, GREY, PALETTE, Chunk
from vqtool.images.readers.request import check_metadata_size

TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
XMP, IPTC, RESOURCES = b"XMP", b"IPTC", b"Photoshop"
"""Labels for what has no chunk of its own."""
RAW_PROFILES = {
    **dict.fromkeys((b"exif", b"app1"), b"eXIf"),
    **dict.fromkeys((b"icc", b"icm"), b"iCCP"),
    b"xmp": XMP,
    b"iptc": IPTC,
    b"8bim": RESOURCES,
}
FAULTS = (ValueError, IndexError, struct.error, zlib.error)


def metadata_of(
    chunks: Sequence[Chunk], palette: bytes, samples: Samples, ledger: Ledger
) -> tuple[Metadata, tuple[str, ...]]:
    """Enters the chunks in the ledger, and takes what is kept. Faulty ones get warnings."""
    texts, raw_profiles, warnings, unpacked_bytes = [], [], [], 0
    for chunk in chunks:
        try:
            if chunk.kind not in (b"iCCP", *TEXT_CHUNKS):
                ledger.enter(EXTRA, chunk.kind, _checked_body(chunk, chunks[0], palette, samples))
                continue
            text = _unpack(chunk, MAX_METADATA_BYTES - unpacked_bytes + 1)
            unpacked_bytes += len(text.content)
            check_metadata_size(unpacked_bytes)
            if chunk.kind == b"iCCP" or text.keyword == XMP_KEYWORD:
                ledger.enter(EXTRA, chunk.kind if chunk.kind == b"iCCP" else XMP, text.content)
            elif raw_profile := _raw_profile(text):
                raw_profiles.append(raw_profile)
            else:
                texts.append(text)
        except FAULTS:
            warnings.append(f"its {chunk.kind.decode()} chunk is unreadable and was dropped")
    for label, body in raw_profiles:  # last, since a chunk of the standard comes before them
        ledger.enter(EXTRA, label, body)
    return replace(_taken(chunks, ledger), text=tuple(texts)), tuple(dict.fromkeys(warnings))


def _taken(chunks: Sequence[Chunk], ledger: Ledger) -> Metadata:
    def bodies(wanted: Sequence[bytes]) -> tuple[tuple[bytes, bytes], ...]:
        kinds = dict.fromkeys(chunk.kind for chunk in chunks if chunk.kind in wanted)
        return tuple((kind, body) for kind in kinds if (body := ledger.take(kind)))

    for resources in ledger.take_all(RESOURCES):
        if captions := photoshop.captions_in(resources, ledger):
            ledger.enter(EXTRA, IPTC, captions)
    metadata = Metadata(
        icc=ledger.take(b"iCCP"),
        exif=ledger.take(b"eXIf"),
        xmp=ledger.take(XMP),
        png_colour=bodies(tuple(png_chunks.COLOUR_CHUNK_BYTES)),
        iptc=ledger.take(IPTC),
        png_chunks=bodies(png_chunks.OTHER_KEPT_CHUNKS),
    )
    if not (resolution := ledger.take(b"pHYs")):
        return metadata
    across, down, unit = png_chunks.RESOLUTION.unpack(resolution)
    return metadata.with_resolution(across, down, png_chunks.METRES_PER_INCH if unit == 1 else None)


def _checked_body(chunk: Chunk, header: Chunk, palette: bytes, samples: Samples) -> bytes:
    """The body as it would be in a PNG of these samples, with no palette, colour key or shallow grey."""
    kind, body, channels = chunk.kind, chunk.body, samples.shape[2]
    _, _, depth, colour_type, *_ = png_chunks.HEADER.unpack(header.body)
    if kind == b"eXIf":
        return tags.without_prefix(body)
    if kind == b"pHYs":
        png_chunks.RESOLUTION.unpack(body)
    elif kind == b"sBIT" and len(body) == channels - 1 and channels % 2 == 0:
        body += bytes([8 * samples.itemsize])
    elif kind == b"bKGD" and colour_type == PALETTE:
        body = struct.pack(">3H", *palette[3 * body[0] : 3 * body[0] + 3])
    elif kind == b"bKGD" and colour_type == GREY and depth < 8:
        body = struct.pack(">H", int.from_bytes(body) * 255 // (2**depth - 1))
    is_kept = kind in png_chunks.COLOUR_CHUNK_BYTES or kind in png_chunks.OTHER_KEPT_CHUNKS
    if is_kept and not png_chunks.is_sound(kind, body, channels):
        raise ValueError("wrong length")
    return body


def _unpack(chunk: Chunk, most_bytes: int) -> Text:
    """A text chunk, or a profile, inflating no more than `most_bytes`."""
    keyword, rest = chunk.body.split(b"\0", 1)
    if chunk.kind == b"tEXt":
        return Text(keyword, rest)
    if chunk.kind != b"iTXt":
        return Text(keyword, _inflated(rest[1:], most_bytes))
    language, translated, content = rest[2:].split(b"\0", 2)
    return Text(keyword, _inflated(content, most_bytes) if rest[0] else content, True, language, translated)


def _inflated(stream: bytes, most_bytes: int) -> bytes:
    inflater = zlib.decompressobj()
    content = inflater.decompress(stream, most_bytes)
    if not inflater.eof and len(content) < most_bytes:
        raise ValueError("the stream is cut")
    return content


def _raw_profile(text: Text) -> tuple[bytes, bytes] | None:
    """The label and the bytes of metadata that is written out in hexadecimal, up to its stated length."""
    label = RAW_PROFILES.get(text.keyword.removeprefix(RAW_PROFILE).lower())
    if not label or not text.keyword.startswith(RAW_PROFILE):
        return None
    _name, length, digits = text.content.split(None, 2)
    raw = bytes.fromhex(digits.translate(None, b" \t\r\n")[: 2 * int(length)].decode())
    if raw.startswith(b"8BIM"):
        return RESOURCES, raw
    if raw.startswith(xmp.PREFIX):
        return XMP, raw.removeprefix(xmp.PREFIX)
    return label, tags.without_prefix(raw)
