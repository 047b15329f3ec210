"""Ordinary output for other programs: `--fit`, `-q`, AVIF and `--strip`."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import vqtool
from tests.cli.running import names, pixels
from tests.images.files import by_pillow, packet
from tests.pictures import photo, psnr, signed
from tests.stacks import footage, pages_of, tiff_of

GPS, PLACE = 34853, b"Brandenburger Tor"
LOSSY = ["jpg", "webp", "avif"]


@pytest.fixture(autouse=True)
def files(in_an_empty_folder):
    exif = Image.Exif()
    exif[274], exif.get_ifd(GPS)[27] = 1, PLACE
    original = by_pillow(
        photo(96, 128), "JPEG", exif=exif, xmp=packet(b'exif:GPSAreaInformation="%s"' % PLACE)
    )
    Path("original.jpg").write_bytes(original)
    Path("a.vqz").write_bytes(vqtool.encode(original, quality=85))


def test_a_thumbnail(vq):
    result = vq("decode a.vqz --fit 50x50 -q 70 --strip -o a.webp")
    assert result.out == f"a.vqz -> a.webp: 50×38, {Path('a.webp').stat().st_size} bytes\n"
    assert psnr(vqtool.decode("a.vqz", fit=(50, 50)), pixels("a.webp")) > 28


@pytest.mark.parametrize("format", LOSSY)
def test_quality_buys_psnr_with_bytes(vq, format):
    sizes, scores = [], []
    for quality in 0, 50, 100:
        sizes.append(vq(f"decode a.vqz -q {quality} -o b.{format} --json").records[0]["bytes"])
        scores.append(psnr(vqtool.decode("a.vqz"), pixels(f"b.{format}")))
    assert sizes[0] < sizes[1] < sizes[2]
    assert scores[0] < scores[1] < scores[2]


def test_without_a_quality_webp_is_lossless_and_the_others_are_fine(vq):
    vq("decode a.vqz --format webp")
    assert np.array_equal(pixels("a.webp"), vqtool.decode("a.vqz"))
    for format, quality in ("jpeg", 95), ("avif", 90):
        default = vq(f"decode a.vqz --format {format} -o -").data
        assert default == vq(f"decode a.vqz --format {format} -q {quality} -o -").data


@pytest.mark.parametrize("format", [*LOSSY, "png", "tiff"])
def test_the_position_is_there_until_it_is_stripped(vq, format):
    vq("encode original.jpg --reversible -o kept.vqz")
    vq("trim a.vqz --strip -o trimmed.vqz")
    assert vq(f"decode a.vqz -o b.{format}").err == ""
    with Image.open(f"b.{format}") as image:
        assert image.getexif().get_ifd(GPS)[27] == PLACE
    for source in "a.vqz --strip", "kept.vqz --strip", "trimmed.vqz":
        assert vq(f"decode {source} -o b.{format}").err == ""
        assert PLACE not in Path(f"b.{format}").read_bytes()
        with Image.open(f"b.{format}") as image:
            assert GPS not in image.getexif()
            assert "xmp" not in image.info


@pytest.mark.parametrize(
    ("format", "channels"), [("avif", 1), ("avif", 2), ("avif", 4), ("webp", 4), ("jpg", 3)]
)
def test_a_quality_narrows_deep_samples(vq, format, channels):
    samples = photo(32, 32, channels, 4095)
    Path("deep.vqz").write_bytes(vqtool.encode(samples, bits=12, max_error=0))
    error = vq(f"decode deep.vqz -o b.{format}", status=1).err
    assert "cannot hold 16 bits; use png, tiff" in error
    assert error.endswith(", or give -q to narrow them to 8\n")
    vq(f"decode deep.vqz -q 100 -o b.{format}")
    shown = pixels(f"b.{format}")
    assert psnr(samples * (255 / 4095), shown[..., 2:] if channels == 2 else shown) > 35


def test_but_not_signed_ones(vq):
    Path("b.vqz").write_bytes(vqtool.encode(signed()))
    error = vq("decode b.vqz -q 80 -o b.jpg", status=1).err
    assert error == "vqtool: error: b.vqz: jpeg cannot hold signed samples; use tiff, npy or dicom\n"


@pytest.mark.parametrize("flags", ["--fit 999x999", "--strip", "-q 80 --format jpg"])
def test_a_kept_file_gives_a_picture_that_never_has_its_name(vq, flags):
    vq("encode original.jpg --reversible -o archive/")
    vq(f"decode archive -o out {flags}")
    assert names("out") == ["original.jpg.jpg" if "-q" in flags else "original.jpg.png"]
    error = vq(f"decode archive/original.jpg.vqz -o out/original.jpg {flags}", status=2).err
    assert "original.jpg is its original's name, which only the original gets" in error


def test_a_kept_file_cannot_be_stripped_by_trim(vq):
    vq("encode original.jpg --reversible -o kept.vqz")
    assert vq("trim kept.vqz --strip -o b.vqz", status=1).err == (
        "vqtool: error: kept.vqz: it keeps a file byte for byte, so nothing can be trimmed or stripped "
        "from it: decode it, and encode that picture\n"
    )


def test_a_fitted_stack_loses_the_description_of_its_scale(vq):
    Path("s.vqz").write_bytes(vqtool.encode(tiff_of(footage(3), ome=True), max_error=0))
    assert vq("decode s.vqz --fit 32x32 -o s.tiff").err == ""
    assert "axes and scale no longer fits" in vq("decode s.vqz --fit 16x16 -o s.tiff").err
    frames = [vqtool.decode("s.vqz", fit=(16, 16), frame=number) for number in range(3)]
    assert np.array_equal(pages_of(Path("s.tiff").read_bytes()), frames)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            "decode a.vqz -q 80",
            "-q is for jpeg, webp and avif: choose one with --format, or by the name in -o",
        ),
        ("decode a.vqz -q 80 -o b.jpg --format png", "-q is for jpeg, webp and avif"),
        ("decode a.vqz -q 101 -o b.jpg", "101 is not a whole number from 0 to 100"),
        ("decode a.vqz --fit 640", "640 is not a width and a height, as in 640x480"),
        ("decode a.vqz --fit 0x9", "0x9 is not a width and a height"),
        ("decode a.vqz --fit 9x9 --reduce 1", "--reduce and --fit"),
        ("trim a.vqz -o b.vqz", "say how much to keep, with --layers or --size, or give --strip"),
    ],
)
def test_wrong_usage_writes_nothing(vq, line, words):
    assert words in vq(line, status=2).err
    assert names() == ["a.vqz", "original.jpg"]
