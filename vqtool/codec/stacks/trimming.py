"""Drops the last layers of every frame alike, so that the frames stay as even as they were."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import BinaryIO

from vqtool.codec.decoding.trimming import first_layers
from vqtool.codec.settings import TrimSettings
from vqtool.errors import TargetError
from vqtool.formats import stack
from vqtool.formats.stack import Frame
from vqtool.formats.vqz import Chunk


class StackTrimmer:
    """A cut stack is trimmed to its whole frames. A damaged frame is an error."""

    def __init__(self, file: BinaryIO, settings: TrimSettings) -> None:
        self.reader = reader = stack.Reader(file)
        if reader.fault and not reader.found:
            raise reader.fault
        self.warnings: tuple[str, ...] = (
            (f"{reader.fault}; the trimmed file has {reader.found:,} frames",) if reader.fault else ()
        )
        self._strip = settings.strip
        self._last_stripped: tuple[object, Sequence[Chunk]] | None = None
        self.layers = self._most_within(settings.size) if settings.size else settings.layers
        """None for all."""
        if self.layers and (spared := self._spared(self.layers)):
            self.warnings += (spared,)

    def pieces(self) -> Iterator[bytes]:
        return stack.pieces(self.reader.found, self.frames(self.layers))

    def frames(self, layers: int | None) -> Iterator[Frame]:
        """A frame that is the next one's reference keeps all its layers."""
        frame = self._frame(0)
        for number in range(1, self.reader.found):
            after = self._frame(number)
            yield frame if after.follows else _trimmed(frame, layers)
            frame = after
        yield _trimmed(frame, layers)

    def _frame(self, number: int) -> Frame:
        frame = self.reader.frame(number)
        if not self._strip:
            return frame
        from vqtool.codec.decoding.stripping import stripped_chunks

        key = frame.chunks, frame.header.channels  # every frame may have the same megabytes of tags
        if self._last_stripped is None or self._last_stripped[0] != key:
            self._last_stripped = key, stripped_chunks(frame.container)
        return frame._replace(chunks=self._last_stripped[1])

    def _most_within(self, size_bytes: int) -> int:
        most = max(len(self.reader.frame(number).layers) for number in range(self.reader.found))
        for layers in range(most, 0, -1):
            trimmed_bytes = sum(map(len, stack.pieces(self.reader.found, self.frames(layers))))
            if trimmed_bytes <= size_bytes:
                return layers
        cause = f", since {spared}" if (spared := self._spared(1)) else ""
        raise TargetError(
            f"{size_bytes} bytes is out of reach: the smallest trim is {trimmed_bytes} bytes{cause}"
        )

    def _spared(self, layers: int) -> str | None:
        frames = map(self.reader.frame, range(self.reader.found))
        count = sum(after.follows and len(frame.layers) > layers for frame, after in pairwise(frames))
        if not count:
            return None
        return (
            f"{count:,} of its {self.reader.found:,} frames must stay whole, each being the next one's "
            "reference; to make those smaller, encode the .vqz again"
        )


def _trimmed(frame: Frame, layers: int | None) -> Frame:
    if layers is None or layers >= len(frame.layers):
        return frame
    header, chunks = first_layers(frame.container, layers)
    return Frame(header, frame.layers[:layers], chunks, frame.follows)
