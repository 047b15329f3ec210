"""Decodes a JPEG's scans, and checks that they are whole.

libjpeg makes up whatever a scan lacks, and neither Pillow nor imagecodecs passes its warning on. So a
file must show that it is whole: it has every scan, every restart interval, and pixels that stay the same
when other bytes follow each scan's data.
"""

import math
import random
import re
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import imagecodecs
import numpy as np

from vqtool.errors import ImageError
from vqtool.images.picture import Samples
from vqtool.images.readers.jpeg.markers import (
    ARITHMETIC,
    LOSSLESS,
    PROGRESSIVE,
    RESTART_INTERVAL,
    SCAN,
    Frame,
    Segment,
    scan_components,
)
from vqtool.images.readers.request import cut_short

RESTART_MARKER = re.compile(rb"\xff[\xd0-\xd7]")
OTHER_BYTES = random.Random(0).randbytes(64).replace(b"\xff", b"\xfe")
# An arithmetic coder leaves off its last bytes when they are zero, so a sound scan reads a few more: up to
# the first number as a rule, and the second where the picture ends in a flat area.
USUAL_ZEROS, MOST_ZEROS = 3, 16
MAY_BE_CUT = "it may be cut short, which arithmetic coding can hide: look at its last rows"


class Decoded(NamedTuple):
    samples: Samples
    warnings: tuple[str, ...]
    """One, if it cannot be told whether the samples are all there."""
    has_spare_bytes: bool
    """Whether the last bytes of the last scan, padding aside, have no say in the samples."""


def decode_whole(data: bytes, frame: Frame, segments: Sequence[Segment], fewest_spare_bytes: int) -> Decoded:
    def checksum_of(altered: bytes) -> int:  # and no more, so that one picture is held at a time
        return zlib.crc32(_decode(altered, frame).data)

    def checksum_after(zeros: int) -> int:
        return checksum_of(_with_other_bytes(data, frame, segments, zeros))

    _check_restarts(data, frame, segments)
    probe = checksum_after(USUAL_ZEROS)
    altered = _with_other_end(data, segments, fewest_spare_bytes)
    has_spare_bytes = altered is not None and checksum_of(altered) == probe
    samples = _decode(data, frame)
    checksum = zlib.crc32(samples.data)
    if probe == checksum:
        return Decoded(samples, (), has_spare_bytes)
    fault = "truncated or corrupt JPEG: its data ends before the picture does"
    if not frame.marker & ARITHMETIC:
        raise ImageError(fault)
    if not _ends_by_refining(frame, segments) and checksum_after(MOST_ZEROS) != checksum:
        raise ImageError(f"{fault}; if it ends in a regular pattern and looks whole, run it through jpegtran")
    return Decoded(samples, (MAY_BE_CUT,), has_spare_bytes=False)


def last_scan(frame: Frame, segments: Sequence[Segment]) -> int | None:
    """The index of the scan with which every coefficient of every component is sent down to its last bit."""
    missing = {(name, coefficient) for name in frame.sampling for coefficient in range(64)}
    for index, scan in enumerate(segments):
        if scan.marker != SCAN:
            continue
        first, last, approximation = scan.body[-3:] if frame.marker & 3 == PROGRESSIVE else (0, 63, 0)
        if approximation & 15 == 0:
            missing -= {(name, k) for name in scan_components(scan) for k in range(first, last + 1)}
        if not missing:
            return index
    return None


def _check_restarts(data: bytes, frame: Frame, segments: Sequence[Segment]) -> None:
    interval = 0
    for segment in segments:
        if segment.marker == RESTART_INTERVAL:
            interval = int.from_bytes(segment.body)
        elif segment.marker == SCAN and interval:
            restarts = len(RESTART_MARKER.findall(data, segment.coded.start, segment.coded.stop))
            if (restarts + 1) * interval < _coding_units(frame, scan_components(segment)):
                raise cut_short("JPEG", "its data ends before the picture does")


def _coding_units(frame: Frame, components: Sequence[int]) -> int:
    block = 1 if frame.marker & 3 == LOSSLESS else 8
    widest, tallest = (block * max(factors) for factors in zip(*frame.sampling.values(), strict=True))
    across, down = frame.sampling[components[0]] if len(components) == 1 else (1, 1)
    columns: int = math.ceil(frame.width * across / widest)
    rows: int = math.ceil(frame.height * down / tallest)
    return columns * rows


def _ends_by_refining(frame: Frame, segments: Sequence[Segment]) -> bool:
    """Whether the last scan only adds a last bit to coefficients, so that every row is there without it.

    In a gradient or a pattern such a scan is regular enough to leave off any number of zeros.
    """
    *_, last = (segment for segment in segments if segment.marker == SCAN)
    return frame.marker & 3 == PROGRESSIVE and last.body[-1] >> 4 > 0


def _with_other_bytes(data: bytes, frame: Frame, segments: Sequence[Segment], zeros: int) -> bytes:
    """The file with bytes after its scans' data, which a decoder reads only if a scan falls short."""
    scans, filler = [segment for segment in segments if segment.marker == SCAN], OTHER_BYTES
    if frame.marker & ARITHMETIC:
        # A regular picture's earlier scans may omit any number of zeros, and a cut hits only the last.
        scans, filler = scans[-1:], bytes(zeros) + OTHER_BYTES
    pieces, position = [], 0
    for scan in scans:
        pieces += [data[position : scan.coded.stop].rstrip(b"\xff"), filler]
        position = scan.coded.stop
    return b"".join([*pieces, data[position:]])


def _with_other_end(data: bytes, segments: Sequence[Segment], count: int) -> bytes | None:
    """The file with other bytes for the last `count` of its last restart interval, if that has more."""
    *_, scan = (segment for segment in segments if segment.marker == SCAN)
    interval = RESTART_MARKER.split(data[scan.coded])[-1]
    kept_bytes = len(interval.rstrip(b"\0\xff")) - count
    if kept_bytes <= 0:
        return None
    kept = data[: scan.coded.stop - len(interval) + kept_bytes].rstrip(b"\xff")
    return b"".join([kept, OTHER_BYTES, data[scan.coded.stop :]])


def _decode(data: bytes, frame: Frame) -> Samples:
    space = "CMYK" if len(frame.sampling) == 4 else None
    return np.atleast_3d(imagecodecs.jpeg8_decode(data, outcolorspace=space))
