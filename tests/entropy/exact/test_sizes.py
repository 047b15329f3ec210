import io

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from tests.entropy.exact.samples import Mode, noise, text
from tests.pictures import photo
from vqtool.entropy import exact


def size(samples, peak=255, **options):
    return len(exact.encode(samples, peak, **options))


def png_size(samples):
    file = io.BytesIO()
    Image.fromarray(samples.squeeze()).save(file, "PNG", optimize=True)
    return file.tell()


def jpeg2000_size(samples):
    return len(imagecodecs.jpeg2k_encode(samples.squeeze(), reversible=True, codecformat="j2k"))


@pytest.mark.parametrize("shape", [(1, 1, 1), (500, 700, 1), (3000, 9000, 1)])
def test_a_constant_plane_takes_a_few_bytes_at_any_size(shape):
    data = exact.encode(np.full(shape, 200, np.uint8), 255)
    assert len(data) <= 3
    assert (exact.decode(data, shape, 255) == 200).all()


def test_a_mask_costs_next_to_nothing():
    y, x = np.ogrid[:600, :800]
    disc = (np.hypot(y - 300, x - 400) < 250).astype(np.uint8)[..., None] * 255
    assert size(disc) < 400


def test_a_repeat_costs_next_to_nothing():
    patch = photo(40, 50)
    assert size(np.tile(patch, (5, 5, 1))) < 1.5 * size(patch)


def test_text_takes_under_half_of_png():
    page = text(240, 320)
    assert size(page) < png_size(page) / 2


def test_a_palette_takes_less_than_a_png_with_that_palette():
    indexed, file = Image.fromarray(photo(150, 200)).quantize(64), io.BytesIO()
    indexed.save(file, "PNG", optimize=True)
    assert size(np.array(indexed.convert("RGB"))) < file.tell()


@pytest.mark.parametrize("peak", [1, 255, 4095, 65535])
def test_noise_takes_no_more_than_its_bits(peak):
    samples = noise(64, 80, 3, peak)
    assert size(samples, peak) <= samples.size * peak.bit_length() // 8 + 1


@pytest.mark.parametrize("stretch", [lambda v: v * 257, lambda v: v << 8, lambda v: v * 4095 // 255])
def test_a_stretched_depth_costs_little_more(stretch):
    samples = photo(100, 120)
    assert size(stretch(samples.astype(int)).astype(np.uint16), 65535) < 1.02 * size(samples)


def test_equal_and_constant_channels_cost_little_more():
    grey = photo(100, 120, 1)
    assert size(np.dstack([grey, grey, grey, np.full_like(grey, 255)])) < 1.02 * size(grey)


@pytest.mark.parametrize("kind", [photo, text])
def test_a_looser_bound_never_costs_more(kind):
    sizes = [size(kind(100, 120), max_error=bound) for bound in (0, 1, 4, 16, 64, 128)]
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-1] <= 7


def test_a_bound_leaves_the_colour_of_the_page_alone():
    page = text(100, 120)
    decoded = exact.decode(exact.encode(page, 255, max_error=9), page.shape, 255)
    assert (decoded[page == 255] == 255).all()


@pytest.mark.parametrize("effort", [1, 2])
def test_samples_within_the_bound_of_the_base_cost_almost_nothing(effort):
    samples = photo(200, 300)
    base = samples // 4 * 4
    assert size(samples, max_error=3, base=base, effort=effort) == 1
    base[50::40, 30::70] = 0
    assert size(samples, max_error=3, base=base, effort=effort) < samples.size / 500


def test_more_effort_gives_smaller_streams():
    fast, usual, thorough = (size(photo(100, 120), effort=effort) for effort in (1, 2, 3))
    assert fast > usual >= thorough


def test_the_survey_finds_what_matching_suits():
    samples = photo(200, 300)
    assert exact.encode(samples, 255)[0] == Mode.SMOOTH
    for repetitive in (text(200, 300), samples.repeat(2, axis=1), np.tile(samples, (2, 1, 1))):
        assert size(repetitive) <= size(repetitive, model=exact.MATCHING) < size(repetitive, model=0x65)


@pytest.mark.parametrize(("folder", "peak"), [("kodak", 255), ("ct/test", 4095), ("faces/test", 255)])
def test_real_pictures_beat_jpeg_2000(data, folder, peak):
    with Image.open(min((data / folder).glob("*.p??"))) as image:
        samples = np.atleast_3d(np.array(image))
    assert size(samples, peak) < 0.97 * jpeg2000_size(samples)


def test_a_real_screenshot_beats_png(data):
    path = data / "screen" / "windows95.png"
    with Image.open(path) as image:
        assert size(np.array(image.convert("RGB"))) < path.stat().st_size


@pytest.mark.parametrize("shape", [(1, -1, 3), (-1, 1, 3), (-1, 3, 3)])
def test_the_repeats_of_a_thin_picture_are_found(shape):
    once = noise(1, 1801, 3)
    stream = exact.encode(np.tile(once, (1, 3, 1)).reshape(shape), 255)
    assert stream[0] == Mode.MATCHING
    assert len(stream) < 2.2 * once.size
