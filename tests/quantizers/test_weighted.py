import numpy as np

from vqtool.quantizers import weighted
from vqtool.quantizers.nearest import nearest

RNG = np.random.default_rng(0)
VECTORS = np.unique(RNG.integers(-300, 300, (900, 3), np.int16), axis=0)
DATA = weighted.Weighted(VECTORS, RNG.integers(1, 50, len(VECTORS)).astype(float), np.ones(len(VECTORS)))


def error_of(codewords):
    return DATA.weights @ np.square(VECTORS - codewords[nearest(VECTORS, codewords)].astype(float)).sum(
        axis=1
    )


def test_a_lower_price_buys_more_codewords_and_at_last_every_vector():
    tree = weighted.Hierarchy(DATA, 4096, 0)
    books = [tree.pruned(price, 40) for price in (1e9, 1e5, 1e4, 1e3, 1e-3)]
    sizes, errors = [len(book) for book in books], [error_of(book) for book in books]
    assert sizes == sorted(set(sizes))
    assert (sizes[0], sizes[-1], errors[-1]) == (1, len(VECTORS), 0)
    assert errors == sorted(errors, reverse=True)


def test_cells_that_cannot_pay_need_not_be_grown():
    whole, short = (weighted.Hierarchy(DATA, 4096, least) for least in (0, 40 * 3000))
    assert len(short.generations) < len(whole.generations)
    assert np.array_equal(short.pruned(3000, 40), whole.pruned(3000, 40))


def test_only_a_light_vector_takes_a_cheaper_codeword():
    data = weighted.Weighted(np.array([[4], [4]], np.int16), np.array([1.0, 5000]), np.ones(2))
    assert weighted.cheapest(data, np.array([[0], [5]], np.int16), np.array([0, 100.0])).tolist() == [0, 1]


def test_merging_keeps_the_weight():
    merged = weighted.merged(DATA, 100)
    assert 8 < len(merged.vectors) <= 100
    assert (merged.weights.sum(), merged.uses.sum()) == (DATA.weights.sum(), len(VECTORS))
