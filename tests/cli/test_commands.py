"""Each command's flags, reports and exit statuses."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import vqtool
from tests.cli.running import names, pixels, save, tree
from tests.pictures import photo, psnr
from vqtool.schemes import registry


@pytest.fixture
def layered(vq):
    """Makes a.png and its a.vqz of several layers, and gives the file's details."""
    save("a.png", height=96, width=128)
    vq("encode a.png -s pyramid")
    return vqtool.info("a.vqz")


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("-q 30", {"quality": 30}),
        ("--bpp 1.5", {"bpp": 1.5}),
        ("--size 0.9k", {"size": 900}),
        ("--size 1KiB", {"size": 1024}),
        ("--psnr 25", {"psnr": 25}),
        ("--max-error 3", {"max_error": 3}),
        ("-e 1 --grey --strip", {"effort": 1, "grey": True, "strip": True}),
        ("-s pyramid -j 3", {"scheme": "pyramid"}),
        ("-c own.vqb --embed-codebook", {"codebook": "own.vqb", "embed_codebook": True}),
    ],
)
def test_encode_gives_what_the_library_gives_and_reports_it(vq, codebook, flags, arguments):
    save("a.png", height=64, width=80)
    (record,) = vq(f"encode a.png --json {flags}").records
    data = vqtool.encode("a.png", **arguments)
    assert Path("a.vqz").read_bytes() == data
    assert record == {
        "input": "a.png",
        "output": "a.vqz",
        "input_bytes": Path("a.png").stat().st_size,
        "bytes": len(data),
        "bpp": 8 * len(data) / (64 * 80),
        "coded_with": vqtool.info(data)["coded_with"],
        "psnr": pytest.approx(vqtool.verify(data, against="a.png", grey="--grey" in flags).psnr),
        "status": "done",
    }


def test_depth_frames_and_the_pixel_limit_reach_the_reader(vq):
    Image.fromarray(photo(24, 32, 1, peak=4095).squeeze()).save("deep.png")
    vq("encode deep.png --bits 12")
    assert vqtool.info("deep.vqz")["bit_depth"] == 12
    pages = [Image.fromarray(photo(24, 32, seed=seed)) for seed in range(2)]
    pages[0].save("pages.tif", save_all=True, append_images=pages[1:])
    assert vq("encode pages.tif --frame 1 --max-error 0 --json").records[0]["psnr"] is None
    assert (vqtool.decode("pages.vqz") == pages[1]).all()
    for line in ("encode deep.png -o x", "decode deep.vqz -o x", "verify deep.vqz"):
        assert "--max-pixels" in vq(f"{line} --max-pixels 767", status=1).err


def test_any_number_of_jobs_gives_the_same_bytes(vq):
    save(*(f"in/{number}.png" for number in range(5)))
    for jobs in "13":
        vq(f"encode in -o packed{jobs} -j {jobs}")
        vq(f"decode packed1 -o back{jobs} -j {jobs}")
    assert tree("packed1") == tree("packed3")
    assert tree("back1") == tree("back3")
    assert len(names("back1")) == 5


def test_bad_files_fail_alone_and_the_summary_counts_them(vq):
    save("a.png", "z.png")
    Path("junk.png").write_text("junk")
    result = vq("encode a.png junk.png missing.png z.png --json", status=1)
    assert [each["input"] for each in result.records if "error" in each] == ["missing.png", "junk.png"]
    written = sum(Path(name).stat().st_size for name in ("a.vqz", "z.vqz"))
    missing, junk, summary = result.err.splitlines()
    assert missing == "vqtool: error: missing.png: no such file or directory"
    assert junk.startswith("vqtool: error: junk.png: ")
    assert summary.startswith("2 done, 0 skipped, 2 failed; read ")
    assert f"wrote {written:,} bytes" in summary


def test_status_3_is_only_for_targets_out_of_reach(vq):
    save("a.png", "b.png")
    assert "out of reach" in vq("encode a.png b.png --size 5", status=3).err
    vq("encode a.png missing.png --size 5", status=1)
    assert names() == ["a.png", "b.png"]


def test_quiet_prints_errors_only_and_verbose_a_line_for_each_file(vq):
    save("a.png", "b.png")
    result = vq("encode . missing.png --quiet", status=1)
    assert (result.out, result.err) == ("", "vqtool: error: missing.png: no such file or directory\n")
    assert len(vq("encode . -f").out.splitlines()) == 1
    assert len(vq("encode . -f -v").out.splitlines()) == 3


def test_an_output_name_that_would_mislead_gets_a_warning(vq):
    save("a.png", "b.png")
    assert "warning: c.png will be a .vqz, not PNG" in vq("encode a.png -o c.png").err
    assert "warning: both.vqz will be a folder" in vq("encode a.png b.png -o both.vqz").err


def test_a_warning_is_one_line_that_names_the_file(vq):
    save("a.png")
    Image.fromarray(photo()).convert("CMYK").save("inks.jpg")
    (line,) = vq("encode a.png inks.jpg").err.splitlines()
    assert line.startswith("vqtool: warning: inks.jpg: ")
    assert "CMYK" in line


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pack a.png", "there is no command 'pack': choose from encode, decode"),
        ("--json info a.vqz", "--json is not an option of vqtool itself: name a command first"),
        ("encode a.png --sise 3", "--size"),
        ("encode a.png -q 50 --bpp 1", "--quality and --bpp cannot go together"),
        ("encode a.png -q 0 --psnr 30", "--quality and --psnr cannot go together"),
        ("encode a.png -q 101", "101 is not a number from 0 to 100"),
        ("encode a.png -q nan", "nan is not a number from 0 to 100"),
        ("encode a.png --bpp inf", "inf is not a number above 0"),
        ("encode a.png --size big", "is not a size"),
        ("encode a.png --size 0", "0 is less than one byte"),
        ("encode a.png -e 4", "4 is not a whole number from 1 to 3"),
        ("encode a.png -j 0", "0 is not a whole number of 1 or more"),
        ("encode a.png -s nope", "there is no scheme 'nope': choose from trellis, lbg"),
        ("encode a.png -p nope", "nope is not KEY=VALUE"),
        ("encode a.png -s lbg -p nope=1", "there is no parameter 'nope'"),
        ("encode a.png -s pyramid -c own.vqb", "the codebook is for lbg, not pyramid"),
        ("encode a.png --embed-codebook --codebook-dir x", "--embed-codebook and --codebook-dir cannot go"),
        ("decode a.vqz --format gif", "cannot write the format 'gif'"),
        ("decode a.vqz -o a.gif", "cannot tell a format from the name a.gif"),
        ("info own.vqb --picture other.vqb", "cannot tell a format from the name other.vqb"),
        ("encode a.png b.vqz", "there is no input b.vqz: to name the output, give -o b.vqz"),
        ("decode a.vqz b.PNG --force", "there is no input b.PNG: to name the output, give -o b.PNG"),
        ("trim a.vqz -o b.vqz", "say how much to keep, with --layers or --size"),
        ("trim a.vqz -o b.vqz --layers 1 --size 1k", "--layers and --size cannot go together"),
        ("train a.png", "Missing option '-o'"),
        ("train a.png -s lbg -o .", ". is a folder: name a file"),
        ("train a.png -s adaptive -o a.vqb", "it cannot be trained"),
        ("verify a.vqz --max-error 0", "give --against"),
        ("info own.vqb own.vqb --picture x.png", "--picture draws one file, and there are 2"),
    ],
)
def test_wrong_usage_is_status_2_in_at_most_two_lines(vq, codebook, line, message):
    save("a.png")
    result = vq(line, status=2)
    assert message in result.err
    assert (result.out, len(result.err.splitlines()) <= 2) == ("", True)
    assert names() == ["a.png", "own.vqb"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("encode a.png -c a.vqz -o x", "a.vqz: this is a .vqz picture, not a .vqb codebook"),
        ("decode a.vqz -c a.png -o x", "a.png: this is a PNG image, not a .vqb codebook"),
        ("encode own.vqb", "own.vqb: this is a .vqb codebook, not an image"),
        ("decode a.png -o x", "a.png: this is a PNG image, not a .vqz file"),
        ("info a.png", "a.png: this is a PNG image"),
        ("encode a.png -c missing.vqb", "missing.vqb: cannot read it"),
    ],
)
def test_a_file_of_the_wrong_kind_is_called_what_it_is(vq, codebook, layered, line, message):
    assert vq(line, status=1).err.startswith(f"vqtool: error: {message}")


@pytest.mark.parametrize(
    ("flags", "name", "format"),
    [
        ("-o b.PPM", "b.PPM", "PPM"),
        ("--format tif", "a.tif", "TIFF"),
        ("-o b", "b", "PNG"),
        ("-o b.x --format bmp", "b.x", "BMP"),
    ],
)
def test_decode_takes_the_format_from_the_flag_or_the_name(vq, layered, flags, name, format):
    vq(f"decode a.vqz {flags}")
    with Image.open(name) as image:
        assert image.format == format
    assert (pixels(name) == vqtool.decode("a.vqz")).all()


def test_a_cut_file_layers_and_trim_give_the_same_pixels(vq, layered):
    Path("cut.vqz").write_bytes(Path("a.vqz").read_bytes()[: layered["layers"][1]["end"] + 3])
    assert "--partial" in vq("decode cut.vqz", status=1).err
    assert vq("decode cut.vqz --partial").err.startswith("vqtool: warning: cut.vqz: the file is cut short")
    vq("decode a.vqz --layers 2 -o two.png")
    assert vq("trim a.vqz --layers 2 -o trimmed.vqz").out.startswith("a.vqz -> trimmed.vqz: 2 layers, ")
    vq("decode trimmed.vqz")
    assert (pixels("cut.png") == pixels("two.png")).all()
    assert (pixels("trimmed.png") == pixels("two.png")).all()
    vq("decode a.vqz --reduce 2 -o small.png")
    assert pixels("small.png").shape == (24, 32, 3)
    assert "cut short  2 of" in vq("info cut.vqz").out


def test_trim_keeps_within_a_size_or_writes_nothing(vq, layered):
    (record,) = vq(f"trim a.vqz --size {layered['bytes'] - 1} -o b.vqz --json").records
    assert record["bytes"] == Path("b.vqz").stat().st_size < layered["bytes"]
    assert "the smallest trim is" in vq("trim a.vqz --size 5 -o c.vqz", status=3).err
    assert not Path("c.vqz").exists()


def test_info_accounts_for_every_byte(vq):
    Image.fromarray(photo(channels=4)).save("a.png", dpi=(300, 300))
    vq("encode a.png")
    assert vq("info a.vqz --json").records == [{"input": "a.vqz", **vqtool.info("a.vqz"), "status": "done"}]
    facts, parts = vq("info a.vqz").out.split("\n\n")
    assert "80×64, RGBA, 8 bits" in facts
    rows = [line.strip().split("  ", 1) for line in parts.splitlines()[1:]]
    assert {"header", "alpha", "resolution", "framing"} <= {name for name, _ in rows}
    assert sum(int(rest.split()[0].replace(",", "")) for _, rest in rows) == Path("a.vqz").stat().st_size


def test_a_cut_in_the_metadata_is_told_by_info_and_by_trim(vq):
    Image.fromarray(photo(8, 8)).save("a.png", dpi=(72, 72))
    Path("a.vqz").write_bytes(vqtool.encode("a.png")[:-1])
    assert "cut short  in the metadata after the layers\n" in vq("info a.vqz").out
    assert vq("trim a.vqz --layers 1 -o b.vqz").err == (
        "vqtool: warning: a.vqz: the file is cut short, in the metadata after its last layer; "
        "the trimmed file lacks any metadata past that point\n"
    )


def test_info_draws_bytes_by_layer_and_codewords(vq, codebook, layered):
    vq("info a.vqz --picture layers.png")
    is_bar = (pixels("layers.png") == (44, 110, 180)).all(axis=2).any(axis=1)
    assert np.count_nonzero(np.diff(is_bar.astype(int)) == 1) == len(layered["layers"])
    assert codebook.id in vq("info own.vqb --picture words.png").out
    scheme = registry.find("lbg")
    drawn = set(np.unique(pixels("words.png")[..., 0]))
    assert all(set(np.unique(sheet)) <= drawn for sheet in scheme.codewords(scheme.load(codebook.tables)))


def test_the_library_finds_the_same_pictures_in_a_folder(vq):
    save("in/a.png", "in/.b.png", "in/._a.png", "in/.deep/c.PNG")
    (record,) = vq("train in -s lbg -p size=4 -o a.vqb --json").records
    assert (record["pictures"], record["id"]) == (3, vqtool.train("in", scheme="lbg", params={"size": 4}).id)


def test_help_gives_the_default_quality(vq):
    quality = registry.find(registry.DEFAULT).default_quality
    assert f"({registry.DEFAULT}'s default: {quality:g})" in " ".join(vq("encode --help").out.split())


def test_train_names_what_it_skips_and_matches_the_library(vq):
    save("in/a.png", "in/b.png", height=128, width=128)
    Path("in/junk.png").write_text("junk")
    result = vq("train in -s lbg -p size=16 --seed 3 -o new/a.vqb --json")
    assert result.err.startswith("vqtool: warning: in/junk.png: skipped: ")
    expected = vqtool.train(["in/b.png", "in/a.png"], scheme="lbg", params={"size": 16}, seed=3)
    assert Path("new/a.vqb").read_bytes() == expected.data
    (record,) = result.records
    assert (record["id"], record["pictures"], record["skipped"]) == (expected.id, 2, ["in/junk.png"])


def test_train_fails_for_a_missing_file_and_early_for_an_output_it_cannot_write(vq):
    save("a.png", height=128, width=128)
    assert (
        "missing.png: no such file" in vq("train a.png missing.png -s lbg -p size=4 -o a.vqb", status=1).err
    )
    assert Path("a.vqb").exists()
    assert "is not a folder that you may write in" in vq("train a.png -s lbg -o a.vqb/b.vqb", status=1).err


def test_list_shows_every_parameter_and_the_codebooks_within_reach(vq, codebooks, monkeypatch):
    Path("books").mkdir()
    codebooks[0].save("books/faces.vqb")
    codebooks[1].save("here.vqb")
    Path("junk.vqb").write_text("junk")
    monkeypatch.setenv("VQTOOL_CODEBOOKS", f"books{os.pathsep}missing")
    result = vq("list")
    lines = [" ".join(line.split()) for line in result.out.splitlines()]
    for name in registry.names():
        for param in registry.find(name).params:
            assert any(
                line.startswith(f"{param.name} {param.stage} {param.allowed}; default ") for line in lines
            )
    assert result.err == "vqtool: warning: junk.vqb: this is not a .vqb codebook\n"
    scheme, *found = vq("list -s lbg --json").records
    assert scheme["name"] == "lbg"
    assert {(each["built_in"], each["family"]) for each in found} == {(True, "lbg"), (False, None)}
    assert [(each["id"], each["path"]) for each in found if not each["built_in"]] == [
        (codebooks[0].id, "books/faces.vqb"),
        (codebooks[1].id, "here.vqb"),
    ]


def test_verify_checks_and_writes_nothing(vq, layered):
    data = bytearray(Path("a.vqz").read_bytes())
    data[-9] ^= 1
    Path("flipped.vqz").write_bytes(data)
    before = tree()
    assert vq("verify a.vqz").out == "a.vqz: sound\n"
    result = vq("verify .", status=1)
    assert "flipped.vqz: " in result.err
    assert "1 done, 0 skipped, 1 failed" in result.out
    assert tree() == before


def test_verify_measures_against_the_original_and_holds_it_to_a_bar(vq, layered):
    original, decoded = pixels("a.png"), vqtool.decode("a.vqz")
    worst = int(np.abs(original.astype(int) - decoded).max())
    (record,) = vq(f"verify a.vqz --against a.png --json --max-error {worst}").records
    expected = pytest.approx(psnr(original, decoded))
    assert record == {
        "input": "a.vqz",
        "original": "a.png",
        "psnr": expected,
        "max_error": worst,
        "status": "done",
    }
    assert (
        f"past --max-error {worst - 1}"
        in vq(f"verify a.vqz --against a.png --max-error {worst - 1}", status=1).err
    )
    assert "below --psnr 90" in vq("verify a.vqz --against a.png --psnr 90", status=1).err
    Image.fromarray((original < 128).astype(np.uint8) * 255).save("other.png")
    assert "may be another picture" in vq("verify a.vqz --against other.png").err


@pytest.mark.parametrize("peak", [255, 4095])
def test_verify_measures_at_the_depth_that_encode_would(vq, peak):
    original = photo(24, 32, 1, peak)[..., 0]
    Image.fromarray(original).save("a.png")
    vq("encode a.png")
    expected = pytest.approx(psnr(original, vqtool.decode("a.vqz"), peak))
    assert vq("verify a.vqz --against a.png --json --bits 12").records[0]["psnr"] == expected
    assert vqtool.verify("a.vqz", against="a.png", bits=12).psnr == expected
    assert "past the 15 that --bits 4 allows" in vq("verify a.vqz --against a.png --bits 4", status=1).err


@pytest.mark.parametrize("packed", ["out", "out/a.vqz out/sub/a.vqz", "--files-from list --root out"])
def test_verify_pairs_a_mirrored_tree(vq, packed):
    save("in/a.png", "in/sub/a.BMP")
    Path("list").write_text("out/a.vqz\nout/sub/a.vqz\n")
    vq("encode in -o out --max-error 0")
    records = vq(f"verify {packed} --against in --json").records
    assert [(each["original"], each["psnr"], each["max_error"]) for each in records] == [
        ("in/a.png", None, 0),
        ("in/sub/a.BMP", None, 0),
    ]


def test_verify_fails_for_every_original_that_is_not_safe(vq):
    save("in/safe.png", "in/changed.png", "in/twin.png", "in/gone.png", "in/spoilt.png")
    vq("encode in -o out --max-error 0")
    save("in/changed.png", "in/new.png", "in/twin.jpg")
    Path("in/gone.png").unlink()
    Path("in/spoilt.png").write_text("junk")
    Path("in/phone.heic").write_text("unread")
    result = vq("verify out --against in --json", status=1)
    assert {each["original"]: each["status"] for each in result.records} == {
        "in/safe.png": "done",
        **dict.fromkeys(
            [None, "in/changed.png", "in/new.png", "in/spoilt.png", "in/twin.jpg", "in/twin.png"], "failed"
        ),
    }
    assert "in/new.png: this original has no .vqz" in result.err
    assert "out/gone.vqz: it has no original in in" in result.err
    assert "out/spoilt.vqz: its original in/spoilt.png: " in result.err
    assert "1 passed over (1 .heic)" in result.err
