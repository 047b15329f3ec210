import io
import struct
import tracemalloc

import imagecodecs
import numpy as np
import png
import pytest
import tifffile
from numpy.testing import assert_array_equal

from tests.images.files import (
    LINEAR_GREY,
    SRGB,
    XMP,
    by_pillow,
    camera_exif,
    opened,
    pillow_samples,
    pypng_samples,
)
from tests.pictures import photo, psnr
from vqtool.errors import ImageError, UsageError
from vqtool.images.kinds import OUTPUT_FORMATS, format_of_extension, output_format
from vqtool.images.picture import Metadata, Picture
from vqtool.images.read import read_picture
from vqtool.images.write import write_picture

pytestmark = pytest.mark.filterwarnings("ignore:.* has no place for its")  # see test_fitting.py

FULL = Metadata(icc=SRGB, exif=camera_exif()[6:], xmp=XMP % 1, dpi=(300, 150))


@pytest.mark.parametrize("peak", [255, 65535])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("shape", [(1, 1), (300, 1), (13, 17), (91, 93)])
def test_png_tiff_and_pam_hold_everything(peak, channels, shape):
    picture = Picture(photo(*shape, channels, peak))
    assert_array_equal(pypng_samples(write_picture(picture, "png")), picture.samples)
    tiff = tifffile.imread(io.BytesIO(write_picture(picture, "tiff")))
    assert_array_equal(tiff.reshape(picture.samples.shape), picture.samples, strict=True)
    pam = write_picture(picture, "pam")
    assert pam.startswith(b"P7\nWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL %d\n" % (*shape[::-1], channels, peak))
    assert pam.endswith(b"ENDHDR\n" + picture.samples.astype("u1" if peak == 255 else ">u2").tobytes())


@pytest.mark.parametrize("format", ["png", "tiff"])
def test_several_bands_of_noise_flat_and_photograph(format):
    noise = np.random.default_rng(0).integers(0, 256, (500, 400, 3), np.uint8)
    samples = np.vstack([noise, np.zeros((900, 400, 3), np.uint8), np.tile(photo(), (8, 5, 1))])[:, ::-1]
    assert np.array_equal(pillow_samples(write_picture(Picture(samples), format)), samples)


def test_png_stays_reasonably_small():
    for samples, allowance in ((photo(256, 256), 1.15), (np.tile(photo(1, 512), (512, 1, 1)), 3)):
        assert len(write_picture(Picture(samples), "png")) < allowance * len(by_pillow(samples, "PNG"))


@pytest.mark.parametrize("format", ["bmp", "webp"])
@pytest.mark.parametrize(("channels", "mode"), [(1, "L"), (2, "LA"), (3, "RGB"), (4, "RGBA")])
def test_bmp_and_webp_are_exact_even_under_alpha_0(format, channels, mode):
    samples = photo(13, 17, channels)
    samples[:5, :, -1] = 0
    assert_array_equal(pillow_samples(write_picture(Picture(samples), format), mode), samples)


@pytest.mark.parametrize("channels", [1, 3])
def test_jpeg_is_close(channels):
    samples = photo(channels=channels)
    assert psnr(samples, pillow_samples(write_picture(Picture(samples), "jpg"))) > 40


@pytest.mark.parametrize(
    ("format", "values", "peak", "expected"),
    [
        ("pnm", [7], None, b"P5\n1 1\n255\n\7"),
        ("pnm", [1, 2, 3], None, b"P6\n1 1\n255\n\1\2\3"),
        ("ppm", [7], None, b"P6\n1 1\n255\n\7\7\7"),
        ("ppm", [1, 2, 3, 255], None, b"P6\n1 1\n255\n\1\2\3"),
        ("pgm", [7, 7, 7], None, b"P5\n1 1\n255\n\7"),
        ("pgm", [7], 15, b"P5\n1 1\n15\n\7"),
        ("pgm", [0x102], 4095, b"P5\n1 1\n4095\n\1\2"),
        ("pgm", [0x2001], 4095, b"P5\n1 1\n65535\n\x20\1"),
    ],
)
def test_pnm(format, values, peak, expected):
    samples = np.array([[values]], np.uint16 if max(values) > 255 else np.uint8)
    assert write_picture(Picture(samples, peak), format) == expected


@pytest.mark.parametrize(
    ("format", "samples", "message"),
    [
        ("jpeg", photo(channels=4), "jpeg cannot hold alpha; use png, tiff, pam, bmp, webp, avif or npy"),
        ("ppm", photo(channels=2, peak=4095), "ppm cannot hold alpha; use png, tiff, pam or npy"),
        ("webp", photo(peak=4095), "webp cannot hold 16 bits; use png, tiff, ppm, pnm, pam, npy or dicom"),
        ("bmp", photo(channels=1, peak=4095), "bmp cannot hold 16 bits; use png"),
        ("jpeg", photo(channels=1, peak=4095), "jpeg cannot hold 16 bits; use png"),
        ("pgm", photo(), "pgm cannot hold colour; use png"),
        (
            "webp",
            np.zeros((1, 16384, 3), np.uint8),
            "webp cannot hold a side of more than 16,383 pixels; use png",
        ),
    ],
)
def test_an_error_names_the_formats_that_can(format, samples, message):
    with pytest.raises(ImageError, match=message):
        write_picture(Picture(samples), format)


def test_format_names():
    assert (
        output_format("JPG")
        is output_format(".jpeg")
        is format_of_extension(".JPG")
        is OUTPUT_FORMATS["jpeg"]
    )
    assert format_of_extension(".vqz") is None
    with pytest.raises(UsageError, match="cannot write the format 'gif'; choose from png, tiff"):
        output_format("gif")


@pytest.mark.parametrize("format", ["png", "tiff", "webp", "jpeg"])
@pytest.mark.parametrize("order", "<>")
def test_metadata_is_written_back(format, order):
    data = write_picture(
        Picture(photo(), metadata=FULL).with_metadata(exif=camera_exif(1, order)[6:]), format
    )
    image = opened(data)
    exif = image.getexif()
    assert (image.info["icc_profile"], image.info["xmp"], exif[271]) == (SRGB, FULL.xmp, "Maker")
    assert exif.get_ifd(34665)[36867] == "2020:01:02 03:04:05"
    assert exif.get_ifd(34853)[2] == (51, 30, 0.5)
    again = read_picture(data).metadata
    assert (again.icc, again.xmp) == (SRGB, FULL.xmp)
    assert b"2020:01:02" in again.exif
    if format != "webp":
        assert tuple(map(float, image.info["dpi"])) == pytest.approx(FULL.dpi, abs=0.02)
        assert again.dpi == pytest.approx(FULL.dpi, abs=0.02)


def test_bmp_holds_a_profile_and_resolution():
    data = write_picture(Picture(photo(), metadata=FULL), "bmp")
    assert opened(data).info["dpi"] == pytest.approx(FULL.dpi, abs=0.02)
    assert read_picture(data).metadata.icc == SRGB


def test_deep_big_endian_tiff():
    samples = photo(peak=65535)
    assert_array_equal(
        imagecodecs.tiff_decode(write_picture(Picture(samples, metadata=FULL), "tiff")), samples
    )


def test_pngs_colour_chunks_come_back():
    chunks = (
        (b"gAMA", struct.pack(">I", 70000)),
        (b"cHRM", bytes(range(32))),
        (b"cICP", bytes((9, 16, 0, 1))),
    )
    data = write_picture(Picture(photo(), metadata=Metadata(png_colour=chunks)), "png")
    assert tuple(png.Reader(bytes=data).chunks())[1:4] == chunks
    assert read_picture(data).metadata.png_colour == chunks


@pytest.mark.parametrize(("format", "kept"), [("png", True), ("tiff", True), ("jpeg", True), ("webp", False)])
def test_a_grey_profile_goes_only_with_grey_channels(format, kept):
    data = write_picture(Picture(photo(channels=1), metadata=Metadata(icc=LINEAR_GREY)), format)
    assert opened(data).info.get("icc_profile") == (LINEAR_GREY if kept else None)


def test_metadata_too_large_for_jpeg_is_left_out():
    metadata = Metadata(icc=SRGB, exif=FULL.exif + bytes(70000), xmp=bytes(70000), dpi=(1e6, 1e6))
    info = opened(write_picture(Picture(photo(), metadata=metadata), "jpeg")).info
    assert info.keys() & {"icc_profile", "exif", "xmp", "dpi"} == {"icc_profile"}


@pytest.mark.parametrize("format", [name for name in OUTPUT_FORMATS if name != "pbm"])
def test_nonsense_metadata_does_not_stop_the_pixels(format):
    metadata = Metadata(b"?", b"?", b"\xff", (float("nan"), -1), ((b"IDAT", b""), (b"gAMA", b"")))
    picture = Picture(photo(channels=1), metadata=metadata)
    assert psnr(picture.samples, read_picture(write_picture(picture, format)).samples[..., 0]) > 40


@pytest.mark.parametrize("format", ["png", "ppm", "tiff"])
def test_writing_holds_little_besides_the_file(format):
    picture = Picture(np.tile(photo(), (24, 24, 1)))
    write_picture(Picture(photo()), format)
    tracemalloc.start()
    write_picture(picture, format)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.2 * picture.samples.nbytes
