"""Any file comes back, hardly larger; an uncompressed picture goes through the exact coder."""

import io
import os
import tracemalloc

import numpy as np
import pytest
import tifffile
from PIL import Image

import vqtool
from tests.pictures import photo
from vqtool.codec.reversible import jpeg, keeping, restoring, samples, shapes
from vqtool.formats import kept

NOISE = np.random.default_rng(0).bytes(1 << 20)


def round_trip(original):
    data = vqtool.encode(original, reversible=True)
    assert vqtool.restore(data) == original
    return data


def kinds(data):
    return [kept.FrameType(frame.type).name for frame in kept.Reader(io.BytesIO(data)).frames()][:-1]


def by_pillow(picture, format, mode=None):
    file, image = io.BytesIO(), Image.fromarray(picture)
    image.convert(mode or image.mode, dither=Image.Dither.NONE).save(file, format)
    return file.getvalue()


def by_tifffile(picture, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, picture, **options)
    return file.getvalue()


PICTURES = {
    "bmp with padding": lambda: by_pillow(photo(64, 81), "BMP"),
    "bmp with alpha": lambda: by_pillow(photo(channels=4), "BMP"),
    "pbm": lambda: by_pillow(photo(300, 301), "PPM", "1"),
    "two ppms": lambda: by_pillow(photo(), "PPM") + by_pillow(photo(seed=1), "PPM"),
    "16-bit pgm": lambda: (
        b"P5 80 64 65535\n" + (photo(channels=1).astype(np.uint16) * 257).astype(">u2").tobytes()
    ),
    "cut ppm": lambda: by_pillow(photo(), "PPM")[:-1000],
    "tiff in strips": lambda: by_tifffile(photo(), rowsperstrip=5),
    "tiff in tiles": lambda: by_tifffile(photo(), tile=(32, 32)),
    "tiff in planes": lambda: by_tifffile(
        photo().transpose(2, 0, 1), photometric="rgb", planarconfig="separate"
    ),
    "big-endian tiff": lambda: by_tifffile(photo(peak=4095), byteorder=">"),
    "tiff of pages": lambda: by_tifffile(photo(channels=5).transpose(2, 0, 1)),
}


@pytest.mark.parametrize("name", PICTURES)
def test_samples_go_through_the_exact_coder(name):
    original = PICTURES[name]()
    data = round_trip(original)
    assert "SAMPLES" in kinds(data)
    assert len(data) < 0.85 * len(keeping.deflate(original))


def test_a_large_picture_is_coded_in_bands(monkeypatch):
    monkeypatch.setattr(samples, "BAND_SAMPLES", 6000)
    assert kinds(round_trip(by_pillow(photo(64, 81), "BMP"))).count("SAMPLES") == 3


@pytest.mark.parametrize(
    "original",
    [b"", b"a", NOISE[:1000], NOISE * 9, b"P5 100 100 255\n" + NOISE[:10001], b"\xff\xd8\xff" + NOISE[:500]],
    ids=len,
)
def test_what_cannot_shrink_grows_by_under_100_bytes(original, tmp_path):
    (path := tmp_path / "name").write_bytes(original)
    data = vqtool.encode(path, reversible=True)
    assert vqtool.restore(data) == original
    assert len(data) <= len(original) + 100 + len("name")


def test_each_part_of_a_long_file_is_deflated_or_stored(monkeypatch):
    monkeypatch.setattr(keeping, "DEFLATED_BYTES", 1 << 19)
    monkeypatch.setattr(kept, "PIECE_BYTES", 1 << 22)
    assert kinds(round_trip(NOISE + bytes(1 << 19) + NOISE)) == ["STORED", "DEFLATED", "STORED"]


def test_a_long_file_streams_both_ways(tmp_path):
    with (tmp_path / "video").open("w+b") as video, (tmp_path / "kept").open("w+b") as packed:
        video.writelines([NOISE] * 40)
        video.truncate(60 << 20)
        tracemalloc.start()
        packed.writelines(keeping.Keeper(video, None, None, 2, 1).pieces(1))
        video.seek(0)
        restoring.verify(packed, video, 1)
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak_bytes < 30 << 20


def test_a_part_that_fails_its_proof_is_kept_plainly(monkeypatch):
    original, other = (by_pillow(photo(200, 200, seed=seed), "JPEG") for seed in (0, 1))
    wrong = jpeg.to_frames(other, 1)
    monkeypatch.setattr(jpeg, "to_frames", lambda data, threads: wrong)
    with pytest.warns(vqtool.VqWarning, match="kept plainly") as caught:
        assert kinds(round_trip(original)) == ["DEFLATED"]
    assert caught[0].filename == __file__


def test_a_bug_in_a_coder_or_a_reader_loses_no_file(monkeypatch):
    original = b"P5 20 20 255\n" + bytes(400)
    monkeypatch.setattr(samples, "to_frames", lambda *_, **__: 1 / 0)
    monkeypatch.setattr(shapes, "read_picture", lambda *_, **__: 1 / 0)
    with pytest.warns(vqtool.VqWarning, match="kept plainly"):
        assert vqtool.restore(vqtool.encode(original, reversible=True)) == original


def test_a_file_that_shrinks_meanwhile_is_an_error():
    file = io.BytesIO(NOISE)
    keeper = keeping.Keeper(file, None, None, 2, 1)
    file.truncate(1000)
    with pytest.raises(vqtool.VqError, match="became shorter"):
        list(keeper.pieces(1))


def test_every_cut_and_every_changed_byte_is_noticed():
    data = round_trip(b"text, " * 20)
    for place in range(len(data)):
        with pytest.raises(vqtool.TruncatedError if place else vqtool.FormatError):
            vqtool.restore(data[:place])
        with pytest.raises(vqtool.FormatError):
            vqtool.restore(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])


def test_the_api(tmp_path):
    (path := tmp_path / "a.txt").write_bytes(b"text")
    with path.open("rb") as file:
        data = vqtool.encode(file, reversible=True)
    assert vqtool.info(data)["original"] == {"name": "a.txt", "bytes": 4, "kind": "other"}
    assert vqtool.verify(data) is None
    assert vqtool.verify(data, against=path).exact
    for other, cause in ((b"test", "differs from its original"), (b"texts", "is longer")):
        with pytest.raises(vqtool.ImageError, match=cause):
            vqtool.verify(data, against=other)
    with pytest.raises(vqtool.ImageError, match="is no picture"):
        vqtool.decode(data)
    with pytest.raises(vqtool.FormatError, match="keeps a file byte for byte"):
        vqtool.trim(data, layers=1)
    with pytest.raises(vqtool.FormatError, match="not encoded as reversible"):
        vqtool.restore(vqtool.encode(photo(8, 8)))
    with pytest.raises(vqtool.UsageError, match="not ndarray"):
        vqtool.encode(photo(), reversible=True)
    for name, value in {"quality": 0, "max_error": 0, "strip": True, "grey": True, "scheme": "lbg"}.items():
        with pytest.raises(vqtool.UsageError, match=f"cannot go with {name}"):
            vqtool.encode(path, reversible=True, **{name: value})


def test_real_files_sound_and_corrupt(data):
    paths = [
        path for folder in ("formats", "faults") for path in (data / folder).rglob("*") if path.is_file()
    ]
    for path in (path for path in paths if path.stat().st_size < 120_000):
        packed, original = vqtool.encode(path, reversible=True), path.read_bytes()
        assert vqtool.restore(packed) == original, path
        assert len(packed) <= len(original) + 100 + len(os.fsencode(path.name)), path
