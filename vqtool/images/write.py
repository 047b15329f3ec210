"""Writes a picture as an ordinary image file."""

import io

from vqtool.images.kinds import output_format
from vqtool.images.picture import Picture


def write_picture(picture: Picture, format: str) -> bytes:
    from PIL import Image

    name = output_format(format).name
    samples = picture.samples
    file = io.BytesIO()
    image = Image.fromarray(samples[..., 0] if samples.shape[2] == 1 else samples)
    image.save(file, "PPM" if name in ("pgm", "pnm") else name, lossless=True)
    return file.getvalue()
