"""Whole commands on one Kodak picture, against a Python that only imports the main dependencies."""

import compileall
import sys
import tempfile
from functools import partial
from pathlib import Path

import vqtool
from scripts.benchmarks.rig import commands, pictures
from scripts.benchmarks.rig.results import Results
from vqtool.bench.metric import PSNR
from vqtool.bench.timing import interleaved_seconds

REPEATS = 21
IMPORTS = "import numpy, click, PIL.Image"


def run(data: Path) -> None:
    compileall.compile_dir(Path(vqtool.__file__).parent, quiet=1)  # as installing does
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "picture.vqz"
        file.write_bytes(
            vqtool.encode(pictures.paths_in(data / "kodak")[0], bpp=PSNR.typical_bpp, strip=True)
        )
        lines = {
            IMPORTS: [sys.executable, "-c", IMPORTS],
            "--help": commands.vqtool_line("--help"),
            "info": commands.vqtool_line("info", file),
            "decode to PPM": commands.vqtool_line("decode", file, "-o", file.with_suffix(".ppm")),
            "decode to PNG": commands.vqtool_line("decode", file, "-o", file.with_suffix(".png")),
        }
        seconds = interleaved_seconds(
            {name: partial(commands.run, line) for name, line in lines.items()}, REPEATS
        )
    with Results(f'As a ratio to python -c "{IMPORTS}"') as results:
        for name, most in (("--help", None), ("info", 0.6), ("decode to PPM", 1.3), ("decode to PNG", None)):
            results.ratio(f"vqtool {name}", seconds[name], seconds[IMPORTS], at_most=most)
