"""It runs from end to end on tiny files. No time is asserted."""

import re
from importlib import import_module

import pytest

from tests.cli.running import save


def test_each_target_gets_a_verdict(tmp_path, monkeypatch, capsys):
    pytest.importorskip("lepton_jpeg_python")
    module = import_module("scripts.benchmarks.reversible")
    monkeypatch.setattr(module, "VIDEO_BYTES", module.VIDEO_PIECE_BYTES)
    save(*(tmp_path / name for name in ("jpeg/test/a.jpg", "kodak/a.png", "formats/a.bmp", "faults/a.png")))
    module.run(tmp_path)
    assert len(re.findall(r"\| (yes|NO) \|[^|]*\|$", capsys.readouterr().out, re.MULTILINE)) == 9
