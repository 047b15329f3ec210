"""`--reversible`, and the other commands on what it writes."""

import os
import shutil
import stat
from pathlib import Path

import pytest

import vqtool
from tests.cli.running import names, pixels, save, tree
from vqtool.batch.jobs import decode, keep
from vqtool.formats import kept

ODD_NAMES = ("-dash", "line\nbreak", "._a.jpg", "...", ".vqz", "n" * 255, os.fsdecode(b"\xff.txt"))


@pytest.fixture
def photos():
    save("photos/a.jpg", "photos/a.png", "photos/2024/b.bmp", height=160, width=200)
    for name in (*ODD_NAMES, "a.xmp", "own.vqb", "2024/run"):
        Path("photos", name).write_bytes(os.fsencode(name))
    Path("photos/c.vqz").write_bytes(vqtool.encode(b"kept before", reversible=True))
    Path("photos/empty").touch()
    Path("photos/no files").mkdir()
    for number, path in enumerate([Path("photos"), *sorted(Path("photos").rglob("*"))]):
        path.chmod(0o750 if path.is_dir() else (0o600, 0o444, 0o777, 0o664)[number % 4])
        os.utime(path, ns=(0, (number - 2) * 10**16 + 7))


def stamps(folder):
    paths = [Path(folder), *Path(folder).rglob("*")]
    return {path.relative_to(folder): (path.stat().st_mode, path.stat().st_mtime_ns) for path in paths}


@pytest.mark.parametrize("streamed", [False, True])
def test_a_folder_comes_back_as_it_was(vq, photos, streamed, monkeypatch):
    for job in (keep, decode) if streamed else ():
        monkeypatch.setattr(job, "LARGEST_WHOLE_BYTES", 0)
    said = vq("encode photos -o archive --reversible")
    assert said.err == ""
    assert "1 PNG hardly shrank: --max-error 0 would save more" in said.out
    assert f"wrote {sum(map(len, tree('archive').values())):,} bytes" in said.out
    assert {"a.jpg.vqz", "a.png.vqz", "c.vqz.vqz", "own.vqb.vqz"} < set(names("archive"))
    assert f"{len(names('photos'))} done, 0 skipped, 0 failed" in vq("verify archive --against photos").out
    vq("decode archive -o restored")
    assert tree("restored") == tree("photos")
    assert stamps("restored") == stamps("photos")


def test_an_update_keeps_the_dates_of_folders(vq, photos):
    vq("encode photos -o archive --reversible")
    Path("photos/2024/new").touch()
    os.utime("photos/2024", (0, 5))
    vq("encode photos -o archive --reversible --update")
    assert Path("archive/2024").stat().st_mtime == 5


def test_an_update_fills_a_read_only_folder_and_opens_none_to_more_people(vq, monkeypatch):
    save("in/fixed/a.png", "in/private/a.png", "in/open/a.png")
    for name, mode in (("fixed", 0o555), ("private", 0o755), ("open", 0o755)):
        Path("in", name).chmod(mode)
    vq("encode in -o out --reversible")
    Path("out/private").chmod(0o700)
    Path("in/open").chmod(0o750)
    os.utime("in/fixed/a.png")
    modes = []  # root could write there anyway
    monkeypatch.setattr(keep, "unkept_attributes", lambda _: modes.append(mode_of("out/fixed")) or ())
    vq("encode in -o out --reversible --update -j 1")
    assert modes == [0o755]
    assert [mode_of(f"out/{name}") for name in ("fixed", "private", "open")] == [0o555, 0o700, 0o750]


def mode_of(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


def test_an_update_notices_any_change_of_size_mode_or_date(vq):
    path = Path("a.txt")
    path.write_text("text")
    vq("encode a.txt --reversible")

    def lengthen():
        then = path.stat().st_mtime_ns
        path.write_text("longer text")
        os.utime(path, ns=(0, then))

    for change in (lengthen, lambda: path.chmod(0o600), lambda: os.utime(path, (0, 5))):
        change()
        assert "skipped" not in vq("encode a.txt --reversible --update").out
        assert "exact" in vq("verify a.txt.vqz --against a.txt").out
        assert "skipped" in vq("encode a.txt --reversible --update").out


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda: os.truncate("a.jpg", 0), "and this file is empty"),
        (lambda: os.truncate("a.jpg", 900), "a smaller or a damaged one"),
        (lambda: save("a.jpg", height=40, width=50), "a smaller or a damaged one"),
        (lambda: (save("a.jpg", height=200, width=160), os.utime("a.jpg", (0, 5))), "of a later date"),
    ],
)
def test_an_update_keeps_what_may_be_the_only_good_copy(vq, change, reason, streamed, monkeypatch):
    save("a.jpg", height=160, width=200)
    vq("encode a.jpg --reversible")
    before = Path("a.jpg.vqz").read_bytes()
    change()
    monkeypatch.setattr(keep, "LARGEST_WHOLE_BYTES", -1 if streamed else 1 << 20)
    assert reason in vq("encode a.jpg --reversible --update", status=1).err
    assert Path("a.jpg.vqz").read_bytes() == before
    vq("encode a.jpg --reversible --update --force")
    assert vqtool.restore("a.jpg.vqz") == Path("a.jpg").read_bytes()


def test_an_update_does_not_take_a_picture_for_a_kept_file(vq):
    save("a.png")
    Path("a").touch()
    vq("encode a.png")
    assert "holds more pixels" in vq("encode a --reversible --update", status=1).err
    vq("encode a.png -o a.vqz --reversible --update")
    assert vqtool.restore("a.vqz") == Path("a.png").read_bytes()


def test_a_restore_can_be_resumed(vq, photos):
    vq("encode photos -o archive --reversible")
    vq("decode archive -o restored")
    Path("restored/a.jpg").unlink()
    vq("decode archive -o restored --update")
    assert tree("restored") == tree("photos")
    assert stamps("restored/2024") == stamps("photos/2024")


def test_verify_names_what_would_go_with_the_original(vq):
    Path("a.txt").touch()
    try:
        os.setxattr("a.txt", "user.rating", b"5")
    except (AttributeError, OSError):
        pytest.skip("this file system has no extended attributes")
    warning = "its extended attributes are not kept (user.rating)"
    assert warning in vq("encode a.txt --reversible").err
    os.utime("a.txt", (0, 5))
    said = vq("verify a.txt.vqz --against a.txt")
    assert said.out == "a.txt.vqz: the same bytes, against a.txt\n"
    assert warning in said.err
    assert "its original has another date or mode now" in said.err


def test_dates_and_modes_outlast_a_careless_copy(vq, photos):
    vq("encode photos/a.xmp --reversible")
    shutil.copyfile("photos/a.xmp.vqz", "a.xmp.vqz")
    vq("decode a.xmp.vqz")
    assert stamps(".")[Path("a.xmp")] == stamps("photos")[Path("a.xmp")]


def test_what_is_not_kept_is_named(vq):
    save("in/a.png")
    Path("in/a.png").chmod(0o755 | stat.S_ISUID)
    Path("in/link.png").symlink_to("a.png")
    Path("in/broken").symlink_to("nowhere")
    os.mkfifo("in/pipe")
    said = vq("encode in -o out --reversible")
    assert said.err.splitlines() == [
        "vqtool: warning: in/broken: it is a link, which no .vqz keeps",
        "vqtool: warning: in/link.png: it is a link, which no .vqz keeps",
        "vqtool: warning: in/pipe: it is a special file, which no .vqz keeps",
        "vqtool: warning: in/a.png: its set-id or sticky bit is not kept",
    ]
    assert names("out") == ["a.png.vqz"]


@pytest.mark.parametrize("output", ["", "-o photos", "-o photos/archive"])
def test_a_second_run_does_not_keep_the_first_ones_outputs(vq, output):
    save("photos/a.png", "photos/b.png")
    vq(f"encode photos --reversible {output}")
    assert "0 done, 2 skipped, 0 failed" in vq(f"encode photos --reversible --update {output}").out
    assert "2 done, 0 skipped, 0 failed" in vq(f"verify {output[3:] or 'photos'} --against photos").out


def test_update_mends_a_cut_file_and_never_gives_one_up(vq):
    save("a.png")
    vq("encode a.png --reversible")
    whole = Path("a.png.vqz").read_bytes()
    Path("a.png.vqz").write_bytes(whole[:-1])
    vq("encode a.png --reversible --update")
    assert Path("a.png.vqz").read_bytes() == whole
    os.utime("a.png.vqz", (0, 0))
    assert "keeps a file byte for byte" in vq("encode a.png -o a.png.vqz --update", status=1).err


def test_verify_fails_for_other_bytes_and_for_a_file_that_is_left_out(vq):
    save("in/a.png")
    vq("encode in -o out --reversible")
    Path("in/a.png").write_bytes(Path("in/a.png").read_bytes()[:-1] + b"!")
    Path("in/a.xmp").touch()
    said = vq("verify out --against in", status=1).err
    assert "out/a.png.vqz: it differs from its original" in said
    assert "in/a.xmp: this original has no .vqz" in said


@pytest.mark.parametrize("streamed", [False, True])
def test_a_wrong_digest_leaves_no_file(vq, streamed, monkeypatch):
    monkeypatch.setattr(decode, "LARGEST_WHOLE_BYTES", 0 if streamed else 100)
    frames = [kept.Frame(kept.FrameType.STORED, b"text"), kept.Frame(kept.FrameType.DIGEST, bytes(32))]
    Path("a.vqz").write_bytes(kept.pack(kept.Original("a", 4), frames))
    for command in ("decode", "verify"):
        assert "does not match its original's SHA-256" in vq(f"{command} a.vqz", status=1).err
    assert names() == ["a.vqz"]


@pytest.mark.parametrize(
    ("stored", "own", "restored"),
    [
        ("a.jpg", "b.jpg.vqz", "b.jpg"),
        ("a.jpg", "b.vqz", "a.jpg"),
        (None, "b.vqz", "b"),
        ("../a.jpg", "b.vqz", "b"),
        ("sub/a.jpg", "b.vqz", "b"),
        ("..", "b.x.vqz", "b.x"),
        ("a\0.jpg", "b.vqz", "b"),
        ("..", "...vqz", "...vqz.restored"),
    ],
)
def test_a_stored_name_stays_in_the_output_folder(vq, stored, own, restored):
    Path("x").write_bytes(vqtool.encode(b"text", reversible=True))
    with Path("x").open("rb") as file:
        reader = kept.Reader(file)
        Path(own).write_bytes(kept.pack(reader.original._replace(name=stored), reader.frames()))
    vq(f"decode {own} -o deep/out/")
    assert tree("deep") == {f"out/{restored}": b"text"}


def test_the_original_or_its_picture(vq):
    save("a.jpg", height=160, width=200)
    original = Path("a.jpg").read_bytes()
    assert "% of the original" in vq("encode a.jpg --reversible").out
    assert "may be the original" in vq("decode a.jpg.vqz", status=1).err
    for name in ("b.jpg", "b.JPEG", "b.bin", "b"):
        assert f"{name}: restored, " in vq(f"decode a.jpg.vqz -o {name}").out
        assert Path(name).read_bytes() == original
    vq("decode a.jpg.vqz -o b.png")
    assert (pixels("b.png") == pixels("a.jpg")).all()
    for flags, name, shape in (
        ("--reduce 3", "a.jpg.png", (20, 25, 3)),
        ("--region 0,0,9,8 --format bmp", "a.jpg.bmp", (8, 9, 3)),
        ("--format jpg", "a.jpg.jpg", (160, 200, 3)),
    ):
        vq(f"decode a.jpg.vqz {flags}")
        assert pixels(name).shape == shape
    assert "its original's name" in vq("decode a.jpg.vqz --reduce 1 -o a.jpg", status=2).err
    assert "cannot tell a format" in vq("decode a.jpg.vqz -o b.gif", status=2).err
    assert Path("a.jpg").read_bytes() == original


def test_pictures_of_an_archive_pass_over_its_other_files(vq):
    save("in/a.png")
    Path("in/a.xmp").touch()
    vq("encode in -o archive --reversible")
    assert "1 passed over (1 with no picture)" in vq("decode archive -o out --reduce 1").out
    assert names("out") == ["a.png.png"]
    assert "is no picture" in vq("decode archive/a.xmp.vqz --reduce 1", status=1).err


def test_pipes(vq):
    data = vq("encode - --reversible", stdin=b"text").data
    assert vq("decode -", stdin=data).data == b"text"
    Path("a.vqz").write_bytes(data)
    assert "exact" in vq("verify a.vqz --against -", stdin=b"text").out


@pytest.mark.parametrize(
    "flag", ["--quality 50", "--size 2k", "--max-error 0", "--strip", "--grey", "--codebook x"]
)
def test_a_flag_that_changes_the_picture_is_a_usage_error(vq, flag):
    assert f"cannot go with {flag.split()[0]}" in vq(f"encode a.jpg --reversible {flag}", status=2).err


def test_a_lossless_jpeg_names_the_flag(vq):
    save("a.jpg", height=64, width=64)
    assert "--reversible shrinks the file itself" in vq("encode a.jpg --max-error 0").err


def test_info(vq):
    save("a.jpg", height=160, width=200)
    Path("a.xmp").touch()
    vq("encode a.jpg a.xmp --reversible")
    picture, sidecar = vq("info a.jpg.vqz a.xmp.vqz --json").records
    assert picture["original"] == {"name": "a.jpg", "bytes": Path("a.jpg").stat().st_size, "kind": "jpeg"}
    assert (picture["width"], picture["coded_with"], sidecar["width"]) == (200, "the JPEG coder", None)
    said = vq("info a.jpg.vqz a.xmp.vqz").out
    assert "layer 1, 25×20" in said
    assert "a.xmp, 0 bytes, other" in said
    vq("info a.xmp.vqz --picture bars.png")


def test_an_original_may_have_both_a_kept_file_and_a_picture(vq):
    save("p/a.jpg", "p/b.jpg", "p/b.png")
    vq("encode p/a.jpg p/b.jpg --reversible -o packed/")
    vq("encode p/a.jpg p/b.png -o packed/")
    pairs = {each["input"]: each["original"] for each in vq("verify packed --against p --json").records}
    assert pairs == {
        "packed/a.jpg.vqz": "p/a.jpg",
        "packed/a.vqz": "p/a.jpg",
        "packed/b.jpg.vqz": "p/b.jpg",
        "packed/b.vqz": "p/b.png",
    }
