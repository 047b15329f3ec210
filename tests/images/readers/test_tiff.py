import io
import struct

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from tests.images.files import as_image, by_pillow, by_tifffile, camera_exif, pillow_samples
from tests.pictures import photo
from vqtool.errors import ImageError
from vqtool.images.read import read_picture


def overwritten(data, **values):
    file = io.BytesIO(data)
    with tifffile.TiffFile(file) as tiff:
        for name, value in values.items():
            tiff.pages[0].tags[name].overwrite(value)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "mode"),
    [("fax4", "L"), ("l1", "L"), ("l1_xmp", "L"), ("hpredict", "RGBA"), ("hpredict_packbits", "RGBA")],
)
def test_real_files(data, name, mode):
    content = (data / f"formats/tiff/{name}.tiff").read_bytes()
    assert_array_equal(read_picture(content).samples, pillow_samples(content, mode))


@pytest.mark.parametrize(("name", "dtype"), [("grey-with-extra-sample.tif", "u1"), ("rgb-3c-16b.tiff", "u2")])
def test_real_files_that_pillow_misreads(data, name, dtype, caplog):
    content = (data / "formats/tiff" / name).read_bytes()
    samples = read_picture(content).samples
    assert samples.shape[2] == (2 if dtype == "u1" else 3)
    order = "<" if content.startswith(b"II") else ">"
    assert samples.astype(order + dtype).tobytes() in content
    assert not caplog.records


def test_real_cmyk_keeps_its_alpha(data):
    picture = read_picture(data / "formats/tiff/hpredict_cmyk.tiff")
    stored = tifffile.imread(data / "formats/tiff/hpredict_cmyk.tiff")
    expected = Image.frombytes("CMYK", (32, 32), stored[..., :4].tobytes()).convert("RGB")
    assert_array_equal(picture.samples, np.dstack([expected, stored[..., 4]]))
    assert picture.converted_from == "CMYK"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">"},
        {"bigtiff": True},
        {"compression": "lzw", "predictor": True},
        {"tile": (16, 16)},
    ],
)
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_16_bits_are_kept(options, channels):
    samples = photo(21, 19, channels, 65535)
    kind = {"photometric": "rgb" if channels > 2 else "minisblack", "extrasamples": [2] * (1 - channels % 2)}
    assert_array_equal(
        read_picture(by_tifffile(np.squeeze(samples), **kind, **options)).samples, samples, strict=True
    )


def test_separate_planes():
    data = by_tifffile(np.moveaxis(photo(), 2, 0), photometric="rgb", planarconfig="separate")
    assert_array_equal(read_picture(data).samples, photo())


@pytest.mark.parametrize(("dtype", "peak"), [(bool, 255), (np.uint8, 255), (np.uint16, 65535)])
def test_white_is_zero(dtype, peak):
    data = by_tifffile(np.array([[0, peak]], dtype), photometric="miniswhite")
    assert read_picture(data).samples.tolist() == [[[peak], [0]]]


def test_12_bits_are_stated_and_4_are_stretched():
    deep = read_picture(by_tifffile(np.uint16([[0, 1000, 4095]]), bitspersample=12))
    assert (deep.samples.ravel().tolist(), deep.stated_peak) == ([0, 1000, 4095], 4095)
    shallow = read_picture(by_tifffile(np.uint8([[0, 1, 15]]), bitspersample=4))
    assert (shallow.samples.ravel().tolist(), shallow.stated_peak) == ([0, 17, 255], None)


@pytest.mark.parametrize("peak", [255, 65535])
def test_associated_alpha_can_be_restored(peak):
    straight = photo(channels=4, peak=peak)
    alpha = straight[..., 3:].astype(np.int64)
    stored = np.dstack([straight[..., :3] * alpha // peak, alpha]).astype(straight.dtype)
    picture = read_picture(by_tifffile(stored, photometric="rgb", extrasamples=[1]))
    assert_array_equal(-(-alpha * picture.samples[..., :3] // peak), stored[..., :3])
    assert picture.converted_from is None


def test_associated_alpha_that_cannot_be_restored():
    picture = read_picture(by_tifffile(np.uint8([[[200, 0, 0, 100]]]), photometric="rgb", extrasamples=[1]))
    assert picture.samples.tolist() == [[[255, 0, 0, 100]]]
    assert picture.converted_from == "premultiplied alpha"


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("P", {}),
        ("1", {"compression": "group3"}),
        ("RGB", {"compression": "jpeg"}),
        ("YCbCr", {"compression": "jpeg"}),
        ("YCbCr", {"compression": "tiff_lzw"}),
        ("CMYK", {}),
    ],
)
def test_what_pillow_writes(mode, options):
    data = by_pillow(as_image(photo()).convert(mode), "TIFF", **options)
    assert_array_equal(read_picture(data).samples, pillow_samples(data, "L" if mode == "1" else "RGB"))


def test_ycbcr_is_turned_once():
    image = as_image(photo()).convert("YCbCr")
    plain, turned = (by_pillow(image, "TIFF", tiffinfo={274: orientation}) for orientation in (1, 3))
    assert_array_equal(read_picture(turned).samples, read_picture(plain).samples[::-1, ::-1])


def test_a_deep_palette_keeps_its_bits():
    palette = np.random.default_rng(0).integers(0, 65536, (3, 256)).astype(np.uint16)
    assert_array_equal(
        read_picture(by_tifffile(np.uint8([[3, 9]]), colormap=palette)).samples[0], palette.T[[3, 9]]
    )


def test_a_thumbnail_is_not_a_page():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(photo())
        writer.write(photo(8, 8), subfiletype=1)
    assert_array_equal(read_picture(file.getvalue()).samples, photo())


def test_a_bigtiffs_exif():
    picture = read_picture(by_pillow(photo(), "TIFF", big_tiff=True, exif=camera_exif(3)))
    assert_array_equal(picture.samples, photo()[::-1, ::-1])
    assert b"Maker" in picture.metadata.exif


@pytest.mark.parametrize(
    ("array", "options", "kind"),
    [
        (np.zeros((4, 4), np.float32), {}, "floating-point"),
        (np.zeros((4, 4), np.float16), {}, "floating-point"),
        (np.zeros((4, 4), np.int32), {}, "of 32 bits"),
        (np.zeros((4, 4, 4), np.int8), {"photometric": "separated"}, "signed TIFF only as plain"),
        (np.zeros((4, 4), np.uint32), {}, "of 32 bits"),
        (np.zeros((4, 4, 3), np.uint8), {"photometric": "cielab"}, "CIELAB"),
        (np.zeros((4, 4, 6), np.uint8), {"photometric": "rgb", "planarconfig": "contig"}, "6 channels"),
        (np.zeros((4, 4, 3), np.uint16), {"photometric": "ycbcr"}, "YCbCr TIFF only of 8 bits"),
        (np.zeros((4, 4, 4), np.uint8), {"photometric": "ycbcr", "extrasamples": [2]}, "without alpha"),
    ],
)
def test_refused_by_name(array, options, kind):
    with pytest.raises(ImageError, match=kind):
        read_picture(by_tifffile(array, **options))


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits"])
@pytest.mark.parametrize("rows", [16, 64])
def test_a_file_short_of_rows(compression, rows):
    data = by_tifffile(photo(), compression=compression, rowsperstrip=rows) + bytes(5000)
    with pytest.raises(ImageError, match="TIFF"):
        read_picture(overwritten(data, ImageLength=70, RowsPerStrip=70 if rows == 64 else rows))


def test_a_stack_cut_after_its_first_page():
    data = by_pillow(photo(), "TIFF", save_all=True, append_images=[as_image(photo(seed=1))])
    (entries,) = struct.unpack_from("<H", data, 8)
    (second,) = struct.unpack_from("<I", data, 10 + 12 * entries)
    with pytest.raises(ImageError, match="truncated TIFF"):
        read_picture(data[:second])


STACK = np.stack([photo(8, 9, 1, 65535, seed=seed)[..., 0] for seed in range(5)])


def metamorph_stack():
    planes = [(33628, "I", 1, 0), (33629, "2I", 5, (1,) * 10)]
    data = by_tifffile(STACK, photometric="minisblack", truncate=True, extratags=planes)
    return overwritten(data, ImageDescription="")


@pytest.mark.parametrize(
    "data",
    [
        by_tifffile(STACK, imagej=True, truncate=True),
        by_tifffile(STACK, imagej=True, truncate=True, byteorder=">"),
        by_tifffile(STACK, photometric="minisblack", truncate=True),
        by_tifffile(STACK, photometric="minisblack", volumetric=True, tile=(16, 16), compression="zlib"),
        by_tifffile(STACK, photometric="minisblack", software="SI.version", metadata=None),
        metamorph_stack(),
    ],
    ids=["ImageJ", "big-endian ImageJ", "tifffile", "volume", "ScanImage", "MetaMorph"],
)
def test_a_stack_is_a_stack_however_it_is_stored(data):
    with pytest.raises(ImageError, match="it has 5 frames; pick one with --frame N, from 0 to 4"):
        read_picture(data)
    for frame in range(5):
        assert_array_equal(read_picture(data, frame=frame).samples[..., 0], STACK[frame])


def test_a_stack_of_one_directory_that_is_cut_after_its_first_frame():
    data = by_tifffile(STACK, imagej=True, truncate=True)
    picture = read_picture(data[: -4 * STACK[0].nbytes])
    assert picture.unkept == ("further frames, which it describes but which cannot be found in it",)


@pytest.mark.parametrize(("compression", "model"), [(None, "YCbCr"), ("tiff_lzw", "YCbCr"), ("jpeg", None)])
def test_ycbcr_is_a_conversion_unless_it_is_jpeg_data(compression, model):
    picture = read_picture(by_pillow(as_image(photo()).convert("YCbCr"), "TIFF", compression=compression))
    assert (picture.converted_from, picture.warnings) == (
        model,
        ("YCbCr was converted to RGB",) if model else (),
    )


def test_inks_other_than_cmyk_are_refused():
    with pytest.raises(ImageError, match="inks are not CMYK"):
        read_picture(by_tifffile(photo(channels=4), photometric="separated", extratags=[(332, "H", 1, 2)]))


def test_a_directory_that_leads_back_to_itself():
    data = by_tifffile(photo())
    link = 10 + 12 * struct.unpack_from("<H", data, 8)[0]
    assert_array_equal(read_picture(data[:link] + struct.pack("<I", 8) + data[link + 4 :]).samples, photo())


def test_a_fourth_sample_is_alpha_only_if_the_file_says_so():
    data = by_tifffile(photo(channels=4), photometric="rgb", extrasamples=[2])
    unstated = data.replace(struct.pack("<HHI", 338, 3, 1), struct.pack("<HHI", 65000, 3, 1))
    assert [read_picture(each).has_extra_band for each in (data, unstated)] == [False, True]
