"""A stack to a `.vqz`. Each frame is coded as a picture is, and may see the frame before.

A quality, a floor or a bound holds for each frame. A ceiling holds for the file: each group of frames gets
its pixels' share of the bytes that are left, so what one leaves goes to the later ones. Within a group
the frames share by their sizes at one quality, since the first has no reference and may need far more.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from threading import Lock
from typing import NamedTuple

import numpy as np

from vqtool.codec.codebooks import models
from vqtool.codec.encoding.encode import Encoded, as_kept, encode_picture
from vqtool.codec.encoding.targets import ceiling_of
from vqtool.codec.fidelity import PooledError
from vqtool.codec.memory import enough_memory
from vqtool.codec.parts import metadata
from vqtool.codec.parts.reference import Reference
from vqtool.codec.settings import EncodeSettings
from vqtool.codec.stacks.purse import Purse
from vqtool.codec.stacks.rounds import GROUP_FRAMES, round_length, run_round
from vqtool.errors import TargetError
from vqtool.formats import stack, vqz
from vqtool.formats.stack import Frame
from vqtool.formats.vqz import Chunk, ChunkType
from vqtool.images.picture import PART_NAMES, Metadata, Picture
from vqtool.images.stack import Stack
from vqtool.storage.files import named

TRIAL_QUALITY = 50


class _Coded(NamedTuple):
    frame: Frame
    psnr: float | None
    ssimulacra2: float | None
    warnings: tuple[str, ...]


class StackEncoder:
    """Makes the file once. What it tells of the file is whole when the last piece has been taken."""

    def __init__(self, source: Stack, settings: EncodeSettings, *, measure: bool = False) -> None:
        self.source, self.settings, self.measure = source, settings, measure
        self.error = PooledError()
        self.lowest_ssimulacra2: float | None = None
        self.warnings: dict[str, None] = {}
        self.specimens: dict[tuple[str, int, str | None], Frame] = {}
        """The first frame of each scheme, with or without its layers and its codebook."""
        codebook = models.choose(settings).codebook
        self._codebook_id = codebook and codebook.id
        self._embedded = (
            [Chunk(ChunkType.CODEBOOK, codebook.data)] if codebook and settings.embed_codebook else []
        )
        self._ceiling = ceiling_of(settings, source.pixels)
        self._shares_ceiling = self._ceiling is not None and settings.max_error is None
        self._writer = stack.Writer(source.frames)
        self._pixels_left = source.pixels
        self._reading = Lock()
        self._chunks_of = lru_cache(1)(metadata.to_chunks)  # every frame may have the same megabytes of tags

    @property
    def size_bytes(self) -> int:
        return self._writer.size_bytes

    def pieces(self) -> Iterator[bytes]:
        yield self._writer.header
        for groups in self._rounds():
            # The whole round is coded before any of it is counted, so that no share depends on the threads.
            for coded in list(run_round(self._code_group, groups, self.settings.threads)):
                self._count(coded)
                yield self._writer.frame(coded.frame)
        index = self._writer.index()
        if self._ceiling and self._writer.size_bytes > self._ceiling.size_bytes:
            bound = self.settings.max_error
            subject = "stack found" if bound is None else f"file with --max-error {bound}"
            raise self._ceiling.out_of_reach(self._writer.size_bytes, self.source.pixels, subject)
        yield index

    def _rounds(self) -> Iterator[list[range]]:
        count, length = self.source.frames, GROUP_FRAMES if self._may_follow() else 1
        start, most_groups = 0, round_length(length * max(self.source.pixels // count, 1))
        while start < count:
            # Under a ceiling the rounds halve towards the end, so that the last group knows what is left.
            half = -(-(count - start) // (2 * length))
            groups = min(most_groups, half) if self._shares_ceiling else most_groups
            end = min(start + groups * length, count)
            yield [range(first, min(first + length, end)) for first in range(start, end, length)]
            start = end

    def _may_follow(self) -> bool:
        """A quality with a bound asks for layers that can be trimmed, which those of a reference cannot."""
        if self.settings.max_error is not None:
            return self.settings.quality is None
        return models.choose(self.settings).scheme.with_reference(np.zeros((1, 1, 1), np.uint8)) is not None

    def _code_group(self, numbers: range, threads: int) -> Iterator[_Coded]:
        settings = replace(self.settings, size=None, bpp=None, embed_codebook=False, threads=threads)
        reference, purse = None, self._purse(numbers, settings) if self._shares_ceiling else None
        for number in numbers:
            with self._frame(number) as (picture, chunks):
                encoded = self._encode(picture, settings, reference, purse)
                coded = vqz.parse(encoded.data)
                reference = Reference(coded.header, encoded.colour()) if number < numbers[-1] else None
            embedded = self._embedded if coded.header.codebook == self._codebook_id else ()
            every_chunk = (*coded.chunks, *chunks, *embedded)
            by_type = {chunk.type: chunk for chunk in every_chunk}
            frame = Frame(coded.header, coded.layers, [*by_type.values()], encoded.follows)
            yield _Coded(frame, encoded.psnr, encoded.ssimulacra2, encoded.warnings)

    @contextmanager
    def _frame(self, number: int) -> Iterator[tuple[Picture, tuple[Chunk, ...]]]:
        with named(f"frame {number}"):
            with self._reading:
                picture = self.source.read(number)
            height, width, _ = picture.samples.shape
            with enough_memory(width, height):
                yield self._bare(picture)

    def _bare(self, picture: Picture) -> tuple[Picture, tuple[Chunk, ...]]:
        """Without its metadata, which other frames may share, and the chunks that hold that."""
        if self.settings.strip:
            return picture, ()
        picture = as_kept(picture, self.settings)
        bare = picture.with_metadata(**{part: getattr(Metadata, part) for part in PART_NAMES})
        return replace(bare, unkept=()), self._chunks_of(picture.metadata)

    def _encode(
        self, picture: Picture, settings: EncodeSettings, reference: Reference | None, purse: Purse | None
    ) -> Encoded:
        encode = partial(encode_picture, picture, measure=self.measure, reference=reference)
        if purse is None:
            return encode(settings)
        try:
            encoded = encode(replace(settings, size=purse.next_share()))
        except TargetError:  # other frames may make up for it
            encoded = encode(replace(settings, quality=0))
        coded = vqz.parse(encoded.data)
        is_shared = reference and reference.header == coded.header
        purse.spend(len(encoded.data) - (stack.header_record_bytes(coded.header) if is_shared else 0))
        return encoded

    def _purse(self, numbers: range, settings: EncodeSettings) -> Purse:
        assert self._ceiling is not None
        ceiling_bytes, settings = self._ceiling.size_bytes, replace(settings, quality=TRIAL_QUALITY)
        pixels, trial_sizes, framing_bytes, reference = 0, list[int](), 0, None
        shared = dict.fromkeys(self._embedded)
        for number in numbers:
            with self._frame(number) as (picture, chunks):
                pixels += picture.samples[..., 0].size
                shared.update(dict.fromkeys(chunks))
                framing_bytes += stack.most_framing_bytes(len(chunks) + len(self._embedded), ceiling_bytes)
                if len(numbers) > 1:
                    trial = encode_picture(picture, settings, reference=reference)
                    reference = Reference(vqz.parse(trial.data).header, trial.colour())
                    trial_sizes.append(len(trial.data))
        left_bytes = (
            ceiling_bytes
            - self._writer.size_bytes
            - self._writer.unwritten_bytes(shared)
            - stack.most_index_bytes(self.source.frames, ceiling_bytes)
        )
        return Purse(
            left_bytes * pixels // max(self._pixels_left, pixels) - framing_bytes, trial_sizes or [1]
        )

    def _count(self, coded: _Coded) -> None:
        header = coded.frame.header
        self._pixels_left -= header.width * header.height
        self.error.add(coded.psnr, header.width * header.height * header.channels)
        if coded.ssimulacra2 is not None:
            self.lowest_ssimulacra2 = min(coded.ssimulacra2, self.lowest_ssimulacra2 or coded.ssimulacra2)
        self.warnings.update(dict.fromkeys(coded.warnings))
        self.specimens.setdefault((header.scheme, bool(header.scheme_layers), header.codebook), coded.frame)
