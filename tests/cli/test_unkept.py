"""Whoever may delete an original is told what of it a `.vqz` does not keep."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import vqtool
from tests.images.files import SRGB, as_image, by_pillow, by_tifffile, camera_exif, with_chunk
from tests.pictures import photo
from vqtool.cli.program import run
from vqtool.formats import vqz

PICTURE = photo(24, 32)
PNG = by_pillow(PICTURE, "PNG")


def warnings_of(result):
    (record,) = result.records
    return record.get("warnings", [])


def test_what_is_not_kept_is_named_at_every_quality_unless_stripped(vq):
    Path("a.png").write_bytes(with_chunk(PNG, b"prVt", b"x") + b"trailer")
    told = ["a .vqz does not keep its extra chunks (prVt)", "a .vqz does not keep its trailing bytes"]
    assert warnings_of(vq("encode a.png -o a.vqz --json --strip")) == []
    for options in ("", "-q 10", "--max-error 2", "--max-error 0"):
        assert warnings_of(vq(f"encode a.png -o a.vqz --json {options}")) == told
    result = vq("verify a.vqz --against a.png --max-error 0")
    assert result.err == "".join(f"vqtool: warning: a.vqz: {line}\n" for line in told)
    assert result.out == "a.vqz: the same samples, against a.png\n"


def test_a_vqz_with_a_chunk_of_a_later_release(vq):
    file = vqz.parse(vqtool.encode(PICTURE))
    Path("a.vqz").write_bytes(vqz.pack(file.header, file.layers, [vqz.Chunk(1001, b"new")]))
    assert warnings_of(vq("encode a.vqz -o b.vqz --json")) == [
        "a .vqz does not keep its chunks of a later release (1001)"
    ]


def test_decode_names_what_its_format_has_no_place_for(vq):
    Path("a.vqz").write_bytes(vqtool.encode(by_pillow(PICTURE, "PNG", exif=camera_exif())))
    assert vq("decode a.vqz -o a.ppm").err == "vqtool: warning: a.vqz: ppm has no place for its EXIF\n"
    assert vq("decode a.vqz -o a.png").err == ""


def test_a_file_is_exact_when_nothing_differs(vq):
    Path("a.png").write_bytes(by_pillow(PICTURE, "PNG", exif=camera_exif(6), icc_profile=SRGB, dpi=(96, 300)))
    vq("encode a.png --max-error 0")
    result = vq("verify a.vqz --against a.png")
    assert (result.out, result.err) == ("a.vqz: exact, against a.png\n", "")
    assert vqtool.verify("a.vqz", against="a.png").exact


GREY = PICTURE[..., :1]
LACKS = "it does not hold its original's "
DIFFERENT = {
    "profile": (PICTURE, by_pillow(PICTURE, "PNG", icc_profile=SRGB), {}, LACKS + "colour profile"),
    "other EXIF": (
        by_pillow(PICTURE, "PNG", exif=camera_exif(1, "<")),
        by_pillow(PICTURE, "PNG", exif=camera_exif()),
        {},
        LACKS + "EXIF",
    ),
    "text": (PICTURE, with_chunk(PNG, b"tEXt", b"a\0b"), {}, LACKS + "comments or text"),
    "16 bits": (
        GREY,
        by_tifffile(GREY[..., 0].astype("u2")),
        {},
        "its depth is 8 bits, but its original's is 16 bits",
    ),
    "12 bits": (
        np.uint16([[1000]]),
        b"P5 1 1 4095 \3\xe8",
        {},
        "its depth is 16 bits, but its original's is 12 bits",
    ),
    "frames": (
        PICTURE,
        by_tifffile(np.stack([PICTURE] * 2), truncate=True),
        {"frame": 1},
        LACKS + "other frames",
    ),
    "colour": (np.asarray(as_image(PICTURE).convert("L")), PNG, {"grey": True}, LACKS + "colour"),
    "band": (
        photo(8, 8, 4),
        by_tifffile(photo(8, 8, 4), photometric="rgb", extrasamples=[0]),
        {},
        "it holds its original's extra band as alpha",
    ),
    "inks": (
        np.full((1, 1, 3), 255, np.uint8),
        by_tifffile(np.zeros((1, 1, 4), np.uint8), photometric="separated"),
        {},
        "CMYK was converted to RGB without a profile",
    ),
}


@pytest.mark.parametrize("name", DIFFERENT)
def test_the_same_samples_are_not_enough(vq, name):
    source, original, options, difference = DIFFERENT[name]
    Path("a.vqz").write_bytes(vqtool.encode(source, max_error=0))
    Path("original").write_bytes(original)
    flags = {"frames": "--frame 1", "colour": "--grey"}.get(name, "")
    (record,) = vq(f"verify a.vqz --against original --max-error 0 --json {flags}").records
    assert [record[key] for key in ("psnr", "max_error", "warnings")] == [None, 0, [difference]]
    with pytest.warns(vqtool.VqWarning) as caught:
        assert not vqtool.verify("a.vqz", against="original", **options).exact
    assert [str(each.message) for each in caught] == [f"a.vqz: {difference}"]


def test_a_file_is_not_its_own_original(vq, monkeypatch):
    data = vqtool.encode(PICTURE)
    Path("a.vqz").write_bytes(data)
    os.link("a.vqz", "hard.png")
    Path("soft.png").symlink_to("a.vqz")
    for name in ("a.vqz", "./a.vqz", "hard.png", "soft.png"):
        assert (
            "it is its own original, which proves nothing"
            in vq(f"verify a.vqz --against {name}", status=2).err
        )
        with pytest.raises(vqtool.UsageError, match="its own original"):
            vqtool.verify("a.vqz", against=name)
    with pytest.raises(vqtool.UsageError, match="its own original"):
        vqtool.verify(data, against=data)
    shutil.copy("a.vqz", "copy.vqz")
    assert "exact" in vq("verify a.vqz --against copy.vqz").out
    with Path("a.vqz").open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert run(["verify", "-", "--against", "a.vqz"]) == 2


def test_ycbcr_cannot_be_exact(vq):
    Path("a.tif").write_bytes(by_pillow(as_image(PICTURE).convert("YCbCr"), "TIFF"))
    assert "it is YCbCr, which would come back as RGB" in vq("encode a.tif --max-error 0", status=1).err


def test_verify_does_not_take_hidden_colour_for_another_picture(vq):
    picture = photo(32, 32, 4)
    picture[..., :3] |= 192
    picture[8:] = 0
    Path("a.png").write_bytes(by_pillow(picture, "PNG"))
    vq("encode a.png -s trellis")
    assert "dB counts the hidden colour under alpha 0" in vq("verify a.vqz --against a.png").err
