import struct
import zlib

import numpy as np
import pytest

from tests.images.files import chunk
from vqtool.errors import ImageError
from vqtool.images.read import read_picture

STAYS, CLEARED, RESTORED = range(3)
SOURCE, OVER = range(2)
RED, BLUE, CLEAR = [255, 0, 0, 255], [0, 0, 255, 255], [0, 0, 0, 0]


def frame(*pixels, left=0, disposal=STAYS, blending=OVER):
    return pixels, left, disposal, blending


def apng(*frames, hides_first=False, depth=8):
    """One row of pixels."""
    colour_type = {1: 0, 2: 4, 3: 2, 4: 6}[len(frames[0][0][0])]
    header = struct.pack(">IIBB3x", len(frames[0][0]), 1, depth, colour_type)
    chunks = [chunk(b"IHDR", header), chunk(b"acTL", struct.pack(">II", len(frames) - hides_first, 0))]
    for number, (pixels, left, disposal, blending) in enumerate(frames):
        if number or not hides_first:
            chunks.append(
                chunk(b"fcTL", struct.pack(">5I4xBB", 0, len(pixels), 1, left, 0, disposal, blending))
            )
        stream = zlib.compress(b"\0" + np.array(pixels, f">u{depth // 8}").tobytes())
        chunks.append(chunk(b"fdAT", bytes(4) + stream) if number else chunk(b"IDAT", stream))
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks) + chunk(b"IEND", b"")


def last(*frames, **options):
    picture = read_picture(apng(*frames, **options), frame=len(frames) - 1)
    assert picture.unkept == ()
    return picture.samples[0].tolist()


def test_over_is_that_of_the_specification():
    half_blue = [0, 0, 255, 128]
    shown = last(frame(RED, [255, 0, 0, 128], CLEAR), frame(half_blue, half_blue, half_blue))
    assert shown == [[127, 0, 128, 255], [85, 0, 170, 192], half_blue]
    assert last(frame(RED), frame(half_blue, blending=SOURCE)) == [half_blue]


def test_16_bits():
    assert last(frame([60000, 65535]), frame([0, 32768]), depth=16) == [[30000, 65535]]


def test_a_default_image_outside_the_animation_does_not_show_through():
    assert last(frame(RED, RED), frame(CLEAR, BLUE), hides_first=True) == [CLEAR, BLUE]


@pytest.mark.parametrize(("disposal", "left_behind"), [(STAYS, BLUE), (CLEARED, CLEAR), (RESTORED, RED)])
def test_disposal(disposal, left_behind):
    assert last(frame(RED, RED), frame(BLUE, left=1, disposal=disposal), frame(CLEAR)) == [RED, left_behind]


def test_alpha_is_added_only_where_the_canvas_shows():
    assert last(frame([9], [9]), frame([5])) == [[5], [9]]
    assert last(frame([9], [9], disposal=CLEARED), frame([5])) == [[5, 255], [0, 0]]


def test_a_frame_outside_the_picture():
    with pytest.raises(ImageError, match="a frame lies outside the picture"):
        last(frame(RED), frame(BLUE, left=1))
