"""`--update` finds what is stale, and never destroys the only copy of a picture."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

import vqtool
from tests.cli.running import pixels, save
from tests.images.dicom_files import dataset, saved
from tests.images.files import LINEAR_RGB, by_pillow
from tests.pictures import photo
from vqtool.batch.jobs import encode as encode_job

ONLY_COPY = ": it may be the only copy, so --update replaces it only with --force\n"


def retouched(samples):
    edited = samples.copy()
    edited[3, 4] ^= 8
    return edited


def make_newer(path, than):
    os.utime(path, (time := Path(than).stat().st_mtime + 10, time))


@pytest.mark.parametrize("decoding", ["--reduce 2", "--layers 1", "--format jpeg", ""])
@pytest.mark.parametrize("rate", ["--max-error 0", "--max-error 0 -q 50", "-q 50"])
def test_what_was_decoded_beside_an_archive_is_not_encoded_over_it(vq, decoding, rate):
    save("p/a.png")
    vq(f"encode p {rate}")
    archive = Path("p/a.vqz").read_bytes()
    Path("p/a.png").unlink()
    vq(f"decode p {decoding}")
    assert "0 done, 1 skipped" in vq(f"encode p {rate} --update").out
    assert Path("p/a.vqz").read_bytes() == archive


@pytest.mark.parametrize(
    ("decoding", "lack"),
    [
        ("--reduce 2 -o a.png", "pixels|detail"),
        ("--layers 1 -o a.png", "detail"),
        ("-o a.ppm", "metadata"),
        ("-o a.jpg", "detail"),
        ("--reduce 1 -o a.jpg", "pixels|detail"),
        ("--fit 50x50 -o a.png", "pixels|detail"),
        ("--fit 9x9 -q 20 -o a.webp", "pixels|detail"),
        ("-q 60 -o a.jpg", "detail"),
        ("-q 80 -o a.webp", "detail"),
        ("-o a.avif", "detail"),
        ("--strip -o a.png", "metadata"),
        ("--region 3,5,40,30 -o a.png", "pixels"),
        ("--region 4,6,40,30 --reduce 1 -o a.png", "pixels"),
    ],
)
@pytest.mark.parametrize("rate", ["--max-error 0 -q 50", "-q 50"])
def test_nor_is_a_rendering_with_a_later_date(vq, decoding, lack, rate):
    Image.fromarray(photo()).save("original.png", dpi=(300, 300))
    vq(f"encode original.png -o a.vqz {rate}")
    archive, preview = Path("a.vqz").read_bytes(), decoding.split()[-1]
    vq(f"decode a.vqz {decoding}")
    make_newer(preview, "a.vqz")
    error = vq(f"encode {preview} {rate} --update", status=1).err
    assert re.fullmatch(f"vqtool: error: {preview}: a.vqz holds .*({lack}).*{ONLY_COPY}", error)
    assert Path("a.vqz").read_bytes() == archive


@pytest.mark.parametrize("decoding", ["-o a.png", "--fit 40x40 -q 70 -o a.jpg"])
def test_nor_is_one_whose_colours_were_converted(vq, decoding):
    Path("a.vqz").write_bytes(vqtool.encode(by_pillow(photo(), "PNG", icc_profile=LINEAR_RGB)))
    vq(f"decode a.vqz --strip {decoding}")
    assert_refused(vq, decoding.split()[-1], "", "holds this same picture with more detail")


@pytest.mark.parametrize(
    ("rate", "decoding", "lack"),
    [
        ("--max-error 0", "", "detail"),
        ("-q 50", "--reduce 1", "detail"),
        ("-q 50", "--fit 40x40", "detail"),
        ("-q 50", "--region 3,5,40,30", "pixels"),
    ],
)
def test_nor_is_the_rgb_of_one_that_holds_ycbcr(vq, rate, decoding, lack):
    Path("a.dcm").write_bytes(saved(dataset(photo(), PhotometricInterpretation="YBR_FULL")))
    vq(f"encode a.dcm {rate}")
    vq(f"decode a.vqz {decoding} -o a.png")
    assert_refused(vq, "a.png", rate, f"holds this same picture with more {lack}")


@pytest.mark.parametrize(("channels", "name"), [(1, "a.ppm"), (1, "a.webp"), (4, "a.webp"), (4, "a.ppm")])
def test_nor_is_a_region_whose_format_gave_it_other_channels(vq, channels, name):
    samples = photo(channels=channels)
    samples[:-1, :, 3:] = 255
    Path("a.vqz").write_bytes(vqtool.encode(samples))
    vq(f"decode a.vqz --region 3,5,40,30 -o {name}")
    assert_refused(vq, name, "", "holds this same picture with more pixels")


def test_nor_is_a_lossy_one_that_is_nearer_to_fewer_layers(vq):
    Path("a.vqz").write_bytes(vqtool.encode(photo(48, 66).astype(np.uint16) * 257, quality=60))
    vq("decode a.vqz -q 70 -o a.jpg")
    assert_refused(vq, "a.jpg", "", "holds this same picture with more detail")


@pytest.mark.parametrize("settings", [{"quality": 60}, {"scheme": "palette"}])
def test_nor_is_a_lossy_one_with_other_colours_under_its_alpha(vq, settings):
    alpha = (photo(48, 66, 1, seed=5) > 120) * np.uint8(255)
    Path("a.vqz").write_bytes(vqtool.encode(np.dstack([photo(48, 66), alpha]), **settings))
    vq("decode a.vqz -q 40 -o a.webp")
    assert_refused(vq, "a.webp", "", "holds this same picture with more detail")


def test_a_lossy_original_still_replaces_its_file(vq):
    save("a.jpg", height=64, width=80)
    vq("encode a.jpg -q 40")
    make_newer("a.jpg", "a.vqz")
    vq("encode a.jpg -q 80 --update")
    assert Path("a.vqz").read_bytes() == vqtool.encode("a.jpg", quality=80)


def assert_refused(vq, source, rate, reason):
    archive = Path("a.vqz").read_bytes()
    make_newer(source, "a.vqz")
    assert vq(f"encode {source} {rate} --update", status=1).err.endswith(f"a.vqz {reason}{ONLY_COPY}")
    assert Path("a.vqz").read_bytes() == archive


def test_a_lossy_file_is_not_replaced_by_its_own_second_generation(vq):
    Path("a.vqz").write_bytes(vqtool.encode(photo()))
    vq("decode a.vqz -o a.png")
    assert_refused(vq, "a.png", "-q 40", "holds this same picture with more detail")


def test_nor_by_a_rendering_with_only_some_of_its_text(vq):
    texts = PngInfo()
    texts.add_text("Comment", "kept by PNM")
    texts.add_text("Title", "lost")
    Image.fromarray(photo()).save("original.png", pnginfo=texts)
    vq("encode original.png --max-error 0 -o a.vqz")
    vq("decode a.vqz -o a.ppm")
    assert_refused(vq, "a.ppm", "--max-error 0", "holds this same picture with more metadata")


def test_nor_by_one_that_has_lost_its_stated_depth(vq):
    Path("a.vqz").write_bytes(vqtool.encode(photo(peak=4095), bits=12, max_error=0))
    vq("decode a.vqz -o a.png")
    assert_refused(vq, "a.png", "--max-error 0", "holds this same picture with more metadata")


@pytest.mark.parametrize("bound", [0, 1])
@pytest.mark.parametrize(("name", "options"), [("a.jpg", {"quality": 70}), ("a.webp", {}), ("a.gif", {})])
def test_an_archive_outlives_another_programs_lossy_copy(vq, name, options, bound):
    Path("a.vqz").write_bytes(vqtool.encode(photo(), max_error=bound))
    Image.fromarray(vqtool.decode("a.vqz")).save(name, **options)
    assert_refused(vq, name, "--max-error 0", "holds this same picture with more detail")


def test_any_file_outlives_another_programs_thumbnail(vq):
    Path("a.vqz").write_bytes(vqtool.encode(photo()))
    Image.fromarray(vqtool.decode("a.vqz")).resize((50, 40)).save("a.jpg")
    assert_refused(vq, "a.jpg", "", "holds this same picture with more pixels")


@pytest.mark.parametrize(
    ("samples", "poorer", "lack"),
    [
        (photo(), lambda samples: samples[..., 1], "colour"),
        (photo(channels=4), lambda samples: samples[..., :3], "alpha"),
        (photo(channels=1, peak=65535), lambda samples: (samples[..., 0] >> 8).astype("u1"), "16 bits"),
    ],
)
def test_an_archive_keeps_its_channels_and_depth(vq, samples, poorer, lack):
    Path("a.vqz").write_bytes(vqtool.encode(samples, max_error=0))
    Image.fromarray(poorer(samples)).save("a.png")
    assert_refused(vq, "a.png", "--max-error 0", f"holds {lack}, and this does not")


@pytest.mark.parametrize("settings", [{}, {"scheme": "trellis", "psnr": 99}])
def test_a_file_that_is_exact_unasked_is_an_archive_too(vq, settings):
    page = (photo(channels=1)[..., 0] > 128).repeat(2, axis=0).repeat(2, axis=1).astype("u1") * 255
    Path("a.vqz").write_bytes(vqtool.encode(page, **settings))
    assert (vqtool.decode("a.vqz") == page).all()
    save("a.png", height=200, width=200)
    assert_refused(vq, "a.png", "", "is exact, and the new file would not be")


def test_the_mark_of_an_exact_file_never_breaks_a_ceiling():
    page = (photo(channels=1)[..., 0] > 128).astype("u1") * 255
    marked = vqtool.encode(page, scheme="palette")
    assert vqtool.info(marked)["max_error"] == 0
    assert len(vqtool.encode(page, scheme="palette", size=len(marked) - 1)) < len(marked)


@pytest.mark.parametrize(
    ("before", "height", "after", "reason"),
    [
        ("--max-error 0", 24, "", "is exact, and the new file would not be"),
        ("--max-error 0", 24, "--max-error 1", "is exact, and the new file would not be"),
        ("--max-error 0", 24, "-o a.vqz", "is exact, and the new file would not be"),
        ("--max-error 2", 24, "--max-error 3", "is within 2 of its original, and the new file would not be"),
        ("--max-error 0", 20, "--max-error 0", "holds 32×24 pixels, and this has 32×20"),
    ],
)
def test_an_archive_gives_way_to_less_only_by_force(vq, before, height, after, reason):
    save("a.png")
    vq(f"encode a.png {before}")
    archive = Path("a.vqz").read_bytes()
    assert "skipped" in vq(f"encode a.png {after} --update --force").out
    save("a.png", height=height)
    make_newer("a.png", "a.vqz")
    assert vq(f"encode a.png {after} --update", status=1).err.endswith(f"a.vqz {reason}{ONLY_COPY}")
    assert Path("a.vqz").read_bytes() == archive
    vq(f"encode a.png {after} --update --force")
    assert Path("a.vqz").read_bytes() != archive


def test_trim_spares_an_exact_file_too(vq):
    save("a.png")
    vq("encode a.png --max-error 0 -o out/")
    vq("encode a.png")
    make_newer("a.vqz", "out/a.vqz")
    assert "out/a.vqz is exact" in vq("trim a.vqz --layers 1 -o out/ --update", status=1).err


@pytest.mark.parametrize(
    ("rate", "edit"),
    [
        ("--max-error 0", lambda samples: samples),
        ("--max-error 0", lambda samples: 255 - samples),
        ("--max-error 0", lambda samples: samples.repeat(2, axis=0)),
        ("--max-error 0", lambda samples: samples.clip(0, 254) + 1),
        ("--max-error 0", np.zeros_like),
        ("--max-error 0", retouched),
        ("--max-error 2", retouched),
        ("-q 50", retouched),
        ("-q 50", lambda samples: samples[:, :20]),
        ("-q 50", lambda samples: samples),
        ("-q 50", lambda samples: 255 - samples[::2, ::2]),
    ],
)
def test_a_picture_that_was_touched_or_edited_is_encoded_again(vq, rate, edit):
    save("a.png")
    vq(f"encode . {rate}")
    Image.fromarray(edit(pixels("a.png"))).save("a.png")
    make_newer("a.png", "a.vqz")
    assert "1 done" in vq(f"encode . {rate} --update").out
    assert Path("a.vqz").read_bytes() == vq(f"encode a.png {rate} -o -").data
    assert "1 skipped" in vq(f"encode . {rate} --update").out


@pytest.mark.parametrize("output", ["", "-o a.vqz"])
@pytest.mark.parametrize("seconds", [1, -1000])
def test_an_input_that_changes_while_it_is_encoded_is_encoded_again(vq, monkeypatch, output, seconds):
    save("a.png", "b.png")
    os.utime("a.png", (10**9, 10**9))
    encode_picture = encode_job.encode_picture

    def meddling(*arguments, **keywords):
        shutil.copy("b.png", "a.png")
        os.utime("a.png", (10**9 + seconds,) * 2)
        return encode_picture(*arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(encode_job, "encode_picture", meddling)
        assert "a.png: it changed while it was being read" in vq(f"encode a.png {output}").err
    vq(f"encode a.png {output} --update")
    assert Path("a.vqz").read_bytes() == vqtool.encode("b.png")


@pytest.mark.parametrize(
    "spoil",
    [lambda data: b"", lambda data: data[:9], lambda data: data[:-1], lambda data: bytes(len(data))],
    ids=["empty", "cut early", "cut late", "zeros"],
)
def test_an_output_that_is_not_whole_is_encoded_again(vq, spoil):
    save("a.png")
    whole = vqtool.encode("a.png")
    Path("a.vqz").write_bytes(spoil(whole))
    make_newer("a.vqz", "a.png")
    vq("encode a.png --update")
    assert Path("a.vqz").read_bytes() == whole


def test_a_later_releases_file_goes_by_its_date(vq):
    save("a.png")
    Path("a.vqz").write_bytes(b"VQZ\x7f and more")
    make_newer("a.vqz", "a.png")
    assert "skipped" in vq("encode a.png --update").out


def test_an_empty_picture_is_decoded_again(vq):
    Path("a.vqz").write_bytes(vqtool.encode(photo()))
    Path("a.png").touch()
    vq("decode a.vqz --update")
    assert (pixels("a.png") == vqtool.decode("a.vqz")).all()


def test_a_chart_that_was_drawn_anew_is_no_copy_of_the_old_one(vq):
    for slope in (1, -1):
        chart = np.full((200, 200), 255, np.uint8)
        chart[np.arange(200), np.arange(200)[::slope]] = 100
        Image.fromarray(chart).save("a.png")
        os.utime("a.png", (10**9 - slope,) * 2)
        vq("encode a.png --max-error 0 --update")
        assert (vqtool.decode("a.vqz") == chart).all()


def test_an_archive_that_has_lost_its_last_layer_is_mended_from_its_original(vq):
    Image.fromarray(photo()).save("a.png")
    whole = vqtool.encode("a.png", max_error=0, quality=50)
    Path("a.vqz").write_bytes(whole[:-20])
    vq("encode a.png --max-error 0 -q 50 --update")
    assert Path("a.vqz").read_bytes() == whole
