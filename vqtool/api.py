"""The Python API. Each function imports what it needs, so that `info` loads neither numpy nor Pillow."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal

from vqtool.arguments import (
    Data,
    bytes_of,
    folder_of,
    is_file,
    name_of,
    opened,
    path_of,
    pictures_in,
    unwrapped,
)
from vqtool.codec.codebooks import vqb_files
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.settings import (
    DecodeSettings,
    EncodeSettings,
    ReadSettings,
    TrainSettings,
    TrimSettings,
    against_reversible,
    parse_size,
)
from vqtool.errors import UsageError, VqError, VqWarning
from vqtool.formats import kept, vqb
from vqtool.formats import stack as stacks
from vqtool.formats.limits import MAX_PIXELS
from vqtool.formats.vqb import Codebook
from vqtool.storage import files
from vqtool.threads import usable_cores

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from vqtool.codec.fidelity import Fidelity
    from vqtool.images.picture import Picture
    from vqtool.images.read import Source

__all__ = [
    "Codebook",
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


def encode(
    image: Source | BinaryIO | Picture | Sequence[Source | Picture],
    *,
    scheme: str | None = None,
    codebook: Codebook | Data | None = None,
    quality: float | None = None,
    bpp: float | None = None,
    size: int | str | None = None,
    psnr: float | None = None,
    visual: float | None = None,
    tune: Literal["psnr", "eye"] | None = None,
    max_error: int | None = None,
    effort: int = 2,
    params: Mapping[str, object] | None = None,
    bits: int | None = None,
    threads: int | None = None,
    strip: bool = False,
    embed_codebook: bool = False,
    reversible: bool = False,
    stack: bool = False,
    grey: bool = False,
    frame: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> bytes:
    """A `.vqz` of an array (H×W or H×W×C, of up to 16 bits), a Pillow image, or an image file.

    At most one of `quality` (0 to 100), `bpp`, `size`, `psnr` and `visual` (a floor on SSIMULACRA 2) sets
    the rate. `tune` says what the bytes are spent on. `max_error` bounds the error of every sample, and 0 is
    lossless. A target out of reach raises `TargetError`. With no `scheme`, the best way of coding is chosen.

    With `stack`, an array's first axis counts frames, and a list of pictures is one stack. A multi-page
    TIFF is one anyway.

    With `reversible`, `image` is any file, as its path or its bytes or open, and `restore` gives it back.
    """
    settings = EncodeSettings(
        scheme=scheme,
        codebook=None if codebook is None else load_codebook(codebook),
        quality=quality,
        bpp=bpp,
        size=_size_bytes(size),
        psnr=psnr,
        visual=visual,
        tune=tune,
        max_error=max_error,
        effort=effort,
        params=params or {},
        bits=bits,
        strip=strip,
        embed_codebook=embed_codebook,
        threads=_threads(threads),
    )
    reading = ReadSettings(grey=grey, frame=frame, stack=stack, max_pixels=max_pixels)
    data, told = _keep(image, settings, reading) if reversible else _encode(image, settings, reading)
    _warn(name_of(image), told)
    return data


def _encode(image: Any, settings: EncodeSettings, reading: ReadSettings) -> tuple[bytes, Iterable[str]]:
    from vqtool.codec.codebooks import models
    from vqtool.codec.encoding.encode import encode_picture
    from vqtool.codec.stacks.sources import opened_source
    from vqtool.images.stack import Stack

    models.choose(settings)
    with (
        files.named(name_of(image)),
        opened_source(unwrapped(image), reading, Places(settings.codebook)) as source,
    ):
        if isinstance(source, Stack):
            from vqtool.codec.stacks.encoding import StackEncoder

            encoder = StackEncoder(source, settings)
            return b"".join(encoder.pieces()), encoder.warnings
        encoded = encode_picture(source, settings)
    return encoded.data, encoded.warnings


def _keep(source: Any, settings: EncodeSettings, reading: ReadSettings) -> tuple[bytes, Iterable[str]]:
    from vqtool.codec.reversible.keeping import Keeper

    if given := against_reversible(settings, reading):
        raise UsageError(f"reversible keeps the file as it is, so it cannot go with {given[0]}")
    if not is_file(source):
        raise UsageError(f"reversible keeps a file: give its path or its bytes, not {type(source).__name__}")
    name, path = name_of(source), path_of(source)
    with files.named(name), opened(source) as file:
        status = path.stat() if path else None
        keeper = Keeper(file, name.name if name else None, status, settings.effort, settings.threads)
        return b"".join(keeper.pieces(reading.max_pixels)), keeper.warnings


def restore(data: Data, *, threads: int | None = None) -> bytes:
    """The bytes of the file that a `.vqz` keeps, checked against their hash. It must be `reversible`."""
    from vqtool.codec.reversible import restoring

    settings = DecodeSettings(threads=_threads(threads))
    with files.named(name_of(data)), opened(data) as file:
        return restoring.restore(file, settings.threads)


def decode(
    data: Data,
    *,
    codebook: Codebook | Data | None = None,
    layers: int | None = None,
    reduce: int = 0,
    region: tuple[int, int, int, int] | None = None,
    frame: int | None = None,
    fit: tuple[int, int] | None = None,
    strip: bool = False,
    partial: bool = False,
    threads: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> NDArray[Any]:
    """The samples of a `.vqz`: H×W for grey and H×W×C otherwise, of the source's type.

    `layers` stops after that many, and `reduce` gives 1/2^reduce of each side. `region` is
    (x, y, width, height) in full-size pixels. `fit` is the most (width, height) of the result, and
    `strip` converts it to sRGB. `partial` decodes the sound layers of a cut or damaged file, with a
    `VqWarning`. `codebook` may also be a folder to search.

    A stack gives all its frames along a further first axis, or only `frame`, which counts from 0.
    """
    from vqtool.codec.decoding.opened import decode_samples

    settings = DecodeSettings(
        layers=layers,
        reduce=reduce,
        region=region,
        frame=frame,
        fit=fit,
        strip=strip,
        partial=partial,
        max_pixels=max_pixels,
        threads=_threads(threads),
    )
    places = _places(data, codebook)
    with files.named(name_of(data)), opened(data) as file:
        samples, told = decode_samples(file, settings, places)
    _warn(name_of(data), told)
    return samples[..., 0] if samples.shape[-1] == 1 else samples


def decode_picture(
    data: Data,
    *,
    codebook: Codebook | Data | None = None,
    layers: int | None = None,
    reduce: int = 0,
    region: tuple[int, int, int, int] | None = None,
    frame: int | None = None,
    fit: tuple[int, int] | None = None,
    strip: bool = False,
    partial: bool = False,
    threads: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> Picture:
    """As `decode`, but a `Picture`: `samples` (always H×W×C), `metadata` and `warnings`.

    A stack needs `frame`.
    """
    from vqtool.codec.decoding.opened import decode_opened

    settings = DecodeSettings(
        layers=layers,
        reduce=reduce,
        region=region,
        frame=frame,
        fit=fit,
        strip=strip,
        partial=partial,
        max_pixels=max_pixels,
        threads=_threads(threads),
    )
    places = _places(data, codebook)
    with files.named(name_of(data)), opened(data) as file:
        return decode_opened(file, settings, places)


def verify(
    data: Data,
    *,
    against: Source | BinaryIO | None = None,
    codebook: Codebook | Data | None = None,
    bits: int | None = None,
    grey: bool = False,
    frame: int | None = None,
    stack: bool = False,
    threads: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> Fidelity | None:
    """Decode and check a `.vqz`. Given its original, return the `psnr` and `max_error` between them.

    A `VqWarning` names whatever else of the original the file lacks. If nothing differs, it is `exact`.
    One that keeps a file must give the very bytes of an original that is a file. A stack is compared frame by
    frame.
    """
    from vqtool.codec.decoding.opened import is_whole_stack
    from vqtool.codec.decoding.verifying import check_distinct
    from vqtool.codec.stacks.verifying import opened_original, verify_opened

    bits = EncodeSettings(bits=bits).bits  # checked as `encode` checks it
    settings = DecodeSettings(max_pixels=max_pixels, threads=_threads(threads))
    if against is not None:
        with files.named(name_of(against)):
            check_distinct(path_of(data) or data, path_of(against) or against)
    with ExitStack() as closing:
        with files.named(name_of(data)):
            file = closing.enter_context(opened(data))
        if kept.is_kept_file(file) and (against is None or is_file(against)):
            return _verify_kept(file, name_of(data), against, settings.threads)
        original = None
        if against is not None:
            reading = ReadSettings(grey=grey, frame=frame, stack=stack, max_pixels=max_pixels)
            with files.named(name_of(against)):
                original = closing.enter_context(
                    opened_original(unwrapped(against), reading, is_whole_stack(file, settings))
                )
        places = _places(data, codebook)
        with files.named(name_of(data)):
            fidelity = verify_opened(file, original, settings, places, bits, frame)
    _warn(name_of(data), fidelity.differences if fidelity else ())
    return fidelity


def _verify_kept(file: BinaryIO, name: Path | None, against: Any, threads: int) -> Fidelity | None:
    from vqtool.codec.fidelity import Fidelity
    from vqtool.codec.reversible import restoring

    with ExitStack() as closing:
        with files.named(name_of(against)):
            original = None if against is None else closing.enter_context(opened(against))
        with files.named(name):
            restoring.verify(file, original, threads)
    return None if against is None else Fidelity(None, 0)


def train(
    images: Iterable[Source | BinaryIO] | Source | BinaryIO,
    *,
    scheme: str = "trellis",
    params: Mapping[str, object] | None = None,
    remember: bool = False,
    tune: Literal["psnr", "eye"] | None = None,
    seed: int = 0,
    effort: int = 2,
    bits: int | None = None,
    threads: int | None = None,
    grey: bool = False,
    frame: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> Codebook:
    """A codebook for pictures like these. A path may be a folder, which is searched recursively.

    With `remember` it also holds what the pictures share, and so parts of them.
    A `VqWarning` names each picture that cannot be read, and tells if training did not help.
    """
    from vqtool.codec.training.train import train_codebook

    settings = TrainSettings(
        scheme=scheme,
        params=params or {},
        effort=effort,
        tune=tune,
        seed=seed,
        remember=remember,
        bits=bits,
        threads=_threads(threads),
    )
    reading = ReadSettings(grey=grey, frame=frame, max_pixels=max_pixels)
    notes: list[str] = []

    def skipped(name: str, error: VqError) -> None:
        notes.append(f"skipped {name}: {error}")

    try:
        trained = train_codebook(pictures_in(images), settings, reading, skipped=skipped)
    finally:
        _warn(None, notes)
    if trained.appraisal and not trained.appraisal.helped:
        _warn(None, [trained.appraisal.summary])
    if remember and trained.note and not trained.codebook.template_count:
        _warn(None, [trained.note])
    return trained.codebook


def load_codebook(path: Codebook | Data) -> Codebook:
    """A checked codebook, from the path of a `.vqb` or from its bytes."""
    if isinstance(path, Codebook):
        return path
    file = path_of(path)
    return vqb.parse(bytes_of(path)) if file is None else vqb_files.load(file)


def info(data: Codebook | Data) -> dict[str, Any]:
    """The details of a `.vqz` or a `.vqb`, with the keys of `vqtool info --json`."""
    from vqtool.codec.decoding.details import describe_file

    with files.named(name_of(data)), opened(data.data if isinstance(data, Codebook) else data) as file:
        return describe_file(file)


def trim(
    data: Data, *, layers: int | None = None, size: int | str | None = None, strip: bool = False
) -> bytes:
    """A complete `.vqz` of the first `layers`, or of as much as fits in `size`. Nothing is re-encoded.

    `strip` drops all metadata but what describes the colours, and may be given alone.
    """
    from vqtool.codec.decoding import trimming

    settings = TrimSettings(layers=layers, size=_size_bytes(size), strip=strip)
    with files.named(name_of(data)):
        packed = bytes_of(data)
        if stacks.is_stack(packed):
            from vqtool.codec.stacks.trimming import StackTrimmer

            trimmer = StackTrimmer(io.BytesIO(packed), settings)
            trimmed = trimming.Trimmed(b"".join(trimmer.pieces()), trimmer.warnings)
        else:
            trimmed = trimming.trim(packed, settings)
    _warn(name_of(data), trimmed.warnings)
    return trimmed.data


def _places(data: Data, codebook: Codebook | Data | None) -> Places:
    folder = folder_of(codebook)
    if codebook is None or folder:
        return Places(folder, name_of(data))
    return Places(load_codebook(codebook), name_of(data))


def _size_bytes(size: int | str | None) -> int | None:
    return parse_size(size) if isinstance(size, str) else size


def _threads(threads: int | None) -> int:
    return usable_cores() if threads is None else threads


def _warn(path: Path | None, messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message if path is None else f"{path}: {message}", VqWarning, stacklevel=3)
