"""Signed and boolean samples, from every source and through every way of coding."""

import io

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import vqtool
import vqtool.pillow
from tests.pictures import photo, psnr, scan, signed
from vqtool import ImageError, VqWarning
from vqtool.bench.measuring import subject_of
from vqtool.formats import vqz
from vqtool.images.picture import Picture
from vqtool.images.read import read_picture
from vqtool.images.write import write_picture
from vqtool.schemes import registry


def assert_same(actual, expected):
    assert_array_equal(actual, expected, strict=True)


def mask(channels=1):
    return np.squeeze(photo(21, 35, channels) > 128)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", ["int8", "int16", ">i2", "bool"])
def test_every_value_comes_back_with_its_type(dtype, channels):
    if dtype == "bool":
        array = mask(channels)
    else:
        array = signed(9, 11, channels, 8 * np.dtype(dtype).itemsize).astype(dtype)
        array[0, 0], array[0, 1] = np.iinfo(dtype).min, np.iinfo(dtype).max
    data = vqtool.encode(array, max_error=0)
    assert_same(vqtool.decode(data), array.astype(array.dtype.name))
    assert vqtool.verify(data, against=array).exact
    details = vqtool.info(data)
    assert (details["signed"], details["sample_type"]) == (dtype != "bool", array.dtype.name)


def test_any_byte_but_zero_is_true():
    array = np.array([[0, 1, 2, 255]], np.uint8).view(bool)
    assert vqtool.decode(vqtool.encode(array, max_error=0)).tolist() == [[False, True, True, True]]


def test_only_such_files_have_the_chunk_that_release_1_refuses():
    assert not vqz.parse(vqtool.encode(photo(8, 8))).chunks
    for array in (signed(8, 8), mask()):
        (chunk,) = vqz.parse(vqtool.trim(vqtool.encode(array), layers=1)).chunks
        assert chunk.leading
        assert not chunk.type & vqz.OPTIONAL


@pytest.mark.parametrize("scheme", registry.OWN)
def test_a_scheme_codes_them_as_it_codes_the_same_range_from_zero(scheme):
    array = signed(40, 48)
    unsigned = vqtool.decode(vqtool.encode((array + 2048).astype(np.uint16), scheme=scheme, bits=12))
    assert_same(vqtool.decode(vqtool.encode(array, scheme=scheme, bits=12)), unsigned.astype(np.int16) - 2048)
    assert np.mean(vqtool.decode(vqtool.encode(mask(), scheme=scheme)) == mask()) > 0.8


def test_rates_and_bounds_hold():
    array = signed()
    assert psnr(array, vqtool.decode(vqtool.encode(array, quality=80)), 4095) > 35
    assert len(vqtool.encode(array, size=600)) <= 600
    assert len(vqtool.encode(array, bpp=1)) <= array.size / 8
    assert 45 <= psnr(array, vqtool.decode(vqtool.encode(array, psnr=45, bits=12)), 4095) < 46
    assert psnr(array, vqtool.decode(vqtool.encode(array, visual=80, bits=12)), 4095) > 30
    for options in ({}, {"quality": 30}):
        data = vqtool.encode(array, max_error=5, **options)
        error = np.abs(vqtool.decode(data) - array).max()
        assert 0 < vqtool.verify(data, against=array).max_error == error <= 5


def test_bits_count_the_sign():
    array = np.array([[-2048, 2047]], np.int16)
    assert vqtool.info(vqtool.encode(array, bits=12))["bit_depth"] == 12
    with pytest.raises(ImageError, match=r"is -2049, past the -2048 that --bits 12 allows.*--bits 13"):
        vqtool.encode(array - 1, bits=12)
    with pytest.raises(ImageError, match=r"is 2048, past the 2047 that --bits 12 allows.*--bits 13"):
        vqtool.encode(array + 1, bits=12)
    with pytest.warns(VqWarning, match="need only 12 of their 16 bits"):
        vqtool.encode(array, psnr=40)


def test_parts_and_reductions():
    array = signed(32, 48)
    data = vqtool.encode(array, max_error=0, scheme="lbg")
    assert_same(vqtool.decode(data, region=(5, 3, 20, 10)), array[3:13, 5:25])
    sums = array.reshape(16, 2, 24, 2).sum(axis=(1, 3))
    assert_same(vqtool.decode(data, reduce=1), ((sums + 2) // 4).astype(np.int16))
    assert vqtool.decode(vqtool.encode(mask()), reduce=2).dtype == bool


def test_a_last_channel_hides_nothing():
    array = signed(32, 32, 2, 8)
    array[8:24, 8:24, 1] = -128
    assert psnr(array[8:24, 8:24, 0], vqtool.decode(vqtool.encode(array, quality=90))[8:24, 8:24, 0]) > 35


def test_verify_tells_of_another_type():
    array = photo(8, 8, 1, 1000)
    with pytest.warns(VqWarning, match="its depth is 16 bits, but its original's is 16 bits signed"):
        assert not vqtool.verify(vqtool.encode(array, max_error=0), against=array.astype(np.int16)).exact


@pytest.mark.filterwarnings("ignore:Training did not help")
def test_training_finds_the_depth_and_learns_what_unsigned_samples_teach():
    array = signed(128, 128)
    codebook = vqtool.train(array, scheme="lbg")
    assert codebook.id == vqtool.train((array + 2048).astype(np.uint16), scheme="lbg").id
    data = vqtool.encode(array, codebook=codebook)
    assert vqtool.info(data)["bit_depth"] == 12
    assert psnr(array, vqtool.decode(data, codebook=codebook), 4095) > 30


def test_bench_gives_its_peers_unsigned_samples():
    subject = subject_of(read_picture(signed()), bits=12)
    assert_same(subject.samples[..., 0], (signed() + 2048).astype(np.uint16))


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize("array", [signed(), signed(channels=3, bits=8), mask(), mask(3)], ids=range(4))
def test_tiff_holds_them(array, compact):
    written = write_picture(read_picture(array), "tiff", compact=compact)
    assert_same(tifffile.imread(io.BytesIO(written)), array)


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"compression": "zlib", "predictor": True}])
@pytest.mark.parametrize("bits", [8, 16])
def test_signed_tiff_is_read(bits, options):
    tifffile.imwrite(file := io.BytesIO(), signed(bits=bits), **options)
    assert_same(read_picture(file.getvalue()).samples[..., 0], signed(bits=bits))


@pytest.mark.parametrize("container", ["j2k", "jp2"])
@pytest.mark.parametrize("bits", [8, 12, 16])
def test_signed_jpeg_2000_is_read(bits, container):
    array = signed(bits=bits)
    picture = read_picture(imagecodecs.jpeg2k_encode(array, bitspersample=bits, codecformat=container))
    assert_same(picture.samples[..., 0], array)
    assert picture.peak == 2**bits - 1


def test_other_formats_refuse_signed_samples_and_show_booleans():
    with pytest.raises(ImageError, match="png cannot hold signed samples; use tiff"):
        write_picture(read_picture(signed()), "png")
    for format in ("png", "bmp", "pbm"):
        assert_same(np.asarray(Image.open(io.BytesIO(write_picture(read_picture(mask()), format)))), mask())


def test_pillow_opens_them():
    for array, mode in ((signed(), "I"), (signed(bits=8), "I"), (mask(), "1")):
        image = Image.open(io.BytesIO(vqtool.encode(array, max_error=0)))
        assert image.mode == mode
        assert_array_equal(np.asarray(image), array)
    colours = Picture(np.array([[[-2048, 0, 2047]]], np.int16), 4095)
    with pytest.warns(VqWarning, match="Pillow has no signed RGB"):
        assert Image.open(io.BytesIO(vqtool.encode(colours, max_error=0))).getpixel((0, 0)) == (0, 128, 255)


def test_pillow_images_keep_the_types_that_release_1_gave_them():
    def saved(array):
        Image.fromarray(array).save(file := io.BytesIO(), "VQZ", lossless=True)
        return vqtool.decode(file.getvalue())

    assert_same(saved(signed().astype(np.int32)), signed())
    assert_same(saved(np.array([[0, 300]], np.int32)), np.array([[0, 300]], np.uint16))
    assert_same(saved(scan()[..., 0] > 0), scan()[..., 0])
