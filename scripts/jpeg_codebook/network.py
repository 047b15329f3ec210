"""One component's 64 networks in floating point. `native/core/jpeg/network.h` gives their form."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from scripts.jpeg_codebook import distribution
from scripts.jpeg_codebook.distribution import Floats, straight_log
from scripts.jpeg_codebook.taps import AREA, DIAGONAL, LAYOUT, Sizes, Taps

VALUE_ONE, FEATURE_ONE, WEIGHT_ONE = 1 << 4, 1 << 10, 1 << 12
LARGEST_WEIGHT = 7.99
LAYER_GRAIN = 16
"""The layers' stored weights are multiples of this, which makes the codebook a third smaller."""
FLOOR = 1 / 8
"""The share of a step that is added to a magnitude before its logarithm is taken."""
POOL_GAIN = 4
SHAPE_RANGE, SHAPE_UNIT = 1.5, 4 * distribution.SHAPE_STEP
TOGETHER = 4
"""Networks that are run at once: few enough for their rows to stay in the cache."""


@dataclass(frozen=True)
class Batch:
    """Rows × blocks. The rows after the first are for each of the 64 coefficients."""

    context: Floats
    """In whole units of a dequantised coefficient."""
    steps: Floats
    values: Floats
    is_coded: NDArray[np.bool_]

    @classmethod
    def of(cls, moves: NDArray[np.int16]) -> "Batch":
        """From moves × rows × lanes, as the core gives them."""
        rows = np.ascontiguousarray(moves.transpose(1, 0, 2)).reshape(moves.shape[1], -1)
        context = rows * np.float32(1 / VALUE_ONE)
        logs = rows[LAYOUT["ROW_LOG_STEP"] :][:AREA].astype(np.int32) // 2
        steps = ((logs + 127 * 256) << 15).view(np.float32)
        reach = (moves[:, :AREA].any(axis=2) * DIAGONAL).max(axis=1).repeat(moves.shape[2])
        is_coded = (DIAGONAL[:, None] <= reach) & (rows[LAYOUT["ROW_IS_BLOCK"]] > 0)
        return cls(context, steps, context[:AREA] / steps, is_coded)


def _with_ones(rows: int, blocks: int) -> Floats:
    """A layer's inputs. The last row stays 1, and its weights are the biases."""
    return np.ones((TOGETHER, rows + 1, blocks), np.float32)


class Networks:
    """The filters are learnt on whitened taps, and the pools as logarithms, which keeps them positive."""

    def __init__(self, sizes: Sizes, taps: Taps, sample: Batch, rng: np.random.Generator) -> None:
        self.sizes, self.taps = sizes, taps
        pools = self._first_pools(sample, rng)
        self.whitening, best_filter = self._whiten(sample, pools[:, :1])
        filters = rng.normal(0, 0.5 / sizes.signed**0.5, (AREA, sizes.filters, sizes.signed))
        filters[:, 0] = best_filter
        widths = (
            sizes.filters + sizes.pools + sizes.direct,
            sizes.first_hidden,
            sizes.second_hidden,
            sizes.filters,
        )
        layers = [
            rng.normal(0, 1 / inputs**0.5, (AREA, outputs, inputs + 1))
            for inputs, outputs in pairwise(widths)
        ]
        layers[0][..., -1] = layers[1][..., -1] = 0.3
        layers[2] *= 0.02
        layers[2][:, 0, -1], layers[2][:, -2, -1] = (
            1,
            -1.4,
        )  # the best filter alone, at the first pool's scale
        self.weights: list[Floats] = [part.astype(np.float32) for part in (filters, np.log(pools), *layers)]

    def _first_pools(self, sample: Batch, rng: np.random.Generator) -> NDArray[np.float64]:
        typical = np.abs(sample.context).mean(axis=1) + 0.05
        shares = (self.taps.pools + 0.003) * rng.lognormal(0, 0.5, self.taps.pools.shape)
        shares *= POOL_GAIN / shares.sum(axis=2, keepdims=True)
        shares *= (typical[:AREA, None] / typical[self.taps.unsigned]).clip(max=2)[:, None]
        return shares

    def _whiten(self, sample: Batch, pool: NDArray[np.float64]) -> tuple[Floats, Floats]:
        """Least squares, with each block weighed by a rough guess of its scale."""
        whitening, best = [], []
        for k in range(AREA):
            scales = pool[k] @ np.abs(sample.context[self.taps.unsigned[k]]) / POOL_GAIN + sample.steps[k] / 2
            taps, values = sample.context[self.taps.signed[k]] / scales, sample.context[k] / scales[0]
            moments = taps @ taps.T / len(values)
            moments += np.diag(0.002 * moments.diagonal() + 0.01)
            whitening.append(np.linalg.inv(np.linalg.cholesky(moments)))
            best.append(whitening[k] @ (taps @ values) / len(values))
        return np.array(whitening, np.float32), np.array(best, np.float32)

    def hold_pools(self) -> None:
        """Keep the pools' weights storable, and clear of the tiny floats that are slow."""
        self.weights[1].clip(-12, np.log(LARGEST_WEIGHT), out=self.weights[1])

    def _plain_weights(self) -> list[Floats]:
        filters, pools, *layers = self.weights
        return [filters @ self.whitening, np.exp(pools), *layers]

    def slopes(self, batch: Batch) -> tuple[Floats, list[Floats]]:
        """Each coefficient's cost in nats over the batch, and the derivatives of their sum."""
        weights = self._plain_weights()
        slopes = [np.empty_like(part) for part in weights]
        inputs = [_with_ones(part.shape[2] - 1, batch.context.shape[1]) for part in weights[2:]]
        costs = np.empty(AREA, np.float32)
        for first in range(0, AREA, TOGETHER):
            some = slice(first, first + TOGETHER)
            costs[some] = self._run(
                batch, some, [part[some] for part in weights], inputs, [part[some] for part in slopes]
            )
        slopes[0] = slopes[0] @ self.whitening.mT
        slopes[1] *= weights[1]
        return costs, slopes

    def _run(
        self, batch: Batch, some: slice, weights: list[Floats], inputs: list[Floats], slopes: list[Floats]
    ) -> Floats:
        filters, features = self.sizes.filters, self.sizes.filters + self.sizes.pools
        steps = batch.steps[some, None]
        signed, unsigned = (
            batch.context[self.taps.signed[some]],
            np.abs(batch.context[self.taps.unsigned[some]]),
        )
        responses = weights[0] @ signed
        magnitudes = np.concatenate([np.abs(responses), weights[1] @ unsigned], axis=1) + FLOOR * steps
        np.multiply(straight_log(magnitudes) - straight_log(steps), 0.5, out=inputs[0][:, :features])
        inputs[0][:, features:-1] = batch.context[self.taps.direct[some]] * (VALUE_ONE / FEATURE_ONE)
        for layer in (0, 1):
            np.maximum(weights[2 + layer] @ inputs[layer], 0, out=inputs[layer + 1][:, :-1])
        outputs = weights[4] @ inputs[2]
        gates, gated = outputs[:, :-2], responses[:, :-2]

        means = (gates * gated).sum(axis=1) / steps[:, 0]
        costs, by_mean, by_scale, by_shape = _judge(
            batch.values[some] - means,
            outputs[:, -2] + inputs[0][:, filters],
            outputs[:, -1],
            batch.is_coded[some],
        )
        by_sum = by_mean[:, None] / steps
        back = np.concatenate([gated * by_sum, by_scale[:, None], by_shape[:, None]], axis=1)
        for layer in (2, 1, 0):
            np.matmul(back, inputs[layer].mT, out=slopes[2 + layer])
            back = weights[2 + layer][..., : -1 if layer else features].mT @ back
            if layer:
                back *= inputs[layer][:, :-1] > 0
        back[:, filters] += by_scale
        back /= magnitudes * np.float32(2 * np.log(2))
        by_response = np.copysign(np.float32(1), responses) * back[:, :filters]
        by_response[:, :-2] += gates * by_sum
        np.matmul(by_response, signed.mT, out=slopes[0])
        np.matmul(back[:, filters:], unsigned.mT, out=slopes[1])
        return costs

    def stored(self) -> NDArray[np.int16]:
        """A record for each coefficient: taps, filters, pools, then each layer's weights and biases."""
        filters, pools, *layers = self._plain_weights()
        is_tap = self.taps.unsigned[:, None] != LAYOUT["ROW_ZERO"]
        parts = [
            *self.taps[:3],
            filters * (self.taps.signed[:, None] != LAYOUT["ROW_ZERO"]) * WEIGHT_ONE,
            pools * is_tap * WEIGHT_ONE,
        ]
        for layer in layers:
            parts += [
                np.round(layer[..., :-1] * (WEIGHT_ONE / LAYER_GRAIN)) * LAYER_GRAIN,
                layer[..., -1] * FEATURE_ONE,
            ]
        records = np.concatenate([part.reshape(AREA, -1) for part in parts], axis=1)
        return np.round(records).clip(-32767, 32767).astype(np.int16)


def _judge(
    residuals: Floats, scales: Floats, shapes: Floats, is_coded: NDArray[np.bool_]
) -> tuple[Floats, ...]:
    """The costs, and their slopes by the mean and two outputs. One past its range is only pulled back."""
    held_scales = np.maximum(scales, distribution.LEAST_LOG_SCALE / 2)
    held_shapes = shapes.clip(-SHAPE_RANGE, SHAPE_RANGE)
    cost, by_mean, by_log_scale, by_shape = distribution.slopes(
        residuals, 2 * held_scales, distribution.MIDDLE_SHAPE + SHAPE_UNIT * held_shapes
    )
    by_scale = 2 * by_log_scale * ((held_scales - scales) * by_log_scale <= 0)
    by_shape = SHAPE_UNIT * by_shape * ((held_shapes - shapes) * by_shape <= 0)
    # One wild value must not throw a network off.
    return (cost * is_coded).sum(axis=1), *(
        slope.clip(-20, 20) * is_coded for slope in (by_mean, by_scale, by_shape)
    )
