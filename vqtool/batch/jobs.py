"""The work on one file, for each command that workers or a cluster can share. Each job is picklable."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from vqtool.batch.inputs import STANDARD, read_input
from vqtool.batch.outcomes import Product
from vqtool.batch.plan import Task
from vqtool.codec.settings import DecodeSettings, EncodeSettings, ReadSettings
from vqtool.errors import ImageError
from vqtool.formats import files, lookup, vqb, vqz
from vqtool.formats.lookup import Places
from vqtool.formats.vqb import Codebook

if TYPE_CHECKING:
    from vqtool.codec.fidelity import Fidelity

SUSPECT_PSNR = 15
"""Unrelated photographs are about 10 dB apart, and the roughest encoding of one is nearer 20."""


@dataclass(frozen=True)
class CodebookSearch:
    """Where a job looks for a file's codebook, beside the places that the file's own path gives."""

    given: Codebook | Path | None = None
    folders: tuple[Path, ...] = ()
    """The user's `VQTOOL_CODEBOOKS`, for workers that have an environment of their own."""

    @classmethod
    def of(cls, named: str | None, *, on_cluster: bool = False) -> CodebookSearch:
        """From the value of `-c`, which is a file or a folder."""
        folders = tuple(map(Path.absolute, lookup.environment_folders())) if on_cluster else ()
        if named is None:
            return cls(None, folders)
        return cls(Path(named).absolute() if os.path.isdir(named) else vqb.load(Path(named)), folders)

    def places(self, task: Task, data: bytes) -> Places:
        near = None if task.input == STANDARD else Path(task.input)
        if self.folders and (id := vqz.parse(data).header.codebook):
            for folder in self.folders:
                if any(vqb.stated_id(path) == id for path in lookup.codebook_files(folder)):
                    return Places(folder, near)
        return Places(self.given, near)


@dataclass(frozen=True)
class EncodeJob:
    settings: EncodeSettings
    reading: ReadSettings
    measure: bool
    """Whether anybody will see the PSNR, which may cost a decode."""

    def __call__(self, task: Task, threads: int) -> Product:
        from vqtool.codec.encoding import encode_picture
        from vqtool.codec.sources import load_picture

        source = task.read() if task.is_stream else Path(task.input)
        picture = load_picture(source, self.reading, Places(self.settings.codebook))
        encoded = encode_picture(picture, replace(self.settings, threads=threads), measure=self.measure)
        height, width, _ = picture.samples.shape
        facts = {"bytes": len(encoded.data), "bpp": 8 * len(encoded.data) / (width * height)}
        return Product(
            encoded.data, {**facts, "psnr": encoded.psnr} if self.measure else facts, encoded.warnings
        )


@dataclass(frozen=True)
class DecodeJob:
    settings: DecodeSettings
    search: CodebookSearch
    format: str

    def __call__(self, task: Task, threads: int) -> Product:
        from vqtool.codec.decoding import decode_picture
        from vqtool.images.write import write_picture

        data = task.read()
        picture = decode_picture(
            data, replace(self.settings, threads=threads), self.search.places(task, data)
        )
        image = write_picture(picture, self.format)
        height, width, channels = picture.samples.shape
        facts = {"bytes": len(image), "width": width, "height": height, "channels": channels}
        return Product(image, facts, picture.warnings)


@dataclass(frozen=True)
class VerifyJob:
    search: CodebookSearch
    reading: ReadSettings
    bits: int | None = None
    """The depth that PSNR is measured at, in place of the file's own."""
    max_error: int | None = None
    psnr: float | None = None

    def __call__(self, task: Task, threads: int) -> Product:
        from vqtool.codec.verifying import verify_file

        data = task.read()
        original = None
        if task.original is not None:
            from vqtool.codec.sources import load_picture

            with files.named(f"its original {task.original}"):
                source = read_input(STANDARD) if task.original == STANDARD else Path(task.original)
                original = load_picture(source, self.reading)
        settings = DecodeSettings(max_pixels=self.reading.max_pixels, threads=threads)
        fidelity = verify_file(data, original, settings, self.search.places(task, data))
        if original is None or fidelity is None:
            return Product()
        if self.bits and fidelity.psnr is not None:
            change = 20 * math.log10((2**self.bits - 1) / vqz.parse(data).header.peak)
            fidelity = replace(fidelity, psnr=fidelity.psnr + change)
        self._check(fidelity)
        warnings = original.warnings
        if fidelity.psnr is not None and fidelity.psnr < SUSPECT_PSNR:
            warnings += (f"at {fidelity.psnr:.1f} dB it may be another picture than its original",)
        return Product(None, {"psnr": fidelity.psnr, "max_error": fidelity.max_error}, warnings)

    def _check(self, fidelity: Fidelity) -> None:
        if self.max_error is not None and fidelity.max_error > self.max_error:
            raise ImageError(
                f"a sample is {fidelity.max_error} away from the original, past --max-error {self.max_error}"
            )
        if self.psnr is not None and fidelity.psnr is not None and fidelity.psnr < self.psnr:
            raise ImageError(f"it is {fidelity.psnr:.2f} dB from the original, below --psnr {self.psnr:g}")
