"""`strip` in `decode` and `trim`: nothing of the metadata is left, and the picture looks as it did."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import vqtool
from tests.images.dicom_files import dataset, saved
from tests.images.files import CAPTION, LINEAR_RGB, SRGB, by_pillow, camera_exif, packet
from tests.pictures import photo, signed
from tests.stacks import footage, tiff_of
from vqtool.formats import vqz
from vqtool.images.picture import Meaning, Metadata, Picture, Text

PRIVATE = {
    "exif": camera_exif()[6:],
    "xmp": packet(b'exif:GPSLatitude="52,31N"'),
    "extended_xmp": packet(b'exif:GPSLongitude="13,24E"'),
    "iptc": CAPTION,
    "text": (Text(b"Location", b"52.5 13.4"),),
    "geotiff": camera_exif()[6:],
    "dicom": b"tags",
    "dpi": (300, 300),
    "png_chunks": ((b"tIME", bytes(7)),),
}
HIGH_DYNAMIC_RANGE = {"png_colour": ((b"cICP", bytes((9, 16, 0, 1))),), "png_chunks": ((b"cLLI", bytes(8)),)}


def encoded(rate=None, **parts):
    return vqtool.encode(Picture(photo(), metadata=Metadata(**parts)), **rate or {"quality": 60})


def adobe_exif():
    exif = Image.Exif()
    exif.get_ifd(34665)[40961] = 2
    return exif.tobytes()[6:]


@pytest.mark.parametrize("rate", [{"quality": 60}, {"max_error": 0}, {"max_error": 2, "quality": 40}])
def test_trim_leaves_the_file_that_a_bare_picture_gives(rate):
    assert vqtool.trim(encoded(rate, **PRIVATE, icc=SRGB), strip=True) == encoded(rate)


def test_trim_drops_chunks_that_it_does_not_know_or_cannot_read():
    file = vqz.parse(bare := encoded())
    chunks = [vqz.Chunk(1001, b"52.5 13.4"), vqz.Chunk(vqz.ChunkType.EXIF, b"\x7fdamaged")]
    assert vqtool.trim(vqz.pack(file.header, file.layers, chunks), strip=True) == bare


@pytest.mark.parametrize("cut", [{"layers": 2}, {"size": 300}])
def test_the_metadatas_bytes_go_to_the_picture(cut):
    data = encoded(**PRIVATE, icc=SRGB)
    assert vqtool.trim(data, strip=True, **cut) == vqtool.trim(encoded(), **cut)


def test_alone_it_does_not_drop_the_layers_of_a_cut_file_unasked():
    with pytest.raises(vqtool.TruncatedError, match=r"--layers \d keeps what is sound"):
        vqtool.trim(encoded()[:-20], strip=True)


@pytest.mark.parametrize(
    "colours",
    [{"icc": LINEAR_RGB}, {"png_colour": ((b"gAMA", (100_000).to_bytes(4)),)}, {"exif": adobe_exif()}],
)
def test_other_colours_are_converted_by_decode_and_stay_described_after_trim(colours):
    data = encoded({"max_error": 0}, **PRIVATE | colours)
    shown = vqtool.decode_picture(data, strip=True)
    assert shown.metadata == Metadata()
    assert not np.array_equal(shown.samples, photo())
    as_on_encode = vqtool.encode(vqtool.decode_picture(data), strip=True)
    assert vqtool.encode(shown) == as_on_encode

    trimmed = vqtool.trim(data, strip=True)
    left = vqtool.decode_picture(trimmed).metadata
    assert left == Metadata(icc=left.icc, png_colour=left.png_colour)
    assert len(left.icc or b"") < 1000
    assert_array_equal(vqtool.decode(trimmed), photo())
    assert_array_equal(vqtool.decode(trimmed, strip=True), shown.samples)


def test_high_dynamic_range_stays_described():
    data = encoded(**PRIVATE | HIGH_DYNAMIC_RANGE)
    for picture in (
        vqtool.decode_picture(data, strip=True),
        vqtool.decode_picture(vqtool.trim(data, strip=True)),
    ):
        assert (picture.metadata, picture.warnings) == (Metadata(**HIGH_DYNAMIC_RANGE), ())
        assert_array_equal(picture.samples, vqtool.decode(data))


@pytest.mark.parametrize(
    "source",
    [
        saved(dataset(signed(16, 24))),
        saved(dataset(photo(16, 24), PhotometricInterpretation="YBR_FULL")),
        Picture(photo(16, 24, 4), metadata=Metadata(meaning=Meaning.EXTRA_BAND, iptc=CAPTION)),
        photo(16, 24, 1) > 128,
    ],
    ids=["signed", "ycbcr", "extra band", "boolean"],
)
def test_what_the_samples_stand_for_survives(source):
    data = vqtool.encode(source, max_error=0)
    whole = vqtool.decode_picture(data)
    for picture in (
        vqtool.decode_picture(data, strip=True),
        vqtool.decode_picture(vqtool.trim(data, strip=True)),
    ):
        assert_array_equal(picture.samples, whole.samples, strict=True)
        assert picture.metadata == Metadata(meaning=whole.metadata.meaning, is_ycbcr=whole.metadata.is_ycbcr)


def test_an_embedded_codebook_survives():
    codebook = vqtool.train([photo()], scheme="lbg", params={"size": 4})
    data = encoded({"codebook": codebook, "embed_codebook": True}, **PRIVATE)
    assert_array_equal(vqtool.decode(vqtool.trim(data, strip=True)), vqtool.decode(data))


@pytest.mark.parametrize("rate", [{"max_error": 0}, {"quality": 50}])
def test_every_frame_of_a_stack_is_stripped(rate):
    frames = footage(3)
    data = vqtool.encode(tiff_of(frames, ome=True, extratags=[(700, "B", 4, b"<a/>")]), **rate)
    assert vqtool.info(data)["chunks"]
    trimmed = vqtool.trim(data, strip=True)
    assert (vqtool.info(trimmed)["chunks"], vqtool.info(trimmed)["max_error"]) == ([], rate.get("max_error"))
    assert_array_equal(vqtool.decode(trimmed), vqtool.decode(data))


@pytest.mark.parametrize("view", [{}, {"reduce": 3}, {"fit": (8, 8)}])
def test_a_kept_jpeg_gives_a_stripped_picture(view):
    data = vqtool.encode(by_pillow(photo(), "JPEG", exif=camera_exif(), xmp=PRIVATE["xmp"]), reversible=True)
    assert vqtool.decode_picture(data, **view).metadata.exif
    assert vqtool.decode_picture(data, strip=True, **view).metadata == Metadata()
