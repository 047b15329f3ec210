"""The generated pictures, streams and codebooks that golden files are made from."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

import vqtool
from vqtool.formats import vqb
from vqtool.schemes.trellis.training.network import Network
from vqtool.schemes.trellis.training.tables import Predictor, PredictorKey

Samples = NDArray[Any]


def scene(height: int = 29, width: int = 43, channels: int = 3, peak: int = 255) -> Samples:
    """Waves, a disc's edge and a little grain, alike but not equal in each channel."""
    y, x, c = np.ogrid[:height, :width, :channels]
    waves = 0.2 * np.sin(x / 5 + c) * np.cos(y / 7 - c / 2) + 0.04 * np.sin(x + y / 2)
    disc = 0.25 * (np.hypot(y - height / 2, x - width / 3) < min(height, width) / 3)
    grain = np.random.default_rng(0).normal(0, 0.01, (height, width, channels))
    values = np.round((0.4 + waves + disc + grain).clip(0, 1) * peak)
    return np.asarray(values, np.uint8 if peak <= 255 else np.uint16)


def noise(height: int, width: int, channels: int, peak: int = 255) -> Samples:
    values = np.random.default_rng(0).integers(peak + 1, size=(height, width, channels))
    return values.astype(np.uint8 if peak <= 255 else np.uint16)


def screen(height: int = 40, width: int = 64, channels: int = 3) -> Samples:
    """Lines of a few glyphs in a few colours, with blank rows between them."""
    rng = np.random.default_rng(0)
    glyphs = np.pad(rng.integers(12, size=(6, 5, 3)), ((0, 0), (0, 3), (0, 1)))
    text = rng.integers(len(glyphs), size=(height // 8, width // 4))
    inks = rng.integers(256, size=(12, channels), dtype=np.uint8)
    inks[1::2, 1:2] = 7  # colours that share their green are told apart in a way of their own
    return np.asarray(inks[glyphs[text].swapaxes(1, 2).reshape(height, width)])


@cache
def trained_codebook() -> vqtool.Codebook:
    return vqtool.train([scene(96, 96)], scheme="lbg", params={"size": 16})


def made_up_trellis_codebook(
    sizes: Sequence[int] = (16, 16, 16, 16, 16), largest_weight: int = 600, seed: int = 0
) -> vqtool.Codebook:
    """A valid codebook of random taps and weights. It codes badly, but is small and needs no training."""
    rng = np.random.default_rng(seed)
    frequencies = 1 + (16000 * rng.uniform(0.3, 0.7, (13, 2, 1)) ** np.arange(24)).astype(int)
    frequencies[..., 0] += 65536 - frequencies.sum(axis=2)
    tables: dict[str, NDArray[Any]] = {
        "frequencies": np.tile(frequencies, (30, 1, 1)).astype(np.uint16),
        "offsets": np.tile(rng.integers(-15, 16, (10, 2, 3), np.int8), (39, 1, 1)),
        "shifts": (np.arange(390) % 384 // 80).astype(np.uint8),
        "doubts": rng.integers(40, size=390, dtype=np.int16),
        "quiet_limits": (rng.integers(200, 400, (4, 3, 1)) * [1, 3, 7]).astype(np.uint16),
        "run_chances": rng.integers(2000, 40000, (4, 2, 3, 16), np.uint16),
        "steps": np.array([256, 230, 200, 180], np.uint16),
        "prices": np.full((4, 5), 40, np.uint16),
    }
    for key in (
        PredictorKey(0, 0),
        PredictorKey(1, 0),
        PredictorKey(2, 0),
        PredictorKey(0, 2),
        PredictorKey(2, 1),
        PredictorKey(2, 3),
    ):
        own_sizes = (32, 16, 16, 16) if key.tier else sizes
        tables |= _predictor(rng, key.channel, own_sizes, largest_weight).tables(key)
    return vqb.build("trellis", 1, tables, vqb.Provenance())


def made_up_eye_codebook(largest_weight: int = 200, seed: int = 0) -> vqtool.Codebook:
    """The same of version 2, with a random curve and random weights for the subbands."""
    rng = np.random.default_rng(seed)
    rises = rng.multinomial(32768 - 1024, rng.dirichlet(1000 / np.arange(1, 1025) ** 0.5)) + 1
    weights = rng.integers(-largest_weight - 1, largest_weight + 1, (7, 3, 3, 3)) - [largest_weight, 0, 0]
    tables = {
        **made_up_trellis_codebook(seed=seed).tables,
        "curve": np.append(0, rises.cumsum()).astype(np.uint16),
        "band_weights": weights.astype(np.int16),
        "contrast_range": np.array([300, 900], np.uint16),
    }
    return vqb.build("trellis", 2, tables, vqb.Provenance())


def _predictor(
    rng: np.random.Generator, channel: int, sizes: Sequence[int], largest_weight: int
) -> Predictor:
    signed, unsigned = sizes[:2]
    weights = rng.integers(-largest_weight - 1, largest_weight + 1, Network(sizes).row.size)
    return Predictor(
        np.array(sizes, np.int16),
        np.tile(_taps(rng, channel, signed, unsigned - 3).astype(np.int8), (12, 1, 1)),
        np.tile(rng.integers(256 // unsigned + 1, size=unsigned - 3, dtype=np.uint8), (12, 1)),
        np.stack([np.roll(weights, number) for number in range(12)]).astype(np.int16),
    )


def _taps(rng: np.random.Generator, channel: int, signed: int, unsigned: int) -> NDArray[np.int64]:
    """Signed taps read any plane, unsigned ones magnitudes, and pairs their own channel."""
    own = 5 + 10 * channel
    magnitudes = [*range(5), *(plane for plane in range(5, own + 10) if (plane - 5) % 10 >= 4)]
    planes = [
        *rng.integers(own + 10, size=signed),
        *rng.choice(magnitudes, unsigned),
        *rng.integers(own, own + 10, 32),
    ]
    return np.column_stack([planes, rng.integers(-4, 5, (len(planes), 2))])
