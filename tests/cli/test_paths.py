"""Where outputs go, and what a folder or a list may hold."""

import codecs
import os
from pathlib import Path

import pytest

from tests.cli.running import names, pixels, save


@pytest.mark.parametrize(
    ("line", "made"),
    [
        ("in/a.png", ["in/a.vqz"]),
        ("in", ["in/a.vqz", "in/sub/b.vqz"]),
        ("in/a.png -o x/named", ["x/named"]),
        ("in/a.png -o new/", ["new/a.vqz"]),
        ("in/a.png -o empty", ["empty/a.vqz"]),
        ("in/a.png in/sub/b.JPG -o new", ["new/a.vqz", "new/b.vqz"]),
        ("in -o new", ["new/a.vqz", "new/sub/b.vqz"]),
        ("./in/ -o new", ["new/a.vqz", "new/sub/b.vqz"]),
        ("in/sub/.. -o new", ["new/a.vqz", "new/sub/b.vqz"]),
        (". -o new", ["new/in/a.vqz", "new/in/sub/b.vqz"]),
        ("in/sub in/a.png --root . -o new", ["new/in/a.vqz", "new/in/sub/b.vqz"]),
        ("--files-from list", ["in/sub/b.vqz"]),
        ("--files-from list -o new", ["new/in/sub/b.vqz"]),
        ("--files-from list --root in -o new", ["new/sub/b.vqz"]),
        ("in in/a.png ./in/a.png", ["in/a.vqz", "in/sub/b.vqz"]),
        ("in/a.png in/sub/../a.png -o new", ["new/a.vqz"]),
    ],
)
def test_outputs_go_where_the_rules_say(vq, line, made):
    save("in/a.png", "in/sub/b.JPG")
    Path("list").write_text("in/sub/b.JPG\n")
    Path("empty").mkdir()
    before = names()
    vq(f"encode {line}")
    assert names() == sorted(before + made)


@pytest.mark.parametrize(
    "stem", ["two words", "café", "写真", "[bold]x[red]", "a..b", "-foo", ".hidden", "100%s{0}", "caf\udce9"]
)
def test_odd_names_work_and_are_printed_as_they_are(vq, stem):
    save(f"{stem}.png")
    assert f"{stem}.vqz" in vq("encode --max-error 0", f"{stem}.png").out
    assert f"{stem}.vqz" in vq("info", f"{stem}.vqz").out
    assert vq("info --json --", f"{stem}.vqz").records[0]["input"] == f"{stem}.vqz"
    assert f"{stem}.png exists already" in vq("decode", f"{stem}.vqz", status=1).err
    vq("decode . -o back")
    assert (pixels(f"back/{stem}.png") == pixels(f"{stem}.png")).all()


def test_control_characters_in_a_name_are_escaped(vq):
    name, shown = "a\x1b[2J\n\x9b\u202eb", r"a\x1b[2J\n\x9b\u202eb"
    save(f"{name}.png")
    assert vq("encode", f"{name}.png").out.startswith(f"{shown}.png -> {shown}.vqz")
    assert (
        vq("info", f"{name}.tif", status=1).err == f"vqtool: error: {shown}.tif: no such file or directory\n"
    )
    assert shown in vq("encode", f"--{name}", status=2).err


def test_a_name_without_an_extension_is_read_by_its_content(vq):
    save("v1.0/scan")
    vq("encode v1.0/scan")
    assert names() == ["v1.0/scan", "v1.0/scan.vqz"]


def test_rivals_for_a_name_are_reported_first_and_neither_is_written(vq):
    save("in/0.png", "in/a.png", "in/a.jpg")
    result = vq("encode in -o out --force --json", status=1)
    assert [(each["input"], each["status"]) for each in result.records] == [
        ("in/a.jpg", "failed"),
        ("in/a.png", "failed"),
        ("in/0.png", "done"),
    ]
    assert "in/a.jpg: in/a.png would also become out/a.vqz" in result.err
    assert names("out") == ["0.vqz"]


def test_a_clash_between_folders_points_to_root(vq):
    save("x/a.png", "y/a.png")
    assert "give a --root above them" in vq("encode x y -o out", status=1).err
    vq("encode x y -o out --root .")
    assert names("out") == ["x/a.vqz", "y/a.vqz"]


def test_junk_in_a_folder_is_passed_over_and_counted(vq):
    save("in/a.png", "in/out/earlier.png", "beside.png")
    for junk in ("Thumbs.db", ".DS_Store", "._a.png", "notes.txt", "old.vqz"):
        Path("in", junk).write_text("junk")
    Path("in/loop").symlink_to("..")
    Path("in/self.png").symlink_to("self.png")
    os.mkfifo("in/pipe.png")
    result = vq("encode in -o in/out")
    assert result.err == ""
    assert "1 done, 0 skipped, 0 failed, 9 passed over (3 other, 1 .db, " in result.out
    assert names("in/out") == ["a.vqz", "earlier.png"]


def test_a_linked_picture_in_a_folder_is_taken(vq):
    save("elsewhere.png", "in/a.png")
    Path("in/b.png").symlink_to("../elsewhere.png")
    vq("encode in -o out")
    assert names("out") == ["a.vqz", "b.vqz"]


def test_a_folder_that_cannot_be_searched_is_a_failure(vq, monkeypatch):
    save("in/a.png", "in/locked/b.png")
    listdir = os.listdir

    def refusing(path):
        if path == "in/locked":
            raise PermissionError(13, "Permission denied")
        return listdir(path)

    monkeypatch.setattr(os, "listdir", refusing)
    result = vq("encode in -o out", status=1)
    assert result.err == "vqtool: error: in/locked: cannot search the folder: permission denied\n"
    assert Path("out/a.vqz").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("encode in -o out", "no image found in in: 1 passed over (1 .txt)"),
        ("train in -o a.vqb", "no image found in in"),
        ("encode --files-from in/empty.txt", "no image found in in/empty.txt"),
        ("decode in", "no .vqz file found in in"),
        ("verify in", "no .vqz file found in in"),
        ("info in", "no .vqz or .vqb file found in in"),
    ],
)
def test_finding_nothing_is_an_error(vq, line, message):
    Path("in").mkdir()
    Path("in/empty.txt").touch()
    assert message in vq(line, status=1).err
    assert list(Path().iterdir()) == [Path("in")]


LIST = "in/a b.png\nin/é.png\n"
LISTS = {
    "CRLF": LIST.replace("\n", "\r\n").encode(),
    "CR": LIST.replace("\n", "\r").encode(),
    "no last newline": LIST.strip().encode(),
    "BOM": LIST.encode("utf-8-sig"),
    "joined with BOMs": b"".join(line.encode("utf-8-sig") for line in LIST.splitlines(keepends=True)),
    "blank lines": ("\n" + LIST.replace("\n", "\n \t\n\n")).encode(),
    "blanks around": LIST.replace("in/", " in/").replace("\n", " \t\n").encode(),
    "UTF-16 LE": codecs.BOM_UTF16_LE + LIST.replace("\n", "\r\n").encode("utf-16-le"),
    "UTF-16 BE": codecs.BOM_UTF16_BE + LIST.encode("utf-16-be"),
    "UTF-32": LIST.encode("utf-32"),
    "NUL": LIST.replace("\n", "\0").encode(),
    "from Windows": '"in\\a b.png"\r\nin\\é.png\r\n'.encode("cp1252"),
    "repeats": (LIST + LIST).encode(),
}


@pytest.mark.parametrize("data", LISTS.values(), ids=LISTS)
def test_a_list_is_read_however_it_was_saved(vq, data):
    save("in/a b.png", "in/é.png")
    assert "2 done, 0 skipped, 0 failed" in vq("encode --files-from - -o out -j 1", stdin=data).out
    assert names("out") == ["in/a b.vqz", "in/é.vqz"]


def test_a_listed_name_is_taken_literally_where_it_exists(vq):
    save(" a.png", "a.png", "two\nlines.png")
    vq("encode --files-from - -o out", stdin=b" a.png\0two\nlines.png\0")
    assert names("out") == [" a.vqz", "two\nlines.vqz"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [(LIST.encode("utf-16")[:-1], "is cut or damaged"), (LIST.encode("utf-16-le"), "save it as UTF-8")],
)
def test_a_list_that_cannot_be_read_is_wrong_usage(vq, data, cause):
    Path("list").write_bytes(data)
    error = vq("encode --files-from list", status=2).err
    assert "cannot read the list list" in error
    assert cause in error


def test_listed_paths_may_start_from_the_root_or_reach_it_through_a_link(vq, tmp_path):
    save("in/x/a.png", "in/x/b.png", "in/x/c.png")
    Path("link").symlink_to("in")
    listed = f"x/a.png\n{tmp_path}/in/x/b.png\nlink/x/c.png\n"
    vq("encode --files-from - --root in -o out", stdin=listed.encode())
    assert names("out") == ["x/a.vqz", "x/b.vqz", "x/c.vqz"]


@pytest.mark.parametrize("escape", ["../beyond.png", "in/../beyond.png", "beyond.png", "{}/beyond.png"])
def test_a_listed_path_outside_the_root_fails_alone(vq, tmp_path, escape):
    save("in/a.png", "beyond.png")
    listed = f"{escape.format(tmp_path)}\nin/a.png\n"
    result = vq("encode --files-from - --root in -o out/deep", stdin=listed.encode(), status=1)
    assert "beyond.png: it lies outside the root" in result.err
    assert names() == ["beyond.png", "in/a.png", "out/deep/a.vqz"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a.png b.png -o -", "-o - takes one input file"),
        ("a.png b.png -o b.png", "-o b.png is not a folder"),
        ("a.png -o b.png/", "-o b.png/ is not a folder"),
        ("a.png -o ''", "the name is empty"),
        ("a.png --root nowhere", "--root nowhere is not a folder"),
        ("- -", "standard input (-) can be read only once"),
        ("a.png -o - --json", "--json and the output would share standard output"),
        ("--files-from missing", "cannot read the list missing: no such file or directory"),
        ("", "name at least one file or folder"),
    ],
)
def test_paths_that_cannot_work_are_wrong_usage(vq, line, message):
    save("a.png", "b.png")
    assert message in vq(f"encode {line}", status=2).err
    assert names() == ["a.png", "b.png"]
