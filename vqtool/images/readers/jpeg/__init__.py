"""JPEG. The markers are read here and libjpeg decodes the pixels. Of an MPO, this is the main picture."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from vqtool.errors import ImageError
from vqtool.images import colour
from vqtool.images.picture import Picture, Samples
from vqtool.images.readers.jpeg import scans
from vqtool.images.readers.jpeg.markers import (
    ARITHMETIC,
    END,
    FRAME_MARKERS,
    LINE_COUNT,
    SCAN,
    Frame,
    Segment,
    frame_of,
    segments_of,
)
from vqtool.images.readers.jpeg.metadata import metadata_of
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import Request, corrupt, cut_short
from vqtool.images.sample_types import stated_peak_of

END_MARKER = bytes([0xFF, END])
UNKNOWN_HEIGHTS = (0, 0xFFFF)
"""What scanners state before they know how long the page is."""
HEIGHT_OFFSET = 5
FEWEST_TRAILING_BYTES, FEWEST_SPARE_BYTES = 2, 8
"""Without an end marker, and before one, where some cameras leave the rest of a machine word."""
NO_END = "the file ends before its end marker"


def read(data: bytes, request: Request) -> Picture:
    request.choose_frame(1)
    segments, ledger = list(segments_of(data)), request.ledger
    data, frame = _frame(data, segments)
    request.check_size(frame.width, frame.height)
    segments = _own_segments(data, frame, segments)
    ledger.cover(0, 2)
    for segment in segments:
        ledger.cover(segment.start, segment.coded.stop)
    if segments[-1].marker == END:
        samples, warnings, has_spare_bytes = scans.decode_whole(data, frame, segments, FEWEST_SPARE_BYTES)
        if has_spare_bytes:
            ledger.name("spare data after its last row")
    else:
        samples, warnings = _decode_unended(data, frame, segments, ledger)
    metadata = metadata_of(segments, ledger)
    stated_peak = stated_peak_of(frame.bits)
    if len(frame.sampling) == 4:
        # Adobe stores inks inverted, and so does everyone who followed.
        inks = np.subtract((1 << frame.bits) - 1, samples, out=samples)
        picture = colour.from_cmyk(inks, metadata, stated_peak)
    else:
        picture = Picture(samples, stated_peak, metadata)
    return replace(picture, warnings=picture.warnings + warnings)


def _frame(data: bytes, segments: Sequence[Segment]) -> tuple[bytes, Frame]:
    """With the height that follows the first scan, if one does, put where libjpeg looks for it."""
    header = next((segment for segment in segments if segment.marker in FRAME_MARKERS), None)
    if header is None:
        has_end = segments and segments[-1].marker == END
        raise corrupt("JPEG", "it has no frame header") if has_end else cut_short("JPEG", NO_END)
    frame = frame_of(header)
    after = next((following for scan, following in pairwise(segments) if scan.marker == SCAN), None)
    if after and after.marker == LINE_COUNT and len(after.body) == 2:
        place = header.start + HEIGHT_OFFSET
        return data[:place] + after.body + data[place + 2 :], replace(
            frame, height=int.from_bytes(after.body)
        )
    if frame.height in UNKNOWN_HEIGHTS:
        raise cut_short("JPEG", "it lacks the height that was to follow its first scan")
    return data, frame


def _own_segments(data: bytes, frame: Frame, segments: list[Segment]) -> list[Segment]:
    """Without any that only seem to be there, in whatever follows a picture that has no end marker."""
    last = scans.last_scan(frame, segments)
    has_end = segments[-1].marker == END
    if last is None:
        raise cut_short("JPEG", "it lacks its last scans" if has_end else NO_END)
    gaps = (data[one.coded.stop : other.start] for one, other in pairwise(segments[last:]))
    return segments if has_end and not any(gap.strip(b"\0\xff") for gap in gaps) else segments[: last + 1]


def _decode_unended(
    data: bytes, frame: Frame, segments: Sequence[Segment], ledger: Ledger
) -> tuple[Samples, tuple[str, ...]]:
    scan = segments[-1]
    ended = data[: scan.coded.stop] + END_MARKER
    try:
        samples, warnings, has_spare_bytes = scans.decode_whole(ended, frame, segments, FEWEST_TRAILING_BYTES)
    except ImageError:
        if scan.coded.stop < len(data):
            raise
        raise cut_short("JPEG", NO_END) from None
    if has_spare_bytes:
        ledger.name("trailing bytes")
    return samples, (scans.MAY_BE_CUT,) if frame.marker & ARITHMETIC else warnings
