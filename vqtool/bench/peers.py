"""The other codecs, through Pillow, each at its best for PSNR."""

import io
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import AvifImagePlugin, ImageFile, Jpeg2KImagePlugin, JpegImagePlugin, WebPImagePlugin, features

from vqtool.bench.coder import Coder, Subject
from vqtool.images.picture import Samples
from vqtool.images.writers.pillow import as_image


class Peer(Coder):
    curve: tuple[float, ...]
    feature: str
    """Its name in `PIL.features`."""
    reader: type[ImageFile.ImageFile]
    longest_side: int = 2**31 - 1
    takes_deep_grey: bool = False

    @abstractmethod
    def options(self, subject: Subject, setting: float) -> dict[str, Any]:
        """For `Image.save`."""

    def refusal(self, subject: Subject) -> str | None:
        grey = subject.picture.colours == 1
        if not features.check(self.feature):
            return "this Pillow was built without it"
        if subject.samples.itemsize > 1 and not (grey and self.takes_deep_grey):
            return f"Pillow cannot give it 16-bit {'grey' if grey else 'colour'}"
        if max(subject.samples.shape[:2]) > self.longest_side:
            return f"it holds no side of more than {self.longest_side:,} pixels"
        return None

    def settings(self, subject: Subject) -> Sequence[float]:
        return self.curve

    def encode(self, subject: Subject, setting: float) -> bytes:
        file = io.BytesIO()
        as_image(subject.samples).save(file, self.reader.format, **self.options(subject, setting))
        return file.getvalue()

    def decode(self, subject: Subject, data: bytes) -> Samples:
        image = self._open(data)
        gained_colour = image.mode == "RGB" and subject.picture.colours == 1
        return np.atleast_3d(np.asarray(image.convert("L") if gained_colour else image))

    def _open(self, data: bytes) -> ImageFile.ImageFile:
        return self.reader(io.BytesIO(data))


class Jpeg(Peer):
    name, label, feature, reader = "jpeg", "JPEG", "jpg", JpegImagePlugin.JpegImageFile
    lower_settings, curve, higher_settings = (5, 3, 1), (8, 15, 30, 50, 70, 85), (93, 98)
    longest_side = 65500

    def options(self, subject: Subject, setting: float) -> dict[str, Any]:
        return {"quality": round(setting), "optimize": True}


class WebP(Peer):
    name, label, feature, reader = "webp", "WebP", "webp", WebPImagePlugin.WebPImageFile
    lower_settings, curve, higher_settings = (0,), (1, 10, 30, 55, 75, 87), (94, 100)
    longest_side = 16383

    def options(self, subject: Subject, setting: float) -> dict[str, Any]:
        return {"quality": round(setting), "method": 4}


class Jpeg2000(Peer):
    """Its setting is the rate in bits per pixel."""

    name, label, feature, reader = "jpeg2000", "JPEG 2000", "jpg_2000", Jpeg2KImagePlugin.Jpeg2KImageFile
    curve = (0.125, 0.25, 0.5, 1, 2)
    takes_deep_grey = True

    def options(self, subject: Subject, setting: float) -> dict[str, Any]:
        return {
            "irreversible": True,
            "no_jp2": True,
            "quality_mode": "rates",
            "quality_layers": [subject.bpp(subject.samples.nbytes) / setting],
            "mct": int(subject.picture.colours == 3),
        }


class Avif(Peer):
    name, label, feature, reader = "avif", "AVIF", "avif", AvifImagePlugin.AvifImageFile
    lower_settings, curve, higher_settings = (6, 0), (15, 27, 40, 52, 64, 76), (86, 94)
    longest_side = 32768

    def options(self, subject: Subject, setting: float) -> dict[str, Any]:
        return {
            "quality": round(setting),
            "speed": 6,
            "subsampling": "4:4:4" if subject.picture.colours == 3 else "4:0:0",
            "advanced": {"tune": "psnr"},
            "max_threads": 1,
        }

    def _open(self, data: bytes) -> ImageFile.ImageFile:
        # Pillow takes the decoder's threads from a global alone, as it opens the file.
        usual, AvifImagePlugin.DEFAULT_MAX_THREADS = AvifImagePlugin.DEFAULT_MAX_THREADS, 1
        try:
            return super()._open(data)
        finally:
            AvifImagePlugin.DEFAULT_MAX_THREADS = usual


PEERS = {peer.name: peer for peer in (Jpeg(), WebP(), Jpeg2000(), Avif())}
