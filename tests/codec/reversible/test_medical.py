"""Uncompressed DICOM and `.npy` files go through the exact coder, whatever their layout."""

import io

import numpy as np
import pytest
from pydicom import uid

import vqtool
from tests.images.dicom_files import dataset, saved
from tests.pictures import photo, signed

SERIES = np.stack([signed(128, 128, seed=seed) for seed in range(3)])
COLOUR = photo(96, 128)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


FILES = {
    "dicom": (SERIES[0], saved(dataset(SERIES[0]))),
    "dicom frames": (SERIES, saved(dataset(SERIES, frames=3, syntax=uid.ExplicitVRBigEndian))),
    "dicom colour": (COLOUR, saved(dataset(COLOUR, syntax=uid.ImplicitVRLittleEndian))),
    "dicom planes": (np.moveaxis(COLOUR, 2, 0), saved(dataset(COLOUR, PlanarConfiguration=1))),
    "npy": (COLOUR, npy(COLOUR)),
    "npy frames": (SERIES, npy(SERIES.astype(">i2")[None])),
    "npy in Fortran order": (SERIES, npy(SERIES.T)),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_takes_little_more_than_its_samples_do(name):
    array, file = FILES[name]
    data = vqtool.encode(file, reversible=True)
    assert vqtool.restore(data) == file
    assert vqtool.info(data)["original"]["kind"] == name.split()[0]
    frames = array if array.shape[0] == 3 else [array]
    assert len(data) < 1.03 * sum(len(vqtool.encode(frame, max_error=0)) for frame in frames) + 700


@pytest.mark.parametrize(
    "file",
    [
        npy(SERIES.astype(np.float16)),
        npy(np.array([{"a": 1}])),
        npy(np.zeros((0, 3), np.uint8)),
        npy(SERIES > 0),
        npy(SERIES)[:5000],
        saved(dataset(SERIES[0], syntax=uid.DeflatedExplicitVRLittleEndian)),
        saved(dataset(COLOUR[:5, :7, 0] % 2, bits=1)),
        saved(dataset(SERIES[0]))[:5000],
    ],
    ids=range(8),
)
def test_any_other_comes_back_too(file):
    assert vqtool.restore(vqtool.encode(file, reversible=True)) == file


def test_a_volume_is_still_a_stack():
    data = vqtool.encode(npy(SERIES), reversible=True)
    assert (vqtool.info(data)["frames"], vqtool.info(data)["signed"]) == (len(SERIES), True)
    assert np.array_equal(vqtool.decode(data), SERIES)
    assert np.array_equal(vqtool.decode(data, frame=1), SERIES[1])
