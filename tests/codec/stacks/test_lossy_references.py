"""Lossy frames that follow the frame before."""

import io

import numpy as np
import pytest

import vqtool
from scripts.reference.stack import decode_stack
from tests.pictures import photo, psnr
from tests.stacks import footage
from vqtool import FormatError, TargetError, VqWarning
from vqtool.formats import stack


def frames_of(data):
    reader = stack.Reader(io.BytesIO(data))
    return [reader.frame(number) for number in range(reader.frames)]


@pytest.fixture(scope="module")
def data():
    return vqtool.encode(footage(3, 48, 64, 3), stack=True, quality=70)


@pytest.mark.parametrize("rate", [{"quality": 70}, {"psnr": 38}, {"visual": 80}])
def test_a_still_scene_is_paid_for_once_at_the_same_quality(rate):
    frames = footage(4, 48, 64, 3)
    data, apart = (
        vqtool.encode(frames, stack=True, **rate),
        [vqtool.encode(frame, **rate) for frame in frames],
    )
    assert [frame.follows for frame in frames_of(data)] == [False, True, True, True]
    assert len(data) < 0.55 * sum(map(len, apart))
    for frame, decoded, alone in zip(frames, vqtool.decode(data), apart, strict=True):
        assert psnr(frame, decoded) >= rate.get(
            "psnr", psnr(frame, vqtool.decode(alone)) - ("visual" in rate)
        )


def test_a_ceiling_gives_a_group_an_even_quality():
    frames = footage(5, 48, 64)
    data = vqtool.encode(frames, stack=True, size=2000)
    qualities = list(map(psnr, frames, vqtool.decode(data)))
    assert 1880 < len(data) <= 2000
    assert min(qualities) > 5 + psnr(frames[0], vqtool.decode(vqtool.encode(frames[0], size=400)))


def test_unrelated_frames_stand_alone():
    rng = np.random.default_rng(0)
    frames = [
        photo(48, 64, seed=seed) // 4 + rng.integers(0, 150, (48, 64, 3), np.uint8) for seed in range(3)
    ]
    assert not any(frame.follows for frame in frames_of(vqtool.encode(frames, stack=True, quality=70)))


@pytest.mark.parametrize("view", [{}, {"reduce": 1}, {"layers": 1}])
def test_a_view_is_the_reference_decoders(data, view):
    expected = np.stack([picture.samples for picture in decode_stack(data, **view)])
    assert np.array_equal(vqtool.decode(data, **view), expected)
    assert np.array_equal(vqtool.decode(data, frame=2, **view), expected[2])
    part = expected[:, 4:12, 8:28] if "reduce" not in view else expected[:, 2:6, 4:14]
    assert np.array_equal(vqtool.decode(data, region=(8, 4, 20, 8), **view), part)
    assert np.array_equal(vqtool.decode(data, region=(8, 4, 20, 8), frame=2, **view), part[2])


def test_trim_spares_the_references_and_says_so(data):
    with pytest.warns(VqWarning, match="2 of its 3 frames must stay whole"):
        trimmed = vqtool.trim(data, layers=1)
    expected = [*vqtool.decode(data)[:2], vqtool.decode(data, layers=1)[2]]
    assert len(trimmed) < len(data)
    assert np.array_equal(vqtool.decode(trimmed), expected)
    with pytest.raises(TargetError, match="since 2 of its 3 frames must stay whole"):
        vqtool.trim(data, size=len(trimmed) - 1)


def test_damage_blanks_the_frames_that_depend_on_it(data):
    damaged = bytearray(data)
    damaged[data.index(frames_of(data)[1].layers[-1])] ^= 1
    with pytest.warns(VqWarning, match="decoded 1 of its 3 frames"):
        decoded = vqtool.decode(bytes(damaged), partial=True)
    assert np.array_equal(decoded[0], vqtool.decode(data, frame=0))
    assert not decoded[1:].any()


def test_a_scheme_that_takes_no_reference_cannot_follow():
    first, second = frames_of(vqtool.encode(footage(2), stack=True, scheme="lbg"))
    with pytest.raises(FormatError, match="it has a reference, which lbg cannot take"):
        vqtool.decode(stack.pack([first, second._replace(follows=True)]))


def test_a_page_that_is_exact_anyway_follows_too():
    pages = footage(2, 48, 64, 3) // 64 * 85
    data = vqtool.encode(pages, stack=True, scheme="palette")
    assert frames_of(data)[1].follows
    assert np.array_equal(vqtool.decode(data), pages)
