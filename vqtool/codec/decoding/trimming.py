"""Drops the end of a `.vqz` and re-encodes nothing. What is left is a complete file."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from vqtool.codec.parts.sections import read_body
from vqtool.codec.settings import TrimSettings
from vqtool.errors import FormatError, TargetError
from vqtool.formats import kept, vqz
from vqtool.formats.header import Header
from vqtool.formats.vqz import Chunk, Container


class Trimmed(NamedTuple):
    data: bytes
    warnings: tuple[str, ...]


def trim(data: bytes, settings: TrimSettings) -> Trimmed:
    """A cut or damaged file can be trimmed too, if all that is asked for lies before the fault."""
    if kept.is_kept(data):
        raise FormatError(
            "it keeps a file byte for byte, so nothing can be trimmed or stripped from it: "
            "decode it, and encode that picture"
        )
    container = vqz.parse(data)
    fault, sound = container.fault, len(container.layers)
    if fault and not sound:
        raise fault
    wanted = len(container.header.scales) if settings.keeps_layers else settings.layers or 0
    if fault and (wanted > sound or (settings.size or 0) > container.ends[-1]):
        raise type(fault)(f"{fault}: --layers {sound} keeps what is sound")
    warnings = (f"{fault}; the trimmed file lacks any metadata past that point",) if fault else ()
    if settings.strip:
        from vqtool.codec.decoding.stripping import stripped_chunks

        container = container._replace(chunks=stripped_chunks(container))
    if settings.keeps_layers:
        return Trimmed(vqz.pack(container.header, container.layers, container.chunks), warnings)
    if settings.size is None:
        return Trimmed(_rewrite(container, container.layers[: settings.layers]), warnings)
    return Trimmed(_within(container, settings.size), warnings)


def _within(container: Container, size_bytes: int) -> bytes:
    layers = container.layers
    count = min(1 + sum(end <= size_bytes for end in accumulate(map(len, layers))), len(layers))
    while True:
        data = _rewrite(container, layers[:count])
        if len(data) > size_bytes and count <= container.header.scheme_layers:
            data = _cut_last(container, count, size_bytes) or data
        if len(data) <= size_bytes:
            return data
        count -= 1
        if not count:
            raise TargetError(f"{size_bytes} bytes is out of reach: the smallest trim is {len(data)} bytes")


def _cut_last(container: Container, count: int, size_bytes: int) -> bytes | None:
    """As much of layer `count` as fits, but at least a byte of colour, if the scheme allows such a cut."""
    header, (*whole, last) = container.header, container.layers[:count]
    if not _cuts_anywhere(header):
        return None
    shortest = min(len(last) - len(read_body(header, last).colour) + 1, len(last))
    data = _rewrite(container, [*whole, last[:shortest]])
    for length in range(min(shortest + size_bytes - len(data), len(last)), shortest, -1):
        longer = _rewrite(container, [*whole, last[:length]])  # its length may take another byte or two
        if len(longer) <= size_bytes:
            return longer
    return data


def _cuts_anywhere(header: Header) -> bool:
    from vqtool.codec.codebooks.models import reader_of

    return reader_of(header).cuts_anywhere


def _rewrite(container: Container, layers: Sequence[bytes]) -> bytes:
    header, chunks = first_layers(container, len(layers))
    return vqz.pack(header, layers, chunks)


def first_layers(container: Container, count: int) -> tuple[Header, list[Chunk]]:
    """The header and the chunks that go with only the first `count` layers."""
    header = container.header
    keeps_residual = header.residual and count == len(header.scales)
    header = replace(header, scales=header.scales[:count], residual=keeps_residual, max_error=None)
    return header, [chunk for chunk in container.chunks if not chunk.type & vqz.TIED_TO_LAYERS]
