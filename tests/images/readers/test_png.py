import tracemalloc
import zlib

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.images.files import by_pillow, by_pypng, camera_exif, pypng_samples, raw_png, with_chunk
from tests.pictures import photo
from vqtool.errors import ImageError, LimitError
from vqtool.images.read import read_picture

PLAIN = by_pillow(photo(), "PNG")


def test_every_sound_file_of_the_suite(data, caplog):
    paths = [path for path in data.glob("formats/pngsuite/*.png") if not path.name.startswith("x")]
    assert len(paths) > 160
    for path in paths:
        picture = read_picture(path)
        assert_array_equal(picture.samples, pypng_samples(path.read_bytes()), path.name)
        assert not picture.warnings
    assert not caplog.records


def test_every_corrupt_file_of_the_suite(data):
    paths = list(data.glob("formats/pngsuite/x*.png"))
    assert len(paths) == 14
    for path in paths:
        with pytest.raises(ImageError, match="corrupt PNG"):
            read_picture(path)


@pytest.mark.parametrize("depth", [1, 2, 4, 8, 16])
@pytest.mark.parametrize("key", [0, 1])
def test_a_grey_colour_key_at_every_depth(depth, key):
    samples = read_picture(by_pypng(np.uint8([[[0], [1]]]), bitdepth=depth, transparent=key)).samples
    peak = 65535 if depth == 16 else 255
    assert samples.tolist() == [[[0, peak * key], [peak // (2**depth - 1), peak * (1 - key)]]]


def test_a_palette_whose_index_0_is_transparent():
    data = by_pypng(np.uint8([[[0], [1]]]), greyscale=False, palette=[(1, 2, 3, 0), (4, 5, 6)])
    assert read_picture(data).samples.tolist() == [[[1, 2, 3, 0], [4, 5, 6, 255]]]


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_16_bits_are_kept(channels):
    samples = photo(9, 7, channels, 65535)
    assert_array_equal(read_picture(by_pypng(samples, interlace=True)).samples, samples, strict=True)


@pytest.mark.parametrize("interlaced", [0, 1])
@pytest.mark.parametrize("size", [0, 9 * 4, 9 * 8 - 1])
def test_a_well_formed_file_short_of_rows(size, interlaced):
    with pytest.raises(ImageError, match="truncated PNG: it holds fewer rows than its header says"):
        read_picture(raw_png(8, 8, zlib.compress(bytes(size)), interlaced=interlaced))


def test_a_side_past_libpngs_limit():
    with pytest.raises(ImageError, match="no side of more than 1,000,000 pixels"):
        read_picture(raw_png(1_000_001, 1, zlib.compress(bytes(1_000_002))))


def test_wrong_checksums():
    with pytest.raises(ImageError, match=r"the checksum \(CRC\) of its IDAT chunk is wrong"):
        read_picture(PLAIN[:-14] + b"??" + PLAIN[-12:])
    with pytest.raises(ImageError, match="corrupt"):
        read_picture(raw_png(8, 8, zlib.compress(bytes(72))[:-1] + b"?"))


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        (b"tEXt", b"Comment\0" + b"a" * (2 << 20)),
        (b"zTXt", b"Comment\0\0" + zlib.compress(b"a" * (2 << 20))),
        (b"iTXt", b"XML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(b"a" * (2 << 20))),
    ],
    ids=["tEXt", "zTXt", "iTXt"],
)
def test_large_text(kind, body):
    picture = read_picture(with_chunk(PLAIN, kind, body))
    assert_array_equal(picture.samples, photo())
    assert not picture.warnings


@pytest.mark.parametrize(
    ("kind", "start"), [(b"iCCP", b"p\0\0"), (b"zTXt", b"c\0\0"), (b"iTXt", b"XML:com.adobe.xmp\0\1\0\0\0")]
)
def test_a_bomb_is_not_unpacked(kind, start):
    deflater = zlib.compressobj()
    megabyte = [deflater.compress(bytes(1 << 20)) + deflater.flush(zlib.Z_FULL_FLUSH) for _ in range(2)]
    data = with_chunk(PLAIN, kind, start + megabyte[0] + megabyte[1] * 500)
    tracemalloc.start()
    with pytest.raises(LimitError, match="metadata unpacks to more than the limit of 16 MiB"):
        read_picture(data)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 50 << 20


def test_the_metadata_limit_is_on_the_sum():
    body = b"c\0\0" + zlib.compress(bytes(9 << 20))
    with pytest.raises(LimitError):
        read_picture(with_chunk(with_chunk(PLAIN, b"zTXt", body), b"iCCP", body))


@pytest.mark.parametrize(
    ("kind", "body"), [(b"iCCP", b"p\0\0junk"), (b"iTXt", b"no end"), (b"gAMA", b"\1"), (b"pHYs", b"")]
)
def test_faulty_metadata_is_a_warning(kind, body):
    picture = read_picture(with_chunk(PLAIN, kind, body))
    assert_array_equal(picture.samples, photo())
    assert picture.warnings == (f"its {kind.decode()} chunk is unreadable and was dropped",)


def test_exif_where_imagemagick_puts_it():
    exif = camera_exif(3)
    text = b"Raw profile type exif\0\nexif\n%8d\n%s\n" % (len(exif), exif.hex().encode())
    assert_array_equal(read_picture(with_chunk(PLAIN, b"tEXt", text)).samples, photo()[::-1, ::-1])


@pytest.mark.parametrize("spare", [b"\0", b"\n}}\xd1\1", b"abc"])
def test_exif_as_text_is_read_up_to_its_stated_length(spare):
    exif = camera_exif()
    text = b"Raw profile type exif\0\nexif\n%8d\n%s" % (len(exif), exif.hex("\n", -36).encode())
    picture = read_picture(with_chunk(PLAIN, b"tEXt", text + spare))
    assert (picture.metadata.exif, picture.warnings) == (exif[6:], ())


def test_an_orientation_in_text_is_put_right():
    data = with_chunk(by_pillow(photo(), "PNG", exif=camera_exif(6)), b"tEXt", b"exif:Orientation\x006")
    assert read_picture(data).metadata.text[0].content == b"1"
