import base64
import re

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.images.files import as_image, by_pillow, pillow_samples
from tests.pictures import photo
from vqtool.errors import ImageError
from vqtool.images.read import read_picture

END = b"\xff\xd9"
KINDS = {
    "baseline": {},
    "optimised": {"optimize": True, "subsampling": "4:2:2"},
    "progressive": {"progressive": True},
    "restarts": {"restart_marker_blocks": 2},
    "progressive restarts": {"progressive": True, "restart_marker_rows": 1},
    "rgb": {"keep_rgb": True},
}


@pytest.mark.parametrize(
    "name",
    [
        "cat",
        "down_sampled_grayscale_prog",
        "exif-xmp-metadata",
        "iptc",
        "sampling_factors",
        "testimgari",
        "testorig",
    ],
)
def test_real_files(data, name):
    content = (data / f"formats/jpeg/{name}.jpg").read_bytes()
    assert_array_equal(read_picture(content).samples, pillow_samples(content))


def test_12_bits(data):
    picture = read_picture(data / "formats/jpeg/testorig12.jpg")
    shallow = pillow_samples((data / "formats/jpeg/testorig.jpg").read_bytes())
    assert picture.stated_peak == 4095
    assert np.abs(picture.samples * (255 / 4095) - shallow).mean() < 3


def test_lossless():
    samples = photo(channels=1, peak=65535)
    data = imagecodecs.jpeg8_encode(samples[..., 0], lossless=True, bitspersample=16)
    assert_array_equal(read_picture(data).samples, samples)


@pytest.mark.parametrize("name", ["cymk", "four_components"])
def test_cmyk_is_never_a_negative(data, name):
    content = (data / f"formats/jpeg/{name}.jpg").read_bytes()
    picture = read_picture(content)
    assert np.abs(picture.samples.astype(int) - pillow_samples(content, "RGB")).max() <= 1
    assert picture.converted_from == "CMYK"
    assert picture.warnings == ("CMYK was converted to RGB without a profile",)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("channels", [1, 3])
def test_a_cut_file_with_an_end_marker_added(kind, channels):
    options = KINDS[kind] if channels == 3 else KINDS[kind] | {"subsampling": 0, "keep_rgb": False}
    data = by_pillow(photo(41, 53, channels), "JPEG", quality=90, **options)
    whole = read_picture(data).samples
    assert_array_equal(whole, pillow_samples(data))
    markers = [found.start() for found in re.finditer(rb"\xff[^\0]", data[:-2])]
    for length in {*markers, *(start + 2 for start in markers), *range(3, len(data) - 2, 13), len(data) - 4}:
        with pytest.raises(ImageError):
            read_picture(data[:length] + END)


def test_a_cut_arithmetic_file_with_an_end_marker_added(data):
    content = (data / "formats/jpeg/testimgari.jpg").read_bytes()
    for length in range(300, len(content) - 100, 97):
        with pytest.raises(ImageError, match="its data ends before the picture does"):
            read_picture(content[:length] + END)


def test_an_arithmetic_file_that_lacks_only_its_last_bytes_never_passes_without_a_word(data):
    content = (data / "formats/jpeg/testimgari.jpg").read_bytes()
    assert read_picture(content).warnings == ()
    for missing in range(2, 60):
        try:
            (said,) = read_picture(content[: -2 - missing] + END).warnings
        except ImageError as error:
            said = str(error)
        assert re.match("it may be cut short|truncated .* jpegtran", said)


def test_a_flat_progressive_arithmetic_file_is_sound():
    black = base64.b64decode(  # cjpeg -arithmetic -progressive -quality 100
        "/9j/4AAQSkZJRgABAQAAAQABAAD/2wBDAAEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEB"
        "AQEBAQEBAQEBAQEBAQEBAQH/ygALCAIAAgABAREA/8wABAAQ/9oACAEBAAAAAf8A8A8q/8wABBAF/9oACAEBAAEFAqb/zAAE"
        "EAX/2gAIAQEABj8Cpv/MAAQQBf/aAAgBAQABPyGm/9oACAEBAAAAEEvG/8wABBAF/9oACAEBAAE/EKb/2Q=="
    )
    assert_array_equal(read_picture(black).samples, np.zeros((512, 512, 1)))


def test_a_regular_progressive_arithmetic_file_is_read_unless_a_scan_is_missing():
    gradient = base64.b64decode(  # cjpeg -arithmetic -progressive -quality 30
        "/9j/4AAQSkZJRgABAQAAAQABAAD/2wBDABsSFBcUERsXFhceHBsgKEIrKCUlKFE6PTBCYFVlZF9VXVtqeJmBanGQc1tdhbWG"
        "kJ6jq62rZ4C8ybqmx5moq6T/ygALCACAAKABAREA/8wABAAQ/9oACAEBAAAAAdG9DyypcV0po6wLnlhagfWQpP/MAAQQBf/a"
        "AAgBAQABBQKm/8wABBAF/9oACAEBAAY/Aqb/zAAEEAX/2gAIAQEAAT8hpv/aAAgBAQAAABD/AP8A9LxgAAALQ5//AP8A/wD/"
        "AP8AS8YAAAAAAAtDn/8A/wD/AP8A/wBLxgAAALQ5/wD/AP8AgP/MAAQQBf/aAAgBAQABPxCENptr/9k="
    )
    picture = read_picture(gradient)
    assert_array_equal(picture.samples, pillow_samples(gradient))
    assert picture.warnings == (
        "it may be cut short, which arithmetic coding can hide: look at its last rows",
    )
    for length in range(gradient.index(b"\xff\xda"), gradient.rindex(b"\xff\xda")):
        with pytest.raises(ImageError):
            read_picture(gradient[:length] + END)


def test_the_real_cut_file(data):
    content = (data / "formats/jpeg/incomplete_image.jpg").read_bytes()
    with pytest.raises(ImageError, match="truncated JPEG: the file ends before its end marker"):
        read_picture(content)
    with pytest.raises(ImageError, match="truncated"):
        read_picture(content + END)


@pytest.mark.parametrize("kind", KINDS)
def test_a_sound_file_that_ends_in_flat_grey_or_spare_bytes(kind):
    samples = photo()
    samples[20:] = 128
    data = by_pillow(samples, "JPEG", **KINDS[kind])
    for variant in (data, data + b"trailer\xff\xd8", data[:-2] + b"\0\0\xff\xff" + END):
        assert_array_equal(read_picture(variant).samples, pillow_samples(data))


def test_an_mpo_gives_its_main_picture():
    data = by_pillow(photo(), "MPO", save_all=True, append_images=[as_image(photo(16, 16, seed=1))])
    assert_array_equal(read_picture(data).samples, pillow_samples(data))
    assert read_picture(data).samples.shape == (64, 80, 3)


def test_a_profile_in_several_segments():
    profile = np.random.default_rng(0).bytes(150_000)
    assert read_picture(by_pillow(photo(), "JPEG", icc_profile=profile)).metadata.icc == profile


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "trailer",
    [b"", b"a maker's trailer", b"SEF\xff\x05\xff\xe1\x7f\0", by_pillow(photo(8, 8), "JPEG")],
    ids=["none", "text", "markers", "picture"],
)
def test_a_file_that_is_whole_but_for_its_end_marker(kind, trailer):
    data = by_pillow(photo(41, 53), "JPEG", **KINDS[kind])
    picture = read_picture(data[:-2] + trailer)
    assert_array_equal(picture.samples, pillow_samples(data))
    assert picture.unkept == (("trailing bytes",) if trailer else ())
    with pytest.raises(ImageError, match="truncated JPEG: the file ends before its end marker"):
        read_picture(data[:-5])


@pytest.mark.parametrize("kind", ["baseline", "progressive restarts"])
@pytest.mark.parametrize("stated", [0, 48, 65535])
def test_a_height_that_follows_the_first_scan(kind, stated):
    data = by_pillow(photo(41, 53), "JPEG", **KINDS[kind])
    place = re.search(rb"\xff[\xc0\xc2]", data).start() + 5
    end = re.compile(rb"\xff[\xc4\xd9]").search(data, data.index(b"\xff\xda")).start()
    late = data[:place] + stated.to_bytes(2) + data[place + 2 : end] + b"\xff\xdc\0\4\0\x29" + data[end:]
    picture = read_picture(late)
    assert_array_equal(picture.samples, pillow_samples(data))
    assert picture.unkept == ()


def test_a_sample_past_the_stated_depth_is_kept():
    data = imagecodecs.jpeg8_encode(np.uint16([[0, 8191]]), lossless=True, bitspersample=13)
    picture = read_picture(data.replace(b"\xff\xc3\0\x0b\x0d", b"\xff\xc3\0\x0b\x0c"))
    assert (picture.peak, picture.warnings) == (65535, ("a sample is past the depth that it states",))


@pytest.mark.parametrize("kind", KINDS)
def test_spare_bytes_before_the_end_marker_are_named_but_padding_is_not(kind):
    data = by_pillow(photo(41, 53), "JPEG", **KINDS[kind])
    hidden = read_picture(data[:-2] + b"a note from the camera" + bytes(20) + END)
    assert_array_equal(hidden.samples, pillow_samples(data))
    assert hidden.unkept == ("spare data after its last row",)
    assert read_picture(data[:-2] + b"\x12\x34" + bytes(40) + b"\xff" * 9 + END).unkept == ()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("quality", [5, 100])
def test_a_picture_that_ends_in_a_flat_area_has_no_spare_bytes(kind, quality):
    for level in (0, 128, 255):
        samples = photo(65, 81).copy()
        samples[30:] = level
        assert read_picture(by_pillow(samples, "JPEG", quality=quality, **KINDS[kind])).unkept == ()
