"""Generated stacks, and their files."""

import io

import numpy as np
import tifffile
from PIL import Image

from tests.pictures import photo


def footage(frames=10, height=24, width=32, channels=1, peak=255):
    """Frames × height × width (× channels): a grainy scene that stays, and a small square that moves."""
    rng = np.random.default_rng(0)
    scene = photo(height, width, channels, peak)
    scene = (0.7 * scene + rng.uniform(0, 0.2 * peak, scene.shape)).astype(scene.dtype)
    stack = np.stack([scene] * frames)
    for number, frame in enumerate(stack):
        frame[4:8, number % width : number % width + 4] = peak - number % 7
    return stack[..., 0] if channels == 1 else stack


def tiff_of(array, **options):
    file = io.BytesIO()
    is_grey = array.shape[-1] > 4 and "photometric" not in options
    tifffile.imwrite(file, array, **options, **({"photometric": "minisblack"} if is_grey else {}))
    return file.getvalue()


def paged_tiff(pages, **options):
    file = io.BytesIO()
    first, *others = (Image.fromarray(page) for page in pages)
    first.save(file, "TIFF", save_all=True, append_images=others, **options)
    return file.getvalue()


def pages_of(data):
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        return [page.asarray() for page in file.pages]
