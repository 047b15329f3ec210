"""From frames back to the original's bytes."""

import io
from collections.abc import Iterator
from hashlib import sha256
from typing import Any, BinaryIO

from vqtool.entropy.fields import Cursor, inflate
from vqtool.errors import ImageError, LimitError
from vqtool.formats import kept
from vqtool.formats.kept import Frame, FrameType


class Restorer:
    """Takes a file's frames in order."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.before: Any = None
        """The samples of the last frame that had any."""

    def bytes_of(self, frame: Frame, following: Iterator[Frame], most_bytes: int) -> bytes:
        """What a frame gives, with any of those `following` that belong to it."""
        most_bytes = min(most_bytes, kept.MAX_FRAME_BYTES)
        match frame.type:
            case FrameType.STORED if len(frame.body) <= most_bytes:
                return frame.body
            case FrameType.DEFLATED:
                cursor = Cursor(frame.body, "a deflated frame")
                size_bytes = cursor.within(1, most_bytes, "size")
                return inflate(cursor.rest(), size_bytes, cursor.subject)
            case FrameType.SAMPLES:
                from vqtool.codec.reversible import samples

                data, self.before = samples.from_frame(frame.body, most_bytes, self.threads, self.before)
                return data
            case FrameType.JPEG:
                from vqtool.codec.reversible import jpeg

                return jpeg.from_frames(frame.body, following, most_bytes, self.threads)
        raise kept.damaged("a frame is out of place")


def restore_pieces(file: BinaryIO, threads: int) -> Iterator[bytes]:
    """The original, piece by piece. It is known to be right only once the last has been asked for."""
    reader = kept.Reader(file)
    digest, lacking_bytes, frames = sha256(), reader.original.size_bytes, reader.frames()
    restorer = Restorer(threads)
    for frame in frames:
        if frame.type != FrameType.DIGEST:
            piece = restorer.bytes_of(frame, frames, lacking_bytes)
            digest.update(piece)
            lacking_bytes -= len(piece)
            yield piece
        elif lacking_bytes or frame.body != digest.digest():
            raise kept.damaged("what it restores does not match its original's SHA-256")


def restore(file: BinaryIO, threads: int) -> bytes:
    whole = io.BytesIO()
    try:
        whole.writelines(restore_pieces(file, threads))
    except MemoryError:
        raise LimitError("there is not enough memory to hold its original") from None
    return whole.getvalue()


def verify(file: BinaryIO, original: BinaryIO | None, threads: int) -> None:
    """Raises unless the file restores, and gives the very bytes of any `original`."""
    position = 0
    for piece in restore_pieces(file, threads):
        if original and original.read(len(piece)) != piece:
            raise ImageError(f"it differs from its original, at or after byte {position:,}")
        position += len(piece)
    if original and original.read(1):
        raise ImageError(f"its original is longer than the {position:,} bytes that it keeps")
