"""A file that is kept is still a picture."""

import io

import numpy as np
import pytest
from PIL import Image

import vqtool
import vqtool.pillow
from tests.pictures import photo, psnr
from vqtool.codec.reversible import jpeg
from vqtool.images.read import read_picture
from vqtool.transforms.resampling import block_means

ORIENTATION = 274


def saved(format="JPEG", mode="RGB", orientation=1, shape=(160, 208), **options):
    file, exif = io.BytesIO(), Image.Exif()
    exif[ORIENTATION] = orientation
    Image.fromarray(photo(*shape)).convert(mode).save(file, format, exif=exif, dpi=(72, 144), **options)
    return file.getvalue()


def keep(file):
    return vqtool.encode(file, reversible=True)


@pytest.mark.parametrize(
    "options", [{}, {"orientation": 6}, {"mode": "CMYK"}, {"format": "PNG", "mode": "RGBA"}]
)
@pytest.mark.filterwarnings("ignore::vqtool.VqWarning")
def test_full_size_pixels_are_the_ordinary_readers(options):
    file = saved(**options)
    data, wanted = keep(file), read_picture(file)
    picture, details = vqtool.decode_picture(data), vqtool.info(data)
    assert np.array_equal(picture.samples, wanted.samples)
    assert picture.metadata == wanted.metadata
    assert (details["height"], details["width"], details["channels"]) == wanted.samples.shape
    assert np.array_equal(Image.open(io.BytesIO(data)), wanted.samples)
    assert np.array_equal(vqtool.decode(data, region=(3, 5, 20, 9)), wanted.samples[5:14, 3:23])
    assert np.array_equal(vqtool.decode(data, reduce=1), block_means(wanted.samples, 2))
    assert vqtool.verify(data, against=wanted.samples).max_error == 0
    assert vqtool.encode(data, effort=1) == vqtool.encode(file, effort=1)


@pytest.mark.parametrize(
    "options",
    [{}, {"mode": "L"}, {"keep_rgb": True}, {"progressive": True}, {"orientation": 7}, {"shape": (155, 203)}],
)
def test_a_thumbnail_needs_only_the_first_layer(options, monkeypatch):
    file = saved(quality=90, **options)
    data, wanted = keep(file), read_picture(file)
    monkeypatch.delattr(jpeg.core, "restore")
    for reduce in (3, 4):
        picture = vqtool.decode_picture(data, reduce=reduce)
        assert psnr(block_means(wanted.samples, 2**reduce), picture.samples) > 35
        assert picture.metadata == wanted.metadata
    eighth = vqtool.decode(data, reduce=3)
    assert np.array_equal(vqtool.decode(data, reduce=3, region=(9, 16, 20, 8)), eighth[2:3, 1:4])
    assert np.array_equal(vqtool.decode(data, layers=1)[::8, ::8], eighth)
    with Image.open(io.BytesIO(data)) as image:
        assert image.size == wanted.samples.shape[1::-1]
        image.draft(None, (15, 15))
        assert np.array_equal(image, eighth)


def test_a_cut_file_shows_its_first_layer_only_when_asked():
    data = keep(saved())
    first, second = vqtool.info(data)["layers"]
    assert (first["width"], second["width"]) == (26, 208)
    cut = data[: first["end"]]
    assert not vqtool.info(cut)["complete"]
    with pytest.raises(vqtool.TruncatedError):
        vqtool.decode(cut, reduce=3)
    assert np.array_equal(vqtool.decode(cut, reduce=3, layers=1), vqtool.decode(data, reduce=3))
    for reduce, shape in ((0, (160, 208, 3)), (3, (20, 26, 3))):
        with pytest.warns(vqtool.VqWarning, match="cut short.*decoded its first layer"):
            assert vqtool.decode(cut, partial=True, reduce=reduce).shape == shape


def test_a_truncated_jpeg_is_kept_but_shows_no_made_up_thumbnail():
    file = saved()[:-900]
    data = keep(file)
    assert vqtool.restore(data) == file
    with pytest.raises(vqtool.ImageError, match="truncated JPEG"):
        vqtool.decode(data, reduce=3)


@pytest.mark.parametrize("reduce", [0, 3])
def test_the_limit_on_pixels_holds(reduce):
    with pytest.raises(vqtool.LimitError):
        vqtool.decode(keep(saved()), reduce=reduce, max_pixels=1000)
