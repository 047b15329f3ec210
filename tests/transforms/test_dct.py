import numpy as np
import pytest
from scipy.fft import dctn, idctn

from vqtool.transforms import dct

BLOCKS = np.random.default_rng(0).integers(-4095, 4096, (500, 16), np.int32)


@pytest.mark.parametrize(("ours", "theirs"), [(dct.forward, dctn), (dct.inverse, idctn)])
def test_it_is_the_orthonormal_dct(ours, theirs):
    expected = theirs(BLOCKS.reshape(-1, 4, 4).astype(float), axes=(1, 2), norm="ortho")
    assert np.abs(ours(BLOCKS) - expected.reshape(-1, 16)).max() < 3


def test_a_flat_block_comes_back_exactly():
    flat = np.arange(-4095, 4096, dtype=np.int32).repeat(16).reshape(-1, 16)
    assert np.array_equal(dct.inverse(dct.forward(flat)), flat)


def test_the_largest_samples_do_not_overflow():
    assert dct.forward(np.full((1, 16), 2**31 - 1, np.int32)).tolist() == [[4 * 2**16] + [0] * 15]


def test_the_inverse_is_the_specified_one_for_any_input(on_both_cpus):
    rng = np.random.default_rng(1)
    extremes = rng.choice([-(2**31), 2**31 - 1], (3000, 16)).astype(np.int32)
    coefficients = np.concatenate([BLOCKS, extremes])
    basis = np.array(
        [
            [2048, 2676, 2048, 1108],
            [2048, 1108, -2048, -2676],
            [2048, -1108, -2048, 2676],
            [2048, -2676, 2048, -1108],
        ]
    )
    columns = (basis @ coefficients.reshape(-1, 4, 4).clip(-(2**17), 2**17) + 2048) >> 12
    expected = ((columns @ basis.T + 2048) >> 12).reshape(-1, 16)
    for blocks in on_both_cpus(lambda: dct.inverse(coefficients)):
        assert np.array_equal(blocks, expected)


def test_part_of_a_block_is_refused():
    with pytest.raises(ValueError, match="whole blocks"):
        dct.inverse(np.zeros((1, 15), np.int32))
