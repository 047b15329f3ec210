"""`python -m scripts.demo OUT_DIR`: train, encode, inspect and decode the photographs in PyWavelets."""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

import pywt.data
from PIL import Image

PHOTOGRAPHS = {"aerial": pywt.data.aero, "camera": pywt.data.camera, "stairs": pywt.data.ascent}


def vqtool(*arguments: str | Path) -> None:
    words = list(map(str, arguments))
    print(f"\n$ vqtool {shlex.join(words)}", flush=True)
    if status := subprocess.call([sys.executable, "-m", "vqtool", *words]):
        raise SystemExit(status)


def demonstrate(folder: Path) -> None:
    photos, packed, restored = (folder / name for name in ("photos", "packed", "restored"))
    codebook = folder / "photos.vqb"
    photos.mkdir(parents=True, exist_ok=True)
    for name, load in PHOTOGRAPHS.items():
        Image.fromarray(load()).save(photos / f"{name}.png")

    vqtool("train", photos, "-p", "rounds=8", "-o", codebook)  # a short training, to keep the demo quick
    vqtool("encode", photos, "-c", codebook, "--bpp", "0.5", "-o", packed, "--force", "-v")
    vqtool("info", packed / "camera.vqz")
    vqtool("decode", packed, "-o", restored, "--force")
    vqtool("verify", packed, "--against", photos)
    print(f"\nCompare the pictures in {restored} with those in {photos}.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.demo", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="OUT_DIR", help="where the files go")
    demonstrate(parser.parse_args().folder)


if __name__ == "__main__":
    main()
