"""Installs vqtool as users do, in a new environment outside the checkout, and runs its main job.

`python -m scripts.installs [wheel|git]`: a wheel built from the sdist, or the last commit by its git URL.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pywt.data
from PIL import Image

CHECKOUT = Path(__file__).resolve().parents[1]


def run(*command: str | Path, folder: Path) -> None:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")


def build_wheel(folder: Path) -> str:
    run(sys.executable, "-m", "build", "--outdir", folder, CHECKOUT, folder=folder)  # by way of the sdist
    (wheel,) = folder.glob("*-abi3-*.whl")
    return str(wheel)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.installs", description=__doc__)
    parser.add_argument("source", nargs="?", choices=("wheel", "git"), default="wheel")
    source = parser.parse_args().source
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        package = build_wheel(folder) if source == "wheel" else f"git+{CHECKOUT.as_uri()}"
        run(sys.executable, "-m", "venv", "--without-pip", "env", folder=folder)
        pip = (sys.executable, "-m", "pip", "--python", "env/bin/python")
        run(*pip, "install", "--no-compile", package, folder=folder)
        (folder / "photos").mkdir()
        for name in ("aero", "camera"):
            Image.fromarray(getattr(pywt.data, name)()).save(folder / "photos" / f"{name}.png")
        for arguments in (
            "train photos -o own.vqb -p rounds=1",
            "encode photos -c own.vqb -o packed --psnr 35",
            "info packed/aero.vqz",
            "decode packed -o restored",
            "decode packed -o small --fit 64x64 --format avif -q 60 --strip",
            "verify packed --against photos --psnr 35",
            "gallery packed -o site",
        ):
            run(folder / "env/bin/vqtool", *arguments.split(), folder=folder)
    print(f"vqtool installs from a {source} and runs")


if __name__ == "__main__":
    main()
