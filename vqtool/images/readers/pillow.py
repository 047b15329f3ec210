"""A Pillow image: one that a caller passed, or one that another reader opened.

Readers call a plugin's class, never `Image.open`. No other plugin sees the file that way, and Pillow's
own limit on pixels, which is global, needs no changing.
"""

from dataclasses import replace

import numpy as np
from PIL import Image

from vqtool.errors import ImageError, LimitError
from vqtool.images import colour
from vqtool.images.picture import Metadata, Picture, Samples, Text, plausible_dpi
from vqtool.images.png_chunks import PNG_UNIT, RAW_PROFILE, XMP_KEYWORD
from vqtool.images.readers import palettes, photoshop
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import Request, unsupported_samples
from vqtool.transforms.blocks import bands

STRAIGHT_MODES = {
    "1": "L",
    "La": "LA",
    "RGBa": "RGBA",
    "RGBX": "RGB",
    "PA": "RGBA",
    "YCbCr": "RGB",
    "HSV": "RGB",
}
IRREVERSIBLE_MODES = ("YCbCr", "HSV")


def read(image: Image.Image, request: Request) -> Picture:
    """The frame that is asked for, or else the one that the image is at."""
    frames, current = getattr(image, "n_frames", 1), image.tell()
    if request.frame is None:
        picture = _picture(image, request)
        if frames > 1 and image.format != "MPO":
            return picture.with_warning(f"only frame {current} of its {frames} frames was read")
        return picture
    image.seek(request.choose_frame(frames))
    try:
        return _picture(image, request)
    finally:
        image.seek(current)


def _picture(image: Image.Image, request: Request) -> Picture:
    request.check_size(*image.size)
    samples = frame_samples(image, image.tell(), request.ledger)
    metadata = _metadata(image)  # only now: loading turns a TIFF, and finds a PNG's late chunks
    if image.mode == "CMYK":
        return colour.from_cmyk(samples, metadata)
    return Picture(samples, None, metadata, image.mode if image.mode in IRREVERSIBLE_MODES else None)


def frame_samples(image: Image.Image, frame: int, ledger: Ledger) -> Samples:
    """Grey, RGB or inks, with alpha where the image has any kind of transparency."""
    if image.mode == "F":
        raise unsupported_samples("floating-point")
    if image.mode == "LAB":
        raise ImageError("its colour model is CIELAB, which vqtool does not read; convert it to RGB")
    try:
        image.seek(frame)
        image.load()
    except Image.DecompressionBombError as error:
        raise LimitError("it is past Pillow's limit on pixels, PIL.Image.MAX_IMAGE_PIXELS") from error
    if image.mode == "P":
        coloured = image.convert("RGBA" if image.has_transparency_data else "RGB")
        if len(coloured.getcolors() or ()) < len(image.getcolors() or ()):
            ledger.name(palettes.MERGED)
        return _copied(coloured)
    key = image.info.get("transparency")
    samples = _copied(image.convert(STRAIGHT_MODES[image.mode]) if image.mode in STRAIGHT_MODES else image)
    if samples.dtype.kind == "i":
        narrow = samples.astype(np.int16 if samples.min() < 0 else np.uint16)
        if not np.array_equal(narrow, samples):
            raise unsupported_samples("of 32 bits")
        samples = narrow
    if isinstance(key, int | tuple) and samples.shape[2] in (1, 3) and samples.dtype.kind == "u":
        opaque = np.any(samples != np.array(key), axis=2, keepdims=True)
        samples = np.concatenate([samples, opaque * samples.dtype.type(np.iinfo(samples.dtype).max)], axis=2)
    return samples


def _copied(image: Image.Image) -> Samples:
    """Band by band, since `np.asarray` holds two more whole copies on the way."""
    pixel = np.atleast_3d(np.asarray(image.crop((0, 0, 1, 1))))
    samples = np.empty((image.height, image.width, pixel.shape[2]), pixel.dtype.newbyteorder("="))
    for rows in bands((image.height, image.width)):
        samples[rows] = np.atleast_3d(np.asarray(image.crop((0, rows.start, image.width, rows.stop))))
    return samples


def _metadata(image: Image.Image) -> Metadata:
    """The metadata in `image.info`, under the keys that Pillow's own plugins use."""
    info, resources = image.info, image.info.get("photoshop")
    metadata = Metadata(
        icc=_as_bytes(info.get("icc_profile")),
        exif=_as_bytes(info.get("exif")),
        xmp=_as_bytes(info.get("xmp") or info.get("XML:com.adobe.xmp")),
        png_colour=_png_colour(image),
        text=_text(image),
        iptc=_as_bytes(resources.get(photoshop.IPTC)) if isinstance(resources, dict) else None,
    )
    try:
        return replace(metadata, dpi=plausible_dpi(*map(float, info["dpi"])))
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return metadata


def _as_bytes(value: object) -> bytes | None:
    if isinstance(value, Image.Exif):
        return value.tobytes()
    if isinstance(value, str):
        return value.encode()
    return bytes(value) if isinstance(value, bytes | bytearray) else None


def _text(image: Image.Image) -> tuple[Text, ...]:
    if not hasattr(image, "text"):  # which only a PNG has
        comment = _as_bytes(image.info.get("comment"))
        return (Text.comment(comment),) if comment else ()
    texts = ((key.encode("latin-1", "replace"), value.encode()) for key, value in image.text.items())
    # Those others may state an orientation, which nothing would put right.
    return tuple(
        Text(keyword, content, not content.isascii())
        for keyword, content in texts
        if not keyword.startswith((XMP_KEYWORD, RAW_PROFILE))
    )


def _png_colour(image: Image.Image) -> tuple[tuple[bytes, bytes], ...]:
    info, chunks = image.info, []
    if isinstance(gamma := info.get("gamma"), float):
        chunks.append((b"gAMA", round(gamma * PNG_UNIT).to_bytes(4)))
    if len(chromaticity := info.get("chromaticity", ())) == 8:
        chunks.append((b"cHRM", b"".join(round(value * PNG_UNIT).to_bytes(4) for value in chromaticity)))
    if isinstance(intent := info.get("srgb"), int):
        chunks.append((b"sRGB", intent.to_bytes(1)))
    if cicp := _as_bytes(info.get("cicp")):
        chunks.append((b"cICP", cicp))
    return tuple(chunks)
