import hashlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.entropy.exact.samples import KINDS, extremes, largest_error
from vqtool.entropy import exact
from vqtool.errors import FormatError
from vqtool.native import exact as core

USUAL = 0x65
OPENING_BYTES = 3
"""A smooth stream's mode, settings and small bound."""


@settings(max_examples=200)
@given(
    kind=st.sampled_from(KINDS),
    shape=st.tuples(st.integers(1, 24), st.integers(1, 70), st.integers(1, 4)),
    peak=st.sampled_from([1, 255, 65535]),
    model=st.just(exact.MATCHING) | st.integers(0, 191),
    bound=st.sampled_from([0, 0, 1, 20, 65535]),
    has_base=st.booleans(),
)
def test_both_cpus_agree_on_every_model(on_both_cpus, kind, shape, peak, model, bound, has_base):
    samples = kind(*shape, peak)
    base = extremes(*shape, peak, seed=1) if has_base else None

    def round_trip():
        stream = exact.encode(samples, peak, max_error=bound, base=base, model=model)
        assert largest_error(samples, exact.decode(stream, shape, peak, base=base)) <= bound
        return stream

    tuned, portable = on_both_cpus(round_trip)
    assert tuned == portable


def arithmetic_picture():
    """Made of integers alone, so that it is the same everywhere: a ramp, grain, repeats and a flat area."""
    y, x, c = np.ogrid[:40, :60, :3]
    samples = (3 * x + 2 * y + 20 * c + (x * x * 7 + y * y * 13 + x * y * c) % 11) % 256
    samples[20:, 30:] = samples[:20, :30]
    samples[5:15, 35:55] = 255
    return samples[..., [1, 0, 2]].astype(np.uint8)


@pytest.mark.parametrize(
    ("model", "bound", "has_base", "digest"),
    [
        (exact.MATCHING, 0, False, "e5d7d1b525f50ba7"),
        (0x21, 0, False, "48f9ce26ab8c9882"),
        (0x65, 0, False, "7111caf63d3f1374"),
        (0x55, 2, False, "e6760ed5a9f76566"),
        (0x99, 3, True, "cf0201820445747b"),
    ],
)
def test_the_format_is_frozen(model, bound, has_base, digest):
    samples = arithmetic_picture()
    base = samples // 16 * 16 if has_base else None
    stream = exact.encode(samples, 255, max_error=bound, base=base, model=model)
    coded = stream[1 if model == exact.MATCHING else OPENING_BYTES :]
    assert hashlib.sha256(coded).hexdigest()[:16] == digest


@pytest.mark.parametrize("filler", [0x00, 0x80, 0xFF])
def test_a_short_stream_buys_little_work(filler):
    decoded = np.full((1024, 1024, 1), 999, np.uint16)
    with pytest.raises(FormatError, match="its length does not fit"):
        core.decode(bytes([4, USUAL, 0, *[filler] * 8]), decoded, decoded.shape, 256, (0, 0, 1024, 1024))
    assert np.count_nonzero(decoded != 999) <= 8 * 4096 + 1024


def test_a_stream_is_padded_to_pay_for_its_work():
    samples = np.zeros((256, 1024, 1), np.uint8)
    samples[-1, -1] = 1
    assert len(exact.encode(samples, 255, model=USUAL)) == OPENING_BYTES + 256 * 1024 // 4096


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shape": (0, 4, 1)}, "shape or peak is out of range"),
        ({"shape": (4, 4, 5)}, "shape or peak is out of range"),
        ({"peak": 65536}, "shape or peak is out of range"),
        ({"shape": (4, 5, 1)}, "samples must hold 20 elements"),
        ({"shape": (2**31 - 1, 2**31 - 1, 4)}, "samples must hold"),
        ({"peak": 256}, "samples must hold aligned uint16"),
        ({"base": np.zeros(3, np.uint8)}, "base must hold 16 elements"),
        ({"max_error": -1}, "the bound is negative"),
        ({"effort": 4}, "no such effort"),
        ({"model": 256}, "no such model"),
        ({"model": 256}, "no such model"),
    ],
)
def test_wrong_arguments_are_refused(change, message):
    options = {"shape": (4, 4, 1), "peak": 255} | change
    with pytest.raises(ValueError, match=message):
        core.encode(np.zeros(16, np.uint8), options.pop("shape"), options.pop("peak"), **options)


@pytest.mark.parametrize("region", [(-1, 0, 1, 1), (0, 0, 0, 1), (3, 0, 2, 1), (0, 4, 1, 1)])
def test_a_region_outside_the_picture_is_refused(region):
    with pytest.raises(ValueError, match="the region is not in the picture"):
        exact.decode(b"\0\0", (4, 4, 1), 255, region=region)
