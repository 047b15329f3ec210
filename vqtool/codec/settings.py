"""What a user may ask of encoding, decoding and training. Wrong values are refused on construction."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import field, fields
from numbers import Integral, Real
from typing import Any, Literal

from vqtool.errors import ImageError, UsageError
from vqtool.formats.header import MAX_SAMPLE
from vqtool.formats.limits import MAX_PIXELS
from vqtool.formats.vqb import Codebook
from vqtool.records import record

TUNES = ("psnr", "eye")

_SIZE = re.compile(r"\s*(\d{1,18}(?:\.\d{0,18})?|\.\d{1,18})\s*(?:([kmg])(i?))?b?\s*", re.IGNORECASE)


@record(kw_only=True, eq=False)
class EncodeSettings:
    """`models.choose` checks `scheme`, `codebook` and `params` against each other."""

    scheme: str | None = None
    codebook: Codebook | None = None
    quality: float | None = None
    bpp: float | None = None
    size: int | None = None
    psnr: float | None = None
    visual: float | None = None
    tune: Literal["psnr", "eye"] | None = None
    max_error: int | None = None
    effort: int = 2
    params: Mapping[str, object] = field(default_factory=dict)
    bits: int | None = None
    strip: bool = False
    embed_codebook: bool = False
    threads: int = 1

    def __post_init__(self) -> None:
        _check_scheme(self.scheme, self.params)
        rates = [
            name for name in ("quality", "bpp", "size", "psnr", "visual") if getattr(self, name) is not None
        ]
        if len(rates) > 1:
            raise UsageError(f"{' and '.join(rates)} each set the rate: give only one")
        for name, value in (("quality", self.quality), ("visual", self.visual)):
            if value is not None and not (_is_number(value) and 0 <= value <= 100):
                raise UsageError(f"{name} must be a number from 0 to 100, not {value!r}")
        _check_tune(self.tune)
        for name, value in (("bpp", self.bpp), ("psnr", self.psnr)):
            if value is not None and not (_is_number(value) and 0 < value < math.inf):
                raise UsageError(f"{name} must be a number above 0, not {value!r}")
        check_whole(self, size=(1, None), max_error=(0, MAX_SAMPLE), bits=(1, 16), optional=True)
        check_whole(self, effort=(1, 3), threads=(1, None))


@record(kw_only=True, eq=False)
class DecodeSettings:
    """How much of a file to decode."""

    layers: int | None = None
    """At most this many. A file that has fewer is decoded whole."""
    reduce: int = 0
    region: tuple[int, int, int, int] | None = None
    """X, y, width and height, in full-size pixels."""
    frame: int | None = None
    """Only this one of a stack, from 0."""
    fit: tuple[int, int] | None = None
    """The most width and height. A larger picture or region is scaled down, and keeps its proportions."""
    strip: bool = False
    partial: bool = False
    max_pixels: int = MAX_PIXELS
    threads: int = 1

    def __post_init__(self) -> None:
        check_whole(self, layers=(1, None), frame=(0, None), optional=True)
        check_whole(self, reduce=(0, None), max_pixels=(1, None), threads=(1, None))
        if self.region is not None:
            object.__setattr__(self, "region", _checked_region(self.region))
        if self.fit is not None:
            object.__setattr__(self, "fit", _checked_fit(self.fit))
            if self.reduce:
                raise UsageError("reduce and fit each set the size: give only one")

    @property
    def changes_picture(self) -> bool:
        """Whether anything is asked that a kept file's own bytes would not give. A new field counts."""
        return bool(set(given_fields(self)) - {"max_pixels", "threads"})

    def region_in(self, width: int, height: int) -> tuple[int, int, int, int]:
        """The region, which must lie in a picture of this size."""
        x, y, across, down = region = self.region or (0, 0, width, height)
        if x + across > width or y + down > height:
            raise ImageError(
                f"the region of {across}×{down} at {x},{y} is not within the picture, "
                f"which is {width}×{height}"
            )
        return region


@record(kw_only=True, eq=False)
class ReadSettings:
    """How to read a picture."""

    grey: bool = False
    frame: int | None = None
    stack: bool = False
    """Whether an array's first axis counts frames."""
    max_pixels: int = MAX_PIXELS

    def __post_init__(self) -> None:
        check_whole(self, frame=(0, None), optional=True)
        check_whole(self, max_pixels=(1, None))


@record(kw_only=True, eq=False)
class TrimSettings:
    """How much of a file to keep."""

    layers: int | None = None
    size: int | None = None
    strip: bool = False

    def __post_init__(self) -> None:
        if (self.layers is None) == (self.size is None) and not (self.strip and self.keeps_layers):
            raise UsageError("to trim, give either layers or size")
        check_whole(self, layers=(1, None), size=(1, None), optional=True)

    @property
    def keeps_layers(self) -> bool:
        """Whether only metadata is to go."""
        return self.layers is None and self.size is None


@record(kw_only=True, eq=False)
class TrainSettings:
    """`training.trainer_for` checks `scheme` and `params` against each other."""

    scheme: str | None = None
    params: Mapping[str, object] = field(default_factory=dict)
    effort: int = 2
    tune: Literal["psnr", "eye"] | None = None
    seed: int = 0
    bits: int | None = None
    remember: bool = False
    threads: int = 1

    def __post_init__(self) -> None:
        _check_scheme(self.scheme, self.params)
        _check_tune(self.tune)
        check_whole(self, bits=(1, 16), optional=True)
        check_whole(self, effort=(1, 3), seed=(0, None), threads=(1, None))


def given_fields(settings: Any) -> list[str]:
    """The names of those that differ from their defaults."""
    return [
        each.name
        for each in fields(settings)
        if getattr(settings, each.name)
        != (each.default_factory() if callable(each.default_factory) else each.default)
    ]


def against_reversible(settings: EncodeSettings, reading: ReadSettings) -> list[str]:
    """The names of what was given and would change the picture, which a kept file has no room for."""
    allowed = ("effort", "threads", "max_pixels", "stack")
    return [name for name in (*given_fields(settings), *given_fields(reading)) if name not in allowed]


def check_whole(settings: object, *, optional: bool = False, **ranges: tuple[int, int | None]) -> None:
    """Check that each named field is a whole number in its range, and make it a plain `int`."""
    for name, (low, high) in ranges.items():
        value = getattr(settings, name)
        if value is None and optional:
            continue
        if not _is_whole(value) or value < low or (high is not None and value > high):
            span = f"of at least {low}" if high is None else f"from {low} to {high}"
            raise UsageError(f"{name} must be a whole number {span}, not {value!r}")
        object.__setattr__(settings, name, int(value))


def _checked_region(region: object) -> tuple[int, ...]:
    parts = tuple(region) if isinstance(region, Iterable) else ()
    if len(parts) != 4 or not all(map(_is_whole, parts)) or min(parts[:2]) < 0 or min(parts[2:]) < 1:
        raise UsageError(
            "region must be four whole numbers: x and y of at least 0, then a width and a height of "
            f"at least 1, not {region!r}"
        )
    return tuple(map(int, parts))


def _checked_fit(fit: object) -> tuple[int, ...]:
    sides = tuple(fit) if isinstance(fit, Iterable) else ()
    if len(sides) != 2 or not all(map(_is_whole, sides)) or min(sides) < 1:
        raise UsageError(f"fit must be a width and a height, both whole numbers of at least 1, not {fit!r}")
    return tuple(map(int, sides))


def _check_scheme(scheme: object, params: object) -> None:
    if scheme is not None and not isinstance(scheme, str):
        raise UsageError(f"scheme must be a name, such as 'trellis', not {scheme!r}")
    if not isinstance(params, Mapping):
        raise UsageError(f"params must map names to values, as in {{'size': 256}}, not {params!r}")


def _check_tune(tune: object) -> None:
    if tune is not None and not (isinstance(tune, str) and tune in TUNES):
        raise UsageError(f"tune must be {' or '.join(map(repr, TUNES))}, not {tune!r}")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_whole(value: Any) -> bool:
    return _is_number(value) and (isinstance(value, Integral) or float(value).is_integer())


def parse_size(text: str) -> int:
    """Bytes from text such as `4096`, `20k` (k is 1000), `1.5MB` or `16KiB`, rounded down."""
    match = _SIZE.fullmatch(text)
    if match is None:
        raise UsageError(f"{text!r} is not a size: give bytes, as in 4096, 20k or 16KiB")
    number, prefix, binary = match.groups()
    whole, _, fraction = number.partition(".")
    unit = (1024 if binary else 1000) ** ("kmg".index(prefix.lower()) + 1) if prefix else 1
    return int(int(whole + fraction) * unit // 10 ** len(fraction))
