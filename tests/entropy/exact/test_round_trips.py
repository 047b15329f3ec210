import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.entropy.exact.samples import KINDS, dtype_for, largest_error, noise, text
from tests.pictures import photo
from vqtool.entropy import exact
from vqtool.entropy.exact.stream import MOST_TILE_PIXELS, MOST_TILE_WIDTH, Mode, tiles

PEAKS = st.sampled_from([1, 3, 100, 255, 256, 4095, 65535])


@settings(max_examples=300)
@given(
    kind=st.sampled_from(KINDS),
    shape=st.tuples(st.integers(1, 40), st.integers(1, 40), st.integers(1, 4)),
    peak=PEAKS,
    max_error=st.sampled_from([0, 0, 0, 1, 2, 7, 127, 255, 32767, 65535, 10**6]),
    base_kind=st.sampled_from([None, None, "near", "unrelated"]),
    effort=st.integers(1, 3),
    seed=st.integers(0, 99),
)
def test_every_sample_comes_back_within_the_bound(kind, shape, peak, max_error, base_kind, effort, seed):
    samples = kind(*shape, peak, seed)
    base = {None: None, "near": samples // 8 * 8, "unrelated": noise(*shape, peak, seed + 1)}[base_kind]
    untouched = samples.copy()
    data = exact.encode(samples, peak, max_error=max_error, base=base, effort=effort)
    decoded = exact.decode(data, shape, peak, base=base)
    assert largest_error(samples, decoded) <= max_error
    assert decoded.max() <= peak
    assert decoded.dtype == dtype_for(peak)
    assert np.array_equal(samples, untouched)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("max_error", [0, 3])
def test_pictures_large_enough_to_be_surveyed_and_probed(kind, max_error):
    samples = kind(260, 270, 1, 4095)
    base = samples // 64 * 64 if max_error else None
    data = exact.encode(samples, 4095, max_error=max_error, base=base)
    assert largest_error(samples, exact.decode(data, samples.shape, 4095, base=base)) <= max_error


def test_a_peak_of_zero_leaves_only_black():
    black = np.zeros((3, 4, 2), np.uint8)
    assert np.array_equal(exact.decode(exact.encode(black, 0), black.shape, 0), black)


def test_the_layout_and_width_of_the_array_do_not_matter():
    samples = photo(30, 40)
    expected = exact.encode(samples, 255)
    assert exact.encode(np.asfortranarray(samples), 255) == expected
    assert exact.encode(samples.astype(np.uint16), 255) == expected


def test_a_sample_past_the_peak_is_never_clipped():
    with pytest.raises(ValueError, match="past the peak of 100"):
        exact.encode(photo(), 100)


@given(st.integers(1, 40_000), st.integers(1, 40_000))
def test_tiles_cover_the_picture_and_fit_the_kernel(height, width):
    shapes = [
        (len(range(height)[rows]), len(range(width)[columns])) for rows, columns in tiles(height, width)
    ]
    assert sum(rows * columns for rows, columns in shapes) == height * width
    assert all(0 < rows * columns <= MOST_TILE_PIXELS for rows, columns in shapes)
    assert all(columns <= MOST_TILE_WIDTH for _, columns in shapes)


@pytest.mark.parametrize("max_error", [0, 2])
def test_tiles_choose_their_own_modes_and_ignore_the_thread_count(max_error):
    samples = np.hstack([photo(12, 6000, 1), text(12, 6000, 1), np.zeros((12, 6000, 1), np.uint8)])
    base = samples // 16 * 16 if max_error else None
    data = exact.encode(samples, 255, max_error=max_error, base=base)
    assert data[0] == Mode.TILES
    assert exact.encode(samples, 255, max_error=max_error, base=base, threads=3) == data
    decoded = exact.decode(data, samples.shape, 255, base=base, threads=3)
    assert largest_error(samples, decoded) <= max_error
    assert np.array_equal(exact.decode(data, samples.shape, 255, base=base), decoded)
