"""What was written against release 1 runs unchanged: its own tests, its recipes and its example scheme."""

import importlib
import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests import example_scheme

ROOT = Path(__file__).resolve().parents[2]
PUBLIC_TESTS = {
    "functions, flags and keys": [
        *("tests/test_api.py", "tests/test_pillow.py", "tests/test_interface.py"),
        *("-k", "not every_built_in_codebook_is_pinned"),  # there are more now
    ],
    "recipes and example": [
        *("tests/cli/test_manual.py", "tests/codec/test_example_scheme.py"),
        *("-k", "not manual_names_every and not contract"),
    ],
}
# Its test_interface.py reaches for one module that no page names, and which has moved.
PYTEST = """
import sys, pytest, vqtool.formats, vqtool.codec.codebooks.built_in
vqtool.formats.built_in = vqtool.codec.codebooks.built_in
sys.exit(pytest.main(["-q", "-p", "no:cacheprovider", *sys.argv[1:]]))
"""
DOCUMENTED = {
    "vqtool.errors": "VqError FormatError",
    "vqtool.schemes.base": "Scheme Encoding Layer Geometry Raster EncodeOptions TrainOptions",
    "vqtool.schemes.params": "Param",
    "vqtool.schemes.tables": "table",
    "vqtool.transforms.resampling": "block_means",
}


def assert_passes(arguments, cwd, path):
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, path))}
    done = subprocess.run(
        [sys.executable, "-c", PYTEST, *arguments], cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("subject", PUBLIC_TESTS)
def test_its_own_tests_pass(release_1, tmp_path, subject):
    for name in "tests", "docs":
        shutil.copytree(release_1 / name, tmp_path / name)
    shutil.copy(release_1 / "pyproject.toml", tmp_path)
    for name in "vqtool", "codebooks":
        (tmp_path / name).symlink_to(ROOT / name)
    assert_passes(PUBLIC_TESTS[subject], tmp_path, [tmp_path])


def test_its_example_scheme_keeps_todays_contract(release_1, tmp_path, monkeypatch):
    monkeypatch.setattr(example_scheme, "PAGE", release_1 / "docs" / "adding-a-scheme.md")
    example_scheme.install(tmp_path)
    assert_passes(["tests/schemes/test_contract.py", "-k", "halves"], ROOT, [tmp_path, ROOT])


@pytest.mark.parametrize(
    ("module", "name"), [(module, name) for module in DOCUMENTED for name in DOCUMENTED[module].split()]
)
def test_what_a_scheme_imports_keeps_its_members_and_arguments(old, module, name):
    own = getattr(importlib.import_module(module), name)
    theirs = f"getattr(__import__({module!r}, fromlist=['_']), {name!r})"
    assert {member for member in old(f"dir({theirs})") if member[0] != "_"} <= set(dir(own))
    if module != "vqtool.errors":
        arguments = old(f"list(__import__('inspect').signature({theirs}).parameters)")
        parameters = list(inspect.signature(own).parameters.values())
        assert [each.name for each in parameters[: len(arguments)]] == arguments
        assert all(each.default is not each.empty for each in parameters[len(arguments) :])
