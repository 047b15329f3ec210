"""A picture as a Pillow image, and Pillow's writing of WebP, AVIF and JPEG."""

import io
import struct
from typing import Any

from PIL import Image

from vqtool.errors import ImageError
from vqtool.images.picture import Metadata, Picture, Samples
from vqtool.images.png_chunks import COLOUR_CHUNK_BYTES, PNG_UNIT
from vqtool.images.tags import EXIF_PREFIX

AVIF_QUALITY = 90
FULL_CHROMA_QUALITY = 90
"""Below this, JPEG and AVIF have half the resolution for colour, as lossy WebP always has."""


def write_webp(picture: Picture, quality: int | None = None) -> bytes:
    """Without a quality it is lossless, at a low effort, and `exact` keeps the colour under alpha 0."""
    if quality is not None:
        return saved(picture, "WEBP", **info_of(picture.metadata), quality=quality)
    return saved(
        picture, "WEBP", **info_of(picture.metadata), lossless=True, exact=True, method=1, quality=20
    )


def write_avif(picture: Picture, quality: int = AVIF_QUALITY) -> bytes:
    """On one thread, since the bytes depend on their number."""
    subsampling = "4:0:0" if picture.colours == 1 else subsampling_at(quality)
    return saved(
        picture, "AVIF", **info_of(picture.metadata), quality=quality, subsampling=subsampling, max_threads=1
    )


def subsampling_at(quality: int) -> str:
    return "4:4:4" if quality >= FULL_CHROMA_QUALITY else "4:2:0"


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
    except (OSError, RuntimeError, ValueError) as error:
        raise ImageError(f"Pillow could not write it as {format.lower()} ({error}); use png") from error
    return file.getvalue()
