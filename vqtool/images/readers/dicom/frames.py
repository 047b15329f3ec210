"""A DICOM file's frames, one at a time, each with the tags that describe it once it is uncompressed."""

import numpy as np
from pydicom import uid
from pydicom.pixels.processing import apply_color_lut

from vqtool.errors import ImageError
from vqtool.images.picture import Metadata, Picture, Samples
from vqtool.images.readers.dicom import codestreams
from vqtool.images.readers.dicom.elements import UNDEFINED_LENGTH, Elements, kept_tags
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import Request, corrupt, cut_short, signed_colours, unsupported_samples

PALETTE, YCBCR, HALVED_YCBCR = "PALETTE COLOR", "YBR_FULL", "YBR_FULL_422"
CHANNELS = {"MONOCHROME1": 1, "MONOCHROME2": 1, PALETTE: 1, "RGB": 3, YCBCR: 3, HALVED_YCBCR: 3}
JPEG_2000_MODELS = ("YBR_RCT", "YBR_ICT")
"""Transforms within the codestream, which its decoder undoes."""
PALETTE_TAGS = (
    "PaletteColorLookupTableUID",
    *(
        keyword.format(f"{colour}PaletteColorLookupTable")
        for colour in ("Red", "Green", "Blue")
        for keyword in ("{}Descriptor", "{}Data", "Segmented{}Data")
    ),
)
NEEDED_TAGS = ("Rows", "Columns", "BitsAllocated", "PixelRepresentation", "PhotometricInterpretation")
LOSSY_SYNTAXES = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit)


class Frames:
    def __init__(self, elements: Elements, request: Request) -> None:
        self.elements = elements
        tags = elements.tags
        if missing := [keyword for keyword in NEEDED_TAGS if tags.get(keyword) is None]:
            raise corrupt("DICOM", f"it has pixels, but no {', '.join(missing)}")
        self.shape = int(tags.Rows), int(tags.Columns), int(tags.get("SamplesPerPixel") or 1)
        request.check_size(self.shape[1], self.shape[0])
        self.allocated_bits = int(tags.BitsAllocated)
        self.stored_bits = int(tags.get("BitsStored") or self.allocated_bits)
        self.model = str(tags.PhotometricInterpretation)
        self._check_kind()
        self.dtype = np.dtype(f"{'i' if tags.PixelRepresentation else 'u'}{-(-self.allocated_bits // 8)}")
        self.count = int(tags.get("NumberOfFrames") or 1)
        if self.count < 1:
            raise corrupt("DICOM", f"it has {self.count} frames")
        self.fragments = codestreams.fragments_by_frame(elements, self.count) if self.is_compressed else []
        self._check_length(request.ledger)
        self.model = self._decoded_model()
        tags_bytes = kept_tags(elements, self._changes(), request.ledger)
        self.metadata = Metadata(dicom=tags_bytes, is_ycbcr=self.model == YCBCR)

    @property
    def is_compressed(self) -> bool:
        return self.elements.syntax not in uid.UncompressedTransferSyntaxes

    @property
    def frame_bits(self) -> int:
        """Uncompressed, as the file would hold it."""
        height, width, channels = self.shape
        is_halved = self.elements.tags.PhotometricInterpretation == HALVED_YCBCR
        return height * width * (2 if is_halved else channels) * self.allocated_bits

    def read(self, number: int) -> Picture:
        words = self._words(number).reshape(self.shape).astype(self.dtype, copy=False)
        spare_bits, peak = 8 * self.dtype.itemsize - self.stored_bits, 2**self.stored_bits - 1
        samples = words << spare_bits >> spare_bits if spare_bits else words
        if self.model == PALETTE:
            colours = Picture(self._through_palette(samples), None, self.metadata, "indexed colour")
            return colours.with_warning("its palette's indices were converted to RGB")
        picture = Picture(samples, peak if spare_bits else None, self.metadata)
        # Old files hold overlays there. Writers differ on whether a sign is extended, which says nothing.
        if spare_bits and np.any((words != samples) & (words != samples & peak)):
            return picture.without("bits above Bits Stored")
        return picture

    def _check_kind(self) -> None:
        tags, syntax = self.elements.tags, self.elements.syntax
        if self.is_compressed and syntax not in codestreams.DECODERS:
            raise ImageError(f"this DICOM's transfer syntax is {syntax.name}, which vqtool does not read")
        if self.is_compressed != (self.elements.pixels.length == UNDEFINED_LENGTH):
            raise corrupt("DICOM", "its pixels are not held as its transfer syntax says")
        if self.allocated_bits not in (1, 8, 16):
            raise unsupported_samples(f"of {self.allocated_bits} bits")
        if not 1 <= self.stored_bits <= self.allocated_bits:
            raise corrupt("DICOM", f"it stores {self.stored_bits} bits in {self.allocated_bits}")
        if (tags.get("HighBit") or 0) >= self.stored_bits and not self.is_compressed:
            raise ImageError("this DICOM's samples do not start at bit 0, which vqtool does not read")
        is_transformed = self.model in JPEG_2000_MODELS and syntax in uid.JPEG2000TransferSyntaxes
        if (3 if is_transformed else CHANNELS.get(self.model)) != self.shape[2]:
            raise ImageError(
                f"this DICOM's colour model is {self.model!a} with {self.shape[2]} channels, "
                "which vqtool does not read"
            )
        if tags.PixelRepresentation and (self.model in (YCBCR, HALVED_YCBCR) or self.allocated_bits == 1):
            raise signed_colours("DICOM")

    def _check_length(self, ledger: Ledger) -> None:
        if self.is_compressed:
            held = len(self.fragments)
            has_more = held > self.count
        else:
            held = 8 * self.elements.pixels.length // self.frame_bits
            has_more = self.elements.pixels.length > 2 * -(-self.count * self.frame_bits // 16)
        if held < self.count:
            raise cut_short("DICOM", f"it holds {held} of its {self.count} frames")
        if has_more:
            ledger.name("pixel data past its last frame")

    def _decoded_model(self) -> str:
        if self.model in JPEG_2000_MODELS:
            return "RGB"
        if self.shape[2] == 3 and self.elements.syntax in LOSSY_SYNTAXES:
            is_ycbcr = codestreams.is_ycbcr_jpeg(self._codestream(0), stated=self.model != "RGB")
            return YCBCR if is_ycbcr else "RGB"
        return YCBCR if self.model == HALVED_YCBCR else self.model

    def _changes(self) -> dict[str, object]:
        """What is no longer true of the pixels once they are decoded."""
        changes: dict[str, object] = {"PhotometricInterpretation": self.model}
        if self.is_compressed:
            changes["HighBit"] = self.stored_bits - 1
        if self.model == PALETTE:
            changes = dict.fromkeys(PALETTE_TAGS)
            changes.update(PhotometricInterpretation="RGB", SamplesPerPixel=3, PlanarConfiguration=0)
            changes.update(BitsAllocated=8, BitsStored=8, HighBit=7, PixelRepresentation=0)
        if self.is_compressed and self.shape[2] == 3:
            changes["PlanarConfiguration"] = 0
        if self.elements.syntax in LOSSY_SYNTAXES:
            changes["LossyImageCompression"] = "01"
        return changes

    def _codestream(self, number: int) -> bytes:
        return b"".join(self._bytes(*fragment) for fragment in self.fragments[number])

    def _bytes(self, start: int, size_bytes: int) -> bytes:
        self.elements.file.seek(start)
        return self.elements.file.read(size_bytes)

    def _words(self, number: int) -> Samples:
        """A frame's samples with all their allocated bits, by pixel."""
        if self.is_compressed:
            if self.allocated_bits == 1:
                raise unsupported_samples("single bits that are compressed")
            decode = codestreams.DECODERS[self.elements.syntax]
            words = np.atleast_3d(decode(self._codestream(number), self.shape, self.dtype))
            if words.shape != self.shape or words.itemsize > self.dtype.itemsize:
                raise corrupt("DICOM", codestreams.OTHER_SIZE)
            return words
        pixels, (height, width, channels) = self.elements.pixels, self.shape
        # A frame of bits or bytes may start within a word, whose bytes a big-endian file swaps.
        first_word, skipped_bits = divmod(number * self.frame_bits, 16)
        data = self._bytes(pixels.value_tell + 2 * first_word, 2 * -(-(skipped_bits + self.frame_bits) // 16))
        units = np.frombuffer(data, np.uint8)
        if not pixels.is_little_endian and (pixels.VR == "OW" or self.allocated_bits == 16):
            units = units.reshape(-1, 2)[:, ::-1].ravel()
        if self.allocated_bits == 1:
            words = np.unpackbits(units, bitorder="little")[skipped_bits:][: self.frame_bits]
        else:
            words = units[skipped_bits // 8 :][: self.frame_bits // 8].view(self.dtype.newbyteorder("<"))
        if self.elements.tags.PhotometricInterpretation == HALVED_YCBCR:
            return words.reshape(-1, 4)[:, [0, 2, 3, 1, 2, 3]]
        is_planar = self.elements.tags.get("PlanarConfiguration")
        return np.moveaxis(words.reshape(channels, height, width), 0, 2) if is_planar else words

    def _through_palette(self, indices: Samples) -> Samples:
        colours = apply_color_lut(indices[..., 0], self.elements.tags)[..., :3]
        # Its entries have 16 bits as a rule, of which DICOM's RGB pictures and their viewers take 8.
        return (colours >> 8).astype(np.uint8) if colours.itemsize == 2 else colours
