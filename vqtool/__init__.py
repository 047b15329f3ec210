"""An image compressor built on vector quantisation.

    data = vqtool.encode("photo.png", quality=70)
    pixels = vqtool.decode(data)

Every expected failure is a `VqError`. The functions are in `vqtool.api`, and are loaded on first use,
since the command line imports this package too and has to start quickly.
"""

from typing import TYPE_CHECKING

from vqtool.errors import (
    CodebookError,
    FormatError,
    ImageError,
    LimitError,
    TargetError,
    TrainingError,
    TruncatedError,
    UsageError,
    VqError,
    VqWarning,
)

if TYPE_CHECKING:
    from vqtool.api import (
        Codebook,
        decode,
        decode_picture,
        encode,
        info,
        load_codebook,
        restore,
        train,
        trim,
        verify,
    )

__version__ = "2.0.0"

__all__ = [
    "Codebook",
    "CodebookError",
    "FormatError",
    "ImageError",
    "LimitError",
    "TargetError",
    "TrainingError",
    "TruncatedError",
    "UsageError",
    "VqError",
    "VqWarning",
    "decode",
    "decode_picture",
    "encode",
    "info",
    "load_codebook",
    "restore",
    "train",
    "trim",
    "verify",
]

if not TYPE_CHECKING:  # a type checker would take any name for an attribute

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'vqtool' has no attribute {name!r}")
        from vqtool import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
