"""What is particular to `palette`: flat stays flat, and regions leave no seam."""

import numpy as np
import pytest

import vqtool
from tests.pictures import lettering, photo, psnr, screenshot
from vqtool.entropy import exact
from vqtool.formats import vqz
from vqtool.schemes.base import Geometry, Layer, Raster, Region
from vqtool.schemes.palette import regions, sheet

PAGE = screenshot()
Y, X = np.mgrid[:160, :240]
SKY = np.dstack([235 - np.hypot(X - 170, Y - 30) / 5, 190 + X / 7 - Y / 9, 250 - Y / 4]).round()
INSET = Region(83, 37, 101, 77)


def mixed():
    page = PAGE.copy()
    page[INSET.window] = photo(INSET.height, INSET.width)
    return page


def encode(picture, quality=None, **params):
    return vqtool.encode(picture, scheme="palette", quality=quality, params=params)


def colours_of(samples):
    return np.unique(samples.reshape(-1, samples.shape[-1]), axis=0)


@pytest.mark.parametrize("quality", [0, 33, 70])
def test_each_colour_goes_to_one_colour_everywhere(quality):
    decoded = vqtool.decode(encode(PAGE, quality))
    assert len(colours_of(np.dstack([PAGE, decoded]))) == len(colours_of(PAGE))


def test_grounds_and_inks_keep_their_colours():
    decoded = vqtool.decode(encode(PAGE))
    plain = np.isin(lettering(160, 240), (0, 1))
    assert np.abs(decoded.astype(int) - PAGE)[plain].max() <= 1


@pytest.mark.parametrize("most", [1, 2, 7])
def test_the_number_of_colours_can_be_limited(most):
    assert len(colours_of(vqtool.decode(encode(photo(), 100, colours=most, regions="off")))) == most


def test_more_than_256_colours():
    picture = np.random.default_rng(0).integers(65536, size=(700, 3), dtype=np.uint16)[(X * 7 + Y * 3) % 700]
    assert np.array_equal(vqtool.decode(encode(picture, 100, regions="off")), picture)


def test_a_photograph_is_outlined_to_the_pixel():
    ((outlines, _),) = regions.propose(Raster(mixed(), 255))
    assert outlines[0].box == INSET
    assert outlines[0].mask.all()


def test_a_photograph_goes_to_trellis_and_nothing_rings_around_it():
    page = mixed()
    data = encode(page, 50)
    decoded = vqtool.decode(data)
    assert vqtool.info(data)["codebook"] == vqtool.info(vqtool.encode(photo()))["codebook"]
    alone = vqtool.encode(INSET.of(page), quality=50, scheme="trellis")
    assert np.array_equal(INSET.of(decoded), vqtool.decode(alone))
    white = (page == 255).all(axis=2)
    white[INSET.window] = False
    assert (decoded[white] == 255).all()
    banded = vqtool.encode(page, scheme="palette", size=len(data), params={"regions": "off"})
    assert psnr(page, decoded) > psnr(page, vqtool.decode(banded)) + 2


def test_a_gradient_behind_text_has_no_bands_and_the_text_is_sharp():
    page = screenshot(ground=SKY)
    decoded = vqtool.decode(encode(page, 50)).astype(int)
    ink = lettering(160, 240)[14:146, 48:233]
    part = decoded[14:146, 48:233]
    bare = (ink[:, 1:] == 0) & (ink[:, :-1] == 0) & (np.arange(132) % 14 > 11)[:, None]
    assert np.abs(np.diff(part, axis=1))[bare].max() <= 2
    assert np.abs(part[ink == 1] - 30).max() <= 3


@pytest.mark.parametrize("region", [(0, 0, 60, 30), (70, 20, 40, 40), (100, 50, 9, 9), (183, 113, 57, 47)])
def test_a_part_of_a_mixed_page(region):
    data = encode(mixed())
    assert np.array_equal(vqtool.decode(data, region=region), Region(*region).of(vqtool.decode(data)))


def test_regions_take_a_trellis_codebook_and_no_other():
    fast = vqtool.info(vqtool.encode(photo(), effort=1))["codebook"]
    data = vqtool.encode(mixed(), scheme="palette", effort=1, embed_codebook=True)
    assert (vqtool.info(data)["codebook"], vqtool.info(data)["codebook_kind"]) == (fast, "embedded")
    codebook = vqtool.load_codebook(vqz.parse(data).chunk(vqz.ChunkType.CODEBOOK))
    assert np.array_equal(
        vqtool.decode(vqtool.encode(mixed(), scheme="palette", codebook=codebook, effort=1)),
        vqtool.decode(data),
    )


def one_colour_sheet(boxes=(), index=0, version=1):
    coded = [sheet.CodedRegion(Region(*box), version, [Layer(b"")]) for box in boxes]
    indices = exact.encode(np.full((4, 5, 1), index, np.uint8), sheet.index_peak(1, len(coded)))
    return sheet.pack_sheet(exact.encode(np.zeros((1, 1, 1), np.uint8), 255), 1, coded, indices)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (one_colour_sheet(index=1), "an index names no colour"),
        (one_colour_sheet([(3, 0, 3, 4)]), "its region is out of range"),
        (one_colour_sheet([(0, 0, 5, 4)] * 4), "its regions are too large"),
        (one_colour_sheet([(0, 0, 5, 4)]), "the header names no codebook"),
        (one_colour_sheet([(0, 0, 5, 4)], version=200), "trellis version 200, which this release lacks"),
    ],
)
def test_a_false_sheet_is_refused(data, words):
    with pytest.raises(vqtool.FormatError, match=words):
        sheet.decode_sheet(data, Geometry(5, 4, 1, 255), None, Region(0, 0, 5, 4), 1)


def test_an_icon_that_recurs_is_left_to_matching():
    def page_of(count):
        page = np.full((56, 64 * 24, 3), 255, np.uint8)
        for place in range(count):
            page[8:48, 64 * place + 8 : 64 * place + 48] = photo(40, 40)
        return page

    once, often = (vqtool.info(encode(page_of(count), 50)) for count in (1, 24))
    assert (once["coded_with"], often["coded_with"]) == ("palette with trellis regions", "palette")
    assert often["bytes"] < 12 * once["bytes"]


def test_two_copies_of_a_photograph_are_both_regions():
    page = np.hstack([mixed(), mixed()])
    decoded = vqtool.decode(encode(page, 50))
    assert np.array_equal(decoded[:, :240], decoded[:, 240:])
    assert len(colours_of(INSET.of(decoded))) > 1000
