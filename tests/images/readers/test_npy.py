import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.pictures import photo, signed
from vqtool import ImageError, LimitError, VqWarning
from vqtool.images.picture import Metadata, Picture
from vqtool.images.read import read_picture
from vqtool.images.write import write_picture


def saved(array, version=None):
    np.lib.format.write_array(file := io.BytesIO(), array, version)
    return file.getvalue()


@pytest.mark.parametrize("array", [photo(5, 7), photo(5, 7, 4, 4095), signed(5, 7), signed(5, 7, 2) > 0])
def test_an_array_comes_back_as_numpy_writes_it(array):
    assert write_picture(read_picture(saved(array)), "npy") == saved(array)


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_any_layout_is_read(version):
    array = signed(5, 7, 3)
    picture = read_picture(saved(np.asfortranarray(array, ">i2"), version))
    assert_array_equal(picture.samples, array, strict=True)


def test_a_pickle_is_never_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    with pytest.raises(ImageError, match=r"not object \(pickled\)"):
        read_picture(saved(np.full((2, 2), Marker())))
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (saved(np.zeros((4, 4), np.float32)), "floating-point"),
        (saved(np.zeros((4, 4), np.int64)), "not int64"),
        (saved(np.zeros((4, 4), "u1,u1")), "must be uint8"),
        (saved(np.zeros((3, 8, 8), np.uint8)), "if its first axis counts frames, give --stack"),
        (saved(np.zeros((2, 2, 2, 2, 2), np.uint8)), r"not \(2, 2, 2, 2, 2\)"),
        (saved(np.zeros((0, 2, 2, 1), np.uint8)), "does not hold an array"),
        (saved(photo())[:-1], "truncated NPY"),
        (saved(photo())[:40], "truncated NPY"),
    ],
    ids=range(8),
)
def test_refused_by_name(data, cause):
    with pytest.raises(ImageError, match=cause):
        read_picture(data)


def test_the_limit_is_checked_from_the_header():
    with pytest.raises(LimitError, match="80×64"):
        read_picture(saved(photo())[:128], max_pixels=100)


def test_what_is_not_kept_is_named():
    assert read_picture(saved(photo()) + saved(photo())).unkept == ("trailing bytes",)
    with pytest.warns(VqWarning, match="npy has no place for its resolution"):
        write_picture(Picture(photo(), metadata=Metadata(dpi=(72, 72))), "npy")
