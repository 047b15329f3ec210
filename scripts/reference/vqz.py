"""The `.vqz` file: its header, frames and layers."""

import binascii
import zlib
from dataclasses import dataclass

from scripts.reference.conventions import Bytes, Shape, need

MAX_PIXELS = 1 << 28
SCHEME_NAMES = {
    1: "trellis",
    2: "lbg",
    3: "pyramid",
    4: "twolayer",
    5: "adaptive",
    6: "ecvq",
    7: "tsvq",
    8: "palette",
}
CODEBOOK_CHUNK, SAMPLE_TYPE_CHUNK, YCBCR_CHUNK, PLACEMENTS_CHUNK = 4, 160, 164, 192
REQUIRED_CHUNKS = (CODEBOOK_CHUNK, SAMPLE_TYPE_CHUNK, YCBCR_CHUNK, PLACEMENTS_CHUNK)


@dataclass(frozen=True)
class Header:
    scheme: str
    scheme_version: int
    shape: Shape
    channels: int
    scales: list[int]
    residual: bool
    grey_as_rgb: bool
    opaque: bool
    trailing_chunks: int
    sample_bits: int
    peak: int
    first: int
    span: int
    multiplier: int
    divisor: int
    bias: int
    codebook_id: str | None

    @property
    def alpha_is_coded(self) -> bool:
        return self.channels % 2 == 0 and not self.opaque


@dataclass(frozen=True)
class Layer:
    scale: int
    alpha: bytes
    colour: bytes


def read_header(file: Bytes) -> Header:
    need(file.take(3) == b"VQZ", "not a .vqz file")
    need((version := file.unsigned(1)) == 1, f"format version {version} is unknown")
    scheme_version, number = divmod(file.varint(), 16)
    scheme = SCHEME_NAMES.get(number, f"number {number}") if number else file.name()
    width, height = file.varint(1, 2**31 - 1), file.varint(1, 2**31 - 1)
    samples = file.unsigned(1)
    depth, channels = samples % 16 + 1, (samples >> 4) % 4 + 1
    need((flags := file.varint()) < 256, "a flag above 7 is set")
    flag = [bool(flags >> n & 1) for n in range(8)]
    scales = read_plan(file.varint(1))
    if flag[1]:
        file.varint(0, 65535)
    first, span = (file.unsigned(2), file.unsigned(2)) if flag[2] else (0, None)
    trailing_chunks = file.varint() if flag[3] else 0
    peak = file.varint(2 ** (depth - 1), 2**depth - 1) if flag[6] else 2**depth - 1
    multiplier, divisor, bias = (file.varint(low, 65535) for low in (1, 1, 0)) if flag[7] else (1, 1, 0)
    codebook_id = file.take(8).hex() if samples & 128 else None
    check = binascii.crc_hqx(file.data[: file.at], 0xFFFF)
    need(file.unsigned(2) == check, "the header is damaged")

    need(span != 0, "the span is 0")
    need(depth <= 8 or samples & 64, "the depth is more than the samples' width")
    need(not flag[0] or scales[-1] == 0, "the residual layer is not at scale 0")
    need((not flag[4] or channels >= 3) and (not flag[5] or channels % 2 == 0), "a flag lacks its channels")
    need(width * height <= MAX_PIXELS, "the picture is too large")
    return Header(
        scheme, scheme_version, (height, width), channels, scales, flag[0], flag[4], flag[5],
        trailing_chunks, 16 if samples & 64 else 8, peak, first, span or peak, multiplier, divisor, bias,
        codebook_id,
    )  # fmt: skip


def read_plan(plan: int) -> list[int]:
    digits = f"{plan:b}"
    scales = [digits[i:].count("0") for i, digit in enumerate(digits) if digit == "1"]
    need(scales[0] <= 31, "a scale is above 31")
    return scales


def read_frames(file: Bytes, header: Header) -> tuple[list[bytes], dict[int, bytes]]:
    """The bodies of the layers, and those of the chunks by type."""
    layers: list[bytes] = []
    chunks: dict[int, bytes] = {}
    crc = zlib.crc32(file.data[: file.at])
    trailing = header.trailing_chunks
    while len(layers) < len(header.scales) or trailing:
        start = file.at
        length = file.varint()
        kind, body = (None, file.take(length - 1)) if length else (file.varint(), file.counted())
        crc = zlib.crc32(file.data[start : file.at], crc)
        need(file.unsigned(4) == crc, "a frame is damaged")
        if len(layers) == len(header.scales):
            need(kind is not None, "there are more layers than the plan has")
            trailing -= 1
        if kind is None:
            layers.append(body)
        else:
            check_chunk(kind)
            chunks.setdefault(kind, body)
    file.end()
    return layers, chunks


def check_chunk(kind: int) -> None:
    need(kind % 2 or kind in REQUIRED_CHUNKS, f"chunk {kind} is needed and unknown")


def read_layer(header: Header, body: bytes, scale: int) -> Layer:
    parts = Bytes(body)
    alpha = parts.counted() if header.alpha_is_coded else b""
    return Layer(scale, alpha, parts.rest())
