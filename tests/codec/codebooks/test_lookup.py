import os

import numpy as np
import pytest

from scripts import codebooks as script
from vqtool.codec.codebooks import built_in, lookup, vqb_files
from vqtool.codec.codebooks.lookup import Places
from vqtool.errors import CodebookError, FormatError
from vqtool.formats import vqb

WANTED, OTHER, THIRD = (
    vqb.build("lbg", 1, {"t": np.full(4, n, np.uint8)}, vqb.Provenance()) for n in range(3)
)
COPY = f"{WANTED.id}.vqb"


@pytest.fixture(autouse=True)
def no_environment(monkeypatch):
    monkeypatch.delenv("VQTOOL_CODEBOOKS", raising=False)


def test_in_what_was_given(tmp_path):
    OTHER.save(tmp_path / "a.vqb")
    WANTED.save(tmp_path / "any name.VQB")
    for given in (WANTED, tmp_path / "any name.VQB", tmp_path):
        assert lookup.find(WANTED.id, Places(given)) == WANTED


def test_in_the_folders_of_the_environment(tmp_path, monkeypatch):
    WANTED.save(tmp_path / "faces.vqb")
    monkeypatch.setenv("VQTOOL_CODEBOOKS", os.pathsep.join([str(tmp_path / "absent"), "", str(tmp_path)]))
    assert lookup.find(WANTED.id, Places()) == WANTED


def test_above_the_file_past_a_damaged_copy_and_a_wrong_codebook(tmp_path):
    (tmp_path / "a" / "b").mkdir(parents=True)
    (tmp_path / "a" / COPY).write_bytes(WANTED.data[:-1])
    OTHER.save(tmp_path / "a" / "b" / COPY)
    WANTED.save(tmp_path / COPY)
    assert lookup.find(WANTED.id, Places(OTHER, tmp_path / "a" / "b" / "x.vqz")) == WANTED


def test_beside_the_file_that_a_link_points_to(tmp_path):
    (tmp_path / "store").mkdir()
    WANTED.save(tmp_path / "store" / COPY)
    (tmp_path / "x.vqz").symlink_to(tmp_path / "store" / "x.vqz")
    assert lookup.find(WANTED.id, Places(near=tmp_path / "x.vqz")) == WANTED


def test_a_miss_names_the_id_and_the_places(tmp_path):
    with pytest.raises(CodebookError) as miss:
        lookup.find(WANTED.id, Places(near=tmp_path / "x.vqz"))
    assert str(miss.value) == (
        f"it needs codebook {WANTED.id}, which was not found. Searched the file, VQTOOL_CODEBOOKS (not set), "
        f"{tmp_path} and the folders above it, and the built-ins: "
        f"name it with -c, or put {COPY} beside the file"
    )


def test_a_miss_for_bytes_or_a_pipe_advises_only_what_would_be_searched():
    with pytest.raises(CodebookError, match=r"name it with -c, or its folder in VQTOOL_CODEBOOKS$"):
        lookup.find(WANTED.id, Places())


def test_a_mismatch_names_both_ids_and_a_damaged_copy_is_named(tmp_path):
    (tmp_path / COPY).write_bytes(WANTED.data[:-1])
    message = (
        f"needs codebook {WANTED.id}, but the one given is {OTHER.id}; .*{COPY}: the codebook is cut short"
    )
    with pytest.raises(CodebookError, match=message):
        lookup.find(WANTED.id, Places(OTHER, tmp_path / "x.vqz"))


def test_junk_that_was_given_is_an_error_even_if_it_is_not_needed(tmp_path):
    (tmp_path / "junk").write_bytes(b"junk")
    with pytest.raises(FormatError, match=r"junk: this is not a \.vqb codebook"):
        lookup.find(built_in.catalogue()[0].id, Places(tmp_path / "junk"))


def test_each_built_in_is_what_its_name_says_and_none_that_was_released_is_gone():
    files = {path.name for path in built_in.FOLDER.glob("*.vqb")}
    assert {entry.path.name for entry in built_in.catalogue()} == files
    assert set((built_in.FOLDER / "released.txt").read_text().split()) <= files
    for entry in built_in.catalogue():
        codebook = vqb_files.load(entry.path)
        assert lookup.find(entry.id, Places()) == codebook
        assert (codebook.id, codebook.scheme) == (entry.id, entry.family.split("-")[0])


def test_a_better_built_in_becomes_the_default_and_a_released_one_stays(tmp_path):
    (tmp_path / "released.txt").touch()
    first = script.install(WANTED, "lbg", tmp_path)
    (tmp_path / "released.txt").write_text(first.name + "\n")
    assert script.install(WANTED, "lbg", tmp_path) == first
    script.install(OTHER, "lbg", tmp_path)
    script.install(THIRD, "lbg", tmp_path)
    script.install(OTHER, "lbg-e3", tmp_path)
    assert sorted(path.name for path in tmp_path.glob("*.vqb")) == [
        f"lbg-e3.1.{OTHER.id}.vqb",
        f"lbg.1.{WANTED.id}.vqb",
        f"lbg.2.{THIRD.id}.vqb",
    ]
    assert [built_in.default("lbg", effort, tmp_path).id for effort in (2, 3)] == [THIRD.id, OTHER.id]
    assert lookup.find(WANTED.id, Places(), tmp_path) == WANTED
