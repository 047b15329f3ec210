import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import vqtool
from tests.images.files import as_image
from tests.pictures import photo
from vqtool.bench.comparison import Comparison
from vqtool.bench.metric import PSNR
from vqtool.codec.codebooks import models
from vqtool.codec.settings import EncodeSettings


def save(name, *shape, **options):
    as_image(photo(*shape, **options)).save(name)


def test_the_table(vq):
    save("a.png", 176, 176)
    lines = vq("bench a.png -s ecvq --repeats 1").out.splitlines()
    assert lines[0] == "1 picture, 30,976 pixels"
    assert re.split(r"\s{2,}", lines[1].strip()) == [
        *("codec", "0.25 bpp", "0.5 bpp", "1 bpp", "MS-SSIM", "BD-rate", "encode", "decode")
    ]
    assert [line.split("  ")[1] for line in lines[2:7]] == [
        "vqtool ecvq",
        "JPEG",
        "WebP",
        "JPEG 2000",
        "AVIF",
    ]
    assert re.fullmatch(r"  JPEG 2000( +\d+\.\d\d dB){3} +0\.\d{4} +[+-]\d+\.\d%( +\d+\.\d ms){2}", lines[5])


def test_the_table_and_the_plot_for_the_eye(vq):
    save("a.png", 176, 176)
    lines = vq("bench a.png --metric ssimulacra2 -e 1 --repeats 1 --plot a.svg").out.splitlines()
    assert re.split(r"\s{2,}", lines[1].strip())[1:4] == ["0.5 bpp", "1 bpp", "2 bpp"]
    assert re.fullmatch(r"  JPEG XL( +\d+\.\d\d){3} +0\.\d{4} +[+-]\d+\.\d%( +\d+\.\d ms){2}", lines[7])
    assert (
        lines[9]
        == "BD-rate is vqtool's size against that codec's at equal SSIMULACRA 2: negative is smaller."
    )
    assert "SSIMULACRA 2" in Path("a.svg").read_text(encoding="utf-8")


def test_json_for_the_eye_and_a_picture_too_small_for_it(vq):
    save("a.png")
    save("thin.png", 7, 80)
    result = vq(
        "bench a.png thin.png -s ecvq --metric ssimulacra2 --against jxl --repeats 1 --json", status=1
    )
    record, thin = map(json.loads, result.out.splitlines())
    assert thin == {"input": "thin.png", "error": "SSIMULACRA 2 needs at least 8 pixels each way"}
    assert record["metric"] == "ssimulacra2"
    assert isinstance(record["bd_rate"]["jpegxl"], float)
    points = record["codecs"]["jpegxl"]["points"]
    assert [point["setting"] for point in points] == [6, 4, 2.6, 1.7, 1.1, 0.7]
    assert points[0]["ssimulacra2"] < points[-1]["ssimulacra2"] < 100


def test_json_has_a_line_for_each_file_and_a_bad_one_stops_nothing(vq):
    save("a.png", 96, 96, 4)
    Path("bad.png").write_bytes(b"")
    result = vq("bench bad.png a.png missing.png -s ecvq --against JPG,webp --json", status=1)
    records = {record["input"]: record for record in map(json.loads, result.out.splitlines())}
    assert records["bad.png"] == {"input": "bad.png", "error": "the file is empty"}
    assert "error" in records["missing.png"]
    assert list(records["a.png"]["codecs"]) == ["vqtool", "jpeg", "webp"]
    assert isinstance(records["a.png"]["bd_rate"]["jpeg"], float)
    jpeg = records["a.png"]["codecs"]["jpeg"]
    assert [point["setting"] for point in jpeg["points"]] == [8, 15, 30, 50, 70, 85]
    assert jpeg["encode_seconds"] > 0
    assert "a.png: only its colours are measured, not its alpha" in result.err


def test_peers_that_cannot_take_a_picture_are_named(vq):
    save("a.png", 96, 96, 1, 4095)
    out = vq("bench a.png -s lbg --bits 12 --against avif,jpeg2000").out
    assert "AVIF is left out for 1 picture: Pillow cannot give it 16-bit grey." in out
    assert "\n  JPEG 2000 " in out


def test_a_trained_codebook_is_weighed_against_the_built_in_one(vq):
    weave = np.tile(np.uint8([[[0], [12]], [[12], [0]]]), (128, 128, 1))
    as_image(photo(256, 256, 1, 240) + weave).save("a.png")
    codebook = vqtool.train("a.png", scheme="lbg")
    codebook.save("own.vqb")
    out = vq("bench a.png -c own.vqb --against none").out
    assert re.search(r"vqtool lbg, built-in .* -\d+\.\d%", out)
    assert (
        f"The codebook's {len(codebook.data):,} bytes are not counted above. It has paid for them after"
        in out
    )
    record = json.loads(vq("bench a.png -c own.vqb --against none --json").out)
    assert record["codebook"]["bytes"] == len(codebook.data)
    assert f"after {record['codebook']['pays_after']} picture" in out


@pytest.mark.parametrize(("scheme", "label"), [(None, "vqtool"), ("trellis", "vqtool trellis")])
def test_both_codebooks_are_measured_with_the_same_choice_of_scheme(monkeypatch, scheme, label):
    codebook = models.choose(EncodeSettings()).codebook
    monkeypatch.setattr(models, "is_built_in", lambda scheme, id: False)
    rows = Comparison(EncodeSettings(scheme=scheme, codebook=codebook), [], PSNR, 1, 1).coders
    assert [row.label for row in rows] == [f"{label}, trained", f"{label}, built-in"]
    assert [row.encoding.scheme for row in rows] == [scheme, scheme]


@pytest.mark.parametrize("side", [1, 64])
def test_the_plot_even_of_a_flat_picture(vq, side):
    Image.new("RGB", (side, side), "grey").save("flat.png")
    save("a.png")
    vq("bench flat.png a.png -s lbg --repeats 1 --plot plot.png")
    with Image.open("plot.png") as plot:
        assert plot.width > 500


def test_the_plot_never_replaces_an_input(vq):
    save("a.png")
    before = Path("a.png").read_bytes()
    assert "is an input" in vq("bench a.png -s lbg --plot a.png", status=1).err
    assert "cannot tell a format from the name b.vqz" in vq("bench a.png -s lbg --plot b.vqz", status=2).err
    assert Path("a.png").read_bytes() == before


def test_the_plot_names_its_extra(vq, monkeypatch):
    save("a.png")
    monkeypatch.setattr("vqtool.cli.bench.find_spec", lambda name: None)
    assert "with its extra `plot`" in vq("bench a.png -s lbg --plot b.png", status=1).err


def test_an_unknown_peer(vq):
    assert (
        "no peer 'heic': choose from jpeg, webp, jpeg2000, avif, jpegxl"
        in vq("bench a.png --against heic", status=2).err
    )
