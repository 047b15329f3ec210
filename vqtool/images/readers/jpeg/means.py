"""A JPEG's picture from its block means, and from its markers with the scans taken out."""

import numpy as np

from vqtool.errors import ImageError
from vqtool.images.picture import Picture, Samples
from vqtool.images.readers.jpeg.markers import (
    APP0,
    END,
    FRAME_MARKERS,
    Frame,
    Segment,
    frame_of,
    segments_of,
)
from vqtool.images.readers.jpeg.metadata import metadata_of
from vqtool.images.readers.jpeg.scans import last_scan
from vqtool.images.readers.ledger import Ledger

JFIF, ADOBE = (APP0, b"JFIF\0"), (APP0 + 14, b"Adobe")
ADOBE_TRANSFORM = slice(11, 12)
SPARE_BYTES = 16
"""Cameras leave a few after a scan. More may be a part of it that could not be taken out."""
CENTRE = np.array([0, 128, 128], np.float32)
FROM_YCBCR = np.array([[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]], np.float32)


def read(markers: bytes, means: Samples | None) -> Picture:
    segments = list(segments_of(markers))
    frame = frame_of(next(each for each in segments if each.marker in FRAME_MARKERS))
    leftovers = any(scan.coded.stop - scan.coded.start > SPARE_BYTES for scan in segments)
    if (
        leftovers
        or segments[-1].marker != END
        or last_scan(frame, segments) is None
        or len(frame.sampling) == 4
    ):
        raise ImageError("its block means do not show its picture")
    if means is None:
        means = np.broadcast_to(np.uint8(0), (frame.height, frame.width, len(frame.sampling)))
    elif means.shape != (-(-frame.height // 8), -(-frame.width // 8), len(frame.sampling)):
        raise ImageError("its block means are not of its size")
    elif len(frame.sampling) == 3 and not _is_rgb(frame, segments):
        means = ((means - CENTRE) @ FROM_YCBCR).round().clip(0, 255).astype(np.uint8)
    return Picture(means, metadata=metadata_of(segments, Ledger()))


def _is_rgb(frame: Frame, segments: list[Segment]) -> bool:
    """As libjpeg tells: by JFIF's segment, else Adobe's, else the components' ids."""
    bodies = {(each.marker, each.body[:5]): each.body for each in segments}
    if JFIF in bodies:
        return False
    return (
        bodies[ADOBE][ADOBE_TRANSFORM] == b"\0" if ADOBE in bodies else list(frame.sampling) == list(b"RGB")
    )
