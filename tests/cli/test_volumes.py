"""Multi-frame DICOM and NumPy files as stacks, in and out."""

from pathlib import Path

import numpy as np
import pydicom
import pytest
import tifffile
from numpy.testing import assert_array_equal

import vqtool
from tests.images.dicom_files import changed_tags, dataset, saved
from tests.pictures import photo, signed

SERIES = np.stack([signed(21, 35, seed=seed) for seed in range(3)])
FILM = np.stack([photo(21, 35, seed=seed) for seed in range(3)])


@pytest.mark.parametrize(
    "tags",
    [
        dataset(SERIES, frames=3, bits=12),
        dataset((SERIES > 0).view(np.uint8), frames=3, bits=1),
        dataset(FILM, frames=3, PlanarConfiguration=1, PhotometricInterpretation="YBR_FULL"),
    ],
    ids=["signed", "single bits", "planes of ycbcr"],
)
def test_a_multi_frame_dicom_comes_back_as_it_was(vq, tags):
    Path("a.dcm").write_bytes(saved(tags))
    vq("encode a.dcm --max-error 0")
    assert not vq("verify a.vqz --against a.dcm --max-error 0").err
    assert not vq("decode a.vqz -o b.dcm").err
    assert Path("b.dcm").read_bytes() == Path("a.dcm").read_bytes()
    assert_array_equal(vqtool.decode("a.vqz"), tags.pixel_array, strict=True)


def test_a_lossy_stack_is_marked_and_one_frame_claims_no_geometry(vq):
    Path("a.dcm").write_bytes(saved(dataset(SERIES, frames=3, bits=12)))
    vq("encode a.dcm -q 50")
    vq("decode a.vqz -o b.dcm")
    assert {"SOPInstanceUID", "LossyImageCompression"} <= changed_tags(
        *map(pydicom.dcmread, ["a.dcm", "b.dcm"])
    )
    assert "Secondary Capture" in vq("decode a.vqz --frame 2 -o c.dcm").err
    frame = pydicom.dcmread("c.dcm")
    assert (frame.PatientID, frame.LossyImageCompression) == ("17", "01")
    assert_array_equal(frame.pixel_array, pydicom.dcmread("b.dcm").pixel_array[2])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(("array", "flag"), [(SERIES, "--stack"), (SERIES > 0, "--stack"), (FILM, "")])
def test_an_array_of_frames_comes_back(vq, array, flag, order):
    np.save("a.npy", np.asarray(array, order=order))
    vq(f"encode a.npy --max-error 0 {flag}")
    vq("decode a.vqz -o b.npy")
    assert_array_equal(np.load("b.npy"), array, strict=True)
    vq(f"encode a.npy --frame 1 --max-error 0 {flag} -o c.vqz")
    assert_array_equal(vqtool.decode("c.vqz"), array[1], strict=True)


@pytest.mark.parametrize("array", [SERIES, FILM, SERIES > 0], ids=["signed", "colour", "boolean"])
def test_an_array_becomes_a_multi_frame_secondary_capture(vq, array):
    Path("a.vqz").write_bytes(vqtool.encode(array, stack=True, max_error=0))
    vq("decode a.vqz --format dicom")
    written = pydicom.dcmread("a.dcm")
    assert_array_equal(written.pixel_array, array * 255 if array.dtype == bool else array)
    assert written.SOPClassUID.name.startswith("Multi-frame")


def test_where_png_cannot_hold_the_result_the_derived_name_is_a_tiff(vq):
    Path("signed.vqz").write_bytes(vqtool.encode(SERIES[0], max_error=0))
    Path("mask.vqz").write_bytes(vqtool.encode(SERIES[0] > 0, max_error=0))
    Path("series.vqz").write_bytes(vqtool.encode(SERIES, stack=True, max_error=0))
    vq("decode signed.vqz mask.vqz")
    vq("decode series.vqz --frame 1")
    assert_array_equal(tifffile.imread("signed.tiff"), SERIES[0], strict=True)
    assert_array_equal(tifffile.imread("series.tiff"), SERIES[1], strict=True)
    assert Path("mask.png").exists()
    assert vq("decode signed.vqz -o -").data == Path("signed.tiff").read_bytes()
    assert "png cannot hold signed samples" in vq("decode signed.vqz --format png", status=1).err


def test_a_kept_dicom_is_restored_or_converted_as_the_name_says(vq):
    Path("IM1").write_bytes(original := b"a preamble" + saved(dataset(SERIES[0]))[10:])
    vq("encode IM1 --reversible")
    vq("decode IM1.vqz -o b.dcm")
    vq("decode IM1.vqz -o b.npy")
    vq("decode IM1.vqz --reduce 1")
    assert Path("b.dcm").read_bytes() == original
    assert_array_equal(np.load("b.npy"), SERIES[0], strict=True)
    assert tifffile.imread("IM1.tiff").shape == (11, 18)


def test_real_files_are_exact_by_pydicom_or_refused_by_name(vq, data):
    for path in sorted((data / "dicom/kinds").glob("*.dcm")):
        before = pydicom.dcmread(path)
        if "FloatPixelData" in before:
            assert "floating-point" in vq("encode -o a.vqz", path, status=1).err
            continue
        vq("encode --max-error 0 -o a.vqz", path)
        vq("decode a.vqz -o a.dcm")
        after = pydicom.dcmread("a.dcm")
        assert_array_equal(after.pixel_array, before.pixel_array, strict=True)
        assert not changed_tags(before, after)
