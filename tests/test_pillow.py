import io
import pickle

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageFile, ImageOps

import vqtool
import vqtool.pillow
from tests.images.dicom_files import dataset, saved
from tests.images.files import SRGB, XMP, as_image, by_pillow, by_tifffile, camera_exif, opened, with_chunk
from tests.pictures import photo, psnr
from tests.stacks import footage


@pytest.fixture(scope="module")
def layered():
    return vqtool.encode(photo(101, 130), scheme="pyramid")


@pytest.mark.parametrize(("channels", "peak"), [(1, 255), (2, 255), (3, 255), (4, 255), (1, 65535)])
def test_each_mode_comes_back(tmp_path, channels, peak):
    image = as_image(photo(13, 17, channels, peak))
    image.save(tmp_path / "a.vqz", scheme="lbg", lossless=True)
    with Image.open(tmp_path / "a.vqz") as again:
        assert (again.format, again.mode, again.size) == ("VQZ", image.mode, (17, 13))
        assert_array_equal(again, image)


@pytest.mark.parametrize("step", [1, 100, 1 << 20])
def test_the_incremental_parser_decodes(layered, step):
    parser = ImageFile.Parser()
    for start in range(0, len(layered), step):
        parser.feed(layered[start : start + step])
    assert_array_equal(parser.close(), vqtool.decode(layered))


def test_options_reach_the_encoder():
    options = {"scheme": "lbg", "quality": 30, "effort": 1}
    assert by_pillow(photo(), "VQZ", **options) == vqtool.encode(photo(), **options)


def test_a_palette_is_saved_as_colour():
    image = as_image(photo()).quantize(16)
    assert_array_equal(opened(by_pillow(image, "VQZ", scheme="lbg", max_error=0)), image.convert("RGB"))


def test_metadata_from_options_and_from_info():
    metadata = {"icc_profile": SRGB, "exif": camera_exif(), "xmp": XMP % 1, "dpi": (300, 150)}
    first = opened(by_pillow(photo(), "VQZ", scheme="lbg", **metadata))
    second = opened(by_pillow(first, "VQZ", scheme="lbg"))
    for image in (first, second):
        assert {key: image.info[key] for key in metadata} == metadata
        assert image.getexif()[271] == "Maker"
    assert "exif" not in opened(by_pillow(first, "VQZ", scheme="lbg", exif=None)).info
    assert opened(by_pillow(photo(), "VQZ", scheme="lbg", exif=first.getexif())).getexif()[271] == "Maker"


def test_pngs_gamma_is_kept():
    source = opened(with_chunk(by_pillow(photo(), "PNG"), b"gAMA", (70000).to_bytes(4)))
    assert opened(by_pillow(source, "VQZ", scheme="lbg")).info["gamma"] == 0.7


def test_a_turned_photograph_is_saved_upright():
    source = opened(by_pillow(photo(20, 30), "PNG", exif=camera_exif(6)))
    again = opened(by_pillow(source, "VQZ", scheme="lbg", lossless=True))
    assert_array_equal(ImageOps.exif_transpose(again), ImageOps.exif_transpose(source))


def test_a_loaded_image_is_an_ordinary_one(layered):
    image = opened(layered)
    image.putpixel((0, 0), (1, 2, 3))
    assert pickle.loads(pickle.dumps(image)).getpixel((0, 0)) == (1, 2, 3)
    assert image.draft(None, (10, 10)) is None


@pytest.mark.parametrize(("wanted", "reduce"), [((200, 200), 0), ((66, 10), 0), ((65, 50), 1), ((30, 20), 2)])
def test_draft_decodes_a_smaller_picture(layered, wanted, reduce):
    image = opened(layered)
    assert image.draft("RGB", wanted) == ("RGB", (0, 0, 130 / 2**reduce, 101 / 2**reduce))
    assert_array_equal(image, vqtool.decode(layered, reduce=reduce))


def test_thumbnail(layered):
    image, whole = opened(layered), opened(layered).copy()
    image.thumbnail((26, 26))
    whole.thumbnail((26, 26))
    assert image.size == whole.size
    assert psnr(np.asarray(whole), np.asarray(image)) > 35


def test_nothing_is_decoded_until_the_pixels_are_needed(tmp_path):
    codebook = vqtool.train([photo(128, 128)], scheme="lbg")
    data = vqtool.encode(photo(), codebook=codebook)
    image = opened(data)
    assert (image.size, image.info["codebook"]) == ((80, 64), codebook.id)
    with pytest.raises(OSError, match=codebook.id):
        image.load()
    codebook.save(tmp_path / f"{codebook.id}.vqb")
    (tmp_path / "a.vqz").write_bytes(data)
    expected = vqtool.decode(data, codebook=codebook)
    assert_array_equal(Image.open(tmp_path / "a.vqz"), expected)
    for place in (codebook, tmp_path, tmp_path / f"{codebook.id}.vqb"):
        image = opened(data)
        image.codebook = place
        assert_array_equal(image, expected)


def test_a_cut_file_follows_pillows_setting(layered, monkeypatch):
    for action in ("load", "verify"):
        with pytest.raises(OSError, match="cut short") as raised:
            getattr(opened(layered[:-5]), action)()
        assert isinstance(raised.value, vqtool.VqError)
    opened(layered).verify()
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    assert_array_equal(
        opened(layered[:-5]), vqtool.decode(layered, layers=len(vqtool.info(layered)["layers"]) - 1)
    )


def test_errors_are_those_that_pillows_users_catch(layered, monkeypatch, tmp_path):
    with pytest.raises(OSError, match="header"):
        opened(layered[:6])
    with pytest.raises(ValueError, match="quality must be"):
        as_image(photo()).save(io.BytesIO(), "VQZ", quality=101)
    with pytest.raises(OSError, match="floating-point"):
        Image.new("F", (4, 4)).save(tmp_path / "a.vqz", scheme="lbg")
    assert not (tmp_path / "a.vqz").exists()
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    with pytest.raises(Image.DecompressionBombError):
        opened(layered)


def test_16_bit_colour_is_narrowed_with_a_warning():
    samples = photo(peak=4095)
    image = opened(vqtool.encode(samples, scheme="lbg", bits=12, max_error=0))
    with pytest.warns(vqtool.VqWarning, match="Pillow has no 16-bit RGB"):
        assert_array_equal(image, np.round(samples * (255 / 4095)))


@pytest.mark.parametrize(("channels", "peak", "mode"), [(4, 255, "RGB"), (2, 255, "L"), (2, 65535, "I;16")])
def test_an_extra_band_is_not_shown_as_alpha(channels, peak, mode):
    samples = photo(13, 17, channels, peak)
    tiff = by_tifffile(samples, photometric="rgb" if channels == 4 else "minisblack", extrasamples=[0])
    image = opened(vqtool.encode(tiff, max_error=0))
    assert image.mode == mode
    with pytest.warns(vqtool.VqWarning, match="extra band"):
        image.load()
    assert_array_equal(np.atleast_3d(image), samples[..., :-1])


def test_deep_grey_is_scaled_as_for_a_png_unless_it_is_measurements():
    samples = np.tile(np.array([0, 1023], np.uint16), (8, 4))
    light = imagecodecs.jpeg2k_encode(samples, bitspersample=10, reversible=True)
    assert_array_equal(opened(vqtool.encode(light, max_error=0)), samples // 1023 * 65535)
    assert_array_equal(opened(vqtool.encode(samples, bits=10, max_error=0)), samples)


@pytest.mark.parametrize("settings", [{"max_error": 0}, {"reversible": True}])
def test_ycbcr_is_given_as_rgb(settings):
    data = vqtool.encode(saved(dataset(photo(), PhotometricInterpretation="YBR_FULL")), **settings)
    assert np.array_equal(Image.open(io.BytesIO(data)), vqtool.decode(data))


def test_a_stack_is_saved_and_sought(tmp_path):
    pages = [*footage(10), photo(5, 7)]
    first, *others = map(Image.fromarray, pages)
    first.save(tmp_path / "a.vqz", save_all=True, append_images=others, lossless=True, dpi=(300, 300))
    with Image.open(tmp_path / "a.vqz") as image:
        assert (image.n_frames, image.is_animated) == (11, True)
        for number in (9, 10, 3, 4, 0):
            image.seek(number)
            assert (image.tell(), image.info["dpi"]) == (number, (300, 300))
            assert np.array_equal(image, pages[number])
        with pytest.raises(EOFError):
            image.seek(11)
        assert vqtool.encode(image, stack=True, max_error=0) == (tmp_path / "a.vqz").read_bytes()
        image.verify()
    with pytest.raises(OSError, match="cut short"):
        Image.open(io.BytesIO((tmp_path / "a.vqz").read_bytes()[:-80])).verify()
