"""BMP. Pillow would drop its profile, refuse most bit masks and misread some grey palettes."""

import io
import operator
import struct
from dataclasses import dataclass
from functools import reduce

import numpy as np

from vqtool.errors import ImageError
from vqtool.images.picture import Metadata, Picture, Samples, plausible_dpi
from vqtool.images.png_chunks import METRES_PER_INCH, PNG_UNIT
from vqtool.images.profiles import SRGB_PRIMARIES
from vqtool.images.readers import palettes
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import Request, corrupt, cut_short
from vqtool.transforms.blocks import bands

FILE_HEADER_BYTES, CORE_BYTES, INFO_BYTES, V4_BYTES, V5_BYTES = 14, 12, 40, 108, 124
PLAIN, RLE8, RLE4, BITFIELDS, ALPHA_BITFIELDS = 0, 1, 2, 3, 6
CALIBRATED, LINKED, EMBEDDED = bytes(4), b"KNIL", b"DEBM"
"""How a header says where its colour space is stated."""
GAMMA_UNIT = 1 << 16
PLAIN_MASKS = {16: (0x7C00, 0x3E0, 0x1F), 32: (0xFF0000, 0xFF00, 0xFF)}


@dataclass(frozen=True)
class Header:
    pixels_start: int
    size_bytes: int
    width: int
    height: int
    """Negative when the top row comes first."""
    bits: int
    compression: int = PLAIN
    pixel_bytes: int = 0
    pixels_per_metre_across: int = 0
    pixels_per_metre_down: int = 0
    palette_size: int = 0

    @property
    def end(self) -> int:
        return FILE_HEADER_BYTES + self.size_bytes


def read(data: bytes, request: Request) -> Picture:
    request.choose_frame(1)
    header, ledger = header_of(data), request.ledger
    request.check_size(header.width, abs(header.height))
    ledger.cover(0, header.end)
    if header.compression in (RLE8, RLE4):
        ledger.cover(header.pixels_start, header.pixels_start + (header.pixel_bytes or len(data)))
        samples = _through_palette(_run_length_indices(data), data, header, ledger)
    elif header.bits <= 8:
        samples = _through_palette(_packed_indices(_rows(data, header, ledger), header), data, header, ledger)
    elif header.bits == 24:
        samples = _rows(data, header, ledger).reshape(-1, header.width, 3)[..., ::-1]
    else:
        samples = _through_masks(_rows(data, header, ledger), header, _masks(data, header, ledger), ledger)
    dpi = plausible_dpi(
        header.pixels_per_metre_across * METRES_PER_INCH, header.pixels_per_metre_down * METRES_PER_INCH
    )
    icc, calibration = _profile(data, header, ledger), _colour_chunks(data, header, ledger)
    return Picture(samples, metadata=Metadata(icc=icc, dpi=dpi, png_colour=calibration))


def header_of(data: bytes) -> Header:
    core = data[FILE_HEADER_BYTES] == CORE_BYTES
    header = Header(*struct.unpack_from("<IIHH2xH" if core else "<IIii2xHIIiiI", data, 10))
    if not core and header.size_bytes < INFO_BYTES:
        raise ImageError("this is an OS/2 BMP with a short header, which vqtool does not read")
    depths = {
        PLAIN: (1, 2, 4, 8, 16, 24, 32),
        RLE8: (8,),
        RLE4: (4,),
        BITFIELDS: (16, 32),
        ALPHA_BITFIELDS: (16, 32),
    }
    if header.bits not in depths.get(header.compression, ()):
        raise ImageError(
            f"vqtool does not read a BMP of {header.bits} bits with compression {header.compression}"
        )
    return header


def _rows(data: bytes, header: Header, ledger: Ledger) -> Samples:
    """Height × stride bytes, from the top."""
    stride, height = (header.width * header.bits + 31) // 32 * 4, abs(header.height)
    used = (header.width * header.bits + 7) // 8
    # Some writers leave off the last row's padding.
    if header.pixels_start + stride * (height - 1) + used > len(data):
        raise cut_short("BMP", "the file ends before the picture does")
    ledger.cover(header.pixels_start, header.pixels_start + stride * height)
    rows: Samples = np.ndarray((height, used), np.uint8, data, header.pixels_start, (stride, 1))
    return rows if header.height < 0 else rows[::-1]


def _packed_indices(rows: Samples, header: Header) -> Samples:
    shifts = np.arange(8 - header.bits, -1, -header.bits, dtype=np.uint8)
    return (rows[..., None] >> shifts & (1 << header.bits) - 1).reshape(len(rows), -1)[:, : header.width]


def _run_length_indices(data: bytes) -> Samples:
    from PIL.BmpImagePlugin import BmpImageFile

    return np.asarray(BmpImageFile(io.BytesIO(data)), np.uint8)


def _through_palette(indices: Samples, data: bytes, header: Header, ledger: Ledger) -> Samples:
    start, entry_bytes = header.end, 3 if header.size_bytes == CORE_BYTES else 4
    count = min(header.palette_size or 1 << header.bits, (header.pixels_start - start) // entry_bytes)
    if indices.max() >= count:
        raise corrupt("BMP", "a pixel lies outside its palette")
    palette = np.frombuffer(data, np.uint8, count * entry_bytes, start).reshape(count, -1)[:, 2::-1]
    ledger.cover(start, start + count * entry_bytes)
    palettes.note_merging(palette, lambda: indices, ledger)
    # BMP has no grey but a palette of greys.
    ramp = np.linspace(0, 255, count).round()[:, None]
    return (palette[:, :1] if np.all(palette == ramp) else palette)[indices]


def _masks(data: bytes, header: Header, ledger: Ledger) -> tuple[int, ...]:
    if header.compression == PLAIN:
        return PLAIN_MASKS[header.bits]
    count = 4 if header.size_bytes >= INFO_BYTES + 16 or header.compression == ALPHA_BITFIELDS else 3
    masks = struct.unpack_from(f"<{count}I", data, FILE_HEADER_BYTES + INFO_BYTES)
    ledger.cover(0, FILE_HEADER_BYTES + INFO_BYTES + 4 * count)
    if not all(masks[:3]):
        raise corrupt("BMP", "a colour has no bits")
    return tuple(mask for mask in masks if mask)


def _through_masks(rows: Samples, header: Header, masks: tuple[int, ...], ledger: Ledger) -> Samples:
    """Each field stretched to 8 bits, or to 16 if any has more than 8."""
    pixels = rows.view(f"<u{header.bits // 8}")
    dtype = np.uint8 if max(mask.bit_count() for mask in masks) <= 8 else np.uint16
    samples = np.empty((*pixels.shape, len(masks)), dtype)
    spare_mask = (1 << header.bits) - 1 & ~reduce(operator.or_, masks)
    filler = spare_mask if pixels[0, 0] & spare_mask else 0
    for band in bands(samples.shape):
        wide = pixels[band].astype(np.uint64)
        if np.any(wide & spare_mask != filler):
            ledger.name("spare bits in each pixel, which may be alpha")
        for channel, mask in enumerate(masks):
            samples[band, :, channel] = (wide & mask) * np.iinfo(dtype).max // mask
    # A spare bit that is declared as alpha and never set hides nothing in any viewer.
    unused_alpha = len(masks) == 4 and masks[3].bit_count() == 1 and not samples[..., 3].any()
    return samples[..., :3] if unused_alpha else samples


def _colour_chunks(data: bytes, header: Header, ledger: Ledger) -> tuple[tuple[bytes, bytes], ...]:
    """A calibration, as PNG states one. It has no white point, so that is taken for sRGB's."""
    if header.size_bytes < V4_BYTES:
        return ()
    space, *numbers = struct.unpack_from("<56x4s12I", data, FILE_HEADER_BYTES)
    if space != CALIBRATED or not any(numbers):
        return ()
    primaries, gammas = [numbers[start : start + 3] for start in (0, 3, 6)], set(numbers[9:])
    if not all(map(any, primaries)) or len(gammas) > 1 or (gamma := gammas.pop() / GAMMA_UNIT) < 0.1:
        ledger.name("calibrated colour space")
        return ()
    chromaticities = [*SRGB_PRIMARIES[:2], *(part / sum(xyz) for xyz in primaries for part in xyz[:2])]
    return (
        (b"gAMA", struct.pack(">I", round(PNG_UNIT / gamma))),
        (b"cHRM", struct.pack(">8I", *(round(PNG_UNIT * value) for value in chromaticities))),
    )


def _profile(data: bytes, header: Header, ledger: Ledger) -> bytes | None:
    if header.size_bytes < V5_BYTES:
        return None
    space, offset, size = struct.unpack_from("<56x4s52xII", data, FILE_HEADER_BYTES)
    if space not in (LINKED, EMBEDDED):
        return None
    start = FILE_HEADER_BYTES + offset
    ledger.cover(start, start + size)
    if space == LINKED:
        ledger.name("link to a colour profile")
        return None
    if start + size > len(data):
        raise cut_short("BMP", "the file ends before its colour profile does")
    return data[start : start + size]
