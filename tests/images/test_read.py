"""What holds whatever the format: sources, refusals, frames, limits and damage."""

import io
import logging
import struct
import subprocess
import sys
import tracemalloc
import zlib

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageFile

from tests.images.files import SRGB, as_image, by_pillow, by_tifffile, camera_exif, opened, raw_png
from tests.pictures import photo
from vqtool.errors import ImageError, LimitError, VqError
from vqtool.images.read import read_picture

FORMATS = ["PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "AVIF", "PPM", "JPEG2000"]


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (5000, 1), (13, 17)])
def test_every_format_at_odd_sizes(format, shape):
    data = by_pillow(photo(*shape), format)
    samples = read_picture(data).samples
    assert samples.flags.c_contiguous
    assert_array_equal(samples, opened(data).convert("RGB"), strict=True)


@pytest.mark.parametrize("name", ["a.jpg", "a.PNG", "a"])
def test_a_file_is_read_by_its_content(tmp_path, name):
    (tmp_path / name).write_bytes(by_pillow(photo(), "PNG"))
    assert_array_equal(read_picture(tmp_path / name).samples, photo())
    assert_array_equal(read_picture(str(tmp_path / name)).samples, photo())


def test_a_path_that_cannot_be_read(tmp_path):
    with pytest.raises(ImageError, match="cannot be read: No such file"):
        read_picture(tmp_path / "missing.png")
    with pytest.raises(ImageError, match="cannot be read: Is a directory"):
        read_picture(tmp_path)


@pytest.mark.parametrize(
    ("start", "kind"),
    [
        (b"", "the file is empty"),
        (b"VQZ\1", r"vqtool picture \(.vqz\)"),
        (b"VQB\1", r"vqtool codebook \(.vqb\)"),
        (b"\0\0\0\x18ftypisom", "video"),
        (b"II*\0\x10\0\0\0CR\2\0", "camera raw"),
        (b"%PDF-1.7", "PDF"),
        (b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9", "EPS"),
        (b'<?xml version="1.0"?>\n<!-- a -->\n<svg xmlns="x"/>', "SVG"),
        (b"<svg/>", "SVG"),
        (b"PF\n1 1\n-1.0\n", "floating-point"),
        (b"\xff\x0a\xfa", "JPEG XL"),
        (b"BMW is not a bitmap at all", r"not an image that vqtool reads \(DICOM, PNG, JPEG"),
    ],
)
def test_other_kinds_are_refused_by_name(start, kind):
    with pytest.raises(ImageError, match=kind):
        read_picture(start)


@pytest.mark.parametrize("format", ["PNG", "TIFF", "GIF", "WEBP", "AVIF"])
def test_frames_must_be_picked(format):
    frames = [as_image(photo(seed=seed)) for seed in range(3)]
    data = by_pillow(frames[0], format, save_all=True, append_images=frames[1:])
    with pytest.raises(ImageError, match="it has 3 frames; pick one with --frame N, from 0 to 2"):
        read_picture(data)
    with pytest.raises(ImageError, match="there is no frame 3: it has 3 frames"):
        read_picture(data, frame=3)
    image = opened(data)
    for frame in range(3):
        image.seek(frame)
        assert_array_equal(read_picture(data, frame=frame).samples[..., :3], image.convert("RGB"))


@pytest.mark.parametrize(("name", "count"), [("anim.webp", 6), ("ball.png", 20), ("mixed-disposal.gif", 5)])
def test_real_animations(data, name, count):
    path = data / "formats/animated" / name
    with pytest.raises(ImageError, match=f"{count} frames"):
        read_picture(path)
    with Image.open(path) as image:
        for frame in (0, 1, count - 1):
            image.seek(frame)
            assert_array_equal(read_picture(path, frame=frame).samples, image.convert("RGBA"))


@pytest.mark.parametrize("format", FORMATS)
def test_a_still_has_only_frame_0(format):
    data = by_pillow(photo(8, 8), format)
    assert read_picture(data, frame=0).samples.shape == (8, 8, 3)
    with pytest.raises(ImageError, match="there is no frame 1: it has only 1 frame"):
        read_picture(data, frame=1)


@pytest.mark.parametrize("format", FORMATS)
def test_the_pixel_limit_is_exact(format):
    data = by_pillow(photo(20, 30), format)
    assert read_picture(data, max_pixels=600).samples.shape == (20, 30, 3)
    with pytest.raises(LimitError, match=r"30×20, past the limit of 599 pixels: raise it with --max-pixels"):
        read_picture(data, max_pixels=599)


def claiming_too_much():
    small = photo(8, 8)
    jpeg, bmp, gif, j2k = (by_pillow(small, name, no_jp2=True) for name in ("JPEG", "BMP", "GIF", "JPEG2000"))
    size = jpeg.index(b"\xff\xc0") + 5
    tiff = by_tifffile(small)
    for tag in (256, 257):
        tiff = tiff.replace(struct.pack("<HHII", tag, 4, 1, 8), struct.pack("<HHII", tag, 4, 1, 60000))
    return {
        "png": raw_png(60000, 60000, zlib.compress(b"")),
        "jpeg": jpeg[:size] + struct.pack(">HH", 60000, 60000) + jpeg[size + 4 :],
        "bmp": bmp[:18] + struct.pack("<ii", 60000, -60000) + bmp[26:],
        "gif": gif[:6] + struct.pack("<HH", 60000, 60000) + gif[10:],
        "j2k": j2k[:8] + struct.pack(">II", 60000, 60000) + j2k[16:],
        "webp": b"RIFF\x16\0\0\0WEBPVP8X\x0a\0\0\0" + bytes(4) + (59999).to_bytes(3, "little") * 2,
        "pnm": b"P6 60000 60000 255\n",
        "tiff": tiff,
    }


@pytest.mark.parametrize("name", claiming_too_much())
def test_a_huge_picture_is_refused_from_its_header(name):
    with pytest.raises(LimitError, match=r"60000×60000, past the limit of 268,435,456"):
        read_picture(claiming_too_much()[name])


@pytest.mark.parametrize("name", claiming_too_much())
def test_a_huge_file_is_refused_without_being_read_into_memory(name, tmp_path):
    with (tmp_path / name).open("wb") as file:
        file.write(claiming_too_much()[name])
        file.truncate(64 << 20)
    with pytest.raises(LimitError):  # so that the reader is imported
        read_picture(claiming_too_much()[name])
    tracemalloc.start()
    with pytest.raises(LimitError, match="60000×60000"):
        read_picture(tmp_path / name)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 4 << 20


@pytest.mark.parametrize("format", FORMATS)
def test_pillows_global_settings_neither_matter_nor_change(format, monkeypatch):
    data = by_pillow(photo(), format)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    assert read_picture(data).samples.shape == (64, 80, 3)
    with pytest.raises(ImageError):
        read_picture(data[: len(data) * 9 // 10])
    assert (Image.MAX_IMAGE_PIXELS, ImageFile.LOAD_TRUNCATED_IMAGES) == (10, True)
    assert logging.getLogger("tifffile").filters == logging.getLogger("imagecodecs").filters == []


@pytest.mark.parametrize("format", FORMATS)
def test_a_file_cut_anywhere_is_an_error(format, caplog):
    data = by_pillow(photo(12, 16), format)
    for length in range(0, len(data), 7):
        with pytest.raises(ImageError):
            read_picture(data[:length])
    assert not caplog.records


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damage_gives_a_picture_or_a_vq_error(format):
    data = np.frombuffer(by_pillow(photo(12, 16), format, exif=camera_exif(6), icc_profile=SRGB), np.uint8)
    rng, refused = np.random.default_rng(0), 0
    for _ in range(120):
        damaged = data.copy()
        damaged[rng.integers(0, min(len(data), 400), 3)] = rng.integers(0, 256, 3)
        try:
            assert read_picture(damaged.tobytes(), max_pixels=1 << 20).samples.ndim == 3
        except VqError:
            refused += 1
    assert 0 < refused < 120 or (format, refused) == ("PNG", 120)  # whose checksums catch it all


@pytest.mark.parametrize("dtype", ["u1", "<u2", ">u2"])
@pytest.mark.parametrize("shape", [(3, 4), (3, 4, 1), (3, 4, 2), (3, 4, 3), (3, 4, 4)])
def test_arrays(dtype, shape):
    array = np.arange(np.prod(shape)).reshape(shape).astype(dtype)[::-1]
    samples = read_picture(array).samples
    assert samples.dtype.isnative and samples.flags.c_contiguous
    assert_array_equal(samples, np.atleast_3d(array))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (np.zeros((4, 4)), r"int16 or bool, not float64 \(floating-point\)"),
        (np.zeros((4, 4), np.int32), "not int32"),
        (np.zeros((4, 4), np.uint32), "not uint32"),
        (np.zeros(4, np.uint8), r"H×W×C with 1 to 4 channels, not \(4,\)"),
        (np.zeros((4, 4, 5), np.uint8), r"not \(4, 4, 5\)"),
        (np.zeros((0, 4), np.uint8), "4×0 has no pixels"),
        ([[1, 2]], "an array, a Pillow image or a path, not list"),
        (Image.new("F", (2, 2)), "floating-point"),
        (Image.new("I", (2, 2), -40000), "of 32 bits"),
        (Image.new("LAB", (2, 2)), "CIELAB"),
    ],
)
def test_unusable_objects(source, cause):
    with pytest.raises(ImageError, match=cause):
        read_picture(source)


@pytest.mark.parametrize(
    ("mode", "plain"),
    [("1", "L"), ("L", "L"), ("LA", "LA"), ("P", "RGB"), ("RGB", "RGB"), ("RGBA", "RGBA"), ("RGBX", "RGB")],
)
def test_pillow_images(mode, plain):
    image = as_image(photo(channels=4 if "A" in mode else 3)).convert(mode)
    assert_array_equal(read_picture(image).samples, np.atleast_3d(image.convert(plain)), strict=True)


@pytest.mark.parametrize("dtype", ["<u2", ">u2", "i4"])
def test_deep_pillow_images(dtype):
    samples = photo(channels=1, peak=65535)
    assert_array_equal(read_picture(as_image(samples.astype(dtype))).samples, samples, strict=True)


def test_a_pillow_images_colour_key():
    image = opened(by_pillow(np.uint8([[[0], [9]]]), "PNG", transparency=0))
    assert read_picture(image).samples.tolist() == [[[0, 0], [9, 255]]]


def test_a_pillow_animation_is_read_where_it_stands():
    frames = [photo(seed=seed) for seed in range(3)]
    image = opened(by_tifffile(np.stack(frames), photometric="rgb"))
    image.seek(1)
    picture = read_picture(image)
    assert_array_equal(picture.samples, frames[1])
    assert picture.warnings == ("only frame 1 of its 3 frames was read",)
    assert_array_equal(read_picture(image, frame=2).samples, frames[2])
    assert image.tell() == 1


def test_a_cut_pillow_image():
    with pytest.raises(ImageError, match="truncated"):
        read_picture(Image.open(io.BytesIO(by_pillow(photo(), "PNG")[:900])))


@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("bits", [10, 12])
def test_deep_avif_keeps_its_bits(bits, channels):
    samples = photo(16, 16, channels, 2**bits - 1)
    picture = read_picture(imagecodecs.avif_encode(np.squeeze(samples), 100, bitspersample=bits, speed=10))
    assert_array_equal(picture.samples, samples)
    assert picture.stated_peak == 2**bits - 1


@pytest.mark.parametrize("container", ["jp2", "j2k"])
@pytest.mark.parametrize(("bits", "channels"), [(12, 1), (16, 3), (16, 4)])
def test_deep_jpeg_2000_keeps_its_bits(container, bits, channels):
    samples = photo(channels=channels, peak=2**bits - 1)
    picture = read_picture(imagecodecs.jpeg2k_encode(samples, codecformat=container, bitspersample=bits))
    assert_array_equal(picture.samples, samples)
    assert picture.peak == 2**bits - 1


def test_real_gif_and_webp(data):
    paths = [*data.glob("formats/gif/*"), *data.glob("formats/webp/*")]
    assert len(paths) == 6
    for path in paths:
        with Image.open(path) as image:
            expected = image.convert("RGBA" if image.has_transparency_data else "RGB")
        assert_array_equal(read_picture(path).samples, expected)


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "BMP", "PPM"])
def test_reading_holds_one_picture_at_a_time(format):
    samples = np.tile(photo(), (16, 16, 1))
    data = by_pillow(samples, format, compress_level=1)
    read_picture(by_pillow(photo(), format))
    tracemalloc.start()
    read_picture(data)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.5 * samples.nbytes


def test_pnm_and_png_output_load_no_image_library():
    program = """
import sys
from vqtool.images import kinds
assert "numpy" not in sys.modules
from vqtool.images.read import read_picture
from vqtool.images.write import write_picture
for format in ("ppm", "png"):
    write_picture(read_picture(b"P5 1 1 255 x"), format)
print(sorted({"PIL", "imagecodecs", "tifffile", "logging"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
