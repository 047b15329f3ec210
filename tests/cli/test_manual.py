"""The recipes run as they are printed, and the manual names every option."""

import json
import re
import shlex
import subprocess
from pathlib import Path

import click
import pytest

import vqtool
from tests.cli.running import ENVIRONMENT, PROGRAM, names, pixels, save, tree
from vqtool.cli.program import COMMANDS, program

DOCS = Path(__file__).parents[2] / "docs"
RECIPES = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", (DOCS / "recipes.md").read_text(), re.M | re.S))
PACKED = ["2024/a.vqz", "harbour.vqz"]


@pytest.fixture
def follow(tmp_path_factory):
    """Saves a recipe's Makefile, and runs its shell commands."""
    save("photos/harbour.png", height=192, width=256)
    save("photos/2024/a.png")
    command = tmp_path_factory.mktemp("bin") / "vqtool"
    command.write_text(f'#!/bin/sh\nexec {shlex.join(PROGRAM)} "$@"\n')
    command.chmod(0o755)
    environment = {**ENVIRONMENT, "PATH": f"{command.parent}:{ENVIRONMENT['PATH']}", "MAKEFLAGS": ""}

    def run(title, **variables):
        for language, code in re.findall(r"^```(\w+)\n(.*?)^```", RECIPES[title], re.M | re.S):
            if language == "make":
                Path("Makefile").write_text(code)
            elif language == "sh":
                shell = ["bash", "-e", "-o", "pipefail", "-c", code]
                subprocess.run(shell, env={**environment, **variables}, check=True, timeout=180)

    return run


def test_every_recipe_is_tested_here():
    assert list(RECIPES) == [
        "A Makefile",
        "A batch over folders",
        "Pictures for the web",
        "Thumbnails from a prefix",
        "A cluster",
    ]


def test_a_makefile(follow):
    follow("A Makefile")
    assert subprocess.run(["make", "--question"], env={**ENVIRONMENT, "MAKEFLAGS": ""}).returncode == 0
    assert names("site") == PACKED
    assert Path("site/harbour.vqz").read_bytes() == vqtool.encode("photos/harbour.png", size=20_000)


def test_a_batch_over_folders(follow):
    follow("A batch over folders")
    assert (names("archive"), names("recent")) == (["2024/a.png.vqz", "harbour.png.vqz"], PACKED)
    assert [json.loads(line)["psnr"] >= 30 for line in Path("recent.jsonl").read_text().splitlines()] == [
        True
    ] * 2
    assert tree("restored") == tree("photos")


def test_pictures_for_the_web(follow):
    follow("Pictures for the web")
    assert names("small") == ["2024/a.png.webp", "harbour.png.webp"]
    assert [pixels(f"small/{name}").shape for name in names("small")] == [(24, 32, 3), (150, 200, 3)]
    assert names("public") == PACKED


def test_thumbnails_from_a_prefix(follow):
    follow("Thumbnails from a prefix")
    assert pixels("thumbnail.png").shape == (24, 32, 3)
    count = 1 + sum(layer["width"] < 32 for layer in vqtool.info("harbour.vqz")["layers"])
    assert (pixels("thumbnail.png") == vqtool.decode("harbour.vqz", layers=count, reduce=3)).all()
    assert Path("preview.vqz").stat().st_size <= 1000
    assert vqtool.decode("preview.vqz").shape == (192, 256, 3)


def test_a_cluster(follow, dask):
    dask.start_scheduler()
    dask.start_worker()
    follow("A cluster", SCHEDULER=dask.address)
    assert names("packed") == PACKED


def test_the_manual_names_every_json_key(vq, codebook):
    save("a.png", height=64, width=64)
    lines = [
        "encode a.png",
        "decode a.vqz -o b.png",
        "trim a.vqz --layers 1 -o b.vqz",
        "verify a.vqz --against a.png",
    ]
    lines += ["info a.vqz own.vqb", "list", "train a.png -s lbg -p size=4 -o b.vqb"]
    keys = {key for line in lines for record in vq(f"{line} --json").records for key in record}
    section = (DOCS / "command-line.md").read_text().partition("## JSON")[2]
    assert keys - set(re.findall(r"`(\w+)`", section)) == set()


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "bench"])
def test_the_manual_names_every_option(name):
    pages = (DOCS / "command-line.md").read_text() + (DOCS / "training.md").read_text()
    named = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", pages))
    command = program.get_command(click.Context(program), name)
    options = [param for param in command.params if isinstance(param, click.Option)]
    assert [option.name for option in options if not named & set(option.opts)] == []
