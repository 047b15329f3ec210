import numpy as np
import pytest

from tests.entropy.exact.samples import KINDS, text
from tests.pictures import photo
from vqtool.entropy import exact
from vqtool.errors import FormatError

SHAPE = (20, 24, 3)


def decodes(data, shape, peak, base=None):
    """Whether it gives a picture, which must then be in range, and not a FormatError."""
    try:
        decoded = exact.decode(data, shape, peak, base=base)
    except FormatError:
        return False
    assert decoded.shape == shape
    assert decoded.max() <= peak
    return True


@pytest.mark.parametrize("max_error", [0, 5])
def test_a_changed_byte_gives_an_error_or_some_picture(max_error):
    rng, outcomes = np.random.default_rng(0), set()
    for kind in KINDS:
        data = exact.encode(kind(*SHAPE, 1000), 1000, max_error=max_error)
        for position in [*range(min(len(data), 16)), *rng.integers(0, len(data), 24)]:
            damaged = bytearray(data)
            damaged[position] ^= rng.integers(1, 256)
            outcomes.add(decodes(damaged, SHAPE, 1000))
    assert outcomes == {False, True}


@pytest.mark.parametrize("peak", [1, 200, 65535])
def test_junk_gives_an_error_or_some_picture(peak):
    rng, base = np.random.default_rng(peak), np.ones((4, 5, 2), np.uint8)
    junk = (bytes([mode]) + rng.bytes(size) for mode in range(7) for size in range(90))
    assert {decodes(data, base.shape, peak, base) for data in junk} == {False, True}


@pytest.mark.parametrize("kind", KINDS)
def test_a_stream_of_the_wrong_length_is_refused(kind):
    data = exact.encode(kind(*SHAPE), 255)
    for wrong in (b"", data[:1], data[: len(data) // 4], data + bytes(9)):
        with pytest.raises(FormatError, match="damaged"):
            exact.decode(wrong, SHAPE, 255)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\x63", "uses mode 99, which this release does not know: upgrade vqtool"),
        (b"\x07\x01", "it refers to a picture that is not there"),
        (b"\x06\x02\x00\x00", "mode 6 is out of place"),
        (b"\x05\x00\x01\x05", "mode 5 is out of place"),
        (b"\x01", "it refines a picture that is not there"),
        (b"\x00\x06", "its colour is out of range"),
        (b"\x04\x55\x06\x00", "its bound is out of range"),
        (b"\x02\xff\xff\xff", "a sample is past the peak"),
        (b"\x05\x06", "its number of levels is out of range"),
        (b"\x05\x01\x02\x00\x03\x00\x00", "a level is out of range"),
        (b"\x00\x01\x01", "it has bytes to spare"),
    ],
)
def test_each_fault_is_named(data, message):
    with pytest.raises(FormatError, match=message):
        exact.decode(data, (2, 2, 1), 5)


def test_a_rank_with_no_level_is_refused():
    with pytest.raises(FormatError, match="a level is out of range"):
        exact.decode(b"\x05\x00\x01\x02\x00\x00\x00\x01\x01", (2, 2, 2), 5)


@pytest.mark.parametrize("kind", [photo, text])
def test_a_small_stream_cannot_pass_for_a_huge_picture(kind):
    data = exact.encode(kind(*SHAPE), 255)
    with pytest.raises(FormatError, match="out of place"):
        exact.decode(data, (8000, 8000, 3), 255)
    with pytest.raises(FormatError, match="cut short"):
        exact.decode(b"\x06\x04\x00\x01\x02\x03", (8000, 8000, 3), 255)
