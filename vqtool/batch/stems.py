"""What a derived name keeps of its input's."""

import os

from vqtool.batch.headers import image_format


def stem_of(path: str, file: str) -> str:
    """`path` without its extension. `file` is where the input lies, of which `path` may be a mirror.

    A DICOM file is often named by its UID or as `IM.001`, and that last number is all that tells it apart.
    """
    stem, extension = os.path.splitext(path)
    return path if extension[1:].isdigit() and image_format(file) == "dicom" else stem
