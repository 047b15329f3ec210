"""The libraries that only some formats need, and that are installed as extras."""

from importlib.util import find_spec

from vqtool.errors import ImageError


def require_pydicom() -> None:
    if not find_spec("pydicom"):
        raise ImageError("DICOM needs vqtool's extra `dicom`: install the package pydicom")
