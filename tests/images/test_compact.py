"""PBM, and the smaller files of `compact`."""

import io

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from tests.images.files import SRGB, pypng_samples
from tests.pictures import photo, scan, screenshot
from vqtool.errors import ImageError
from vqtool.images.picture import Metadata, Picture
from vqtool.images.read import read_picture
from vqtool.images.write import write_picture

PAGE = scan(90, 131)


def opened(data):
    return Image.open(io.BytesIO(data))


@pytest.mark.parametrize("format", ["png", "tiff", "bmp", "pnm", "pbm"])
@pytest.mark.parametrize(
    "picture",
    [
        Picture(PAGE),
        Picture(PAGE // 255, 1),
        Picture(np.dstack([PAGE] * 3 + [PAGE | 255])),
        Picture(PAGE[:1, :1]),
    ],
    ids=["grey", "one bit", "opaque RGBA", "one pixel"],
)
def test_a_bilevel_picture_takes_one_bit(format, picture):
    data = write_picture(picture, format, compact=True)
    assert opened(data).mode == "1"
    assert_array_equal(opened(data), picture.samples[..., 0] > 0)
    assert_array_equal(read_picture(data).samples[..., 0] > 0, picture.samples[..., 0] > 0)


def test_a_bilevel_tiff_is_a_fax_with_its_resolution():
    page = np.tile(PAGE, (40, 8, 1))
    image = opened(write_picture(Picture(page, metadata=Metadata(dpi=(204, 196))), "tiff", compact=True))
    assert (image.info["compression"], image.info["dpi"], image.tag_v2[262]) == ("group4", (204, 196), 0)
    assert_array_equal(image, page[..., 0] > 0)


def test_a_bilevel_png_s_chunks_fit_its_depth():
    metadata = Metadata(png_chunks=((b"sBIT", b"\5"), (b"bKGD", b"\0\xff")))
    data = write_picture(Picture(PAGE, metadata=metadata), "png", compact=True)
    assert b"bKGD\0\1" in data
    assert b"sBIT" not in data


@pytest.mark.parametrize(
    "picture",
    [
        Picture(np.where(np.arange(131)[:, None] == 130, 254, PAGE).astype(np.uint8)),
        Picture(PAGE.astype(np.uint16) * 257),
        Picture(PAGE // 255 * 100, 100),
        Picture(PAGE.repeat(3, axis=2), metadata=Metadata(icc=SRGB)),
    ],
    ids=["one shade", "16 bits", "another peak", "a colour profile"],
)
def test_what_one_bit_would_lose_is_kept(picture):
    assert_array_equal(pypng_samples(write_picture(picture, "png", compact=True)), picture.samples)


@pytest.mark.parametrize("order", [b"II*\0\x08\0\0\0", b"MM\0*\0\0\0\x08"])
@pytest.mark.parametrize("samples", [photo(300, 260, 4), photo(91, 93, 1, 65535), screenshot(), photo(1, 1)])
def test_any_other_picture_is_compressed(samples, order):
    picture = Picture(samples, metadata=Metadata(exif=order + bytes(6)))
    tiff, png = (write_picture(picture, format, compact=True) for format in ("tiff", "png"))
    assert_array_equal(tifffile.imread(io.BytesIO(tiff)).reshape(samples.shape), samples)
    assert_array_equal(pypng_samples(png), samples)
    assert len(png) <= len(write_picture(picture, "png"))
    assert len(tiff) < 0.9 * len(write_picture(picture, "tiff")) or samples.size == 3


def test_pbm_is_written_as_it_is_specified_and_refuses_grey():
    assert write_picture(Picture(np.array([[[0], [255], [0]]], np.uint8)), "pbm") == b"P4\n3 1\n\xa0"
    with pytest.raises(ImageError, match="pbm cannot hold shades of grey; use png, tiff, ppm, pgm, pnm"):
        write_picture(Picture(photo(channels=1)), "pbm")
