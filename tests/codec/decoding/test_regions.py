"""A region is the same pixels as that part of the whole picture, for every scheme and way of coding."""

import numpy as np
import pytest

import vqtool
from tests.pictures import photo
from vqtool.schemes import registry

pytestmark = pytest.mark.filterwarnings("ignore::vqtool.VqWarning")

REGIONS = [(0, 0, 1, 1), (0, 0, 101, 75), (100, 74, 1, 1), (17, 9, 40, 33), (3, 61, 98, 14)]


def check(data, regions=REGIONS, reductions=(0, 1, 3, 9), **options):
    for k in reductions:
        whole = vqtool.decode(data, reduce=k, **options)
        for x, y, width, height in regions:
            part = vqtool.decode(data, reduce=k, region=(x, y, width, height), **options)
            expected = whole[y >> k : (y + height - 1 >> k) + 1, x >> k : (x + width - 1 >> k) + 1]
            assert np.array_equal(part, expected), (k, x, y)
            assert part.flags.c_contiguous


@pytest.mark.parametrize("scheme", registry.names())
def test_every_scheme(scheme):
    check(vqtool.encode(photo(75, 101), scheme=scheme), reductions=(0, 2))


@pytest.mark.parametrize("rate", [{}, {"max_error": 0}, {"max_error": 2, "quality": 40}])
@pytest.mark.parametrize(("channels", "peak"), [(1, 65535), (2, 255), (4, 255)])
def test_residuals_alpha_and_depths(rate, channels, peak):
    check(vqtool.encode(photo(75, 101, channels, peak), **rate))


@pytest.mark.parametrize("layers", [1, 3])
def test_early_layers_with_a_preview_of_alpha(layers):
    data = vqtool.encode(photo(75, 101, 4))
    assert sum(layer["alpha_bytes"] > 1 for layer in vqtool.info(data)["layers"]) > 1
    check(data, layers=layers)


@pytest.mark.parametrize("region", [(101, 0, 1, 1), (0, 70, 5, 6), (0, 0, 2**70, 1)])
def test_a_region_outside_the_picture_is_an_error(region):
    with pytest.raises(vqtool.ImageError, match="is not within the picture, which is 101×75"):
        vqtool.decode(vqtool.encode(photo(75, 101)), region=region)


@pytest.mark.parametrize("region", [(0, 0, 0, 1), (-1, 0, 1, 1), (1, 2, 3), "0,0,1,1", (0, 0, 1.5, 1), 4])
def test_what_is_no_region_is_a_usage_error(region):
    with pytest.raises(vqtool.UsageError, match="region must be four whole numbers"):
        vqtool.decode(b"", region=region)
