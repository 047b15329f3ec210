import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.images.files import pillow_samples
from vqtool.errors import ImageError
from vqtool.images.read import read_picture


@pytest.mark.parametrize(
    ("content", "values", "peak"),
    [
        (b"P1\n# a comment\n3 1\n0 10", [255, 0, 255], None),
        (b"P4 3 2 \x40\x80", [255, 0, 255, 0, 255, 255], None),
        (b"P2 2 1 4095\n7 # a comment\n4095\n", [7, 4095], 4095),
        (b"P3\r\n1 1\r\n255\r\n1 2 3", [1, 2, 3], 255),
        (b"P5 2 1 255\n\n#", [10, 35], 255),
        (b"P5#a\n2#b\n1 15#c\n\1\x0f", [1, 15], 15),
        (b"P5 2 1 4095\n\0\7\x0f\xff\n", [7, 4095], 4095),
        (b"P6 1 1 65535\n\1\2\3\4\5\6", [0x102, 0x304, 0x506], 65535),
        (
            b"P7\nWIDTH 1\nHEIGHT 1\n# a\nDEPTH 2\nMAXVAL 255\nTUPLTYPE GRAYSCALE_ALPHA\nENDHDR\n\1\2",
            [1, 2],
            255,
        ),
        (
            b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 4\nMAXVAL 255\nTUPLTYPE CMYK\nENDHDR\n\xff\0\0\0",
            [0, 255, 255],
            255,
        ),
    ],
)
def test_values_and_maxval_are_kept(content, values, peak):
    picture = read_picture(content)
    assert (picture.samples.ravel().tolist(), picture.stated_peak) == (values, peak)
    assert picture.samples.dtype == (np.uint16 if peak and peak > 255 else np.uint8)


def test_real_files(data):
    shallow, deep = ((data / "formats/pnm" / name).read_bytes() for name in ("testorig.ppm", "monkey16.ppm"))
    assert_array_equal(read_picture(shallow).samples, pillow_samples(shallow))
    samples = read_picture(deep).samples
    assert samples.shape == pillow_samples(deep).shape
    assert deep.endswith(samples.astype(">u2").tobytes())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"P5 2 2 255\nabc", "ends 1 bytes before the picture does"),
        (b"P2 2 2 255\n1 2 3", "holds 3 of its 4 samples"),
        (b"P2 1 1 255\n \n", "holds 0 of its 1 samples"),
        (b"P2 1 1 255\n256", "past its maxval of 255"),
        (b"P2 1 1 255\n" + b"9" * 50, "past its maxval of 255"),
        (b"P5 1 1 4095\n\x10\0", "past its maxval of 4095"),
        (b"P2 1 1 255\n-1", "other than numbers"),
        (b"P5 1 1 0\n\0", "its maxval is 0"),
        (b"P5 0 1 255\n", "has no pixels"),
        (b"P5 1 1", "header is incomplete"),
        (b"P7\nWIDTH 1\nENDHDR\n", "header is incomplete"),
    ],
)
def test_faults(content, cause):
    with pytest.raises(ImageError, match=cause):
        read_picture(content)


def test_pictures_end_to_end_are_frames():
    content = b"P5 1 1 255\na\nP5 2 1 255\nbc"
    with pytest.raises(ImageError, match="2 frames"):
        read_picture(content)
    assert read_picture(content, frame=1).samples.tobytes() == b"bc"


def test_plain_pictures_end_to_end_are_frames():
    assert read_picture(b"P2 1 1 9 3 # P2\nP2 2 1 9 4 5\n", frame=1).samples.tolist() == [[[4], [5]]]
