"""`python -m scripts.demo OUT_DIR`: code PyWavelets' photographs, train a codebook, and make a gallery."""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pywt.data
from PIL import Image

PHOTOGRAPHS = {"aerial": pywt.data.aero, "camera": pywt.data.camera, "stairs": pywt.data.ascent}
TRAINING_FRAMES, LATER_FRAMES = 16, 3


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


def draw_frames(folder: Path) -> None:
    """What a fixed camera sees: one scene in changing light, with some shake and noise, and a passer-by."""
    scene, passer = PHOTOGRAPHS["stairs"](), PHOTOGRAPHS["camera"]()[70:190, 170:290]
    is_passer = np.hypot(*np.ogrid[-60:60, -60:60]) < 58
    rng = np.random.default_rng(0)
    for number in range(TRAINING_FRAMES + LATER_FRAMES):
        (top, left), (y, x) = rng.integers(4, size=2), rng.integers(240, size=2)
        frame = scene[top : top + 360, left : left + 480].astype(float)
        frame[y : y + 120, x : x + 120][is_passer] = passer[is_passer]
        frame = frame * rng.uniform(0.85, 1) + rng.normal(0, 1, frame.shape)
        path = folder / ("earlier" if number < TRAINING_FRAMES else "later") / f"{number:02}.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(frame.round().clip(0, 255).astype(np.uint8)).save(path)


def show_training(folder: Path) -> None:
    """Trains on a camera's earlier frames, and codes its later ones without the codebook and with it."""
    frames, codebook = folder / "frames", folder / "frames.vqb"
    draw_frames(frames)
    vqtool("train", frames / "earlier", "--remember", "-o", codebook)
    vqtool("info", codebook, "--picture", folder / "remembered.png")
    vqtool("encode", frames / "later", "--psnr", "38", "-o", folder / "frames-untrained", "--force")
    vqtool(
        "encode", frames / "later", "--psnr", "38", "-c", codebook, "-o", folder / "frames-trained", "--force"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.demo", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="OUT_DIR", help="where the files go")
    folder = parser.parse_args().folder
    show_coding(folder)
    show_training(folder)
    print(f"\nCompare the pictures in {folder / 'restored'} with those in {folder / 'photos'}.")
    vqtool(
        "gallery",
        folder / "packed",
        folder / "frames-trained",
        "-o",
        folder / "site",
        "--title",
        "Demo",
        "--force",
    )


if __name__ == "__main__":
    main()
