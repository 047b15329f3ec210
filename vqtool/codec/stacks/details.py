"""What `info` tells of a stack: what it tells of a picture, summed over the frames. Needs no numpy."""

from collections import Counter
from typing import Any, BinaryIO

from vqtool.codec.decoding.details import describe_picture
from vqtool.errors import FormatError, TruncatedError
from vqtool.formats import header, stack
from vqtool.formats.vqz import Chunk

SCHEME_KEYS = ("scheme", "scheme_version", "tune", "codebook", "codebook_kind")


def describe_stack(file: BinaryIO) -> dict[str, Any]:
    """A cut stack is described, and a damaged one is an error. The picture is the first frame's."""
    reader = stack.Reader(file)
    try:
        if reader.fault and not (isinstance(reader.fault, TruncatedError) and reader.found):
            raise reader.fault
        return _summed(reader)
    except FormatError as fault:
        raise type(fault)(f"{fault}; decode --partial recovers any sound frames") from None


def _summed(reader: stack.Reader) -> dict[str, Any]:
    whole: dict[str, Any] = {}
    layers: list[dict[str, Any]] = []
    ways, bounds, sizes, chunk_bytes = dict[str, None](), set(), set(), Counter[str]()
    counted: set[tuple[int, int]] = set()
    pixels = following = 0
    for frame in map(reader.frame, range(reader.found)):
        own = describe_picture(frame.container, 0)
        whole = whole or own
        if own["codebook"] and not whole["codebook"]:
            whole |= {key: own[key] for key in SCHEME_KEYS}
        ways[own["coded_with"]] = None
        bounds.add(own["max_error"])
        sizes.add((own["width"], own["height"]))
        pixels += own["width"] * own["height"]
        following += frame.follows
        for total, layer in zip(layers, own["layers"], strict=False):
            total.update({key: total[key] + layer[key] for key in ("bytes", "alpha_bytes")})
        layers += own["layers"][len(layers) :]
        for chunk, described in zip(frame.chunks, own["chunks"], strict=True):
            if _identity(chunk) not in counted:
                counted.add(_identity(chunk))
                chunk_bytes[described["type"]] += described["bytes"]
    return whole | {
        "format_version": header.KEPT_VERSION,
        "coded_with": ", ".join(ways),
        "frames": reader.frames,
        "whole_frames": reader.found,
        "frames_with_reference": following,
        "mixed_sizes": len(sizes) > 1,
        "bytes": reader.size_bytes,
        "bpp": 8 * reader.size_bytes / pixels,
        "max_error": None if None in bounds or reader.found < reader.frames else max(bounds),
        "complete": reader.fault is None,
        "header_bytes": reader.header_bytes,
        "layer_count": len(layers),
        "layers": layers,
        "chunks": [{"type": name, "bytes": size_bytes} for name, size_bytes in chunk_bytes.items()],
    }


def _identity(chunk: Chunk) -> tuple[int, int]:
    """Equal chunks are stored once."""
    return chunk.type, hash(chunk.body)
