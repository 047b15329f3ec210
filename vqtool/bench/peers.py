"""The other codecs, each with a curve for either metric. docs/bench.md says how they are set, and why."""

import io
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import imagecodecs
import numpy as np
from PIL import AvifImagePlugin, ImageFile, Jpeg2KImagePlugin, JpegImagePlugin, WebPImagePlugin, features

from vqtool.bench.coder import Coder, Subject
from vqtool.bench.metric import PSNR, SSIMULACRA2, Metric
from vqtool.images.picture import Samples
from vqtool.images.writers.pillow import as_image


class Ladder(NamedTuple):
    """A curve's settings, and those beyond it, as `Coder` has them."""

    lower: tuple[float, ...]
    curve: tuple[float, ...]
    higher: tuple[float, ...]


class Peer(Coder):
    ladders: ClassVar[Mapping[Metric, Ladder]]

    def __init__(self, metric: Metric = PSNR) -> None:
        self.metric = metric
        self.lower_settings, self.curve, self.higher_settings = self.ladders[metric]

    @property
    @abstractmethod
    def version(self) -> str:
        """Of the library that makes its files."""

    @abstractmethod
    def options(self, subject: Subject, setting: float) -> dict[str, Any]:
        """For its library's encoder."""

    def settings(self, subject: Subject) -> Sequence[float]:
        return self.curve


class PillowPeer(Peer):
    feature: str
    """Its name in `PIL.features`."""
    reader: type[ImageFile.ImageFile]
    longest_side: int = 2**31 - 1
    takes_deep_grey: bool = False

    @property
    def version(self) -> str:
        return f"Pillow {features.version('pil')}, {self.feature} {features.version(self.feature)}"

    def refusal(self, subject: Subject) -> str | None:
        grey = subject.picture.colours == 1
        if not features.check(self.feature):
            return "this Pillow was built without it"
        if subject.samples.itemsize > 1 and not (grey and self.takes_deep_grey):
            return f"Pillow cannot give it 16-bit {'grey' if grey else 'colour'}"
        if max(subject.samples.shape[:2]) > self.longest_side:
            return f"it holds no side of more than {self.longest_side:,} pixels"
        return None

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


class Jpeg(PillowPeer):
    name, label, feature, reader = "jpeg", "JPEG", "jpg", JpegImagePlugin.JpegImageFile
    ladders: ClassVar = {
        PSNR: Ladder((5, 3, 1), (8, 15, 30, 50, 70, 85), (93, 98)),
        SSIMULACRA2: Ladder((15, 8, 3), (30, 50, 70, 85, 93, 98), (100,)),
    }
    longest_side = 65500

    def options(self, subject: Subject, setting: float) -> dict[str, Any]:
        return {"quality": round(setting), "optimize": True}


class WebP(PillowPeer):
    name, label, feature, reader = "webp", "WebP", "webp", WebPImagePlugin.WebPImageFile
    ladders: ClassVar = {
        PSNR: Ladder((0,), (1, 10, 30, 55, 75, 87), (94, 100)),
        SSIMULACRA2: Ladder((10, 0), (30, 55, 75, 87, 94, 100), ()),
    }
    longest_side = 16383

    def __init__(self, metric: Metric = PSNR, method: int = 6) -> None:
        super().__init__(metric)
        self.method = method

    @property
    def timed(self) -> Coder:
        """The default method. The slowest makes the smallest files, but would flatter the others' times."""
        return WebP(self.metric, method=4)

    def options(self, subject: Subject, setting: float) -> dict[str, Any]:
        return {"quality": round(setting), "method": self.method}


class Jpeg2000(PillowPeer):
    """Its setting is the rate in bits per pixel."""

    name, label, feature, reader = "jpeg2000", "JPEG 2000", "jpg_2000", Jpeg2KImagePlugin.Jpeg2KImageFile
    ladders: ClassVar = {
        PSNR: Ladder((), (0.125, 0.25, 0.5, 1, 2), ()),
        SSIMULACRA2: Ladder((), (0.25, 0.5, 1, 2, 4), ()),
    }
    takes_deep_grey = True

    def options(self, subject: Subject, setting: float) -> dict[str, Any]:
        return {
            "irreversible": True,
            "no_jp2": True,
            "quality_mode": "rates",
            "quality_layers": [subject.bpp(subject.samples.nbytes) / setting],
            "mct": int(subject.picture.colours == 3),
        }


class Avif(PillowPeer):
    name, label, feature, reader = "avif", "AVIF", "avif", AvifImagePlugin.AvifImageFile
    ladders: ClassVar = {
        PSNR: Ladder((6, 0), (15, 27, 40, 52, 64, 76), (86, 94)),
        SSIMULACRA2: Ladder((15, 0), (30, 45, 60, 72, 84, 92), (96, 99)),
    }
    longest_side = 32768

    def options(self, subject: Subject, setting: float) -> dict[str, Any]:
        return {
            "quality": round(setting),
            "speed": 6,
            "subsampling": "4:4:4" if subject.picture.colours == 3 else "4:0:0",
            "autotiling": False,
            "advanced": {"tune": "psnr" if self.metric == PSNR else "iq"},
            "max_threads": 1,
        }

    def _open(self, data: bytes) -> ImageFile.ImageFile:
        # Pillow takes the decoder's threads from a global alone, as it opens the file.
        usual, AvifImagePlugin.DEFAULT_MAX_THREADS = AvifImagePlugin.DEFAULT_MAX_THREADS, 1
        try:
            return super()._open(data)
        finally:
            AvifImagePlugin.DEFAULT_MAX_THREADS = usual


class JpegXl(Peer):
    """Its setting is the distance, which falls as files grow."""

    name, label = "jpegxl", "JPEG XL"
    ladders: ClassVar = {
        PSNR: Ladder((25,), (15, 9, 6, 4, 2.6, 1.5), (0.7, 0.3)),
        SSIMULACRA2: Ladder((10, 20), (6, 4, 2.6, 1.7, 1.1, 0.7), (0.4, 0.2)),
    }

    @property
    def version(self) -> str:
        return str(imagecodecs.jpegxl_version())

    def options(self, subject: Subject, setting: float) -> dict[str, Any]:
        return {"distance": setting, "effort": 7, "numthreads": 1}

    def refusal(self, subject: Subject) -> str | None:
        if not imagecodecs.JPEGXL.available:
            return "this imagecodecs was built without it"
        if subject.samples.itemsize > 1:
            return "imagecodecs gives it 16-bit samples only as linear light"
        return None

    def encode(self, subject: Subject, setting: float) -> bytes:
        return bytes(imagecodecs.jpegxl_encode(subject.samples, **self.options(subject, setting)))

    def decode(self, subject: Subject, data: bytes) -> Samples:
        return np.atleast_3d(imagecodecs.jpegxl_decode(data, numthreads=1))


def all_peers(metric: Metric) -> dict[str, Peer]:
    return {kind.name: kind(metric) for kind in (Jpeg, WebP, Jpeg2000, Avif, JpegXl)}


def usual_peers(metric: Metric) -> dict[str, Peer]:
    """JPEG XL's encoder aims only at the eye, so its PSNR says little."""
    return {name: peer for name, peer in all_peers(metric).items() if metric != PSNR or name != JpegXl.name}


PEERS = usual_peers(PSNR)
