"""What is compared, and on what."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from vqtool.images.picture import Picture, Samples


@dataclass(frozen=True)
class Subject:
    """A picture without alpha or metadata, so that every codec is given the same job."""

    picture: Picture
    peak: int
    """What PSNR is measured against."""

    @property
    def samples(self) -> Samples:
        return self.picture.samples

    def bpp(self, size_bytes: float) -> float:
        return float(8 * size_bytes / (self.samples.shape[0] * self.samples.shape[1]))


class Coder(ABC):
    """A codec with one setting, which sets the size of its files. It works on one thread."""

    name: str
    """As `--against` and the JSON have it."""
    label: str
    lower_settings: tuple[float, ...] = ()
    higher_settings: tuple[float, ...] = ()
    """Beyond its curve, outwards, for a picture on which the curve misses a rate that is reported."""

    @property
    def timed(self) -> "Coder":
        """The codec as it is set for measuring its speed."""
        return self

    def refusal(self, subject: Subject) -> str | None:
        """Why it cannot take this picture, if it cannot."""
        return None

    @abstractmethod
    def settings(self, subject: Subject) -> Sequence[float]:
        """Those of its curve, from the smallest file to the largest."""

    @abstractmethod
    def encode(self, subject: Subject, setting: float) -> bytes: ...

    @abstractmethod
    def decode(self, subject: Subject, data: bytes) -> Samples:
        """With the subject's channels."""
