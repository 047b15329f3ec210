"""`fit`: its size, the layers that it takes, and how near it is to scaling the whole picture."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import vqtool
from tests.images.files import by_pillow, by_tifffile
from tests.pictures import photo, psnr, scan, signed
from tests.stacks import footage, tiff_of

PICTURE = photo(150, 203)


def scaled(samples, shape, box=None):
    planes = (
        Image.fromarray(plane.astype(np.float32)) for plane in np.atleast_3d(samples).transpose(2, 0, 1)
    )
    return np.dstack([plane.resize(shape[1::-1], Image.Resampling.LANCZOS, box) for plane in planes])


@pytest.fixture(scope="module")
def data():
    return vqtool.encode(PICTURE, quality=90)


@pytest.mark.parametrize(
    ("fit", "shape"),
    [((100, 100), (74, 100)), ((999, 50), (50, 68)), ((202, 150), (149, 202)), ((1, 99), (1, 1))],
)
def test_the_proportions_are_kept(data, fit, shape):
    assert vqtool.decode(data, fit=fit).shape == (*shape, 3)


@pytest.mark.parametrize("fit", [(203, 150), (10**30, 10**30)])
def test_nothing_is_enlarged(data, fit):
    assert_array_equal(vqtool.decode(data, fit=fit), vqtool.decode(data))


def test_a_thin_picture_keeps_one_row():
    assert vqtool.decode(vqtool.encode(photo(2, 300, 1)), fit=(30, 30)).shape == (1, 30)


def test_only_the_layers_that_it_needs_are_decoded(data):
    count = sum(layer["width"] <= 51 for layer in vqtool.info(data)["layers"])
    fitted = vqtool.decode(data, fit=(50, 50))
    assert_array_equal(vqtool.decode(data, fit=(50, 50), layers=count), fitted)
    assert not np.array_equal(vqtool.decode(data, fit=(50, 50), layers=count - 1), fitted)
    assert not np.array_equal(*(vqtool.decode(data, fit=(52, 52), layers=each) for each in (count, None)))


@pytest.mark.parametrize("scheme", ["trellis", "ecvq", "lbg", "tsvq"])
@pytest.mark.parametrize("region", [None, (37, 21, 131, 99)])
def test_it_is_the_whole_picture_scaled_with_no_shift(scheme, region):
    """Half a pixel's shift of the result costs about 10 dB."""
    data = vqtool.encode(PICTURE, scheme=scheme, quality=90)
    fitted = vqtool.decode(data, fit=(30, 30), region=region)
    assert psnr(scaled(vqtool.decode(data, region=region), fitted.shape), fitted) > 42


@pytest.mark.parametrize("rate", [{"max_error": 0}, {"max_error": 0, "quality": 80}, {"quality": 90}])
def test_what_alpha_hides_leaves_no_fringe(rate):
    samples = np.full((96, 96, 4), (0, 255, 0, 0), np.uint8)
    samples[21:70, 30:75] = 200, 20, 20, 255
    fitted = vqtool.decode(vqtool.encode(samples, **rate), fit=(21, 21))
    shown = fitted[fitted[..., 3] > 0]
    assert np.abs(shown[:, :3].astype(int) - (200, 20, 20)).max() <= 3
    assert np.abs(fitted[..., 3] - scaled(samples[..., 3], fitted.shape)[..., 0].clip(0, 255)).mean() < 3
    assert (fitted[0, 0, 3], fitted[10, 11, 3]) == (0, 255)


def test_an_extra_band_hides_nothing():
    samples = photo(48, 48, 4)
    samples[..., 3] = 0
    data = vqtool.encode(by_tifffile(samples, photometric="rgb", extrasamples=[0]), max_error=0)
    assert psnr(scaled(samples, (20, 20)), vqtool.decode(data, fit=(20, 20))) > 55


@pytest.mark.parametrize("samples", [photo(60, 80, 3, 65535), signed(60, 80), signed(60, 80, bits=8)])
def test_samples_keep_their_type_and_their_precision(samples):
    fitted = vqtool.decode(vqtool.encode(samples, max_error=0), fit=(32, 32))
    wanted = scaled(samples, fitted.shape).clip(samples.min(axis=(0, 1)), samples.max(axis=(0, 1)))
    assert fitted.dtype == samples.dtype
    assert np.abs(np.atleast_3d(fitted) - wanted).max() < 0.51


def test_an_edge_does_not_ring_past_the_values_that_it_had():
    step = np.where(np.arange(90) < 44, -1000, 400).astype(np.int16)[None].repeat(9, axis=0)
    fitted = vqtool.decode(vqtool.encode(step, max_error=0), fit=(40, 40))
    assert (fitted.min(), fitted.max()) == (-1000, 400)


@pytest.mark.parametrize(
    "source",
    [scan(), scan() > 0, by_pillow(Image.fromarray(scan()[..., 0] > 0), "PPM")],
    ids=["bytes", "booleans", "pbm"],
)
def test_a_bilevel_page_gets_greys(source):
    fitted = vqtool.decode_picture(vqtool.encode(source, max_error=0), fit=(60, 60))
    assert (fitted.samples.dtype, fitted.peak) == (np.uint8, 255)
    assert psnr(scaled(scan(), (40, 60)).clip(0, 255), fitted.samples) > 50


@pytest.mark.parametrize("options", [{"max_error": 0}, {"quality": 60}, {"reversible": True}])
def test_each_frame_of_a_stack_is_fitted(options):
    data = vqtool.encode(tiff_of(footage(3)), **options)
    fitted = vqtool.decode(data, fit=(9, 9), region=(2, 3, 27, 18))
    assert fitted.shape == (3, 6, 9)
    assert_array_equal(fitted[2], vqtool.decode(data, fit=(9, 9), region=(2, 3, 27, 18), frame=2))


@pytest.mark.parametrize(("side", "needs_only_first_layer"), [(25, True), (9, True), (26, False)])
def test_a_kept_jpeg_is_fitted_upright_and_from_its_first_layer_if_it_can(side, needs_only_first_layer):
    exif = Image.Exif()
    exif[274] = 6
    data = vqtool.encode(by_pillow(photo(144, 200), "JPEG", exif=exif, subsampling=0), reversible=True)
    fitted = vqtool.decode(data, fit=(999, side))
    assert fitted.shape == (side, round(side * 0.72), 3)
    assert np.array_equal(fitted, vqtool.decode(data, fit=(999, side), layers=1)) == needs_only_first_layer
    assert psnr(scaled(vqtool.decode(data), fitted.shape), fitted) > 40


@pytest.mark.parametrize("fit", [100, (100,), (0, 5), (1.5, 2), "9x9"])
def test_a_wrong_size_is_refused(data, fit):
    with pytest.raises(vqtool.UsageError, match="fit must be a width and a height"):
        vqtool.decode(data, fit=fit)


def test_it_does_not_go_with_reduce(data):
    with pytest.raises(vqtool.UsageError, match="reduce and fit each set the size: give only one"):
        vqtool.decode(data, fit=(9, 9), reduce=1)
