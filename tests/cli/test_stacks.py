import io
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import vqtool
from tests.cli.running import names, pixels, save
from tests.pictures import psnr, scan
from tests.stacks import footage, paged_tiff, pages_of, tiff_of
from vqtool.batch.jobs import decode, encode

FRAMES = footage(10)


@pytest.fixture(autouse=True)
def stack(in_an_empty_folder):
    Path("a.tif").write_bytes(tiff_of(FRAMES, imagej=True, metadata={"axes": "TYX"}))


def test_a_stack_goes_there_and_back(vq):
    size_bytes = len(vqtool.encode("a.tif", max_error=0))
    assert f"a.vqz: 10 frames, {size_bytes:,} bytes" in vq("encode a.tif --max-error 0").out
    assert vq("verify a.vqz --against a.tif").out == "a.vqz: exact, against a.tif\n"
    assert "a.tiff: 10 frames, the first 32×24" in vq("decode a.vqz").out
    assert np.array_equal(tifffile.imread("a.tiff"), FRAMES)
    assert vq("verify a.vqz --against a.tiff").err == ""
    assert vq("decode a.vqz --frame 9").err == ""
    assert np.array_equal(pixels("a.png"), FRAMES[9])
    shown = " ".join(vq("info a.vqz --picture bytes.png").out.split())
    assert "frames 10" in shown
    assert vq("info a.vqz --json").records[0]["frames"] == 10


def test_through_pipes(vq):
    packed = vq("encode - --max-error 0", stdin=Path("a.tif").read_bytes()).data
    assert np.array_equal(pages_of(vq("decode -", stdin=packed).data), FRAMES)
    assert np.array_equal(Image.open(io.BytesIO(vq("decode - --frame 1", stdin=packed).data)), FRAMES[1])


def test_the_record_tells_of_the_whole_stack(vq):
    (record,) = vq("encode a.tif --bpp 1.5 --json").records
    assert (record["frames"], record["bytes"]) == (10, Path("a.vqz").stat().st_size)
    assert record["bpp"] == 8 * record["bytes"] / FRAMES.size <= 1.5
    assert record["psnr"] == pytest.approx(psnr(FRAMES, vqtool.decode("a.vqz")))
    assert (
        "it has a frame that is" in vq(f"verify a.vqz --against a.tif --psnr {record['psnr']}", status=1).err
    )


def test_refusals_leave_no_file(vq):
    vq("encode a.tif")
    assert "png cannot hold 10 frames; use tiff" in vq("decode a.vqz -o b.png", status=1).err
    assert "out of reach" in vq("encode a.tif --size 50 -o b.vqz", status=3).err
    first, *others = map(Image.fromarray, FRAMES)
    first.save("b.gif", save_all=True, append_images=others)
    assert "it has 10 frames; pick one with --frame N" in vq("encode b.gif --stack", status=1).err
    assert names() == ["a.tif", "a.vqz", "b.gif"]


def test_a_description_that_no_longer_fits_is_dropped_with_a_word(vq):
    vq("encode a.tif")
    assert "no longer fits" in vq("decode a.vqz --reduce 1").err
    with tifffile.TiffFile("a.tiff") as file:
        assert (file.is_imagej, file.asarray().shape) == (False, (10, 12, 16))


def test_scans_come_back_as_group_4(vq):
    pages = [scan(70, 90)[..., 0] > 0, scan(50, 101)[..., 0] > 0]
    Path("b.tif").write_bytes(paged_tiff(pages, compression="group4"))
    vq("encode b.tif --max-error 0")
    vq("decode b.vqz --compact")
    with Image.open("b.tiff") as image:
        for number, page in enumerate(pages):
            image.seek(number)
            assert (image.mode, image.info["compression"]) == ("1", "group4")
            assert np.array_equal(image, page)


@pytest.mark.parametrize("is_large", [False, True])
def test_in_a_batch_with_a_codebook(vq, codebook, is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr(encode, "MOST_WHOLE_PIXELS", 0)
        monkeypatch.setattr(decode, "LARGEST_WHOLE_BYTES", 0)
    save("b.png")
    records = vq("encode a.tif b.png -c own.vqb -o out/ --json -j 1").records
    assert [record.get("frames") for record in records] == [10, None]
    vq("trim out/a.vqz --layers 1 -o small/")
    assert names("small") == sorted([f"{codebook.id}.vqb", "a.vqz"])
    vq("decode out -o back -j 1")
    assert names("back") == ["a.tiff", "b.png"]
    assert np.array_equal(tifffile.imread("back/a.tiff"), vqtool.decode("small/a.vqz"))


def test_update_mends_a_cut_stack_and_guards_a_whole_one(vq):
    vq("encode a.tif --max-error 0")
    whole = Path("a.vqz").read_bytes()
    assert vq("encode a.tif --max-error 0 --update --json").records[0]["status"] == "skipped"
    Path("a.vqz").write_bytes(whole[:-30])
    vq("encode a.tif --max-error 0 --update")
    os.utime("a.vqz", (0, 0))
    assert "is exact, and the new file would not be" in vq("encode a.tif --update", status=1).err
    assert (
        "holds 10 frames, and this has 1" in vq("encode a.tif --frame 0 --max-error 0 --update", status=1).err
    )
    assert Path("a.vqz").read_bytes() == whole
