import struct

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.images.files import LINEAR_GREY, LINEAR_RGB, as_image, box, by_pillow
from tests.pictures import photo
from vqtool.errors import ImageError
from vqtool.images.picture import Text
from vqtool.images.read import read_picture


def space(number):
    return box(b"colr", struct.pack(">B2xI", 1, number))


def channel_kinds(*pairs):
    entries = (struct.pack(">3H", index, *pair) for index, pair in enumerate(pairs))
    return box(b"cdef", len(pairs).to_bytes(2), *entries)


def jp2(samples, *header, after=b""):
    height, width, channels = samples.shape
    size = box(b"ihdr", struct.pack(">IIHBBxx", height, width, channels, 8 * samples.itemsize - 1, 7))
    stream = imagecodecs.jpeg2k_encode(np.squeeze(samples), codecformat="j2k", mct=False)
    start = box(b"jP  ", b"\r\n\x87\n") + box(b"ftyp", b"jp2 \0\0\0\0jp2 ")
    return start + box(b"jp2h", size, *header) + box(b"jp2c", stream) + after


@pytest.mark.parametrize("peak", [255, 65535])
@pytest.mark.parametrize(("channels", "profile"), [(1, LINEAR_GREY), (3, LINEAR_RGB)], ids=["grey", "rgb"])
def test_a_profile_is_kept_and_not_applied(peak, channels, profile):
    samples = photo(32, 32, channels, peak)
    picture = read_picture(jp2(samples, box(b"colr", b"\2\0\0", profile)))
    assert_array_equal(picture.samples, samples, strict=True)
    assert (picture.metadata.icc, picture.unkept) == (profile, ())


@pytest.mark.parametrize(
    ("statement", "name"),
    [
        (space(14), "CIELAB"),
        (space(24), "e-sYCC"),
        (space(21), "ROMM RGB"),
        (space(99), "an unusual one"),
        (box(b"colr", b"\3\0\0", bytes(16), b"Lab ", bytes(108)), "CIELAB"),
    ],
)
def test_other_colour_models_are_refused_by_name(statement, name):
    with pytest.raises(ImageError, match=f"colour model is {name}, which vqtool does not read"):
        read_picture(jp2(photo(32, 32), statement))


def test_ycbcr_is_converted_and_says_so():
    picture = read_picture(jp2(np.asarray(as_image(photo(32, 32)).convert("YCbCr")), space(18)))
    assert_allclose(picture.samples, photo(32, 32), atol=4)
    assert picture.converted_from == "YCbCr"


def test_the_fourth_channel_is_what_the_file_says():
    samples, colours = np.full((32, 32, 4), (10, 20, 40, 51), np.uint8), [(0, 1), (0, 2), (0, 3)]

    def read(*kinds):
        picture = read_picture(jp2(samples, space(16), *([channel_kinds(*kinds)] if kinds else [])))
        return picture.samples[0, 0].tolist(), picture.has_extra_band

    assert read(*colours, (1, 0)) == ([10, 20, 40, 51], False)
    assert read((1, 0), *colours) == ([20, 40, 51, 10], False)
    assert read(*colours, (2, 0)) == ([50, 100, 200, 51], False)
    assert read(*colours, (65535, 65535)) == read() == ([10, 20, 40, 51], True)


@pytest.mark.parametrize(("last", "merges"), [(b"\7\7\7", False), (b"\4\5\6", True)])
def test_a_palette(last, merges):
    indices, entries = photo(32, 32, 1) % 3, b"\1\2\3\4\5\6" + last
    mapping = box(b"cmap", *(struct.pack(">HBB", 0, 1, column) for column in range(3)))
    picture = read_picture(jp2(indices, space(16), box(b"pclr", b"\0\3\3\7\7\7", entries), mapping))
    assert_array_equal(picture.samples, np.frombuffer(entries, np.uint8).reshape(3, 3)[indices[..., 0]])
    assert bool(picture.unkept) == merges


def test_comments_and_resolution_are_kept():
    assert read_picture(by_pillow(photo(), "JPEG2000", comment="Sea")).metadata.text == (
        Text(b"Comment", b"Sea"),
    )
    resolution = box(b"res ", box(b"resc", struct.pack(">4H2b", 1000, 254, 3000, 254, 3, 3)))
    assert read_picture(jp2(photo(), space(16), resolution)).metadata.dpi == pytest.approx((300, 100))


def test_a_second_codestream_is_a_frame():
    second = jp2(photo(32, 32, seed=1), space(16))
    data = jp2(photo(32, 32), space(16), after=second[second.index(b"jp2c") - 4 :])
    with pytest.raises(ImageError, match="it has 2 frames"):
        read_picture(data)
    assert_array_equal(read_picture(data, frame=1).samples, photo(32, 32, seed=1))
