"""The benchmarks run from end to end on tiny pictures. No time is asserted."""

import re
from importlib import import_module

import pytest

from scripts.benchmarks import __main__ as runner
from scripts.benchmarks import extremes
from scripts.benchmarks.rig import commands, figures, judging
from scripts.benchmarks.rig.results import PERCENT, Results
from tests.images.files import as_image
from tests.pictures import photo, scan, screenshot
from vqtool.cli.program import run


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    pictures = {
        "kodak/kodim04.png": photo(120, 128),
        "faces/test/a.png": photo(channels=1),
        "photos-test/a.png": photo(),
        "screen/a.png": photo(channels=4),
        "screen/b.png": screenshot(),
        "collections/app/test/a.png": screenshot(70, 90),
        "scans/a.png": scan(),
        "large/a.png": photo(),
        "large/b.png": photo(96, 96),
    }
    for name, samples in pictures.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        as_image(samples).save(folder / name)
    return folder


def cost_in_process(*arguments):
    """Spares sixteen start-ups, and measures nothing."""
    assert run([*map(str, arguments), "--quiet"]) == 0
    return commands.Cost(1, 1)


@pytest.mark.parametrize(
    ("name", "targets"),
    [
        ("eye", 16 if judging.BUTTERAUGLI_PROGRAM else 12),
        ("extremes", 26),
        ("screens", 12),
        ("size", 3),
        ("speed", 9),
        ("startup", 2),
        ("scaling", 15),
    ],
)
def test_each_target_gets_a_verdict(tiny, name, targets, monkeypatch, tmp_path, capsys):
    module = import_module(f"scripts.benchmarks.{name}")
    monkeypatch.setattr(module, "REPEATS", 1, raising=False)
    monkeypatch.setattr(figures, "FOLDER", tmp_path)
    monkeypatch.setattr(judging, "CACHE", tiny / "peer-points")
    monkeypatch.setattr(extremes, "LARGE_SHAPE", (530, 540))
    monkeypatch.setattr(extremes, "THIN_PIXELS", 900)
    monkeypatch.setattr(commands, "cost_of", cost_in_process if name == "extremes" else commands.cost_of)
    module.run(tiny)
    assert len(re.findall(r"\| (yes|NO) \|[^|]*\|$", capsys.readouterr().out, re.MULTILINE)) == targets
    drawn = sorted(path.name for path in tmp_path.iterdir())
    assert drawn == {"size": ["rate-distortion.png"], "eye": ["equal-size.png"]}.get(name, [])


def test_verdicts(capsys):
    results = Results("Title")
    results.ratio("slow", 0.03, 0.1, at_most=0.25)
    results.ratio("gain", 3, 1.5, at_least=1.8)
    results.figure("unknown", None, PERCENT, at_most=-5)
    assert capsys.readouterr().out.splitlines()[4:] == [
        "| slow | 0.30× | at most 0.25× | NO | 30.0 ms / 100.0 ms |",
        "| gain | 2.00× | at least 1.80× | yes | 3.00 s / 1.50 s |",
        "| unknown | none | at most -5.0% | NO |  |",
    ]


def test_a_commands_memory_is_its_own():
    ballast = b"x" * (200 << 20)
    assert 5 < commands.cost_of("info", "--help").peak_mib < len(ballast) >> 21


def test_the_runner_finds_the_modules():
    assert {"size", "training", "batches", "schemes"} <= set(runner.names())
    assert not {"rig", "__main__"} & set(runner.names())
