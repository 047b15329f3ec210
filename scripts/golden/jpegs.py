"""JPEG files of kinds that libjpeg does not write. The reference decoder writes their scans."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scripts.reference.conventions import Bytes
from scripts.reference.jpeg.markers import Scan, read_markers
from scripts.reference.jpeg.scans import write_scans
from vqtool.entropy.fields import counted, varint

DC_SYMBOLS = bytes(range(16))
AC_SYMBOLS = bytes(
    sorted(
        (symbol for symbol in range(256) if symbol % 16 < 15), key=lambda symbol: symbol % 16 + symbol // 16
    )
)
AC_COUNTS = bytes([0, 0, 0, 0, 0, 0, 0, 8, 8, 14, 0, 50, 0, 0, 0, 160])
"""Wasteful codes, so that even noise is worth coding again."""
FLAT_COLUMNS = slice(2, 5)
"""Blocks here have no details, so that a progressive scan has runs of them."""


class Band(NamedTuple):
    components: Sequence[int]
    first: int = 0
    last: int = 63
    shift: int = 0
    refines: bool = False


def progression(count: int) -> list[Band]:
    """Means and details in three steps each, with a band that is only ever coarse."""
    every = range(count)
    bands = [Band(every, 0, 0, 2), *(Band([c], 1, 40, 2) for c in every)]
    for shift in (1, 0):
        bands += [Band(every, 0, 0, shift, True), *(Band([c], 1, 40, shift, True) for c in every)]
    return [*bands, *(Band([c], 41, 63) for c in every)]


def segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def drawn_jpeg(
    height: int = 29,
    width: int = 83,
    samplings: Sequence[int] = (0x22, 0x11, 0x11),
    bands: Sequence[Band] | None = None,
    *,
    interval: int = 0,
    endings: Sequence[int] = (0,),
    oddities: bool = False,
    strength: float = 6,
    step: int = 5,
) -> bytes:
    """Its pixels do not depend on the `interval`, the `endings`, which are used in turn, or `oddities`."""
    bands = bands or [Band(range(len(samplings)))]
    components = b"".join(bytes([c + 1, sampling, 0]) for c, sampling in enumerate(samplings))
    frame_marker = 0xC2 if any(band.last < 63 for band in bands) else 0xC1
    rest = b"".join([
        b"\xff\xd8",
        segment(0xDB, b"\x10" + struct.pack(">64H", *range(step, step + 64))),
        segment(frame_marker, struct.pack(">BHHB", 8, height, width, len(samplings)) + components),
        segment(0xC4, bytes([0, 0, 0, 0, 0, 16, *[0] * 11]) + DC_SYMBOLS + b"\x10" + AC_COUNTS + AC_SYMBOLS),
        segment(0xDD, struct.pack(">H", interval)),
        *map(_scan_header, bands),
        b"\xff\xd9",
    ])  # fmt: skip
    frame, scans = read_markers(rest, len(bands), 1 << 20)
    rng = np.random.default_rng(0)
    for component in frame.components:
        blocks = component.blocks
        blocks[:] = rng.laplace(0, strength / (1 + np.arange(64)), blocks.shape).round().clip(-16383, 16383)
        blocks[..., 22:58] *= rng.random((*blocks.shape[:2], 1)) < 0.5
        blocks[:, FLAT_COLUMNS, 1:] = 0
    return write_scans(rest, scans, Bytes(b"".join(_notes(scan, endings, oddities) for scan in scans)))


def _scan_header(band: Band) -> bytes:
    components = b"".join(bytes([c + 1, 0]) for c in band.components)
    shifts = 16 * (band.shift + 1) * band.refines + band.shift
    return segment(0xDA, bytes([len(band.components), *components, band.first, band.last, shifts]))


def _notes(scan: Scan, endings: Sequence[int], oddities: bool) -> bytes:
    units = scan.shape[0] * scan.shape[1]
    *inner, last = (endings[number % len(endings)] for number in range(-(-units // (scan.interval or units))))
    gaps = b""
    if oddities and scan.last and len(scan.components) == 1:
        gaps = bytes([FLAT_COLUMNS.start + 1, 1] if scan.progressive else [FLAT_COLUMNS.start, 0, 0, 1])
    return varint(units) + counted(b"".join(map(varint, [*inner, last % 256]))) + counted(gaps)


def with_thumbnail(picture: bytes, thumbnail: bytes) -> bytes:
    return picture[:2] + segment(0xE0, b"JFXX\0\x10" + thumbnail) + picture[2:]
