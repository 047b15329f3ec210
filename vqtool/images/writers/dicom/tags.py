"""The tags of a DICOM file that is written: those that were kept, as far as they are true of its pixels."""

import io
import warnings
from typing import NamedTuple

from pydicom import dcmread, dcmwrite, uid
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_dataset
from pydicom.tag import Tag

from vqtool.errors import ImageError, VqWarning
from vqtool.images.picture import Picture
from vqtool.images.readers.dicom.elements import PIXEL_DATA, stated_syntax

PLAIN_SYNTAXES = (uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.ExplicitVRBigEndian)
LOSSY_METHOD = "VQTOOL"
VOID_WHEN_LOSSY = (
    *("SmallestImagePixelValue", "LargestImagePixelValue"),
    *("SmallestPixelValueInSeries", "LargestPixelValueInSeries"),
    *("MACParametersSequence", "DigitalSignaturesSequence"),
)
FUNCTIONAL_GROUPS = ("SharedFunctionalGroupsSequence", "PerFrameFunctionalGroupsSequence")
PATIENT_GROUPS = (0x0010, 0x0012)
MAY_BE_EMPTY = (
    *("PatientName", "PatientID", "PatientBirthDate", "PatientSex", "StudyDate", "StudyTime", "StudyID"),
    *("ReferringPhysicianName", "AccessionNumber", "SeriesNumber", "InstanceNumber", "PatientOrientation"),
    "Laterality",
)
"""What a Secondary Capture must have, even if nothing is known."""
TRUE_OF_ANY_PART = (
    *("SpecificCharacterSet", "StudyInstanceUID", "StudyDate", "StudyTime", "StudyID", "StudyDescription"),
    *("ReferringPhysicianName", "AccessionNumber", "Modality", "Laterality", "BurnedInAnnotation"),
    *("RescaleIntercept", "RescaleSlope", "RescaleType", "WindowCenter", "WindowWidth"),
    *("LossyImageCompression", "LossyImageCompressionRatio", "LossyImageCompressionMethod"),
)
FEWEST_STORED_BITS = {8: 8, 16: 9}
"""In a multi-frame Secondary Capture, by the bits that are allocated."""
OTHER_PICTURE = (
    "its DICOM tags are for other frames, sizes or channels, so it is written as a Secondary Capture "
    "with only those of the patient, the study and the grey scale"
)


class Wrapping(NamedTuple):
    """The bytes on both sides of the Pixel Data element, and how they say that it is laid out."""

    head: bytes
    tail: bytes
    syntax: uid.UID
    allocated_bits: int
    stored_bits: int
    is_planar: bool


def wrapping_of(picture: Picture, frames: int) -> Wrapping:
    """`picture` is the first frame."""
    try:
        return _written(_tags_for(picture, frames))
    except (MemoryError, VqWarning):
        raise
    except Exception as error:  # pydicom answers damage with almost any exception
        raise ImageError(f"its DICOM tags cannot be written: {' '.join(str(error).split())[:120]}") from error


def _written(tags: Dataset) -> Wrapping:
    syntax, head, tail = tags.file_meta.TransferSyntaxUID, io.BytesIO(), DicomBytesIO()
    tail.is_implicit_VR, tail.is_little_endian = syntax.is_implicit_VR, syntax.is_little_endian
    write_dataset(tail, tags[PIXEL_DATA + 1 :])
    del tags[PIXEL_DATA:]
    dcmwrite(head, tags, enforce_file_format=True)
    layout = int(tags.BitsAllocated), int(tags.BitsStored), bool(tags.get("PlanarConfiguration"))
    return Wrapping(head.getvalue(), tail.getvalue(), syntax, *layout)


def _parsed(data: bytes) -> Dataset:
    if stated_syntax(io.BytesIO(data)) not in PLAIN_SYNTAXES:
        raise ValueError("their transfer syntax is not an uncompressed one")
    return dcmread(io.BytesIO(data))


def _tags_for(picture: Picture, frames: int) -> Dataset:
    kept = _parsed(picture.metadata.dicom) if picture.metadata.dicom else Dataset()
    if _describes(kept, picture, frames):
        tags = kept
        if picture.lossy_ratio:
            _make_derived(tags)
    else:
        if kept:
            warnings.warn(OTHER_PICTURE, VqWarning, stacklevel=2)
        tags = _secondary_capture(kept, picture, frames)
    # `--bits` may have given lossy samples more room than the original's had.
    if picture.peak.bit_length() > (tags.get("BitsStored") or 0):
        tags.BitsStored = picture.peak.bit_length()
        tags.HighBit = tags.BitsStored - 1
    if picture.lossy_ratio:
        tags.LossyImageCompression = "01"
        _append(tags, "LossyImageCompressionRatio", f"{picture.lossy_ratio:.2f}")
        _append(tags, "LossyImageCompressionMethod", LOSSY_METHOD)
    # Files from before DICOM 3 have neither.
    tags.SOPClassUID = tags.get("SOPClassUID") or uid.SecondaryCaptureImageStorage
    tags.SOPInstanceUID = tags.get("SOPInstanceUID") or _new_uid()
    return tags


def _describes(tags: Dataset, picture: Picture, frames: int) -> bool:
    bits = 1 if tags.get("BitsAllocated") == 1 == picture.peak else 8 * picture.samples.itemsize
    return (
        (tags.get("Rows"), tags.get("Columns"), tags.get("SamplesPerPixel") or 1) == picture.samples.shape
        and (tags.get("NumberOfFrames") or 1) == frames
        and (tags.get("BitsAllocated"), tags.get("PixelRepresentation")) == (bits, picture.is_signed)
    )


def _make_derived(tags: Dataset) -> None:
    """A lossy copy is another image, which names its source (PS3.3, C.7.6.1.1.5)."""
    if tags.get("SOPClassUID") and tags.get("SOPInstanceUID"):
        source = Dataset()
        source.ReferencedSOPClassUID, source.ReferencedSOPInstanceUID = tags.SOPClassUID, tags.SOPInstanceUID
        tags.SourceImageSequence = [*tags.get("SourceImageSequence", ()), source]
    tags.SOPInstanceUID = _new_uid()
    tags.ImageType = ["DERIVED", *(_values(tags, "ImageType")[1:] or ["SECONDARY"])]
    # An enhanced image states each frame's type as well, and the two must agree.
    for group in (group for keyword in FUNCTIONAL_GROUPS for group in tags.get(keyword, ())):
        for element in group.iterall():
            if element.keyword == "FrameType" and element.VM > 1:
                element.value = ["DERIVED", *element.value[1:]]
    for keyword in VOID_WHEN_LOSSY:
        tags.pop(keyword, None)


def _secondary_capture(kept: Dataset, picture: Picture, frames: int) -> Dataset:
    """The kind of image that claims no place in a patient, and so needs no geometry."""
    tags = Dataset()
    tags.file_meta = FileMetaDataset()
    tags.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    for keyword in MAY_BE_EMPTY:
        setattr(tags, keyword, None)
    tags.StudyInstanceUID, tags.SeriesInstanceUID = _new_uid(), _new_uid()
    tags.Modality, tags.ConversionType, tags.ImageType = "OT", "WSD", ["DERIVED", "SECONDARY"]
    tags.Rows, tags.Columns, tags.SamplesPerPixel = picture.samples.shape
    tags.BitsAllocated, tags.PixelRepresentation = 8 * picture.samples.itemsize, int(picture.is_signed)
    if picture.colours == 3:
        tags.PhotometricInterpretation = "YBR_FULL" if picture.metadata.is_ycbcr else "RGB"
        tags.PlanarConfiguration = 0
    else:
        is_inverted = kept.get("PhotometricInterpretation") == "MONOCHROME1"
        tags.PhotometricInterpretation = "MONOCHROME1" if is_inverted else "MONOCHROME2"
    wanted = set(map(Tag, TRUE_OF_ANY_PART))
    for tag in list(kept.keys()):
        if not tag.is_private and (tag.group in PATIENT_GROUPS or tag in wanted):
            tags.add(kept[tag])
    if "RescaleIntercept" in tags and not tags.get("RescaleType"):
        tags.RescaleType = "HU" if tags.Modality == "CT" else "US"  # a CT image leaves its unit unsaid
    if frames > 1:
        _make_multi_frame(tags, frames, picture.peak)
    return tags


def _make_multi_frame(tags: Dataset, frames: int, peak: int) -> None:
    tags.NumberOfFrames = frames
    tags.FrameIncrementPointer, tags.PageNumberVector = Tag("PageNumberVector"), list(range(1, frames + 1))
    # It must be stated, and "NO" would vouch that no name shows.
    tags.BurnedInAnnotation = tags.get("BurnedInAnnotation") or "YES"
    if peak == 1 == tags.SamplesPerPixel and not tags.PixelRepresentation:
        tags.SOPClassUID, tags.BitsAllocated = uid.MultiFrameSingleBitSecondaryCaptureImageStorage, 1
        return
    tags.BitsStored = max(peak.bit_length(), FEWEST_STORED_BITS[tags.BitsAllocated])
    tags.HighBit = tags.BitsStored - 1
    if tags.SamplesPerPixel == 3:
        tags.SOPClassUID = uid.MultiFrameTrueColorSecondaryCaptureImageStorage
        return
    tags.PresentationLUTShape = "IDENTITY" if tags.PhotometricInterpretation == "MONOCHROME2" else "INVERSE"
    if "RescaleIntercept" not in tags:
        tags.RescaleIntercept, tags.RescaleSlope, tags.RescaleType = 0, 1, "US"
    if tags.BitsAllocated == 8:
        tags.SOPClassUID = uid.MultiFrameGrayscaleByteSecondaryCaptureImageStorage
    else:
        tags.SOPClassUID = uid.MultiFrameGrayscaleWordSecondaryCaptureImageStorage


def _values(tags: Dataset, keyword: str) -> list[object]:
    if keyword not in tags or tags[keyword].is_empty:
        return []
    return list(tags[keyword].value) if tags[keyword].VM > 1 else [tags[keyword].value]


def _append(tags: Dataset, keyword: str, value: str) -> None:
    """Each lossy step that the pixels have been through has a value."""
    setattr(tags, keyword, [*_values(tags, keyword), value])


def _new_uid() -> uid.UID:
    return uid.generate_uid(prefix=None)
