"""What `info` tells of a `.vqz` that keeps a file, under the keys that it gives a picture. Needs no numpy."""

from collections import Counter
from typing import Any, BinaryIO

from vqtool.entropy.fields import Cursor
from vqtool.errors import TruncatedError
from vqtool.formats import kept
from vqtool.formats.header import ID_BYTES, KEPT_VERSION
from vqtool.formats.kept import FrameType, Original

CODERS = {
    FrameType.JPEG: "the JPEG coder",
    FrameType.SAMPLES: "the exact coder",
    FrameType.DEFLATED: "deflate",
}


def describe_kept(file: BinaryIO) -> dict[str, Any]:
    """A cut file is described, and a damaged one is an error."""
    reader = kept.Reader(file)
    original, shape = reader.original, reader.original.shape
    spent: Counter[int] = Counter()
    last: dict[int, tuple[int, int]] = {}
    codebook = digest = None
    try:
        for frame in reader.frames():
            spent[frame.type] += len(frame.body)
            last[frame.type] = len(frame.body), file.tell()
            if frame.type == FrameType.JPEG:
                cursor = Cursor(frame.body, "a JPEG's first frame")
                _, codebook = cursor.varint(), cursor.take(ID_BYTES).hex()
            elif frame.type == FrameType.DIGEST:
                digest = frame.body.hex()
    except TruncatedError:
        last.clear()  # they may be a thumbnail's
    layers = []
    for type, scale in ((FrameType.MEANS, 3), (FrameType.DETAILS, 0)):
        if shape and original.has_preview and type in last:
            size_bytes, end = last[type]
            spent[type] -= size_bytes
            sides = {"width": -(-shape.width >> scale), "height": -(-shape.height >> scale)}
            layers.append({"end": end, **sides, "bytes": size_bytes, "alpha_bytes": 0, "residual": False})
    return {
        "kind": "vqz",
        "format_version": KEPT_VERSION,
        "scheme": "reversible",
        "scheme_version": 1,
        "tune": None,
        "coded_with": next((words for type, words in CODERS.items() if type in spent), "no coder"),
        **_picture(original),
        "frames": original.frames if original.format else None,
        "codebook": codebook,
        "codebook_kind": codebook and "built-in",
        "bytes": reader.size_bytes,
        "bpp": shape and 8 * reader.size_bytes / (shape.width * shape.height),
        "max_error": None if digest is None else 0,
        "complete": digest is not None,
        "header_bytes": len(reader.header),
        "layer_count": 2 * original.has_preview,
        "layers": layers,
        "chunks": [
            {"type": FrameType(type).name.lower(), "bytes": size} for type, size in spent.items() if size
        ],
        "original": {"name": original.name, "bytes": original.size_bytes, "kind": original.format or "other"},
        "sha256": digest,
    }


def _picture(original: Original) -> dict[str, object]:
    keys = ("width", "height", "channels", "bit_depth", "signed", "sample_bits", "sample_type", "peak")
    if not (shape := original.shape):
        return dict.fromkeys(keys)
    bits = 8 if shape.bit_depth <= 8 else 16
    type = f"int{bits}" if shape.is_signed else f"uint{bits}"
    return dict(zip(keys, (*shape, bits, type, 2**shape.bit_depth - 1), strict=True))
