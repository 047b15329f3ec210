"""The reference decoder, the AVX2 kernels and the portable ones give the same pixels, or all refuse."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import vqtool
from scripts import reference_decoder
from scripts.golden.material import (
    made_up_eye_codebook,
    made_up_trellis_codebook,
    noise,
    screen,
    trained_codebook,
)
from scripts.reference import decoding as reference
from scripts.reference.conventions import Bytes, Invalid, array, at_scale
from scripts.reference.exact.stream import exact as reference_exact
from scripts.reference.trellis import read_streams, strip_rows
from tests.damage import with_damaged_layer, with_false_header
from tests.pictures import photo
from vqtool import native
from vqtool.entropy import exact
from vqtool.entropy.fields import counted
from vqtool.formats import vqb, vqz
from vqtool.formats.header import NUMBERED_SCHEMES
from vqtool.images.picture import Picture

SCHEMES = NUMBERED_SCHEMES[1:]
SCRIPT = Path(reference_decoder.__file__)


def on_each_cpu(function):
    """Unlike `on_both_cpus`, this still checks the portable kernels where there is no AVX2."""
    try:
        return [function() for tuned in (True, False) if native.use_avx2(tuned) or not tuned]
    finally:
        native.use_avx2(os.environ.get("VQTOOL_CPU") != "portable")


def assert_same(data, **view):
    expected = reference.decode(data, **view)
    for picture in on_each_cpu(lambda: vqtool.decode_picture(data, **view)):
        np.testing.assert_array_equal(picture.samples, expected.samples, err_msg=str(view))
        assert picture.peak == expected.peak


def same_or_refused(data):
    """Whether the file decodes."""
    try:
        vqtool.decode(data)
    except vqtool.VqError:
        with pytest.raises(Invalid):
            reference.decode(data)
        return False
    assert_same(data)
    return True


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("shape", "peak", "quality"),
    [
        ((37, 51, 3), 255, None),
        ((40, 24, 1), 255, 0),
        ((21, 18, 3), 255, 100),
        ((19, 33, 3), 65535, 90),
        ((23, 17, 2), 4095, 50),
        ((1, 1, 3), 255, 70),
        ((1, 45, 1), 255, 70),
        ((45, 2, 4), 255, 70),
    ],
)
def test_every_scheme_and_kind_of_picture(scheme, shape, peak, quality):
    assert_same(vqtool.encode(Picture(photo(*shape, peak), peak), scheme=scheme, quality=quality))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_layers_scales_and_trimmed_files(scheme):
    data = vqtool.encode(np.dstack([photo(35, 50), noise(35, 50, 1)]), scheme=scheme, quality=80)
    for layers in range(1, len(vqtool.info(data)["layers"]) + 1):
        assert_same(vqtool.trim(data, layers=layers))
        for reduce in (1, 2, 7):
            assert_same(data, layers=layers, reduce=reduce)


def test_a_tsvq_stream_cut_at_any_byte():
    data = vqtool.encode(photo(16, 24), scheme="tsvq", quality=100)
    for size in range(32, len(data), 5):
        assert_same(vqtool.trim(data, size=size))


def test_trellis_strips_of_two_levels():
    picture = np.pad(noise(517, 30, 1), ((0, 0), (900, 1130), (0, 0)), constant_values=128)
    data = vqtool.encode(picture, scheme="trellis", quality=70, effort=1)
    for level, strips in ((0, 4), (1, 2)):
        assert len(strip_rows(at_scale(picture.shape[:2], level + 1))) == strips
        assert all(read_streams(Bytes(vqz.parse(data).layers[-1 - level]), strips))
    assert_same(data)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_residual_layer(scheme):
    data = vqtool.encode(photo(14, 19), scheme=scheme, quality=40, max_error=2)
    assert [layer["residual"] for layer in vqtool.info(data)["layers"]][-2:] == [False, True]
    assert_same(data)
    assert_same(data, reduce=1)


@pytest.mark.parametrize("effort", [1, 2, 3])
@pytest.mark.parametrize(
    "picture",
    [photo(13, 35, 4), photo(15, 11, 1, 65535), screen(), screen(channels=2), noise(9, 9, 3, 65535)],
    ids=["photo", "deep", "screen", "grey screen", "noise"],
)
def test_lossless_files(picture, effort):
    data = vqtool.encode(picture, max_error=0, effort=effort)
    np.testing.assert_array_equal(reference.decode(data).samples, picture)


@pytest.mark.parametrize("settings", range(0, 192, 23))
@pytest.mark.parametrize("channels", [2, 4])
def test_smooth_streams_of_settings_that_the_encoder_never_picks(settings, channels):
    picture = photo(5, 35, channels, 65535)
    base = picture // 512 * 512
    stream = exact.encode(picture, 65535, max_error=settings % 3, base=base, model=settings)
    assert stream[1] == settings
    expected = reference_exact(stream, (5, 35), channels, 65535, array(base))
    assert abs(expected - picture).max() == settings % 3
    for samples in on_each_cpu(lambda: exact.decode(stream, base.shape, 65535, base=base)):
        np.testing.assert_array_equal(samples, expected)


def with_random_streams(data, rng, step_code):
    """A trellis file of 26 columns whose streams are noise, with so much of it that they cannot run out."""
    file, odds = vqz.parse(data), rng.choice([0.02, 0.5, 0.98])
    streams = [b"\0" + np.packbits(rng.random(100_000) < odds).tobytes() for _ in range(5)]
    axes = rng.integers(1, 256, 4, np.uint8).tobytes() if file.header.scheme_version == 1 else b""
    preamble = step_code.to_bytes(2, "little") + axes + bytes([3, 100, 0])
    first = preamble + b"".join(map(counted, streams[:3])) + streams[3]
    return vqz.pack(file.header, [first, streams[4]], file.chunks)


def wild_codebook(rng, seed):
    """Every table at the edge of what is allowed, so that sums wrap and values saturate."""
    sizes = [(16, 16, 16, 16), (48, 32, 32, 64, 16, 32), (176, 160, 16, 176, 16)][seed % 3]
    codebook = made_up_trellis_codebook(sizes, [32767, 4000][seed % 2], seed)
    tables = {name: table.copy() for name, table in codebook.tables.items()}
    tables["shifts"][:] = rng.choice([0, 0, 3, 16], 390)
    tables["doubts"][:] = rng.choice([0, 5, 32767], 390)
    tables["frequencies"][::2] = tables["frequencies"][::2, :, ::-1]
    tables["run_chances"][:] = rng.choice([1, 30000, 65535], tables["run_chances"].shape)
    tables["quiet_limits"][:] = np.sort(rng.integers([1, 3000, 65536][seed // 3 % 3], size=(4, 3, 3)))
    if seed % 4 == 0:  # unsigned taps on signed planes
        for channel in range(3):
            tables[f"taps.{channel}.0"][:, sizes[0] : -32, 0] = rng.integers(15, size=sizes[1] - 3)
    return vqb.build("trellis", 1, tables, vqb.Provenance())


@pytest.mark.parametrize("seed", range(12))
def test_trellis_with_wild_codebooks_and_streams(seed):
    rng = np.random.default_rng(seed)
    codebook = wild_codebook(rng, seed)
    picture = photo(15, 26, 3, [255, 65535][seed % 2], seed)
    data = vqtool.encode(
        picture, scheme="trellis", codebook=codebook, embed_codebook=True, quality=rng.integers(101)
    )
    assert_same(data)
    for step_code in (5120, int(rng.integers(5120, 30720)), 30719):
        assert_same(with_random_streams(data, rng, step_code))


@pytest.mark.parametrize("seed", range(6))
def test_trellis_for_the_eye_with_wild_weights_and_streams(seed):
    rng = np.random.default_rng(seed)
    tables = {**made_up_eye_codebook(seed=seed).tables, **wild_codebook(rng, seed).tables}
    tables["band_weights"] = rng.integers(-32768, 32768, (7, 3, 3, 3), np.int16) >> 2 * seed
    tables["contrast_range"] = np.array([[1, 32767], [300, 700], [32767, 9000]][seed % 3], np.uint16)
    codebook = vqb.build("trellis", 2, tables, vqb.Provenance())
    picture = photo(15, 26, 3, [255, 65535][seed % 2], seed)
    data = vqtool.encode(
        picture, scheme="trellis", codebook=codebook, embed_codebook=True, quality=rng.integers(101)
    )
    assert_same(data)
    for step_code in (5120, int(rng.integers(5120, 30720)), 30719):
        assert_same(with_random_streams(data, rng, step_code))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_damaged_files_decode_alike_or_are_refused_alike(scheme):
    rng = np.random.default_rng(0)
    data = vqtool.encode(photo(18, 25), scheme=scheme, quality=80)
    damaged = [damage(data, rng) for damage in [with_damaged_layer] * 20 + [with_false_header] * 8]
    assert {same_or_refused(file) for file in [data, *damaged]} == {True, False}


@pytest.mark.parametrize("picture", [photo(8, 9), screen(16, 32)], ids=["photo", "screen"])
def test_damaged_exact_streams_decode_alike_or_are_refused_alike(picture):
    rng = np.random.default_rng(0)
    data = vqtool.encode(picture, max_error=0)
    damaged = [with_damaged_layer(data, rng) for _ in range(20)]
    assert {same_or_refused(file) for file in [data, *damaged]} == {True, False}


def run_script(*arguments, **environment):
    """Isolated, so that the checkout is not on its path."""
    command = [sys.executable, "-I", SCRIPT, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=False)


@pytest.mark.parametrize(
    ("channels", "peak", "head"),
    [
        (1, 255, b"P5\n12 9\n255\n"),
        (3, 4095, b"P6\n12 9\n4095\n"),
        (4, 255, b"P7\nWIDTH 12\nHEIGHT 9\nDEPTH 4\nMAXVAL 255\nTUPLTYPE RGB_ALPHA\nENDHDR\n"),
    ],
)
def test_the_script_writes_netpbm(tmp_path, channels, peak, head):
    data = vqtool.encode(Picture(photo(9, 12, channels, peak), peak))
    (tmp_path / "a.vqz").write_bytes(data)
    assert run_script(tmp_path / "a.vqz", tmp_path / "a.ppm").returncode == 0
    samples = vqtool.decode(data).astype(">u2" if peak > 255 else "u1")
    assert (tmp_path / "a.ppm").read_bytes() == head + samples.tobytes()


def test_the_script_finds_a_trained_codebook_or_names_it(tmp_path):
    codebook, file, output = trained_codebook(), tmp_path / "deep" / "a.vqz", tmp_path / "a.ppm"
    for folder in ("deep", "shelf"):
        (tmp_path / folder).mkdir()
    file.write_bytes(vqtool.encode(photo(), codebook=codebook))
    codebook.save(tmp_path / "shelf" / "any.vqb")

    missed = run_script(file, output, VQTOOL_CODEBOOKS="")
    assert (missed.returncode, missed.stderr) == (1, f"{file}: the codebook {codebook.id} was not found\n")
    assert not output.exists()
    assert run_script(file, output, VQTOOL_CODEBOOKS=str(tmp_path / "shelf")).returncode == 0
    codebook.save(tmp_path / f"{codebook.id}.vqb")
    assert run_script(file, output, VQTOOL_CODEBOOKS="").returncode == 0


def test_it_imports_only_numpy_and_the_standard_library():
    paths = [SCRIPT, *(SCRIPT.parent / "reference").rglob("*.py")]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    others = [name for name in modules if name.split(".")[:2] != ["scripts", "reference"]]
    assert {name.split(".")[0] for name in others} - sys.stdlib_module_names == {"numpy"}
