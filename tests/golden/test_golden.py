"""Files that were written once, and that every release must treat alike."""

import io
import json
import pickle
import shutil
from dataclasses import replace

import pytest

import vqtool
from scripts.golden import decodable, kept, refused, stacks
from scripts.golden.__main__ import (
    FOLDER,
    VIEWS,
    add_missing,
    digest,
    known_bytes,
    known_frames,
    known_pixels,
)
from scripts.reference import decoding
from scripts.reference import kept as reference
from vqtool.cli.program import run
from vqtool.codec.codebooks import built_in
from vqtool.formats import stack, vqz
from vqtool.formats.header import NUMBERED_SCHEMES

EXPECTED = json.loads((FOLDER / "expected.json").read_text())
PICTURES = [name for name, expected in EXPECTED.items() if "whole" in expected]
KEPT = [name for name, expected in EXPECTED.items() if "sha256" in expected]
STACKS = [name for name, expected in EXPECTED.items() if "frames" in expected]
CODEBOOKS = [name for name, expected in EXPECTED.items() if "id" in expected]
REFUSED = [name for name, expected in EXPECTED.items() if "error" in expected]


def remembering(function):
    """The reference decoder is slow, and a file's views often need the same stream."""
    results = {}

    def remembered(*arguments):
        if (key := pickle.dumps(arguments)) not in results:
            results[key] = function(*arguments)
        return results[key].copy()

    return remembered


@pytest.fixture
def quick_reference(monkeypatch):
    monkeypatch.setattr(decoding, "exact", remembering(decoding.exact))
    for key, scheme in decoding.SCHEMES.items():
        monkeypatch.setitem(decoding.SCHEMES, key, replace(scheme, decode=remembering(scheme.decode)))


def digests(name):
    return {view: digest(vqtool.decode(FOLDER / name, **options)) for view, options in VIEWS.items()}


@pytest.mark.parametrize("name", PICTURES)
def test_a_file_decodes_to_its_known_pixels(name):
    picture = vqtool.decode_picture(FOLDER / name)
    assert {"shape": list(picture.samples.shape), "peak": picture.peak, **digests(name)} == EXPECTED[name]


def test_the_portable_kernels_give_the_same_pixels(on_both_cpus):
    tuned, portable = on_both_cpus(lambda: [digests(name) for name in PICTURES])
    assert tuned == portable


@pytest.mark.parametrize("name", PICTURES)
def test_the_reference_decoder_gives_the_known_pixels(name, quick_reference):
    assert known_pixels((FOLDER / name).read_bytes(), FOLDER / "decode") == EXPECTED[name]


@pytest.mark.parametrize("name", STACKS)
def test_a_stack_decodes_to_its_known_frames(name, quick_reference):
    numbers = range(vqtool.info(FOLDER / name)["frames"])
    own = {
        view: [digest(vqtool.decode(FOLDER / name, frame=number, **options)) for number in numbers]
        for view, options in VIEWS.items()
    }
    assert {"frames": own} == known_frames((FOLDER / name).read_bytes()) == EXPECTED[name]


@pytest.mark.parametrize("name", KEPT)
def test_a_file_restores_its_known_bytes(name):
    assert known_bytes(vqtool.restore(FOLDER / name)) == EXPECTED[name]
    assert known_bytes(reference.restore((FOLDER / name).read_bytes())) == EXPECTED[name]


def test_the_portable_kernels_restore_the_same_bytes(on_both_cpus):
    tuned, portable = on_both_cpus(lambda: [vqtool.restore(FOLDER / name) for name in KEPT])
    assert tuned == portable


def test_metadata_comes_back():
    assert vqtool.decode_picture(FOLDER / "decode/chunks-known.vqz").metadata == decodable.METADATA
    assert vqtool.decode_picture(FOLDER / "decode/chunks-further.vqz").metadata == decodable.FURTHER_METADATA
    assert vqtool.decode_picture(FOLDER / "decode/chunks-dicom.vqz").metadata == decodable.DICOM_METADATA


@pytest.mark.parametrize("name", CODEBOOKS)
def test_a_codebook_keeps_its_id(name):
    codebook = vqtool.load_codebook(FOLDER / name)
    assert {"id": codebook.id, "scheme": codebook.scheme} == EXPECTED[name]


@pytest.mark.parametrize("name", REFUSED)
def test_a_file_is_refused_with_its_known_message(name, tmp_path, capfd):
    path, expected = FOLDER / name, EXPECTED[name]
    is_picture = path.suffix == ".vqz"
    with pytest.raises(getattr(vqtool, expected["error"])) as caught:
        vqtool.decode(path) if is_picture else vqtool.load_codebook(path)
    assert expected["message"] in str(caught.value)

    assert (
        run(["decode", str(path), "-o", str(tmp_path / "a.png")] if is_picture else ["info", str(path)]) == 1
    )
    said = capfd.readouterr().err
    assert path.name in said
    assert expected["message"] in said
    assert not any(tmp_path.iterdir())


def test_no_file_is_missing_or_unaccounted_for():
    assert {path.relative_to(FOLDER).as_posix() for path in FOLDER.glob("*/*.vq?")} == set(EXPECTED)
    assert {f"decode/{name}.vqz" for name, _ in decodable.recipes()} == set(PICTURES)
    assert {f"restore/{name}.vqz" for name, _ in kept.originals()} == set(KEPT)
    assert {f"stacks/{name}.vqz" for name, _ in stacks.recipes()} == set(STACKS)
    assert {f"refuse/{refusal.name}" for refusal in refused.refusals()} == set(REFUSED)


def test_the_files_cover_the_format():
    files = [vqz.parse((FOLDER / name).read_bytes()) for name in PICTURES]
    headers = [file.header for file in files]
    assert {header.scheme for header in headers} == set(NUMBERED_SCHEMES[1:])
    codebooks = {vqtool.info(FOLDER / name)["codebook"] for name in PICTURES + KEPT}
    assert codebooks >= {entry.id for entry in built_in.catalogue()}
    assert {header.bit_depth for header in headers} == set(range(1, 17))
    assert {header.channels for header in headers} == {1, 2, 3, 4}
    readers = [stack.Reader(io.BytesIO((FOLDER / name).read_bytes())) for name in STACKS]
    frames = [reader.frame(number) for reader in readers for number in range(reader.frames)]
    assert {chunk.type for file in files + frames for chunk in file.chunks} > set(vqz.ChunkType)
    exact_modes = {file.layers[-1][0] for file in files if file.header.residual and not file.header.has_alpha}
    assert exact_modes == set(range(9))
    assert any(header.levels.stretch.divisor > 1 for header in headers)


def test_the_maker_adds_what_is_missing_and_rewrites_nothing(tmp_path, capsys):
    folder = shutil.copytree(FOLDER, tmp_path / "golden")
    (folder / "decode/exact-constant.vqz").unlink()
    (folder / "decode/exact-raw.vqz").write_bytes(b"as it was")
    add_missing(folder)
    assert capsys.readouterr().out == "added decode/exact-constant.vqz, 23 bytes\n"
    assert (folder / "decode/exact-raw.vqz").read_bytes() == b"as it was"
    assert json.loads((folder / "expected.json").read_text()) == EXPECTED
