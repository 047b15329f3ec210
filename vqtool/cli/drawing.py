"""The pictures of `info --picture`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont, ImageOps

from vqtool.cli.details import Part, parts_of
from vqtool.codec.codebooks import built_in, models
from vqtool.codec.decoding.details import describe
from vqtool.codec.templates.store import store_of
from vqtool.formats import vqb
from vqtool.images.kinds import format_of_extension
from vqtool.images.picture import Picture
from vqtool.images.write import write_picture
from vqtool.transforms.resampling import block_means

PAPER = (255, 255, 255)
INK = (30, 30, 30)
LAYER_COLOUR = (44, 110, 180)
OTHER_COLOUR = (160, 160, 160)
GRID_COLOUR = (70, 100, 140)

MARGIN = 16
ROW = 26
LONGEST_BAR = 440
MOST_BARS = 64
SHEET_WIDTH = 800
MOST_TEMPLATE_PIXELS = 8_000_000
LONGEST_TEMPLATE = 2048
LARGEST_CELL = 32
"""A codeword is enlarged by a whole factor, to at most this many pixels across."""


def draw(data: bytes, name: str) -> bytes:
    """A codebook's templates or codewords, or else where the bytes went, in the image format of `name`."""
    details = describe(data)
    sheets: Sequence[NDArray[np.uint8]] = ()
    templates: Sequence[Image.Image] = ()
    if details["kind"] == "vqb" and details["scheme"] != built_in.JPEG_FAMILY:
        codebook = vqb.parse(data)
        templates = _templates(codebook) if codebook.template_count else []
        scheme = models.stated_scheme(codebook.scheme, codebook.scheme_version)
        sheets = [sheet for sheet in scheme.codewords(models.load_model(scheme, codebook)) if sheet.size]
    title = f"{details['scheme']}, {details['bytes']:,} bytes"
    parts = templates or [_grid(sheet) for sheet in sheets]
    image = _stacked(parts) if parts else _bars(title, parts_of(details)[:MOST_BARS])
    format = format_of_extension(Path(name).suffix)
    return write_picture(Picture(np.asarray(image)), format.name if format else "png")


def _templates(codebook: vqb.Codebook) -> list[Image.Image]:
    """Framed, and all reduced alike if they are large. A deep one is stretched to its own range."""
    store = store_of(codebook)
    sizes = [(each.geometry.width, each.geometry.height) for each in store.templates]
    longest, pixels = max(map(max, sizes)), sum(width * height for width, height in sizes)
    factor = math.ceil(max(math.sqrt(pixels / MOST_TEMPLATE_PIXELS), longest / LONGEST_TEMPLATE))
    images = []
    for number in range(len(sizes)):
        raster = store.raster(number)
        small = block_means(cast(Any, raster.samples), factor).astype(np.float32)
        low, high = (small.min(), small.max()) if raster.peak > 255 else (0, raster.peak)
        shown = np.rint(255 * np.minimum((small - low) / max(high - low, 1), 1)).astype(np.uint8)
        image = Image.fromarray(shown if shown.shape[2] == 3 else shown[..., 0]).convert("RGB")
        images.append(ImageOps.expand(image, 1, GRID_COLOUR))
    return images


def _bars(title: str, parts: Sequence[Part]) -> Image.Image:
    font = ImageFont.load_default(14)
    names = [part.name.replace("×", " x ") for part in parts]  # Pillow's own font has no such sign
    left = 2 * MARGIN + int(max(map(font.getlength, names), default=0))
    image = Image.new("RGB", (left + LONGEST_BAR + 170, 2 * MARGIN + ROW * (len(parts) + 1)), PAPER)
    pen = ImageDraw.Draw(image)
    pen.text((MARGIN, MARGIN), title, INK, font)
    sizes = [part.size_bytes for part in parts]
    for row, (name, part) in enumerate(zip(names, parts, strict=True), 1):
        top, right = MARGIN + ROW * row, left + LONGEST_BAR * part.size_bytes // max(*sizes, 1)
        pen.text((MARGIN, top), name, INK, font)
        pen.rectangle((left, top, right, top + ROW - 8), OTHER_COLOUR if part.end is None else LAYER_COLOUR)
        pen.text(
            (right + 8, top), f"{part.size_bytes:,} ({part.size_bytes / max(sum(sizes), 1):.1%})", INK, font
        )
    return image


def _grid(codewords: NDArray[np.uint8]) -> Image.Image:
    """Codewords × height × width, enlarged and set out in rows with a line between them."""
    count, height, width = codewords.shape
    across = 1 << math.ceil(math.log2(count) / 2)
    zoom = max(1, min(LARGEST_CELL // max(height, width), (SHEET_WIDTH // across - 1) // width))
    cell_height, cell_width = height * zoom + 1, width * zoom + 1
    grid = np.full((-(-count // across) * cell_height + 1, across * cell_width + 1, 3), GRID_COLOUR, np.uint8)
    for index, codeword in enumerate(codewords.repeat(zoom, axis=1).repeat(zoom, axis=2)):
        top, left = index // across * cell_height + 1, index % across * cell_width + 1
        grid[top : top + cell_height - 1, left : left + cell_width - 1] = codeword[..., np.newaxis]
    return Image.fromarray(grid)


def _stacked(grids: Sequence[Image.Image]) -> Image.Image:
    """The grids in reading order, on a page that is about square."""
    area = sum((grid.width + MARGIN) * (grid.height + MARGIN) for grid in grids)
    widest = max(math.isqrt(2 * area), *(grid.width + 2 * MARGIN for grid in grids))
    places, left, top, bottom, right = [], MARGIN, MARGIN, 0, 0
    for grid in grids:
        if left + grid.width + MARGIN > widest:
            left, top = MARGIN, bottom
        places.append((left, top))
        left += grid.width + MARGIN
        right, bottom = max(right, left), max(bottom, top + grid.height + MARGIN)
    page = Image.new("RGB", (right, bottom), PAPER)
    for grid, place in zip(grids, places, strict=True):
        page.paste(grid, place)
    return page
