"""What may be replaced, and what never is."""

import os
import socket
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import vqtool
from tests.cli.running import finish, names, save, start, tree


def age(path, seconds):
    os.utime(path, (time := Path(path).stat().st_mtime - seconds, time))


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    ("line", "victim", "what"),
    [
        ("encode a.png --force -o", "a.png", "an input"),
        ("encode a.vqz --force -o", "a.vqz", "an input"),
        ("encode a.png -c own.vqb --force -o", "own.vqb", "the codebook"),
        ("decode a.vqz --format png --force -o", "a.vqz", "an input"),
        ("decode a.vqz -c own.vqb --format png --force -o", "own.vqb", "the codebook"),
        ("trim a.vqz --layers 1 --force -o", "a.vqz", "an input"),
        ("train . -s lbg --force -o", "a.png", "an input"),
        ("info own.vqb --picture", "own.vqb", "an input"),
    ],
)
def test_an_input_or_the_codebook_is_never_the_output(vq, codebook, line, victim, what, link):
    save("a.png")
    vq("encode a.png")
    if link:
        link(victim, "alias")
    before = tree()
    assert f"is {what}, which is never overwritten" in vq(line, "alias" if link else victim, status=1).err
    assert tree() == before


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_derived_output_may_not_be_another_input_of_the_batch(vq, link):
    save("a.png", "b.png")
    link("b.png", "a.vqz")
    before = tree()
    assert "a.png: the output a.vqz is an input" in vq("encode a.png b.png --force", status=1).err
    assert tree() == {**before, "b.vqz": vqtool.encode("b.png")}


def test_a_vqz_is_encoded_again_only_to_another_name(vq):
    save("a.png")
    vq("encode a.png")
    assert "the output a.vqz is an input" in vq("encode a.vqz --force", status=1).err
    vq("encode a.vqz -o b.vqz --max-error 0")
    assert (vqtool.decode("b.vqz") == vqtool.decode("a.vqz")).all()


def test_a_codebook_that_was_only_looked_up_is_not_overwritten_either(vq, codebook):
    save("a.png")
    vq("encode a.png -c own.vqb")
    Path("alias").symlink_to(f"{codebook.id}.vqb")
    before = tree()
    for output in (f"{codebook.id}.vqb", "alias"):
        assert "is a codebook" in vq("decode a.vqz --format png -o", output, status=1).err
        assert "is a codebook's copy" in vq("train a.png -s lbg -p size=4 -o", output, status=1).err
    assert tree() == before


def test_decode_says_that_what_is_in_its_way_may_be_the_original(vq):
    save("a.png")
    vq("encode a.png")
    assert vq("decode a.vqz", status=1).err == (
        "vqtool: error: a.vqz: a.png exists already, and may be the original: "
        "use -o to write elsewhere, or --force to replace it\n"
    )


def test_redirections_hide_no_input():
    save("a.png")
    before = tree()
    with Path("a.png").open("rb") as source:
        assert "is an input" in finish(start("encode", "-", "-o", "a.png", stdin=source)).err
    with Path("a.png").open("ab") as sink:
        assert "standard output is an input" in finish(start("encode", "a.png", "-o", "-", stdout=sink)).err
    assert tree() == before


def test_a_named_output_is_replaced_and_a_derived_one_only_by_force(vq):
    save("a.png")
    Path("a.vqz").write_bytes(b"old")
    error = vq("encode a.png", status=1).err
    assert (
        error
        == "vqtool: error: a.png: a.vqz exists already: use --force to replace it, or see --update and -o\n"
    )
    for line in ("encode a.png -o a.vqz", "encode a.png -f"):
        Path("a.vqz").write_bytes(b"old")
        vq(line)
        assert Path("a.vqz").read_bytes() == vqtool.encode("a.png")


def test_a_named_link_is_followed_and_a_derived_one_is_not(vq):
    save("a.png")
    Path("target").write_bytes(b"old")
    for link in ("a.vqz", "named"):
        Path(link).symlink_to("target")
    vq("encode a.png --force")
    assert Path("target").read_bytes() == b"old"
    vq("encode a.png -o named")
    assert Path("named").is_symlink()
    assert Path("target").read_bytes() == Path("a.vqz").read_bytes()


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo])
def test_only_a_file_gives_way_to_a_derived_name(vq, make):
    save("a.png")
    make("a.vqz")
    assert "a.vqz is in the way, and is not a file" in vq("encode a.png --force", status=1).err


def test_encode_update_replaces_only_what_is_stale(vq):
    save("in/changed.png", "in/same.png")
    vq("encode in -o out")
    save("in/new.png")
    Path("out/changed.vqz").write_bytes(b"stale")
    age("out/changed.vqz", 100)
    untouched = Path("out/same.vqz").stat()
    assert "2 done, 1 skipped, 0 failed" in vq("encode in -o out --update").out
    assert Path("out/changed.vqz").read_bytes() == vqtool.encode("in/changed.png")
    assert Path("out/same.vqz").stat().st_ino == untouched.st_ino
    assert {each["status"] for each in vq("encode in -o out --update --json").records} == {"skipped"}


@pytest.mark.parametrize(("flags", "status"), [("", 1), ("--update", 0), ("--update --force", 0)])
def test_decoding_beside_the_originals_leaves_them_alone(vq, flags, status):
    save("a.png", "b.png")
    vq("encode .")
    Path("b.png").unlink()
    age("a.png", 100)
    original = Path("a.png").read_bytes()
    vq(f"decode . {flags}", status=status)
    assert Path("a.png").read_bytes() == original
    assert Path("b.png").exists()


@pytest.mark.parametrize(("line", "status"), [("junk.png", 1), ("a.png --size 5", 3)])
def test_a_failure_leaves_the_older_output(vq, line, status):
    save("a.png")
    Path("junk.png").write_text("junk")
    Path("old.vqz").write_bytes(b"old")
    before = tree()
    vq(f"encode {line} -o old.vqz", status=status)
    assert tree() == before


def test_pipes_are_read_and_written_straight_through(vq, codebook):
    save("a.png")
    os.mkfifo("source")
    os.mkfifo("sink")
    with ThreadPoolExecutor(2) as pool:
        pool.submit(Path("source").write_bytes, Path("a.png").read_bytes())
        received = pool.submit(Path("sink").read_bytes)
        vq("encode source -c own.vqb -o sink")
    assert received.result() == vqtool.encode("a.png", codebook=codebook)
    assert stat.S_ISFIFO(Path("sink").stat().st_mode)
    assert names() == ["a.png", "own.vqb"]


def test_a_pipe_may_be_one_input_of_several(vq):
    save("a.png")
    os.mkfifo("b.png")
    with ThreadPoolExecutor(1) as pool:
        pool.submit(Path("b.png").write_bytes, Path("a.png").read_bytes())
        assert finish(start("encode", "a.png", "b.png", "-o", "out")).status == 0
    assert tree("out") == dict.fromkeys(["a.vqz", "b.vqz"], vqtool.encode("a.png"))


def test_standard_input_goes_to_standard_output_and_reports_keep_out_of_it(vq):
    save("a.png")
    packed = vq("encode -", stdin=Path("a.png").read_bytes())
    assert packed.data == vqtool.encode("a.png")
    assert vq("decode - -o - --format ppm", stdin=packed.data).data.endswith(
        vqtool.decode(packed.data).tobytes()
    )
    assert "standard input: it has no name to give its output" in vq("encode - -o out/", status=1).err
    assert names() == ["a.png"]


def test_an_open_descriptor_is_written_where_it_stands():
    save("a.png")
    Path("log").write_bytes(b"before")
    with Path("log").open("ab") as log:
        assert finish(start("encode", "a.png", "-o", "/dev/fd/1", stdout=log)).status == 0
    assert Path("log").read_bytes() == b"before" + vqtool.encode("a.png")


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "link"])
def test_a_socket_is_read_and_written_through_its_descriptor(name):
    save("a.png")
    Path("link").symlink_to("/dev/stdout")
    ours, theirs = socket.socketpair()
    with ours, theirs:
        ours.sendall(Path("a.png").read_bytes())
        ours.shutdown(socket.SHUT_WR)
        assert finish(start("encode", "/dev/stdin", "-o", name, stdin=theirs, stdout=theirs)).status == 0
        assert ours.recv(1 << 16) == vqtool.encode("a.png")


def test_a_derived_name_takes_its_sources_date_and_private_mode_and_a_named_one_is_new(vq):
    save("in/a.png", "in/b.png")
    Path("in/a.png").chmod(0o600)
    os.utime("in/a.png", ns=(0, date_ns := 10**18 + 1000))
    for line in ("encode in -o out", "trim out --layers 1 -o cut", "decode cut -o back"):
        vq(line)
    for status in map(os.stat, ("out/a.vqz", "cut/a.vqz", "back/a.png")):
        assert (status.st_mtime_ns, stat.S_IMODE(status.st_mode)) == (date_ns, 0o600)
    vq("encode in/a.png -o named.vqz")
    assert Path("named.vqz").stat().st_mtime >= Path("in/b.png").stat().st_mtime


def test_a_device_is_no_input_and_an_endless_pipe_is_cut_off(vq, monkeypatch):
    assert "it is a device or a socket" in vq("encode -o a.vqz", os.devnull, status=1).err
    monkeypatch.setattr("vqtool.batch.streams.STREAM_LIMIT_BYTES", 100)
    assert "came through the pipe" in vq("encode - -o a.vqz", stdin=bytes(101), status=1).err
