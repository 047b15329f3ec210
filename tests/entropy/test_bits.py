import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vqtool.entropy.bits import CHUNK, BitReader, BitWriter, fold, unfold, width_for
from vqtool.errors import FormatError

fields = st.integers(0, 32).flatmap(lambda width: st.tuples(st.integers(0, 2**width - 1), st.just(width)))
numbers = st.lists(st.integers(0, 2**31 - 1) | st.integers(0, 9), max_size=50)


def as_text(writer):
    return "".join(f"{byte:08b}" for byte in writer.to_bytes())[: len(writer)]


def reader_of(text):
    text = text.replace(" ", "")
    return BitReader((int(text, 2) << -len(text) % 8).to_bytes(-(-len(text) // 8)))


def test_the_layout_is_the_documented_one():
    writer = BitWriter()
    writer.write(5, 4)
    writer.write_number(4)
    writer.write_flags(np.array([True, False]))
    writer.write_numbers(np.array([1, 0, 5]))
    assert as_text(writer) == "0101 00101 10 0001 1 1 01 1 0 11".replace(" ", "")


@given(st.lists(fields, max_size=60), st.integers(0, 7))
def test_an_array_is_its_fields_one_after_another(pairs, offset):
    values, widths = np.array(pairs, np.int64).reshape(-1, 2).T
    together, singly = BitWriter(), BitWriter()
    together.write(0, offset)
    together.write_array(values, widths)
    for value, width in [(0, offset), *pairs]:
        singly.write(value, width)
    assert as_text(together) == as_text(singly)
    reader = BitReader(together.to_bytes())
    reader.skip(offset)
    assert reader.read_array(len(pairs), widths).tolist() == values.tolist()
    reader.finish()


@pytest.mark.parametrize("width", [0, 1, 8, 9, 16, 17, 32])
def test_a_long_array_of_one_width_comes_back(width):
    values = np.random.default_rng(width).integers(0, 1 << width, CHUNK + 3)
    writer = BitWriter()
    writer.write_array(values, width)
    assert len(writer) == len(values) * width
    assert np.array_equal(BitReader(writer.to_bytes()).read_array(len(values), width), values)


@given(numbers)
def test_numbers_come_back(values):
    writer = BitWriter()
    writer.write_numbers(np.array(values, np.int64))
    for value in values:
        writer.write_number(value)
    reader = BitReader(writer.to_bytes())
    assert reader.read_numbers(len(values)).tolist() == values
    assert [reader.read_number() for _ in values] == values
    reader.finish()


def test_a_field_may_be_wider_than_a_machine_word():
    writer = BitWriter()
    writer.write(3**100, 160)
    assert BitReader(writer.to_bytes()).read(160) == 3**100


def test_signed_numbers_fold_by_magnitude():
    signed = np.array([0, -1, 1, -2, 2, -32768], np.int16)
    assert fold(signed).tolist() == [0, 1, 2, 3, 4, 65535]
    assert np.array_equal(unfold(fold(signed)), signed)


def test_widths_for_alphabets():
    assert [width_for(size) for size in (0, 1, 2, 3, 256, 257, 65536)] == [0, 0, 1, 2, 8, 9, 16]


@pytest.mark.parametrize(
    "write",
    [
        lambda writer: writer.write(4, 2),
        lambda writer: writer.write(-1, 8),
        lambda writer: writer.write_array(np.array([4]), 2),
        lambda writer: writer.write_array(np.array([-1]), 32),
        lambda writer: writer.write_number(-1),
        lambda writer: writer.write_numbers(np.array([2**31])),
    ],
)
def test_a_value_is_never_cut_to_fit(write):
    with pytest.raises(ValueError, match=r"not fit|no code"):
        write(BitWriter())


@pytest.mark.parametrize(
    ("text", "read", "cause"),
    [
        ("00000000", lambda reader: reader.read(9), "ends too soon"),
        ("00000000", lambda reader: reader.read_flags(9), "ends too soon"),
        ("00000000", lambda reader: reader.read_array(10**12, 1), "ends too soon"),
        ("0000 1100", lambda reader: reader.read_numbers(10**12), "ends too soon"),
        ("00000000", lambda reader: reader.read_number(), "out of range"),
        ("00101", lambda reader: reader.read_number(most=3), "out of range"),
        ("0000 001 01", lambda reader: reader.read_numbers(1, most=3), "out of range"),
        ("1111" + "0" * 20 + "1" * 40, lambda reader: reader.read_numbers(1), "out of range"),
        ("00000000", lambda reader: reader.finish(), "past its end"),
        ("00000001", lambda reader: (reader.skip(1), reader.finish()), "past its end"),
    ],
)
def test_damage_is_a_format_error(text, read, cause):
    with pytest.raises(FormatError, match=cause):
        read(reader_of(text))
