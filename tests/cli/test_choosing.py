"""The flags that steer the choice, what a user is told of it, and a scan's way back."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import vqtool
from tests.pictures import photo, scan, screenshot
from vqtool.metrics.ssimulacra2 import ssimulacra2


@pytest.mark.parametrize("format", ["tif", "png", "pbm"])
def test_a_scan_comes_back_as_it_was(vq, format):
    page = Image.fromarray(scan()[..., 0] > 0)
    page.save("page.tif", compression="group4")
    assert vq("encode page.tif --json").records[0]["psnr"] is None
    vq(f"decode page.vqz --compact -o back.{format}")
    with Image.open(f"back.{format}") as back:
        assert back.mode == "1"
        assert np.array_equal(back, page)


def test_visual_is_a_floor_that_is_reported(vq):
    picture = photo(96, 128)
    Image.fromarray(picture).save("a.png")
    (record,) = vq("encode a.png --visual 80 --json").records
    assert record["ssimulacra2"] == pytest.approx(ssimulacra2(picture, vqtool.decode("a.vqz"), 255))
    assert Path("a.vqz").read_bytes() == vqtool.encode(picture, visual=80, tune="eye")
    assert f"SSIMULACRA 2 {record['ssimulacra2']:.1f}" in vq("encode a.png --visual 80 -o b.vqz").out
    assert "ssimulacra2" not in vq("encode a.png -o b.vqz --json").records[0]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--visual 80 -q 50", "--visual"),
        ("--visual 101", "101 is not a number from 0 to 100"),
        ("--tune ear", "'eye'"),
    ],
)
def test_wrong_targets_are_wrong_usage(vq, flags, words):
    assert words in vq(f"encode a.png {flags}", status=2).err


def test_verbose_and_info_say_what_was_chosen(vq):
    Path("in").mkdir()
    tiles = np.tile(np.random.default_rng(0).integers(256, size=(9, 11, 3), dtype=np.uint8), (9, 9, 1))
    for name, samples in (("a", photo()), ("b", screenshot()), ("c", tiles)):
        Image.fromarray(samples).save(f"in/{name}.png")
    lines = sorted(vq("encode in -v -j 1 -q 30").out.splitlines()[:3])
    assert [line[line.rindex("(") :] for line in lines] == [
        "(trellis)",
        "(palette)",
        "(palette with the exact coder)",
    ]
    assert "palette with the exact coder" in vq("info in/c.vqz").out
