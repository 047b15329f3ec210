import numpy as np
import pytest

from tests.pictures import photo
from vqtool.errors import TrainingError
from vqtool.quantizers import lloyd
from vqtool.quantizers.nearest import search
from vqtool.transforms.blocks import to_blocks

BLOCKS = to_blocks(photo(256, 256, 1, 4095)[:, :, 0].astype(np.int16), 4)


@pytest.mark.parametrize("start", ["split", "spaced"])
def test_a_gaussian_gets_maxs_quantiser(start):
    samples = np.random.default_rng(0).normal(0, 1000, (50_000, 1)).astype(np.int16)
    assert lloyd.design(samples, 4, start=start).distortion == pytest.approx(0.1175e6, rel=0.03)


@pytest.mark.parametrize("start", ["split", "spaced"])
@pytest.mark.parametrize("size", [1, 7, 64])
def test_a_design_describes_itself_truly(start, size):
    steps = []
    made = lloyd.design(BLOCKS, size, start=start, progress=steps.append)
    matches = search(BLOCKS, made.codewords)
    assert made.codewords.shape == (size, 16)
    assert made.counts.tolist() == np.bincount(matches.indices).tolist()
    assert made.counts.all()
    assert made.distortion == pytest.approx(matches.costs.mean())
    assert steps == sorted(steps)
    assert steps[-1] == 1


def test_exchanges_leave_a_local_optimum(monkeypatch):
    exchanged = [lloyd.design(BLOCKS, size).distortion for size in (6, 11, 16, 24)]
    monkeypatch.setattr(lloyd, "EXCHANGES", 0)
    stuck = [lloyd.design(BLOCKS, size).distortion for size in (6, 11, 16, 24)]
    assert np.less_equal(exchanged, stuck).all()
    assert sum(exchanged) < sum(stuck)


def test_empty_cells_are_reseeded():
    made = lloyd.refine(BLOCKS, np.full((16, 16), -30_000, np.int16))
    assert made.counts.all()
    assert made.distortion < 1.2 * lloyd.design(BLOCKS, 16).distortion


@pytest.mark.parametrize("start", ["split", "spaced"])
@pytest.mark.parametrize("distinct", [1, 5])
def test_too_few_distinct_vectors_are_matched_exactly(start, distinct):
    made = lloyd.design(np.tile(BLOCKS[:distinct], (3, 1)), 32, start=start)
    assert (len(made.codewords), np.count_nonzero(made.counts), made.distortion) == (32, distinct, 0)


def test_no_vectors_are_an_error():
    with pytest.raises(TrainingError, match="nothing to train on"):
        lloyd.design(BLOCKS[:0], 4)


def test_thinning_does_not_follow_a_column():
    columns = np.tile(np.arange(64, dtype=np.int16), 500)[:, None]
    assert len(np.unique(lloyd.thinned(columns, 500))) == 64


def test_weighting_rate_trades_distortion_for_entropy():
    plain = lloyd.design(BLOCKS, 64)
    light, heavy, crushing = (lloyd.entropy_constrained(BLOCKS, plain, weight) for weight in (3e4, 3e5, 1e10))
    assert plain.entropy > light.entropy > heavy.entropy > crushing.entropy == 0
    assert plain.distortion < light.distortion < heavy.distortion < crushing.distortion
    assert heavy.distortion + 3e5 * heavy.entropy < plain.distortion + 3e5 * plain.entropy
    assert heavy.counts.all()
    assert crushing.distortion == pytest.approx(BLOCKS.var(axis=0).sum(), rel=1e-4)
