"""The scheme of docs/adding-a-scheme.md, found through a real entry point."""

import os
import subprocess
import sys
from pathlib import Path

from PIL import Image

from tests import example_scheme
from tests.pictures import photo

ROOT = Path(__file__).resolve().parents[2]


def run_with_example(folder, command, cwd):
    example_scheme.install(folder)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_contract_tests_take_it_up_and_it_passes(tmp_path):
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "tests/schemes/test_contract.py",
    ]
    assert " passed" in run_with_example(tmp_path, [*command, "-k", "halves"], ROOT)


def test_the_page_s_commands_work(tmp_path):
    Image.fromarray(photo(64, 80)).save(tmp_path / "photo.png")
    script = f'vqtool() {{ "{sys.executable}" -m vqtool "$@"; }}\n{example_scheme.code_block("sh")}'
    run_with_example(tmp_path, ["sh", "-ec", script], tmp_path)
    with Image.open(tmp_path / "half.png") as half:
        assert half.size == (40, 32)
