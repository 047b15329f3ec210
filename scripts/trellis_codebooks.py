"""Trains the built-in `trellis` codebooks from nothing, on photos-train."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter

from vqtool.schemes.base import Raster, Tables
from vqtool.schemes.trellis.coder import load_model
from vqtool.schemes.trellis.training import classes
from vqtool.schemes.trellis.training.collection import CROP_SIDE
from vqtool.schemes.trellis.training.lloyd import Course, improve
from vqtool.schemes.trellis.training.network import random_predictor
from vqtool.schemes.trellis.training.tables import CHANNELS, PASSES, SIDE_INPUTS, STEP, TIERS, PredictorKey
from vqtool.schemes.trellis.training.training_set import Crop, Draw, TrainingSet


@dataclass(frozen=True)
class Recipe:
    sizes: tuple[tuple[int, ...], tuple[int, ...]]
    """For luma and for chroma: signed inputs, unsigned inputs, filters, and each layer's outputs."""
    busy_odds: tuple[tuple[float, ...], tuple[float, ...]]
    """For luma and for chroma, by tier. A coefficient skips the network when the odds that it passes half a
    step are below these."""
    activity_taps: int
    """Each tap that counts towards that choice costs time at every coefficient."""
    quiet_thresholds: tuple[int, int, int]
    """In 32nds of a step. The more coefficients are quiet, the cheaper it is to code one of them."""
    least_gains: tuple[int, ...]
    """By tier. A subband that gains less is left empty, which spares the decoder all its planes."""
    course: Course


SMALLEST = (16, 16, 16, 16, 16)
RECIPES = {
    1: Recipe(
        sizes=(SMALLEST, SMALLEST),
        busy_odds=((0.45, 0.42, 0.36, 0.36), (0.33, 0.33, 0.33, 0.33)),
        activity_taps=4,
        quiet_thresholds=(28, 24, 21),
        least_gains=(500, 500, 500, 200),
        course=Course(600, 48, 1.5, 4e-3),
    ),
    2: Recipe(
        sizes=((32, 16, 16, 16, 16, 16), SMALLEST),
        # The coarse tiers skip more, since they are all that a reduced picture takes.
        busy_odds=((0.05, 0.05, 0.35, 0.35), (0.11, 0.11, 0.55, 0.55)),
        activity_taps=6,
        quiet_thresholds=(30, 26, 23),
        least_gains=(200, 200, 1000, 300),
        course=Course(400, 48, 1.5, 4e-3),
    ),
    3: Recipe(
        sizes=((64, 32, 64, 48, 48, 32, 32), (48, 32, 32, 32, 32, 32)),
        busy_odds=((0.002,) * TIERS, (0.002,) * TIERS),
        activity_taps=16,
        quiet_thresholds=(32, 30, 28),
        least_gains=(20,) * TIERS,
        course=Course(450, 48, 1, 3e-3),
    ),
}
WARM_UP = Course(6, 24, 2, 8e-3)
ACTIVITY_UNIT = 2048
"""The activity at which a coefficient is as likely to pass half a step as not."""
QUIET_SHARES = (0.25, 0.6, 1.0)
"""Each kind's limit, against the last one's."""


def drawing(rng: np.random.Generator) -> Image.Image:
    """Flat colour, lines and small text, so that the networks have seen some."""

    def colour() -> tuple[int, ...]:
        return tuple(rng.integers(256, size=3 if rng.integers(2) else 1).tolist() * 3)[:3]

    image = Image.new("RGB", (CROP_SIDE, CROP_SIDE), colour())
    pen = ImageDraw.Draw(image)
    for _ in range(rng.integers(5, 40)):
        (left, right), (top, bottom) = np.sort(rng.integers(-20, CROP_SIDE + 20, (2, 2))).tolist()
        box, kind = (left, top, right, bottom), rng.integers(5)
        if kind == 0:
            pen.rectangle(box, colour(), colour())
        elif kind == 1:
            pen.ellipse(box, outline=colour(), width=int(rng.integers(1, 4)))
        elif kind == 2:
            pen.line(rng.integers(CROP_SIDE, size=4).tolist(), colour(), int(rng.integers(1, 4)))
        else:
            words = "".join(rng.choice(list("etaoinshrdlucmfwypvbgkETAS0123     "), 40))
            pen.text((left - 40, top), words, colour(), font_size=int(rng.integers(9, 24)))
    return image


def varied_crop(photo: Image.Image, rng: np.random.Generator) -> NDArray[np.uint8]:
    """A crop, turned, and at times rescaled, sharpened or given grain, as other cameras would."""
    zoom = 1.0 if rng.random() < 0.6 else min(2 ** rng.uniform(-0.3, 0.9), min(photo.size) / CROP_SIDE)
    side = int(CROP_SIDE * zoom)
    left, top = (int(rng.integers(length - side + 1)) for length in photo.size)
    crop = photo.crop((left, top, left + side, top + side)).resize((CROP_SIDE,) * 2, Image.Resampling.LANCZOS)
    if rng.random() < 0.15:
        crop = crop.filter(ImageFilter.UnsharpMask(rng.uniform(0.6, 1.5), int(rng.integers(20, 120)), 0))
    samples = np.asarray(crop)
    if rng.random() < 0.15:
        grain = rng.standard_normal((CROP_SIDE, CROP_SIDE, 3 if rng.random() < 0.3 else 1), np.float32)
        samples = (
            (samples + grain * np.float32(2 ** rng.uniform(-0.5, 2.5)) + 0.5).clip(0, 255).astype(np.uint8)
        )
    if rng.random() < 0.1:
        samples = samples[:, :, rng.permutation(3)]
    samples = np.rot90(samples, int(rng.integers(4)))
    return samples[::-1] if rng.integers(2) else samples


def crops_of(photos: Sequence[Image.Image], step_scale: float = 1) -> Draw:
    def draw(rng: np.random.Generator) -> Crop:
        photo = photos[int(rng.integers(len(photos)))]
        samples = np.asarray(drawing(rng)) if rng.random() < 0.02 else varied_crop(photo, rng)
        height, width = CROP_SIDE - rng.integers(32, size=2)  # odd sizes, and every shape of coarse level
        octaves = rng.uniform(3, 6.5) if rng.random() < 0.88 else rng.uniform(-1, 8)
        return Crop(Raster(np.ascontiguousarray(samples[:height, :width]), 255), step_scale * 2**octaves)

    return draw


def untrained(recipe: Recipe) -> Tables:
    rng = np.random.default_rng(0)
    tables = classes.untrained_tables() | {
        "quiet_limits": np.full((TIERS, CHANNELS, 3), (0, 100, 300), np.uint16),
        # A zero index in a wide class still says that much is going on, and its neighbours should hear that.
        "doubts": (3.2 * STEP * classes.class_scales() - 4).clip(0, 96).astype(np.int16),
        "steps": np.full(TIERS, 256, np.uint16),
        "prices": np.array([[86, gain, *recipe.quiet_thresholds] for gain in recipe.least_gains], np.uint16),
    }
    for channel in range(CHANNELS):
        tables |= random_predictor(channel, recipe.sizes[channel > 0], rng).tables(PredictorKey(channel, 0))
    return tables


def fit_activity(tables: Tables, draw: Draw, recipe: Recipe, threads: int) -> Tables:
    """Weigh each pass's unsigned taps so that one limit means the same odds in every pass."""
    model = load_model({**tables, "quiet_limits": np.zeros_like(tables["quiet_limits"])})
    found, fitted = TrainingSet(model, draw, [(1, crop) for crop in range(64)], threads), dict(tables)

    def fit(key: PredictorKey, index: int) -> NDArray[np.float64]:
        records, inputs = found.seen_by((key, index))
        taps = slice(found.predictors[key].sizes[0], -SIDE_INPUTS)
        sizes = inputs[::2, taps] * (records["total"][::2, None] / 2**14)
        passed = np.abs(records["target"][::2]) > STEP // 2
        return _fit_odds(sizes.clip(0, 255), passed, recipe.activity_taps)

    for key in found.predictors:
        fitted[key.name("activity")] = np.array([fit(key, index) for index in range(PASSES)], np.uint8)
    luma, chroma = recipe.busy_odds
    limits = ACTIVITY_UNIT * np.sqrt([luma, chroma, chroma]).T[:, :, None] * QUIET_SHARES
    return {**fitted, "quiet_limits": limits.astype(np.uint16)}


def _fit_odds(sizes: NDArray[np.float64], passed: NDArray[np.bool_], most_taps: int) -> NDArray[np.float64]:
    """The weights, none negative, that make (activity / ACTIVITY_UNIT)² the likeliest odds of `passed`."""
    weights = np.full(sizes.shape[1], 4.0)
    for turn in range(90):
        root = (np.einsum("ij,j", sizes, weights) + 20) / ACTIVITY_UNIT
        up, down = np.einsum("i,ij", passed / root, sizes), np.einsum("i,ij", root / (1 + root**2), sizes)
        weights *= ((up + 1) / (down + 1)) ** 0.5
        if turn >= 40 and turn % 2 and np.count_nonzero(weights) > most_taps:
            shares = np.where(weights > 0, weights * sizes.mean(0), np.inf)
            weights[shares.argmin()] = 0
    return np.asarray(np.floor(weights * min(1, 240 / weights.sum()) + 0.5))


def train_from(
    photos: Sequence[Image.Image], recipe: Recipe, threads: int, progress: Callable[[float], None]
) -> Tables:
    draw = crops_of(photos)
    tables = improve(untrained(recipe), draw, WARM_UP, 0, threads, lambda _: None)
    tables = fit_activity(tables, draw, recipe, threads)
    return improve(tables, draw, recipe.course, 2, threads, progress)
