import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.entropy.exact.samples import KINDS, Mode, dtype_for, largest_error, noise, text
from tests.pictures import photo
from vqtool.entropy import exact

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


@pytest.mark.parametrize("samples", [photo(), photo().astype(np.uint16) % 100 + 256])
def test_a_sample_past_the_peak_is_never_clipped(samples):
    with pytest.raises(ValueError, match="past the peak"):
        exact.encode(samples, 100)


@given(st.integers(1, 2**31 - 1), st.integers(1, 2**31 - 1), st.data())
def test_a_pixel_s_cover_is_its_tile_down_to_the_next_row(height, width, data):
    x, y = data.draw(st.integers(0, width - 1)), data.draw(st.integers(0, height - 1))
    columns = -(-width // -(-width // 8192))
    rows = -(-height // -(-height // (2**21 // columns)))
    left, top = x - x % columns, y - y % rows
    expected = left, top, min(columns, width - left), min(y + 2, top + rows, height) - top
    assert exact.cover((height, width, 1), (x, y, 1, 1)) == expected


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


@settings(max_examples=100)
@given(kind=st.sampled_from(KINDS), width=st.sampled_from([1, 30, 8200]), data=st.data())
def test_a_region_has_the_whole_picture_s_samples(kind, width, data):
    height = 3 if width > 8192 else 20
    samples = kind(height, width, data.draw(st.sampled_from([1, 3])), 1000)
    base = data.draw(st.sampled_from([None, samples // 16 * 16]))
    stream = exact.encode(samples, 1000, max_error=data.draw(st.sampled_from([0, 2, 20])), base=base)
    whole = exact.decode(stream, samples.shape, 1000, base=base)
    x, y = data.draw(st.integers(0, width - 1)), data.draw(st.integers(0, height - 1))
    region = x, y, data.draw(st.integers(1, width - x)), data.draw(st.integers(1, height - y))
    if base is not None:
        base = crop(base, exact.cover(samples.shape, region))
    part = exact.decode(stream, samples.shape, 1000, base=base, region=region)
    assert np.array_equal(part, crop(whole, region))


def crop(samples, region):
    x, y, width, height = region
    return samples[y : y + height, x : x + width]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(30, 40, 3), (2, 9000, 1)])
def test_the_encoder_gives_up_past_a_size(kind, shape):
    samples = kind(*shape)
    data = exact.encode(samples, 255)
    assert exact.encode(samples, 255, most_bytes=len(data), threads=2) == data
    for most_bytes in (len(data) - 1, len(data) // 3, 0):
        assert exact.encode(samples, 255, most_bytes=most_bytes, threads=2) == b""


def test_a_named_model_is_the_only_one_tried():
    assert exact.encode(photo(), 255)[0] == Mode.SMOOTH
    assert exact.encode(photo(), 255, model=exact.MATCHING)[0] == Mode.MATCHING
    assert exact.encode(text(40, 60), 255, model=0x21)[:2] == bytes([Mode.SMOOTH, 0x21])
    assert exact.encode(noise(20, 20), 255, model=exact.MATCHING)[0] == Mode.RAW
