from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vqtool.entropy.fields import Cursor, deflate, inflate, varint
from vqtool.errors import FormatError, TruncatedError
from vqtool.formats import header as header_module
from vqtool.formats import vqz
from vqtool.formats.header import Header, Levels, Stretch, pack_header
from vqtool.formats.vqz import Chunk, ChunkType

FACE = Header("trellis", 1, 92, 112, 1, 8, 255, Levels(255), (2, 1, 0), codebook="0123456789abcdef")
LAYERS = (b"coarse", b"", b"fine" * 50)
CHUNKS = (Chunk(ChunkType.ICC, b"profile", leading=True), Chunk(ChunkType.EXIF, b"tags"))
FILE = vqz.pack(FACE, LAYERS, CHUNKS)


@st.composite
def headers(draw):
    peak = draw(st.integers(1, 65535))
    channels = draw(st.integers(1, 4))
    scales = sorted(draw(st.lists(st.integers(0, 31), min_size=1, max_size=32)), reverse=True)
    numbers = st.integers(1, 65535)
    stretch = draw(st.just(Stretch()) | st.builds(Stretch, numbers, numbers, numbers))
    return Header(
        scheme=draw(st.sampled_from(["lbg", "tsvq", "someone's own"])),
        scheme_version=draw(st.integers(1, 300)),
        width=draw(st.integers(1, 2**31 - 1)),
        height=draw(st.integers(1, 2**31 - 1)),
        channels=channels,
        sample_bits=16 if peak > 255 else draw(st.sampled_from([8, 16])),
        peak=peak,
        levels=draw(st.just(Levels(peak)) | st.builds(Levels, numbers, numbers, st.just(stretch))),
        scales=tuple(scales),
        codebook=draw(st.none() | st.binary(min_size=8, max_size=8).map(bytes.hex)),
        residual=scales[-1] == 0 and draw(st.booleans()),
        max_error=draw(st.none() | st.integers(0, 65535)),
        grey_as_rgb=channels > 2 and draw(st.booleans()),
        opaque=channels % 2 == 0 and draw(st.booleans()),
    )


@given(headers())
def test_any_header_comes_back(header):
    container = vqz.parse(vqz.pack(header, [b"x"] * len(header.scales)))
    assert (container.header, container.fault) == (header, None)


@given(st.integers(0, 2**63 - 1))
def test_a_varint_comes_back(value):
    assert Cursor(varint(value), "it").varint() == value


@pytest.mark.parametrize("data", [b"\x80\x00", b"\xff" * 10])
def test_a_padded_or_endless_varint_is_refused(data):
    with pytest.raises(FormatError, match="a number is malformed"):
        Cursor(data, "it").varint()


@pytest.mark.parametrize(
    "packed", [deflate(bytes(10**6)), deflate(bytes(9)), deflate(bytes(10)) + b"x", b"\xff"]
)
def test_inflating_gives_the_stated_size_or_an_error(packed):
    with pytest.raises(FormatError, match="does not unpack to its stated size"):
        inflate(packed, 10, "it")


def test_the_bytes_of_a_small_file():
    header, first, second = (
        "56515a01 11 5c70 87 00 05 0123456789abcdef c16f",
        "02 61 b903df8a",
        "03 6263 1f07b989",
    )
    assert vqz.pack(replace(FACE, scales=(1, 0)), [b"a", b"bc"]) == bytes.fromhex(header + first + second)


def test_the_bytes_of_a_window():
    header = replace(FACE, sample_bits=16, peak=65535, levels=Levels(span=0x5678, first=0x9ABC))
    assert pack_header(header)[:-10] == bytes.fromhex("56515a01 11 5c70 cf 04 15 bc9a 7856")


def test_a_small_picture_has_a_lean_container():
    header = replace(FACE, scales=(6, 5, 4, 3, 2, 1, 0, 0), residual=True, max_error=2)
    assert len(pack_header(header)) <= 24
    data = vqz.pack(header, [bytes(92 * 112)] * 8)
    assert len(data) == len(pack_header(header)) + 8 * (92 * 112 + 6)


def test_layers_and_chunks_come_back_in_their_places():
    container = vqz.parse(FILE)
    assert (container.layers, container.chunks) == (LAYERS, CHUNKS)
    assert FILE.index(b"profile") < FILE.index(b"coarse") < container.ends[-1] < FILE.index(b"tags")


def test_a_cut_keeps_the_whole_layers_and_is_never_silent():
    whole = vqz.parse(FILE)
    for size in range(1, len(FILE)):
        if size < whole.header_bytes:
            with pytest.raises(TruncatedError, match="within its header"):
                vqz.parse(FILE[:size])
        else:
            container = vqz.parse(FILE[:size])
            assert isinstance(container.fault, TruncatedError)
            assert container.layers == LAYERS[: sum(end <= size for end in whole.ends)]


def test_a_flipped_bit_keeps_the_layers_before_it_and_is_never_silent():
    whole = vqz.parse(FILE)
    for place in range(len(FILE)):
        for bit in range(8):
            flipped = FILE[:place] + bytes([FILE[place] ^ 1 << bit]) + FILE[place + 1 :]
            if place < whole.header_bytes:
                with pytest.raises(FormatError):
                    vqz.parse(flipped)
            else:
                container = vqz.parse(flipped)
                assert container.fault
                assert container.layers == LAYERS[: sum(end <= place for end in whole.ends)]


def test_a_frame_from_another_file_is_noticed():
    other = vqz.pack(FACE, (b"COARSE", *LAYERS[1:]), CHUNKS)
    joint = vqz.parse(FILE).ends[0]
    assert "layer 2 of 3 is damaged" in str(vqz.parse(FILE[:joint] + other[joint:]).fault)


def test_stray_bytes_at_the_end_are_noticed():
    assert str(vqz.parse(FILE + b"\0\0").fault) == "the file is damaged: 2 stray bytes follow its end"


def test_an_unknown_chunk_is_skipped_only_if_it_is_optional():
    assert vqz.parse(vqz.pack(FACE, LAYERS, [Chunk(101, b"new")])).fault is None
    with pytest.raises(FormatError, match="needs a chunk of type 100"):
        vqz.parse(vqz.pack(FACE, LAYERS, [Chunk(100, b"new")]))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "the file is empty"),
        (b"\x89PNG\r\n", "this is a PNG image, not a .vqz file"),
        (b"VQB\x01", "this is a .vqb codebook, not a .vqz file"),
        (b"hello", "this is not a .vqz file"),
        (b"VQZ\x03" + FILE[4:], r".vqz format version 3 is newer than this release reads \(2\)"),
        (FILE[:8] + b"\x80\x02" + FILE[9:], "sets flag 8, which this release does not know"),
        (pack_header(replace(FACE, opaque=True)), "contradict each other"),
        (pack_header(replace(FACE, peak=4095)), "contradict each other"),
        (pack_header(replace(FACE, levels=Levels(0))), "contradict each other"),
        (pack_header(replace(FACE, width=0)), "its width is out of range"),
    ],
)
def test_refusals_say_why(data, message):
    with pytest.raises(FormatError, match=message):
        vqz.parse(data)


def test_a_later_release_s_scheme_is_named_by_its_number(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(header_module, "NUMBERED_SCHEMES", (*header_module.NUMBERED_SCHEMES, "new"))
        data = vqz.pack(replace(FACE, scheme="new"), LAYERS)
    with pytest.raises(FormatError, match=f"needs scheme number {len(header_module.NUMBERED_SCHEMES)}"):
        vqz.parse(data)
