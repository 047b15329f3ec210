"""A TIFF's frames: its pages, and the planes that microscopes' programs store behind a single page."""

import json
import math
import re
from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

import tifffile
from tifffile import TiffPage

from vqtool.errors import ImageError
from vqtool.images.readers.request import Request, cut_short

IMAGEJ_COUNT = re.compile(r"^images=(\d{1,18})\s*$", re.MULTILINE)
MOST_AXES = 64
METAMORPH_PLANES = 33629
"""A tag with one entry for each plane."""


class Frame(NamedTuple):
    page: TiffPage
    plane: int
    """Which of the page's planes, or of its volume's slices."""


def pages_of(file: tifffile.TiffFile) -> list[TiffPage]:
    by_offset: dict[int, TiffPage] = {}
    for page in file.pages:
        if page.offset in by_offset:  # tifffile would go round such a chain for ever
            break
        by_offset[page.offset] = page.aspage()
    pages = list(by_offset.values())
    if not pages:
        raise cut_short("TIFF", "a page's directory is missing")
    if pages[0].is_dng or (pages[0].is_reduced and pages[0].subifds):
        raise ImageError("this is a camera raw file, which vqtool does not read; develop it to TIFF first")
    return pages


def choose(pages: list[TiffPage], file_bytes: int, request: Request) -> Frame:
    full_size = [page for page in pages if not page.is_reduced] or pages
    if len(full_size) < len(pages):
        request.ledger.name("thumbnails or smaller copies")
    counts = [_planes(page, len(full_size), file_bytes, request) for page in full_size]
    plane = request.choose_frame(sum(counts))
    ends = list(accumulate(counts))
    index = bisect_right(ends, plane)
    return Frame(full_size[index], plane - ends[index] + counts[index])


def _planes(page: TiffPage, pages: int, file_bytes: int, request: Request) -> int:
    """How many the page's volume has, or how many lie end to end from the page's own pixels on."""
    if page.imagedepth > 1:
        return page.imagedepth
    stated = _stated_planes(page, pages)
    if stated <= 1:
        return 1
    start = page.dataoffsets[0]
    room = (file_bytes - start) // page.nbytes if page.is_contiguous else 1
    if room < stated:
        # It is cut short, or it is one plane that was saved with the description of its stack.
        request.ledger.name("further frames, which it describes but which cannot be found in it")
    count = max(1, min(stated, room))
    if count > 1:
        request.ledger.cover(start, start + count * page.nbytes)
    return int(count)


def _stated_planes(page: TiffPage, pages: int) -> int:
    if METAMORPH_PLANES in page.tags:
        return page.tags[METAMORPH_PLANES].count if pages == 1 else 1
    if pages == 1 and (found := IMAGEJ_COUNT.search(page.imagej_description or "")):
        return int(found[1])
    described = shape_description(page.shaped_description or "")
    sides = described.get("shape") if pages == 1 or described.get("truncated") else None
    if not isinstance(sides, list) or not all(isinstance(side, int) for side in sides):
        return 1
    return int(math.prod(sides[:MOST_AXES]) // max(page.size, 1))


def shape_description(text: str) -> dict[str, object]:
    """What tifffile says in a description of the array that it saved, or nothing for any other text."""
    try:
        described = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return described if isinstance(described, dict) and "shape" in described else {}
