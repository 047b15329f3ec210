"""The Scheme interface. A scheme turns samples into layers of bytes and back, and trains its codebook.

It sees one channel (grey) or three (RGB), with samples from 0 to a peak. Alpha, metadata, targets,
error bounds, checksums and files are the codec's business.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from vqtool.quantizers.progress import Progress, unwatched
from vqtool.records import record
from vqtool.schemes.params import Param, Params

Samples = NDArray[np.uint8] | NDArray[np.uint16]
"""Height × width × channels, C-contiguous; `uint8` up to a peak of 255, and `uint16` above."""

Tables = Mapping[str, NDArray[np.integer[Any]]]
"""A codebook as it is stored: named arrays of integers of 8, 16 or 32 bits."""

Model = TypeVar("Model")
"""A codebook as a scheme uses it: checked, unpacked and never changed, so that threads may share it."""

Tune = Literal["psnr", "eye"]
"""What an encoder spends its bytes on."""


class Region(NamedTuple):
    """A rectangle of pixels, at least one each way."""

    x: int
    y: int
    width: int
    height: int

    def at_scale(self, scale: int) -> "Region":
        """The pixels at 1/2^scale of each side that these touch."""
        x, y = self.x >> scale, self.y >> scale
        return Region(x, y, -(-(self.x + self.width) >> scale) - x, -(-(self.y + self.height) >> scale) - y)

    def enlarged(self, scale: int, shape: tuple[int, int]) -> "Region":
        """The pixels that these stand for, in a picture of `shape` that is 2^scale times as large."""
        x, y = self.x << scale, self.y << scale
        return Region(x, y, min(self.width << scale, shape[1] - x), min(self.height << scale, shape[0] - y))

    @property
    def window(self) -> tuple[slice, slice]:
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)

    def overlap(self, other: "Region") -> "Region | None":
        x, y = max(self.x, other.x), max(self.y, other.y)
        width = min(self.x + self.width, other.x + other.width) - x
        height = min(self.y + self.height, other.y + other.height) - y
        return Region(x, y, width, height) if min(width, height) > 0 else None

    def of(self, samples: NDArray[Any]) -> NDArray[Any]:
        """Its part of a picture, which keeps no more of that alive than it shows."""
        part = samples[self.window]
        return samples if part.shape == samples.shape else part.copy()


@record()
class Geometry:
    """What a decoder knows of a picture before its first layer."""

    width: int
    height: int
    channels: int
    peak: int

    @property
    def dtype(self) -> type[np.uint8] | type[np.uint16]:
        return np.uint8 if self.peak <= 255 else np.uint16

    def shape_at(self, scale: int) -> tuple[int, int]:
        """Height and width at 1/2^scale of each side, rounded up."""
        return -(-self.height >> scale), -(-self.width >> scale)


@record(eq=False)
class Raster:
    """Samples from 0 to `peak`, which is anything from 1 to 65535."""

    samples: Samples
    peak: int

    @property
    def geometry(self) -> Geometry:
        height, width, channels = self.samples.shape
        return Geometry(width, height, channels, self.peak)


@record()
class Layer:
    """Bytes that, with the layers before them, give detail down to 1/2^scale of each side."""

    data: bytes
    scale: int = 0


@record(eq=False)
class Encoding:
    """One attempt at a picture: its layers from coarse to fine, with scales that never grow."""

    layers: tuple[Layer, ...]
    reconstruct: Callable[[], Samples] | None = None
    """A short cut to exactly what decoding every layer gives, where the encoder has one."""
    version: int | None = None
    """The lowest version of the scheme that reads these layers. None means the newest."""
    needs_codebook: bool = True
    """If not, the file names none."""
    needs_reference: bool = True
    """Of a scheme that was given one. If not, the layers are those of the scheme with none."""


Encoder = Callable[[float | None], Encoding]
"""Codes one picture at a quality, or at the scheme's own settings for None. Rate search calls it often."""


class PreviewingEncoder(ABC):
    """An `Encoder` that can show what a quality gives in much less time than it takes to code it."""

    @abstractmethod
    def __call__(self, quality: float | None) -> Encoding: ...

    @abstractmethod
    def preview(self, quality: float) -> Samples:
        """Exactly what the layers of this quality decode to."""


@record(eq=False)
class EncodeOptions:
    params: Params
    effort: int = 2
    threads: int = 1
    tune: Tune = "psnr"


@record(eq=False)
class TrainOptions:
    params: Params
    effort: int = 2
    seed: int = 0
    threads: int = 1
    built_in: Tables | None = None
    """The built-in codebook of this effort, for a scheme that `refines_built_in`."""
    progress: Progress = unwatched
    """Told the share of the work that is done, from 0 to 1."""
    references: Sequence[Samples | None] = ()
    """None at all, or for each picture the reference that it will be coded with, if any."""


class Scheme(ABC, Generic[Model]):
    """One way to code pictures. The results never depend on `threads`."""

    name: ClassVar[str]
    summary: ClassVar[str]
    version: ClassVar[int] = 1
    """The newest, of the bitstream and the tables. A file or codebook of a later version is refused."""
    params: ClassVar[tuple[Param, ...]] = ()

    quality_range: ClassVar[tuple[float, float]] = (0.0, 100.0)
    """How far rate search may turn the quality; `-q` stays within 0 to 100. Size and PSNR grow with it."""
    default_quality: ClassVar[float | None] = None
    """The quality that the scheme's own settings amount to, if they are no more than that."""
    smooth: ClassVar[bool] = False
    """Whether size follows the quality closely enough for rate search to interpolate."""
    cuts_anywhere: ClassVar[bool] = False
    """Whether any prefix of a layer's bytes is a valid last layer."""
    reduces_to_corners: ClassVar[bool] = False
    """Whether a reduced pixel is centred on the first one that it stands for, as a wavelet's is."""
    prefers_smooth: ClassVar[bool] = True
    """Whether colour that alpha hides costs less as a smooth spread of the visible colour than as it is."""

    trainable: ClassVar[bool] = True
    """If not, the scheme has no codebook file, and `load` is given empty tables."""
    borrows: ClassVar[str | None] = None
    """A scheme that codes parts of the picture for this one. It lends its codebook and its model."""
    training_pixels: ClassVar[int] = 12_000_000
    """`train` is given a seeded sample of a collection, of at most this many pixels."""
    refines_built_in: ClassVar[bool] = False
    """Whether training starts from the built-in codebook, and is judged against it on held-back pictures."""

    def train(self, pictures: Sequence[Raster], options: TrainOptions) -> Tables:
        """A codebook from one or more pictures, of any sizes and channels, or else `TrainingError`."""
        raise NotImplementedError

    @abstractmethod
    def load(self, tables: Tables) -> Model:
        """Check untrusted tables and unpack them, or raise `FormatError`."""

    @abstractmethod
    def encoder(self, picture: Raster, model: Model, options: EncodeOptions) -> Encoder:
        """Do the work that every quality shares, and return the function that does the rest."""

    @abstractmethod
    def decode(
        self, layers: Sequence[Layer], geometry: Geometry, model: Model, scale: int, threads: int
    ) -> Samples:
        """The picture that one or more leading layers give, at `geometry.shape_at(scale)`.

        `scale` is 0, or one that `has_scale` allows. The layers are untrusted: the outcome is
        `FormatError` or some picture. All arithmetic is in integers.
        """

    def decode_region(
        self,
        layers: Sequence[Layer],
        geometry: Geometry,
        model: Model,
        scale: int,
        region: Region,
        threads: int,
    ) -> Samples:
        """A part of what `decode` gives, in its pixels. For a scheme that can skip the rest."""
        return region.of(self.decode(layers, geometry, model, scale, threads))

    def at_version(self, version: int) -> "Scheme[Any]":
        """The scheme that loads codebooks and decodes files of this version, from 1 to its own."""
        return self

    def with_reference(self, reference: Samples) -> "Scheme[Any] | None":
        """The scheme that codes with the help of a similar picture, or None if it cannot.

        `reference` has the picture's geometry, and is whole and at full size for any region and scale. Layers
        that were coded with it decode only with it. They need not say so: the file does.
        """
        return None

    def tables_version(self, tables: Tables) -> int:
        """The lowest version that loads these tables, which `train` gave."""
        return self.version

    def has_scale(self, scale: int, scales: Sequence[int]) -> bool:
        """Whether `decode` gives `scale` itself, for a file whose layers have these scales."""
        return scale in scales

    def layers_for(self, scale: int, scales: Sequence[int]) -> int:
        """How many leading layers improve the picture at `scale`."""
        return max(1, sum(own >= scale for own in scales))

    def codewords(self, model: Model) -> Sequence[NDArray[np.uint8]]:
        """Sheets to draw for `info --picture`, each codewords × height × width in grey."""
        return ()
