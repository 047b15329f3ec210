"""Pairs a scheme with its codebook, and keeps the last few unpacked."""

import sys
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from vqtool.codec.codebooks import built_in, lookup
from vqtool.codec.settings import EncodeSettings
from vqtool.errors import CodebookError, FormatError, UsageError
from vqtool.formats import magic, vqb
from vqtool.formats.header import Header
from vqtool.formats.vqb import Codebook
from vqtool.formats.vqz import ChunkType, Container
from vqtool.schemes import registry
from vqtool.schemes.base import Scheme, Tune
from vqtool.schemes.params import Params, resolve

TUNED_FOR = {"psnr": "PSNR", "eye": "the eye"}


class Choice(NamedTuple):
    """What to encode with."""

    scheme: Scheme[Any]
    codebook: Codebook | None
    params: Params
    tune: Tune = "psnr"
    is_open: bool = False
    """Whether the user left the scheme unsaid, so that another way of coding may take its place."""


def choose(settings: EncodeSettings) -> Choice:
    """The scheme, codebook and parameters that the settings mean. No picture is needed to check them."""
    codebook = settings.codebook
    if settings.scheme is not None or codebook is None:
        scheme = registry.find(registry.DEFAULT if settings.scheme is None else settings.scheme)
    else:
        scheme = stated_scheme(codebook.scheme, codebook.scheme_version)
    owner = codebook_owner(scheme)
    if codebook is not None and not scheme.trainable and codebook.scheme != scheme.borrows:
        raise UsageError(f"{scheme.name} makes its codebook from each picture, so it takes none with -c")
    if codebook is not None and codebook.scheme != owner.name:
        raise UsageError(f"the codebook is for {codebook.scheme}, not {scheme.name}: leave out -s")
    params = resolve(scheme.name, scheme.params, "encode", settings.params)
    implied = registry.tuning_of(codebook.scheme, codebook.scheme_version) if codebook else None
    if implied and settings.tune not in (None, implied):
        raise UsageError(
            f"the codebook is tuned for {TUNED_FOR[implied]}: leave out --tune, or train another"
        )
    tune: Tune = implied or settings.tune or ("psnr" if settings.visual is None else "eye")
    if codebook is None and owner.trainable:
        codebook = default_codebook(owner, settings.effort, tune)
    is_open = settings.scheme is None and not settings.params and scheme.name == registry.DEFAULT
    return Choice(scheme, codebook, params, tune, is_open)


def borrowing(name: str, choice: Choice, params: Mapping[str, object]) -> Choice:
    """The choice of a scheme that borrows the chosen one, and so its codebook."""
    scheme = registry.find(name)
    return choice._replace(scheme=scheme, params=resolve(name, scheme.params, "encode", params))


def codebook_owner(scheme: Scheme[Any]) -> Scheme[Any]:
    """The scheme whose codebooks this one takes."""
    return scheme if scheme.borrows is None else registry.find(scheme.borrows)


def stated_scheme(name: str, version: int) -> Scheme[Any]:
    """The scheme that a file or a codebook names."""
    try:
        scheme = registry.find(name)
    except UsageError:
        raise FormatError(f"it needs the scheme '{name}': install the package that provides it") from None
    magic.check_version(f"{name} scheme", version, scheme.version)
    return scheme


def reader_of(header: Header) -> Scheme[Any]:
    """The scheme as it was at a file's version."""
    return stated_scheme(header.scheme, header.scheme_version).at_version(header.scheme_version)


def built_in_folder(scheme: Scheme[Any]) -> Path:
    """Another package's scheme keeps its built-ins in `codebooks/` beside its module."""
    scheme = codebook_owner(scheme)
    if scheme.name in registry.OWN:
        return built_in.FOLDER
    return Path(sys.modules[type(scheme).__module__].__file__ or "").parent / "codebooks"


def default_codebook(scheme: Scheme[Any], effort: int, tune: Tune = "psnr") -> Codebook:
    entry = built_in.default(scheme.name, effort, built_in_folder(scheme), tune)
    if entry is None:
        raise CodebookError(f"{scheme.name} has no built-in codebook: train one, and name it with -c")
    return entry.load()


def is_built_in(scheme: Scheme[Any], id: str) -> bool:
    return built_in.with_id(id, built_in_folder(scheme)) is not None


def find_codebook(container: Container, places: lookup.Places) -> Codebook | None:
    """The codebook that a file is decoded with, if it has one."""
    header = container.header
    if header.codebook is None:
        return None
    scheme = stated_scheme(header.scheme, header.scheme_version)
    if (embedded := container.chunk(ChunkType.CODEBOOK)) is not None:
        codebook = vqb.parse(embedded)
        if codebook.id != header.codebook:
            raise FormatError(f"the file needs codebook {header.codebook}, but embeds {codebook.id}")
    else:
        codebook = lookup.find(header.codebook, places, built_in_folder(scheme))
    return checked_codebook(header, codebook)


def checked_codebook(header: Header, codebook: Codebook) -> Codebook:
    if codebook.scheme != codebook_owner(stated_scheme(header.scheme, header.scheme_version)).name:
        raise FormatError(f"the file is for {header.scheme}, but its codebook is for {codebook.scheme}")
    return codebook


def codebook_to_keep(container: Container, places: lookup.Places) -> Codebook | None:
    """The codebook that a file needs, unless that is embedded or built in."""
    header = container.header
    if header.codebook is None or container.chunk(ChunkType.CODEBOOK) is not None:
        return None
    if is_built_in(stated_scheme(header.scheme, header.scheme_version), header.codebook):
        return None
    return find_codebook(container, places)


@lru_cache(maxsize=8)
def load_model(scheme: Scheme[Any], codebook: Codebook | None) -> Any:
    if codebook is None:
        if scheme.trainable:
            raise FormatError(f"the header is damaged: it names no codebook, and {scheme.name} needs one")
        return scheme.load({})
    if scheme.borrows is not None:
        return load_model(codebook_owner(scheme), codebook)
    magic.check_version(f"{scheme.name} codebook", codebook.scheme_version, scheme.version)
    return scheme.at_version(codebook.scheme_version).load(codebook.tables)
