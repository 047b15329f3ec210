import numpy as np
import pytest

import vqtool
from tests.pictures import photo, psnr
from vqtool.codec.codebooks import built_in
from vqtool.native import gradient, soap
from vqtool.schemes.base import Raster
from vqtool.schemes.trellis import coder
from vqtool.schemes.trellis.axes import fit_axes
from vqtool.schemes.trellis.coder import load_model
from vqtool.schemes.trellis.training import collection as training
from vqtool.schemes.trellis.training.learner import fresh_state
from vqtool.schemes.trellis.training.network import Network, enlarged, random_network
from vqtool.schemes.trellis.training.tables import PredictorKey, predictors_in
from vqtool.schemes.trellis.training.training_set import TrainingSet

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
    weights = random_network(SIZES.tolist(), rng).row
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


def descend_a_narrow_valley(renews=True):
    """The weights' errors after a least-squares fit whose inputs are nearly alike, but for a dead one."""
    rng = np.random.default_rng(0)
    inputs = rng.normal(0, 1, (1, 500)) + rng.normal(0, 0.05, (32, 500))
    inputs[5] = 0
    moments, wanted = inputs @ inputs.T / 500, rng.normal(0, 0.3, (16, 32))
    weights, state = np.zeros((16, 32), np.float32), fresh_state(16, 32)
    for step in range(400):
        slope = ((weights - wanted) @ moments).astype(np.float32)
        soap.step(weights, slope, weights.shape, state, 0.02 * (1 - step / 400), renews and step % 5 == 0)
    return np.delete(weights - wanted, 5, axis=1), state


def test_soap_finds_the_floor_of_a_narrow_valley_where_plain_adam_does_not():
    errors, (_, *sides) = descend_a_narrow_valley()
    assert errors.std() < 0.01 < 0.05 < descend_a_narrow_valley(renews=False)[0].std()
    for _, basis, turned in sides:
        assert basis @ turned == pytest.approx(np.eye(len(basis)), abs=0.02)


def test_both_kernels_descend_alike(on_both_cpus):
    tuned, portable = on_both_cpus(lambda: descend_a_narrow_valley()[0])
    assert np.array_equal(tuned, portable)


def built_in_model(effort):
    return load_model(built_in.default("trellis", effort).load().tables)


@pytest.mark.parametrize("channel", [0, 2])
@pytest.mark.parametrize("effort", [1, 2, 3])
def test_fixed_point_predicts_as_floating_point_does(effort, channel):
    model, key = built_in_model(effort), PredictorKey(channel, 0)
    found = TrainingSet(model, lambda _: (Raster(photo(256, 256), 255), 1.0, None), [(0,)], 1)
    records, inputs = found.seen_by((key, 1))
    inputs, network = inputs / 256, Network.of(found.predictors[key], 1)

    filters, *layers = network.matrices
    responses = inputs[:, : filters.shape[1]] @ filters.T
    values = np.hstack([np.abs(responses), inputs[:, filters.shape[1] :]])
    for weights, biases in zip(layers, network.biases, strict=True):
        outputs = values @ weights.T + biases
        values = outputs.clip(0)
    means = (outputs[:, :-2] * responses[:, : outputs.shape[1] - 2]).sum(1) * records["total"] / 64

    assert len(records) > 100
    rounding, residual = records["mean"] - means, records["target"] - records["mean"]
    assert np.mean(rounding**2) < 0.005 * np.mean(residual.astype(float) ** 2)


@pytest.mark.parametrize("channel", [0, 1])
def test_an_enlarged_predictor_starts_nearly_as_good(channel):
    small, key, picture = built_in_model(2), PredictorKey(channel, 0), Raster(photo(128, 128), 255)
    grown = enlarged(
        predictors_in(small.tables)[key], channel, training.LARGER_SIZES[2], np.random.default_rng(0)
    )
    large = load_model({**small.tables, **grown.tables(key)})
    (before, old), (after, new) = (
        coder.encode(picture, each, 4, fit_axes(picture.samples)) for each in (small, large)
    )
    assert before != after
    assert sum(len(layer.data) for layer in after) < 1.15 * sum(len(layer.data) for layer in before)
    assert psnr(picture.samples, new) > psnr(picture.samples, old) - 0.4


@pytest.mark.parametrize(("effort", "side", "grows"), [(2, 320, True), (2, 200, False), (1, 320, False)])
def test_the_networks_grow_at_the_default_effort_given_enough_pixels(effort, side, grows):
    codebook = vqtool.train([photo(side, side, 1)], params={"rounds": 1}, effort=effort)
    usual = built_in_model(effort).tables["sizes.0.0"].tolist()
    assert codebook.tables["sizes.0.0"].tolist() == (list(training.LARGER_SIZES[2]) if grows else usual)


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
