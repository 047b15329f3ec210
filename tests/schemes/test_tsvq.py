from itertools import pairwise

import numpy as np
import pytest

import vqtool
from scripts.papers.measure import block_means, code, read_folder
from tests.pictures import photo, psnr
from vqtool.schemes.base import Geometry, Layer
from vqtool.schemes.tsvq import Tsvq

PICTURE = photo(128, 160, 1)[..., 0]
TRAINING = [photo(128, 128, 1, seed=seed) for seed in range(1, 5)]


def layers(file):
    return vqtool.info(file)["layers"]


def small_tree(**changes):
    """A root whose left child is a leaf, and whose right child splits in the second resolution."""
    tables = {
        "layout": np.array([2, 1, 16], np.uint16),
        "scales": np.array([1, 0], np.uint8),
        "stages": np.array([0, 255, 8, 255, 255], np.uint8),
        "offsets": np.array([[0] * 4, [-64] * 4, [64] * 4, [-8, 8, -8, 8], [8, -8, 8, -8]], np.int16),
    }
    return Tsvq().load(tables | {name: np.array(own, tables[name].dtype) for name, own in changes.items()})


def test_ct_slices_meet_the_floors_at_each_resolution(data):
    training = read_folder(data / "ct" / "train")
    codebook = vqtool.train(training, scheme="tsvq")
    assert codebook.provenance.pixels == sum(picture.size for picture in training)
    for reduce, bpp, floor in ((2, 0.078, 40.3), (1, 0.141, 38.8), (0, 0.23, 37.4)):
        scores = []
        for picture in read_folder(data / "ct" / "test"):
            file = vqtool.encode(picture, codebook=codebook, bpp=bpp)
            assert 8 * len(file) <= bpp * picture.size
            decoded = vqtool.decode(file, codebook=codebook, reduce=reduce)
            scores.append(psnr(block_means(picture, 1 << reduce), decoded, 4095))
        assert np.mean(scores) >= floor


def test_turns_are_read_pass_by_pass():
    # The order, the root's turns for three blocks, and the second turns of the two that went right.
    stream = Layer(bytes([0b00_101_01_0]))
    decoded = Tsvq().decode([stream], Geometry(6, 1, 1, 4095), small_tree(), 0, 1)
    assert (decoded.ravel().astype(int) - 2048).tolist() == [896, 1152, -1024, -1024, 1152, 896]


@pytest.mark.parametrize(
    ("stream", "cause"), [(b"\xc0", "no known order"), (b"\x01", "past its end"), (b"\0\0", "past its end")]
)
def test_a_damaged_stream_is_refused(stream, cause):
    with pytest.raises(vqtool.FormatError, match=cause):
        Tsvq().decode([Layer(stream)], Geometry(6, 1, 1, 255), small_tree(), 0, 1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"layout": [3, 1, 16]}, "blocks, roots or resolutions"),
        ({"scales": [2, 1, 0]}, "blocks, roots or resolutions"),
        ({"scales": []}, "blocks, roots or resolutions"),
        ({"stages": [0, 255, 16, 255, 255]}, "'stages' has values out of range"),
        ({"stages": [0, 0, 0, 0, 0]}, "do not make a tree"),
        ({"stages": [0, *[255, 0] * 500, 255, 255]}, "deeper than 64"),
    ],
)
def test_a_damaged_tree_is_refused(changes, cause):
    with pytest.raises(vqtool.FormatError, match=cause):
        small_tree(**changes)


def test_a_file_can_be_trimmed_at_any_byte():
    file = vqtool.encode(PICTURE, scheme="tsvq")
    assert [layer["width"] for layer in layers(file)] == [40, 80, 160]
    sizes = range(60, len(file))
    trimmed = [vqtool.trim(file, size=size) for size in sizes]
    assert all(size - 8 <= len(own) <= size for size, own in zip(sizes, trimmed, strict=True))
    assert len(set(trimmed)) > 0.9 * len(sizes)
    scores = [psnr(PICTURE, vqtool.decode(own)) for own in trimmed[::60]]
    assert scores == sorted(scores)


@pytest.mark.parametrize("reduce", [1, 2, 3])
def test_every_layer_improves_every_resolution(reduce):
    file = vqtool.encode(PICTURE, scheme="tsvq")
    means = block_means(PICTURE, 1 << reduce)
    first, last = (psnr(means, vqtool.decode(file, layers=count, reduce=reduce)) for count in (1, 3))
    assert last > first + 1


def test_every_order_of_passes_ends_at_the_same_picture():
    graded, staged, plain = (
        code(PICTURE, scheme="tsvq", params={"passes": own}) for own in ("graded", "staged", "plain")
    )
    assert graded.psnr == staged.psnr == plain.psnr
    assert graded.file != staged.file
    assert (len(layers(staged.file)), len(layers(plain.file))) == (3, 1)


def test_no_layer_does_harm_where_children_fit_worse_than_parents():
    codebook = vqtool.train(TRAINING, scheme="tsvq")
    counts = set()
    for value in range(0, 256, 5):
        flat = np.full((64, 64), value, np.uint8)
        file = vqtool.encode(flat, codebook=codebook)
        count = len(layers(file))
        scores = [psnr(flat, vqtool.decode(file, codebook=codebook, layers=n + 1)) for n in range(count)]
        assert all(low <= high for low, high in pairwise(scores))
        counts.add(count)
    assert len(counts) > 1


@pytest.mark.parametrize(
    ("params", "widths"),
    [
        ({"block": 4, "rates": "3,7"}, [80, 160]),
        ({"block": 2}, [80, 160]),
        ({"resolutions": 1}, [160]),
        ({"block": 16, "rates": (1, 2, 3, 4, 6), "leaf": 1}, [10, 20, 40, 80, 160]),
        ({"design": "plain", "rates": (2, 4, 7)}, [40, 80, 160]),
    ],
)
def test_blocks_resolutions_and_rates_are_the_users(params, widths):
    codebook = vqtool.train(TRAINING, scheme="tsvq", params=params)
    result = code(TRAINING[0][..., 0], codebook)
    assert [layer["width"] * 160 // 128 for layer in layers(result.file)] == widths
    assert result.psnr > 25
    assert vqtool.decode(result.file, codebook=codebook, reduce=5).shape == (4, 4)


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"block": 4, "resolutions": 4}, "block=4 has at most 3 resolutions"),
        ({"rates": "9,5"}, "rates must rise"),
        ({"rates": "5,9", "resolutions": 3}, "each of the 3 resolutions"),
    ],
)
def test_parameters_that_conflict_are_refused(params, cause):
    with pytest.raises(vqtool.UsageError, match=cause):
        vqtool.train(TRAINING, scheme="tsvq", params=params)


@pytest.mark.parametrize(
    "pictures", [[np.full((1, 1), 9, np.uint8)], [np.full((40, 40, 3), (9, 80, 200), np.uint8)] * 3]
)
def test_a_meagre_training_set_still_gives_a_codebook(pictures):
    codebook = vqtool.train(pictures, scheme="tsvq")
    assert code(pictures[0], codebook).psnr > 20
    assert code(photo(), codebook).decoded.shape == photo().shape
