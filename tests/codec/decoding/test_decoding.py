"""Cut, damaged and foreign files, limits, metadata, `trim` and `info`."""

from dataclasses import replace

import numpy as np
import pytest

import vqtool
from tests.pictures import photo
from vqtool.entropy.fields import deflate, varint
from vqtool.formats import vqz
from vqtool.formats.vqz import Chunk, ChunkType
from vqtool.images.picture import Metadata, Picture

PICTURE = photo(45, 62)
METADATA = Metadata(
    icc=b"profile" * 100,
    exif=np.random.default_rng(0).bytes(3000),
    xmp=b"<x/>",
    dpi=(72.009, 300.0),
    png_colour=((b"gAMA", b"\0\0\xb1\x8f"), (b"cICP", b"\1\15\0\1")),
)


@pytest.fixture(scope="module")
def data(halves):
    """Three layers, the last of them a residual."""
    return vqtool.encode(PICTURE, scheme=halves, quality=50, max_error=0)


def ends(data):
    return [layer["end"] for layer in vqtool.info(data)["layers"]]


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 0x40]) + data[place + 1 :]


def rewritten(data, chunks=(), **changes):
    container = vqz.parse(data)
    return vqz.pack(replace(container.header, **changes), container.layers, chunks)


def test_a_cut_file_is_an_error_that_mentions_the_flag(data):
    for options in ({}, {"reduce": 1}, {"layers": 3}):
        with pytest.raises(vqtool.TruncatedError) as error:
            vqtool.decode(data[:-1], **options)
        assert str(error.value) == (
            "the file is cut short, with 2 of 3 layers whole: decode --partial gives its first 2 layers"
        )
    with pytest.raises(vqtool.TruncatedError, match="0 of 3 layers whole, so not even --partial"):
        vqtool.decode(data[: ends(data)[0] - 1], partial=True)


@pytest.mark.parametrize("options", [{"partial": True}, {"layers": 1}, {"reduce": 1}])
def test_the_layers_before_damage_stay_usable_but_never_in_silence(data, options):
    damaged = flipped(data, ends(data)[1] - 9)
    with pytest.raises(vqtool.FormatError, match="layer 2 of 3 is damaged: its checksum does not match"):
        vqtool.decode(damaged)
    with pytest.warns(vqtool.VqWarning, match="layer 2 of 3 is damaged.*decoded its first layer"):
        decoded = vqtool.decode(damaged, **options)
    assert np.array_equal(decoded, vqtool.decode(data, layers=1, reduce=options.get("reduce", 0)))


def test_more_layers_than_there_are_means_all(data):
    assert np.array_equal(vqtool.decode(data, layers=99), PICTURE)


def test_reduce_takes_the_scheme_s_own_resolution_or_else_block_means(data):
    assert np.array_equal(vqtool.decode(data, reduce=1), vqtool.decode(data, layers=1)[::2, ::2])
    reduced = vqtool.decode(data, reduce=3)
    for y, x in np.ndindex(6, 8):
        block = PICTURE[8 * y : 8 * y + 8, 8 * x : 8 * x + 8]
        assert np.array_equal(reduced[y, x], np.floor(block.mean(axis=(0, 1)) + 0.5))
    assert vqtool.decode(data, reduce=1000).shape == (1, 1, 3)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"width": 16385, "height": 16384}, vqtool.LimitError, "16385×16384, past the limit.*--max-pixels"),
        ({"scheme": "absent"}, vqtool.FormatError, "needs the scheme 'absent'"),
        ({"scheme_version": 9}, vqtool.FormatError, "halves scheme version 9 is newer"),
        ({"scheme": "lbg"}, vqtool.FormatError, "names no codebook"),
        ({"channels": 4}, vqtool.FormatError, "alpha"),
    ],
)
def test_a_header_that_cannot_be_served_says_why(data, changes, error, message):
    with pytest.raises(error, match=message):
        vqtool.decode(rewritten(data, **changes))


def test_max_pixels_moves_the_limit(data):
    assert vqtool.decode(data, max_pixels=45 * 62).shape == PICTURE.shape
    with pytest.raises(vqtool.LimitError):
        vqtool.decode(data, max_pixels=45 * 62 - 1)


def test_metadata_past_the_limit_is_refused_both_ways(data, halves):
    nine = bytes(9 << 20)
    with pytest.raises(vqtool.LimitError, match="past the limit of 16 MiB"):
        vqtool.encode(Picture(PICTURE, metadata=Metadata(exif=nine, xmp=nine)), scheme=halves)
    with pytest.raises(vqtool.LimitError, match="past the limit of 16 MiB"):
        vqtool.decode(rewritten(data, [Chunk(ChunkType.XMP, varint(1 << 40) + deflate(b"x"))]))
    with pytest.raises(vqtool.FormatError, match="does not unpack to its stated size"):
        vqtool.decode(rewritten(data, [Chunk(ChunkType.XMP, varint(100) + deflate(nine))]))


@pytest.mark.parametrize(
    ("chunk", "fault"),
    [
        (Chunk(ChunkType.ICC, varint(9) + b"junk"), "the colour profile is damaged"),
        (Chunk(ChunkType.EXIF, b"\x80"), "the EXIF is cut short or damaged"),
        (Chunk(ChunkType.EXIF, varint(1 << 40)), "past the limit of 16 MiB"),
        (Chunk(ChunkType.RESOLUTION, bytes(2)), "the resolution is damaged"),
        (Chunk(ChunkType.PNG_COLOUR, b"\0\4ab"), "the colour description is cut short or damaged"),
    ],
)
def test_partial_gives_the_picture_and_its_other_metadata_without_a_malformed_chunk(data, chunk, fault):
    malformed = rewritten(data, [chunk, Chunk(ChunkType.XMP, b"\4<x/>")])
    with pytest.raises(vqtool.VqError, match=f"{fault}.*; decode --partial gives the picture without it"):
        vqtool.decode(malformed)
    picture = vqtool.decode_picture(malformed, partial=True)
    assert np.array_equal(picture.samples, PICTURE)
    assert picture.metadata == Metadata(xmp=b"<x/>")
    assert [fault in warning for warning in picture.warnings] == [True]


def test_metadata_comes_back_and_only_the_colour_s_delays_the_first_layer(halves):
    bare, data = (
        vqtool.encode(Picture(PICTURE, metadata=kept), scheme=halves) for kept in (Metadata(), METADATA)
    )
    assert ends(data)[-1] < len(bare) + 60
    for file in (data, vqtool.trim(data, layers=1), vqtool.encode(data, scheme=halves)):
        assert vqtool.decode_picture(file).metadata == METADATA
    with pytest.raises(vqtool.TruncatedError, match="cut short, in the metadata after its last layer"):
        vqtool.decode(data[: ends(data)[-1]])
    cut = vqtool.decode_picture(data[: ends(data)[0]], partial=True)
    assert cut.metadata == Metadata(icc=METADATA.icc, png_colour=METADATA.png_colour)


def test_strip_drops_the_metadata(halves):
    picture = Picture(PICTURE, metadata=replace(METADATA, icc=None, png_colour=()))
    assert vqtool.encode(picture, scheme=halves, strip=True) == vqtool.encode(PICTURE, scheme=halves)


def test_trim_clears_the_bound_and_writes_a_complete_file(data):
    details = vqtool.info(vqtool.trim(data, layers=2))
    assert (details["max_error"], details["complete"], len(details["layers"])) == (None, True, 2)
    assert np.array_equal(vqtool.decode(vqtool.trim(data, layers=99)), PICTURE)


def test_trim_to_a_size_keeps_every_layer_that_fits(data):
    one, two = (vqtool.trim(data, layers=count) for count in (1, 2))
    assert vqtool.trim(data, size=len(two)) == two
    assert vqtool.trim(data, size=len(two) - 1) == one
    with pytest.raises(vqtool.TargetError, match=f"the smallest trim is {len(one)} bytes"):
        vqtool.trim(data, size=len(one) - 1)


@pytest.mark.parametrize("channels", [1, 2])
def test_a_stream_that_cuts_anywhere_is_trimmed_to_the_byte(channels):
    data = vqtool.encode(photo(64, 64, channels), scheme="tsvq", quality=100)
    with pytest.raises(vqtool.TargetError, match=r"the smallest trim is \d+ bytes") as refusal:
        vqtool.trim(data, size=1)
    smallest = int(str(refusal.value).split()[-2])
    spare = []
    for size in range(smallest, ends(data)[-2 if channels == 2 else -1], 7):
        trimmed = vqtool.trim(data, size=size)
        assert vqtool.decode(trimmed).shape[:2] == (64, 64)
        spare.append(size - len(trimmed))
    assert min(spare) == np.median(spare) == 0


def test_trim_mends_a_cut_file_if_asked_only_for_what_is_there(data):
    cut = data[:-1]
    with pytest.warns(
        vqtool.VqWarning, match="2 of 3 layers whole; the trimmed file lacks any metadata past"
    ):
        assert vqtool.trim(cut, layers=2) == vqtool.trim(data, layers=2)
    for options in ({"layers": 3}, {"size": "1M"}):
        with pytest.raises(vqtool.TruncatedError, match="--layers 2 keeps what is sound"):
            vqtool.trim(cut, **options)


def test_trim_keeps_unknown_chunks_unless_they_are_tied_to_the_layers(data):
    later = rewritten(data, [Chunk(101, b"notes"), Chunk(103, b"index")])
    assert np.array_equal(vqtool.decode(later), PICTURE)
    assert vqtool.info(vqtool.trim(later, layers=1))["chunks"] == [{"type": "unknown 101", "bytes": 5}]


def test_info(data):
    details = vqtool.info(data)
    expected = {
        "format_version": 1, "scheme": "halves", "width": 62, "height": 45, "channels": 3, "bit_depth": 8,
        "codebook": None, "bytes": len(data), "bpp": 8 * len(data) / (45 * 62), "max_error": 0,
        "complete": True,
    }  # fmt: skip
    assert {key: details[key] for key in expected} == expected
    assert [(layer["width"], layer["height"]) for layer in details["layers"]] == [
        (31, 23),
        (62, 45),
        (62, 45),
    ]
    assert details["layers"][-1]["end"] == len(data)
    cut = vqtool.info(data[:-1])
    assert (cut["complete"], cut["max_error"], cut["layers"]) == (False, None, details["layers"][:2])
    with pytest.raises(vqtool.FormatError, match="layer 3 of 3 is damaged"):
        vqtool.info(flipped(data, len(data) - 1))
