"""Checks a `.vqz`, alone or against its original."""

import math
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from vqtool.batch.headers import first_picture
from vqtool.batch.jobs.search import CodebookSearch
from vqtool.batch.outcomes import Product
from vqtool.batch.streams import STANDARD, opened_input, read_input
from vqtool.batch.tasks import Task
from vqtool.codec.decoding.verifying import check_distinct
from vqtool.codec.fidelity import Fidelity
from vqtool.codec.parts.depth import peak_warnings
from vqtool.codec.settings import DecodeSettings, ReadSettings
from vqtool.codec.stacks.verifying import opened_original, verify_opened
from vqtool.errors import ImageError
from vqtool.formats import kept, stack, vqz
from vqtool.images.picture import Picture
from vqtool.storage import files
from vqtool.storage.attributes import unkept_attributes
from vqtool.storage.descriptors import descriptor_of
from vqtool.storage.files import status_of

SUSPECT_PSNR = 15
"""Unrelated photographs are about 10 dB apart, and the roughest encoding of one is nearer 20."""


@dataclass(frozen=True)
class VerifyJob:
    search: CodebookSearch
    reading: ReadSettings
    bits: int | None = None
    max_error: int | None = None
    psnr: float | None = None

    def __call__(self, task: Task, threads: int) -> Product:
        if task.original is not None:
            check_distinct(_file_of(task.input), _file_of(task.original))
        with task.opened() as file, ExitStack() as closing:
            if kept.is_kept_file(file):
                return _verify_kept(file, task.original, threads)
            places, is_stack = self.search.places(task, file), stack.is_stack_file(file)
            settings = DecodeSettings(max_pixels=self.reading.max_pixels, threads=threads)
            original = None
            if task.original is not None:
                with files.named(f"its original {task.original}"):
                    source = read_input(task.original) if _is_stream(task.original) else Path(task.original)
                    original = closing.enter_context(opened_original(source, self.reading, is_stack))
            fidelity = verify_opened(file, original, settings, places, self.bits, self.reading.frame)
            if original is None or fidelity is None:
                return Product()
            self._check(fidelity)
            warnings, lowest = fidelity.differences, fidelity.lowest_psnr
            if lowest is not None:
                first = original if isinstance(original, Picture) else original.read(0)
                if lowest < SUSPECT_PSNR:
                    warnings += (_suspicion(lowest, first),)
                if self.psnr is not None and self.bits is None:
                    file.seek(0)
                    warnings += peak_warnings(first.samples, vqz.parse(first_picture(file)).header.peak)
        return Product(None, {"psnr": fidelity.psnr, "max_error": fidelity.max_error}, warnings)

    def _check(self, fidelity: Fidelity) -> None:
        if self.max_error is not None and fidelity.max_error > self.max_error:
            raise ImageError(
                f"a sample is {fidelity.max_error} away from the original, past --max-error {self.max_error}"
            )
        if self.psnr is not None and (lowest := fidelity.lowest_psnr) is not None and lowest < self.psnr:
            subject = "it is" if math.isclose(lowest, fidelity.psnr or 0) else "it has a frame that is"
            raise ImageError(f"{subject} {lowest:.2f} dB from the original, below --psnr {self.psnr:g}")


def _verify_kept(file: BinaryIO, original: str | None, threads: int) -> Product:
    from vqtool.codec.reversible import restoring

    if original is None:
        restoring.verify(file, None, threads)
        return Product()
    with ExitStack() as closing:
        with files.named(f"its original {original}"):
            source = closing.enter_context(opened_input(original, _is_stream(original)))
        restoring.verify(file, source, threads)
    told = []
    if not _is_stream(original) and (status := status_of(original)):
        told = unkept_attributes(original)
        if kept.Reader(file).original.attributes not in (None, kept.Attributes.of(status)):
            told.append("its original has another date or mode now")
    return Product(None, {"psnr": None, "max_error": 0, "same_bytes": True}, tuple(told))


def _is_stream(path: str) -> bool:
    return path == STANDARD or descriptor_of(path) is not None


def _file_of(path: str) -> object:
    return sys.stdin if path == STANDARD else Path(path)


def _suspicion(psnr: float, original: Picture) -> str:
    if original.has_alpha and not original.has_extra_band and not original.samples[..., -1].all():
        return f"{psnr:.1f} dB counts the hidden colour under alpha 0, which only --max-error and --psnr keep"
    return f"at {psnr:.1f} dB it may be another picture than its original"
