"""What a caller asks of any reader, and the refusals that all readers share."""

from dataclasses import dataclass, field

from vqtool.errors import ImageError, LimitError
from vqtool.formats.limits import MAX_METADATA_BYTES, check_pixels
from vqtool.images.readers.ledger import Ledger


@dataclass(frozen=True)
class Request:
    frame: int | None
    max_pixels: int
    stack: bool = False
    """Whether a 3-D array's first axis counts frames."""
    ledger: Ledger = field(default_factory=Ledger)
    """Where the reader accounts for every part of the file."""

    def check_size(self, width: int, height: int) -> None:
        """Call this with the header's numbers, before anything is allocated for them."""
        if width <= 0 or height <= 0:
            raise ImageError(f"a picture of {width}×{height} has no pixels")
        check_pixels(width, height, self.max_pixels)

    def choose_frame(self, count: int) -> int:
        """Which of a file's `count` frames or pages to read, from 0."""
        self.ledger.frames = count
        if self.frame is None:
            if count > 1:
                raise ImageError(f"it has {count} frames; pick one with --frame N, from 0 to {count - 1}")
            return 0
        if not 0 <= self.frame < count:
            frames = "only 1 frame" if count == 1 else f"{count} frames"
            raise ImageError(f"there is no frame {self.frame}: it has {frames}, and --frame counts from 0")
        return self.frame


def check_metadata_size(size_bytes: int) -> None:
    if size_bytes > MAX_METADATA_BYTES:
        raise LimitError(
            f"its metadata unpacks to more than the limit of {MAX_METADATA_BYTES >> 20} MiB; "
            "remove it with a metadata editor"
        )


def cut_short(format_name: str, detail: str) -> ImageError:
    return ImageError(f"truncated {format_name}: {detail}")


def corrupt(format_name: str, detail: str) -> ImageError:
    return ImageError(f"corrupt {format_name}: {detail}")


def unsupported_samples(kind: str) -> ImageError:
    return ImageError(f"its samples are {kind}; vqtool takes integers of up to 16 bits")


def signed_colours(format_name: str) -> ImageError:
    return ImageError(f"vqtool reads a signed {format_name} only as plain grey or RGB")
