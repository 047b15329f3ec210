"""`python -m scripts.demo OUT_DIR`: encode, inspect and decode PyWavelets' photographs, and train."""

import argparse
import shlex
import subprocess
import sys
from itertools import product
from pathlib import Path

import pywt.data
from PIL import Image

PHOTOGRAPHS = {"aerial": pywt.data.aero, "camera": pywt.data.camera, "stairs": pywt.data.ascent}
TILE_SIDE = 128


def vqtool(*arguments: str | Path) -> None:
    words = list(map(str, arguments))
    print(f"\n$ vqtool {shlex.join(words)}", flush=True)
    if status := subprocess.call([sys.executable, "-m", "vqtool", *words]):
        raise SystemExit(status)


def show_coding(folder: Path) -> None:
    photos, packed, restored = (folder / name for name in ("photos", "packed", "restored"))
    photos.mkdir(parents=True, exist_ok=True)
    for name, load in PHOTOGRAPHS.items():
        Image.fromarray(load()).save(photos / f"{name}.png")
    vqtool("encode", photos, "--bpp", "0.5", "-o", packed, "--force", "-v")
    vqtool("info", packed / "camera.vqz")
    vqtool("decode", packed, "-o", restored, "--force")
    vqtool("verify", packed, "--against", photos)


def show_training(folder: Path) -> None:
    """On a collection of similar pictures: the aerial photograph, cut up as a map is."""
    tiles, codebook, aerial = folder / "tiles", folder / "tiles.vqb", PHOTOGRAPHS["aerial"]()
    tiles.mkdir(exist_ok=True)
    for top, left in product(*(range(0, length, TILE_SIDE) for length in aerial.shape)):
        tile = aerial[top : top + TILE_SIDE, left : left + TILE_SIDE]
        Image.fromarray(tile).save(tiles / f"{top}-{left}.png")
    vqtool("train", tiles, "-p", "rounds=30", "-o", codebook)  # a short training, to keep the demo quick
    vqtool("encode", tiles, "-c", codebook, "-o", folder / "packed-tiles", "--force")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.demo", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="OUT_DIR", help="where the files go")
    folder = parser.parse_args().folder
    show_coding(folder)
    show_training(folder)
    print(f"\nCompare the pictures in {folder / 'restored'} with those in {folder / 'photos'}.")
    vqtool("gallery", folder / "packed", "-o", folder / "site", "--title", "vqtool's demo", "--force")


if __name__ == "__main__":
    main()
