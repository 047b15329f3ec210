"""From any file to frames. Each coded part is restored and compared first, and stored if that fails."""

import os
from collections.abc import Callable, Iterator
from copy import copy
from functools import partial
from hashlib import sha256
from typing import BinaryIO, NamedTuple

from vqtool.codec.reversible import jpeg, restoring, samples
from vqtool.codec.reversible.shapes import described
from vqtool.entropy.fields import deflate, varint
from vqtool.errors import LimitError, VqError
from vqtool.formats import kept
from vqtool.formats.kept import Attributes, Frame, FrameType, Original
from vqtool.images import rasters, signatures

DEFLATED_BYTES = 4 << 20
"""What one deflated frame holds."""
LARGEST_JPEG_BYTES = 128 << 20
PROBES, PROBE_BYTES = 8, 8 << 10
WORTH_DEFLATING = 0.998
PROBE_DOUBT = 0.9
"""Deflating all of a part gives no less than this share of what its probes promise, as a rule."""
FRAMING_BYTES = 16
"""The most that a frame takes beside its body."""
UNPROVEN = (
    "a part of it did not come back the same when it was checked, so it is kept plainly; please report this"
)

Coder = Callable[[bytes], list[Frame]]


class Part(NamedTuple):
    start: int
    end: int
    coder: Coder | None = None


class Coded(NamedTuple):
    """A part that is smaller as frames, with the bytes that they were proven to give."""

    start: int
    data: bytes
    frames: list[Frame]


class Keeper:
    """Makes a `.vqz` of a file that can seek, once. It holds one part in memory at a time."""

    def __init__(
        self, file: BinaryIO, name: str | None, status: os.stat_result | None, effort: int, threads: int
    ) -> None:
        self.file, self.effort, self.threads = file, effort, threads
        self.digest = sha256()
        self.restorer = restoring.Restorer(threads)
        """It has been given the frames that are kept so far."""
        self.warnings: set[str] = set()
        size_bytes = file.seek(0, os.SEEK_END)
        format = signatures.format_of(self._read(0, min(size_bytes, signatures.HEAD_BYTES)))
        self.original = Original(name, size_bytes, format, Attributes.of(status) if status else None)

    def pieces(self, max_pixels: int) -> Iterator[bytes]:
        """No picture of more than `max_pixels` is decoded to describe it, but it is kept all the same."""
        parts = filter(None, map(self._coded, self._parts()))
        coded, size_bytes = next(parts, None), self.original.size_bytes
        self.original = described(self.original, self.file, coded.frames if coded else [], max_pixels)
        writer, done = kept.Writer(self.original), 0
        yield writer.header
        while coded:
            yield from self._stored(writer, done, coded.start)
            yield from (piece for frame in coded.frames for piece in writer.frame(*frame))
            self.digest.update(coded.data)
            done = coded.start + len(coded.data)
            coded = next(parts, None)
        yield from self._stored(writer, done, size_bytes)
        yield from writer.frame(FrameType.DIGEST, self.digest.digest())

    def _read(self, start: int, end: int) -> bytes:
        self.file.seek(start)
        data = self.file.read(end - start)
        if len(data) < end - start:
            raise VqError("it became shorter while it was being read: run the command again")
        return data

    def _parts(self) -> Iterator[Part]:
        size_bytes, format, done = self.original.size_bytes, self.original.format, 0
        if format == "jpeg" and size_bytes <= LARGEST_JPEG_BYTES:
            yield Part(0, size_bytes, partial(jpeg.to_frames, threads=self.threads))
            return
        for raster in rasters.find_rasters(format, self.file, size_bytes):
            for band in samples.bands(raster):
                yield from _plain_parts(done, band.offset)
                yield Part(
                    band.offset,
                    band.end,
                    partial(
                        samples.to_frames,
                        raster=band,
                        effort=self.effort,
                        threads=self.threads,
                        before=self.restorer.before,
                    ),
                )
                done = band.end
        yield from _plain_parts(done, size_bytes)

    def _coded(self, part: Part) -> Coded | None:
        """The smaller of its coder's frames and a deflated one. None if storing it is smaller still."""
        # A coded part within a stored stretch cuts that in two.
        is_whole = part.end - part.start == self.original.size_bytes
        best_bytes = part.end - part.start + (FRAMING_BYTES if is_whole else -FRAMING_BYTES)
        share = self._deflated_share(part)
        if not part.coder and share > WORTH_DEFLATING:
            return None
        data, best, earlier = self._read(part.start, part.end), None, self.restorer
        for coder in filter(None, (part.coder, _deflated)):
            if coder is _deflated and best_bytes < PROBE_DOUBT * share * len(data):
                break
            restorer = copy(earlier)
            if frames := self._proven(coder, data, restorer, best_bytes):
                best, best_bytes, self.restorer = Coded(part.start, data, frames), _size_of(frames), restorer
        return best

    def _proven(
        self, coder: Coder, data: bytes, restorer: restoring.Restorer, best_bytes: int
    ) -> list[Frame]:
        """The coder's frames, if they are the best so far and give `data` back. Even a bug loses no file."""
        try:
            frames = coder(data)
            if not frames or _size_of(frames) >= best_bytes:
                return []
            following = iter(frames[1:])
            if restorer.bytes_of(frames[0], following, len(data)) == data and not any(following):
                return frames
        except (LimitError, MemoryError):
            return []
        except Exception:
            pass
        self.warnings.add(UNPROVEN)
        return []

    def _deflated_share(self, part: Part) -> float:
        """A quick guess from a few places, which spares a video the deflating. 0 if the part is short."""
        stride = (part.end - part.start) // PROBES
        if stride < 4 * PROBE_BYTES:
            return 0
        probes = [
            self._read(start, start + PROBE_BYTES) for start in range(part.start, part.end, stride)[:PROBES]
        ]
        return sum(len(deflate(probe)) for probe in probes) / (PROBES * PROBE_BYTES)

    def _stored(self, writer: kept.Writer, start: int, end: int) -> Iterator[bytes]:
        """A whole stretch is one frame, so that a file of any size grows by only a few bytes."""

        def pieces() -> Iterator[bytes]:
            for place in range(start, end, kept.PIECE_BYTES):
                piece = self._read(place, min(place + kept.PIECE_BYTES, end))
                self.digest.update(piece)
                yield piece

        if end > start:
            yield from writer.long_frame(FrameType.STORED, end - start, pieces())


def _size_of(frames: list[Frame]) -> int:
    return sum(len(frame.body) + FRAMING_BYTES for frame in frames)


def _plain_parts(start: int, end: int) -> Iterator[Part]:
    return (Part(place, min(place + DEFLATED_BYTES, end)) for place in range(start, end, DEFLATED_BYTES))


def _deflated(data: bytes) -> list[Frame]:
    return [Frame(FrameType.DEFLATED, varint(len(data)) + deflate(data))]
