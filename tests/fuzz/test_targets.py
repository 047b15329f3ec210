"""The fuzzer's targets on seeded mutations, with the ordinary kernels: no clang, and no atheris."""

import os
from random import Random

import numpy as np
import pytest

import vqtool
from scripts.fuzz import cases, targets
from scripts.fuzz.codebooks import small_codebook
from scripts.fuzz.targets import images, vqb, vqz
from tests.damage import garbled
from vqtool import native
from vqtool.images.picture import Picture

MUTATIONS = {
    "vqz": 900,
    "vqb": 150,
    "tables": 200,
    "exact": 600,
    "round_trip": 60,
    "images": 900,
    "kernels": 600,
    "jpeg": 200,
    "kept": 150,
    "palette": 400,
    "stack": 300,
    "templates": 100,
}
NEVER_REFUSE = ("round_trip", "kernels")


@pytest.fixture(autouse=True)
def usual_cpu():
    yield
    native.use_avx2(os.environ.get("VQTOOL_CPU") != "portable")


@pytest.mark.parametrize("name", targets.NAMES)
def test_seeds_give_results_and_their_mutations_results_or_refusals(name):
    seeds, random, rng = list(targets.seeds(name)), Random(0), np.random.default_rng(0)
    assert all(targets.run(name, seed) for seed in seeds)
    outcomes = set()
    for _ in range(MUTATIONS[name]):
        case = cases.mutated(random.choice(seeds), lambda piece, most: garbled(piece, rng)[:most], random)
        outcomes.add(targets.run(name, case))
    assert outcomes == {True, name in NEVER_REFUSE}


@pytest.mark.parametrize("name", targets.NAMES)
def test_no_bytes_are_a_case(name):
    assert targets.run(name, b"") == targets.run(name, cases.SEPARATOR)


def test_any_other_exception_is_a_finding(monkeypatch):
    monkeypatch.setattr(vqtool, "info", lambda data: np.uint8(200) + np.uint8(100))
    with pytest.raises(RuntimeWarning, match="overflow"):
        targets.run("vqz", next(targets.seeds("vqz")))


def test_sealing_gives_the_real_formats():
    data = vqtool.encode(Picture(cases.scene(9, 9, 3), metadata=images.metadata()))
    assert vqz.sealed(vqz.pieces_of(data)) == data
    assert vqtool.load_codebook(vqb.sealed(*next(vqb.seeds())[1])) == small_codebook("lbg")
