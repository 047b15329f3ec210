import hashlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.entropy.exact.samples import KINDS, extremes, largest_error
from tests.pictures import photo
from vqtool.entropy.exact.stream import MATCHING_MODEL, SETTINGS_BYTES, settings_byte
from vqtool.native import exact

USUAL = settings_byte(terms=16, run=16, sweeps=2, fade_shift=2)


def encode(samples, peak, model, bound=0, base=None):
    """The stream, and what the encoder says that it decodes to."""
    stream, decoded = np.zeros(8 * samples.size + 64, np.uint8), samples.astype(np.uint16, order="C")
    size = exact.encode(stream, decoded, base, samples.shape, peak, bound, model)
    assert size > 0
    return stream[:size].tobytes(), decoded


def decode(stream, shape, peak, model, bound=0, base=None):
    decoded = np.zeros(shape, np.uint16)
    return exact.decode(stream, decoded, base, shape, peak, bound, model), decoded


@settings(max_examples=200)
@given(
    kind=st.sampled_from(KINDS),
    shape=st.tuples(st.integers(1, 24), st.integers(1, 70), st.integers(1, 4)),
    peak=st.sampled_from([1, 255, 65535]),
    model=st.just(MATCHING_MODEL) | st.sampled_from(SETTINGS_BYTES),
    bound=st.sampled_from([0, 0, 1, 20, 65535]),
    has_base=st.booleans(),
)
def test_both_cpus_agree_on_every_model(on_both_cpus, kind, shape, peak, model, bound, has_base):
    samples, smooth = kind(*shape, peak), model != MATCHING_MODEL
    bound = min(bound, peak) * smooth
    base = extremes(*shape, peak, seed=1).astype(np.uint16) if has_base and smooth else None

    def round_trip():
        stream, promised = encode(samples, peak, model, bound, base)
        size, decoded = decode(stream, shape, peak, model, bound, base)
        assert size == len(stream)
        assert np.array_equal(decoded, promised)
        assert largest_error(samples, decoded) <= bound
        return stream

    tuned, portable = on_both_cpus(round_trip)
    assert tuned == portable


def arithmetic_picture():
    """Made of integers alone, so that it is the same everywhere: a ramp, grain, repeats and a flat area."""
    y, x, c = np.ogrid[:40, :60, :3]
    samples = (3 * x + 2 * y + 20 * c + (x * x * 7 + y * y * 13 + x * y * c) % 11) % 256
    samples[20:, 30:] = samples[:20, :30]
    samples[5:15, 35:55] = 255
    return samples.astype(np.uint16)


@pytest.mark.parametrize(
    ("model", "bound", "has_base", "digest"),
    [
        (MATCHING_MODEL, 0, False, "e5d7d1b525f50ba7"),
        (0x21, 0, False, "48f9ce26ab8c9882"),
        (0x65, 0, False, "7111caf63d3f1374"),
        (0x55, 2, False, "e6760ed5a9f76566"),
        (0x99, 3, True, "cf0201820445747b"),
    ],
)
def test_the_format_is_frozen(model, bound, has_base, digest):
    samples = arithmetic_picture()
    stream, _ = encode(samples, 255, model, bound, samples // 16 * 16 if has_base else None)
    assert hashlib.sha256(stream).hexdigest()[:16] == digest


def test_the_encoder_gives_up_when_it_runs_out_of_room():
    samples = photo().astype(np.uint16)
    size = len(encode(samples, 255, USUAL)[0])
    for room, result in ((0, -1), (size - 1, -1), (size, size)):
        assert (
            exact.encode(np.zeros(room, np.uint8), samples.copy(), None, samples.shape, 255, 0, USUAL)
            == result
        )


@pytest.mark.parametrize("filler", [0x00, 0x80, 0xFF])
def test_a_short_stream_buys_little_work(filler):
    shape = (1024, 1024, 1)
    decoded = np.full(shape, 999, np.uint16)
    assert exact.decode(bytes([filler] * 8), decoded, None, shape, 255, 0, USUAL) == -1
    assert np.count_nonzero(decoded != 999) <= 8 * 4096 + 1024


def test_a_stream_is_padded_to_pay_for_its_work():
    stream, _ = encode(np.zeros((256, 1024, 1), np.uint16), 255, USUAL)
    assert len(stream) == 256 * 1024 // 4096


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shape": (0, 4, 1)}, "size is out of range"),
        ({"shape": (1, 8193, 1)}, "size is out of range"),
        ({"shape": (2**20, 2**12, 1)}, "size is out of range"),
        ({"shape": (4, 4, 5)}, "1 to 4 channels"),
        ({"shape": (4, 5, 1)}, "samples must hold 20 elements"),
        ({"base": np.zeros(3, np.uint16)}, "base must hold 16 elements"),
        ({"peak": 65536}, "peak or the bound"),
        ({"bound": 256}, "peak or the bound"),
        ({"model": 192}, "no such model"),
        ({"model": MATCHING_MODEL, "bound": 1}, "matching takes no base or bound"),
    ],
)
def test_wrong_arguments_are_refused(change, message):
    arguments = {"base": None, "shape": (4, 4, 1), "peak": 255, "bound": 0, "model": USUAL} | change
    with pytest.raises(ValueError, match=message):
        exact.decode(b"\0", np.zeros(16, np.uint16), *arguments.values())
