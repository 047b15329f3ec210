"""A folder of `.vqz` files decodes on its own."""

from pathlib import Path

import pytest

from tests.cli.running import names, save


@pytest.mark.parametrize(
    ("flags", "folder"),
    [
        ("in -o out", "out"),
        ("in", "in"),
        ("in/sub/a.png", "in/sub"),
        ("in/sub/a.png -o x/y/a.vqz", "x/y"),
        ("in -o out --codebook-dir books", "books"),
        ("in/sub/a.png -o - --codebook-dir books", "books"),
        ("in/sub/a.png -o -", None),
        ("in -o out --no-copy-codebook", None),
        ("in -o out --embed-codebook", None),
    ],
)
def test_the_copy_goes_at_the_top_of_the_output(vq, codebook, flags, folder):
    save("in/sub/a.png")
    vq(f"encode {flags} -c own.vqb")
    copies = [name for name in names() if name.endswith(".vqb") and name != "own.vqb"]
    assert copies == ([f"{folder}/{codebook.id}.vqb"] if folder else [])


def test_files_outlive_the_retraining_of_their_codebook(vq, codebook, codebooks):
    save("in/sub/a.png")
    vq("encode in -c own.vqb -o out")
    codebooks[1].save("own.vqb")
    vq("decode out -o back")
    vq("trim out/sub/a.vqz --layers 1 -o small/a.vqz")
    assert names("small") == sorted([f"{codebook.id}.vqb", "a.vqz"])
    Path(f"out/{codebook.id}.vqb").unlink()
    error = vq("decode out -c own.vqb -o again", status=1).err
    assert codebook.id in error
    assert codebooks[1].id in error
    vq("decode out -c small -o again")
    assert codebook.id in vq("trim out/sub/a.vqz --layers 1 -o lost/a.vqz", status=1).err
    assert not Path("lost").exists()


@pytest.mark.parametrize("flag", ["--force", "--update"])
@pytest.mark.parametrize("harm", ["cut", "another", "removed", "a link"])
def test_a_copy_that_is_not_sound_is_repaired(vq, codebook, codebooks, flag, harm):
    save("a.png")
    vq("encode a.png -c own.vqb -o out/")
    copy = Path(f"out/{codebook.id}.vqb")
    copy.unlink()
    if harm == "a link":
        copy.symlink_to("../own.vqb")
    elif harm != "removed":
        copy.write_bytes(codebook.data[:-1] if harm == "cut" else codebooks[1].data)
    vq(f"encode a.png -c own.vqb -o out/ {flag}")
    assert not copy.is_symlink()
    assert copy.read_bytes() == codebook.data


def test_no_file_is_written_whose_codebook_cannot_be_kept(vq, codebook):
    save("a.png")
    Path(f"out/{codebook.id}.vqb").mkdir(parents=True)
    error = vq("encode a.png -c own.vqb -o out", status=1).err
    assert error == f"vqtool: error: a.png: cannot write out/{codebook.id}.vqb: is a directory\n"
    assert names("out") == []


def test_no_copy_is_left_where_no_file_is(vq, codebook):
    save("a.png")
    vq("encode a.png -c own.vqb -o out/ --size 5", status=3)
    assert not Path("out").exists()


def test_the_copy_is_as_open_as_the_most_open_file_that_needs_it(vq, codebook):
    def mode_of(path):
        return Path(path).stat().st_mode & 0o777

    save("in/sub/a.png")
    Path("in/sub/a.png").chmod(0o600)
    Path("in").chmod(0o700)
    copy = Path(f"backup/in/{codebook.id}.vqb")
    vq("encode in -c own.vqb -o backup/in")
    assert (mode_of(copy), mode_of("backup/in")) == (0o600, 0o700)
    copy.unlink()
    vq("encode in -c own.vqb -o backup/in --update")
    assert mode_of(copy) == 0o600
    save("in/b.png")
    vq("encode in -c own.vqb -o backup/in --update")
    assert mode_of(copy) & 0o444 == mode_of("backup/in/b.vqz") & 0o444
