"""The JPEG coder's core. What it takes apart must come back, and any parts give a file or an error.

One piece is a JPEG file, and four are the parts of one.
"""

import io
from collections.abc import Iterator, Sequence

from PIL import Image

from scripts.fuzz.cases import Dials, Seed, check, scene
from scripts.golden.jpegs import Band, drawn_jpeg, progression
from vqtool.codec.reversible.jpeg import default_codebook, model_of
from vqtool.errors import VqError
from vqtool.native import jpeg

MOST_BYTES = 1 << 11
"""Of a restored file. It also bounds the blocks that a frame may claim, and so a case's time."""


def run(dials: Dials, pieces: Sequence[bytes]) -> None:
    model = model_of(default_codebook())
    if len(pieces) >= 4:
        samples, (height, width, channels) = jpeg.preview(model, pieces[:4], MOST_BYTES, 1)
        check(len(samples) == height * width * channels, "a preview has its shape")
        check(len(jpeg.restore(model, pieces[:4], MOST_BYTES, 1)) <= MOST_BYTES, "a file is within its bound")
        return
    file = pieces[0][:MOST_BYTES]
    parts = jpeg.encode(model, file, 1)
    try:
        restored = jpeg.restore(model, parts, len(file), 1)
    except VqError:
        restored = b""
    check(restored == file, "what is taken apart comes back")


def files() -> Iterator[bytes]:
    for channels, options in (
        (3, {}),
        (1, {"progressive": True}),
        (3, {"progressive": True, "restart_marker_blocks": 2}),
    ):
        file = io.BytesIO()
        Image.fromarray(scene(20, 35, channels).squeeze()).save(file, "JPEG", optimize=True, **options)
        yield file.getvalue()
    apart = [Band([0]), Band([1])]
    yield drawn_jpeg(9, 50, (0x21, 0x11), apart, interval=3, endings=(1, 130, 512), oddities=True)
    yield drawn_jpeg(9, 50, (0x12, 0x11), progression(2), oddities=True)
    yield drawn_jpeg(9, 20, (0x31, 0x12, 0x11, 0x21))
    yield drawn_jpeg(8, 16, (0x11,), strength=3000, step=4070)


def seeds() -> Iterator[Seed]:
    for file in files():
        yield (), [file]
        yield (), jpeg.encode(model_of(default_codebook()), file, 1)
