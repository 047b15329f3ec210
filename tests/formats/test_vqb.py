import pickle
import zlib

import numpy as np
import pytest

from vqtool.codec.codebooks import vqb_files
from vqtool.entropy.fields import counted, varint
from vqtool.errors import FormatError, LimitError, VqError
from vqtool.formats import vqb
from vqtool.formats.vqb import Provenance

TABLES = {
    "words": np.arange(-12, 12, dtype=np.int16).reshape(2, 3, 4) * 1000,
    "turned": np.arange(6, dtype=">u4").reshape(2, 3).T,
    "one": np.array(7, np.uint8),
    "none": np.zeros((0, 4), np.int32),
    "spaced": np.arange(10, dtype=np.int8)[::2],
}
SOURCE = Provenance(
    {"size": 16, "sizes": [4, 2]}, effort=3, bit_depth=12, sample_bits=16, pictures=5, pixels=900
)
CODEBOOK = vqb.build("lbg", 1, TABLES, SOURCE)


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


def test_tables_and_provenance_come_back(tmp_path):
    CODEBOOK.save(tmp_path / "a.vqb")
    loaded = vqb_files.load(tmp_path / "a.vqb")
    assert (loaded.scheme, loaded.provenance) == ("lbg", SOURCE)
    assert list(tmp_path.iterdir()) == [tmp_path / "a.vqb"]
    assert loaded.tables.keys() == TABLES.keys()
    for name, table in loaded.tables.items():
        assert np.array_equal(table, TABLES[name])
        assert table.dtype == TABLES[name].dtype.newbyteorder("=")
        assert table.flags.c_contiguous
        assert not table.flags.writeable


def test_the_id_follows_what_decoding_depends_on_and_nothing_else():
    assert (
        vqb.build("lbg", 1, dict(reversed(TABLES.items())), Provenance()).id
        == CODEBOOK.id
        == "9dcaa2d746625a1d"
    )
    others = [
        vqb.build("ecvq", 1, TABLES, SOURCE),
        vqb.build("lbg", 2, TABLES, SOURCE),
        vqb.build("lbg", 1, {**TABLES, "one": np.array(8, np.uint8)}, SOURCE),
        vqb.build("lbg", 1, {**TABLES, "one": np.array([7], np.uint8)}, SOURCE),
    ]
    assert len({codebook.id for codebook in [CODEBOOK, *others]}) == 5


def test_every_flipped_bit_and_every_cut_is_refused():
    data = CODEBOOK.data
    for place in range(len(data)):
        for damaged in (
            data[:place],
            data[:place] + bytes([data[place] ^ 1 << place % 8]) + data[place + 1 :],
        ):
            with pytest.raises(FormatError):
                vqb.parse(damaged)


def test_damage_under_a_sound_checksum_never_changes_the_tables():
    body = CODEBOOK.data[:-4]
    refused = 0
    for place in range(len(body)):
        for value in (0, 1, 0x7F, 0xFF):
            try:
                parsed = vqb.parse(sealed(body[:place] + bytes([value]) + body[place + 1 :]))
            except VqError:
                refused += 1
            else:
                assert (parsed.directory, parsed.contents) == (CODEBOOK.directory, CODEBOOK.contents)
    assert refused > 3 * len(body)


@pytest.mark.parametrize("shape", [(2**24 + 1,), (2**40, 2**40), (0, 2**60)])
def test_a_huge_table_is_refused_from_the_directory(shape):
    provenance = counted(bytes([2, 8, 8, 0, 0]) + counted(b"{}"))
    entry = counted(b"t") + b"".join(map(varint, (5, len(shape), *shape)))
    with pytest.raises(LimitError, match="past the limit of 64 MiB"):
        vqb.parse(sealed(b"VQB\x01" + bytes(8) + provenance + counted(b"lbg") + b"\x01\x01" + entry))


def test_only_small_integers_can_be_stored():
    with pytest.raises(FormatError, match="cannot hold the table 'x' of float32"):
        vqb.build("lbg", 1, {"x": np.zeros(2, np.float32)}, SOURCE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"VQZ\x01", "a.vqb: this is a .vqz picture, not a .vqb codebook"),
        (b"junk", "a.vqb: this is not a .vqb codebook"),
        (b"VQB\x07" + bytes(40), "a.vqb: .vqb format version 7 is newer"),
        (None, "a.vqb: cannot read it: No such file"),
    ],
)
def test_an_error_names_the_file_and_says_what_it_is(tmp_path, content, message):
    if content is not None:
        (tmp_path / "a.vqb").write_bytes(content)
    with pytest.raises(VqError, match=message):
        vqb_files.load(tmp_path / "a.vqb")


def test_saving_where_it_cannot_is_an_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(VqError, match=r"a\.vqb: cannot write it"):
        CODEBOOK.save(tmp_path / "file" / "a.vqb")


def test_it_travels_to_a_worker_as_its_file():
    sent = pickle.dumps(CODEBOOK)
    assert pickle.loads(sent) == CODEBOOK
    assert len(sent) < len(CODEBOOK.data) + 100
