"""Recipes for the stacks that must decode."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import vqtool
from scripts.golden.material import Samples, noise, scene, screen, trained_codebook
from vqtool.images import tags
from vqtool.images.picture import Metadata, Picture

DESCRIPTION = tags.as_exif(tags.Directory("<", {270: tags.Field(tags.Type.ASCII, b"ImageJ=1\nimages=4\n\0")}))


def moving(count: int, channels: int, peak: int = 255, height: int = 20, width: int = 24) -> list[Samples]:
    """A grain that stays, which only the frame before can tell, under a spot that moves."""
    frames = [
        scene(height, width, channels, peak) // 2 + noise(height, width, channels, peak) // 4
        for _ in range(count)
    ]
    for number, frame in enumerate(frames):
        frame[3:6, number : number + 3] = peak - number
    return frames


def recipes() -> Iterator[tuple[str, Callable[[], bytes]]]:
    encode, deep = partial(vqtool.encode, stack=True), moving(4, 1, 4095)
    mixed = [
        Picture(scene(), metadata=Metadata(xmp=b"shared", stack_tags=DESCRIPTION)),
        Picture(scene(9, 70, 1), metadata=Metadata(xmp=b"shared", dpi=(72.0, 72.0))),
        deep[0].astype(np.int16) - 1000,
        scene(),
    ]
    yield "mixed", partial(encode, mixed, quality=50)
    shaky = [
        frame + np.roll(noise(20, 24, 3, 3), n, 1) // 2 * (frame < 250)
        for n, frame in enumerate(moving(3, 3))
    ]
    yield "follows-smooth", partial(encode, shaky, max_error=0)
    yield "follows-bounded", partial(encode, deep, max_error=2)
    yield "follows-linear", partial(encode, moving(2, 3, 255, 50, 84), max_error=0, effort=1)
    yield (
        "follows-levels",
        partial(encode, [(frame // 4).astype(np.uint16) ** 2 for frame in shaky], max_error=0),
    )
    page = screen()
    scrolled = np.vstack([page[:16], np.roll(page[16:], 3, 0)])
    yield "follows-matching", partial(encode, [page, scrolled, scrolled], max_error=0)
    yield "follows-palette", partial(encode, [frame // 64 * 85 for frame in moving(2, 3)], scheme="palette")
    yield "follows-trellis", partial(encode, moving(3, 3), quality=80)
    yield "follows-eye", partial(encode, moving(2, 3), quality=80, tune="eye")
    yield "embedded", lambda: encode(moving(2, 3), codebook=trained_codebook(), embed_codebook=True)
