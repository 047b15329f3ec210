"""An ordinary image to a `.vqz`."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from vqtool.batch.outcomes import Pieces, Product, in_pieces
from vqtool.batch.saving import CHANGED
from vqtool.batch.tasks import Existing, Task
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.details import coded_with
from vqtool.codec.encoding.encode import encode_picture
from vqtool.codec.settings import DecodeSettings, EncodeSettings, ReadSettings
from vqtool.codec.stacks.sources import opened_source
from vqtool.errors import VqError
from vqtool.formats import vqz
from vqtool.images import signatures
from vqtool.images.picture import Picture
from vqtool.images.stack import Stack

MOST_WHOLE_PIXELS = 1 << 27
"""A larger stack is not passed back from a worker in memory: it is coded as its output is written."""


@dataclass(frozen=True)
class EncodeJob:
    settings: EncodeSettings
    reading: ReadSettings
    measure: bool
    """Whether anybody will see the PSNR, which may cost a decode."""

    def __call__(self, task: Task, threads: int) -> Product:
        with self._opened(task) as source:
            if isinstance(source, Picture):
                return self._picture(source, task, threads)
            streams = task.is_alone or source.pixels > MOST_WHOLE_PIXELS
        return in_pieces(partial(self._stack, task, threads), streams=streams)

    def _opened(self, task: Task) -> AbstractContextManager[Picture | Stack]:
        source = task.read() if task.is_stream else Path(task.input)
        return opened_source(source, self.reading, Places(self.settings.codebook))

    def _guard(
        self, task: Task, first: Callable[[], Picture], data: bytes, frames: int, threads: int
    ) -> None:
        if task.existing is Existing.REFRESH and task.output and task.top:
            from vqtool.batch.jobs.renderings import refuse_rendering

            decoding = DecodeSettings(max_pixels=self.reading.max_pixels, threads=threads)
            refuse_rendering(
                first(), task.input, data, task.output, Places(self.settings.codebook), decoding, frames
            )

    def _stack(self, task: Task, threads: int) -> Pieces:
        from vqtool.batch.jobs import stacks

        with self._opened(task) as source:
            if isinstance(source, Picture):
                raise VqError(CHANGED)
            settings = replace(self.settings, threads=threads)
            product = yield from stacks.encoded(source, settings, task.input_bytes, self.measure)
            self._guard(task, partial(source.read, 0), product.specimens[0], source.frames, threads)
        return product

    def _picture(self, picture: Picture, task: Task, threads: int) -> Product:
        encoded = encode_picture(picture, replace(self.settings, threads=threads), measure=self.measure)
        self._guard(task, lambda: picture, encoded.data, 1, threads)
        height, width, _ = picture.samples.shape
        facts = {
            "input_bytes": task.input_bytes,
            "bytes": len(encoded.data),
            "bpp": 8 * len(encoded.data) / (width * height),
            "coded_with": coded_with(vqz.parse(encoded.data)),
        }
        if encoded.ssimulacra2 is not None:
            facts["ssimulacra2"] = encoded.ssimulacra2
        warnings = encoded.warnings
        if self.settings.max_error == 0 and len(encoded.data) > task.input_bytes and _is_jpeg(task):
            warnings += (
                "a JPEG's samples take more room than its file: --reversible shrinks the file itself",
            )
        return Product(encoded.data, {**facts, "psnr": encoded.psnr} if self.measure else facts, warnings)


def _is_jpeg(task: Task) -> bool:
    with task.opened() as file:
        return signatures.format_of(file.read(signatures.HEAD_BYTES)) == "jpeg"
