"""Tiny files that claim a huge picture or codebook, each tried by a process with 2 GiB to address."""

import json
import os
import resource
import subprocess
import sys
from dataclasses import replace

import pytest

import vqtool
from scripts.fuzz.targets import vqb
from tests.entropy.exact.samples import Mode
from tests.pictures import photo
from vqtool.entropy.fields import counted, varint
from vqtool.formats import vqz
from vqtool.formats.header import MAX_SIDE
from vqtool.native import trellis
from vqtool.schemes import registry

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on addresses")

CAP_BYTES = 2 << 30
WITHIN_THE_LIMIT = [(16384, 16384), (1 << 28, 1), (1, 1 << 28)]


def capped(*arguments):
    """The exit status, standard output and standard error of one command."""
    done = subprocess.run(
        [sys.executable, "-m", "vqtool", *map(str, arguments)],
        capture_output=True,
        text=True,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES)),
    )
    assert "Traceback" not in done.stderr
    assert "a bug in vqtool" not in done.stderr
    return done.returncode, done.stdout, done.stderr


def errors_for(folder, files, sizes):
    """What `verify` says of each file when it claims each size."""
    for number, data in enumerate(files):
        container = vqz.parse(data)
        for width, height in sizes:
            header = replace(container.header, width=width, height=height)
            (folder / f"{number}-{width}.vqz").write_bytes(vqz.pack(header, container.layers))
    status, output, _ = capped("verify", folder, "--json", "-j", 1)
    errors = [json.loads(line)["error"] for line in output.splitlines()]
    assert (status, len(errors)) == (1, len(files) * len(sizes))
    return errors


def test_a_picture_past_the_limit_is_refused_from_its_header(tmp_path):
    files = [vqtool.encode(photo(16, 16), scheme=scheme) for scheme in registry.OWN]
    for error in errors_for(tmp_path, files, [(16385, 16384), (MAX_SIDE, MAX_SIDE)]):
        assert "past the limit of 268,435,456 pixels" in error


def test_a_picture_just_within_the_limit_is_found_damaged_before_memory_runs_out(tmp_path):
    schemes = [scheme for scheme in registry.OWN if not registry.find(scheme).cuts_anywhere]
    files = [vqtool.encode(photo(40, 40, 4), scheme=scheme) for scheme in schemes]
    files.append(vqtool.encode(photo(40, 40, 4, 65535), max_error=0))
    for error in errors_for(tmp_path, files, WITHIN_THE_LIMIT):
        assert "damaged" in error


@pytest.mark.parametrize(("size", "tiles"), [*zip(WITHIN_THE_LIMIT, (128, 1 << 15, 128), strict=True)])
def test_so_is_one_whose_layers_and_tiles_are_those_of_its_size(tmp_path, size, tiles):
    width, height = size
    lossy, exact = (vqz.parse(vqtool.encode(photo(8, 8), max_error=bound)) for bound in (None, 0))
    first = trellis.layer_count(width, height) - 1
    preamble = lossy.layers[0][:6] + bytes(3)  # its step and axes, and black
    header = replace(lossy.header, scales=tuple(range(first, -1, -1)))
    tile = counted(bytes([Mode.MATCHING, 0, 0, 0, 0]))
    files = [
        vqz.pack(header, [preamble, *[counted(b"\xf3\x77")] * first]),
        vqz.pack(exact.header, [bytes([Mode.TILES]) + tile * tiles]),
    ]
    short_stream, short_tile = errors_for(tmp_path, files, [(width, height)])
    assert short_stream == "a layer is damaged: one of its streams ends too soon"
    assert short_tile == "the exactly coded layer is damaged: its length does not fit its samples"


def test_a_sound_file_that_memory_cannot_hold_is_an_error(tmp_path):
    """Any prefix of a tsvq stream is sound, whatever the picture's size."""
    data = vqtool.encode(photo(16, 16, 3, 65535), scheme="tsvq")
    (error,) = errors_for(tmp_path, [data], [(1 << 28, 1)])
    assert "there is not enough memory for a picture of 268435456×1" in error


@pytest.mark.parametrize(
    ("elements", "message"),
    [(1 << 40, "past the limit of 64 MiB"), (64 << 20, "it does not unpack to its stated size")],
)
def test_a_huge_codebook_is_refused(tmp_path, elements, message):
    provenance = next(vqb.seeds())[1][0]
    layout = counted(b"lbg") + bytes([1, 1]) + counted(b"table") + bytes([0, 1]) + varint(elements)
    (tmp_path / "a.vqb").write_bytes(vqb.sealed(provenance, layout, bytes(100)))
    status, _, errors = capped("info", tmp_path / "a.vqb")
    assert status == 1
    assert message in errors
