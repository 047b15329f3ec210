"""Help, shell completion, and what each command loads."""

import subprocess
import sys

import pytest

import vqtool
from tests.cli.running import ENVIRONMENT, save
from vqtool.cli.program import COMMANDS

NEVER_NEEDED = {"rich", "distributed", "multiprocessing", "importlib.metadata"}


def modules_after(line):
    script = "import atexit, sys, vqtool.cli; atexit.register(lambda: print(*sys.modules)); vqtool.cli.main()"
    result = subprocess.run(
        [sys.executable, "-c", script, *line.split()], env=ENVIRONMENT, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return set(result.stdout.splitlines()[-1].split())


@pytest.mark.parametrize("line", ["--help", "encode --help", "info a.vqz", "info own.vqb --json"])
def test_help_and_info_load_neither_numpy_nor_pillow(vq, codebook, line):
    save("a.png")
    vq("encode a.png")
    loaded = modules_after(line)
    assert "click" in loaded
    assert not loaded & {"numpy", "PIL", *NEVER_NEEDED}


def test_decoding_to_ppm_loads_numpy_and_little_else(vq):
    save("a.png")
    vq("encode a.png")
    loaded = modules_after("decode a.vqz -o a.ppm -j 1")
    assert "numpy" in loaded
    assert not loaded & {"PIL", "pywt", "concurrent.futures", "vqtool.images.tags", *NEVER_NEEDED}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_is_listed_and_has_help(vq, command):
    assert f"\n  {command} " in vq("--help").out
    assert vq(f"help {command}") == vq(f"{command} --help")
    assert vq(f"{command} -h").out.startswith(f"Usage: vqtool {command} ")


def test_version_and_no_arguments(vq):
    assert vq("--version").out == f"vqtool {vqtool.__version__}\n"
    assert vq("", status=2).err.startswith("Usage: vqtool ")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("tr", ["plain,train", "plain,trim"]),
        ("encode --max-e", ["plain,--max-error"]),
        ("encode -s t", ["plain,trellis", "plain,twolayer", "plain,tsvq"]),
        ("train -s lbg -p si", ["plain,size="]),
        ("decode --format ti", ["plain,tiff"]),
        ("decode pho", ["file,pho"]),
        ("encode --root pho", ["dir,pho"]),
    ],
)
def test_a_shell_completes_commands_flags_and_values(vq, monkeypatch, typed, offered):
    monkeypatch.setenv("_VQTOOL_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"vqtool {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert vq("").out.split() == offered
