"""A stack that is kept byte for byte is a stack wherever it is read."""

import numpy as np
import pytest

import vqtool
from tests.stacks import footage, tiff_of
from vqtool import ImageError, VqWarning

FRAMES = footage(3)


@pytest.fixture(scope="module")
def kept():
    return vqtool.encode(tiff_of(FRAMES, imagej=True), reversible=True)


def test_it_is_encoded_with_all_its_frames(kept):
    assert np.array_equal(vqtool.decode(vqtool.encode(kept, max_error=0)), FRAMES)


def test_it_is_verified_against_an_array(kept):
    assert vqtool.verify(kept, against=FRAMES).max_error == 0
    assert vqtool.verify(kept, against=FRAMES[[0, 1, 1]]).max_error > 0
    with pytest.warns(VqWarning, match="only frame 1 was compared"):
        assert vqtool.verify(kept, against=FRAMES, frame=1).max_error == 0
    with pytest.raises(ImageError, match="it has 3 frames, but its original has 2"):
        vqtool.verify(kept, against=FRAMES[:2])


def test_a_description_that_no_longer_fits_is_named(kept):
    with pytest.warns(VqWarning, match="no longer fits"):
        assert vqtool.decode(kept, reduce=1).shape == (3, 12, 16)
