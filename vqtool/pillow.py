"""After `import vqtool.pillow`, Pillow opens and saves `.vqz`.

    image = Image.open("a.vqz")     # reads the header and metadata, and decodes nothing yet
    image.thumbnail((200, 200))     # decodes only the layers that this size needs
    image.save("b.vqz", quality=70)
    image.seek(3)                   # a frame of a stack

`save` takes the options of `vqtool.encode`, `lossless`, and `icc_profile`, `exif`, `xmp` and `dpi`, which
default to those in `image.info`. With `save_all` it writes a stack, of the image's frames and those of
`append_images`. Failures are `OSError`, as Pillow's own are, and `VqError` too.
"""

import io
import math
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, BinaryIO, cast

import numpy as np
from PIL import Image, ImageFile, ImageMode, ImageSequence

from vqtool import api
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding.decode import decode_picture
from vqtool.codec.parts import metadata
from vqtool.codec.settings import DecodeSettings
from vqtool.codec.stacks.decoding import FrameDecoder, StackDecoder
from vqtool.errors import UsageError, VqError, VqWarning
from vqtool.formats import kept, magic, stack, vqz
from vqtool.formats.header import MAX_SCALE
from vqtool.images.colour import to_rgb
from vqtool.images.output_samples import at_full_scale
from vqtool.images.picture import Meaning, Picture, Samples
from vqtool.images.sample_types import to_unsigned
from vqtool.images.writers.pillow import info_of
from vqtool.threads import usable_cores

MODES = {2: "LA", 3: "RGB", 4: "RGBA"}
GREY_MODES = {"uint8": "L", "uint16": "I;16", "int8": "I", "int16": "I", "bool": "1"}
ENCODE_OPTIONS = (
    *("scheme", "codebook", "quality", "bpp", "size", "psnr", "visual", "tune", "max_error"),
    *("effort", "params", "bits"),
    *("threads", "strip", "embed_codebook", "grey"),
)
METADATA_OPTIONS = ("icc_profile", "exif", "xmp", "dpi")


class FileError(OSError, VqError):
    """A file that cannot be decoded, or a picture that cannot be encoded as asked."""


class OptionError(ValueError, UsageError):
    """A wrong option to `save`."""


class VqzImageFile(ImageFile.ImageFile):
    format = "VQZ"
    format_description = "vqtool vector-quantised image"

    codebook: api.Codebook | str | os.PathLike[str] | None = None
    """Set this before loading if a trained codebook lies where decoding would not look for it."""
    _whole: Picture | None = None

    def _open(self) -> None:
        assert self.fp is not None
        self._data = self.fp.read()
        if not _accept(self._data):
            raise SyntaxError("not a .vqz file")
        with _as_pillow_errors():
            if kept.is_kept(self._data):
                self._open_kept()
            else:
                self._open_layers(vqz.parse(self._data))
        self._await_load()

    def _await_load(self) -> None:
        self._reduce, self._full_size = 0, self.size
        # Pillow takes an image with tiles for one that is still to be loaded.
        self.tile = [ImageFile._Tile("vqz", (0, 0, *self.size), 0, None)]

    def _open_layers(self, container: vqz.Container) -> None:
        header, (found, _) = container.header, metadata.from_chunks(container)
        self.info.update(info_of(found).items())
        self.info.update(scheme=header.scheme, codebook=header.codebook, bit_depth=header.bit_depth)
        channels = header.channels - (header.has_alpha and Meaning.EXTRA_BAND in found.meaning)
        self._size, self._mode = (header.width, header.height), _mode_of(container.sample_type, channels)

    def _open_kept(self) -> None:
        """Only a JPEG tells of its picture without being restored and read."""
        from vqtool.codec.reversible.pictures import outline

        most_pixels = 2 * Image.MAX_IMAGE_PIXELS if Image.MAX_IMAGE_PIXELS else sys.maxsize
        picture = outline(self._data)
        if picture is None:
            picture = self._whole = decode_picture(
                self._data, DecodeSettings(max_pixels=most_pixels, threads=usable_cores()), Places()
            )
        height, width, channels = picture.samples.shape
        self.info.update(info_of(picture.metadata).items())
        self.info.update(scheme="reversible", codebook=None, bit_depth=picture.peak.bit_length())
        self._size, self._mode = (
            (width, height),
            _mode_of(picture.samples.dtype.name, channels - picture.has_extra_band),
        )

    def draft(
        self, mode: str | None, size: tuple[int, int] | None
    ) -> tuple[str, tuple[int, int, float, float]] | None:
        """Halve the picture for as long as it stays at least `size`. The mode does not change."""
        if not self.tile or self._whole or self._reduce or size is None:
            return None
        width, height = self.size
        factor = min(width // max(size[0], 1), height // max(size[1], 1))
        self._reduce = min(max(factor.bit_length() - 1, 0), MAX_SCALE)
        self._size = -(-width >> self._reduce), -(-height >> self._reduce)
        return self.mode, (0, 0, width / 2**self._reduce, height / 2**self._reduce)

    def load(self) -> Any:
        if self.tile:
            samples = _in_mode(to_rgb(self._whole or self._decode()), self.mode)
            self.im = Image.frombytes(self.mode, self.size, samples.data).im
            self.tile, self.readonly, self._data, self._whole = [], 0, b"", None
            if self._close_exclusive_fp_after_loading:
                if self.fp and self._exclusive_fp:
                    self.fp.close()
                self.fp = None
        return Image.Image.load(self)

    def load_seek(self, pos: int) -> None:
        """That this exists tells `ImageFile.Parser` to gather the whole file, and look for no decoder."""

    def verify(self) -> None:
        """Check every checksum, without decoding."""
        super().verify()
        if kept.is_kept(self._data):
            with _as_pillow_errors():
                list(kept.Reader(io.BytesIO(self._data)).frames())
        elif self._data and (fault := vqz.parse(self._data).fault):
            raise FileError(str(fault))

    def _decode(self) -> Picture:
        with _as_pillow_errors():
            return decode_picture(self._data, self._settings(), self._places())

    def _settings(self) -> DecodeSettings:
        # `Image.open` has held the size against Pillow's limit, which is the one that its users set.
        return DecodeSettings(
            reduce=self._reduce,
            partial=ImageFile.LOAD_TRUNCATED_IMAGES,
            max_pixels=math.prod(self._full_size),
            threads=usable_cores(),
        )

    def _places(self) -> Places:
        given = self.codebook if isinstance(self.codebook, api.Codebook | None) else Path(self.codebook)
        return Places(given, Path(os.fsdecode(self.filename)) if self.filename else None)


class VqzStackFile(VqzImageFile):
    """Its file stays open, and only the frames that are asked for are read."""

    _close_exclusive_fp_after_loading = False

    def _open(self) -> None:
        assert self.fp is not None
        with _as_pillow_errors():
            self._frames = FrameDecoder(cast(BinaryIO, self.fp), DecodeSettings(), Places())
        reader = self._frames.reader
        self.n_frames = reader.found if ImageFile.LOAD_TRUNCATED_IMAGES else reader.frames
        self.is_animated = self.n_frames > 1
        self._show(0)

    def seek(self, frame: int) -> None:
        if self._seek_check(frame):
            self._show(frame)
            Image._decompression_bomb_check(self.size)

    def tell(self) -> int:
        return self._number

    def verify(self) -> None:
        with _as_pillow_errors():
            StackDecoder(self._frames.reader.file, DecodeSettings(max_pixels=sys.maxsize), Places())
        ImageFile.ImageFile.verify(self)

    def _show(self, number: int) -> None:
        with _as_pillow_errors():
            container = self._frames.reader.frame(number).container
            self._number, self._im, self.info = number, None, {}
            self._open_layers(container)
        self._await_load()

    def _decode(self) -> Picture:
        self._frames.settings, self._frames.places = self._settings(), self._places()
        with _as_pillow_errors():
            return self._frames.picture(self._number)


def _opened(file: Any, filename: str | bytes) -> VqzImageFile:
    return (VqzStackFile if stack.is_stack_file(file) else VqzImageFile)(file, filename)


def _mode_of(sample_type: str, channels: int) -> str:
    return GREY_MODES[sample_type] if channels == 1 else MODES[channels]


def _in_mode(picture: Picture, mode: str) -> Samples:
    if picture.has_extra_band:  # left out, as Pillow's TIFF reader does: as alpha it would hide the picture
        message = "Pillow has no mode with an extra band, so it is left out; vqtool.decode gives it"
        warnings.warn(message, VqWarning, stacklevel=3)
        picture = replace(picture, samples=picture.samples[..., :-1])
    if mode == "1":
        return np.packbits(picture.samples[..., 0], axis=1)
    if mode in ("I", "I;16") or picture.samples.dtype == np.uint8:
        return np.ascontiguousarray(at_full_scale(picture).samples, ImageMode.getmode(mode).typestr)
    if picture.samples.dtype != bool:
        kind = "signed" if picture.is_signed else "16-bit"
        message = f"Pillow has no {kind} {mode}, so it gets 8 bits; vqtool.decode gives all of them"
        warnings.warn(message, VqWarning, stacklevel=3)
    shades = np.linspace(0, 255, picture.peak + 1).round().astype(np.uint8)
    return shades.take(to_unsigned(picture.samples, picture.peak), mode="clip")


def _save(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    _write([image.copy()], image.encoderinfo, file)


def _save_all(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    images = [image, *image.encoderinfo.get("append_images", ())]
    _write(ImageSequence.all_frames(images), image.encoderinfo, file)


def _write(frames: list[Image.Image], given: dict[str, Any], file: IO[bytes]) -> None:
    options = {name: given[name] for name in ENCODE_OPTIONS if name in given}
    if given.get("lossless"):
        options["max_error"] = 0
    for frame in frames:
        frame.info.update({name: given[name] for name in METADATA_OPTIONS if name in given})
        if "xmp" in given:
            frame.info.pop("XML:com.adobe.xmp", None)
    most_pixels, is_stack = max(1, *(frame.width * frame.height for frame in frames)), len(frames) > 1
    with _as_pillow_errors():
        file.write(
            api.encode(frames if is_stack else frames[0], stack=is_stack, max_pixels=most_pixels, **options)
        )


@contextmanager
def _as_pillow_errors() -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise OptionError(str(error)) from error
    except VqError as error:
        raise FileError(str(error)) from error


def _accept(prefix: bytes) -> bool:
    return magic.kind_of(prefix) == "vqz"


Image.register_open(VqzImageFile.format, _opened, _accept)
Image.register_save(VqzImageFile.format, _save)
Image.register_save_all(VqzImageFile.format, _save_all)
Image.register_extension(VqzImageFile.format, ".vqz")
Image.register_mime(VqzImageFile.format, "image/x-vqz")
