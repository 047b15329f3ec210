"""`trellis` with a reference picture."""

import numpy as np
import pytest

from scripts.reference import trellis as specified
from scripts.reference import vqb
from scripts.reference.scheme import Coded
from tests.pictures import photo, psnr
from vqtool.codec.codebooks import built_in
from vqtool.schemes.base import EncodeOptions, Raster, Region, TrainOptions
from vqtool.schemes.trellis import Trellis

NOISE = np.random.default_rng(0)


@pytest.fixture(scope="module", params=["psnr", "eye"])
def codebook(request):
    return built_in.default("trellis", 2, tune=request.param).load()


@pytest.fixture(scope="module")
def model(codebook):
    return Trellis().load(codebook.tables)


def encode(model, samples, reference, quality, peak=255, threads=1):
    scheme = Trellis() if reference is None else Trellis().with_reference(reference)
    return scheme.encoder(Raster(samples, peak), model, EncodeOptions({}, threads=threads))(quality)


def size(encoding):
    return sum(len(layer.data) for layer in encoding.layers)


def scene(height, width):
    """Busy everywhere, so that any of it shows where it should not."""
    return np.clip(photo(height, width) + NOISE.normal(0, 12, (height, width, 3)), 0, 255).astype(np.uint8)


def with_intruder(samples):
    changed, (height, width, _) = samples.copy(), samples.shape
    changed[height // 5 : 4 * height // 5, width // 7 : 4 * width // 7] = samples.max() // 2
    return changed


def test_a_picture_that_is_its_reference_takes_a_few_bytes(model):
    samples = scene(150, 200)
    encoding = encode(model, samples, samples, 60)
    assert size(encoding) < 20
    assert psnr(samples, encoding.reconstruct()) > 48


def test_an_unrelated_reference_costs_little(model):
    samples = photo(200, 260)
    unrelated = scene(260, 200).transpose(1, 0, 2)
    assert size(encode(model, samples, unrelated, 80)) < 1.03 * size(encode(model, samples, None, 80)) + 20


@pytest.mark.parametrize("quality", [0, 25, 50, 75])
def test_the_reference_does_not_show_through_what_covers_it(model, quality):
    reference = scene(200, 280)
    samples = with_intruder(reference)
    encoding, plain = encode(model, samples, reference, quality), encode(model, samples, None, quality)
    assert psnr(samples, encoding.reconstruct()) > psnr(samples, plain.reconstruct())

    def grain(picture):
        return np.diff(picture[50:150, 50:150].astype(float), axis=1).ravel()

    showing = grain(encoding.reconstruct()) @ grain(reference) / (grain(reference) @ grain(reference))
    assert abs(showing) < 0.01


def test_a_missing_layer_takes_nothing_from_the_reference(model):
    samples = scene(100, 120)
    layers, geometry = encode(model, samples, samples, 60).layers, Raster(samples, 255).geometry
    blurred = Trellis().with_reference(samples).decode(layers[:-1], geometry, model, 0, 1)
    assert 20 < psnr(samples, blurred) < 32


@pytest.mark.parametrize(
    ("shape", "peak"),
    [((45, 61, 3), 255), ((40, 33, 1), 4095), ((23, 9, 3), 65535), ((1, 50, 3), 100), ((50, 1, 1), 255)],
)
def test_both_cpus_decode_as_the_specification_says(on_both_cpus, codebook, model, shape, peak):
    reference = (scene(*shape[:2])[..., : shape[2]] * (peak / 255)).astype(
        np.uint8 if peak < 256 else np.uint16
    )
    samples = with_intruder(reference // 2 + reference // 4)
    geometry, scheme = Raster(samples, peak).geometry, Trellis().with_reference(reference)
    tuned, portable = on_both_cpus(lambda: encode(model, samples, reference, 65, peak).layers)
    assert tuned == portable
    for layers, scale in (tuned, 0), (tuned[:-1], 0), (tuned, 1):
        bodies, scales = [layer.data for layer in layers], [layer.scale for layer in layers]
        tables = vqb.read_codebook(codebook.data).tables
        coded = Coded(shape[:2], shape[2], peak, bodies, scales, tables, reference.astype(np.int64))
        assert np.array_equal(
            scheme.decode(layers, geometry, model, scale, 1), specified.trellis(coded, scale)
        )


def test_strips_threads_and_regions_agree(model):
    reference = scene(1100, 520)[..., :1].copy()
    samples, scheme = with_intruder(reference), Trellis().with_reference(reference)
    encoding, geometry = encode(model, samples, reference, 40, threads=2), Raster(samples, 255).geometry
    assert encoding.layers == encode(model, samples, reference, 40).layers
    region = Region(30, 700, 200, 300)
    part = scheme.decode_region(encoding.layers, geometry, model, 0, region, 2)
    assert np.array_equal(part, region.of(encoding.reconstruct()))


def test_training_learns_from_what_the_references_leave():
    tables = built_in.default("trellis", 1).load().tables
    pictures = [Raster(with_intruder(scene(70, 80)), 255)]
    trained = [
        Trellis().train(pictures, TrainOptions({"rounds": 1}, 1, built_in=tables, references=references))
        for references in ((), [None], [scene(70, 80) // 2 + pictures[0].samples // 2])
    ]
    plain, with_none, with_one = (each["frequencies"].tobytes() for each in trained)
    assert plain == with_none != with_one
