"""A second decoder for `.vqz`, written from docs/format.md alone and in its order.

    python scripts/reference_decoder.py IN.vqz OUT.ppm [--layers N] [--reduce K]

It is here to be read beside the specification, and to prove that the specification is enough, so it
imports nothing from vqtool and puts plainness before speed. Names are the document's. It writes a PGM
for grey, a PPM for colour and a PAM where there is alpha, each with the picture's peak as its maxval.

Every array is int64, and a picture is height × width × channels.
"""

from __future__ import annotations

import argparse
import binascii
import hashlib
import math
import os
import sys
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.int64]
Shape = tuple[int, int]

BUILT_INS = Path(__file__).resolve().parents[1] / "codebooks"
MAX_PIXELS = 1 << 28
MAX_CODEBOOK_BYTES = 64 << 20


# ---- Conventions


class Invalid(Exception):
    """What the document calls an error."""


def need(condition: object, otherwise: str) -> None:
    if not condition:
        raise Invalid(otherwise)


def array(values: object) -> Array:
    return np.array(values, np.int64)


def zeros(*shape: int) -> Array:
    return np.zeros(shape, np.int64)


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def quot(a: int, b: int) -> int:
    """For a positive `b`."""
    return a // b if a >= 0 else -(-a // b)


def clamp(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


def wrap(values: Array) -> Array:
    return values.astype(np.int32).astype(np.int64)


def unfold(values: Array) -> Array:
    return np.where(values % 2 == 0, values // 2, -(values + 1) // 2)


def divided(shape: Shape, by: int) -> Shape:
    return ceil_div(shape[0], by), ceil_div(shape[1], by)


def at_scale(shape: Shape, scale: int) -> Shape:
    return divided(shape, 1 << scale)


class Bytes:
    """Reads byte fields one after another."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    @property
    def left(self) -> int:
        return len(self.data) - self.at

    def take(self, count: int) -> bytes:
        need(count <= self.left, "the data ends early")
        self.at += count
        return self.data[self.at - count : self.at]

    def rest(self) -> bytes:
        return self.take(self.left)

    def end(self) -> None:
        need(not self.left, "there are bytes left over")

    def unsigned(self, size_bytes: int) -> int:
        return int.from_bytes(self.take(size_bytes), "little")

    def varint(self, low: int = 0, high: int = 1 << 63) -> int:
        value = 0
        for place in range(9):
            byte = self.unsigned(1)
            value |= (byte & 127) << 7 * place
            if byte < 128:
                need(byte or not place, "a varint ends in a byte of 0")
                need(low <= value <= high, f"{value} is not from {low} to {high}")
                return value
        raise Invalid("a varint is too long")

    def counted(self) -> bytes:
        return self.take(self.varint())

    def name(self) -> str:
        text = self.take(self.varint(1, 255))
        need(all(0x20 <= byte <= 0x7E for byte in text), "a name is not printable")
        return text.decode()


def inflate(data: bytes, size: int) -> bytes:
    inflater = zlib.decompressobj(-15)
    try:
        contents = inflater.decompress(data, size + 1)
    except zlib.error as error:
        raise Invalid(str(error)) from error
    need(len(contents) == size and inflater.eof and not inflater.unused_data, "bad deflated data")
    return contents


def double(plane: Array, shape: Shape) -> Array:
    def near_and_far(count: int, size: int) -> tuple[Array, Array]:
        i = np.arange(count)
        return i // 2, (i // 2 + 2 * (i % 2) - 1).clip(0, size - 1)

    y0, y1 = near_and_far(shape[0], plane.shape[0])
    x0, x1 = near_and_far(shape[1], plane.shape[1])
    rows = 3 * plane[y0] + plane[y1]
    return array((3 * rows[:, x0] + rows[:, x1] + 8) >> 4)


def hold(plane: Array, factor: int, shape: Shape) -> Array:
    return plane[np.arange(shape[0]) // factor][:, np.arange(shape[1]) // factor]


def block_sums(picture: Array, side: int) -> Array:
    for axis in (0, 1):
        picture = np.add.reduceat(picture, np.arange(0, picture.shape[axis], side), axis)
    return picture


def block_means(picture: Array, side: int, weights: Array | None = None) -> Array:
    weights = np.ones_like(picture) if weights is None else weights
    total = block_sums(weights, side)
    return array((block_sums(picture * weights, side) + total // 2) // np.maximum(total, 1))


# ---- The .vqz file

SCHEME_NAMES = {1: "trellis", 2: "lbg", 3: "pyramid", 4: "twolayer", 5: "adaptive", 6: "ecvq", 7: "tsvq"}
CODEBOOK_CHUNK = 4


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
        trailing_chunks, peak, first, span or peak, multiplier, divisor, bias, codebook_id,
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
            need(kind % 2 or kind == CODEBOOK_CHUNK, f"chunk {kind} is needed and unknown")
            chunks.setdefault(kind, body)
    file.end()
    return layers, chunks


def read_layer(header: Header, body: bytes, scale: int) -> Layer:
    parts = Bytes(body)
    alpha = parts.counted() if header.alpha_is_coded else b""
    return Layer(scale, alpha, parts.rest())


# ---- Decoding


@dataclass(frozen=True)
class Coded:
    """What the container gives a scheme."""

    shape: Shape
    channels: int
    peak: int
    layers: list[bytes]
    scales: list[int]
    tables: Tables


@dataclass(frozen=True)
class Scheme:
    decode: Callable[[Coded, int], Array]
    has_scale: Callable[[Coded, int], bool] = lambda coded, scale: scale in coded.scales
    has_codebook: bool = True


class Picture(NamedTuple):
    samples: Array
    peak: int


def decode(data: bytes, folder: Path | None = None, layers: int | None = None, reduce: int = 0) -> Picture:
    """The picture of a file's first `layers`, at the scale `reduce`. `folder` is where the file lies."""
    file = Bytes(data)
    header = read_header(file)
    frames, chunks = read_frames(file, header)
    wanted = [read_layer(header, body, header.scales[n]) for n, body in enumerate(frames[:layers])]
    own = wanted[: len(frames) - header.residual]
    channels = 1 if header.channels < 3 or header.grey_as_rgb else 3

    colour = None
    if own:
        scheme, tables = find_scheme(header, chunks.get(CODEBOOK_CHUNK), folder)
        bodies, scales = [layer.colour for layer in own], [layer.scale for layer in own]
        coded = Coded(header.shape, channels, header.span, bodies, scales, tables)
        if reduce and scheme.has_scale(coded, reduce):
            return Picture(finish(header, scheme.decode(coded, reduce), wanted, reduce), header.peak)
        colour = scheme.decode(coded, 0)
    if colour is None or len(wanted) > len(own):
        colour = exact(wanted[-1].colour, header.shape, channels, header.span, colour)
    return Picture(shrink(header, finish(header, colour, wanted, 0), reduce), header.peak)


def find_scheme(header: Header, embedded: bytes | None, folder: Path | None) -> tuple[Scheme, Tables]:
    need(header.scheme in SCHEMES, f"the scheme {header.scheme} is unknown")
    need(header.scheme_version == 1, f"version {header.scheme_version} of {header.scheme} is unknown")
    scheme = SCHEMES[header.scheme]
    need(scheme.has_codebook == bool(header.codebook_id), "a codebook id is missing, or out of place")
    if header.codebook_id is None:
        return scheme, Tables({})
    codebook = find_codebook(header.codebook_id, folder) if embedded is None else read_codebook(embedded)
    need(codebook.id == header.codebook_id, "the embedded codebook is not the header's")
    need((codebook.scheme, codebook.scheme_version) == (header.scheme, 1), "the codebook is another scheme's")
    return scheme, codebook.tables


def finish(header: Header, colour: Array, layers: list[Layer], scale: int) -> Array:
    """Steps 2 to 4: levels, channels and coded alpha."""
    samples = ((colour + header.first) * header.multiplier + header.bias) // header.divisor
    samples = np.minimum(samples, header.peak)
    if header.grey_as_rgb:
        samples = samples.repeat(3, axis=2)
    if header.opaque:
        return np.dstack([samples, np.full_like(samples[..., 0], header.peak)])
    if header.alpha_is_coded:
        return np.dstack([samples, coded_alpha(header, layers, scale)])
    return samples


def coded_alpha(header: Header, layers: list[Layer], wanted: int) -> Array:
    sections = [Bytes(layer.alpha) for layer in layers if layer.alpha]
    need(sections, "no layer holds alpha")
    for section in sections:
        if (scale := section.varint(0, 31)) <= wanted:
            break
    alpha = exact(section.rest(), at_scale(header.shape, scale), 1, header.peak)
    for finer in reversed(range(wanted, scale)):
        alpha = double(alpha, at_scale(header.shape, finer))
    return block_means(alpha, 1 << (wanted - scale)) if scale < wanted else alpha


def shrink(header: Header, samples: Array, scale: int) -> Array:
    if not scale:
        return samples
    if not header.alpha_is_coded:
        return block_means(samples, 1 << scale)
    colour, alpha = samples[..., :-1], samples[..., -1:]
    return np.dstack([block_means(colour, 1 << scale, alpha), block_means(alpha, 1 << scale)])


# ---- The .vqb file

TABLE_TYPES = ("u8", "i8", "u16", "i16", "u32", "i32")


@dataclass(frozen=True)
class Tables:
    by_name: dict[str, tuple[str, Array]]

    def get(
        self, name: str, kind: str, shape: tuple[int | None, ...], low: int = -(2**31), high: int = 2**32
    ) -> Array:
        """A table of this type, shape and range. A length of None may be any."""
        need(name in self.by_name, f"the codebook has no table {name}")
        found_kind, table = self.by_name[name]
        need(found_kind == kind and table.ndim == len(shape), f"{name} has the wrong type")
        need(all(a in (None, b) for a, b in zip(shape, table.shape, strict=True)), f"{name} is misshapen")
        need(((low <= table) & (table <= high)).all(), f"{name} has a value out of range")
        return table


@dataclass(frozen=True)
class Codebook:
    id: str
    scheme: str
    scheme_version: int
    tables: Tables


def read_codebook(data: bytes) -> Codebook:
    file = Bytes(data[:-4])
    need(file.take(4) == b"VQB\x01", "not a .vqb file of version 1")
    need(zlib.crc32(file.data) == int.from_bytes(data[-4:], "little"), "the codebook is damaged")
    stated_id = file.take(8)
    file.counted()
    start = file.at
    scheme, scheme_version = file.name(), file.varint()
    directory = [
        (file.name(), TABLE_TYPES[file.varint(0, 5)], [file.varint() for _ in range(file.varint(0, 8))])
        for _ in range(file.varint(0, 65535))
    ]
    need(all(a[0] < b[0] for a, b in pairwise(directory)), "the tables are out of order")
    described = data[start : file.at]
    sizes = [math.prod(shape) * int(kind[1:]) // 8 for _, kind, shape in directory]
    need(sum(sizes) <= MAX_CODEBOOK_BYTES, "the codebook is too large")
    contents = Bytes(inflate(file.rest(), sum(sizes)))
    need(hashlib.sha256(described + contents.data).digest()[:8] == stated_id, "the codebook's id is wrong")
    tables = {
        name: (kind, from_byte_planes(contents.take(size), kind).reshape(shape))
        for (name, kind, shape), size in zip(directory, sizes, strict=True)
    }
    return Codebook(stated_id.hex(), scheme, scheme_version, Tables(tables))


def from_byte_planes(data: bytes, kind: str) -> Array:
    size_bytes = int(kind[1:]) // 8
    elements = np.frombuffer(data, np.uint8).reshape(size_bytes, len(data) // size_bytes).T.tobytes()
    return array(np.frombuffer(elements, f"<{kind[0]}{size_bytes}"))


def find_codebook(wanted: str, folder: Path | None) -> Codebook:
    listed = [Path(name) for name in os.environ.get("VQTOOL_CODEBOOKS", "").split(os.pathsep) if name]
    above = [folder.resolve(), *folder.resolve().parents] if folder else []
    paths = [path for place in listed for path in sorted(place.glob("*.vqb"))]
    paths += [place / f"{wanted}.vqb" for place in above]
    for path in [*paths, *BUILT_INS.glob(f"*.{wanted}.vqb")]:
        try:
            if (data := path.read_bytes())[4:12].hex() == wanted:
                return read_codebook(data)
        except (OSError, Invalid):
            continue  # a sound copy may lie further on
    raise Invalid(f"the codebook {wanted} was not found")


# ---- The range decoder


class RangeDecoder:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.range = 2**32 - 1
        self.code = int.from_bytes(data[:4].ljust(4, b"\0"), "big")
        self.bytes_read = 4

    def narrow(self, start: int, end: int) -> None:
        self.code -= start
        self.range = end - start
        while self.range < 1 << 24:
            need(self.bytes_read < len(self.data) + 3, "a range-coded stream ends early")
            byte = self.data[self.bytes_read] if self.bytes_read < len(self.data) else 0
            self.range <<= 8
            self.code = (self.code << 8 | byte) % 2**32
            self.bytes_read += 1

    def bit(self, p: int) -> int:
        split = self.range * p >> 16
        if self.code < split:
            self.narrow(0, split)
            return 1
        self.narrow(split, self.range)
        return 0

    def plain(self, n: int) -> int:
        value = 0
        for _ in range(n):
            value = 2 * value + self.bit(32768)
        return value

    def symbol(self, sums: Sequence[int]) -> int:
        """`sums` are the running sums of the frequencies."""
        s = start = 0
        while self.code >= (end := self.range * sums[s] >> 16) and s < len(sums) - 1:
            s, start = s + 1, end
        self.narrow(start, end)
        return s


def log(value: int) -> int:
    k = value.bit_length() - 1
    return 256 * k + (value << 8 >> k) - 256


def power(logarithm: int) -> int:
    return (256 + logarithm % 256) << (logarithm >> 8) >> 8


# ---- The wavelet

GAINS = ((812461960, 2**30, 1419046751), (660444694, 872837284, 0), (2**29, 0, 0))
LIFTS = ((0, -1, 476211856), (1, -1, 948018549), (0, 1, 56886969), (1, 1, 1703098782))


def times(values: Array, constant: int) -> Array:
    return wrap((values * constant + 2**29) >> 30)


def subband_shapes(shape: Shape) -> list[Shape]:
    """Of HL, LH and HH."""
    (h, w), (low_h, low_w) = shape, at_scale(shape, 1)
    return [(low_h, w // 2), (h // 2, low_w), (h // 2, w // 2)]


def synthesise(low: Array, subbands: Sequence[Array], shape: Shape, low_boost: int = 1) -> Array:
    low_gain, edge_gain, corner_gain = GAINS[shape.count(1)]
    plane = zeros(*shape)
    plane[0::2, 0::2] = times(low, low_gain * low_boost)
    plane[0::2, 1::2] = times(subbands[0], edge_gain)
    plane[1::2, 0::2] = times(subbands[1], edge_gain)
    plane[1::2, 1::2] = times(subbands[2], corner_gain)
    lift(plane)
    lift(plane.T)
    return plane


def lift(v: Array) -> None:
    """Down each column, in place."""
    if (n := len(v)) == 1:
        return
    for parity, sign, constant in LIFTS:
        i = np.arange(parity, n, 2)
        before, after = abs(i - 1), np.where(i + 1 < n, i + 1, n - 2)
        v[i] = wrap(v[i] + sign * times(wrap(v[before] + v[after]), constant))


# ---- trellis

PARENT, PARENT_NEAR, FAMILY, TEXTURE, WIDE = range(5)
DETAIL, VALUE, MAGNITUDE, NEAR = 5, 6, 9, 12  # of channel 0; a later channel's are 10 further on
PHASES = ((0, 0), (1, 1), (0, 1), (1, 0))
REACH = 4  # of a tap
PAIRS = 32
BUSY = 3


class Predictor:
    def __init__(self, tables: Tables, c: int, tier: int) -> None:
        sizes: list[int] = tables.get(f"sizes.{c}.{tier}", "i16", (None,), 16, 176).tolist()
        need(4 <= len(sizes) <= 9 and not any(size % 16 for size in sizes), "bad sizes")
        signed, unsigned, filters, *outputs = sizes
        need(unsigned + filters <= 176 and outputs[-1] <= filters, "bad sizes")
        taps = tables.get(f"taps.{c}.{tier}", "i8", (12, signed + unsigned - 3 + PAIRS, 3))
        self.signed_taps, self.unsigned_taps, self.pairs = np.split(taps, [signed, -PAIRS], axis=1)
        self.activity = tables.get(f"activity.{c}.{tier}", "u8", (12, unsigned - 3))
        need((self.activity.sum(axis=1) <= 256).all(), "bad activity")

        shapes = [(filters, signed)]
        for inputs, count in pairwise([filters + unsigned, *outputs]):
            shapes += [(count, inputs), (1, count)]
        ends = list(accumulate(rows * columns for rows, columns in shapes))
        parts = np.split(tables.get(f"weights.{c}.{tier}", "i16", (12, ends[-1])), ends[:-1], axis=1)
        self.filters, *rest = (part.reshape(12, *shape) for part, shape in zip(parts, shapes, strict=True))
        self.layers = list(zip(rest[0::2], rest[1::2], strict=True))

        pairs = self.pairs[:, : PAIRS if c else 0]
        used = np.concatenate([self.signed_taps[:, : signed - c], self.unsigned_taps, pairs], axis=1)
        need((abs(used[..., 1:]) <= REACH).all(), "a tap reaches too far")
        need(((used[..., 0] >= 0) & (used[..., 0] < 15 + 10 * c)).all(), "a tap reads a later plane")
        need((pairs[..., 0] >= 5 + 10 * c).all(), "a pair reads another channel")


class TrellisCodebook:
    def __init__(self, tables: Tables) -> None:
        self.predictors: dict[tuple[int, int], Predictor] = {}
        for c, tier in product(range(3), range(4)):
            own = tier == 0 or f"sizes.{c}.{tier}" in tables.by_name
            self.predictors[c, tier] = Predictor(tables, c, tier) if own else self.predictors[c, tier - 1]
        sums = tables.get("frequencies", "u16", (390, 2, 24), 1).cumsum(axis=2)
        self.sums: list[list[list[int]]] = sums.tolist()
        self.offsets: list[list[list[int]]] = tables.get("offsets", "i8", (390, 2, 3), -15, 15).tolist()
        self.shifts: list[int] = tables.get("shifts", "u8", (390,), 0, 16).tolist()
        self.doubts: list[int] = tables.get("doubts", "i16", (390,), 0).tolist()
        self.quiet_limits = tables.get("quiet_limits", "u16", (4, 3, 3))
        self.run_chances = tables.get("run_chances", "u16", (4, 2, 3, 16), 1)
        self.steps: list[int] = tables.get("steps", "u16", (4,), 64, 256).tolist()
        tables.get("prices", "u16", (4, 5), 1, 4095)
        need((sums[..., -1] == 65536).all(), "bad frequencies")
        need((np.diff(self.quiet_limits) >= 0).all(), "bad quiet_limits")


def strip_rows(low_shape: Shape) -> list[range]:
    h, w = low_shape
    n = min(h // 64, ceil_div(h * w, 65536))
    n = max(n - n % 2, 1)
    starts = [h * i // n // 2 * 2 for i in range(n)]
    return [range(start, end) for start, end in pairwise([*starts, h])]


def read_streams(layer: Bytes, count: int) -> list[bytes]:
    streams = [layer.counted() if layer.left else b"" for _ in range(count - 1)]
    streams += [layer.rest()] if count else []
    layer.end()
    return streams


def trellis(coded: Coded, scale: int) -> Array:
    book = TrellisCodebook(coded.tables)
    levels = (max(coded.shape) - 1).bit_length()
    f = max((s for s in range(levels) if max(at_scale(coded.shape, s)) >= 12), default=0)
    need(coded.scales == list(range(f, -1, -1))[: len(coded.scales)], "the plan is not trellis's")

    first = Bytes(coded.layers[0])
    need(5120 <= (code := first.unsigned(2)) <= 30719, "the step is out of range")
    quaternion = np.frombuffer(first.take(4), np.int8).tolist() if coded.channels == 3 else None
    pixel = unfold(array([first.varint() for _ in range(coded.channels)]))
    need((abs(pixel) <= 32 * (coded.peak + 1)).all(), "the pixel is out of range")
    coarse_streams = read_streams(first, levels - f)

    unit = 2**24 // (coded.peak + 1)
    planes = (pixel * unit >> 2).reshape(-1, 1, 1)
    magnitudes = zeros(coded.channels, 3, 1, 1)
    for number in reversed(range(scale, levels)):
        level = Level(book, code, number, at_scale(coded.shape, number), planes, magnitudes)
        strips = strip_rows(level.low_shape)
        if number >= f:
            streams = [coarse_streams[levels - 1 - number]]
        else:
            layer = coded.layers[f - number] if number in coded.scales else b""
            streams = read_streams(Bytes(layer), len(strips))
        for rows, stream in zip(strips, streams, strict=True):
            if stream:
                Strip(level, rows, stream).decode()
        planes, magnitudes = level.synthesise(), level.magnitudes
    return trellis_samples(planes, quaternion, unit, coded.peak)


def trellis_samples(planes: Array, quaternion: list[int] | None, unit: int, peak: int) -> Array:
    r, norm = array([[1]]), 1
    if quaternion is not None:
        w, x, y, z = quaternion
        need(norm := w * w + x * x + y * y + z * z, "the quaternion is 0")
        r = array([
            [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)],
            [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
            [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z],
        ])  # fmt: skip
    p = np.moveaxis(planes, 0, 2)
    if peak > 255:
        m = (2**39 * r + unit * norm) // (2 * unit * norm)
        return ((2**37 + p @ m) >> 38).clip(0, peak)
    m = (2**31 * r + unit * norm) // (2 * unit * norm)
    sixteenths = sum((p[..., a, None] >> 10).clip(-32768, 32767) * m[a] >> 16 for a in range(len(m)))
    return array((8 + len(m) // 2 + sixteenths) >> 4).clip(0, peak)


class Level:
    """What the strips of a level share. The coefficients are channel × subband × h × w."""

    def __init__(
        self, book: TrellisCodebook, code: int, number: int, shape: Shape, low: Array, coarser: Array
    ) -> None:
        self.book, self.code, self.number, self.shape, self.low = book, code, number, shape, low
        self.low_shape = h, w = at_scale(shape, 1)
        step = (1024 + code % 1024) << (code >> 10) >> 10
        self.tier = min(number, 3)
        self.q = max(step * book.steps[self.tier] >> (8 + number), 32)
        self.parents = coarser[:, :, np.arange(h) >> 1][..., np.arange(w) >> 1]
        self.coefficients = zeros(len(low), 3, h, w)
        self.magnitudes = zeros(len(low), 3, h, w)

    def detail(self, c: int) -> Array:
        padded = np.pad(self.low[c], 1, mode="edge")
        down = padded[:-2] + 2 * padded[1:-1] + padded[2:]
        around = down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:]
        k = max(self.q.bit_length() - 7, 0)
        g = (32 << (16 + k)) // self.q
        limit = 32767 * 65536 // g
        sharpened = (wrap(16 * self.low[c] - around) >> (3 + k)).clip(-limit, limit)
        return array((sharpened * g + 32768) >> 16)

    def synthesise(self) -> Array:
        planes = []
        for low, padded in zip(self.low, self.coefficients, strict=True):
            subbands = [padded[s, :h, :w] for s, (h, w) in enumerate(subband_shapes(self.shape))]
            planes.append(synthesise(low, subbands, self.shape, low_boost=2))
        return np.stack(planes)


def sat(values: Array) -> Array:
    return values.clip(-32767, 32767)


def mean(a: Array, b: Array) -> Array:
    return (a + b + 1) >> 1


def blur(plane: Array, gap: int) -> Array:
    for _ in ("down the columns", "along the rows"):
        padded = np.pad(plane, ((gap, gap), (0, 0)))
        plane = mean(mean(padded[: -2 * gap], padded[2 * gap :]), plane).T
    return plane


def network_layer(inputs: Array, weights: Array, biases: Array | int) -> Array:
    # These sums stay under 2^38, so floating point gives them exactly, and far faster.
    sums = (inputs.astype(np.float64) @ weights.T.astype(np.float64)).astype(np.int64)
    return sat(wrap(sums + 4096 * biases + 2048) >> 12)


class Strip:
    def __init__(self, level: Level, rows: range, stream: bytes) -> None:
        self.level, self.book = level, level.book
        self.rows = slice(rows.start, rows.stop)
        self.coder = RangeDecoder(stream)
        self.padded = zeros(35, len(rows) + 2 * REACH, level.low_shape[1] + 2 * REACH)
        self.planes = self.padded[:, REACH:-REACH, REACH:-REACH]
        self.chances: list[list[list[int]]] = self.book.run_chances[level.tier].tolist()

    def index(self, class_: int, quantiser: int) -> int:
        high = self.coder.symbol(self.book.sums[class_][quantiser])
        if high == 23:
            n = 0
            while n < 24 and self.coder.plain(1):
                n += 1
            high += 2**n - 1 + self.coder.plain(n)
        shift = self.book.shifts[class_]
        return min(high << shift | self.coder.plain(shift), 2**23)

    def point(self, class_: int, quantiser: int, k: int) -> int:
        offset = self.book.offsets[class_][quantiser][k - 1] if 1 <= k <= 3 else 0
        return 16 * max(2 * k - quantiser, 0) + offset

    def decode(self) -> None:
        for c in range(len(self.level.low)):
            first = True
            for s in range(3):
                if self.coder.bit(32768 if self.level.number < 2 else 61440):
                    if first:
                        self.start_channel(c)
                    first = False
                    self.decode_subband(c, s)

    def start_channel(self, c: int) -> None:
        parents = self.level.parents[c, :, self.rows]
        self.planes[DETAIL + 10 * c] = detail = self.level.detail(c)[self.rows]
        self.planes[TEXTURE] = blur(abs(detail), 1)
        self.planes[FAMILY] = blur(mean(mean(parents[0], parents[1]), parents[2]), 2)

    def decode_subband(self, c: int, s: int) -> None:
        planes, near = self.planes, NEAR + 10 * c
        planes[WIDE] = blur(mean(planes[near], planes[near + s - 1]), 2) if s else 0
        planes[PARENT] = self.level.parents[c, s, self.rows]
        planes[PARENT_NEAR] = blur(planes[PARENT], 2)
        for phase in range(4):
            self.decode_pass(c, s, phase)
        self.level.magnitudes[c, s, self.rows] = magnitudes = planes[MAGNITUDE + 10 * c + s]
        planes[near + s] = blur(magnitudes, 1)

    def read_taps(self, taps: Array, y: Array, x: Array) -> Array:
        """Coefficients × taps."""
        plane, dy, dx = taps.T
        return array(self.padded[plane, y[:, None] + dy + REACH, x[:, None] + dx + REACH])

    def decode_pass(self, c: int, s: int, phase: int) -> None:
        predictor, number = self.book.predictors[c, self.level.tier], 4 * s + phase
        height, width = subband_shapes(self.level.shape)[s]
        rows = min(self.rows.stop, height) - self.rows.start
        places = product(range(PHASES[phase][0], rows, 2), range(PHASES[phase][1], width, 2))
        y, x = array(list(places)).reshape(-1, 2).T
        unsigned = self.read_taps(predictor.unsigned_taps[number], y, x)
        activity = np.minimum(unsigned, 255) @ predictor.activity[number] % 65536
        kinds = (activity[:, None] > self.book.quiet_limits[self.level.tier, c]).sum(axis=1)

        found = zeros(len(y), 2)  # a value and a magnitude for each coefficient
        busy = kinds == BUSY
        signed = self.signed_inputs(predictor, c, number, y[busy], x[busy])
        found[busy] = self.read_busy(*self.predict(predictor, number, signed, unsigned[busy]))
        for kind in range(BUSY):
            found[kinds == kind] = self.read_quiet(c, kind, int((kinds == kind).sum()))

        values, magnitudes = found.T
        coefficients = ((values * self.level.q + 16) >> 5).clip(-(2**28), 2**28)
        self.level.coefficients[c, s, y + self.rows.start, x] = coefficients
        self.planes[VALUE + 10 * c + s, y, x] = sat(values)
        self.planes[MAGNITUDE + 10 * c + s, y, x] = np.minimum(magnitudes, 32767)

    def read_busy(self, predictions: Array, classes: Array) -> Array:
        found = []
        state = 0
        for prediction, class_ in zip(predictions.tolist(), classes.tolist(), strict=True):
            k = self.index(class_, state % 2)
            size = self.point(class_, state % 2, k)
            value = prediction - size if k and self.coder.plain(1) else prediction + size
            found.append((value, self.book.doubts[class_] + 2 * size))
            state = (state >> 1) ^ (33 * (state % 2)) ^ (10 * (k % 2))
        return array(found).reshape(-1, 2)

    def read_quiet(self, c: int, kind: int, count: int) -> Array:
        found = zeros(count, 2)
        chances = self.chances[min(c, 1)][kind]
        class_ = 384 + 3 * min(c, 1) + kind
        at, reach = 0, 1
        while at < count:
            span = min(reach, count - at)
            n = (span - 1).bit_length()
            if self.coder.bit(chances[n]):
                chances[n] += (65535 - chances[n]) >> 5
                at += min(self.coder.plain(n), span - 1)
                size = self.point(class_, 0, 1 + self.index(class_, 0))
                found[at] = -size if self.coder.plain(1) else size, self.book.doubts[class_] + 2 * size
                at, reach = at + 1, 1
            else:
                chances[n] -= chances[n] >> 5
                at, reach = at + span, min(2 * reach, 32768)
        return found

    def signed_inputs(self, predictor: Predictor, c: int, number: int, y: Array, x: Array) -> Array:
        s, taps, pairs = number // 4, predictor.signed_taps[number], predictor.pairs[number]
        inputs = [self.read_taps(taps[: len(taps) - c], y, x)]
        for e in reversed(range(c)):
            own = self.read_taps(pairs, y, x).clip(-4095, 4095)
            other = self.read_taps(pairs - (10 * (c - e), 0, 0), y, x).clip(-4095, 4095)
            dividend = (own * other).sum(axis=1) * self.planes[VALUE + 10 * e + s, y, x]
            inputs.append(sat(np.sign(dividend) * (abs(dividend) // (4096 + (other * other).sum(axis=1)))))
        return np.column_stack(inputs)

    def predict(
        self, predictor: Predictor, number: int, signed: Array, unsigned: Array
    ) -> tuple[Array, Array]:
        """The predictions and classes of a pass's busy coefficients."""
        total = 64 + abs(signed).sum(axis=1) + abs(unsigned).sum(axis=1)
        signed, unsigned = ((x * (2**29 // total[:, None]) + 2**14) >> 15 for x in (signed, unsigned))
        loudness = array([log(value) for value in total.tolist()])
        last_three = (
            (loudness - 2560).clip(-1024, 1536) >> 1,
            np.full_like(total, 512 >> min(self.level.number, 9)),
            np.full_like(total, clamp((self.level.code >> 3) - 2560, -512, 384)),
        )
        responses = network_layer(signed, predictor.filters[number], 0)
        inputs = np.column_stack([abs(responses), unsigned, *last_three])
        for weights, biases in predictor.layers:
            out = network_layer(inputs, weights[number], biases[number])
            inputs = np.maximum(out, 0)
        gates, shape, spread = out[:, :-2], out[:, -2], out[:, -1]
        blend = wrap((gates * responses[:, : gates.shape[1]]).sum(axis=1))
        classes = 4 * ((loudness + spread - 1536) * 6 >> 8).clip(0, 95) + ((shape >> 8) + 2).clip(0, 3)
        return sat((blend * total + 2**21) >> 22), classes


# ---- The exact stream

CONSTANT, BASE, RAW, MATCHING, SMOOTH, LEVELS, TILES = range(7)
TILE_MODES = (CONSTANT, BASE, RAW, MATCHING, SMOOTH, LEVELS)
INNER_MODES = (CONSTANT, RAW, MATCHING, SMOOTH)


def exact(
    data: bytes,
    shape: Shape,
    channels: int,
    peak: int,
    base: Array | None = None,
    modes: Sequence[int] = TILE_MODES,
) -> Array:
    stream = Bytes(data)
    mode = stream.unsigned(1)
    tiles = tile_places(shape)
    if modes is TILE_MODES and len(tiles) > 1:
        modes = (CONSTANT, BASE, TILES)
    need(mode in modes, f"mode {mode} of the exact stream cannot stand here")
    picture = zeros(*shape, channels)
    if mode == CONSTANT:
        picture[:] = [stream.varint(0, peak) for _ in range(channels)]
    elif mode == BASE:
        need(base is not None, "there is no base")
        picture = array(base)
    elif mode == RAW:
        for bit in range(peak.bit_length()):
            packed = np.frombuffer(stream.take(ceil_div(picture.size, 8)), np.uint8)
            picture += array(np.unpackbits(packed)[: picture.size]).reshape(picture.shape) << bit
        need(picture.max() <= peak, "a sample passes the peak")
    elif mode == LEVELS:
        picture = exact_levels(stream, shape, channels, peak)
    elif mode == TILES:
        for tile in tiles:
            h, w, _ = picture[tile].shape
            picture[tile] = exact(
                stream.counted(), (h, w), channels, peak, None if base is None else base[tile]
            )
    else:
        picture = exact_modelled(mode, stream, shape, channels, peak, base)
    stream.end()
    return picture


def tile_places(shape: Shape) -> list[tuple[slice, slice]]:
    height, width = shape
    tw = ceil_div(width, ceil_div(width, 8192))
    th = ceil_div(height, ceil_div(height, 2**21 // tw))
    return [(slice(y, y + th), slice(x, x + tw)) for y in range(0, height, th) for x in range(0, width, tw)]


def exact_levels(stream: Bytes, shape: Shape, channels: int, peak: int) -> Array:
    counts = [stream.varint(0, peak) + 1 for _ in range(channels)]
    gaps = exact(stream.counted(), (sum(counts), 1), 1, peak, modes=INNER_MODES).ravel()
    ranks = exact(stream.rest(), shape, channels, max(counts) - 1, modes=INNER_MODES)
    planes = []
    for c, own_gaps in enumerate(np.split(gaps, list(accumulate(counts))[:-1])):
        levels = (own_gaps + 1).cumsum() - 1
        need(levels[-1] <= peak and ranks[..., c].max() < counts[c], "a level is out of range")
        planes.append(levels[ranks[..., c]])
    return np.dstack(planes)


def channel_order(channels: int) -> list[int]:
    return [1, 0, 2, 3][:channels] if channels >= 3 else list(range(channels))


def exact_modelled(
    mode: int, stream: Bytes, shape: Shape, channels: int, peak: int, base: Array | None
) -> Array:
    order = channel_order(channels)
    if mode == SMOOTH:
        settings, bound = read_settings(stream.unsigned(1)), stream.varint(0, peak)
        coder = MixingDecoder(stream.rest())
        base = None if base is None else base[..., order]
        picture = Smooth(coder, shape, channels, peak, settings, bound, base).decode()
    else:
        coder = MixingDecoder(stream.rest())
        picture = Matching(coder, shape, channels, peak).decode()
    need(
        len(coder.data) == max(coder.bytes_read - 3, ceil_div(coder.work, 4096)), "a stream's length is wrong"
    )
    return picture[..., order]


def dot(a: Iterable[int], b: Iterable[int]) -> int:
    return sum(x * y for x, y in zip(a, b, strict=True))


def squash(t: int) -> int:
    a = 2**24 // (256 + power(abs(t) + 2048))
    return a if t < 0 else 65536 - a


@dataclass
class Mixer:
    weights: list[int]
    uses: int = 0


class MixingDecoder(RangeDecoder):
    work = 0

    def mix(self, mixer: Mixer, inputs: Sequence[int]) -> int:
        p = squash(clamp(dot((w >> 8 for w in mixer.weights), inputs) >> 12, -4095, 4095))
        b = self.bit(p)
        e = (65536 * b - p) * (1280 - mixer.uses) >> 10
        mixer.uses = min(mixer.uses + 1, 1152)
        for i, value in enumerate(inputs):
            mixer.weights[i] = clamp(mixer.weights[i] + (e * value >> 10), -(2**22), 2**22)
        return b

    def tally(self, counts: list[int]) -> int:
        b = self.bit(max((2 * counts[1] + 1) * 32768 // (sum(counts) + 1), 1))
        counts[b] += 1
        if min(counts) > 8:
            counts[:] = counts[0] // 2, counts[1] // 2
        return b


# fmt: off
DX =     (0, -1, 0, -1, 1, -2, 0, 1, -2, -1, 2, -2, 2, -3, 0,
          -3, 1, -1, 3, -3, 2, -2, 3, -3, 3, 1, 0, -1, 1)
DY =     (0, 0, -1, -1, -1, 0, -2, -2, -1, -2, -1, -2, -2, 0, -3,
          -1, -3, -3, -1, -2, -3, -3, -2, -3, -3, 0, 1, 1, 1)
NEARER = (1, 1, 3, 1, 2, 1, 2, 4, 3, 3, 4, 9, 7, 5, 6,
          8, 7, 9, 10, 11, 12, 11, 12, 21, 20, 0, 0, 26, 26)
TAIL = (
    4194304, 3464495, 2777480, 2166839, 1651523, 1235623, 911991, 667204, 485868, 353432, 257543,
    188406, 138590, 102626, 76558, 57560, 43628, 33338, 25681, 19941, 15603, 12301, 9768, 7810, 6287,
    5093, 4151, 3403, 2805, 2325, 1937, 1621, 1363, 1151, 976, 832, 711, 610, 525, 454, 393, 342, 298,
    261, 229, 201, 178, 157, 139,
)
# fmt: on


class Pixel:
    """A place in the picture. `near[n]` is the number, in reading order, of its neighbour n."""

    def __init__(self, y: int, x: int, shape: Shape) -> None:
        height, width = shape
        self.y, self.x, self.at = y, x, y * width + x
        instead = self.at - 1 if x else max(y - 1, 0) * width
        self.near = []
        for n, (dy, dx) in enumerate(zip(DY, DX, strict=True)):
            place = clamp(y + dy, 0, height - 1) * width + clamp(x + dx, 0, width - 1)
            self.near.append(instead if 1 <= n <= 24 and place >= self.at else place)

    def differences(self, plane: list[int], neighbours: Iterable[int]) -> list[int]:
        return [plane[self.near[n]] - plane[self.near[NEARER[n]]] for n in neighbours]


class Settings(NamedTuple):
    terms: int
    run: int
    sweeps: int
    fade: int


def read_settings(byte: int) -> Settings:
    need(byte < 192, f"settings {byte} of the exact stream are unknown")
    return Settings(8 * ((byte >> 6) + 1), 4 << (byte >> 4) % 4, 1 << (byte >> 2) % 4, byte % 4 + 1)


class LeastSquares:
    """Step 2 of a smooth sample: one channel's weights, and the moments that they are fitted to."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.weights = zeros(settings.terms - 1)
        self.moments: dict[int, Array] = defaultdict(lambda: zeros(settings.terms, settings.terms))
        self.starts: dict[int, Array] = {}
        self.pending: list[list[int]] = []
        self.current: tuple[int, int] | None = None

    def weights_at(self, pixel: Pixel) -> list[int]:
        run = pixel.x // self.settings.run
        if self.current != (pixel.y, run):
            if self.current is not None:
                terms, moments = array(self.pending), self.moments[self.current[1]]
                moments += terms.T @ terms - (moments >> self.settings.fade)
            self.current, self.pending = (pixel.y, run), []
            self.fit(run)
        return [int(weight) for weight in self.weights]

    def fit(self, r: int) -> None:
        w, last = self.weights, self.settings.terms - 1
        a = self.moments[r - 1] + 2 * self.moments[r] + self.moments[r + 1]
        a += 1024 * np.eye(last + 1, dtype=np.int64)
        if r in self.starts:
            w[:] = (w + self.starts[r]) >> 1
        for _, i in product(range(self.settings.sweeps), range(last)):
            gap = int(4096 * a[last, i] - a[i, :last] @ w)
            w[i] = clamp(int(w[i]) + quot(gap, int(a[i, i]) + 12288), -16384, 16384)
        self.starts[r] = w.copy()


class SmoothChannel:
    def __init__(self, shape: Shape, settings: Settings, base: Array | None) -> None:
        pixels = shape[0] * shape[1]
        self.base: list[int] = [0] * pixels if base is None else (64 * base).ravel().tolist()
        self.excess = [0] * pixels
        self.error = [0] * pixels
        self.fit = LeastSquares(settings)
        self.haze: dict[int, int] = defaultdict(int)
        self.around = 0
        self.cue_weights = [24576, 8192, 0, 16384, -12288, 0]
        self.mixers = [[Mixer([2**20, 0, 0, 0]) for _ in range(11)] for _ in range(4)]


class Smooth:
    def __init__(
        self,
        coder: MixingDecoder,
        shape: Shape,
        channels: int,
        peak: int,
        settings: Settings,
        bound: int = 0,
        base: Array | None = None,
    ) -> None:
        self.coder, self.shape, self.peak, self.terms = coder, shape, peak, settings.terms
        self.bound, self.step, self.has_base = bound, 2 * bound + 1, base is not None
        self.channels = [
            SmoothChannel(shape, settings, None if base is None else base[..., c]) for c in range(channels)
        ]

    def decode(self) -> Array:
        pixels = (Pixel(y, x, self.shape) for y, x in np.ndindex(self.shape))
        samples = [self.sample(pixel, c) for pixel in pixels for c in range(len(self.channels))]
        return array(samples).reshape(*self.shape, -1)

    def guide(self, at: int, c: int) -> int:
        follows_green = len(self.channels) >= 3 and c in (1, 2)
        return self.channels[c].base[at] + (self.channels[0].excess[at] if follows_green else 0)

    def sample(self, pixel: Pixel, c: int) -> int:
        self.coder.work += 1
        channel, guide = self.channels[c], self.guide(pixel.at, c)
        taps = self.taps(pixel, c)
        anchor = guide + channel.excess[pixel.near[1]]
        mean = clamp(anchor + (dot(channel.fit.weights_at(pixel), taps) >> 12), 0, 64 * self.peak)

        wide = (channel.haze[pixel.x - 1] + channel.haze[pixel.x + 1]) >> 1
        level, cues = self.cues(pixel, c, taps, wide)
        log_scale = clamp(level + (dot((u >> 4 for u in channel.cue_weights), cues) >> 12), 256, 5632)
        mixers = channel.mixers[clamp(((log_scale - log(64 * self.step)) >> 8) + 3, 0, 3)]

        through = channel.base[pixel.at] // 64 if self.has_base else (mean + 32) // 64
        hints = [clamp((guide + channel.excess[pixel.near[n]]) // 64, 0, self.peak) for n in (1, 2)]
        search = Search(self, mixers, mean, power(log_scale), through, hints)
        value = search.value()

        error = 64 * value - mean
        channel.excess[pixel.at] = 64 * value - guide
        channel.error[pixel.at] = error
        channel.haze[pixel.x] = wide + ((abs(error) - wide) >> 3)
        surprise = min((abs(error) + 6 * self.step) * search.sharp >> 24, 1024) - 256
        for i, cue in enumerate(cues):
            nudge = (surprise * cue + 128) >> 8
            channel.cue_weights[i] = clamp(channel.cue_weights[i] + nudge, -(2**18), 2**18)
        terms = [*taps, 64 * value - anchor]
        gain = min(2**24 // (search.scale + (abs(error) >> 3) + 8), 1023 * 2**20 // max(1, *map(abs, terms)))
        channel.fit.pending.append([(term * gain + 2**19) >> 20 for term in terms])
        return value

    def taps(self, pixel: Pixel, c: int) -> list[int]:
        channel = self.channels[c]
        others = c + self.has_base
        each = 7 * self.terms // 16 // others if others else 0
        errors = 2 if self.terms > 8 else 0
        own = self.terms - 1 - errors - each * others
        taps = pixel.differences(channel.excess, range(2, 2 + own))
        taps += [channel.error[pixel.near[n]] for n in (1, 2)[:errors]]
        if self.has_base:
            taps += pixel.differences(channel.base, (0, 2, 3, 25, 26, 4, 5, 6, 27, 28)[:each])
        for earlier in reversed(self.channels[:c]):
            taps += pixel.differences(earlier.excess, (0, 2, 3, 4, 5, 6, 7, 8, 9, 10)[:each])
        return taps

    def cues(self, pixel: Pixel, c: int, taps: list[int], wide: int) -> tuple[int, list[int]]:
        channel = self.channels[c]
        errors = (abs(channel.error[place]) for place in pixel.near[1:11])
        channel.around = dot(errors, (3, 3, 2, 2, 1, 1, 1, 1, 1, 1)) >> 4
        sizes = [wide, sum(map(abs, taps[:4])) >> 3, sum(map(abs, taps)) >> 5]
        if c:
            before, green = self.channels[c - 1], self.channels[0]
            here = abs(before.error[pixel.at]) + abs(green.error[pixel.at])
            sizes += [(here + 2 * before.around) >> 2, before.around]
        else:
            sizes += [channel.around, channel.around]
        level = log(channel.around + 12 * self.step)
        return level, [*(clamp(log(size + 12 * self.step) - level, -2048, 2048) for size in sizes), 256]


class Search:
    """Step 5 of a smooth sample: the questions that close in on its value."""

    def __init__(
        self, smooth: Smooth, mixers: list[Mixer], mean: int, scale: int, through: int, hints: list[int]
    ) -> None:
        self.smooth, self.mixers, self.mean, self.step = smooth, mixers, mean, smooth.step
        self.scale, self.sharp = scale, (2**32 - 1) // scale
        self.origin = (through + smooth.bound) % self.step - smooth.bound
        self.hints = [self.nearest(hint) for hint in hints]
        self.low, self.high = 0, self.nearest(smooth.peak) + 1
        self.mass_low, self.mass_high = 0, 2**23

    def nearest(self, value: int) -> int:
        return (value - self.origin + self.smooth.bound) // self.step

    def mass(self, i: int) -> int:
        distance = 64 * (self.origin + i * self.step) - 32 * self.step - self.mean
        k, fraction = divmod(min(abs(distance) * self.sharp >> 22, 12287), 256)
        tail = TAIL[k] - ((TAIL[k] - TAIL[k + 1]) * fraction >> 8)
        return tail if distance < 0 else 2**23 - tail

    def ask(self, cut: int, way: int, question: int) -> int:
        if not self.low < cut < self.high:
            return 0
        m = self.mass(cut)
        above, below = self.mass_high - m + 1, m - self.mass_low + 1
        if self.smooth.terms > 8:
            sides = [2 * (hint >= cut) - (hint >= self.low) - (hint >= self.high) for hint in self.hints]
            inputs = (way * (log(above) - log(below)), 256, 256 * way * sides[0], 256 * way * sides[1])
            b = self.smooth.coder.mix(self.mixers[question], inputs)
        else:
            b = self.smooth.coder.bit(max(65536 * (above if way > 0 else below) // (above + below), 1))
        if b == (way > 0):
            self.low, self.mass_low = cut, m
        else:
            self.high, self.mass_high = cut, m
        return b

    def value(self) -> int:
        centre = self.nearest((self.mean + 32) // 64)
        way = 1 if self.mean >= 64 * (self.origin + centre * self.step) else -1
        cut = centre + (way > 0)
        stride = 1 + 3 * self.scale // (256 * self.step)
        if not self.ask(cut, way, 0):
            way = -way
        n = 0
        while self.ask(cut := cut + way * stride, way, 1 + n):
            n, stride = (n + 1, stride) if n < 4 else (n, 2 * stride)
        self.ask((self.low + self.high) // 2, way, 6 + n)
        low, high = self.low, self.high
        while high - low > 1:
            cut = (low + high) // 2
            low, high = (
                (cut, high) if self.smooth.coder.bit(65536 * (high - cut) // (high - low)) else (low, cut)
            )
        return clamp(self.origin + low * self.step, 0, self.smooth.peak)


def hashed(h: int, value: int) -> int:
    return ((value * 0xD6E8FEB86659FD93 + h + 1) * 0x9E3779B97F4A7C15 % 2**64) >> 32


class Matching:
    def __init__(self, coder: MixingDecoder, shape: Shape, channels: int, peak: int) -> None:
        self.coder, self.shape, self.channels = coder, shape, channels
        height, width = shape
        self.colours = [0] * (height * width)
        self.bits = clamp((log(height * width) >> 8) + 3, 12, 20)
        self.sightings: dict[int, tuple[int, int]] = {}
        self.counters: dict[int, tuple[int, int]] = defaultdict(lambda: (0, 0))
        self.recent: dict[int, list[int]] = defaultdict(list)
        self.distance, self.distances = width, [width] * width
        self.streak = self.history = 0
        self.sure = [[[0, 0] for _ in range(16)] for _ in range(2)]
        self.mixers = [[Mixer([2**18] * 7 + [0]) for _ in range(7)] for _ in range(8)]
        self.smooth = Smooth(coder, shape, channels, peak, Settings(terms=16, run=8, sweeps=2, fade=2))
        # These five belong to the current pixel.
        self.around: list[int] = []
        self.asked: list[int] = []
        self.contexts: list[int] = []
        self.sources: list[int] = []
        self.longest = 0

    def decode(self) -> Array:
        height, width = self.shape
        same, same_row = 0, [[0, 0], [0, 0]]
        for y in range(height):
            same = self.coder.tally(same_row[same]) if y else 0
            for x in range(width):
                if same:
                    self.store(y * width + x, self.colours[(y - 1) * width + x])
                else:
                    self.store(y * width + x, self.colour(Pixel(y, x, self.shape)))
                    self.distances[x] = self.distance
        return array([self.samples(colour) for colour in self.colours]).reshape(height, width, -1)

    def samples(self, colour: int) -> list[int]:
        return [(colour >> 16 * c) % 65536 for c in range(self.channels)]

    def store(self, at: int, colour: int) -> None:
        self.colours[at] = colour
        for c, value in enumerate(self.samples(colour)):
            self.smooth.channels[c].excess[at] = 64 * value - self.smooth.guide(at, c)

    def has(self, source: int, colour: int) -> bool:
        return source >= 0 and self.colours[source] == colour

    def colour(self, pixel: Pixel) -> int:
        self.around, self.asked = [self.colours[place] for place in pixel.near], []
        if (colour := self.fast_way(pixel)) is not None:
            return colour
        self.coder.work += 1
        self.find_sources(pixel)
        if (colour := self.offers()) is None:
            colour = self.spell(pixel)
        self.learn(pixel.at, colour)
        return colour

    def fast_way(self, pixel: Pixel) -> int | None:
        if pixel.at < self.distance:
            return None
        copy, above = self.colours[pixel.at - self.distance], self.distances[pixel.x]
        flat = self.around[1:5] == [copy] * 4
        if (flat or self.streak >= 256) and self.has(pixel.at - above, copy):
            signs = (above == self.distance, self.streak > 8, self.around[6] == copy, self.around[10] == copy)
            if self.coder.tally(self.sure[flat][dot(signs, (1, 2, 4, 8))]):
                return copy
            self.asked.append(copy)
        return None

    def find_sources(self, pixel: Pixel) -> None:
        hashes = list(accumulate(self.around[1:25], hashed, initial=0))
        self.contexts = [hashes[n] for n in (1, 2, 4, 6, 12, 24)]
        seen = []
        for context in self.contexts:
            sighted, place = self.sightings.get(context >> (32 - self.bits), (context, -1))
            seen.append(place if sighted == context else -1)
        self.longest = max((o + 1 for o in range(6) if seen[o] >= 0), default=0)
        self.sources = [seen[5], seen[4], pixel.at - self.distance, pixel.at - self.distances[pixel.x]]
        self.sources += [seen[3], seen[2], seen[1], seen[0], pixel.near[1], pixel.near[2], pixel.near[4]]

    def offers(self) -> int | None:
        colours = (self.colours[source] for source in self.sources if source >= 0)
        taken = next((colour for colour in colours if self.offer(colour, min(len(self.asked), 3))), None)
        self.history = (4 * self.history + (3 if taken is None else min(len(self.asked) - 1, 2))) % 16
        return taken

    def offer(self, colour: int, turn: int) -> int:
        if colour in self.asked:
            return 0
        self.asked.append(colour)
        votes = sum(self.has(source, colour) << i for i, source in enumerate(self.sources))
        alike = sum((self.around[1 + i] == colour) << i for i in range(12))
        keys = [hashed((self.contexts[o] + (turn > 0)) % 2**32, colour) for o in (0, 2, 5)]
        keys += [hashed(turn, colour), hashed(8 + turn, 8 * votes + self.longest), hashed(16 + turn, alike)]
        keys += [hashed(24 + turn, 256 * (log(self.streak + 1) >> 9) + 16 * self.history + votes % 16)]
        slots = [key >> (31 - self.bits) for key in keys]
        leans = [self.counters[slot][0] for slot in slots]
        inputs = [log(32768 + lean) - log(32768 - lean) for lean in leans]
        b = self.coder.mix(self.mixers[turn][self.longest], [*inputs, 256])
        for slot in slots:
            lean, count = self.counters[slot]
            lean += quot(2 * ((32767 if b else -32767) - lean), 2 * count + 3)
            self.counters[slot] = lean, min(count + 1, 60)
        return b

    def recent_list(self, colour: int, k: int) -> list[int]:
        return self.recent[hashed(k, colour % 2 ** (16 * k)) >> (34 - self.bits)]

    def spell(self, pixel: Pixel) -> int:
        colour = 0
        for c in range(self.channels):
            for i, entry in enumerate(self.recent_list(colour, c) if c else []):
                if entry % 2 ** (16 * c) == colour and self.offer(entry, 4 + i):
                    return entry
            colour += self.smooth.sample(pixel, c) << 16 * c
        return colour

    def learn(self, at: int, colour: int) -> None:
        self.streak = self.streak + 1 if self.has(self.sources[2], colour) else 0
        sources = (self.sources[i] for i in (2, 3, 0, 1, 4, 5))
        self.distance = next((at - source for source in sources if self.has(source, colour)), self.distance)
        for context in self.contexts:
            self.sightings[context >> (32 - self.bits)] = context, at
        for k in range(1, self.channels):
            entries = self.recent_list(colour, k)
            entries[:] = [colour, *(entry for entry in entries if entry != colour)][:4]


# ---- Bits and Huffman codes

Code = dict[str, int]  # symbols by their bits


def width(alphabet: int) -> int:
    return (alphabet - 1).bit_length()


def huffman(lengths: Sequence[int]) -> Code:
    used = sorted((length, symbol) for symbol, length in enumerate(lengths) if length)
    if len(used) == 1:
        need(used[0][0] == 1, "a lone symbol's length is not 1")
        return {"": used[0][1]}
    need(sum(2**24 >> length for length, _ in used) == 2**24, "a Huffman code is not complete")
    code: Code = {}
    bits, previous = -1, used[0][0]
    for length, symbol in used:
        bits, previous = (bits + 1) << (length - previous), length
        code[f"{bits:0{length}b}"] = symbol
    return code


class Bits:
    """Reads bit fields one after another."""

    def __init__(self, data: bytes) -> None:
        self.digits = "".join(f"{byte:08b}" for byte in data)
        self.at = 0

    @property
    def left(self) -> int:
        return len(self.digits) - self.at

    def take(self, n: int) -> str:
        need(n <= self.left, "a layer ends early")
        self.at += n
        return self.digits[self.at - n : self.at]

    def end(self) -> None:
        need(self.left < 8 and not self.u(self.left), "a layer has bits left over")

    def u(self, n: int) -> int:
        return int("0" + self.take(n), 2)

    def zeros(self) -> int:
        z = 0
        while not self.u(1):
            z += 1
        return z

    def golomb(self, z: int, k: int) -> int:
        need(
            (value := (((1 << z) - 1) << k) + self.u(z + k)) < 2**31 and z + k <= 31, "a number is too large"
        )
        return value

    def number(self, most: int = 2**31) -> int:
        need((value := self.golomb(self.zeros(), 0)) <= most, f"{value} is more than {most}")
        return value

    def numbers(self, n: int) -> list[int]:
        k = self.u(4) if n else 0
        prefixes = [self.zeros() for _ in range(n)]
        return [self.golomb(z, k) for z in prefixes]

    def symbol(self, code: Code) -> int:
        bits = ""
        while bits not in code:
            bits += self.take(1)
        return code[bits]

    def table(self, alphabet: int) -> Code:
        if not (r := self.number()):
            return {"": self.u(width(alphabet))}
        used: list[int] = []
        for gap, run in zip(self.numbers(r), self.numbers(r), strict=True):
            start = used[-1] + 2 + gap if used else gap
            need(start + run < alphabet, "a table has too many symbols")
            used += range(start, start + run + 1)
        shortest = self.u(5) + 1
        spread = self.number(24 - shortest)
        inner = huffman([self.u(3) for _ in range(spread + 1)]) if spread else {"": 0}
        lengths = [0] * alphabet
        for symbol in used:
            lengths[symbol] = shortest + self.symbol(inner)
        return huffman(lengths)

    def indices(self, n: int, alphabet: int, trained: Code | None = None) -> Array:
        if not n or not (way := self.u(2)):
            values = [self.u(width(alphabet)) for _ in range(n)]
        elif code := self.table(alphabet) if way == 2 else trained if way == 1 else None:
            values = [self.symbol(code) for _ in range(n)]
        else:
            raise Invalid(f"indices cannot be coded in way {way} here")
        need(all(value < alphabet for value in values), "an index is out of range")
        return array(values)

    def flags(self, n: int) -> NDArray[np.bool]:
        if (way := self.u(2)) < 3:
            return np.array([self.u(1) if way == 2 else way for _ in range(n)], bool)
        first, changes = self.u(1), self.number()
        a, b = self.numbers(ceil_div(changes, 2)), self.numbers(changes // 2)
        runs = [(b if i % 2 else a)[i // 2] + 1 for i in range(changes)]
        need(sum(runs) < n, "the runs are too long")
        return np.array([(first + i) % 2 for i in range(changes + 1)], bool).repeat([*runs, n - sum(runs)])


# ---- Planes, blocks and books

KINDS = ("luma", "chroma", "chroma")


def clip(values: Array) -> Array:
    return values.clip(-2048, 2047)


def plane_shapes(coded: Coded) -> list[Shape]:
    """With half-size chroma."""
    return [coded.shape, at_scale(coded.shape, 1), at_scale(coded.shape, 1)][: coded.channels]


def to_samples(planes: Sequence[Array], peak: int, *, half_size_chroma: bool = False) -> Array:
    luma, *chroma = (clip(plane) for plane in planes)
    values = luma[..., None]
    if chroma:
        shape = luma.shape[0], luma.shape[1]
        orange, purple = (double(plane, shape) if half_size_chroma else plane for plane in chroma)
        warmth, tint = (orange * 20066 + 8192) >> 14, (purple * 11585 + 8192) >> 14
        values = clip(np.dstack([luma + tint + warmth, luma - 2 * tint, luma + tint - warmth]))
    return ((values + 2048) * 2 * peak + 4095) // 8190


def block_count(shape: Shape, side: int) -> int:
    return math.prod(divided(shape, side))


def from_blocks(blocks: Array, shape: Shape) -> Array:
    """The plane that `blocks`, of n × b × b, cover."""
    side = blocks.shape[1]
    rows, columns = divided(shape, side)
    plane = blocks.reshape(rows, columns, side, side).swapaxes(1, 2).reshape(rows * side, columns * side)
    return plane[: shape[0], : shape[1]]


@dataclass(frozen=True)
class Book:
    codewords: Array
    code: Code

    @property
    def side(self) -> int:
        return int(self.codewords.shape[1])

    def read_plane(self, bits: Bits, shape: Shape, halvings: int = 0) -> Array:
        alphabet = ceil_div(len(self.codewords), 1 << halvings)
        return from_blocks(
            self.codewords[bits.indices(block_count(shape, self.side), alphabet, self.code)], shape
        )


def read_book(tables: Tables, name: str, side: int | None = None) -> Book:
    codewords = tables.get(f"{name}.codewords", "i16", (None, side, side), -4095, 4095)
    size, rows, columns = codewords.shape
    need(1 <= size <= 65536 and 1 <= rows == columns <= 64, f"the book {name} is misshapen")
    return Book(codewords, huffman(tables.get(f"{name}.lengths", "u8", (size,), 1, 24).tolist()))


# ---- lbg


def lbg(coded: Coded, scale: int) -> Array:
    need(coded.scales == [0], "lbg has one layer, of scale 0")
    books = {kind: read_book(coded.tables, kind) for kind in KINDS}
    bits = Bits(coded.layers[0])
    halvings = bits.number(16)
    planes = [
        books[KINDS[i]].read_plane(bits, shape, halvings) for i, shape in enumerate(plane_shapes(coded))
    ]
    bits.end()
    return to_samples(planes, coded.peak, half_size_chroma=True)


# ---- pyramid


def pyramid_layout(coded: Coded) -> tuple[int, int, int]:
    depth, side, upsample = coded.tables.get("layout", "u8", (3,)).tolist()
    need(1 <= depth <= 8 and 1 <= side <= 64 and upsample <= 1, "bad layout")
    return depth, side, upsample


def pyramid(coded: Coded, scale: int) -> Array:
    depth, side, bilinear = pyramid_layout(coded)
    need(coded.scales == list(reversed(range(depth)))[: len(coded.scales)], "the plan is not pyramid's")
    planes = [zeros(*at_scale(shape, depth)) for shape in plane_shapes(coded)]
    for level in range(depth - scale):
        layer = coded.layers[level] if level < len(coded.layers) else b""
        bits = Bits(layer)
        for i, full_shape in enumerate(plane_shapes(coded)):
            shape = at_scale(full_shape, depth - 1 - level)
            planes[i] = double(planes[i], shape) if bilinear else hold(planes[i], 2, shape)
            if layer and f"{KINDS[i]}{level}.codewords" in coded.tables.by_name:
                book = read_book(coded.tables, f"{KINDS[i]}{level}", side)
                planes[i] = clip(planes[i] + pyramid_residual(bits, book, shape))
        bits.end()
    return to_samples(planes, coded.peak, half_size_chroma=True)


def pyramid_residual(bits: Bits, book: Book, shape: Shape) -> Array:
    grid = divided(shape, book.side)
    flags = array(bits.flags(block_count(grid, 2))).reshape(divided(grid, 2))
    is_coded = hold(flags, 2, grid).ravel() == 1
    blocks = zeros(len(is_coded), book.side, book.side)
    blocks[is_coded] = book.codewords[bits.indices(int(is_coded.sum()), len(book.codewords), book.code)]
    return from_blocks(blocks, shape)


# ---- twolayer

DCT = array([
    [2048, 2676, 2048, 1108],
    [2048, 1108, -2048, -2676],
    [2048, -1108, -2048, 2676],
    [2048, -2676, 2048, -1108],
])  # fmt: skip


def twolayer(coded: Coded, scale: int) -> Array:
    need(len(coded.layers) <= 2, "twolayer has at most two layers")
    kinds = KINDS[: coded.channels]
    bits = Bits(coded.layers[0])
    means = [
        clip(read_book(coded.tables, kind, 2).read_plane(bits, at_scale(coded.shape, 2))) for kind in kinds
    ]
    bits.end()
    if scale == 2:
        return to_samples(means, coded.peak)
    planes = [hold(plane, 4, coded.shape) for plane in means]
    if len(coded.layers) == 2:
        bits = Bits(coded.layers[1])
        for plane, kind in zip(planes, kinds, strict=True):
            weights = coded.tables.get(f"{kind}.weights", "u16", (2, 16), 1, 1024)
            plane += from_blocks(enhancement(bits, block_count(coded.shape, 4), weights), coded.shape)
        bits.end()
    return to_samples(planes, coded.peak)


def enhancement(bits: Bits, n: int, weight_sets: Array) -> Array:
    """One plane's part: n blocks of 4 × 4, to add to their means."""
    if not (largest := bits.number(4095)):
        return zeros(n, 4, 4)
    gain = bits.u(10)
    if bits.u(1):
        flags, radii, weights = bits.flags(n), zeros(n), array([256] * 16)
        radii[flags] = bits.indices(int(flags.sum()), largest) + 1
    else:
        radii, weights = array([largest] * n), weight_sets[bits.u(1)]
    indices = read_point_indices(bits, radii.tolist())
    points = array([point(index, radius) for index, radius in zip(indices, radii.tolist(), strict=True)])
    g = (64 + gain % 64) << (gain // 64)
    steps = ((g * weights + 8192) >> 14).clip(1, 32768)
    columns = (DCT @ (points * steps).clip(-131072, 131072).reshape(n, 4, 4) + 2048) >> 12
    return array((columns @ DCT.T + 2048) >> 12)


def read_point_indices(bits: Bits, radii: list[int]) -> list[int]:
    indices = [0] * len(radii)
    for r in (1, 2, 3):
        blocks = [block for block, radius in enumerate(radii) if radius == r]
        for block, index in zip(blocks, bits.indices(len(blocks), points_on(16, r)).tolist(), strict=True):
            indices[block] = index
    for j, (block, radius) in product(range(5), enumerate(radii)):
        if radius > 3:
            indices[block] += bits.u(clamp(width(points_on(16, radius)) - 32 * j, 0, 32)) << 32 * j
    return indices


@cache
def points_on(v: int, k: int) -> int:
    """N(v, k), summed over how many coordinates are not 0, since the recurrence would go too deep."""
    return sum(2**i * math.comb(v, i) * math.comb(k - 1, i - 1) for i in range(1, v + 1)) if k else 1


def point(index: int, left: int) -> list[int]:
    need(index < points_on(16, left), "a point's index is out of range")
    y = []
    for i in range(16):
        x = 0
        while index >= (count := points_on(15 - i, left - abs(x))):
            index, x = index - count, -x if x > 0 else 1 - x
        y.append(x)
        left -= abs(x)
    return y


# ---- adaptive


def adaptive(coded: Coded, scale: int) -> Array:
    need(coded.scales == [0], "adaptive has one layer, of scale 0")
    bits = Bits(coded.layers[0])
    side, compact = bits.u(4) + 1, bool(bits.u(1))
    planes = []
    for shape, count in zip(plane_shapes(coded), (1, 2), strict=False):
        codewords = adaptive_codewords(bits, side, compact)
        rows, columns = divided(shape, side)
        indices = index_map(bits, count * rows * columns, columns, len(codewords), compact)
        planes += [from_blocks(codewords[own], shape) for own in indices.reshape(count, -1)]
    bits.end()
    return to_samples(planes, coded.peak, half_size_chroma=True)


def adaptive_codewords(bits: Bits, side: int, compact: bool) -> Array:
    size, top = bits.u(12) + 1, bits.u(12)
    need(top, "top is 0")
    if compact:
        levels = unfold(bits.indices(size * side * side, 2 * top + 1)).reshape(size, side, side)
        levels[:, 0, 0] = levels[:, 0, 0].cumsum()
        levels[:, 0, :] = levels[:, 0, :].cumsum(axis=1)
        levels[:, :, 0] = levels[:, :, 0].cumsum(axis=1)
        for y, x in product(range(1, side), repeat=2):
            levels[:, y, x] += (levels[:, y, x - 1] + levels[:, y - 1, x]) >> 1
    else:
        levels = array([bits.u(width(top + 1)) for _ in range(size * side * side)]).reshape(size, side, side)
    need(levels.min() >= 0 and levels.max() <= top, "a level is out of range")
    return (levels * 8190 + top) // (2 * top) - 2048


def index_map(bits: Bits, n: int, columns: int, size: int, compact: bool) -> Array:
    if not compact:
        return bits.indices(n, size)
    indices: list[int] = []
    for at, symbol in enumerate(bits.indices(n, size + 1).tolist()):
        if symbol == size:
            need(at >= columns, "there is no block above")
            indices.append(indices[-columns])
        else:
            indices.append(((indices[-1] if at % columns else 0) + symbol) % size)
    return array(indices)


# ---- ecvq


def rungs(tables: Tables, band: str) -> list[Book]:
    listed = tables.get(f"{band}.rungs", "u32", (None, 3))
    sides, sizes, _ = listed.T
    need(1 <= len(listed) <= 64 and np.isin(sides, (1, 2, 4)).all(), f"bad rungs in {band}")
    need(sizes.min() >= 1 and sizes.max() <= 4096, f"bad rungs in {band}")
    word_ends, length_ends = (sizes * sides**2).cumsum(), sizes.cumsum()
    words = np.split(tables.get(f"{band}.codewords", "i16", (word_ends[-1],)), word_ends)
    lengths = np.split(tables.get(f"{band}.lengths", "u8", (length_ends[-1],), 1, 24), length_ends)
    return [Book(words[r].reshape(-1, b, b), huffman(lengths[r].tolist())) for r, b in enumerate(sides)]


def ecvq(coded: Coded, scale: int) -> Array:
    need(len(coded.layers) <= 4, "ecvq has at most four layers")
    bits = Bits(coded.layers[0])
    planes = [coarse_band(bits, at_scale(coded.shape, 3)) for _ in range(coded.channels)]
    bits.end()
    for level in range(3, scale, -1):
        shape = at_scale(coded.shape, level - 1)
        if 4 - level < len(coded.layers):
            subbands = ecvq_level(Bits(coded.layers[4 - level]), coded, level)
        else:
            subbands = [[zeros(*size) for size in subband_shapes(shape)] for _ in planes]
        planes = [synthesise(low, own, shape) for low, own in zip(planes, subbands, strict=True)]
    return to_samples([(plane + (1 << scale >> 1)) >> scale for plane in planes], coded.peak)


def coarse_band(bits: Bits, shape: Shape) -> Array:
    mean, step = bits.u(12) - 2048, bits.number(65534) + 1
    transposed, largest = bits.u(1), bits.number(65535)
    q = unfold(bits.indices(math.prod(shape), largest + 1)).reshape(shape[::-1] if transposed else shape)
    q[:, 0] = q[:, 0].cumsum()
    q = q.cumsum(axis=1)
    return sat((q.T if transposed else q) * step + 8 * mean)


def ecvq_level(bits: Bits, coded: Coded, level: int) -> list[list[Array]]:
    """Each plane's three subbands."""
    ladders = [rungs(coded.tables, f"{name}{level}") for name in ("hl", "lh", "hh")]
    shapes = subband_shapes(at_scale(coded.shape, level - 1))

    def subband(ladder: list[Book], shape: Shape) -> Array:
        r = bits.number(len(ladder) if all(shape) else 0)
        return ladder[r - 1].read_plane(bits, shape) if r else zeros(*shape)

    planes = [list(map(subband, ladders, shapes)) for _ in range(coded.channels)]
    bits.end()
    return planes


# ---- tsvq

LEAF = 255


class Tree:
    def __init__(self, tables: Tables) -> None:
        self.side, self.roots, step = tables.get("layout", "u16", (3,), 1, 4095).tolist()
        self.resolutions = len(scales := tables.get("scales", "u8", (None,)))
        self.stages = tables.get("stages", "u8", (None,))
        splits = np.flatnonzero(self.stages != LEAF)
        need(self.side in (2, 4, 8, 16) and self.roots <= 2, "bad layout")
        need(
            1 <= self.resolutions <= self.side.bit_length() and scales.max() < self.resolutions, "bad scales"
        )
        need(len(self.stages) == self.roots + 2 * len(splits), "the tree has the wrong number of nodes")
        need((self.stages[splits] < 8 * self.resolutions).all(), "bad stages")

        levels = tables.get("offsets", "i16", (len(self.stages), self.side**2), -4095, 4095).copy()
        self.left_child, depths = zeros(len(levels)), zeros(len(levels))
        for n, node in enumerate(splits.tolist()):
            self.left_child[node] = left = self.roots + 2 * n
            need(node < left and depths[node] < 64, "a node is out of reach")
            levels[left : left + 2] += levels[node]
            depths[left : left + 2] = depths[node] + 1
        self.centroids = clip(levels * step).reshape(-1, self.side, self.side)

    def limits(self, order: int) -> range:
        need(order < 3, "the order of the passes is unknown")
        stride = (1, 8, 8 * self.resolutions)[order]
        return range(stride - 1, 8 * self.resolutions, stride)

    def descend(self, nodes: Array, bits: Bits) -> None:
        """Moves each block down the tree, in place, for as long as the stream lasts."""
        for limit in self.limits(bits.u(2)) if bits.left else ():
            while len(moving := np.flatnonzero(self.stages[nodes] <= limit)[: bits.left]):
                turns = array([int(digit) for digit in bits.take(len(moving))])
                nodes[moving] = self.left_child[nodes[moving]] + turns
        bits.end()


def tsvq(coded: Coded, scale: int) -> Array:
    tree = Tree(coded.tables)
    nodes = array([0, tree.roots - 1, tree.roots - 1][: coded.channels])
    nodes = nodes.repeat(block_count(coded.shape, tree.side))
    tree.descend(nodes, Bits(b"".join(coded.layers)))
    s = min(scale, tree.resolutions - 1)
    blocks = np.moveaxis(block_means(np.moveaxis(tree.centroids[nodes], 0, 2), 1 << s), 2, 0)
    planes = [from_blocks(own, at_scale(coded.shape, s)) for own in np.split(blocks, coded.channels)]
    return block_means(to_samples(planes, coded.peak), 1 << (scale - s))


SCHEMES = {
    "trellis": Scheme(trellis),
    "lbg": Scheme(lbg),
    "pyramid": Scheme(pyramid, lambda coded, scale: scale < pyramid_layout(coded)[0]),
    "twolayer": Scheme(twolayer, lambda _, scale: scale == 2),
    "adaptive": Scheme(adaptive, has_codebook=False),
    "ecvq": Scheme(ecvq, lambda _, scale: scale <= 3),
    "tsvq": Scheme(tsvq, lambda _, scale: True),
}


# ---- The command


def to_netpbm(picture: Picture) -> bytes:
    height, columns, channels = picture.samples.shape
    if channels % 2:
        head = f"{'P5' if channels == 1 else 'P6'}\n{columns} {height}\n{picture.peak}\n"
    else:
        head = f"P7\nWIDTH {columns}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {picture.peak}\n"
        head += f"TUPLTYPE {'GRAYSCALE' if channels == 2 else 'RGB'}_ALPHA\nENDHDR\n"
    return head.encode() + picture.samples.astype(">u2" if picture.peak > 255 else "u1").tobytes()


def main() -> None:
    parser = argparse.ArgumentParser(description="Decode a .vqz file to a PGM, PPM or PAM, slowly.")
    parser.add_argument("input", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument(
        "--layers", type=int, choices=range(1, 64), metavar="N", help="only the first N layers"
    )
    parser.add_argument("--reduce", type=int, choices=range(32), metavar="K", default=0, help="at scale K")
    given = parser.parse_args()
    try:
        picture = decode(given.input.read_bytes(), given.input.parent, given.layers, given.reduce)
        given.output.write_bytes(to_netpbm(picture))
    except (Invalid, OSError) as error:
        sys.exit(f"{given.input}: {error}")


if __name__ == "__main__":
    main()
