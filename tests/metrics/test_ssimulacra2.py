import io
import tracemalloc

import numpy as np
import pytest
from PIL import Image
from ssimulacra2 import compute_ssimulacra2

from tests.pictures import photo
from vqtool.metrics import ssimulacra2 as metric
from vqtool.metrics.ssimulacra2 import Scorer, can_score, ssimulacra2
from vqtool.native import ssimulacra2 as kernel

CLOSE = 0.02


def saved(samples, kind, **options):
    file = io.BytesIO()
    Image.fromarray(samples.squeeze()).save(file, kind, **options)
    return file


def through_jpeg(samples, quality=40):
    return np.asarray(Image.open(saved(samples, "JPEG", quality=quality))).reshape(samples.shape)


def yardstick(original, candidate):
    return compute_ssimulacra2(saved(original, "PPM"), saved(candidate, "PPM"))


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(
    "size", [(8, 8), (9, 15), (15, 31), (40, 33), (57, 70), (113, 130), (8, 600), (259, 281), (2070, 59)]
)
def test_it_agrees_with_the_pypi_package_at_every_number_of_scales(size, channels):
    original = photo(*size, channels)
    candidate = through_jpeg(original)
    assert ssimulacra2(original, candidate, 255) == pytest.approx(yardstick(original, candidate), abs=CLOSE)


HARMS = {
    "one sample": lambda samples: samples ^ (np.arange(samples.size).reshape(samples.shape) == 9000),
    "last bit": lambda samples: samples & 254,
    "darker": lambda samples: samples // 4 * 3,
    "moved": lambda samples: np.roll(samples, 1, axis=1),
    "colours swapped": lambda samples: samples[..., ::-1],
    "blue checks": lambda samples: (
        samples ^ (np.indices(samples.shape[:2]).sum(0)[..., None] % 2 * [0, 0, 63])
    ),
    "black": np.zeros_like,
}


@pytest.mark.parametrize("harm", HARMS.values(), ids=HARMS)
def test_it_agrees_from_the_least_harm_to_the_worst(harm):
    original = photo(230, 240)
    candidate = harm(original).astype(np.uint8)
    assert ssimulacra2(original, candidate, 255) == pytest.approx(yardstick(original, candidate), abs=CLOSE)


def test_it_agrees_on_a_photograph(data):
    original = np.asarray(Image.open(min((data / "photos-test").glob("*.png"))).convert("RGB"))
    candidate = through_jpeg(original, 80)
    assert ssimulacra2(original, candidate, 255) == pytest.approx(yardstick(original, candidate), abs=CLOSE)


def test_the_same_picture_scores_100():
    assert ssimulacra2(photo(300, 270), photo(300, 270), 255) == 100


@pytest.mark.parametrize("factor", [1, 4, 257])
def test_depth_does_not_matter(factor):
    original = photo()
    pair = original, through_jpeg(original)
    deep = [samples.astype(np.uint16) * factor for samples in pair]
    assert ssimulacra2(*deep, 255 * factor) == pytest.approx(ssimulacra2(*pair, 255), abs=1e-4)


def test_threads_cpus_and_earlier_scores_change_nothing(on_both_cpus):
    original = photo(301, 531)
    candidates = [through_jpeg(original, quality) for quality in (20, 90)]
    alone = [ssimulacra2(original, candidate, 255) for candidate in candidates]
    tuned, portable = on_both_cpus(lambda: list(map(Scorer(original, 255, threads=3).score, candidates)))
    assert tuned == portable == alone


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(("darkest", "worse", "better"), [(0, 0.9, 0.1), (190, 0.1, 0.9)])
def test_with_alpha_the_worse_of_two_backgrounds_counts(channels, darkest, worse, better):
    colour, alpha = photo(channels=channels) // 4 + darkest, photo(channels=1, seed=1)
    pair = [(colour, alpha), (colour, through_jpeg(alpha, 10))]

    def over(background):
        blends = [c / 255 * (a / 255) + background * (1 - a / 255) for c, a in pair]
        return ssimulacra2(*(np.rint(blend * 65535).astype(np.uint16) for blend in blends), 65535)

    original, candidate = map(np.dstack, pair)
    assert over(worse) < over(better) - 1
    assert Scorer(original, 255).score(candidate) == pytest.approx(over(worse), abs=CLOSE)


def test_hidden_colours_do_not_count():
    original = np.dstack([photo(), np.full((64, 80), 255, np.uint8)])
    original[:20, :, 3] = 0
    candidate = original.copy()
    candidate[:20, :, :3] = 0
    assert ssimulacra2(original, candidate, 255) == 100


def test_a_large_picture_needs_less_memory_than_itself():
    original = np.tile(photo(), (40, 32, 1))
    assert original[..., 0].size > metric.KEPT_PIXELS
    tracemalloc.start()
    try:
        Scorer(original, 255).score(original[::-1])
        assert tracemalloc.get_traced_memory()[1] < original.nbytes / 2
    finally:
        tracemalloc.stop()


def test_pictures_that_it_cannot_score_are_refused():
    assert can_score(8, 8) and not can_score(7, 1000) and not can_score(1000, 7)
    with pytest.raises(ValueError, match="needs 8 pixels each way, not 80×7"):
        Scorer(photo(7, 80), 255)
    with pytest.raises(ValueError, match="the original's shape"):
        Scorer(photo(), 255).score(photo(channels=1))


def test_the_kernels_check_their_buffers():
    plane, light = np.zeros((8, 8), np.float32), np.zeros((3, 8, 8), np.float32)
    with pytest.raises(ValueError, match="out of range"):
        kernel.errors(plane, plane, 8, 8, (1, 0, 8, 8), np.zeros(6))
    with pytest.raises(ValueError, match="samples must hold aligned uint8"):
        kernel.light(np.zeros(64, np.uint16), 1, np.zeros(256, np.float32), light)
    with pytest.raises(ValueError, match="halved must hold 48"):
        kernel.halve(light, 8, 8, plane)
    with pytest.raises(ValueError, match="planes must hold 128"):
        kernel.opponents(light, 2, plane)
