import struct

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tests.images.files import LINEAR_GREY, LINEAR_RGB, SRGB, as_image, by_pillow, in_srgb, srgb_of_linear
from tests.pictures import photo
from vqtool.images.colour import to_srgb
from vqtool.images.picture import Metadata, Picture
from vqtool.images.read import read_picture

GAMMA_1 = (b"gAMA", struct.pack(">I", 100000))


def press_profile():
    """A CMYK profile for a press on which only black ink shows: from white paper to L* = 50.

    Rendering stretches that darkest ink almost to the screen's black.
    """
    corners = b"".join(bytes((128 if corner & 1 else 255, 128, 128)) for corner in range(16))
    identity = struct.pack(">9i", *(np.eye(3, dtype=int).ravel() << 16))
    table = (
        b"mft1"
        + bytes(4)
        + bytes((4, 3, 2, 0))
        + identity
        + bytes(range(256)) * 4
        + corners
        + bytes(range(256)) * 3
    )
    header = struct.pack(
        ">I4xI4s4s4s12x4s28x3i48x",
        144 + len(table),
        0x2100000,
        b"prtr",
        b"CMYK",
        b"Lab ",
        b"acsp",
        63190,
        65536,
        54061,
    )
    return header + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table


@pytest.mark.parametrize("peak", [255, 4095, 65535])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("statement", ["icc", "gAMA", "cICP"])
def test_linear_light_becomes_srgb_at_full_depth(peak, channels, statement):
    metadata = {
        "icc": Metadata(icc=LINEAR_RGB if channels > 2 else LINEAR_GREY, xmp=b"x", dpi=(72, 72)),
        "gAMA": Metadata(png_colour=(GAMMA_1,)),
        "cICP": Metadata(png_colour=((b"cICP", bytes((1, 8, 0, 1))),)),
    }[statement]
    source = Picture(photo(16, 16, channels, peak), peak, metadata)
    result, colours = to_srgb(source), source.colours
    expected = peak * srgb_of_linear(source.samples[..., :colours] / peak)
    assert_allclose(result.samples[..., :colours], expected, atol=1 + peak / 1000)
    assert_array_equal(result.samples[..., colours:], source.samples[..., colours:], strict=True)
    assert (result.metadata, result.stated_peak, result.warnings) == (Metadata(), peak, ())


@pytest.mark.parametrize(
    "metadata",
    [
        Metadata(),
        Metadata(icc=SRGB),
        Metadata(icc=SRGB, png_colour=(GAMMA_1,)),
        Metadata(png_colour=(GAMMA_1, (b"sRGB", b"\0"))),
        Metadata(png_colour=((b"gAMA", struct.pack(">I", 45455)),)),
        Metadata(png_colour=((b"cICP", bytes((1, 13, 0, 1))),)),
    ],
)
def test_srgb_is_left_exactly_alone(metadata):
    assert_array_equal(to_srgb(Picture(photo(), metadata=metadata)).samples, photo())


def test_a_real_profile_with_swapped_primaries(data):
    shown = to_srgb(read_picture(data / "formats/bmp/rgb24prof2.bmp")).samples
    assert np.abs(shown.astype(int) - read_picture(data / "formats/bmp/rgb24.bmp").samples).mean() < 2


def test_a_real_spelling_of_srgb(data):
    picture = read_picture(data / "formats/bmp/rgb24prof.bmp")
    assert_array_equal(to_srgb(picture).samples, picture.samples)


@pytest.mark.parametrize(
    "metadata", [Metadata(icc=b"junk"), Metadata(png_colour=((b"cICP", bytes((9, 16, 0, 1))),))]
)
def test_what_cannot_be_applied_is_a_warning(metadata):
    result = to_srgb(Picture(photo(), metadata=metadata))
    assert_array_equal(result.samples, photo())
    assert result.warnings == ("its colour profile could not be applied, so its colours may shift",)


def test_grey_is_the_usual_luma_and_keeps_alpha():
    samples = photo(channels=4)
    assert_array_equal(read_picture(samples, grey=True).samples, as_image(samples).convert("LA"))


def test_grey_at_full_depth():
    samples = photo(peak=65535)
    samples[0, 0] = 65535
    assert_allclose(read_picture(samples, grey=True).samples[..., 0], samples @ [0.299, 0.587, 0.114], atol=1)
    assert_array_equal(
        read_picture(samples[..., [0, 0, 0]], grey=True).samples, samples[..., :1], strict=True
    )


def test_grey_applies_the_profile_that_it_cannot_keep():
    picture = read_picture(
        by_pillow(np.full((2, 2, 3), 55, np.uint8), "PNG", icc_profile=LINEAR_RGB), grey=True
    )
    assert (picture.samples[0, 0, 0], picture.metadata.icc) == (128, None)


def test_a_profile_for_other_channels_is_dropped():
    picture = read_picture(by_pillow(photo(channels=1), "JPEG", icc_profile=SRGB))
    assert picture.metadata.icc is None
    assert picture.warnings == ("its colour profile is for other channels and was dropped",)


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
@pytest.mark.parametrize(
    ("profile", "inks", "shown", "route"),
    [
        (press_profile(), (255, 0, 0, 0), (255, 255, 255), "through its profile"),
        (press_profile(), (0, 0, 0, 255), (7, 7, 7), "through its profile"),
        (None, (255, 0, 0, 0), (0, 255, 255), "without a profile"),
        (b"junk", (0, 0, 0, 0), (255, 255, 255), "without its profile, which is unusable"),
    ],
    ids=["cyan", "black", "none", "junk"],
)
def test_cmyk(format, profile, inks, shown, route):
    picture = read_picture(by_pillow(Image.new("CMYK", (8, 8), inks), format, icc_profile=profile))
    assert_allclose(picture.samples[0, 0], shown, atol=2)
    assert (picture.converted_from, picture.metadata.icc) == ("CMYK", None)
    assert picture.warnings == (f"CMYK was converted to RGB {route}",)


@pytest.mark.parametrize(
    ("details", "is_adobe"),
    [
        ({40961: 65535, 40965: {1: "R03"}}, True),
        ({40961: 2}, True),
        ({40961: 1, 40965: {1: "R03"}}, False),
        ({40961: 65535, 40965: {1: "R98"}}, False),
    ],
)
def test_adobe_rgb_that_only_exif_states(details, is_adobe):
    exif = Image.Exif()
    exif[34665] = details
    picture = read_picture(by_pillow(photo(), "JPEG", exif=exif))
    adobe = in_srgb(picture.samples, imagecodecs.cms_profile("adobergb"))
    assert_allclose(to_srgb(picture).samples, adobe if is_adobe else picture.samples, atol=2 * is_adobe)


def test_primaries_that_only_a_tiffs_tags_or_a_bmps_header_state():
    wide = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06)
    expected = to_srgb(Picture(photo(), metadata=Metadata(png_colour=((b"cICP", bytes((12, 13, 0, 1))),))))
    tiff = by_pillow(photo(), "TIFF", tiffinfo={318: (0.3127, 0.329), 319: wide})
    plain = by_pillow(photo(), "BMP")
    corners = (
        round(part * 2**30) for x, y in zip(wide[::2], wide[1::2], strict=True) for part in (x, y, 1 - x - y)
    )
    calibration = bytes(20) + struct.pack("<12I", *corners, *[round(2.2 * 65536)] * 3)
    bmp = plain[:10] + struct.pack("<II", 122, 108) + plain[18:54] + calibration + plain[54:]
    assert not np.array_equal(expected.samples, photo())
    for data in (tiff, bmp):
        assert_allclose(to_srgb(read_picture(data)).samples, expected.samples, atol=1)
