import struct

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.images.files import as_image, box, by_pillow, pillow_samples
from tests.pictures import photo
from vqtool.errors import ImageError, LimitError
from vqtool.images.read import read_picture


def body_of(data, kind):
    start = data.index(kind)
    return data[start + 4 : start - 4 + int.from_bytes(data[start - 4 : start])]


def avif(pictures, properties=(), references=(), kinds=(), spare=b""):
    """A file of these coded stills as items 1, 2 and so on. The first has `properties` too."""
    stills = [
        imagecodecs.avif_encode(each, 100, bitspersample=10 if each.itemsize > 1 else 8, speed=10)
        for each in pictures
    ]
    coded, count = [body_of(still, b"mdat") for still in stills], len(stills)
    shared = [box(kind, body_of(stills[0], kind)) for kind in (b"ispe", b"pixi", b"av1C", b"colr")]
    kinds = [*kinds, *[b"av01"] * count][:count]
    links = [bytes([1, 2, 0x83, 4])] * count
    links[0] += bytes(
        5 + n | 0x80 * (each[4:8] in (b"clap", b"irot", b"imir")) for n, each in enumerate(properties)
    )

    def head(start):
        places = (
            struct.pack(">HHHII", n + 1, 0, 1, start + sum(map(len, coded[:n])), len(coded[n]))
            for n in range(count)
        )
        entries = (box(b"infe", b"\2\0\0\0", struct.pack(">HH4sx", n + 1, 0, kinds[n])) for n in range(count))
        associations = (struct.pack(">HB", n + 1, len(link)) + link for n, link in enumerate(links))
        return box(b"ftyp", b"avif\0\0\0\0avifmif1miaf") + box(
            b"meta",
            bytes(4),
            box(b"hdlr", bytes(8), b"pict", bytes(13)),
            box(b"pitm", bytes(4), b"\0\1"),
            box(b"iloc", bytes(4), b"\x44\0", count.to_bytes(2), *places),
            box(b"iinf", bytes(4), count.to_bytes(2), *entries),
            box(b"iref", bytes(4), *(box(kind, struct.pack(">3H", id, 1, 1)) for kind, id in references)),
            box(
                b"iprp",
                box(b"ipco", *shared, *properties),
                box(b"ipma", bytes(4), count.to_bytes(4), *associations),
            ),
        )

    return head(len(head(0)) + 8) + box(b"mdat", *coded, spare)


def clap(width, height, right, down):
    return box(b"clap", struct.pack(">4IiIiI", width, 1, height, 1, right, 2, down, 2))


@pytest.mark.parametrize("peak", [255, 1023])
def test_it_is_cropped_and_then_turned(peak):
    samples = photo(32, 48, 3, peak)
    cropped = read_picture(avif([samples], [clap(32, 16, -12, 8)]))
    assert_array_equal(cropped.samples, samples[12:28, 2:34])
    assert cropped.unkept == ()
    turned = avif([samples], [clap(32, 16, -12, 8), box(b"irot", b"\1"), box(b"imir", b"\1")])
    assert_array_equal(read_picture(turned).samples, np.rot90(samples[12:28, 2:34])[:, ::-1])
    with pytest.raises(ImageError, match="its crop lies outside"):
        read_picture(avif([samples], [clap(32, 16, 20, 0)]))


@pytest.mark.parametrize("bits", [10, 12])
def test_any_frame_of_a_deep_animation(bits):
    frames = np.stack([photo(16, 24, 3, 2**bits - 1, seed=seed) for seed in range(3)])
    data = imagecodecs.avif_encode(frames, 100, bitspersample=bits, speed=10)
    for frame in range(3):
        picture = read_picture(data, frame=frame)
        assert_array_equal(picture.samples, frames[frame])
        assert (picture.peak, picture.unkept) == (2**bits - 1, ())
    with pytest.raises(LimitError, match="can only be decoded together"):
        read_picture(data, frame=0, max_pixels=1000)


def test_several_stills_are_frames():
    pictures = [photo(16, 16, seed=seed) for seed in range(2)]
    with pytest.raises(ImageError, match="it has 2 frames"):
        read_picture(avif(pictures))
    assert_array_equal(read_picture(avif(pictures), frame=1).samples, pictures[1])


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"references": [(b"thmb", 2)]}, "thumbnails or smaller copies"),
        ({"references": [(b"auxl", 2)]}, "further pictures, such as a gain map or a depth map"),
        ({"kinds": [b"av01", b"priv"]}, "extra items (priv)"),
    ],
)
def test_other_items_are_named(options, name):
    assert read_picture(avif([photo(16, 16)] * 2, **options)).unkept == (name,)


def test_other_properties_and_bytes_of_no_item_are_named():
    picture = read_picture(avif([photo(16, 16)], [box(b"udes", b"\0\0\0\0en\0a\0b\0\0")], spare=b"secret"))
    assert picture.unkept == ("extra properties (udes)", "trailing bytes")


def test_light_levels_and_the_mastering_display_become_pngs():
    display = struct.pack(">8H2I", 3, 4, 5, 6, 1, 2, 7, 8, 9, 10)
    properties = [box(b"clli", struct.pack(">HH", 1000, 400)), box(b"mdcv", display)]
    picture = read_picture(avif([photo(16, 16)], properties))
    assert dict(picture.metadata.png_chunks) == {
        b"mDCV": struct.pack(">8H2I", *range(1, 11)),
        b"cLLI": struct.pack(">II", 10_000_000, 4_000_000),
    }


def test_alpha_is_part_of_the_picture():
    data = by_pillow(photo(16, 16, 4), "AVIF", alpha_premultiplied=True)
    picture = read_picture(data)
    assert_array_equal(picture.samples, pillow_samples(data))
    assert picture.unkept == ()


def test_what_an_animation_holds_beside_its_frames():
    data = by_pillow(
        photo(16, 16), "AVIF", save_all=True, append_images=[as_image(photo(16, 16, seed=1))], xmp=b"<a/>"
    )
    assert read_picture(data, frame=1).metadata.xmp == b"<a/>"
    assert read_picture(data, frame=1).unkept == ()
    assert read_picture(data.replace(b"edts", b"udta"), frame=1).unkept == ("extra boxes (udta)",)


@pytest.mark.parametrize("frames", [1, 2])
@pytest.mark.parametrize(("bits", "layout"), [(8, "yuv420"), (8, "yuv444"), (10, "yuv420"), (12, "yuv422")])
@pytest.mark.parametrize(("primaries", "curve"), [(9, 16), (12, 13), (1, 13)])
def test_a_colour_space_that_only_the_stream_states(frames, bits, layout, primaries, curve):
    samples = np.squeeze(np.stack([photo(16, 16, peak=2**bits - 1)] * frames))
    options = {"bitspersample": bits, "pixelformat": layout, "primaries": primaries, "transfer": curve}
    data = imagecodecs.avif_encode(samples, 50, speed=10, **options).replace(b"colrnclx", b"freenclx")
    stated = ((b"cICP", bytes((primaries, curve, 0, 1))),) if primaries != 1 else ()
    assert read_picture(data, frame=0).metadata.png_colour == stated
