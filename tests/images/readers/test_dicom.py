import io
import sys

import imagecodecs
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_array_equal
from pydicom import uid
from pydicom.dataset import Dataset

from tests.images.dicom_files import changed_tags, dataset, encapsulated, opened, saved
from tests.pictures import photo, signed
from vqtool import ImageError, LimitError
from vqtool.errors import NoPicture
from vqtool.images.colour import to_rgb
from vqtool.images.read import read_picture
from vqtool.images.write import write_picture

PLAIN = [uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.ExplicitVRBigEndian]
GREY, COLOUR = signed(33, 35), photo(33, 35)
KINDS = {
    "signed 12 bits": (GREY, {"bits": 12}),
    "signed 8 bits": (signed(5, 7, bits=8), {}),
    "inverted": (photo(5, 7, 1, 65535)[..., 0], {"PhotometricInterpretation": "MONOCHROME1"}),
    "single bits": (photo(5, 7, 1)[..., 0] % 2, {"bits": 1}),
    "colour": (COLOUR, {}),
    "deep planes": (photo(5, 7, 3, 65535), {"PlanarConfiguration": 1}),
    "ycbcr": (COLOUR, {"PhotometricInterpretation": "YBR_FULL"}),
}


def samples_of(data, **options):
    return np.squeeze(read_picture(data, **options).samples)


@pytest.mark.parametrize("syntax", PLAIN, ids=lambda syntax: syntax.keyword)
@pytest.mark.parametrize("kind", KINDS)
def test_an_uncompressed_file_is_read_and_written_back_as_it_was(kind, syntax):
    array, options = KINDS[kind]
    data = saved(dataset(array, syntax=syntax, **options))
    picture = read_picture(data)
    assert_array_equal(np.squeeze(picture.samples), array, strict=True)
    assert picture.peak == 2 ** opened(data).BitsStored - 1
    assert not picture.unkept
    assert write_picture(picture, "dicom") == data


@pytest.mark.parametrize("kind", KINDS)
def test_any_frame_is_found_though_it_starts_within_a_byte(kind):
    array, options = KINDS[kind]
    frames = np.stack([array, array[::-1], array[:, ::-1]])
    data = saved(dataset(frames, frames=3, **options))
    assert_array_equal([samples_of(data, frame=number) for number in range(3)], frames)


def test_bytes_in_big_endian_words():
    tags = dataset(COLOUR, syntax=uid.ExplicitVRBigEndian)
    tags.add_new("PixelData", "OW", np.frombuffer(tags.PixelData + b"\0", "u2").byteswap().tobytes())
    assert_array_equal(samples_of(saved(tags)), COLOUR)


def test_halved_chroma():
    tags = dataset(photo(4, 6), PhotometricInterpretation="YBR_FULL_422")
    tags.PixelData = tags.PixelData[: 4 * 6 * 2]
    written = opened(write_picture(read_picture(saved(tags)), "dicom"))
    assert_array_equal(written.pixel_array, tags.pixel_array)
    assert written.PhotometricInterpretation == "YBR_FULL"


CODERS = {
    uid.JPEGLosslessSV1: lambda frame: imagecodecs.jpeg8_encode(
        frame, lossless=True, bitspersample=8 * frame.itemsize, colorspace=frame.ndim - 1
    ),
    uid.JPEGLSLossless: imagecodecs.jpegls_encode,
    uid.JPEG2000Lossless: lambda frame: imagecodecs.jpeg2k_encode(frame, codecformat="j2k", mct=False),
}


@pytest.mark.parametrize("syntax", CODERS, ids=lambda syntax: syntax.keyword)
@pytest.mark.parametrize(("array", "bits"), [(GREY, 12), (COLOUR, 8)], ids=["signed", "colour"])
def test_lossless_codestreams_in_fragments_with_no_offsets(array, bits, syntax):
    frames = np.stack([array, array[::-1]])
    codestreams = [CODERS[syntax](frame.astype(f"u{frame.itemsize}") & 2**bits - 1) for frame in frames]
    tags = dataset(frames, frames=2, bits=bits)
    data = saved(encapsulated(tags, syntax, codestreams, fragments_per_frame=3, has_bot=False))
    assert_array_equal([samples_of(data, frame=number) for number in range(2)], frames)
    assert not read_picture(data, frame=1).unkept


@pytest.mark.parametrize("syntax", [uid.RLELossless, uid.DeflatedExplicitVRLittleEndian])
@pytest.mark.parametrize("kind", ["signed 12 bits", "colour", "ycbcr"])
def test_what_pydicom_compresses_comes_back_plain_with_the_same_tags(kind, syntax):
    array, options = KINDS[kind]
    tags = dataset(array, **options)
    if syntax.is_deflated:
        tags.file_meta.TransferSyntaxUID = syntax
    else:
        tags.compress(syntax)
    written = opened(write_picture(read_picture(saved(tags)), "dicom"))
    assert_array_equal(written.pixel_array, tags.pixel_array, strict=True)
    assert written.file_meta.TransferSyntaxUID == uid.ExplicitVRLittleEndian
    assert not changed_tags(opened(saved(tags)), written)


def lossy_jpeg():
    tags = dataset(COLOUR, PhotometricInterpretation="YBR_FULL_422")
    return encapsulated(tags, uid.JPEGBaseline8Bit, [imagecodecs.jpeg8_encode(COLOUR, 90, subsampling="422")])


def test_a_lossy_jpeg_keeps_its_luma_and_chroma_and_says_that_it_was_lossy():
    picture = read_picture(data := saved(lossy_jpeg()))
    written = opened(write_picture(picture, "dicom"))
    assert_array_equal(written.pixel_array, opened(data).pixel_array)
    assert_array_equal(to_rgb(picture).samples, written.pixel_array)
    assert_array_equal(
        samples_of(write_picture(picture.with_metadata(dicom=None), "png")), written.pixel_array
    )
    assert (written.PhotometricInterpretation, written.LossyImageCompression) == ("YBR_FULL", "01")


def test_a_palette_becomes_colours():
    indices, palette = photo(5, 7, 1)[..., 0], photo(1, 256)[0]
    tags = dataset(indices, PhotometricInterpretation="PALETTE COLOR")
    for name, entries in zip(("Red", "Green", "Blue"), palette.T, strict=True):
        tags.add_new(f"{name}PaletteColorLookupTableDescriptor", "US", [256, 0, 16])
        tags.add_new(f"{name}PaletteColorLookupTableData", "OW", (entries.astype("<u2") * 257).tobytes())
    picture = read_picture(saved(tags))
    assert picture.converted_from
    assert_array_equal(opened(write_picture(picture, "dicom")).pixel_array, palette[indices])


@pytest.mark.parametrize("syntax", PLAIN, ids=lambda syntax: syntax.keyword)
def test_a_file_with_no_preamble_becomes_a_whole_one(syntax):
    tags = dataset(GREY, syntax=syntax)
    del tags.file_meta
    tags.save_as(
        file := io.BytesIO(), implicit_vr=syntax.is_implicit_VR, little_endian=syntax.is_little_endian
    )
    assert_array_equal(opened(write_picture(read_picture(file.getvalue()), "dicom")).pixel_array, GREY)


def with_compressed_icon():
    icon = Dataset()
    icon.add_new("PixelData", "OB", pydicom.encaps.encapsulate([b"icon"]))
    icon["PixelData"].is_undefined_length = True
    return saved(dataset(GREY, IconImageSequence=[icon]))


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (b"II*\0" + saved(dataset(GREY))[4:], "preamble"),
        (saved(dataset(GREY)) + b"a note that follows", "trailing bytes"),
        (saved(dataset(GREY)) + bytes(64), None),
        (saved(dataset(GREY, Rows=32)), "pixel data past its last frame"),
        (saved(dataset(GREY & 4095 | 1 << 14, bits=12)), "bits above Bits Stored"),
        (saved(dataset(GREY & 4095, bits=12)), None),
        (with_compressed_icon(), "compressed icon"),
    ],
    ids=range(7),
)
def test_what_is_not_kept_is_named(data, name):
    picture = read_picture(data)
    assert_array_equal(picture.samples[:32, :, 0], GREY[:32])
    assert picture.unkept == ((name,) if name else ())


def floats():
    tags = dataset(GREY, BitsAllocated=32, FloatPixelData=GREY.astype("<f4").tobytes())
    del tags.PixelData
    return tags


JPEG = imagecodecs.jpeg8_encode(COLOUR)
J2K = CODERS[uid.JPEG2000Lossless](COLOUR)


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        (floats(), "floating-point"),
        (dataset(GREY.astype(np.int32)), "of 32 bits"),
        (dataset(GREY, bits=12, HighBit=15), "do not start at bit 0"),
        (dataset(GREY, Rows=None), "it has pixels, but no Rows"),
        (dataset(GREY, NumberOfFrames=10**9), "holds 1 of its 1000000000 frames"),
        (dataset(COLOUR, PhotometricInterpretation="HSV"), "colour model is 'HSV'"),
        (encapsulated(dataset(COLOUR), uid.MPEG2MPML, [b"film"]), "transfer syntax is MPEG2"),
        (encapsulated(dataset(COLOUR), uid.JPEGBaseline8Bit, [JPEG[:-50]]), "before its end marker"),
        (encapsulated(dataset(COLOUR, Rows=9), uid.JPEGBaseline8Bit, [JPEG]), "not of the size"),
        (encapsulated(dataset(COLOUR, Rows=9), uid.JPEG2000Lossless, [J2K]), "not of the size"),
    ],
    ids=range(10),
)
def test_refused_by_name(tags, cause):
    with pytest.raises(ImageError, match=cause):
        read_picture(saved(tags))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("tags", [dataset(GREY), lossy_jpeg()], ids=["plain", "compressed"])
def test_a_cut_file_is_neither_a_picture_nor_a_report(tags):
    data = saved(tags)
    pixels = data.index(b"\xe0\x7f\x10\0")
    for size in (132, 200, data.index(b"AXIAL"), pixels + 3, pixels + 10, pixels + 300):
        with pytest.raises(ImageError, match="truncated DICOM"):
            read_picture(data[:size])
    with pytest.raises(NoPicture, match=r"holds no pixels \(CT Image Storage\)"):
        read_picture(data[:pixels])


def test_limits():
    with pytest.raises(LimitError, match="65535×65535"):
        read_picture(saved(dataset(GREY, Rows=65535, Columns=65535)))
    bomb = dataset(GREY, syntax=uid.DeflatedExplicitVRLittleEndian, EncapsulatedDocument=bytes(17 << 20))
    with pytest.raises(LimitError, match="it inflates to more than"):
        read_picture(saved(bomb), max_pixels=GREY.size)


@pytest.mark.parametrize(
    "tags", [b"no tags", saved(dataset(GREY, syntax=uid.DeflatedExplicitVRLittleEndian))], ids=range(2)
)
def test_false_tags_in_a_vqz_are_an_error_and_are_never_inflated(tags):
    with pytest.raises(ImageError, match="its DICOM tags cannot be written"):
        write_picture(read_picture(GREY).with_metadata(dicom=tags), "dicom")


def test_a_missing_extra_is_named(monkeypatch):
    picture = read_picture(data := saved(dataset(GREY)))
    monkeypatch.setitem(sys.modules, "pydicom", None)
    for attempt in (lambda: read_picture(data), lambda: write_picture(picture, "dicom")):
        with pytest.raises(ImageError, match="needs vqtool's extra `dicom`"):
            attempt()
