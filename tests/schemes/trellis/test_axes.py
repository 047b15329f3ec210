import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.pictures import photo
from vqtool.codec.codebooks import built_in
from vqtool.schemes.base import Raster
from vqtool.schemes.trellis import coder
from vqtool.schemes.trellis.axes import fit_axes

MODEL = coder.load_model(built_in.default("trellis", 1).load().tables)


@given(st.tuples(*[st.integers(-128, 127)] * 4).filter(any), st.sampled_from([1, 100, 255, 256, 4095, 65535]))
def test_any_quaternion_comes_back_at_the_finest_step(quaternion, peak):
    samples = photo(9, 13, 3, peak)
    decoded = coder.encode(Raster(samples, peak), MODEL, 0, np.array(quaternion, np.int8))[1]
    assert np.abs(decoded.astype(int) - samples).max() <= 1
    assert np.mean(decoded != samples) < 0.02


@pytest.mark.parametrize("tint", [(1, 1, 1), (1, 0.5, 0.1), (0, 0, 1), (0, 1, 0)])
def test_a_tinted_grey_picture_lies_along_the_first_axis(tint):
    w, x, y, z = fit_axes(np.round(photo(channels=1, peak=4095) * np.array(tint)).astype(np.uint16)).tolist()
    first = np.array([w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)])
    assert abs(first @ tint) / np.linalg.norm(first) / np.linalg.norm(tint) > 0.9998
