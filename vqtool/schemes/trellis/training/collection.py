"""`vqtool train`: refines a built-in codebook on a user's collection."""

from collections.abc import Callable, Sequence

import numpy as np

from vqtool.errors import TrainingError
from vqtool.schemes.base import Raster, Samples, Tables, TrainOptions
from vqtool.schemes.trellis.training.lloyd import Course, improve
from vqtool.schemes.trellis.training.network import enlarged
from vqtool.schemes.trellis.training.tables import PredictorKey, predictors_in
from vqtool.schemes.trellis.training.training_set import Crop

CROP_SIDE = 320
FEWEST_PIXELS = 64 * 64
LARGER_SIZES = {2: (64, 32, 48, 48, 32, 32, 32)}
"""By effort, what the first channel's networks grow to. Effort 1 keeps its speed, and 3 is large already."""
PIXELS_TO_GROW = 100_000
"""Ten small pictures are enough for the larger networks to do better."""
BUSIER = 0.2
"""A trained codebook's quiet limits, against the built-in one's lowest."""
THRIFTY_PRICES = (20, 32, 30, 28)
"""A subband's least gain, when time is no object; and the thresholds that suit quiet coefficients, when those
are nearly all zero."""


def random_crop(picture: Raster, rng: np.random.Generator) -> tuple[slice, ...]:
    """Even a small picture loses a few rows and columns, since a shift changes all its coefficients."""
    spans = []
    for length in picture.samples.shape[:2]:
        side = min(CROP_SIDE, length - int(rng.integers(min(8, length // 8) + 1)))
        start = int(rng.integers(length - side + 1))
        spans.append(slice(start, start + side))
    return tuple(spans)


def train_on_collection(
    pictures: Sequence[Raster], options: TrainOptions, step_for: Callable[[float, int], float]
) -> Tables:
    """Refine the built-in codebook. Crops are only mirrored, since a collection's up is often its own."""
    areas = np.array([picture.geometry.height * picture.geometry.width for picture in pictures])
    if areas.sum() < FEWEST_PIXELS:
        raise TrainingError(
            f"trellis needs at least {FEWEST_PIXELS:,} pixels to train on, not {areas.sum():,}"
        )
    if options.built_in is None:
        raise TrainingError("trellis trains from its built-in codebook, which is missing: reinstall vqtool")
    crop_area = np.minimum(areas, CROP_SIDE**2)
    crops_in = areas / crop_area
    chances = crops_in / crops_in.sum()

    def draw(rng: np.random.Generator) -> Crop:
        number = rng.choice(len(pictures), p=chances)
        picture, reference = pictures[number], options.references[number] if options.references else None
        direction, window = -1 if rng.integers(2) else 1, random_crop(picture, rng)

        def cut(samples: Samples) -> Samples:
            return samples[:, ::direction][window].copy()

        step = step_for(rng.uniform(15, 95), picture.peak)
        return Crop(
            Raster(cut(picture.samples), picture.peak), step, None if reference is None else cut(reference)
        )

    # A round sees each pixel about twice, up to a bound that caps the time and memory.
    crops = int(np.clip(min(2 * areas.sum(), 4_000_000) / crop_area.mean(), 4, 500))
    course = Course(options.params["rounds"], crops, epochs=1, rate=5e-3)
    sizes = LARGER_SIZES.get(options.effort) if areas.sum() >= PIXELS_TO_GROW else None
    start = _roomier(options.built_in, sizes)
    return improve(start, draw, course, options.seed, options.threads, options.progress)


def _roomier(built_in: Tables, sizes: Sequence[int] | None) -> Tables:
    """A built-in codebook gives up some size for time. Whoever trains wants small files most."""
    limits, prices = built_in["quiet_limits"], built_in["prices"].copy()
    prices[:, -len(THRIFTY_PRICES) :] = THRIFTY_PRICES
    lowest = np.broadcast_to(limits.min(axis=0) * BUSIER, limits.shape).astype(limits.dtype)
    tables = {**built_in, "quiet_limits": lowest, "prices": prices}
    if sizes:
        key = PredictorKey(channel=0, tier=0)
        tables |= enlarged(predictors_in(built_in)[key], key.channel, sizes, np.random.default_rng(0)).tables(
            key
        )
    return tables
