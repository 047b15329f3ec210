"""What a codebook that remembers does for files."""

import numpy as np
import pytest

import vqtool
from tests.collections import frame, window
from tests.damage import garbled, naming
from tests.pictures import photo, psnr
from vqtool.codec.templates import placements
from vqtool.codec.templates.store import Coding, store_of
from vqtool.formats import vqb, vqz
from vqtool.schemes.base import Raster


def placed(data, codebook, picture):
    geometries = [template.geometry for template in store_of(codebook).templates]
    body = vqz.parse(data).chunk(vqz.ChunkType.PLACEMENTS)
    return placements.read(body, Raster(picture, 255).geometry, geometries)


def test_each_scene_and_theme_is_remembered(mixed):
    templates = store_of(mixed).templates
    backgrounds = [each.geometry for each in templates if each.coding == Coding.TRELLIS]
    assert sorted((each.channels, each.peak) for each in backgrounds) == [(1, 4095), (3, 255)]
    assert vqtool.info(mixed.data)["templates"] == len(templates) >= 4


@pytest.mark.parametrize(
    ("picture", "share"),
    [
        (frame(20), 0.3),
        (frame(21, shake=(-5, 4), exposure=0.8), 0.4),
        (frame(22, shake=(1.5, -0.25)), 0.4),
        (frame(23)[2:-3, 4:], 0.3),
        (frame(24)[..., 1:2], 0.3),
        (frame(25, scene=1, channels=1, peak=4095), 0.9),
        (window(20), 0.5),
        (window(21, dark=True, height=170, width=333), 0.5),
    ],
)
def test_a_like_picture_is_smaller_lossy_and_lossless(mixed, picture, share):
    options = {"effort": 1, "bits": 12 if picture.itemsize == 2 else None}
    target = 36 if picture.itemsize == 1 else 44
    plain, helped = (vqtool.encode(picture, codebook=each, psnr=target, **options) for each in (None, mixed))
    assert len(helped) < share * len(plain)
    assert (
        psnr(picture, vqtool.decode(helped, codebook=mixed), 255 if picture.itemsize == 1 else 4095) >= target
    )
    plain, helped = (vqtool.encode(picture, codebook=each, max_error=0, **options) for each in (None, mixed))
    assert len(helped) < 0.95 * len(plain)
    assert np.array_equal(vqtool.decode(helped, codebook=mixed), picture.squeeze())


def test_shake_and_exposure_are_found(mixed):
    still, moved = frame(30, shake=(0, 0)), frame(31, shake=(2.5, -3.25), exposure=0.75)
    (first,), (second,) = (
        placed(vqtool.encode(each, codebook=mixed), mixed, each) for each in (still, moved)
    )
    assert (second.dx - first.dx, second.dy - first.dy) == pytest.approx((20, -26), abs=1)
    assert np.divide(second.gains, first.gains) == pytest.approx(0.75, abs=0.04)


@pytest.mark.parametrize("options", [{}, {"psnr": 38}, {"size": 900}, {"max_error": 0}, {"max_error": 9}])
def test_an_unlike_picture_is_coded_as_with_no_codebook(mixed, options):
    picture = photo(96, 128, seed=9)
    assert vqtool.encode(picture, codebook=mixed, **options) == vqtool.encode(picture, **options)


@pytest.mark.parametrize("quality", [10, 50])
def test_what_has_gone_leaves_no_ghost(mixed, quality):
    picture = frame(32)
    picture[16:80, 32:96] = 120
    decoded = vqtool.decode(vqtool.encode(picture, codebook=mixed, quality=quality), codebook=mixed)
    gone, texture = (np.diff(each[32:64, 48:80, 1].astype(float)).ravel() for each in (decoded, frame(32)))
    assert abs(gone @ texture) < 0.03 * (texture @ texture)


@pytest.mark.parametrize(
    ("picture", "options"),
    [
        (frame(33), {}),
        (np.dstack([frame(33), photo(96, 128, 1)]), {"max_error": 2}),
        (frame(33), {"max_error": 1, "quality": 50}),
        (window(22), {"scheme": "palette"}),
        (window(22), {"size": "1M"}),
    ],
)
def test_parts_and_trims_of_a_file(mixed, picture, options):
    data = vqtool.encode(picture, codebook=mixed, **options)
    assert vqtool.info(data)["coded_with"].endswith(", from the codebook's templates")
    whole = vqtool.decode(data, codebook=mixed)
    assert np.abs(whole - picture.astype(int)).max() <= options.get("max_error", 255)
    assert psnr(picture, whole) > 33
    assert np.array_equal(vqtool.decode(data, codebook=mixed, region=(50, 33, 41, 20)), whole[33:53, 50:91])
    assert vqtool.decode(data, codebook=mixed, reduce=1).mean() == pytest.approx(whole.mean(), abs=1)
    trimmed = vqtool.trim(data, layers=1, strip=True)
    assert np.array_equal(
        vqtool.decode(trimmed, codebook=mixed), vqtool.decode(data, codebook=mixed, layers=1)
    )


def test_a_lossless_file_needs_its_codebook_unless_it_embeds_it(mixed):
    with pytest.raises(vqtool.CodebookError, match=f"needs codebook {mixed.id}"):
        vqtool.decode(vqtool.encode(frame(34), codebook=mixed, max_error=0))
    embedding = vqtool.encode(frame(34), codebook=mixed, max_error=0, embed_codebook=True)
    assert np.array_equal(vqtool.decode(embedding), frame(34))
    assert len(embedding) <= len(vqtool.encode(frame(34), max_error=0))


@pytest.mark.parametrize("options", [{"max_error": 0}, {"quality": 70, "embed_codebook": True}])
def test_a_stack_mixes_frames_that_use_it_and_frames_that_do_not(mixed, options):
    frames = np.stack([frame(35), photo(96, 128, seed=9), frame(36), frame(36)])
    data = vqtool.encode(frames, stack=True, codebook=mixed, **options)
    decoded = vqtool.decode(data, codebook=None if "embed_codebook" in options else mixed)
    assert np.array_equal(decoded, frames) if "max_error" in options else psnr(frames, decoded) > 33
    assert np.array_equal(vqtool.decode(data, codebook=mixed, frame=3), decoded[3])
    assert vqtool.info(data)["codebook"] == mixed.id


def test_a_damaged_codebook_with_matching_checksums_gives_an_error_or_a_picture(mixed):
    files = [vqtool.encode(frame(37), codebook=mixed), vqtool.encode(window(23), codebook=mixed, max_error=0)]
    rng, outcomes = np.random.default_rng(0), set()
    for name in ("templates", "tile_bytes", "tile_data") * 6:
        table = mixed.tables[name]
        changed = garbled(table.tobytes(), rng).ljust(table.nbytes, b"\0")[: table.nbytes]
        tables = {**mixed.tables, name: np.frombuffer(changed, table.dtype).reshape(table.shape)}
        damaged = vqb.build("trellis", 1, tables, mixed.provenance)
        for data in files:
            try:
                outcomes.add(type(vqtool.decode(naming(data, damaged), codebook=damaged)))
            except vqtool.VqError:
                outcomes.add(None)
    assert outcomes == {np.ndarray, None}
