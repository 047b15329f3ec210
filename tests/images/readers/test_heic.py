import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.images import heic_files
from tests.images.files import opened, pypng_samples
from vqtool.errors import ImageError, LimitError
from vqtool.images.read import read_picture
from vqtool.images.write import write_picture

DRAWN = np.full((16, 24, 4), 255)
DRAWN[:8, :8], DRAWN[:8, 8:] = (255, 0, 0, 255), (0, 0, 255, 128)


def test_it_is_turned_once_and_keeps_its_metadata():
    picture = read_picture(heic_files.TURNED)
    assert_allclose(picture.samples, np.rot90(DRAWN[..., :3], -1), atol=12)
    exif = opened(write_picture(picture, "png")).getexif()
    assert (exif[274], exif[271], picture.metadata.xmp) == (1, "Maker", b"<x:xmpmeta/>")
    assert picture.unkept == picture.warnings == ()


def test_10_bits_are_kept_and_white_is_white():
    picture = read_picture(heic_files.DEEP)
    assert picture.peak == 1023
    assert_allclose(picture.samples, DRAWN * (1023 / 255), atol=48)
    assert picture.unkept == ()
    assert_allclose(pypng_samples(write_picture(picture, "png"))[-1, 0], 65535, atol=200)


def test_premultiplied_colours_are_divided():
    assert_allclose(read_picture(heic_files.PREMULTIPLIED).samples[2, -2], (0, 0, 255, 128), atol=6)


def test_several_pictures_are_frames():
    with pytest.raises(ImageError, match="it has 2 frames"):
        read_picture(heic_files.TWO)
    for frame, expected in enumerate((DRAWN[..., :1], 255 - DRAWN[..., :1])):
        assert_allclose(read_picture(heic_files.TWO, frame=frame).samples, expected, atol=12)


def test_tiles_are_the_picture_and_a_thumbnail_is_named():
    tiled, thumbnailed = read_picture(heic_files.GRID), read_picture(heic_files.THUMBNAILED)
    assert np.abs(tiled.samples - np.tile(DRAWN[..., :3], (9, 9, 1))).mean() < 10
    assert_array_equal(tiled.samples.shape, thumbnailed.samples.shape)
    assert (tiled.unkept, thumbnailed.unkept) == ((), ("thumbnails or smaller copies",))


def test_the_limit_and_a_cut():
    with pytest.raises(LimitError, match="216×144"):
        read_picture(heic_files.GRID, max_pixels=30_000)
    for length in range(12, len(heic_files.TURNED), 7):
        with pytest.raises(ImageError, match=r"truncated|corrupt"):
            read_picture(heic_files.TURNED[:length])


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pi_heif", None)
    with pytest.raises(ImageError, match="needs vqtool's extra `heic`: install the package pi-heif"):
        read_picture(heic_files.TURNED)


def test_an_item_whose_type_is_no_text_does_not_crash_the_library():
    picture = read_picture(heic_files.TURNED.replace(b"application/", b"appl\xffcation/"))
    assert picture.unkept == ("extra items (appl?cation/rdf+xml)",)


@pytest.mark.parametrize(
    ("name", "stated", "pq"),
    [("TURNED", "dc04341810", "dc24402410"), ("GRID", "6e021a0c08", "6e12201208")],
)
def test_a_colour_space_that_only_the_stream_states(name, stated, pq):
    """The hexadecimal holds the code points 1, 13, 6, and then 9, 16, 9, as the header aligns them."""
    data = getattr(heic_files, name).replace(b"colrnclx", b"freenclx")
    assert read_picture(data).metadata.png_colour == ()
    data = data.replace(bytes.fromhex(stated), bytes.fromhex(pq))
    assert read_picture(data).metadata.png_colour == ((b"cICP", bytes((9, 16, 0, 1))),)
