import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vqtool.entropy.bits import BitReader, BitWriter
from vqtool.entropy.flags import read_flags, write_flags
from vqtool.errors import FormatError


def written(flags, **options):
    writer = BitWriter()
    write_flags(writer, flags, **options)
    return writer


@given(st.lists(st.integers(1, 3) | st.integers(1, 300), min_size=1, max_size=30), st.booleans())
def test_flags_come_back_in_no_more_than_a_bit_each(runs, first):
    flags = np.repeat(np.arange(len(runs)) % 2 != first, runs)
    writer = written(flags)
    assert len(writer) <= 2 + len(flags)
    reader = BitReader(writer.to_bytes())
    assert np.array_equal(read_flags(reader, len(flags)), flags)
    reader.finish()


def test_long_runs_cost_little_unless_they_are_forbidden():
    flags = np.arange(3000) // 1000 == 1
    assert len(written(flags)) < 40
    assert len(written(flags, runs=False)) == 3002
    assert len(written(flags[:1000], runs=False)) == len(written(flags[1000:2000])) == 2


def test_runs_past_the_last_flag_are_an_error():
    with pytest.raises(FormatError, match="runs of flags are too long"):
        read_flags(BitReader(written(np.arange(200) < 100).to_bytes()), 100)
