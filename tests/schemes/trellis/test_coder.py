import io
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image

import vqtool
from scripts.golden.material import made_up_trellis_codebook
from tests.pictures import photo, psnr
from vqtool.bench.curves import Curve, Point, bd_rate
from vqtool.codec.codebooks import built_in
from vqtool.schemes.base import Geometry, Layer, Raster, Region
from vqtool.schemes.trellis import coder
from vqtool.schemes.trellis.axes import fit_axes
from vqtool.schemes.trellis.coder import load_model
from vqtool.schemes.trellis.training.tables import key_serving, predictors_in

NOISE = np.random.default_rng(0)
HARD = {
    "photograph": (photo(70, 90), 255),
    "noise": (NOISE.integers(0, 256, (40, 50, 3), np.uint8), 255),
    "deep noise": (NOISE.integers(0, 65536, (40, 50, 1), np.uint16), 65535),
    "checks": ((np.indices((41, 50)).sum(0) % 2 * 255).astype(np.uint8)[..., None], 255),
    "line art": (np.where(np.indices((60, 60, 3)).prod(0) % 17, 255, 0).astype(np.uint8), 255),
    "one row": (photo(1, 300), 255),
}


def encode(picture, model, step, threads=1):
    return coder.encode(picture, model, step, fit_axes(picture.samples), threads)


@pytest.fixture(scope="module", params=[1, 2, 3])
def model(request):
    return load_model(built_in.default("trellis", request.param).load().tables)


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("step", [0.2, 20, 3000])
def test_the_decoder_gives_what_the_encoder_saw_on_both_cpus(on_both_cpus, model, name, step):
    picture = Raster(*HARD[name])

    def round_trip():
        layers, expected = encode(picture, model, step)
        assert np.array_equal(coder.decode(layers, picture.geometry, model), expected)
        return layers, expected.tobytes()

    tuned, portable = on_both_cpus(round_trip)
    assert tuned == portable


@pytest.mark.parametrize("name", HARD)
def test_the_error_follows_the_step_far_from_the_training_set(model, name):
    picture = Raster(*HARD[name])
    for step in (2, 16):
        decoded = encode(picture, model, step)[1]
        assert np.sqrt(np.mean((decoded - picture.samples.astype(float)) ** 2)) < 0.55 * step


def test_strips_leave_no_seam_and_threads_change_nothing(model):
    picture = Raster(photo(600, 530, 1), 255)
    layers, decoded = encode(picture, model, 8)
    assert encode(picture, model, 8, threads=3)[0] == layers
    assert np.array_equal(coder.decode(layers, picture.geometry, model, threads=3), decoded)
    errors = ((decoded - picture.samples.astype(float)) ** 2).mean(axis=(1, 2))
    assert errors[296:304].max() < 1.3 * errors.mean()  # its two strips meet in the middle


def test_a_region_reads_only_the_strips_that_it_needs(model):
    picture = Raster(photo(1500, 1100, 1), 255)
    (*layers, last), decoded = encode(picture, model, 5, threads=2)
    assert psnr(picture.samples, decoded) > 35
    assert np.array_equal(coder.decode([*layers, last], picture.geometry, model, threads=3), decoded)
    cut, top = [*layers, Layer(last.data[:-100], 0)], Region(300, 100, 512, 512)
    assert np.array_equal(coder.decode(cut, picture.geometry, model, 0, top), top.of(decoded))
    with pytest.raises(vqtool.FormatError, match="one of its streams ends too soon"):
        coder.decode(cut, picture.geometry, model, threads=2)


@pytest.mark.parametrize("shape", [(3000, 1), (700, 5), (1, 3000), (3, 700), (4, 4)])
def test_thin_pictures_are_the_same_on_both_cpus(on_both_cpus, model, shape):
    picture = Raster(photo(*shape), 255)
    (tuned, decoded), (portable, _) = on_both_cpus(lambda: encode(picture, model, 4))
    assert tuned == portable
    assert np.array_equal(coder.decode(tuned, picture.geometry, model), decoded)
    assert psnr(picture.samples, decoded) > 40


@pytest.mark.parametrize(
    ("width", "height", "scale"), [(1, 1, 0), (22, 5, 0), (23, 5, 1), (92, 112, 3), (768, 512, 6)]
)
def test_the_first_layer_is_a_thumbnail(model, width, height, scale):
    first, *later = encode(Raster(np.zeros((height, width, 1), np.uint8), 255), model, 8)[0]
    assert first.scale == scale
    assert [layer.data for layer in later] == [b""] * scale


@pytest.mark.parametrize(
    ("side", "data", "cause"),
    [
        (9, b"\0\0\1\1\1\1\0\0\0", "its step or colours are out of range"),
        (9, b"\0\x50\0\0\0\0\0\0\0", "its step or colours are out of range"),
        (9, b"\0\x50\1\1\1\1\xff\xff\x7f\0\0", "its step or colours are out of range"),
        (9, b"\0\x50\1\1\1\1\0\0\0\5a", "the first layer is cut short or damaged"),
        (9, b"\0\x50\1\1\1\1\0\0\0\x81\0a", "the first layer is cut short or damaged"),
        (9, b"\0\x50\1", "the first layer is cut short or damaged"),
        (1, b"\0\x50\1\1\1\1\0\0\0a", "it has bytes to spare"),
    ],
)
def test_a_first_layer_that_does_not_fit_is_refused(side, data, cause):
    with pytest.raises(vqtool.FormatError, match=cause):
        coder.decode(
            [Layer(data)], Geometry(side, side, 3, 255), load_model(made_up_trellis_codebook().tables)
        )


@pytest.mark.parametrize("name", ["sizes.1.0", "taps.0.2", "steps"])
def test_a_missing_table_is_named(name):
    tables = {**made_up_trellis_codebook().tables}
    del tables[name]
    with pytest.raises(vqtool.FormatError, match=f"its table '{name}' is missing"):
        load_model(tables)


def test_a_predictor_serves_up_to_its_channel_s_next():
    keys = predictors_in(made_up_trellis_codebook().tables)
    tiers = [[key_serving(keys, channel, tier).tier for channel in range(3)] for tier in range(4)]
    assert tiers == [[0, 0, 0], [0, 0, 1], [2, 0, 1], [2, 0, 3]]


@pytest.mark.parametrize("quality", [0, 70, 100])
@pytest.mark.parametrize(
    ("value", "dtype"), [((200, 3, 77), np.uint8), ((255,), np.uint8), ((65535, 1, 40000), np.uint16)]
)
def test_a_flat_picture_is_tiny_and_right(quality, value, dtype):
    flat = np.tile(np.array(value, dtype), (333, 1025, 1))
    data = vqtool.encode(flat, quality=quality)
    assert len(data) < 100
    assert np.array_equal(vqtool.decode(data).reshape(flat.shape), flat)


@pytest.mark.parametrize("name", ["photograph", "noise", "deep noise", "line art"])
def test_higher_quality_is_never_worse(name):
    samples, peak = HARD[name]
    scores = [psnr(samples, vqtool.decode(vqtool.encode(samples, quality=q)), peak) for q in range(0, 101, 5)]
    assert all(low <= high for low, high in pairwise(scores))


def test_a_stream_that_ends_early_is_an_error(model):
    picture = Raster(*HARD["noise"])
    *layers, last = encode(picture, model, 8)[0]
    with pytest.raises(vqtool.FormatError, match="one of its streams ends too soon"):
        coder.decode([*layers, Layer(last.data[:100], 0)], picture.geometry, model)


def test_layers_of_another_size_are_an_error(model):
    layers = encode(Raster(*HARD["noise"]), model, 8)[0]
    with pytest.raises(vqtool.FormatError, match="not those of a picture of this size"):
        coder.decode(layers, Geometry(500, 400, 3, 255), model)


def point(samples, file, decoded):
    return Point(0, len(file), 24 * len(file) / samples.size, psnr(samples, decoded), None)


def test_every_effort_beats_avif_on_kodak(data):
    """Single pictures lie well to either side of the mean. `make bench ONLY=size` takes all of them."""
    targets = {1: -5, 2: -12, 3: -16}
    gains = {effort: [] for effort in targets}
    for path in sorted((data / "kodak").glob("*.png"))[::8]:
        samples = np.asarray(Image.open(path).convert("RGB"))
        avif = Curve(avif_point(samples, quality) for quality in (15, 27, 40, 52, 64, 76))
        for effort in targets:
            files = [vqtool.encode(samples, quality=q, effort=effort) for q in (15, 32, 50, 68, 85)]
            gains[effort].append(bd_rate(Curve(point(samples, f, vqtool.decode(f)) for f in files), avif))
    assert [effort for effort, target in targets.items() if np.mean(gains[effort]) > target] == []


def avif_point(samples, quality):
    file = io.BytesIO()
    options = {"speed": 6, "subsampling": "4:4:4", "advanced": {"tune": "psnr"}}
    Image.fromarray(samples).save(file, "AVIF", quality=quality, **options)
    return point(samples, file.getvalue(), np.asarray(Image.open(file)))
