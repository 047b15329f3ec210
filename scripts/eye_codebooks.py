"""Makes the built-in `trellis` codebooks for the eye from those for PSNR, on photos-train.

The weights were searched for on a fifth of those pictures, by SSIMULACRA 2 and Butteraugli together. Either
metric alone would gain several percent by them, at the other's cost.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from PIL import Image

from scripts.trellis_codebooks import RECIPES, crops_of, fit_activity
from vqtool.codec.codebooks import built_in
from vqtool.schemes.base import Tables
from vqtool.schemes.trellis.training.lloyd import Course, improve
from vqtool.schemes.trellis.training.tables import CHANNELS, STEP, SUBBANDS, TIERS, constant

# How much coarser than the picture's step each subband's is, in octaves. A row is a level, from the finest,
# and its columns are lightness, red against green, and blue against yellow.
OFFSETS = (
    (0.59, -1.22, 2.11),
    (0.15, -1.7, 1.63),
    (-0.43, -2.21, 1.01),
    (-0.13, -2.48, 0.35),
    (-0.42, -2.24, 0.16),
    (-0.2, -2.24, 0.16),
    (-0.2, -2.24, 0.16),
)
DIAGONAL_OFFSETS = (0.33, 0.38, 0.35, 0.0, 0.0, 0.0, 0.0)
"""By level: added for HH, since the eye sees diagonals less well."""
BY_STEP = (0.08, 0.07, 0.04, 0.0, 0.06, 0.06, 0.06)
"""By level: added for each octave of the picture's step."""
BY_CONTRAST = (0.59, 0.5, 0.39, 0.19)
"""By level: added to the lightness for each octave of contrast."""
CONTRAST_RANGE = (0.025, 0.06)
"""As shares of the range of lightness. Below the first, contrast hides nothing. Past the second it is a hard
edge, whose ringing would show."""
RATE_WEIGHTS = (71, 71, 91, 91)
"""By tier. At the fine levels they are lower than for PSNR, so fewer faint coefficients are left at zero."""
OUTWARDS = 2
"""In 32nds of a step: reconstruction points lie past their centroids, which keeps more of a texture."""
STEP_SCALE = 0.3
"""Of the steps that are trained on, against those for PSNR."""

# More of a file lies in the coarse levels than for PSNR, so those skip the networks less.
EYE_RECIPES = {
    1: replace(
        RECIPES[1],
        busy_odds=((0.45, 0.42, 0.15, 0.1), (0.33, 0.33, 0.2, 0.2)),
        least_gains=(500, 500, 200, 100),
        course=Course(100, 48, 1.5, 3e-3),
    ),
    2: replace(
        RECIPES[2],
        busy_odds=((0.05,) * TIERS, (0.11,) * TIERS),
        least_gains=(150, 150, 150, 75),
        course=Course(120, 48, 1.5, 3e-3),
    ),
    3: replace(RECIPES[3], course=Course(70, 48, 1, 2e-3)),
}


def curve() -> Tables:
    """sRGB's samples for evenly spaced amounts of light."""
    light = np.linspace(0, 1, constant("CURVE_KNOTS"))
    samples = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return {"curve": np.round(constant("CURVE_TOP") * samples).astype(np.uint16)}


def weights() -> Tables:
    octaves = np.zeros((constant("EYE_LEVELS"), CHANNELS, SUBBANDS, 3))
    octaves[..., 0] = np.array(OFFSETS)[..., None]
    octaves[:, :, -1, 0] += np.array(DIAGONAL_OFFSETS)[:, None]
    octaves[..., 1] = np.array(BY_STEP)[:, None, None]
    octaves[: constant("GAINED_LEVELS"), 0, :, 2] = np.array(BY_CONTRAST)[:, None]
    limits = np.array(CONTRAST_RANGE) * 2 ** (24 - constant("CONTRAST_FRACTION"))
    return {
        "band_weights": np.round(256 * octaves).astype(np.int16),
        "contrast_range": np.round(limits).astype(np.uint16),
    }


def train_from(
    photos: Sequence[Image.Image], effort: int, threads: int, progress: Callable[[float], None]
) -> Tables:
    recipe, start = EYE_RECIPES[effort], built_in.default("trellis", effort)
    assert start is not None
    prices = [
        [weight, gain, *recipe.quiet_thresholds]
        for weight, gain in zip(RATE_WEIGHTS, recipe.least_gains, strict=True)
    ]
    tables: Tables = {**start.load().tables, **curve(), **weights(), "prices": np.array(prices, np.uint16)}
    draw = crops_of(photos, STEP_SCALE)
    tables = improve(fit_activity(tables, draw, recipe, threads), draw, recipe.course, 3, threads, progress)
    return {**tables, "offsets": (tables["offsets"] + OUTWARDS).clip(max=STEP // 2 - 1)}
