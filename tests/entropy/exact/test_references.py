"""A reference picture, tints and the linear mode, each also against the reference decoder."""

import numpy as np
import pytest

from scripts.reference.conventions import array
from scripts.reference.exact.stream import exact as reference_exact
from tests.entropy.exact.samples import KINDS, Mode, largest_error, noise, sparse, text
from tests.pictures import photo
from vqtool import FormatError
from vqtool.entropy import exact

TINTED = 0xE9


def grainy(height, width, channels=3, peak=255, seed=0):
    return photo(height, width, channels, peak, seed) // 2 + noise(height, width, channels, peak, seed) // 4


def changed(picture):
    """With a patch from elsewhere in it."""
    height, width, _ = picture.shape
    result = picture.copy()
    result[height // 3 : height // 2, width // 2 :] = np.roll(picture, 5, 1)[
        : height // 2 - height // 3, width // 2 :
    ]
    return result


def check_both_decoders(stream, picture, peak, reference, max_error=0):
    decoded = exact.decode(stream, picture.shape, peak, reference=reference)
    assert largest_error(picture, decoded) <= max_error
    known = None if reference is None else array(reference)
    assert np.array_equal(
        reference_exact(stream, picture.shape[:2], picture.shape[2], peak, None, known), decoded
    )


@pytest.mark.parametrize("model", [exact.MATCHING, exact.LINEAR, 0x21, 0x65, TINTED])
@pytest.mark.parametrize(("channels", "peak"), [(1, 4095), (2, 7), (3, 255), (4, 65535)])
def test_each_model_sees_a_reference(model, channels, peak):
    reference = (text if model == exact.MATCHING else grainy)(19, 27, channels, peak)
    picture, bound = changed(reference), int(channels == 1)
    stream = exact.encode(picture, peak, reference=reference, model=model, max_error=bound)
    assert exact.needs_reference(stream)
    check_both_decoders(stream, picture, peak, reference, bound)
    assert len(stream) < len(exact.encode(picture, peak, model=model, max_error=bound))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("shape", "peak"), [((1, 90, 2), 255), ((90, 1, 3), 1), ((18, 35, 3), 65535)])
def test_the_linear_mode_takes_any_picture(kind, shape, peak, on_both_cpus):
    picture = kind(*shape, peak)
    stream, portable = on_both_cpus(lambda: exact.encode(picture, peak, model=exact.LINEAR))
    assert stream == portable
    check_both_decoders(stream, picture, peak, None)


def test_the_least_effort_is_linear_and_its_blocks_choose_filters():
    across, down = noise(64, 1, 1).repeat(208, 1), noise(1, 208, 1).repeat(64, 0)
    picture = np.vstack([across, down]) // 2 + noise(128, 208, 1, 3)
    stream = exact.encode(picture, 255, effort=1)
    assert stream[0] == Mode.LINEAR
    assert len(stream) < 3.6 * picture.size / 8
    check_both_decoders(stream, picture, 255, None)


def test_a_reference_goes_through_the_levels():
    picture = changed(sparse(24, 30))
    reference = sparse(24, 30) | 1
    stream = exact.encode(picture, 255, reference=reference)
    assert list(stream[:2]) == [Mode.REFERENCE, Mode.LEVELS]
    check_both_decoders(stream, picture, 255, reference)


def test_tints_find_the_colours_that_ycbcr_leaves():
    luma, blue, red = np.moveaxis(noise(48, 48, 3, 6) + np.array([120, -3, -3]), 2, 0)
    picture = np.dstack([luma + 1.402 * red, luma - 0.344 * blue - 0.714 * red, luma + 1.772 * blue])
    picture = picture.round().astype(np.uint8)
    stream = exact.encode(picture, 255, model=TINTED)
    assert len(stream) < 0.9 * len(exact.encode(picture, 255, model=TINTED - 64))
    check_both_decoders(stream, picture, 255, None)


def test_a_page_that_is_nearly_its_reference_takes_next_to_nothing():
    reference = noise(200, 300, 3, 1) * 255
    picture = reference.copy()
    picture[50:53, 70:80] = 9
    assert len(exact.encode(picture, 255, reference=reference)) < 120
    assert exact.encode(reference, 255, reference=reference) == bytes([Mode.REFERENCE, Mode.BASE])


@pytest.mark.parametrize("effort", [1, 2, 3])
def test_a_useless_reference_is_left_alone(effort):
    picture = photo(70, 70, 1)
    assert exact.encode(picture, 255, reference=noise(70, 70, 1), effort=effort) == exact.encode(
        picture, 255, effort=effort
    )


def test_a_region_needs_only_its_tiles_of_the_reference():
    reference = grainy(4, 8200, 1)
    picture, region = changed(reference), (8000, 1, 50, 2)
    stream = exact.encode(picture, 255, reference=reference)
    assert list(stream[:2]) == [Mode.REFERENCE, Mode.TILES]
    assert exact.tiles(picture.shape, region) == (4100, 0, 4100, 4)
    part = exact.decode(stream, picture.shape, 255, reference=reference[:, 4100:], region=region)
    assert np.array_equal(part, picture[1:3, 8000:8050])
    with pytest.raises(FormatError, match="it refers to a picture that is not there"):
        exact.decode(stream, picture.shape, 255)
