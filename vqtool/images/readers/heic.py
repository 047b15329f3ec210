"""HEIC. libheif decodes the pixels, crops them and turns them upright, through the extra `heic`."""

import struct

import numpy as np

from vqtool.errors import ImageError
from vqtool.images import colour
from vqtool.images.orientation import as_turned
from vqtool.images.picture import Picture
from vqtool.images.readers import heif
from vqtool.images.readers.request import Request, corrupt
from vqtool.images.sample_types import stated_peak_of


def read(data: bytes, request: Request) -> Picture:
    try:
        import pi_heif
    except ImportError:
        raise ImageError(
            "this is a HEIC (HEIF) image, which needs vqtool's extra `heic`: install the package pi-heif"
        ) from None
    chosen = heif.choose(data, "HEIC", request, reads_sequences=False)
    if b"ispe" not in chosen.properties:
        raise corrupt("HEIC", "its picture has no size")
    request.check_size(*struct.unpack(">4xII", chosen.properties[b"ispe"]))
    file = pi_heif.open_heif(chosen.data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    image = file[file.primary_index]
    if not image.info["primary"]:
        raise ImageError("libheif cannot read this HEIF's main picture; convert it to PNG or TIFF first")
    samples, bits = np.atleast_3d(np.array(image)), image.info["bit_depth"]
    picture = Picture(samples, stated_peak_of(bits), chosen.metadata)
    if image.premultiplied_alpha:
        picture = colour.from_premultiplied(picture)
    return as_turned(picture, chosen.orientation)
