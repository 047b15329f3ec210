"""What `info` tells of a `.vqz` or a `.vqb`, as it is printed in JSON. Needs no numpy."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any, BinaryIO

from vqtool.codec.codebooks import built_in
from vqtool.codec.parts.sections import read_body
from vqtool.entropy.fields import varint
from vqtool.errors import TruncatedError
from vqtool.formats import header, kept, magic, stack, vqz
from vqtool.formats.vqz import ChunkType, Container
from vqtool.schemes import registry

if TYPE_CHECKING:
    from vqtool.formats.vqb import Codebook


def describe(data: bytes) -> dict[str, Any]:
    """The details of either kind of file. A cut `.vqz` is described, and a damaged one is an error."""
    if magic.kind_of(data) == "vqb":
        from vqtool.formats import vqb

        return describe_codebook(vqb.parse(data))
    if kept.is_kept(data) or stack.is_stack(data):
        return describe_file(io.BytesIO(data))
    container = vqz.parse(data)
    fault, sound = container.fault, len(container.layers)
    if fault and not isinstance(fault, TruncatedError):
        raise type(fault)(f"{fault}; decode --partial recovers the {sound} sound layers") if sound else fault
    return describe_picture(container, len(data))


def describe_file(file: BinaryIO) -> dict[str, Any]:
    """The same from the start of a file that can seek. A stack or a kept file is never all in memory."""
    if kept.is_kept_file(file):
        from vqtool.codec.reversible.details import describe_kept

        return describe_kept(file)
    if stack.is_stack_file(file):
        from vqtool.codec.stacks.details import describe_stack

        return describe_stack(file)
    return describe(file.read())


def describe_picture(container: Container, size_bytes: int) -> dict[str, Any]:
    stated = container.header
    complete = container.fault is None
    return {
        "kind": "vqz",
        "format_version": header.FORMAT_VERSION,
        "scheme": stated.scheme,
        "scheme_version": stated.scheme_version,
        "coded_with": coded_with(container),
        "tune": _tuning(container),
        "width": stated.width,
        "height": stated.height,
        "frames": 1,
        "channels": stated.channels,
        "bit_depth": stated.bit_depth,
        "sample_bits": stated.sample_bits,
        "signed": container.is_signed,
        "sample_type": container.sample_type,
        "peak": stated.peak,
        "codebook": stated.codebook,
        "codebook_kind": _codebook_kind(container),
        "bytes": size_bytes,
        "bpp": 8 * size_bytes / (stated.width * stated.height),
        "max_error": stated.max_error if len(container.layers) == len(stated.scales) else None,
        "complete": complete,
        "header_bytes": container.header_bytes,
        "layer_count": len(stated.scales),
        "layers": [_describe_layer(container, index) for index in range(len(container.layers))],
        "chunks": [{"type": _chunk_name(chunk.type), "bytes": len(chunk.body)} for chunk in container.chunks],
        "original": None,
    }


def _tuning(container: Container) -> str | None:
    """What the scheme's layers were tuned for. The exact coder alone has no tuning."""
    stated = container.header
    if not stated.scheme_layers:
        return None
    return registry.tuning_of(stated.scheme, stated.scheme_version) or "psnr"


def coded_with(container: Container) -> str:
    """The way of coding that a file took, in words."""
    stated = container.header
    remembered = "" if container.chunk(ChunkType.PLACEMENTS) is None else ", from the codebook's templates"
    if not stated.scheme_layers:
        return "the exact coder" + remembered
    words = stated.scheme
    if stated.scheme == "palette" and stated.codebook and not remembered:
        words += " with trellis regions"
    elif stated.scheme == "palette" and container.layers:
        has_colours = read_body(stated, container.layers[-1]).colour[:1] != varint(0)
        words += "" if has_colours else " with the exact coder"
    return words + " and a residual layer" * stated.residual + remembered


def _codebook_kind(container: Container) -> str | None:
    id = container.header.codebook
    if id is None:
        return None
    if container.chunk(ChunkType.CODEBOOK) is not None:
        return "embedded"
    return "built-in" if built_in.with_id(id) else "trained"


def _describe_layer(container: Container, index: int) -> dict[str, Any]:
    stated, layer = container.header, container.layers[index]
    height, width = stated.shape_at(stated.scales[index])
    return {
        "end": container.ends[index] if container.ends else None,
        "width": width,
        "height": height,
        "bytes": len(layer),
        "alpha_bytes": len(layer) - len(read_body(stated, layer).colour),
        "residual": index >= stated.scheme_layers,
    }


def _chunk_name(type: int) -> str:
    return ChunkType(type).name.lower() if type in vqz.KNOWN_CHUNKS else f"unknown {type}"


def describe_codebook(codebook: Codebook) -> dict[str, Any]:
    source = codebook.provenance
    return {
        "kind": "vqb",
        "format_version": codebook.data[magic.MAGIC_BYTES],
        "scheme": codebook.scheme,
        "scheme_version": codebook.scheme_version,
        "id": codebook.id,
        "bytes": len(codebook.data),
        "params": dict(source.params),
        "effort": source.effort,
        "tune": registry.tuning_of(codebook.scheme, codebook.scheme_version) or "psnr",
        "bit_depth": source.bit_depth,
        "sample_bits": source.sample_bits,
        "pictures": source.pictures,
        "pixels": source.pixels,
        "templates": codebook.template_count,
        "built_in": built_in.with_id(codebook.id) is not None,
        "tables": [
            {"name": entry.name, "shape": list(entry.shape), "bytes": entry.size_bytes}
            for entry in codebook.directory
        ],
    }
