"""Every part of a file is kept, or is only layout, or is named."""

import io
import struct
import zlib

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from tests.images import heic_files
from tests.images.files import (
    CAPTION,
    SRGB,
    XMP,
    as_image,
    box,
    by_pillow,
    by_tifffile,
    camera_exif,
    raw_png,
    resource,
    with_chunk,
    with_segment,
)
from tests.pictures import photo
from vqtool.images.read import read_picture
from vqtool.images.readers.palettes import MERGED

PICTURE = photo(16, 24)
FORMATS = ["PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "AVIF", "PPM", "JPEG2000"]
PLAIN = {format: by_pillow(PICTURE, format) for format in FORMATS} | {
    "J2K": by_pillow(PICTURE, "JPEG2000", no_jp2=True),
    "HEIC": heic_files.TURNED,
    "plain PGM": b"P2 2 1 255 7 9\n",
    "PAM": b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 1\nMAXVAL 255\nENDHDR\n\7",
    "BigTIFF": by_tifffile(PICTURE, bigtiff=True, tile=(16, 16), compression="zlib"),
    "libtiff": by_pillow(PICTURE, "TIFF", compression="jpeg"),
    "ImageJ": by_tifffile(PICTURE, imagej=True),
}
PNG, JPEG, GIF, WEBP, BMP = (PLAIN[format] for format in ("PNG", "JPEG", "GIF", "WEBP", "BMP"))


@pytest.mark.parametrize("name", PLAIN)
def test_trailing_bytes_are_named_and_padding_is_not(name):
    plain, trailed = read_picture(PLAIN[name]), read_picture(PLAIN[name] + b"a maker's trailer" * 3)
    assert_array_equal(trailed.samples, plain.samples)
    assert trailed.unkept == ("trailing bytes",)
    assert plain.unkept == read_picture(PLAIN[name] + bytes(9)).unkept == ()


@pytest.mark.parametrize("format", FORMATS)
def test_what_is_kept_is_not_named(format):
    data = by_pillow(
        PICTURE, format, exif=camera_exif(6), icc_profile=SRGB, xmp=XMP % 6, dpi=(90, 90), comment="a"
    )
    assert read_picture(data).unkept == ()


@pytest.mark.parametrize("format", ["PNG", "TIFF", "GIF", "WEBP", "AVIF"])
def test_the_frames_that_were_not_picked_are_only_set_aside(format):
    data = by_pillow(PICTURE, format, save_all=True, append_images=[as_image(255 - PICTURE)], loop=0)
    for frame in range(2):
        picture = read_picture(data, frame=frame)
        assert (picture.unkept, picture.set_aside) == ((), ("other frames",))


def tagged(*tags, **options):
    return by_tifffile(PICTURE, extratags=[(tag, "B", len(body), body) for tag, body in tags], **options)


def with_second_picture(**options):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(PICTURE, **options)
        writer.write(PICTURE[:4, :4], subfiletype=1)
    return file.getvalue()


def riff(data, chunk):
    return b"RIFF" + struct.pack("<I", len(data) + len(chunk) - 8) + data[8:] + chunk


def with_gap(bmp, gap):
    return bmp[:10] + struct.pack("<I", 54 + len(gap)) + bmp[14:54] + gap + bmp[54:]


def padded(tiff):
    """The directory and its values come first, and then the one strip."""
    offset = tifffile.TiffFile(io.BytesIO(tiff)).pages[0].tags[273]
    moved = (
        tiff[: offset.valueoffset] + struct.pack("<I", offset.value[0] + 60) + tiff[offset.valueoffset + 4 :]
    )
    return moved[: offset.value[0]] + b"secret" * 10 + moved[offset.value[0] :]


STRAY = "stray bytes between its parts"
DESCRIPTION = "technical description, with any scale or settings in it"


def with_fewer_rows(tiff):
    with tifffile.TiffFile(file := io.BytesIO(tiff), mode="r+") as opened:
        opened.pages[0].tags["ImageLength"].overwrite(8)
    return file.getvalue()


NAMED = [
    (with_fewer_rows(by_tifffile(PICTURE, metadata=None)), "trailing bytes"),
    (with_segment(JPEG, 0xEE, b"Adobe\0d\0\0\0\0\1a note"), "extra segments (APP14 Adobe)"),
    (with_segment(JPEG[:2] + JPEG[20:], 0xE0, JPEG[6:20] + b"a note"), "extra segments (APP0 JFIF)"),
    (with_chunk(with_chunk(PNG, b"prVt", b"x"), b"sCAL", b"\x011\x001"), "extra chunks (prVt, sCAL)"),
    (with_chunk(with_chunk(PNG, b"gAMA", b"\0\0\1\1"), b"gAMA", b"\0\0\2\2"), "extra chunks (gAMA)"),
    (with_chunk(PNG, b"fdAT", b"a frame of no animation"), "extra chunks (fdAT)"),
    (raw_png(2, 2, zlib.compress(bytes(6) + b"\0ab")), "spare data after its last row"),
    (with_segment(JPEG, 0xEB, b"JP\0\1jumb"), "extra segments (APP11)"),
    (with_segment(JPEG, 0xE2, b"FPXR\0\0\1"), "extra segments (APP2 FPXR)"),
    (with_segment(JPEG, 0xE2, b"MPF\0II*\0"), "further pictures"),
    (
        with_segment(with_segment(JPEG, 0xE1, camera_exif()), 0xE1, camera_exif(1, "<")),
        "extra segments (APP1 Exif)",
    ),
    (
        with_segment(JPEG, 0xE1, b"http://ns.adobe.com/xmp/extension/\0" + bytes(35) + b"\x09\0\0\0\0cut"),
        "extended XMP",
    ),
    (
        with_segment(JPEG, 0xED, b"Photoshop 3.0\0" + resource(2000, b"path") + resource(1028, CAPTION)),
        "Photoshop resources (2000)",
    ),
    (JPEG[:20] + b"stray" + JPEG[20:], STRAY),
    (tagged((65000, b"private"), (37724, b"layers")), "extra tags (37724, 65000)"),
    (
        tagged(*((65000 + n, b"x") for n in range(9))),
        "extra tags (65000, 65001, 65002, 65003, 65004, 65005, 65006, 65007, and more)",
    ),
    (tagged((34377, resource(2000, b"path"))), "Photoshop resources (2000)"),
    (tagged((33550, bytes(24)), (274, b"\3")), "GeoTIFF tags"),
    (by_tifffile(PICTURE, imagej=True, metadata={"unit": "um"}), DESCRIPTION),
    (by_tifffile(PICTURE, ome=True), DESCRIPTION),
    (by_tifffile(PICTURE, metadata={"exposure": 3}), DESCRIPTION),
    (with_second_picture(), "thumbnails or smaller copies"),
    (with_second_picture(subifds=1), "further pictures (SubIFDs)"),
    (padded(by_tifffile(PICTURE)), STRAY),
    (GIF[:-1] + b"!\xff\x0bPRIVATE\x1b1.0\1x\0;", "extra extension blocks (PRIVATE?1.0)"),
    (GIF[:-1] + b"!\1\x0c" + bytes(12) + b"\2hi\0;", "extra extension blocks (1)"),
    (GIF[:-1] + b"stray;", STRAY),
    (riff(WEBP, b"PSAI\2\0\0\0ab"), "extra chunks (PSAI)"),
    (with_gap(BMP, b"secret"), STRAY),
    (by_pillow(photo(16, 24, 4), "BMP"), "spare bits in each pixel, which may be alpha"),
    (PLAIN["JPEG2000"] + box(b"xml ", b"<a/>") + box(b"uuid", bytes(20)), "extra boxes (uuid, xml)"),
    (PLAIN["AVIF"] + box(b"mpvd", b"clip"), "extra boxes (mpvd)"),
    (PLAIN["HEIC"] + box(b"moov", b"clip"), "extra boxes (moov)"),
    (PLAIN["PAM"].replace(b"ENDHDR", b"GAIN 3\nENDHDR"), "extra header lines (GAIN)"),
    (PLAIN["PAM"].replace(b"ENDHDR", b"TUPLTYPE HEIGHTS\nENDHDR"), "tuple type"),
    (b"P2 1 1 255 7 9", "trailing bytes"),
]


@pytest.mark.parametrize(("data", "name"), NAMED, ids=[name for _, name in NAMED])
def test_what_is_not_kept_is_named(data, name):
    unkept = read_picture(data).unkept
    assert unkept[0] == name
    assert len(unkept) == 1 or "SubIFDs" in name  # whose bytes are then no part's


@pytest.mark.parametrize("format", ["PNG", "TIFF", "GIF", "BMP", "image"])
@pytest.mark.parametrize(("indices", "merges"), [([0, 1, 2], True), ([0, 1, 1], False), ([0, 2, 3], False)])
def test_used_palette_entries_that_share_a_colour(format, indices, merges):
    image = Image.frombytes("P", (3, 1), bytes(indices))
    image.putpalette([9, 0, 0, 0, 7, 0, 0, 7, 0, 0, 0, 5])
    picture = read_picture(image if format == "image" else by_pillow(image, format, optimize=False))
    assert picture.unkept == ((MERGED,) if merges else ())


@pytest.mark.parametrize(("indices", "merges"), [([0, 1, 2], True), ([0, 1, 1], False), ([3, 2, 3], False)])
def test_and_in_a_gifs_later_frame(indices, merges):
    frames = [Image.frombytes("P", (3, 1), bytes(each)) for each in ([3, 3, 0], indices)]
    for frame in frames:
        frame.putpalette([9, 0, 0, 0, 7, 0, 0, 7, 0, 0, 0, 5])
    data = by_pillow(frames[0], "GIF", save_all=True, append_images=frames[1:], optimize=False)
    assert read_picture(data, frame=1).unkept == ((MERGED,) if merges else ())


def test_palette_entries_that_differ_in_alpha_do_not_merge():
    image = Image.frombytes("P", (2, 1), b"\0\1")
    image.putpalette([9] * 6)
    assert read_picture(by_pillow(image, "PNG", transparency=0)).unkept == ()


def test_a_thumbnail_that_would_lie_sideways_is_named():
    exif = b"II*\0" + struct.pack("<IHHHIII", 8, 1, 274, 3, 1, 6, 26) + bytes(6)
    assert read_picture(by_pillow(PICTURE, "PNG", exif=exif)).unkept == ("EXIF thumbnail",)


def test_metadata_that_has_no_room_within_the_limit_is_named():
    picture = read_picture(tagged((700, bytes(9 << 20)), (33723, bytes(9 << 20))))
    assert (len(picture.metadata.xmp), picture.metadata.iptc, picture.unkept) == (
        9 << 20,
        None,
        ("IPTC captions",),
    )


def test_reading_as_grey_sets_only_true_colour_aside():
    assert read_picture(PICTURE, grey=True).set_aside == ("colour",)
    assert read_picture(np.repeat(PICTURE[..., :1], 3, axis=2), grey=True).set_aside == ()


def test_a_gifs_xmp_is_kept():
    block = b"!\xff\x0bXMP DataXMP" + XMP % 1 + b"\1" + bytes(range(255, -1, -1)) + b"\0"
    picture = read_picture(GIF[:-1] + block + b";")
    assert (picture.metadata.xmp, picture.unkept) == (XMP % 1, ())
