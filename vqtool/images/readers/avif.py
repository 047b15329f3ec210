"""AVIF. libavif decodes the pixels, through Pillow or, since that narrows them to 8 bits, imagecodecs."""

import io
import struct
from fractions import Fraction

from PIL.AvifImagePlugin import AvifImageFile

from vqtool.errors import LimitError
from vqtool.images.orientation import upright
from vqtool.images.picture import Picture, Samples
from vqtool.images.readers import heif, pillow
from vqtool.images.readers.request import Request, corrupt

DEEP, TWELVE_BITS = 0x40, 0x20
"""In the third byte of `av1C`."""


def read(data: bytes, request: Request) -> Picture:
    chosen = heif.choose(data, "AVIF", request, reads_sequences=True)
    image = AvifImageFile(io.BytesIO(chosen.data))
    request.check_size(*image.size)
    frame = request.choose_frame(image.n_frames) if chosen.is_sequence else 0
    flags = chosen.properties.get(b"av1C", bytes(3))[2]
    if flags & DEEP:
        samples, peak = _deep_frame(chosen.data, image, frame, request), 4095 if flags & TWELVE_BITS else 1023
        if samples.itemsize == 1:
            raise corrupt("AVIF", "its samples have another depth than its header says")
    else:
        samples, peak = pillow.frame_samples(image, frame, request.ledger), None
    if aperture := chosen.properties.get(b"clap"):
        samples = _cropped(samples, aperture)
    return upright(Picture(samples, peak, chosen.metadata), chosen.orientation)


def _deep_frame(data: bytes, image: AvifImageFile, frame: int, request: Request) -> Samples:
    import imagecodecs

    # Asked for one frame, imagecodecs writes all the later ones too, past the end of its array.
    if image.n_frames * image.width * image.height > request.max_pixels:
        raise LimitError(
            f"its {image.n_frames} frames of 10 or 12 bits can only be decoded together, and are past the "
            f"limit of {request.max_pixels:,} pixels: raise it with --max-pixels"
        )
    frames = imagecodecs.avif_decode(data, numthreads=1).reshape(
        image.n_frames, image.height, image.width, -1
    )
    samples: Samples = frames[frame].copy() if image.n_frames > 1 else frames[0]
    return samples


def _cropped(samples: Samples, aperture: bytes) -> Samples:
    """The clean aperture has a size, and the offset of its centre from the picture's."""
    numbers = struct.unpack(">4IiIiI", aperture)
    width, height, right, down = map(Fraction, numbers[::2], numbers[1::2])
    left, top = (samples.shape[1] - width) / 2 + right, (samples.shape[0] - height) / 2 + down
    cropped = samples[int(top) : int(top) + round(height), int(left) : int(left) + round(width)]
    if min(int(left), int(top)) < 0 or not cropped.size or cropped.shape[:2] != (round(height), round(width)):
        raise corrupt("AVIF", "its crop lies outside the picture")
    return cropped
