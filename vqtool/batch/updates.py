"""The rules of `--update`: which outputs are up to date, and which may be the only copy of a picture."""

import io
import os
import stat
from contextlib import suppress
from typing import BinaryIO

from vqtool.batch.headers import stated_digest, stated_frames, stated_header, stated_original
from vqtool.errors import FormatError, TruncatedError, VqError
from vqtool.formats import kept, stack, vqz
from vqtool.formats.header import Header
from vqtool.storage.files import status_of


def is_fresh(output: str, source: str) -> bool:
    """Whether the `.vqz` at `output` is whole, and no older than its source."""
    made, read = status_of(output), status_of(source)
    if not made or not read or made.st_mtime_ns < read.st_mtime_ns:
        return False
    with suppress(OSError, FormatError), open(output, "rb") as file:
        return _is_whole(file)
    return True  # what cannot be judged, such as a later release's file, goes by its date


def keeps_unchanged(output: str, source: str) -> bool:
    """`is_fresh` for `--reversible`, whose files state their original's size, mode and date."""
    original, read = stated_original(output), status_of(source)
    if not original or not read:
        return is_fresh(output, source) and not stated_header(output)
    is_same = (original.size_bytes, original.attributes) == (read.st_size, kept.Attributes.of(read))
    return is_same and stated_digest(output) is not None


def _is_whole(file: BinaryIO) -> bool:
    try:
        if stack.is_stack_file(file):
            return stack.Reader(file).fault is None
        return bool(kept.Reader(file).stated_digest()) if kept.is_kept_file(file) else vqz.is_whole(file)
    except TruncatedError:
        return False


def is_empty(output: str) -> bool:
    """An empty file is all that some failed copies leave, and is nobody's original."""
    with suppress(OSError):
        status = os.lstat(output)
        return stat.S_ISREG(status.st_mode) and not status.st_size
    return False


def bound_of(header: Header) -> int | None:
    """The most that a sample is from the original. A residual layer with no bound stated is exact."""
    return 0 if header.max_error is None and header.residual else header.max_error


def check_replacement(output: str, data: bytes, frames: int = 1) -> None:
    """Refuse to put `data` in place of an archive that holds more: a kept file, or a bound on the error.

    For a stack of so many `frames`, `data` is the first.
    """
    if kept.is_kept(data):
        _check_kept_replacement(output, kept.Reader(io.BytesIO(data)))
        return
    if stated_original(output):
        raise refusal(output, "keeps a file byte for byte, and the new file would not")
    if (old_frames := stated_frames(output) or 1) > frames:
        raise refusal(output, f"holds {old_frames:,} frames, and this has {frames:,}")
    old = stated_header(output)
    if old is None or (bound := bound_of(old)) is None:
        return
    new = vqz.parse(data[: vqz.LONGEST_HEADER_BYTES]).header
    if (new_bound := bound_of(new)) is None or new_bound > bound:
        promise = f"within {bound} of its original" if bound else "exact"
        raise refusal(output, f"is {promise}, and the new file would not be")
    if new.width * new.height < old.width * old.height:
        raise refusal(output, f"holds {old.width}×{old.height} pixels, and this has {new.width}×{new.height}")
    for name, held, holds in (
        ("colour", old.coded_channels == 3, new.channels >= 3),
        ("alpha", old.codes_alpha, new.has_alpha),
        ("16 bits", old.sample_bits == 16, new.sample_bits == 16),
    ):
        if held and not holds:
            raise refusal(output, f"holds {name}, and this does not")


def _check_kept_replacement(output: str, reader: kept.Reader) -> None:
    """An edit replaces a kept file. A failed copy, a smaller export or an old version does not."""
    new, old = reader.original, stated_original(output)
    if old is None:
        header = stated_header(output)
        if header and (stated_frames(output) or 1) * header.width * header.height > _pixels(new):
            raise refusal(output, "holds more pixels than this file")
    elif stated_digest(output) not in (None, reader.stated_digest()):
        if old.size_bytes and not new.size_bytes:
            raise refusal(output, f"keeps {old.size_bytes:,} bytes, and this file is empty")
        if old.size_bytes > new.size_bytes and _pixels(old) > _pixels(new):
            raise refusal(output, "keeps a picture, and this file is a smaller or a damaged one")
        if old.attributes and new.attributes and old.attributes.modified_ns > new.attributes.modified_ns:
            raise refusal(output, "keeps other bytes of a later date")


def _pixels(original: kept.Original) -> int:
    return original.frames * original.shape.width * original.shape.height if original.shape else 0


def refusal(output: str, reason: str) -> VqError:
    return VqError(f"{output} {reason}: it may be the only copy, so --update replaces it only with --force")
