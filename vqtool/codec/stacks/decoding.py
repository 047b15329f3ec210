"""A stack's frames as pictures: any one of them, or all in order."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import BinaryIO

import numpy as np

from vqtool.codec.codebooks import models
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding import views
from vqtool.codec.decoding.decode import decode_container
from vqtool.codec.decoding.layers import Layers
from vqtool.codec.memory import enough_memory
from vqtool.codec.parts import metadata
from vqtool.codec.parts.reference import Reference
from vqtool.codec.settings import DecodeSettings
from vqtool.codec.stacks.rounds import GROUP_FRAMES, round_length, run_round
from vqtool.entropy import exact
from vqtool.errors import FormatError, VqError
from vqtool.formats import limits, stack
from vqtool.formats.header import MAX_SCALE, Header
from vqtool.formats.stack import Frame
from vqtool.formats.vqb import Codebook
from vqtool.formats.vqz import Container
from vqtool.images.picture import Metadata, Picture, listed
from vqtool.images.readers.request import Request
from vqtool.images.sample_types import widest_peak
from vqtool.images.stack import DESCRIPTION_DROPPED, Outline
from vqtool.schemes.base import Region, Samples
from vqtool.storage.files import named


def needs_whole(frames: Iterable[Frame]) -> bool:
    """A scheme reads all of its reference, where the exact coder reads only the region's tiles."""
    return any(frame.follows and frame.header.scheme_layers for frame in frames)


def seen_by(frame: Frame, before: Reference | None) -> Samples | None:
    """The frame's reference, if it follows."""
    seen = before.seen_by(frame.header) if before and frame.follows else None
    if frame.follows and seen is None:
        raise FormatError("the file is damaged: the frame before is of another shape")
    return seen


class FrameDecoder:
    """Decodes the frames of a file that can seek, in any order. The next frame in order costs only itself."""

    def __init__(self, file: BinaryIO, settings: DecodeSettings, places: Places) -> None:
        self.reader = stack.Reader(file)
        self.settings, self.places = settings, places
        self._codebooks: dict[str | None, Codebook | None] = {}
        self._last_metadata: tuple[object, tuple[Metadata, list[VqError]]] | None = None
        self._recent: dict[int, Reference] = {}
        """By number: the last frame of each group that is being read, as by the threads of an encoder."""

    def chosen(self) -> Picture:
        """The frame that the settings name, as a picture by itself."""
        number = Request(self.settings.frame, self.settings.max_pixels).choose_frame(self.reader.frames)
        picture = self.picture(number).with_metadata(stack_tags=None)
        fault = self.reader.fault
        return picture.with_warning(f"{fault}; decoded frame {number}") if fault else picture

    def picture(self, number: int) -> Picture:
        first, frames, threads = number, [self.reader.frame(number)], self.settings.threads
        while frames[0].follows and not self._is_at_hand(first - 1, needs_whole(frames)):
            first -= 1
            frames.insert(0, self.reader.frame(first))
        own, seen = self._recent.pop(first - 1, None), None
        for place, frame in enumerate(frames, first):
            with named(f"frame {place}"):
                seen, is_needed = seen_by(frame, own), frame.follows or place < number
                own = self.reference(frame, seen, needs_whole(frames), threads) if is_needed else None
        if own:
            self._recent[number] = own
            while len(self._recent) > round_length(GROUP_FRAMES * own.colour[..., 0].size):
                del self._recent[next(iter(self._recent))]
        with named(f"frame {number}"):
            return self.decode(frames[-1], seen, own, threads)

    def _is_at_hand(self, number: int, whole: bool) -> bool:
        known = self._recent.get(number)
        return known is not None and (not whole or known.colour.shape[:2] == known.header.shape_at(0))

    def reference(self, frame: Frame, seen: Samples | None, whole: bool, threads: int) -> Reference:
        """The frame with all its layers and at full size: `whole`, or the tiles that the region needs."""
        header = frame.header
        limits.check_pixels(header.width, header.height, self.settings.max_pixels)
        with enough_memory(header.width, header.height):
            layers = Layers(
                frame.container, len(frame.layers), self._codebook(frame), threads, reference=seen
            )
            if whole:
                return Reference(header, layers.colour())
            scale = min(self.settings.reduce, MAX_SCALE)
            region = self.region(header).at_scale(scale).enlarged(scale, header.shape_at(0))
            tiles = Region(*exact.tiles(header.shape_at(0), region))
            return Reference(header, layers.colour(tiles), (tiles.x, tiles.y))

    def region(self, header: Header) -> Region:
        """What the settings ask of a frame, in full-size pixels."""
        return Region(*self.settings.region_in(header.width, header.height))

    def decode(self, frame: Frame, seen: Samples | None, own: Reference | None, threads: int) -> Picture:
        """`own` is what `reference` gave for this frame, if it was asked."""
        settings = replace(self.settings, threads=threads)
        return decode_container(
            frame.container, settings, lambda: self._codebook(frame), own, self._metadata, seen
        )

    def _metadata(self, container: Container) -> tuple[Metadata, list[VqError]]:
        """Every frame may have the same megabytes of tags."""
        key, last = (container.chunks, container.header.channels), self._last_metadata
        if last is None or last[0] != key:
            last = self._last_metadata = key, metadata.from_chunks(container)
        return last[1]

    def _codebook(self, frame: Frame) -> Codebook | None:
        header = frame.header
        if not frame.container.reads_codebook:
            return None
        if (known := self._codebooks.get(header.codebook)) is None:
            known = self._codebooks[header.codebook] = models.find_codebook(frame.container, self.places)
        return known and models.checked_codebook(header, known)


class StackDecoder:
    """All the frames. Every record is checked first, so that a fault is known before any frame is given.

    Under `partial`, frames past a cut are left out, and those that damage has hit are blank, so that the
    others keep their numbers.
    """

    def __init__(self, file: BinaryIO, settings: DecodeSettings, places: Places) -> None:
        self.settings = settings
        self.frames = FrameDecoder(file, settings, places)
        self._reader = reader = self.frames.reader
        self._blank: dict[int, Frame | None] = {}
        """For each frame that is lost, the last sound one before it."""
        self._starts: list[int] = []
        self._first: Frame | None = None
        self._largest_pixels = 1
        self._is_lossy = False
        self.pixels = 0
        """Of all the frames, at full size."""
        self.outline, fault = self._survey()
        self.warnings: dict[str, None] = {}
        """Those of the frames join these as the frames are taken."""
        if fault := fault or reader.fault:
            sound = reader.found - len(self._blank)
            if not sound:
                raise type(fault)(f"{fault}, so not even --partial can decode it")
            if not settings.partial:
                raise type(fault)(
                    f"{fault}: decode --partial gives {sound:,} of its {reader.frames:,} frames"
                )
            blank = f", and left {listed('frames', self._blank)} blank" if self._blank else ""
            self.warnings[f"{fault}; decoded {sound:,} of its {reader.frames:,} frames{blank}"] = None

    @property
    def first_shape(self) -> tuple[int, int, int]:
        return self._shape(self._like(0).header)

    def pictures(self) -> Iterator[Picture]:
        groups = [range(*ends) for ends in pairwise([*self._starts, self._reader.found])]
        length = round_length(self._largest_pixels * max(map(len, groups)))
        # A writer must know before the first frame whether any is lossy.
        ratio = self.outline.sample_bytes / self._reader.size_bytes if self._is_lossy or self._blank else None
        for start in range(0, len(groups), length):
            for picture in self._round(groups[start : start + length]):
                is_changed = (
                    self.settings.reduce
                    or self.settings.region
                    or self._reader.found < self._reader.frames
                    or views.is_shrunk(self.frames.region(self._like(0).header), self.settings)
                )
                if is_changed and picture.metadata.stack_tags:
                    self.warnings[DESCRIPTION_DROPPED] = None
                    picture = picture.with_metadata(stack_tags=None)
                self.warnings.update(dict.fromkeys(picture.warnings))
                yield replace(picture, lossy_ratio=ratio)

    def _round(self, groups: list[range]) -> Iterator[Picture]:
        numbers = range(groups[0].start, groups[-1].stop)
        frames = {number: self._reader.frame(number) for number in numbers if number not in self._blank}

        def decode_group(group: range, threads: int) -> Iterator[Picture]:
            own, whole = None, needs_whole(frames[number] for number in group if number in frames)
            for number in group:
                if number in self._blank:
                    yield self._blank_picture(number)
                    continue
                with named(f"frame {number}"):
                    seen = seen_by(frame := frames.pop(number), own)
                    own = self.frames.reference(frame, seen, whole, threads) if len(group) > 1 else None
                    picture = self.frames.decode(frame, seen, own, threads)
                yield picture

        return run_round(decode_group, groups, self.settings.threads)

    def _survey(self) -> tuple[Outline, FormatError | None]:
        fault, last, kinds, sample_bytes = None, None, set[object](), 0
        for number in range(self._reader.found):
            try:
                frame = self._reader.frame(number)
            except FormatError as error:
                fault, frame = fault or error, None
            if frame is None or (frame.follows and number - 1 in self._blank):
                self._blank[number], frame = last, None
            else:
                self._is_lossy |= bool(
                    metadata.lossy_ratio(frame.container, len(frame.layers[: self.settings.layers]))
                )
                last = frame._replace(layers=())
                self._first = self._first or last
            if not (frame and frame.follows):
                self._starts.append(number)
            if last:
                # The first sound frame also stands for any that are lost before it.
                count, header = 1 if kinds else number + 1, last.header
                with named(f"frame {number}"):
                    limits.check_pixels(header.width, header.height, self.settings.max_pixels)
                    height, width, channels = shape = self._shape(header)
                kinds.add((shape, last.container.sample_type))
                sample_bytes += count * height * width * channels * header.sample_bits // 8
                self.pixels += count * header.width * header.height
                self._largest_pixels = max(self._largest_pixels, header.width * header.height)
        return Outline(self._reader.found, sample_bytes, len(kinds) == 1), fault

    def _shape(self, header: Header) -> tuple[int, int, int]:
        width, height = views.size_of(self.frames.region(header), self.settings)
        return height, width, header.channels

    def _like(self, number: int) -> Frame:
        """The sound frame that stands for a lost one, or for the first."""
        like = self._blank.get(number) or self._first
        assert like is not None
        return like

    def _blank_picture(self, number: int) -> Picture:
        like = self._like(number)
        samples = np.zeros(self._shape(like.header), like.container.sample_type)
        blank = Picture(samples, like.header.peak if like.header.peak < widest_peak(samples.dtype) else None)
        return (
            views.with_greys(blank)
            if views.is_shrunk(self.frames.region(like.header), self.settings)
            else blank
        )
