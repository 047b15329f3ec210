"""What a derived name keeps of its input's."""

import os
from contextlib import suppress


def stem_of(path: str, file: str) -> str:
    """`path` without its extension. `file` is where the input lies, of which `path` may be a mirror.

    A DICOM file is often named by its UID or as `IM.001`, and that last number is all that tells it apart.
    """
    stem, extension = os.path.splitext(path)
    return path if extension[1:].isdigit() and _is_dicom(file) else stem


def _is_dicom(file: str) -> bool:
    from vqtool.images import signatures

    with suppress(OSError):
        if os.path.isfile(file):  # a pipe can be read only once
            with open(file, "rb") as opened:
                return signatures.format_of(opened.read(signatures.HEAD_BYTES)) == "dicom"
    return False
