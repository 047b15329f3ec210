"""Recipes for the files that must fail, each with its error and the words that a user must see."""

from collections.abc import Iterator
from dataclasses import replace
from hashlib import sha256
from typing import Any, NamedTuple
from zlib import crc32

import vqtool
from scripts.golden.decodable import mixed_page, with_chunks
from scripts.golden.material import trained_codebook
from scripts.golden.templates import false_files
from vqtool import CodebookError, FormatError, LimitError, TruncatedError, VqError
from vqtool.entropy.fields import counted, deflate, varint
from vqtool.formats import kept, stack, vqb, vqz


class Refusal(NamedTuple):
    name: str
    data: bytes
    error: type[VqError]
    message: str


def refusals() -> Iterator[Refusal]:
    sound = with_chunks()
    for group in (
        _damaged(sound),
        _newer(sound),
        _false(sound),
        _stacks(sound),
        _kept(),
        _codebooks(trained_codebook().data),
    ):
        yield from group


def _stacks(sound: bytes) -> Iterator[Refusal]:
    file = vqz.parse(sound)
    frame = stack.Frame(file.header, file.layers)
    data = stack.pack([frame, frame])
    yield Refusal("stack-cut.vqz", data[:-30], TruncatedError, "decode --partial gives 1 of its 2 frames")
    yield Refusal("stack-flipped.vqz", _changed(data, -30, data[-30] ^ 1), FormatError, "frame 1 is damaged")
    yield Refusal("stack-unknown-flag.vqz", _changed(data, 5, 64), FormatError, "the stack sets flag 6")
    follower = stack.pack([frame._replace(follows=True), frame])
    yield Refusal("stack-false-reference.vqz", follower, FormatError, "it cannot have a reference")


def _changed(data: bytes, place: int, value: int) -> bytes:
    changed = bytearray(data)
    changed[place] = value
    return bytes(changed)


def _claiming(data: bytes, **fields: Any) -> bytes:
    file = vqz.parse(data)
    return vqz.pack(replace(file.header, **fields), file.layers)


def _damaged(sound: bytes) -> Iterator[Refusal]:
    yield Refusal("foreign.vqz", b"GIF89a" + bytes(20), FormatError, "this is a GIF image, not a .vqz file")
    yield Refusal("cut-header.vqz", sound[:9], TruncatedError, "cut short within its header")
    yield Refusal(
        "cut-layer.vqz", sound[:-1], TruncatedError, "layers whole: decode --partial gives its first"
    )
    yield Refusal("stray-bytes.vqz", sound + b"more", FormatError, "4 stray bytes follow its end")
    mismatch = "is damaged: its checksum does not match"
    yield Refusal("flipped-header.vqz", _changed(sound, 5, sound[5] ^ 1), FormatError, f"header {mismatch}")
    yield Refusal("flipped-layer.vqz", _changed(sound, -5, sound[-5] ^ 1), FormatError, mismatch)


def _newer(sound: bytes) -> Iterator[Refusal]:
    """The numbers are far ahead, so that no release is likely to give them a meaning."""
    yield Refusal("newer-format.vqz", _changed(sound, 3, 200), FormatError, "format version 200 is newer")
    yield Refusal(
        "newer-scheme.vqz", _claiming(sound, scheme_version=200), FormatError, "version 200 is newer"
    )
    yield Refusal(
        "unknown-scheme.vqz",
        _claiming(sound, scheme="unheard-of"),
        FormatError,
        "needs the scheme 'unheard-of'",
    )
    yield Refusal("unknown-chunk.vqz", with_chunks(vqz.Chunk(1000, b"")), FormatError, "a chunk of type 1000")
    for name, body in (("unknown-sample-type", b"\xc8"), ("boolean-of-8-bits", b"\2")):
        typed = with_chunks(vqz.Chunk(vqz.ChunkType.SAMPLE_TYPE, body, leading=True))
        yield Refusal(f"{name}.vqz", typed, FormatError, "its type of sample is unknown")
    ycbcr = with_chunks(vqz.Chunk(vqz.ChunkType.YCBCR, b"\xc8", leading=True))
    yield Refusal("unknown-ycbcr.vqz", ycbcr, FormatError, "its kind of YCbCr is unknown")
    yield Refusal("unknown-flag.vqz", sound[:8] + varint(1 << 60) + sound[9:], FormatError, "sets flag 60")
    header = replace(vqz.parse(sound).header, scales=(0,), residual=True, codebook=None)
    yield Refusal("unknown-exact-mode.vqz", vqz.pack(header, [bytes([200])]), FormatError, "mode 200")


def _false(sound: bytes) -> Iterator[Refusal]:
    """Files whose checksums are right."""
    yield Refusal(
        "huge-picture.vqz",
        _claiming(sound, width=10**6, height=10**6),
        LimitError,
        "past the limit of 268,435,456 pixels",
    )
    yield Refusal(
        "opaque-without-alpha.vqz",
        _claiming(sound, opaque=True),
        FormatError,
        "its fields contradict each other",
    )
    yield Refusal("short-of-bits.vqz", _claiming(sound, width=4000), FormatError, "it ends too soon")
    page = vqtool.encode(mixed_page(), scheme="palette")
    yield Refusal(
        "regions-without-codebook.vqz",
        _claiming(page, codebook=None),
        FormatError,
        "names no codebook for them",
    )
    lost = "0123456789abcdef"
    yield Refusal(
        "lost-codebook.vqz",
        _claiming(sound, codebook=lost),
        CodebookError,
        f"needs codebook {lost}, which was not found",
    )
    other = vqz.Chunk(vqz.ChunkType.CODEBOOK, trained_codebook().data, leading=True)
    yield Refusal("wrong-embedded-codebook.vqz", with_chunks(other), FormatError, "but embeds")
    bomb = vqz.Chunk(vqz.ChunkType.XMP, varint(1 << 40))
    yield Refusal("huge-metadata.vqz", with_chunks(bomb), LimitError, "past the limit of 16 MiB")
    for name, data, message in false_files():
        yield Refusal(f"{name}.vqz", data, FormatError, message)


def _kept() -> Iterator[Refusal]:
    text = b"P1 1 1 0"
    header = kept.Original("a.pbm", len(text), "pnm")
    stored, digest = (
        kept.Frame(kept.FrameType.STORED, text),
        kept.Frame(kept.FrameType.DIGEST, sha256(text).digest()),
    )
    sound = kept.pack(header, [stored, digest])
    yield Refusal("kept-cut.vqz", sound[:-1], TruncatedError, "its original cannot be restored")
    yield Refusal("kept-flipped.vqz", _changed(sound, 23, sound[23] ^ 1), FormatError, "does not match")
    yield Refusal("kept-newer-content.vqz", _changed(sound, 4, 100), FormatError, "content 100")
    lost = varint(len(text)) + bytes(8) + varint(5) + deflate(b"\1\0\0\xff\xd8")
    passes = [kept.Frame(kept.FrameType.MEANS, b""), kept.Frame(kept.FrameType.DETAILS, b"")]
    for name, frames, error, message in (
        (
            "false-digest",
            [stored._replace(body=b"P1 1 1 1")],
            FormatError,
            "does not match its original's SHA-256",
        ),
        ("too-long", [stored, stored], FormatError, "a frame is out of place"),
        ("unknown-frame", [kept.Frame(1000, b""), stored], FormatError, "a frame of type 1000"),
        (
            "lost-codebook",
            [kept.Frame(kept.FrameType.JPEG, lost), *passes],
            CodebookError,
            "needs the JPEG codebook",
        ),
    ):
        yield Refusal(f"kept-{name}.vqz", kept.pack(header, [*frames, digest]), error, message)


def _sealed(body: bytes) -> bytes:
    return body + crc32(body).to_bytes(vqb.CRC_BYTES, "little")


def _codebooks(sound: bytes) -> Iterator[Refusal]:
    yield Refusal("cut.vqb", sound[:100], FormatError, "the codebook is cut short or damaged")
    yield Refusal("newer-format.vqb", _changed(sound, 3, 200), FormatError, "format version 200 is newer")
    false_id = _sealed(_changed(sound, vqb.ID_OFFSET, sound[vqb.ID_OFFSET] ^ 1)[: -vqb.CRC_BYTES])
    yield Refusal("false-id.vqb", false_id, FormatError, "its tables do not match its id")
    up_to_tables = sound[: sound.index(counted(b"lbg")) + 5]
    one_huge_table = varint(1) + counted(b"t") + varint(0) + varint(1) + varint(1 << 40)
    yield Refusal("huge.vqb", _sealed(up_to_tables + one_huge_table), LimitError, "past the limit of 64 MiB")
