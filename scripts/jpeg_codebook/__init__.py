"""The recipe for the built-in `jpeg` codebook, which `make codebooks ONLY=jpeg` follows."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from scripts.jpeg_codebook.distribution import logit_table
from scripts.jpeg_codebook.network import WEIGHT_ONE, Batch, Networks
from scripts.jpeg_codebook.soap import Soap
from scripts.jpeg_codebook.taps import LAYOUT, SIDE, Sizes, design_taps
from vqtool.errors import TrainingError
from vqtool.native import jpeg

CAMERA_SET, PHOTO_SET = "jpeg/train", "photos-train"
QUALITIES = (30, 50, 65, 75, 80, 85, 90, 92, 95, 98)
SUBSAMPLINGS = ("4:2:0", "4:2:0", "4:4:4")
STRIDE, BATCH_MOVES, SAMPLE_MOVES = 2, 32, 2048
RATE, POOL_RATE, WARM_UP_STEPS, DECAY = 0.004, 0.015, 100, 0.01


class Recipe(NamedTuple):
    name: str
    components: tuple[int, ...]
    sizes: Sizes
    steps: int


RECIPES = (
    Recipe("luma", (0,), Sizes(40, 48, 4, 8, 8, 24, 16), 16000),
    Recipe("chroma", (1, 2), Sizes(40, 36, 8, 8, 8, 16, 12), 10000),
)


def halving() -> NDArray[np.int16]:
    """From the coefficients of 16 samples, in two blocks, to those of the means of their 8 pairs."""
    frequencies, places = np.ogrid[:SIDE, :SIDE]
    dct = np.cos((2 * places + 1) * frequencies * np.pi / (2 * SIDE)) * np.where(frequencies, 0.5, SIDE**-0.5)
    means = np.eye(SIDE).repeat(2, axis=1) / 2
    return np.array(np.round(dct @ means @ np.kron(np.eye(2), dct.T) * WEIGHT_ONE), np.int16)


def saved_photographs(paths: Sequence[Path]) -> Iterator[bytes]:
    for number, path in enumerate(paths):
        file = io.BytesIO()
        with Image.open(path) as image:
            quality, subsampling = (
                QUALITIES[number % len(QUALITIES)],
                SUBSAMPLINGS[number % len(SUBSAMPLINGS)],
            )
            image.convert("RGB").save(file, "JPEG", quality=quality, subsampling=subsampling)
        yield file.getvalue()


def collect(files: Sequence[bytes], components: Sequence[int], stride: int) -> list[NDArray[np.int16]]:
    """Every `stride`th move through the files, each as rows × lanes."""
    shape = (-1, LAYOUT["CONTEXT_ROWS"], LAYOUT["LANES"])
    examples = (
        jpeg.examples(file, halving(), component, stride) for file in files for component in components
    )
    return [move for moves in examples for move in np.frombuffer(moves, np.int16).reshape(shape)]


def fit(recipe: Recipe, moves: Sequence[NDArray[np.int16]]) -> Networks:
    rng = np.random.default_rng(0)

    def draw(count: int) -> Batch:
        return Batch.of(np.stack([moves[pick] for pick in rng.integers(len(moves), size=count)]))

    taps = design_taps(recipe.sizes, is_luma=recipe.components == (0,))
    networks = Networks(recipe.sizes, taps, draw(SAMPLE_MOVES), rng)
    optimisers = [Soap(weights) for weights in networks.weights]
    for step in range(recipe.steps):
        pace = min((step + 1) / WARM_UP_STEPS, 1 - step / recipe.steps)
        _, slopes = networks.slopes(draw(BATCH_MOVES))
        for optimiser, slope, rate in zip(
            optimisers, slopes, (RATE, POOL_RATE, RATE, RATE, RATE), strict=True
        ):
            optimiser.step(slope, rate * pace)
        for layer in networks.weights[2:]:
            layer *= 1 - RATE * pace * DECAY
        networks.hold_pools()
    return networks


def training_set(data: Path) -> list[bytes]:
    cameras = [path.read_bytes() for path in sorted((data / CAMERA_SET).glob("*.jpg"))]
    if not cameras:
        raise TrainingError(f"there are no JPEG files in {data / CAMERA_SET}")
    return [*cameras, *saved_photographs(sorted((data / PHOTO_SET).glob("*.png")))]


def train(files: Sequence[bytes]) -> dict[str, NDArray[np.int16]]:
    tables = {"halving": halving(), "logits": logit_table()}
    for recipe in RECIPES:
        tables[f"{recipe.name}.sizes"] = np.array(recipe.sizes, np.int16)
        tables[f"{recipe.name}.networks"] = fit(recipe, collect(files, recipe.components, STRIDE)).stored()
    return tables
