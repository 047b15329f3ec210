"""A picture as a Pillow image, and Pillow's writing of WebP and JPEG."""

import io
import struct
from typing import Any

from PIL import Image

from vqtool.errors import ImageError
from vqtool.images.picture import Metadata, Picture, Samples
from vqtool.images.png_chunks import COLOUR_CHUNK_BYTES, PNG_UNIT
from vqtool.images.tags import EXIF_PREFIX


def write_webp(picture: Picture) -> bytes:
    """Lossless, at a low effort. `exact` keeps the colour under alpha 0."""
    return saved(
        picture, "WEBP", **info_of(picture.metadata), lossless=True, exact=True, method=1, quality=20
    )


def as_image(samples: Samples) -> Image.Image:
    """Of 8 bits, or of 16-bit grey."""
    return Image.fromarray(samples[..., 0] if samples.shape[2] == 1 else samples)


def info_of(metadata: Metadata) -> dict[str, Any]:
    """The metadata under the keys that Pillow's own plugins use in `Image.info`."""
    info: dict[str, Any] = {
        "icc_profile": metadata.icc,
        "exif": metadata.exif and EXIF_PREFIX + metadata.exif,
        "xmp": metadata.xmp,
        "dpi": metadata.dpi,
    }
    chunks = {kind: body for kind, body in metadata.png_colour if COLOUR_CHUNK_BYTES.get(kind) == len(body)}
    if b"gAMA" in chunks:
        info["gamma"] = int.from_bytes(chunks[b"gAMA"]) / PNG_UNIT
    if b"cHRM" in chunks:
        info["chromaticity"] = tuple(value / PNG_UNIT for value in struct.unpack(">8I", chunks[b"cHRM"]))
    if b"sRGB" in chunks:
        info["srgb"] = chunks[b"sRGB"][0]
    info["cicp"] = chunks.get(b"cICP")
    return {key: value for key, value in info.items() if value is not None}


def saved(picture: Picture, format: str, **options: Any) -> bytes:
    file = io.BytesIO()
    try:
        as_image(picture.samples).save(file, format, **options)
    except (OSError, ValueError) as error:
        raise ImageError(f"Pillow could not write it as {format.lower()} ({error}); use png") from error
    return file.getvalue()
