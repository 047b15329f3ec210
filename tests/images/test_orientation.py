import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps

from tests.images.files import XMP, as_image, by_pillow, camera_exif, opened, with_chunk
from tests.pictures import photo, psnr
from vqtool.images.read import read_picture
from vqtool.images.write import write_picture

STORED = photo(20, 30)


def as_a_viewer_shows(data):
    return np.asarray(ImageOps.exif_transpose(opened(data)))


def turned(orientation):
    image = as_image(STORED)
    image.info["exif"] = camera_exif(orientation)
    return np.asarray(ImageOps.exif_transpose(image))


def oriented_file(format, exif, xmp):
    if format == "PNG":
        return with_chunk(
            by_pillow(STORED, format, exif=exif), b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + xmp
        )
    if format == "TIFF":
        tags = Image.Exif()
        tags.load(exif)
        tags[700] = xmp
        return by_pillow(STORED, format, exif=tags)
    return by_pillow(STORED, format, exif=exif, xmp=xmp, lossless=True, quality=100, subsampling="4:4:4")


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_turned_exactly_once(format, orientation):
    data = oriented_file(format, camera_exif(orientation, "<>"[orientation % 2]), XMP % orientation)
    picture = read_picture(data)
    assert psnr(turned(orientation), picture.samples) > 42
    assert picture.metadata.xmp == XMP % 1
    assert_array_equal(read_picture(opened(data)).samples, picture.samples)
    for output in ("png", "tiff", "webp"):
        written = write_picture(picture, output)
        assert_array_equal(as_a_viewer_shows(written), picture.samples)
        assert_array_equal(read_picture(written).samples, picture.samples)
        assert opened(written).getexif()[271] == "Maker"


@pytest.mark.parametrize("orientation", range(9))
def test_real_photographs(data, orientation):
    content = (data / f"formats/exif/Portrait_{orientation}.jpg").read_bytes()
    samples = read_picture(content).samples
    assert samples.shape == (1800, 1200, 3)
    assert np.array_equal(samples, as_a_viewer_shows(content))


@pytest.mark.parametrize(
    "xmp", [XMP % 6, b"<tiff:Orientation>6</tiff:Orientation>", b"<a tiff:Orientation = '6'/>"]
)
def test_xmp_alone(xmp):
    picture = read_picture(oriented_file("WEBP", b"", xmp))
    assert_array_equal(picture.samples, turned(6))
    assert picture.metadata.xmp == xmp.replace(b"6", b"1")


def test_exif_wins_over_xmp():
    picture = read_picture(oriented_file("PNG", camera_exif(1), XMP % 6))
    assert_array_equal(picture.samples, STORED)
    assert picture.metadata.xmp == XMP % 1


def test_sizes_and_resolution_turn_too():
    picture = read_picture(by_pillow(STORED, "JPEG", exif=camera_exif(6), dpi=(100, 200)))
    details = opened(write_picture(picture, "png")).getexif().get_ifd(34665)
    assert (details[40962], details[40963], picture.metadata.dpi) == (20, 30, (200, 100))


def test_a_sideways_thumbnail_is_unlinked():
    def exif(orientation, link):
        return b"II*\0" + struct.pack("<IHHHIII", 8, 1, 274, 3, 1, orientation, link) + bytes(6)

    assert read_picture(by_pillow(STORED, "PNG", exif=exif(6, 26))).metadata.exif == exif(1, 0)
    assert read_picture(by_pillow(STORED, "PNG", exif=exif(1, 26))).metadata.exif == exif(1, 26)


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "AVIF"])
@pytest.mark.parametrize(
    "junk", [b"junk" * 9, b"II*\0\xff\xff\xff\x7f" + bytes(28), b"MM\0*\0\0\0\x08" + b"\xff" * 28]
)
@pytest.mark.filterwarnings("ignore:Corrupt EXIF")
def test_junk_exif_is_a_warning(format, junk):
    sound = b"II*\0" + struct.pack("<IHHHIII", 8, 1, 271, 2, 10, 26, 0) + b"Maker123\0\0"
    data = by_pillow(STORED, format, exif=b"Exif\0\0" + sound)
    if format == "AVIF":
        sound = opened(data).info["exif"].removeprefix(b"Exif\0\0")
        junk = junk.ljust(len(sound))[: len(sound)]
    assert sound in data
    faulty = (
        with_chunk(by_pillow(STORED, "PNG"), b"eXIf", junk) if format == "PNG" else data.replace(sound, junk)
    )
    picture = read_picture(faulty)
    assert_array_equal(picture.samples, read_picture(data).samples)
    assert picture.metadata.exif is None
    assert picture.warnings == ("its EXIF is unreadable and was dropped",)


@pytest.mark.parametrize("type", [5, 10])
def test_a_resolution_of_minus_one_over_zero(type):
    entries = [(274, 3, 1, 6), (282, type, 1, 62), (283, type, 1, 62), (296, 3, 1, 2)]
    exif = b"II*\0" + struct.pack("<IH", 8, 4) + b"".join(struct.pack("<HHII", *entry) for entry in entries)
    picture = read_picture(by_pillow(STORED, "JPEG", exif=b"Exif\0\0" + exif + struct.pack("<Iii", 0, -1, 0)))
    assert (picture.samples.shape, picture.metadata.dpi) == ((30, 20, 3), None)
    for output in ("png", "tiff", "jpeg", "webp"):
        assert as_a_viewer_shows(write_picture(picture, output)).shape == (30, 20, 3)
