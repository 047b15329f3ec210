"""Metadata passes through a `.vqz`, and is written back where the format has a place, or else named."""

import hashlib
import io
import struct
import warnings
from xml.dom.minidom import parseString

import imagecodecs
import numpy as np
import png
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import IptcImagePlugin

import vqtool
from tests.images.dicom_files import dataset, saved
from tests.images.files import (
    CAPTION,
    SRGB,
    by_pillow,
    by_pypng,
    by_tifffile,
    camera_exif,
    in_srgb,
    opened,
    packet,
    resource,
    with_chunk,
    with_segment,
)
from tests.pictures import photo
from vqtool.images.colour import to_srgb
from vqtool.images.kinds import OUTPUT_FORMATS, Holds
from vqtool.images.picture import PART_NAMES, Metadata, Picture, Text
from vqtool.images.read import read_picture
from vqtool.images.write import write_picture

PICTURE = photo(16, 24)
PNG, JPEG = by_pillow(PICTURE, "PNG"), by_pillow(PICTURE, "JPEG")
PLACING = [
    (33550, "d", 3, (2, 2, 0)),
    (34735, "H", 4, (1, 1, 0, 0)),
    (34737, "s", 0, "WGS 84|"),
    (42113, "s", 0, "0"),
]


def written(picture, format):
    """The file, and the names of what it has no place for."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = write_picture(picture, format)
    return data, [str(each.message).removeprefix(f"{format} has no place for its ") for each in caught]


def through_vqz(source, format, reduce=0, **options):
    with warnings.catch_warnings(action="error"):
        packed = vqtool.encode(source, **options or {"max_error": 0})
    return written(vqtool.decode_picture(packed, reduce=reduce), format)


def chunks_of(data):
    return [chunk for chunk in png.Reader(bytes=data).chunks() if chunk[0] not in (b"IHDR", b"IDAT", b"IEND")]


def test_a_pngs_chunks_come_back():
    chunks = [
        (b"cICP", bytes((9, 16, 0, 1))),
        (b"mDCV", bytes(range(24))),
        (b"cLLI", bytes(range(8))),
        (b"sBIT", b"\5\6\5"),
        (b"bKGD", b"\0\1\0\2\0\3"),
        (b"tIME", b"\7\xd1\1\2\3\4\5"),
        (b"pHYs", struct.pack(">IIB", 2, 1, 0)),
        (b"tEXt", b"Author\0Andr\xe9"),
        (b"iTXt", "Title\0\0\0de\0Titel\0Küste".encode()),
    ]
    source = PNG
    for chunk in reversed(chunks):
        source = with_chunk(source, *chunk)
    data, lost = through_vqz(source, "png")
    assert (chunks_of(data), lost) == (chunks, [])
    assert through_vqz(source, "webp")[1] == [
        "colour space chunks (cICP)",
        "comments or text",
        "PNG chunks (bKGD, cLLI, mDCV, sBIT, tIME)",
        "pixel aspect ratio",
    ]
    tags = opened(through_vqz(source, "tiff")[0]).tag_v2
    assert (tags[315], tags[282], tags[283], tags[296]) == ("André", 2, 1, 1)
    assert opened(through_vqz(source, "jpeg")[0]).info["jfif_density"] == (2, 1)


def test_chunks_follow_a_palette_into_rgba():
    source = by_pypng(np.uint8([[[0], [1]]]), greyscale=False, palette=[(1, 2, 3, 0), (4, 5, 6)])
    source = with_chunk(with_chunk(source, b"bKGD", b"\1"), b"sBIT", b"\5\6\5")
    assert chunks_of(through_vqz(source, "png")[0]) == [(b"sBIT", b"\5\6\5\x08"), (b"bKGD", b"\0\4\0\5\0\6")]


@pytest.mark.parametrize("source", ["JPEG", "GIF", "JPEG2000", "PPM"])
def test_a_comment_finds_its_place(source):
    comment = "Ebbe an der Küste"
    data = by_pillow(PICTURE, source, comment=comment.encode()).replace(
        b"P6\n", f"P6\n# {comment}\n".encode()
    )
    assert opened(through_vqz(data, "png")[0]).text == {"Comment": comment}
    assert opened(through_vqz(data, "jpeg")[0]).info["comment"] == comment.encode()
    assert tifffile.TiffFile(io.BytesIO(through_vqz(data, "tiff")[0])).pages[0].description == comment
    assert through_vqz(data, "ppm")[0].startswith(f"P6\n# {comment}\n24 16\n".encode())
    assert through_vqz(data, "bmp")[1] == ["comments or text"]


@pytest.mark.parametrize(
    "source",
    [
        with_segment(JPEG, 0xED, b"Photoshop 3.0\0" + resource(1028, CAPTION)),
        by_tifffile(PICTURE, extratags=[(33723, "B", len(CAPTION), CAPTION)]),
        by_tifffile(PICTURE, extratags=[(34377, "B", 28, resource(1028, CAPTION))]),
        with_chunk(
            PNG, b"tEXt", b"Raw profile type iptc\0\niptc\n28\n" + resource(1028, CAPTION).hex().encode()
        ),
    ],
    ids=["jpeg", "tiff", "tiff resources", "png"],
)
def test_iptc_captions(source):
    for format in ("jpeg", "tiff"):
        assert IptcImagePlugin.getiptcinfo(opened(through_vqz(source, format)[0]))[2, 120] == b"Sea"
    text = opened(through_vqz(source, "png")[0]).text["Raw profile type iptc"]
    assert text.split() == ["iptc", str(len(CAPTION)), CAPTION.hex()]
    assert through_vqz(source, "webp")[1] == ["IPTC captions"]


def test_extended_xmp():
    extended = packet(b' xmlns:d="urn:depth" d:Data="%s"' % (b"z" * 70_000))
    id = hashlib.md5(extended).hexdigest().upper().encode()
    main = packet(b' xmlns:xmpNote="http://ns.adobe.com/xmp/note/" xmpNote:HasExtendedXMP="%s"' % id)
    source, prefix = by_pillow(PICTURE, "JPEG", xmp=main), b"http://ns.adobe.com/xmp/extension/\0" + id
    for start in (0, 40_000):
        source = with_segment(
            source, 0xE1, prefix + struct.pack(">II", len(extended), start) + extended[start:][:40_000]
        )
    image = opened(through_vqz(source, "jpeg")[0])
    pieces = [body[len(prefix) + 8 :] for _, body in image.applist if body.startswith(prefix)]
    assert (image.info["xmp"], b"".join(pieces)) == (main, extended)
    with pytest.warns(vqtool.VqWarning, match="does not keep its extended XMP"):
        assert vqtool.decode_picture(vqtool.encode(source, size=400)).metadata.xmp == packet()
    data, lost = through_vqz(source, "png")
    first, second = parseString(opened(data).info["xmp"]).getElementsByTagName("rdf:Description")
    assert (first.hasAttribute("xmpNote:HasExtendedXMP"), second.getAttribute("d:Data"), lost) == (
        False,
        "z" * 70_000,
        [],
    )


@pytest.mark.parametrize("order", "<>")
def test_geotiff_tags_go_back_into_a_tiff_of_the_same_size(order):
    source = by_tifffile(PICTURE, extratags=PLACING, byteorder=order)
    data, lost = through_vqz(source, "tiff")
    tags = tifffile.TiffFile(io.BytesIO(data)).pages[0].tags
    assert ([tags[tag].value for tag, *_ in PLACING], lost) == ([value for *_, value in PLACING], [])
    data, lost = through_vqz(source, "tiff", reduce=1)
    assert (33550 in opened(data).tag_v2, lost) == (False, ["GeoTIFF tags"])
    assert through_vqz(source, "png")[1] == ["GeoTIFF tags"]


@pytest.mark.parametrize("format", ["tiff", "webp", "jpeg", "bmp"])
@pytest.mark.parametrize("chunk", [(b"gAMA", struct.pack(">I", 100_000)), (b"cICP", bytes((12, 13, 0, 1)))])
def test_colour_chunks_are_carried_as_a_profile(format, chunk):
    source = with_chunk(PNG, *chunk)
    data, lost = through_vqz(source, format)
    profile = read_picture(data).metadata.icc
    shown = to_srgb(read_picture(source)).samples
    assert_allclose(in_srgb(PICTURE, profile), shown, atol=1)
    assert (lost, np.array_equal(shown, PICTURE)) == ([], False)
    assert through_vqz(source, "ppm")[1] == [f"colour space chunks ({chunk[0].decode()})"]


def test_chunks_that_say_srgb_need_no_place():
    source = with_chunk(with_chunk(PNG, b"sRGB", b"\0"), b"gAMA", struct.pack(">I", 45455))
    assert through_vqz(source, "ppm")[1] == through_vqz(source, "tiff")[1] == []


def test_exif_that_a_tiff_cannot_hold():
    exif = b"II*\0" + struct.pack("<IHHHIII", 8, 1, 50341, 3, 1, 6, 26) + bytes(6)
    assert written(Picture(PICTURE, metadata=Metadata(exif=exif)), "tiff")[1] == [
        "EXIF thumbnail",
        "EXIF tags (50341)",
    ]


PARTS = {
    "icc": SRGB,
    "exif": camera_exif()[6:],
    "xmp": packet(),
    "dpi": (254, 127),
    "png_colour": ((b"cICP", bytes((9, 16, 0, 1))),),
    "text": (Text(b"Warning", b"Hot"),),
    "iptc": CAPTION,
    "extended_xmp": packet(),
    "png_chunks": ((b"cLLI", bytes(8)),),
    "geotiff": read_picture(by_tifffile(PICTURE, extratags=PLACING)).metadata.geotiff,
    "aspect": (3, 2),
    "stack_tags": camera_exif()[6:],
    "dicom": read_picture(saved(dataset(PICTURE))).metadata.dicom,
}


@pytest.mark.parametrize("format", OUTPUT_FORMATS)
@pytest.mark.parametrize("part", sorted(vars(Metadata()).keys() - {"meaning", "is_ycbcr"}))
def test_each_part_is_either_written_or_named(format, part):
    samples = (
        PICTURE if Holds.COLOUR in OUTPUT_FORMATS[format].holds else PICTURE[..., :1] // 128 * np.uint8(255)
    )
    data, lost = written(Picture(samples, metadata=Metadata(**{part: PARTS[part]})), format)
    is_written = bool(getattr(read_picture(data).metadata, part))
    assert [name.startswith(PART_NAMES[part]) for name in lost] == ([] if is_written else [True])


def stored(data):
    return np.atleast_3d(imagecodecs.imread(data))


@pytest.mark.parametrize("format", ["png", "tiff"])
@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize("encode", [imagecodecs.avif_encode, imagecodecs.jpeg2k_encode])
def test_white_is_white_and_opaque_is_opaque(format, bits, encode):
    peak = 2**bits - 1
    samples = photo(32, 32, 4, peak)
    samples[0, 0] = peak
    source = encode(samples, 100 * (encode is imagecodecs.avif_encode), bitspersample=bits)
    shown = stored(through_vqz(source, format, max_error=0, strip=True)[0])
    assert_array_equal(shown, np.rint(samples * (65535 / peak)))
    assert_array_equal(shown >> 16 - bits, samples)
    assert_array_equal(read_picture(through_vqz(source, "pam")[0]).samples, samples)
    assert_array_equal(stored(through_vqz(source, format, max_error=0, bits=bits)[0]), samples)


def test_measurements_keep_their_values_and_their_alpha_is_still_opaque():
    assert stored(through_vqz(b"P5 1 1 4095 \3\xe8", "png")[0]).tolist() == [[[1000]]]
    pam = b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 2\nMAXVAL 4095\nTUPLTYPE GRAYSCALE_ALPHA\nENDHDR\n\3\xe8\x0f\xff"
    assert stored(through_vqz(pam, "png")[0]).tolist() == [[[1000, 65535]]]
    assert through_vqz(pam, "pam")[0] == pam


def test_an_extra_band_hides_no_colour():
    samples = photo(32, 48, 4)
    samples[:, :24, 3] = 0
    source = by_tifffile(samples, photometric="rgb", extrasamples=[0])
    page = tifffile.TiffFile(io.BytesIO(through_vqz(source, "tiff", quality=90)[0])).pages[0]
    assert page.extrasamples == (0,)
    assert_array_equal(page.asarray()[..., 3], samples[..., 3])
    assert_array_equal(page.asarray()[..., :3], vqtool.decode(vqtool.encode(samples[..., :3], quality=90)))
    halved = stored(through_vqz(source, "tiff", reduce=1)[0])
    assert_allclose(halved, samples.reshape(16, 2, 24, 2, 4).mean(axis=(1, 3)), atol=0.5)
    assert read_picture(through_vqz(source, "pam")[0]).has_extra_band
    assert through_vqz(source, "png")[1] == ["extra band, which is written as alpha; use tiff or pam"]


def test_text_gives_way_to_a_size_that_it_would_fill():
    source = with_chunk(PNG, b"tEXt", b"Notes\0" + np.random.default_rng(0).bytes(2000).hex().encode())
    assert vqtool.decode_picture(vqtool.encode(source, size=6000)).metadata.text
    with pytest.warns(vqtool.VqWarning, match="does not keep its comments or text"):
        assert len(vqtool.encode(source, size=500)) <= 500
