import pytest
from hypothesis import given
from hypothesis import strategies as st

from vqtool.entropy.fields import Cursor
from vqtool.errors import FormatError
from vqtool.schemes.base import Geometry
from vqtool.schemes.trellis import layout
from vqtool.transforms.axes import Axes


def layer(data):
    return Cursor(data, "a layer")


@given(st.integers(1, 20_000), st.integers(1, 20_000))
def test_strips_tile_every_level_from_even_rows(width, height):
    for level in layout.levels_of(Geometry(width, height, 1, 255)):
        ends = [strip.top + strip.rows for strip in level.strips]
        assert [strip.top for strip in level.strips] == [0, *ends[:-1]]
        assert ends[-1] == level.band_shape[0]
        assert all(strip.top % 2 == 0 for strip in level.strips)


@pytest.mark.parametrize(
    ("width", "height", "scale"), [(1, 1, 0), (22, 5, 0), (23, 5, 1), (92, 112, 3), (768, 512, 6)]
)
def test_the_first_layer_is_a_thumbnail(width, height, scale):
    assert layout.first_scale(Geometry(width, height, 3, 255)) == scale


@given(st.lists(st.binary(max_size=300), max_size=6))
def test_streams_come_back(streams):
    assert layout.read_streams(layer(layout.pack_streams(streams)), len(streams)) == streams


def test_empty_streams_at_the_end_cost_nothing():
    assert layout.pack_streams([b"", b"ab", b"", b""]) == b"\0\2ab"


@pytest.mark.parametrize(
    ("data", "count", "cause"),
    [(b"\5a", 2, "cut short"), (b"a", 0, "bytes to spare"), (b"\x81\0a", 2, "malformed")],
)
def test_streams_that_do_not_fit_are_refused(data, count, cause):
    with pytest.raises(FormatError, match=cause):
        layout.read_streams(layer(data), count)


def test_the_preamble_comes_back():
    preamble = layout.Preamble(layout.step_code(123_456), Axes((-128, 0, 5, 127), 255), (1700, -300, 0))
    first = layer(preamble.pack() + b"rest")
    assert (layout.read_preamble(first, Geometry(9, 9, 3, 255)), first.rest()) == (preamble, b"rest")
    assert preamble.step == pytest.approx(123_456, rel=1e-3)


@pytest.mark.parametrize(
    "data", [b"\0\0\1\1\1\1\0\0\0", b"\0\x50\0\0\0\0\0\0\0", b"\0\x50\1\1\1\1\xff\xff\x7f\0\0"]
)
def test_a_preamble_out_of_range_is_refused(data):
    with pytest.raises(FormatError, match="out of range"):
        layout.read_preamble(layer(data), Geometry(9, 9, 3, 255))
