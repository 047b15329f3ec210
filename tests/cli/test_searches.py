"""`--include` and `--exclude`."""

import shutil

import pytest

from tests.cli.running import names, save

FILES = ["@eaDir/b", "[old]/e", "a", "sub/@eaDir/c", "sub/raw/d"]


@pytest.mark.parametrize(
    ("patterns", "left_out"),
    [
        (["@eadir"], "bc"),
        (["@eaDir/", "a.png/"], "bc"),
        (["*/@eaDir/*"], "bc"),
        (["/@eaDir"], "b"),
        (["A.*", "raw"], "ad"),
        (["sub/raw"], "d"),
        (["raw/d.png"], "d"),
        (["./in/sub"], "cd"),
        (["[old]"], "e"),
        (["in", "*in*"], ""),
    ],
)
def test_exclude_leaves_out_files_and_folders(vq, patterns, left_out):
    save(*(f"in/{name}.png" for name in FILES))
    summary = vq("encode in -o out -j 1", *(f"--exclude={pattern}" for pattern in patterns)).out
    assert names("out") == [f"{name}.vqz" for name in FILES if name[-1] not in left_out]
    assert ("excluded" in summary) == bool(left_out)


@pytest.mark.parametrize(
    "line",
    ["decode in -o out", "trim in --layers 1 -o out", "verify in", "info in", "verify in --against in"],
)
def test_every_command_over_packed_files_takes_exclude(vq, line):
    save("in/a.png", "in/#recycle/b.png")
    vq("encode in -j 1")
    assert [each["input"] for each in vq(f"{line} --exclude '#recycle' --json").records] == ["in/a.vqz"]


@pytest.mark.parametrize("line", ["train in -s lbg -o a.vqb", "bench in"])
def test_so_do_the_others(vq, line):
    save("in/a.png")
    assert "no image found in in: 1 passed over (1 excluded)" in vq(f"{line} --exclude a.png", status=1).err


def test_include_adds_files_and_exclude_outranks_it(vq):
    save("in/a.png", "in/IM1", "in/IM2", "in/other")
    flags = "--include 'im*' --exclude IM2 -j 1"
    vq(f"encode in {flags}")
    assert [name for name in names("in") if name.endswith(".vqz")] == ["IM1.vqz", "a.vqz"]
    assert "0 done, 2 skipped, 0 failed" in vq(f"encode in --update {flags}").out
    assert "2 done, 0 skipped, 0 failed" in vq(f"verify in --against in {flags}").out
    shutil.move("in/a.vqz", "in/a.bak")
    assert len(vq("info in --include '*.bak' --json").records) == 2


def test_a_named_file_is_never_excluded(vq):
    save("a.png")
    vq("encode a.png --exclude '*.png'")
    assert names() == ["a.png", "a.vqz"]


def test_the_summary_names_include_for_pictures_that_could_be_read(vq):
    save("in/a.png", "in/b.HEIC", "in/c.txt")
    hint = "), of which --include '*.heic' would take 1"
    assert f"2 passed over (1 .heic, 1 .txt{hint}" in vq("encode in").out
    assert hint in vq("verify in --against in").err
    assert hint in vq("encode in --exclude a.png", status=1).err
    assert "--include" not in vq("decode in -o out").out
