"""A `.vqz` to an ordinary image, or to the file that it keeps."""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from vqtool.batch.headers import is_signed, stated_frames, stated_original
from vqtool.batch.inputs import Source
from vqtool.batch.jobs.search import CodebookSearch
from vqtool.batch.kept_names import extension_of, restored_path
from vqtool.batch.outcomes import LARGEST_WHOLE_BYTES, Pieces, Product, in_pieces
from vqtool.batch.outputs import refuse_extension
from vqtool.batch.tasks import Task
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.opened import decode_opened, frames_of, is_whole_stack
from vqtool.codec.settings import DecodeSettings
from vqtool.errors import UsageError
from vqtool.formats import kept
from vqtool.formats.kept import Original
from vqtool.images.kinds import OUTPUT_FORMATS, READABLE_EXTENSIONS, format_of_extension, output_format
from vqtool.images.write import picture_pieces
from vqtool.records import record

PNG, TIFF = ".png", ".tiff"
PNM_FORMATS = ("pbm", "pgm", "ppm", "pnm", "pam")


@record()
class DecodeJob:
    settings: DecodeSettings
    search: CodebookSearch
    extension: str | None
    """That of `--format`."""
    compact: bool = False
    quality: int | None = None
    """Of a lossy format. It never comes without a format that takes one."""

    @property
    def changes_picture(self) -> bool:
        """Whether a flag asks for a picture, where a file that is kept would be restored.

        A new field of `DecodeSettings` counts by itself. Any other such flag joins here.
        """
        is_rewritten = self.extension is not None or self.compact or self.quality is not None
        return is_rewritten or self.settings.changes_picture

    def __call__(self, task: Task, threads: int) -> Product:
        with task.opened() as file:
            original = kept.Reader(file).original if kept.is_kept_file(file) else None
            if original and self._restores(task, original):
                pieces = partial(_restored_pieces, task, threads)
                content = pieces if original.size_bytes > LARGEST_WHOLE_BYTES else b"".join(pieces())
                return Product(content, {"restored": True}, attributes=original.attributes)
            file.seek(0)
            settings, places = replace(self.settings, threads=threads), self.search.places(task, file)
            if is_whole_stack(file, settings):
                streams = task.is_alone or (
                    not original
                    and frames_of(file, settings, places).outline.sample_bytes > LARGEST_WHOLE_BYTES
                )
                return in_pieces(partial(self._stack, task, settings, places), streams=streams)
            picture = decode_opened(file, settings, places)
        format = output_format(
            self.extension or extension_for(task.output, TIFF if picture.is_signed else PNG)
        )
        image = picture_pieces(picture, format.name, compact=self.compact, quality=self.quality)
        height, width, channels = picture.samples.shape
        facts = {"bytes": sum(map(len, image)), "width": width, "height": height, "channels": channels}
        return Product(partial(iter, image) if task.is_alone else b"".join(image), facts, picture.warnings)

    def _stack(self, task: Task, settings: DecodeSettings, places: Places) -> Pieces:
        from vqtool.batch.jobs import stacks

        format = self.extension or extension_for(task.output, TIFF)
        with task.opened() as file:
            frames = frames_of(file, settings, places)
            return (yield from stacks.decoded(frames, format, self.compact, self.quality))

    def rename(self, source: Source, path: str) -> str:
        """A kept file's picture adds an extension to the file's name, so it never has that name."""
        original = stated_original(source.path)
        extension = self.extension or (TIFF if self._needs_tiff(source.path, original) else PNG)
        if not original:
            return os.path.splitext(path)[0] + extension
        return restored_path(path, original) + (extension if self.changes_picture else "")

    def _needs_tiff(self, path: str, original: Original | None) -> bool:
        """Whether the result is several frames or signed, which PNG cannot hold."""
        is_stack = original.frames > 1 if original else stated_frames(path)
        if is_stack and self.settings.frame is None:
            return True
        return bool(original.shape and original.shape.is_signed if original else is_signed(path))

    def _restores(self, task: Task, original: Original) -> bool:
        if not task.is_named:
            return not (self.changes_picture or task.is_stream)  # a pipe was not seen when it got its name
        name = os.path.basename(task.output or "")
        if not self.changes_picture:
            return not _names_other_format(extension_of(name), original)
        if name == original.name:
            raise UsageError(
                f"{name} is its original's name, which only the original gets: name another output"
            )
        return False


def _names_other_format(extension: str, original: Original) -> bool:
    named, own_extension = format_of_extension(extension), extension_of(original.name or "")
    if not (named or extension in READABLE_EXTENSIONS) or extension == own_extension:
        return False
    if named and named.name == original.format:
        return False
    if original.name:
        return not named or named is not format_of_extension(own_extension)
    return not named or original.format != ("pnm" if named.name in PNM_FORMATS else named.name)


def _restored_pieces(task: Task, threads: int) -> Iterator[bytes]:
    from vqtool.codec.reversible.restoring import restore_pieces

    with task.opened() as file:
        yield from restore_pieces(file, threads)


def extension_for(file: str | None, default: str = PNG) -> str:
    """That of the format which the name of an output asks for."""
    extension = Path(file or "").suffix
    if format_of_extension(extension):
        return extension
    refuse_extension(file or "", OUTPUT_FORMATS, ", or give --format")
    return default
