"""How much a file may claim. Each limit is checked from a header, before anything is allocated."""

from vqtool.errors import LimitError

MAX_PIXELS = 16384 * 16384
MAX_CODEBOOK_BYTES = 64 << 20
MAX_TEMPLATE_PIXELS = 16384 * 16384
MAX_METADATA_BYTES = 16 << 20


class TooManyPixels(LimitError):
    pixels = 0
    """How many the header states."""


def check_pixels(width: int, height: int, max_pixels: int) -> None:
    if width * height > max_pixels:
        error = TooManyPixels(
            f"the picture is {width}×{height}, past the limit of {max_pixels:,} pixels: "
            "raise it with --max-pixels"
        )
        error.pixels = width * height
        raise error


def check_stack_pixels(frames: int, pixels: int, max_pixels: int) -> None:
    """For frames that are to be in memory together."""
    if pixels > max_pixels:
        raise LimitError(
            f"its {frames:,} frames have {pixels:,} pixels, past the limit of {max_pixels:,}: "
            "raise it with --max-pixels, or decode a frame at a time"
        )


def check_codebook_size(size_bytes: int) -> None:
    if size_bytes > MAX_CODEBOOK_BYTES:
        raise LimitError(f"the codebook unpacks to {size_bytes:,} bytes, past the limit of 64 MiB")


def check_template_pixels(pixels: int) -> None:
    if pixels > MAX_TEMPLATE_PIXELS:
        raise LimitError(
            f"the codebook's templates have {pixels:,} pixels, past the limit of {MAX_TEMPLATE_PIXELS:,}"
        )


def check_metadata_size(size_bytes: int) -> None:
    if size_bytes > MAX_METADATA_BYTES:
        raise LimitError(f"the metadata unpacks to {size_bytes:,} bytes, past the limit of 16 MiB")
