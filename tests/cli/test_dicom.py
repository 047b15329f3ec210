"""DICOM files through the commands: what comes back, and what it says of itself."""

from pathlib import Path

import numpy as np
import pydicom
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import vqtool
import vqtool.pillow
from tests.cli.running import names, save
from tests.images.dicom_files import changed_tags, dataset, saved
from tests.pictures import photo, signed

CT = signed()


@pytest.fixture
def ct():
    tags = dataset(CT, bits=12)
    tags.add_new("LargestImagePixelValue", "SS", int(CT.max()))
    Path("IM1").write_bytes(saved(tags))
    return pydicom.dcmread("IM1")


def report():
    tags = dataset(CT, SOPClassUID=pydicom.uid.BasicTextSRStorage)
    del tags[0x7FE00010:]
    return saved(tags)


def test_a_lossless_round_trip_gives_the_same_image(vq, ct):
    vq("encode IM1 --max-error 0")
    assert "12 bits, signed" in vq("info IM1.vqz").out
    assert not vq("verify IM1.vqz --against IM1 --max-error 0").err
    assert not vq("decode IM1.vqz --format dicom").err
    assert Path("IM1.dcm").read_bytes() == Path("IM1").read_bytes()


@pytest.mark.parametrize(
    "steps",
    [
        ["encode IM1 -q 60 -o a.vqz", "decode a.vqz"],
        ["encode IM1 --max-error 2 -o a.vqz", "decode a.vqz"],
        ["encode IM1 --max-error 0 -q 60 -o a.vqz", "decode a.vqz --layers 1"],
        ["encode IM1 --max-error 0 -q 60 -o a.vqz", "trim a.vqz --layers 1 -o b.vqz", "decode b.vqz"],
        ["encode IM1 -q 60 -o a.vqz", "encode a.vqz --max-error 0 --bits 12 -o b.vqz", "decode b.vqz"],
    ],
    ids=["quality", "bound", "first layer", "trimmed", "lossless after lossy"],
)
def test_a_lossy_copy_says_so_and_is_another_instance(vq, ct, steps):
    for step in steps[:-1]:
        vq(step)
    vq(f"{steps[-1]} -o copy.dcm")
    copy = pydicom.dcmread("copy.dcm")
    assert not np.array_equal(copy.pixel_array, CT)
    assert copy.file_meta.MediaStorageSOPInstanceUID == copy.SOPInstanceUID != ct.SOPInstanceUID
    assert copy.SOPInstanceUID.is_valid
    assert copy.SourceImageSequence[0].ReferencedSOPInstanceUID == ct.SOPInstanceUID
    assert (copy.LossyImageCompression, copy.ImageType) == ("01", ["DERIVED", "PRIMARY", "AXIAL"])
    assert copy.LossyImageCompressionRatio > 1
    assert changed_tags(ct, copy) == {
        *("SOPInstanceUID", "SourceImageSequence", "ImageType", "LargestImagePixelValue"),
        *("LossyImageCompression", "LossyImageCompressionRatio", "LossyImageCompressionMethod"),
    }


def test_a_lossy_copy_of_an_enhanced_image_marks_its_frames_too(vq):
    kind, group = pydicom.Dataset(), pydicom.Dataset()
    kind.FrameType, group.CTImageFrameTypeSequence = ["ORIGINAL", "PRIMARY"], [kind]
    Path("a.dcm").write_bytes(saved(dataset(CT, SharedFunctionalGroupsSequence=[group])))
    vq("encode a.dcm --max-error 2")
    vq("decode a.vqz -o b.dcm")
    (group,) = pydicom.dcmread("b.dcm").SharedFunctionalGroupsSequence
    assert group.CTImageFrameTypeSequence[0].FrameType == ["DERIVED", "PRIMARY"]


@pytest.mark.parametrize(
    ("dtype", "bits", "kind", "stored_bits"),
    [("u1", 1, "Single Bit", 1), ("u1", 4, "Grayscale Byte", 8), ("u2", 12, "Grayscale Word", 12)],
)
def test_a_stack_with_no_tags_has_a_depth_that_its_class_allows(vq, dtype, bits, kind, stored_bits):
    volume = np.arange(3 * 5 * 7, dtype=dtype).reshape(3, 5, 7) % 2**bits
    Path("a.dcm").write_bytes(saved(dataset(volume, frames=3, bits=bits)))
    vq("encode a.dcm --max-error 0 --strip")
    vq("decode a.vqz -o b.dcm")
    bare = pydicom.dcmread("b.dcm")
    assert kind in bare.SOPClassUID.name
    assert (bare.BitsStored, bare.HighBit) == (stored_bits, stored_bits - 1)
    assert_array_equal(bare.pixel_array, volume, strict=True)


def test_a_part_claims_no_geometry(vq, ct):
    vq("encode IM1 --max-error 0")
    assert "written as a Secondary Capture" in vq("decode IM1.vqz --region 8,4,20,10 -o part.dcm").err
    part = pydicom.dcmread("part.dcm")
    assert_array_equal(part.pixel_array, CT[4:14, 8:28], strict=True)
    assert part.SOPClassUID == pydicom.uid.SecondaryCaptureImageStorage
    assert (part.PatientName, part.StudyInstanceUID) == ("Müller^Zoë", ct.StudyInstanceUID)
    assert (part.RescaleIntercept, part.RescaleType, part.Laterality) == (-1024, "HU", "")
    assert {"PixelSpacing", "SeriesInstanceUID", "SOPInstanceUID"} <= changed_tags(ct, part)


def test_strip_leaves_nothing_of_the_patient(vq, ct):
    vq("encode IM1 --max-error 0 --strip")
    assert "does not hold its original's DICOM tags" in vq("verify IM1.vqz --against IM1").err
    vq("decode IM1.vqz -o bare.dcm")
    bare = pydicom.dcmread("bare.dcm")
    assert_array_equal(bare.pixel_array, CT, strict=True)
    assert (bare.PatientName, bare.BitsStored) == ("", 12)
    assert bare.StudyInstanceUID != ct.StudyInstanceUID
    assert "LossyImageCompression" not in bare


def test_another_format_tells_that_the_tags_are_left_out(vq, ct):
    vq("encode IM1")
    assert "tiff has no place for its DICOM tags" in vq("decode IM1.vqz -o a.tif").err


@pytest.mark.parametrize("strip", [False, True])
def test_ycbcr_is_exact_and_is_shown_as_rgb(vq, strip):
    tags = dataset(photo(), PhotometricInterpretation="YBR_FULL")
    Path("a.dcm").write_bytes(saved(tags))
    vq("encode a.dcm --max-error 0" + " --strip" * strip)
    vq("decode a.vqz -o b.dcm")
    vq("decode a.vqz")
    assert pydicom.dcmread("b.dcm").PixelData == tags.PixelData
    for shown in (vqtool.decode("a.vqz"), Image.open("a.vqz"), Image.open("a.png")):
        assert_array_equal(np.asarray(shown), tags.pixel_array)
    vq("verify a.vqz --against a.png --max-error 0")


def test_a_folder_gives_them_when_included_and_counts_those_with_no_pixels(vq):
    Path("study").mkdir()
    Path("study/a.dcm").write_bytes(saved(dataset(CT)))
    Path("study/report.dcm").write_bytes(report())
    assert "--include '*.dcm' would take 2" in vq("encode study", status=1).err
    said = vq("encode study --include '*.dcm'")
    assert "1 done, 0 skipped, 0 failed, 1 passed over (1 DICOM with no pixels)" in said.out + said.err
    records = vq("encode study/a.dcm study/report.dcm -o out/ --json").records
    assert [record["status"] for record in records] == ["done", "passed over"]
    assert "holds no pixels (Basic Text SR Storage)" in vq("encode study/report.dcm", status=1).err


def test_files_named_by_their_uids_keep_the_last_number(vq):
    Path("study").mkdir()
    for number in (7, 8):
        Path(f"study/1.2.{number}").write_bytes(saved(dataset(signed(seed=number))))
    save("study/scan.001")
    vq("encode study --include '*' --max-error 0 -o packed")
    assert names("packed") == ["1.2.7.vqz", "1.2.8.vqz", "scan.vqz"]
    vq("verify packed --against study --include '*' --max-error 0")
