"""What every scheme in the registry owes the codec, and through it the user."""

import re
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import vqtool
from tests import damage
from tests.pictures import photo, psnr
from vqtool.codec.codebooks import models
from vqtool.codec.settings import EncodeSettings
from vqtool.schemes import registry
from vqtool.schemes.base import EncodeOptions, Raster

pytestmark = pytest.mark.filterwarnings("ignore::vqtool.VqWarning")

PICTURE = photo(72, 88)
BRIEF_TRAINING = {"trellis": {"rounds": 2}}


@pytest.fixture(params=registry.names())
def scheme(request):
    return request.param


@cache
def coded(scheme):
    return vqtool.encode(PICTURE, scheme=scheme)


def ends(data):
    return [layer["end"] for layer in vqtool.info(data)["layers"]]


def decode_3d(data, **options):
    return np.atleast_3d(vqtool.decode(data, **options))


def test_it_is_named_and_described(scheme):
    found = registry.find(scheme)
    assert found.name == scheme
    assert found.summary
    assert found.quality_range[0] <= 0 < 100 <= found.quality_range[1]
    for param in found.params:
        assert param.default is None or param.parse(param.default) == param.default


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("bits", [8, 12, 16])
def test_every_kind_of_picture_comes_back_alike(scheme, channels, bits):
    peak = 2**bits - 1
    picture = photo(50, 61, channels, peak)
    decoded = decode_3d(vqtool.encode(picture, scheme=scheme, bits=bits))
    assert (decoded.shape, decoded.dtype) == (picture.shape, picture.dtype)
    assert decoded.max() <= peak
    assert psnr(picture, decoded, peak) > 24
    if channels in (2, 4):
        assert np.array_equal(decoded[..., -1], picture[..., -1])


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (2, 1), (13, 17), (1, 700), (700, 1), (65, 63)])
@pytest.mark.parametrize("channels", [1, 3])
def test_any_size(scheme, shape, channels):
    picture = photo(*shape, channels)
    decoded = decode_3d(vqtool.encode(picture, scheme=scheme))
    assert decoded.shape == picture.shape
    assert min(psnr(picture[-1], decoded[-1]), psnr(picture[:, -1], decoded[:, -1])) > 19


@pytest.mark.parametrize("bits", [1, 4, 8, 16])
@pytest.mark.parametrize("quality", [None, 100])
def test_extreme_samples_never_wrap_round(scheme, bits, quality):
    peak, dtype = 2**bits - 1, np.uint8 if bits <= 8 else np.uint16
    rng = np.random.default_rng(0)
    for value in (0, peak):
        flat = np.full((20, 24, 3), value, dtype)
        decoded = vqtool.decode(vqtool.encode(flat, scheme=scheme, bits=bits, quality=quality))
        assert np.abs(decoded.astype(int) - value).max() <= peak / 2
    checks = (np.indices((20, 24)).sum(axis=0) % 2 * peak).astype(dtype)
    for picture in (checks, rng.integers(0, peak, (20, 24, 3), dtype, endpoint=True)):
        decoded = vqtool.decode(vqtool.encode(picture, scheme=scheme, bits=bits, quality=quality))
        assert decoded.shape == picture.shape
        assert decoded.max() <= peak


def test_no_layer_lowers_the_psnr(scheme):
    for data in (coded(scheme), vqtool.encode(PICTURE, scheme=scheme, quality=90, max_error=1)):
        scores = [psnr(PICTURE, vqtool.decode(data, layers=n + 1)) for n in range(len(ends(data)))]
        assert scores == sorted(scores)


@pytest.mark.parametrize("reduce", [0, 1, 2, 5])
def test_a_cut_and_a_trim_give_what_layers_gives(scheme, reduce):
    data = coded(scheme)
    for count, (end, next_end) in enumerate(pairwise([*ends(data), len(data) + 1]), 1):
        expected = vqtool.decode(data, layers=count, reduce=reduce)
        assert expected.shape == (-(-72 >> reduce), -(-88 >> reduce), 3)
        assert np.array_equal(vqtool.decode(vqtool.trim(data, layers=count), reduce=reduce), expected)
        for cut in (end, next_end - 1):
            assert np.array_equal(vqtool.decode(data[:cut], partial=True, reduce=reduce), expected)


@pytest.mark.parametrize("reduce", [1, 2, 3])
def test_a_reduced_picture_resembles_the_block_means(scheme, reduce):
    side = 2**reduce
    means = PICTURE.reshape(72 // side, side, 88 // side, side, 3).mean(axis=(1, 3))
    assert psnr(means, vqtool.decode(coded(scheme), reduce=reduce)) > 22


def test_quality_buys_psnr_with_bytes(scheme):
    low, high = (vqtool.encode(PICTURE, scheme=scheme, quality=quality) for quality in (10, 90))
    assert len(low) < len(high)
    assert psnr(PICTURE, vqtool.decode(low)) < psnr(PICTURE, vqtool.decode(high))


def test_a_size_is_never_passed(scheme):
    low, high = (len(vqtool.encode(PICTURE, scheme=scheme, quality=quality)) for quality in (10, 90))
    for size in (low, (low + high) // 2, high):
        assert len(vqtool.encode(PICTURE, scheme=scheme, size=size)) <= size
    bpp = 4 * (low + high) / (72 * 88)
    assert low <= len(vqtool.encode(PICTURE, scheme=scheme, bpp=bpp)) <= (low + high) / 2


def test_a_psnr_is_a_floor(scheme):
    files = (vqtool.encode(PICTURE, scheme=scheme, quality=quality) for quality in (10, 70))
    floor = np.mean([psnr(PICTURE, vqtool.decode(data)) for data in files])
    assert psnr(PICTURE, vqtool.decode(vqtool.encode(PICTURE, scheme=scheme, psnr=floor))) >= floor


def test_the_nearest_size_in_an_error_is_within_reach(scheme):
    with pytest.raises(vqtool.TargetError, match="10 bytes is out of reach") as refusal:
        vqtool.encode(PICTURE, scheme=scheme, size=10)
    nearest = int(re.search(r"is (\d+) bytes", str(refusal.value))[1])
    assert len(vqtool.encode(PICTURE, scheme=scheme, size=nearest)) <= nearest


@pytest.mark.parametrize("quality", [None, 40])
@pytest.mark.parametrize(("max_error", "peak"), [(0, 255), (3, 255), (0, 65535), (200, 65535)])
def test_max_error_holds(scheme, quality, max_error, peak):
    picture = photo(33, 47, 3, peak)
    data = vqtool.encode(picture, scheme=scheme, quality=quality, max_error=max_error)
    assert np.abs(vqtool.decode(data).astype(int) - picture).max() <= max_error
    assert vqtool.info(data)["max_error"] == max_error


@pytest.mark.parametrize(
    "target", [{"max_error": 1}, {"max_error": 3}, {"max_error": 40}, {"max_error": 12, "psnr": 36}], ids=str
)
def test_the_search_for_a_bound_keeps_to_the_schemes_qualities(scheme, target, monkeypatch):
    found, qualities = registry.find(scheme), []
    encoder = type(found).encoder

    def recording(*arguments):
        encode = encoder(*arguments)
        return lambda quality: qualities.append(quality) or encode(quality)

    monkeypatch.setattr(type(found), "encoder", recording)
    data = vqtool.encode(PICTURE, scheme=scheme, **target)
    assert np.abs(vqtool.decode(data).astype(int) - PICTURE).max() <= target["max_error"]
    assert found.quality_range[0] <= min(qualities) <= max(qualities) <= found.quality_range[1]


def test_the_same_bytes_and_pixels_for_any_threads(scheme):
    picture = photo(300, 260)
    data = vqtool.encode(picture, scheme=scheme, threads=1)
    assert data == vqtool.encode(picture, scheme=scheme, threads=3)
    assert np.array_equal(vqtool.decode(data, threads=1), vqtool.decode(data, threads=3))


def test_the_same_bytes_and_pixels_on_either_cpu(scheme, on_both_cpus):
    tuned, portable = on_both_cpus(lambda: vqtool.encode(PICTURE, scheme=scheme))
    assert tuned == portable
    assert np.array_equal(*on_both_cpus(lambda: vqtool.decode(tuned)))


def test_an_encoder_can_be_called_again_and_its_short_cut_is_true(scheme):
    choice = models.choose(EncodeSettings(scheme=scheme))
    model = models.load_model(choice.scheme, choice.codebook)
    raster = Raster(PICTURE.copy(), 255)
    encoder = choice.scheme.encoder(raster, model, EncodeOptions(choice.params))
    encodings = [encoder(quality) for quality in (30, None, 80, 30)]
    assert encodings[0].layers == encodings[-1].layers
    assert np.array_equal(raster.samples, PICTURE)
    for encoding in encodings:
        decoded = choice.scheme.decode(encoding.layers, raster.geometry, model, 0, 1)
        assert encoding.reconstruct is None or np.array_equal(encoding.reconstruct(), decoded)


def test_every_flipped_bit_and_every_cut_is_noticed(scheme):
    data = vqtool.encode(photo(12, 16, 1), scheme=scheme)
    for place in range(len(data)):
        with pytest.raises(vqtool.FormatError):
            vqtool.decode(data[:place])
        for bit in range(8):
            with pytest.raises(vqtool.FormatError):
                vqtool.decode(data[:place] + bytes([data[place] ^ 1 << bit]) + data[place + 1 :])


@pytest.mark.parametrize("harm", [damage.with_damaged_layer, damage.with_false_header])
def test_a_damaged_file_with_sound_checksums_gives_an_error_or_a_picture(scheme, harm):
    rng = np.random.default_rng(0)
    sound = [
        vqtool.encode(photo(30, 41, 3), scheme=scheme, quality=70),
        vqtool.encode(photo(30, 41, 2, 65535), scheme=scheme, quality=30, max_error=300),
    ]
    refused = 0
    for turn in range(150):
        data, reduce = harm(sound[turn % 2], rng), turn % 3
        try:
            decoded = decode_3d(data, reduce=reduce)
        except vqtool.VqError:
            refused += 1
        else:
            details = vqtool.info(data)
            height, width = -(-details["height"] >> reduce), -(-details["width"] >> reduce)
            assert decoded.shape == (height, width, details["channels"])
    assert 0 < refused < 150


def test_a_damaged_codebook_with_a_sound_id_gives_an_error_or_a_picture(scheme):
    codebook = models.choose(EncodeSettings(scheme=scheme)).codebook
    if codebook is None:
        with pytest.raises(vqtool.UsageError, match="cannot be trained"):
            vqtool.train([PICTURE], scheme=scheme)
        return
    rng = np.random.default_rng(0)
    picture = photo(24, 24)
    data = vqtool.encode(picture, scheme=scheme)
    makers = (lambda book: damage.naming(data, book), lambda book: vqtool.encode(picture, codebook=book))
    seen = set()
    for turn in range(200):
        damaged = damage.with_damaged_table(codebook, rng)
        for number, make in enumerate(makers):
            try:
                seen.add((number, vqtool.decode(make(damaged), codebook=damaged).shape))
            except vqtool.VqError:
                seen.add((number, "refused"))
        if turn >= 11 and len(seen) >= 4:
            break
    assert seen == {(number, end) for number in (0, 1) for end in (picture.shape, "refused")}


def test_training_takes_mixed_pictures_in_any_order(scheme):
    if not registry.find(scheme).trainable:
        with pytest.raises(vqtool.UsageError, match="takes none with -c"):
            vqtool.encode(
                PICTURE, scheme=scheme, codebook=models.choose(EncodeSettings(scheme="lbg")).codebook
            )
        return
    pictures = [photo(128, 128, 3), photo(97, 131, 1, seed=1), photo(64, 80, 4, 4095, seed=2), photo(5, 3)]
    pictures += [np.zeros((40, 40), np.uint8), photo(128, 128, 3, seed=3)]
    options = {"scheme": scheme, "effort": 1, "params": BRIEF_TRAINING.get(scheme)}
    codebook = vqtool.train(pictures, threads=1, **options)
    assert codebook.data == vqtool.train(pictures[::-1], threads=2, **options).data
    for picture, peak in ((PICTURE, 255), (photo(40, 40, 1, 4095), 4095)):
        data = vqtool.encode(picture, codebook=codebook)
        assert vqtool.info(data)["codebook"] == codebook.id
        assert psnr(picture, vqtool.decode(data, codebook=codebook), peak) > 22
