"""Uncompressed stacks, kept byte for byte."""

import numpy as np
import pytest

import vqtool
from tests.stacks import footage, paged_tiff, tiff_of

FRAMES = footage(3, 128, 128, peak=4095)
SIGNED = FRAMES.astype(np.int16) - 2000
FILES = {
    "end to end": tiff_of(FRAMES),
    "page by page": paged_tiff(FRAMES),
    "one directory": tiff_of(FRAMES, imagej=True, truncate=True, byteorder=">"),
    "strips": tiff_of(FRAMES, rowsperstrip=5, ome=True),
    "signed": tiff_of(SIGNED),
    "signed and big-endian, in steps": tiff_of(SIGNED * 4 + 1, byteorder=">"),
}


def kept(original):
    data = vqtool.encode(original, reversible=True)
    assert vqtool.restore(data) == original
    return data


@pytest.mark.parametrize("name", FILES)
def test_a_frame_has_the_one_before_as_its_reference(name):
    assert len(kept(FILES[name])) < 1.05 * sum(len(vqtool.encode(frame, max_error=0)) for frame in FRAMES)


@pytest.mark.parametrize("value", [-32768, -1, 32767])
def test_signed_samples_at_the_ends_of_their_range(value):
    assert len(kept(tiff_of(np.full((2, 64, 64), value, np.int16)))) < 1000


def test_it_is_still_a_stack():
    data = kept(FILES["signed"])
    assert vqtool.info(data)["frames"] == 3
    assert np.array_equal(vqtool.decode(data, region=(1, 2, 3, 4)), SIGNED[:, 2:6, 1:4])
    assert np.array_equal(vqtool.decode(data, frame=2), SIGNED[2])
