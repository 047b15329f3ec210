import struct

import pytest
from numpy.testing import assert_array_equal

from tests.images.files import pillow_samples
from vqtool.errors import ImageError
from vqtool.images.read import read_picture


def bmp(width, bits, row, compression=0, extra=b"", palette=b""):
    header = struct.pack("<IiiHHI12xI4x", 40 + len(extra), width, 1, 1, bits, compression, len(palette) // 4)
    return b"BM" + struct.pack("<8xI", 54 + len(extra + palette)) + header + extra + palette + row


def test_real_files(data):
    paths = list(data.glob("formats/bmp/*"))
    assert len(paths) == 30
    for path in paths:
        picture = read_picture(path)
        mode = {1: "L", 3: "RGB", 4: "RGBA"}[picture.samples.shape[2]]
        assert_array_equal(picture.samples, pillow_samples(path.read_bytes(), mode), path.name)
        assert picture.has_alpha == (path.name == "rgba32.bmp")
        assert (picture.metadata.icc or bytes(40))[36:40] == (b"acsp" if "prof" in path.name else bytes(4))


@pytest.mark.parametrize(
    ("bits", "masks", "pixel", "values"),
    [
        (16, (0xF00, 0xF0, 0xF, 0xF000), 0x8123, [17, 34, 51, 136]),
        (16, (0x7C00, 0x3E0, 0x1F, 0x8000), 0xFC00, [255, 0, 0, 255]),
        (32, (0x3FF00000, 0xFFC00, 0x3FF, 0), 0x3FF00001, [65535, 0, 64]),
    ],
)
def test_any_masks(bits, masks, pixel, values):
    data = bmp(1, bits, struct.pack("<I", pixel), 3, struct.pack("<4I", *masks))
    assert read_picture(data).samples.ravel().tolist() == values


def test_black_and_white_in_8_bits():
    data = bmp(3, 8, b"\1\0\1\0", palette=b"\0\0\0\0\xff\xff\xff\0")
    assert read_picture(data).samples.ravel().tolist() == [255, 0, 255]


def test_run_lengths_over_black_and_white():
    data = bmp(3, 8, b"\2\1\1\0\0\1", compression=1, palette=b"\0\0\0\0\xff\xff\xff\0")
    assert read_picture(data).samples.ravel().tolist() == [255, 255, 0]


def test_a_pixel_outside_the_palette():
    with pytest.raises(ImageError, match="outside its palette"):
        read_picture(bmp(1, 8, b"\2\0\0\0", palette=bytes(8)))
