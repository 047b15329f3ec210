"""DICOM files that pydicom writes, for tests."""

import io

import numpy as np
import pydicom
from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.encaps import encapsulate
from pydicom.pixels import pack_bits


def dataset(array, *, frames=None, bits=None, syntax=uid.ExplicitVRLittleEndian, **changes):
    """A CT image with private tags on both sides of its pixels. With `frames`, the first axis counts them."""
    tags = Dataset()
    tags.file_meta = FileMetaDataset()
    tags.file_meta.TransferSyntaxUID = syntax
    tags.SpecificCharacterSet, tags.PatientName, tags.PatientID = "ISO_IR 100", "Müller^Zoë", "17"
    tags.SOPClassUID, tags.SOPInstanceUID = uid.CTImageStorage, "1.2.3.4"
    tags.StudyInstanceUID, tags.SeriesInstanceUID = "1.2.3.5", "1.2.3.6"
    tags.Modality, tags.ImageType, tags.PixelSpacing = "CT", ["ORIGINAL", "PRIMARY", "AXIAL"], [0.5, 0.5]
    tags.RescaleIntercept, tags.RescaleSlope = -1024, 1
    tags.AnatomicRegionSequence = [Dataset()]
    tags.AnatomicRegionSequence[0].CodeMeaning = "Hüfte"
    for group in (0x0019, 0x7FE1):
        tags.private_block(group, "MAKER", create=True).add_new(1, "OB", b"\1\2\3\4")
    shape = array.shape[1:] if frames else array.shape
    if frames:
        tags.NumberOfFrames = frames
    tags.Rows, tags.Columns, tags.SamplesPerPixel = (*shape, 1)[:3]
    tags.PhotometricInterpretation = "RGB" if len(shape) == 3 else "MONOCHROME2"
    if len(shape) == 3:
        tags.PlanarConfiguration = 0
    tags.BitsAllocated = 1 if bits == 1 else 8 * array.itemsize
    tags.BitsStored = bits or tags.BitsAllocated
    tags.HighBit, tags.PixelRepresentation = tags.BitsStored - 1, int(array.dtype.kind == "i")
    tags.update(changes)
    stored = np.moveaxis(array, -1, -3) if tags.get("PlanarConfiguration") else array
    stored = stored.astype(array.dtype.newbyteorder("<" if syntax.is_little_endian else ">"))
    pixels = pack_bits(stored.ravel()) if bits == 1 else stored.tobytes()
    tags.add_new("PixelData", "OW" if array.itemsize == 2 else "OB", pixels)
    return tags


def encapsulated(tags, syntax, codestreams, **options):
    tags.file_meta.TransferSyntaxUID = syntax
    tags.add_new("PixelData", "OB", encapsulate(list(map(bytes, codestreams)), **options))
    return tags


def saved(tags):
    pydicom.dcmwrite(file := io.BytesIO(), tags, enforce_file_format=True)
    return file.getvalue()


def opened(data):
    return pydicom.dcmread(io.BytesIO(data))


def changed_tags(before, after):
    """The keywords of those that differ, apart from the pixels."""
    tags = {*before.keys(), *after.keys()}
    differing = (tag for tag in tags if tag.element and before.get(tag) != after.get(tag))
    return {pydicom.datadict.keyword_for_tag(tag) for tag in differing} - {"PixelData"}
