"""Multi-page TIFF, in and out."""

import io
import tracemalloc

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence

from tests.pictures import photo, scan
from tests.stacks import footage, paged_tiff, pages_of, tiff_of
from vqtool import ImageError
from vqtool.images import tags
from vqtool.images.picture import Metadata, Picture
from vqtool.images.read import open_stack
from vqtool.images.stack import Outline
from vqtool.images.write import write_stack
from vqtool.images.writers import tiff_pages

FRAMES = footage(6, 16, 16, peak=4095)
ARTIST = 315


def read(data, **options):
    with open_stack(io.BytesIO(data), **options) as stack:
        pictures = [stack.read(number) for number in reversed(range(stack.frames))][::-1]
    assert stack.pixels == sum(picture.samples[..., 0].size for picture in pictures)
    return pictures


def written(pictures, format="tiff", **options):
    is_uniform = len({(picture.samples.shape, picture.samples.dtype) for picture in pictures}) == 1
    outline = Outline(len(pictures), sum(picture.samples.nbytes for picture in pictures), is_uniform)
    return b"".join(write_stack(iter(pictures), outline, format, **options))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">", "bigtiff": True},
        {"compression": "zlib", "predictor": True},
        {"truncate": True},
        {"imagej": True},
        {"imagej": True, "truncate": True},
        {"ome": True},
        {"volumetric": True, "tile": (2, 16, 16)},
    ],
)
def test_every_kind_of_stack_is_read_in_any_order_and_written_back(options):
    pictures = read(tiff_of(FRAMES, **options))
    assert np.array_equal([picture.samples[..., 0] for picture in pictures], FRAMES)
    assert not any(picture.unkept or picture.warnings for picture in pictures)
    for compact in (False, True):
        assert np.array_equal(tifffile.imread(io.BytesIO(written(pictures, compact=compact))), FRAMES)


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize("byteorder", "<>")
def test_a_hyperstack_keeps_its_axes_scale_and_labels(byteorder, compact):
    described = {"axes": "ZCYX", "unit": "um", "spacing": 2.5, "Labels": list("abcdef")}
    data = tiff_of(
        FRAMES.reshape(3, 2, 16, 16), imagej=True, resolution=(4, 4), metadata=described, byteorder=byteorder
    )
    pictures = read(data)
    assert not pictures[0].unkept
    with (
        tifffile.TiffFile(io.BytesIO(data)) as before,
        tifffile.TiffFile(io.BytesIO(written(pictures, compact=compact))) as after,
    ):
        assert after.imagej_metadata == before.imagej_metadata
        assert (after.series[0].axes, after.pages[0].resolution) == ("ZCYX", (4, 4))
        assert np.array_equal(after.asarray(), before.asarray())
        assert compact or after.series[0].dataoffset


def test_ome_keeps_its_xml_unless_the_channels_change():
    data = tiff_of(footage(2, channels=3), ome=True, metadata={"axes": "TYXS", "PhysicalSizeX": 0.25})
    with tifffile.TiffFile(io.BytesIO(written(read(data)))) as file:
        assert 'PhysicalSizeX="0.25"' in file.ome_metadata
        assert file.series[0].axes == "TYXS"
    assert read(data, grey=True)[0].metadata.stack_tags is None


@pytest.mark.parametrize("big", [False, True])
@pytest.mark.parametrize("compact", [False, True])
def test_pages_of_mixed_sizes_and_kinds(compact, big, monkeypatch):
    if big:
        monkeypatch.setattr(tiff_pages, "ROOMY_BYTES", 0)
    pages = [photo(5, 7, 1)[..., 0], photo(9, 3), FRAMES[0], scan(40, 60)[..., 0]]
    data = written(read(paged_tiff(pages, dpi=(300, 300))), compact=compact)
    assert data[2] == 42 + big
    again = read(data)
    assert all(
        np.array_equal(np.squeeze(picture.samples), page) for picture, page in zip(again, pages, strict=True)
    )
    assert {picture.metadata.dpi for picture in again} == {(300, 300)}
    assert not any(picture.unkept for picture in again)
    modes = [page.mode for page in ImageSequence.Iterator(Image.open(io.BytesIO(data)))]
    assert modes == ["L", "RGB", "I;16", "1" if compact else "L"]


def test_each_page_keeps_its_own_tags_in_either_byte_order():
    def tagged(order, name):
        directory = tags.Directory(order, {285: tags.Field(2, name)}, {tags.Tag.EXIF: tags.Directory(order)})
        directory.children[tags.Tag.EXIF].put(34855, tags.Type.SHORT, 400)
        return Picture(FRAMES[0, ..., None], metadata=Metadata(exif=tags.as_exif(directory)))

    with tifffile.TiffFile(io.BytesIO(written([tagged(">", b"one\0"), tagged("<", b"two\0")]))) as file:
        assert [page.tags["PageName"].value for page in file.pages] == ["one", "two"]
        assert [page.tags["ExifTag"].value["ISOSpeedRatings"] for page in file.pages] == [400, 400]
        assert all(np.array_equal(page.asarray(), FRAMES[0]) for page in file.pages)


def test_what_a_later_page_loses_is_named_and_a_cut_stack_is_refused():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(FRAMES[0])
        writer.write(FRAMES[1], extratags=[(65000, "s", 0, "gain", False)])
    assert [picture.unkept for picture in read(file.getvalue())] == [(), ("extra tags (65000)",)]
    assert read(file.getvalue() + b"more")[0].unkept == ("trailing bytes",)
    with pytest.raises(ImageError, match="truncated TIFF"):
        read(paged_tiff(FRAMES)[:-700])


def test_one_picture_and_an_animation_are_no_stack():
    animation = io.BytesIO()
    first, *others = map(Image.fromarray, footage(3))
    first.save(animation, "GIF", save_all=True, append_images=others)
    for data in (tiff_of(FRAMES[0]), animation.getvalue()):
        with open_stack(io.BytesIO(data)) as stack:
            assert stack is None


def test_a_format_for_one_picture_takes_only_a_stack_of_one():
    assert np.array_equal(Image.open(io.BytesIO(written([Picture(photo())], "png"))), photo())
    with pytest.raises(ImageError, match="png cannot hold 2 frames; use tiff"):
        written([Picture(photo())] * 2, "png")


def test_an_open_stack_holds_no_pages():
    file = io.BytesIO(tiff_of(np.zeros((400, 4, 8), np.uint8), compression="zlib"))
    read(tiff_of(FRAMES))
    tracemalloc.start()
    with open_stack(file) as stack:
        held_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held_bytes < 500 * stack.frames


def test_a_bool_stack_has_one_bit_for_each_pixel():
    masks = FRAMES > 1500
    assert np.array_equal(pages_of(written([Picture(mask[..., None]) for mask in masks])), masks)


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize("orders", ["<>", "><"])
def test_a_later_page_takes_the_files_byte_order(orders, compact):
    def page(samples, order):
        exif = tags.as_exif(tags.Directory(order, {ARTIST: tags.Field(tags.Type.ASCII, b"nobody\0")}))
        return Picture(samples[..., None], metadata=Metadata(exif=exif, dpi=(300.0, 200.0)))

    with tifffile.TiffFile(io.BytesIO(written(list(map(page, FRAMES, orders)), compact=compact))) as file:
        assert file.byteorder == orders[0]
        assert [each.resolution for each in file.pages] == [(300, 200)] * 2
        assert np.array_equal([each.asarray() for each in file.pages], FRAMES[:2])
