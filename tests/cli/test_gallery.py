"""`vqtool gallery`: what it writes and says. `tests/web` tries the site in a browser."""

import io
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import vqtool
from scripts.benchmarks.browser import gzipped_bytes
from scripts.benchmarks.rig.browser import files_in
from scripts.golden.__main__ import FOLDER
from scripts.golden.decodable import DICOM_METADATA
from tests.pictures import photo, signed
from vqtool.images.picture import Metadata, Picture
from vqtool.web.site import ASSETS

GPS = 34853


def put(name, picture=None, **options):
    data = vqtool.encode(photo() if picture is None else picture, **options)
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(data)
    return data


def with_gps(fields):
    exif = Image.Exif()
    exif[GPS] = fields
    Image.fromarray(photo()).save(png := io.BytesIO(), "png", exif=exif)
    return png.getvalue()


def test_the_site_has_the_files_and_only_the_codebooks_that_they_need(vq):
    files = {"a.vqz": put("in/a.vqz"), "sub/b.vqz": put("in/sub/b.vqz", max_error=0)}
    result = vq("gallery in -o site")
    site = files_in(Path("site"))
    codebook = f"vqz/{vqtool.info(files['a.vqz'])['codebook']}.vqb"
    assert set(site) == {"index.html", codebook, *ASSETS, *(f"pictures/{name}" for name in files)}
    assert all(site[f"pictures/{name}"] == data for name, data in files.items())
    assert result.out.splitlines() == [
        f"site/index.html: 2 pictures, {sum(map(len, files.values())):,} bytes",
        "To see it, run `python3 -m http.server --bind 127.0.0.1 --directory site` and open http://127.0.0.1:8000/",
    ]
    assert result.err == ""


def test_the_decoder_and_the_default_codebook_are_small():
    assert gzipped_bytes() < 200_000


def test_a_trained_codebook_is_found_and_copied(vq):
    codebook = vqtool.train([photo(128, 128)], effort=1, params={"rounds": 1})
    put("a.vqz", codebook=codebook, scheme="trellis")
    assert f"it needs codebook {codebook.id}" in vq("gallery a.vqz -o site", status=1).err
    assert not Path("site").exists()
    codebook.save("own.vqb")
    vq("gallery a.vqz -o site -c own.vqb")
    assert Path(f"site/vqz/{codebook.id}.vqb").read_bytes() == codebook.data


def test_it_warns_of_a_codebook_that_remembers(vq):
    path = min(FOLDER.glob("decode/templates-*.vqz"))
    id = vqtool.info(path)["codebook"]
    assert f"training pictures that codebook {id} remembers" in vq("gallery -o site", path).err
    assert Path(f"site/vqz/{id}.vqb").exists()


def test_what_a_browser_cannot_show_is_named_and_left_out(vq):
    Path("in/cut.vqz").write_bytes(put("in/a.vqz")[:-9])
    put("in/lbg.vqz", scheme="lbg")
    put("in/kept.vqz", with_gps({}), reversible=True)
    put("in/wide.vqz", np.zeros((1, 70_000), np.uint8), max_error=0)
    result = vq("gallery in -o site", status=1)
    assert [line.removeprefix("vqtool: error: in/") for line in result.err.splitlines()] == [
        "cut.vqz: the file is cut short, with 2 of 3 layers whole",
        "kept.vqz: it keeps a whole file, which browsers do not show: decode it, and encode that",
        "lbg.vqz: its scheme is lbg, and browsers read only trellis, palette and exact files",
        "wide.vqz: the picture is 70000×1, and a browser takes 134,217,728 pixels with 65,536 on a side",
    ]
    assert "; 4 left out" in result.out
    assert list(files_in(Path("site/pictures"))) == ["a.vqz"]


def test_it_warns_of_a_gps_position_which_strip_removes(vq):
    put("in/exif.vqz", with_gps({1: "N", 2: (51.0, 30.0, 0.0)}))
    put("in/no-fix.vqz", with_gps({0: b"\2\3\0\0", 2: (0.0, 0.0, 0.0)}))
    put("in/xmp.vqz", Picture(photo(), metadata=Metadata(xmp=b'<x exif:GPSLatitude="51,30N"/>')))
    result = vq("gallery in -o site --json")
    warning = "visitors can read the GPS position in 2 files (in/exif.vqz, in/xmp.vqz): --strip leaves it out"
    assert f"vqtool: warning: {warning}" in result.err
    assert [record["gps"] for record in result.records] == [True, False, True]
    assert vq("gallery in -o site --strip --force").err == ""
    copy = vqtool.decode_picture("site/pictures/exif.vqz")
    assert copy.metadata.exif is None
    assert np.array_equal(copy.samples, vqtool.decode("in/exif.vqz"))


def test_it_warns_of_dicom_tags_which_strip_removes(vq):
    put("in/plain.vqz"), put("in/ct.vqz", Picture(photo(), metadata=Metadata(dicom=DICOM_METADATA.dicom)))
    warning = "visitors can read the DICOM tags in 1 file (in/ct.vqz), which may name a patient"
    assert warning in vq("gallery in -o site").err
    assert vqtool.decode_picture("site/pictures/ct.vqz").metadata.dicom
    assert vq("gallery in -o site --strip --force").err == ""
    assert vqtool.decode_picture("site/pictures/ct.vqz").metadata.dicom is None


def test_nothing_is_replaced_without_force_and_nothing_is_ever_removed(vq):
    put("a.vqz"), put("b.vqz", photo(seed=1))
    theirs = put("site/pictures/a.vqz", photo(seed=2))
    assert "site/pictures/a.vqz exists: give --force" in vq("gallery a.vqz b.vqz -o site", status=1).err
    assert Path("site/pictures/a.vqz").read_bytes() == theirs
    assert "site/index.html exists: give --force" in vq("gallery a.vqz -o site", status=1).err
    said = vq("gallery a.vqz -o site --force").err
    assert "the site also holds 1 file that this gallery does not use (site/pictures/b.vqz)" in said
    assert "lies where the gallery puts its copies" in vq("gallery site/pictures -o site -f", status=2).err


def test_two_files_of_one_name(vq):
    first, _ = put("x/a.vqz"), put("y/A.vqz", photo(seed=1))
    assert "is that of x/a.vqz: give --root" in vq("gallery x y -o site --force", status=1).err
    assert files_in(Path("site/pictures")) == {"a.vqz": first}
    vq("gallery x y --root . -o both")
    assert set(files_in(Path("both/pictures"))) == {"x/a.vqz", "y/A.vqz"}


def test_a_name_that_servers_refuse_is_changed(vq):
    put(os.fsdecode(b"in/.a\xff\n\\.vqz"))
    vq("gallery in -o site")
    assert os.listdir("site/pictures") == ["_a___.vqz"]  # noqa: PTH208


@pytest.mark.parametrize(
    ("samples", "is_stretched"),
    [
        (signed(), True),
        (photo(channels=1, peak=4095), True),
        (photo(peak=65535), False),
        (photo(channels=1), False),
    ],
)
def test_measurements_get_their_contrast_stretched(vq, samples, is_stretched):
    put("a.vqz", samples)
    vq("gallery a.vqz -o site")
    page = Path("site/index.html").read_text()
    assert ('range="auto"' in page) == ("contrast stretched" in page) == is_stretched


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("a.vqz -o -", 2, "cannot go to standard output"),
        ("a.vqz -o a.vqz", 2, "a.vqz is not a folder"),
        ("a.vqz -o site -c lost.vqb", 2, "there is no codebook lost.vqb"),
        ("- -o site", 1, "a pipe has no name to show"),
        ("a.vqz -o site --max-pixels 10", 1, "past the limit of 10 pixels"),
    ],
)
def test_bad_usage(vq, line, status, words):
    put("a.vqz")
    assert words in vq(f"gallery {line}", status=status).err
    assert not Path("site").exists()
