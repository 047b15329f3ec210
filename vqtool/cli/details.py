"""What `info` shows people of a `.vqz` or a `.vqb`, from the details that `--json` prints."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from vqtool.cli.wording import counted, rate, setting, table, training_set
from vqtool.images.kinds import CHANNEL_NAMES

Details = Mapping[str, Any]

CHUNKS = {
    "icc": "ICC profile",
    "png_colour": "PNG colour chunks",
    "exif": "EXIF",
    "xmp": "XMP",
    "meaning": "meaning of the samples",
    "sample_type": "type of the samples",
    "dicom": "DICOM tags",
    "ycbcr": "mark of YCbCr",
    "iptc": "IPTC",
    "extended_xmp": "extended XMP",
    "png_chunks": "other PNG chunks",
    "geotiff": "GeoTIFF tags",
    "aspect": "pixel aspect ratio",
    "stack_tags": "description of the stack",
    "jpeg": "markers and trailer",
    "means": "other means",
    "details": "other details",
}


class Part(NamedTuple):
    """A share of a file's bytes."""

    name: str
    size_bytes: int
    end: int | None = None
    """Of a layer. It is 0 in a stack, where each frame has its own."""


def parts_of(details: Details) -> list[Part]:
    """Where every byte of a `.vqz` went; or a codebook's tables, unpacked."""
    if details["kind"] == "vqb":
        return [Part(each["name"], each["bytes"]) for each in details["tables"]]
    parts = [Part("header", details["header_bytes"])]
    for number, layer in enumerate(details["layers"], 1):
        name = f"layer {number}, {layer['width']}×{layer['height']}"
        if layer["residual"]:
            name += ", residual" if number > 1 else ", coded directly"
        parts.append(Part(name, layer["bytes"] - layer["alpha_bytes"], layer["end"] or 0))
    if alpha_bytes := sum(layer["alpha_bytes"] for layer in details["layers"]):
        parts.append(Part("alpha", alpha_bytes))
    parts += [Part(CHUNKS.get(chunk["type"], chunk["type"]), chunk["bytes"]) for chunk in details["chunks"]]
    rest = details["bytes"] - sum(part.size_bytes for part in parts)
    return [*parts, Part("framing" if details["complete"] else "framing, cut end", rest)]


def _picture_row(details: Details) -> tuple[str, str]:
    shape = f"{details['width']}×{details['height']}, {CHANNEL_NAMES[details['channels']]}"
    return "picture", f"{shape}, {_depth(details)}"


def _codebook_row(details: Details) -> tuple[str, str]:
    id, kind = details["codebook"], details["codebook_kind"]
    return "codebook", f"{id} ({kind})" if id else "none"


def _rows_of_kept(details: Details) -> list[tuple[str, str]]:
    name, size_bytes, kind = (details["original"][key] for key in ("name", "bytes", "kind"))
    return [
        ("original", f"{name or 'no name'}, {counted(size_bytes, 'byte')}, {kind}"),
        *([_picture_row(details)] if details["width"] else []),
        ("size", rate(details) if details["width"] else counted(details["bytes"], "byte")),
        ("coded with", details["coded_with"]),
        _codebook_row(details),
        ("SHA-256", details["sha256"]) if details["complete"] else ("cut short", "it cannot be restored"),
    ]


def _frames_row(details: Details) -> tuple[str, str]:
    words = f"{details['frames']:,}" + " of mixed sizes" * details["mixed_sizes"]
    if following := details["frames_with_reference"]:
        words += (
            f", of which {following:,} {'has' if following == 1 else 'have'} the one before as a reference"
        )
    return "frames", words


def _rows_of_picture(details: Details) -> list[tuple[str, str]]:
    rows = [_picture_row(details), ("size", rate(details)), ("scheme", details["scheme"] + _tuning(details))]
    is_stack = "whole_frames" in details
    if is_stack:
        rows.insert(1, _frames_row(details))
    if details["coded_with"] != details["scheme"]:
        rows.append(("coded with", details["coded_with"]))
    rows.append(_codebook_row(details))
    if details["max_error"] is not None:
        rows.append(("max error", str(details["max_error"] or "0 (lossless)")))
    if is_stack and not details["complete"]:
        rows.append(("cut short", f"{details['whole_frames']:,} of {details['frames']:,} frames are whole"))
    elif not details["complete"]:
        whole, count = len(details["layers"]), details["layer_count"]
        place = (
            f"{whole} of {count} layers are whole" if whole < count else "in the metadata after the layers"
        )
        rows.append(("cut short", place))
    return rows


def picture_lines(details: Details) -> Iterator[str]:
    yield from table((_rows_of_kept if details["original"] else _rows_of_picture)(details), "<<")
    yield ""
    spent = [
        (part.name, f"{part.size_bytes:,}", f"{part.size_bytes / details['bytes']:.1%}", str(part.end or ""))
        for part in parts_of(details)
    ]
    yield from table([("part", "bytes", "share", "ends at"), *spent], "<>>>")


def _tuning(details: Details) -> str:
    return ", tuned for the eye" if details["tune"] == "eye" else ""


def _depth(details: Details) -> str:
    if details["sample_type"] == "bool":
        return "boolean"
    return counted(details["bit_depth"], "bit") + (", signed" if details["signed"] else "")


def codebook_lines(details: Details, with_tables: bool) -> Iterator[str]:
    params = " ".join(f"{key}={setting(value)}" for key, value in details["params"].items())
    rows = [
        ("codebook", details["id"] + (" (built-in)" if details["built_in"] else "")),
        ("size", counted(details["bytes"], "byte")),
        ("scheme", f"{details['scheme']}, effort {details['effort']}{_tuning(details)}"),
        ("parameters", params or "none"),
        ("trained on", f"{training_set(details)}, {counted(details['bit_depth'], 'bit')}"),
    ]
    if details["templates"]:
        size_bytes = sum(each["bytes"] for each in details["tables"] if each["name"] == "tile_data")
        rows.append(
            ("remembers", f"{counted(details['templates'], 'template')}, in {counted(size_bytes, 'byte')}")
        )
    yield from table(rows, "<<")
    if with_tables:
        yield ""
        tables = [
            (each["name"], "×".join(map(str, each["shape"])), f"{each['bytes']:,}")
            for each in details["tables"]
        ]
        yield from table([("table", "shape", "bytes unpacked"), *tables], "<<>")
