"""The codec, under the real zarr."""

import json
import os
import pickle
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

import vqtool
from tests.pictures import photo, signed
from vqtool import CodebookError, FormatError, UsageError
from vqtool.zarr import VqzCodec

CHECKOUT = Path(__file__).resolve().parents[1]
VOLUME = np.stack([signed(64, 80, seed=seed) for seed in range(5)])


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VQTOOL_CODEBOOKS", raising=False)


def stored(data, chunks, codec=None, store="a.zarr", **options):
    options.setdefault("compressors", None)
    array = zarr.create_array(
        store, shape=data.shape, dtype=data.dtype, chunks=chunks, serializer=codec or VqzCodec(), **options
    )
    array[...] = data
    return array


def reopened(store="a.zarr"):
    return zarr.open_array(store)[...]


def size_of(store):
    return sum(path.stat().st_size for path in Path(store, "c").rglob("*") if path.is_file())


def error_of(store, data):
    return np.abs(reopened(store).astype(int) - data).max()


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int8", "int16", ">i2", "bool"])
def test_every_type_is_exact(dtype):
    data = VOLUME > 0 if dtype == "bool" else VOLUME.astype(dtype)
    stored(data, (2, 64, 64))
    assert_array_equal(reopened(), data)


@pytest.mark.parametrize(
    ("shape", "chunks", "coded"),
    [
        ((), (), (1, 1, 1, 1)),
        ((100,), (30,), (1, 1, 30, 1)),
        ((70, 3), (70, 3), (1, 70, 3, 1)),
        ((20, 30, 4), (20, 16, 4), (1, 20, 16, 4)),
        ((40, 8, 8), (32, 8, 8), (1, 256, 8, 1)),
        ((3, 64, 64, 2), (2, 64, 64, 2), (2, 64, 64, 2)),
        ((1, 2, 2, 64, 64), (1, 2, 2, 64, 64), (4, 64, 64, 1)),
    ],
)
def test_chunks_of_any_rank_are_files_of_their_own(shape, chunks, coded):
    data = np.resize(VOLUME, shape)
    stored(data, chunks)
    assert_array_equal(reopened(), data)
    details = vqtool.info(Path("a.zarr", "c", *"0" * len(shape)))
    assert (details["frames"], details["height"], details["width"], details["channels"]) == coded


@pytest.mark.parametrize(
    "options", [{"shards": (4, 64, 80)}, {"compressors": "auto"}, {"config": {"order": "F"}}]
)
def test_it_goes_with_the_rest_of_zarr(options):
    stored(VOLUME, (2, 64, 80), **options)[1, 10:20] = 7
    assert_array_equal(reopened()[1, 10:20], 7)
    assert_array_equal(reopened()[2:], VOLUME[2:])


@pytest.mark.parametrize("written_once", [False, True])
def test_a_bound_holds_and_saves_bytes(written_once):
    data = VOLUME.copy()
    data[0, 0, :2] = -32768, 32767
    stored(data, (2, 64, 80))
    stored(data, (2, 64, 80), VqzCodec(8, written_once=written_once), "b.zarr")
    assert 0 < error_of("b.zarr", data) <= 8
    assert size_of("b.zarr") < 0.6 * size_of("a.zarr")


def test_errors_do_not_add_up_when_a_chunk_is_written_in_parts():
    data = photo(24, 24, 1)[..., 0]
    array = stored(np.zeros_like(data), data.shape, VqzCodec(3))
    for column in reversed(range(24)):
        array[:, column] = data[:, column]
    assert error_of("a.zarr", data) == 3


def test_the_fill_value_stays_exact_within_a_bound():
    data = np.where(VOLUME[0] > 0, VOLUME[0], -1024).astype(np.int16)
    stored(data, data.shape, VqzCodec(3), fill_value=-1024)
    assert error_of("a.zarr", data) == 3
    assert_array_equal(reopened() == -1024, data == -1024)


@pytest.fixture(scope="module")
def tiles():
    """Pictures made of a few blocks, which a codebook learns."""
    rng = np.random.default_rng(0)
    blocks = rng.integers(256, size=(8, 4, 4), dtype=np.uint8)
    pictures = blocks[rng.integers(8, size=(6, 16, 16))].swapaxes(2, 3).reshape(6, 64, 64)
    return pictures, vqtool.train(pictures, scheme="lbg", params={"size": 16})


def test_a_codebook_travels_in_the_metadata(tiles):
    pictures, codebook = tiles
    stored(pictures, (1, 64, 64), VqzCodec(6, codebook=codebook))
    assert vqtool.info("a.zarr/c/0/0/0")["codebook"] == codebook.id
    assert error_of("a.zarr", pictures) <= 6


def test_a_codebook_may_be_named_by_its_id_alone(tiles, monkeypatch):
    pictures, codebook = tiles
    array = stored(pictures, (1, 64, 64), VqzCodec(6, codebook=codebook, embed_codebook=False))
    assert Path("a.zarr/zarr.json").stat().st_size < 1000
    assert pickle.loads(pickle.dumps(array))[0].shape == (64, 64)
    with pytest.raises(CodebookError, match=f"needs codebook {codebook.id}.*VQTOOL_CODEBOOKS"):
        reopened()
    codebook.save("shared.vqb")
    monkeypatch.setenv("VQTOOL_CODEBOOKS", ".")
    zarr.open_array("a.zarr")[0] = pictures[0]
    assert vqtool.info("a.zarr/c/0/0/0")["codebook"] == codebook.id
    assert error_of("a.zarr", pictures) <= 6


def test_the_configuration_is_the_manuals_and_comes_back(tiles):
    printed = re.search(r"```json\n(.*?)```", (CHECKOUT / "docs/zarr.md").read_text(), re.DOTALL)[1]
    assert VqzCodec().to_dict() == json.loads(printed)
    codec = VqzCodec(2, effort=1, codebook=tiles[1].data, written_once=False)
    assert VqzCodec.from_dict(json.loads(json.dumps(codec.to_dict()))) == codec
    with pytest.raises(FormatError, match="need a newer vqtool"):
        VqzCodec.from_dict({"name": "vqtool.vqz", "configuration": {"later": 1}})


@pytest.mark.parametrize("options", [{}, {"shards": (8, 8)}])
def test_wrong_arguments_are_refused_before_anything_is_written(options):
    with pytest.raises(UsageError, match="not of float32"):
        stored(np.zeros((8, 8), np.float32), (4, 4), **options)
    assert not Path("a.zarr/zarr.json").exists()
    for wrong in ({"max_error": -1}, {"max_error": None}, {"effort": 4}):
        with pytest.raises(UsageError, match="must be a whole number"):
            VqzCodec(**wrong)


def test_a_damaged_or_foreign_chunk_is_an_error():
    stored(VOLUME[0], (64, 80))
    chunk = Path("a.zarr/c/0/0")
    for data, cause in ((chunk.read_bytes()[:-9], "cut short"), (vqtool.encode(photo(8, 8)), "holds uint8")):
        chunk.write_bytes(data)
        with pytest.raises(FormatError, match=cause):
            reopened()


def test_the_entry_point_lets_a_program_read_with_no_import_of_vqtool():
    stored(VOLUME, (2, 64, 80))
    points = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["entry-points"][
        "zarr.codecs"
    ]
    record = Path("site/codec-1.0.dist-info")  # an editable install may be older than pyproject.toml
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: codec\nVersion: 1.0\n")
    lines = ["[zarr.codecs]", *(f"{name} = {place}" for name, place in points.items())]
    (record / "entry_points.txt").write_text("\n".join(lines))
    program = [sys.executable, "-c", "import zarr; print(zarr.open_array('a.zarr')[...].sum())"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(["site", str(CHECKOUT)])}
    assert int(subprocess.check_output(program, env=environment)) == VOLUME.sum()


@pytest.mark.filterwarnings("ignore:Training did not help")
def test_the_manuals_recipes_run_and_go_through_dask():
    pytest.importorskip("dask.array")
    pictures = np.stack([photo(48, 48, 1, seed=seed)[..., 0] for seed in range(4)])
    for code in re.findall(r"```python\n(.*?)```", (CHECKOUT / "docs/zarr.md").read_text(), re.DOTALL):
        exec(code, {"volume": VOLUME, "pictures": pictures})
    assert_array_equal(reopened("flipped.zarr"), VOLUME[:, ::-1])
    assert error_of("pictures.zarr", pictures) <= 4
