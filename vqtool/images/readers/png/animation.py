"""Composes a frame of an animated PNG, at any depth. Pillow blends alpha wrongly, and narrows 16 bits."""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vqtool.images import png_chunks
from vqtool.images.picture import Samples
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.png.chunks import Chunk, decode
from vqtool.images.readers.request import corrupt
from vqtool.transforms.blocks import bands

CONTROL = struct.Struct(">4x4I4xBB")
TO_BACKGROUND, TO_PREVIOUS = 1, 2
OVER = 1


class Control(NamedTuple):
    width: int
    height: int
    left: int
    top: int
    disposal: int
    blending: int


def frame_count(chunks: Sequence[Chunk]) -> int:
    """The ordinary image is frame 0, whether or not it is part of the animation."""
    kinds = [chunk.kind for chunk in chunks]
    if b"IDAT" not in kinds:
        raise corrupt("PNG", "it has no pixel data")
    return 1 + kinds[kinds.index(b"IDAT") :].count(b"fcTL") if b"acTL" in kinds else 1


def later_frame(chunks: Sequence[Chunk], wanted: int, ledger: Ledger) -> Samples:
    """Over the frames before it. It has alpha if they have, or if the empty canvas shows."""
    width, height, *kind = png_chunks.HEADER.unpack(chunks[0].body)
    shared = [chunk for chunk in chunks if chunk.kind in (b"PLTE", b"tRNS")]
    canvas = None
    for number, control, pixel_chunks in _frames(chunks):
        if control.left + control.width > width or control.top + control.height > height:
            raise corrupt("PNG", "a frame lies outside the picture")
        header = Chunk.of(b"IHDR", png_chunks.HEADER.pack(control.width, control.height, *kind))
        frame = decode([header, *shared, *pixel_chunks, chunks[-1]], ledger)
        channels, opaque = frame.shape[2], np.iinfo(frame.dtype).max
        if channels % 2:
            frame = np.dstack([frame, np.full(frame.shape[:2], opaque, frame.dtype)])
        if canvas is None:
            canvas = np.zeros((height, width, frame.shape[2]), frame.dtype)
        region = canvas[control.top :, control.left :][: control.height, : control.width]
        if number == wanted or control.disposal not in (TO_BACKGROUND, TO_PREVIOUS):
            region[...] = _over(frame, region) if control.blending == OVER else frame
        elif control.disposal == TO_BACKGROUND:
            region[...] = 0
        if number == wanted:
            return canvas[..., :channels] if canvas[..., -1].min() == opaque else canvas
    raise corrupt("PNG", "a frame has no pixel data")


def _frames(chunks: Sequence[Chunk]) -> Iterator[tuple[int, Control, list[Chunk]]]:
    """Each frame of the animation with its number, and its pixel data as a still would hold it."""
    number, control, pixel_chunks = 0, None, []
    for chunk in chunks:
        if chunk.kind == b"IDAT":
            pixel_chunks.append(chunk)
        elif chunk.kind == b"fdAT":
            pixel_chunks.append(Chunk.of(b"IDAT", chunk.body[4:]))
        elif chunk.kind in (b"fcTL", b"IEND"):
            if control and pixel_chunks:
                yield number, control, pixel_chunks
            if chunk.kind == b"fcTL":
                number += bool(pixel_chunks)
                control, pixel_chunks = Control(*CONTROL.unpack(chunk.body)), []


def _over(front: Samples, back: Samples) -> Samples:
    """Porter and Duff's OVER, of colours that are not premultiplied."""
    opaque, result = int(np.iinfo(front.dtype).max), back.copy()
    for rows in bands(front.shape):
        near, far = front[rows].astype(np.int64), back[rows].astype(np.int64)
        near_weight, far_weight = near[..., -1:] * opaque, far[..., -1:] * (opaque - near[..., -1:])
        weight = near_weight + far_weight
        blend = (near * near_weight + far * far_weight + weight // 2) // np.maximum(weight, 1)
        blend[..., -1:] = (weight + opaque // 2) // opaque
        result[rows] = np.where(near_weight > 0, blend, far)
    return result
