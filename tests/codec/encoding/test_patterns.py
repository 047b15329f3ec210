from itertools import pairwise

import numpy as np
import pytest

import vqtool
from tests.pictures import photo, psnr
from vqtool.codec.encoding.patterns import is_pattern

Y, X = np.mgrid[:120, :300]
PATTERNS = {
    "gradient": (X * 255 // 299).astype(np.uint8),
    "upright gradient": (Y * 2).astype(np.uint8),
    "deep gradient": (X * 200 + Y).astype(np.uint16),
    "checks": ((X + Y) % 2 * 255).astype(np.uint8),
    "box": np.where((X > 50) & (Y < 80), 255, 0).astype(np.uint8),
}


@pytest.mark.parametrize("name", PATTERNS)
def test_higher_quality_is_never_worse_on_a_pattern(name):
    samples = PATTERNS[name]
    scores = [psnr(samples, vqtool.decode(vqtool.encode(samples, quality=q))) for q in range(0, 101, 5)]
    assert all(low <= high for low, high in pairwise(scores))


def test_the_default_is_still_quality_70():
    assert vqtool.encode(PATTERNS["checks"]) == vqtool.encode(PATTERNS["checks"], quality=70)


def test_a_photograph_is_coded_once():
    assert not is_pattern(photo(200, 300))
