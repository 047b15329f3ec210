import numpy as np
import pytest

import vqtool
from tests.pictures import photo, psnr
from vqtool.formats import built_in
from vqtool.native import gradient
from vqtool.schemes.base import Raster
from vqtool.schemes.trellis import network
from vqtool.schemes.trellis.model import load_model
from vqtool.schemes.trellis.training import harvest

SIZES = np.array([32, 16, 32, 16, 16], np.int16)


def loss_and_gradient(weights):
    rng = np.random.default_rng(1)
    inputs, totals = rng.integers(-400, 400, (128, 48), np.int16), rng.integers(500, 5000, 128, np.int32)
    targets, slope = rng.integers(-60, 60, 128, np.int32), np.empty_like(weights)
    return gradient.of_loss(
        SIZES, weights, inputs, totals, targets, np.arange(128, dtype=np.int32), slope
    ), slope


def some_weights():
    rng = np.random.default_rng(0)
    weights = network.random_weights(SIZES, rng) / network.fixed_point(SIZES)
    return (weights + rng.normal(0, 0.03, len(weights))).astype(np.float32)


@pytest.mark.parametrize("part", [slice(0, 1024), slice(1024, 1792), slice(1792, 1808), slice(1808, None)])
def test_the_gradient_is_the_slope_of_the_loss(part):
    weights = some_weights()
    slope = loss_and_gradient(weights)[1]
    nudge = np.zeros_like(weights)
    nudge[part] = 2e-3 * slope[part] / np.linalg.norm(slope[part])
    rise = loss_and_gradient(weights + nudge)[0] - loss_and_gradient(weights - nudge)[0]
    assert rise == pytest.approx(2 * slope @ nudge, rel=0.03)


def test_both_kernels_give_the_same_gradient(on_both_cpus):
    tuned, portable = on_both_cpus(lambda: loss_and_gradient(some_weights()))
    assert tuned[0] == portable[0]
    assert np.array_equal(tuned[1], portable[1])


@pytest.mark.parametrize("effort", [1, 2, 3])
def test_fixed_point_predicts_as_floating_point_does(effort):
    tables = built_in.default("trellis", effort).load().tables
    found = harvest(load_model(tables), lambda _: (Raster(photo(128, 128), 255), 5.0), [(0,)], 1)
    signed, _, filters, *widths = tables["sizes"].tolist()
    rows = found.records["pass"] == 1
    weights = tables["weights"][1] / network.fixed_point(tables["sizes"])
    inputs, records = found.inputs[rows] / 256, found.records[rows]

    responses = inputs[:, :signed] @ weights[: filters * signed].reshape(filters, signed).T
    values, at = np.hstack([np.abs(responses), inputs[:, signed:]]), filters * signed
    for width in widths:
        size = width * values.shape[1]
        outputs = values @ weights[at : at + size].reshape(width, -1).T + weights[at + size :][:width]
        values, at = outputs.clip(0), at + size + width
    means = (outputs[:, :-2] * responses[:, : widths[-1] - 2]).sum(1) * records["total"] / 64

    assert len(records) > 100
    rounding, residual = records["mean"] - means, records["target"] - records["mean"]
    assert np.mean(rounding**2) < 0.005 * np.mean(residual.astype(float) ** 2)


def woven(seed):
    """A kind of picture that photographs do not teach: a fine weave whose strength drifts."""
    y, x = np.mgrid[:96, :96]
    weave = np.sin(2.1 * x + 0.9 * y + seed) * (photo(96, 96, 1, seed=seed)[..., 0] - 60.0) / 2
    return (128 + weave).clip(0, 255).astype(np.uint8)


def test_training_learns_a_collection():
    codebook = vqtool.train([woven(seed) for seed in range(12)], params={"rounds": 20})
    unseen = woven(99)
    trained, plain = vqtool.encode(unseen, codebook=codebook, psnr=38), vqtool.encode(unseen, psnr=38)
    assert psnr(unseen, vqtool.decode(trained, codebook=codebook)) >= 38
    assert len(trained) < 0.85 * len(plain)


def test_too_little_data_says_how_much_is_needed():
    with pytest.raises(vqtool.TrainingError, match="needs at least 4,096 pixels to train on, not 100"):
        vqtool.train([photo(10, 10)])
