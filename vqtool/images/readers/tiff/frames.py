"""A TIFF's frames: its pages, and the planes that microscopes' programs store behind a single page."""

import json
import math
import re
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import tifffile
from tifffile import TiffPage

from vqtool.errors import ImageError
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import cut_short

IMAGEJ_COUNT = re.compile(r"^images=(\d{1,18})\s*$", re.MULTILINE)
MOST_AXES = 64
METAMORPH_PLANES = 33629
"""A tag with one entry for each plane."""


class Frame(NamedTuple):
    page: TiffPage
    plane: int
    """Which of the page's planes, or of its volume's slices."""


def pages_of(file: tifffile.TiffFile) -> Iterator[TiffPage]:
    """One at a time, since a stack may have thousands."""
    offsets: set[int] = set()
    for found in file.pages:
        if found.offset in offsets:  # tifffile would go round such a chain for ever
            break
        page = found.aspage()
        if not offsets and (page.is_dng or (page.is_reduced and page.subifds)):
            raise ImageError(
                "this is a camera raw file, which vqtool does not read; develop it to TIFF first"
            )
        offsets.add(page.offset)
        yield page
    if not offsets:
        raise cut_short("TIFF", "a page's directory is missing")


class Frames:
    """Counts the frames of a file's `pages`, and then finds any of them."""

    def __init__(self, file: tifffile.TiffFile, pages: Iterable[TiffPage], ledger: Ledger) -> None:
        self._file = file
        full_size, reduced = array("q"), array("q")
        planar: dict[int, TiffPage] = {}
        pixels = [0, 0]
        for index, page in enumerate(pages):
            (reduced if page.is_reduced else full_size).append(index)
            pixels[page.is_reduced] += page.imagewidth * page.imagelength
            # Only a page that is alone, or one of a few kinds, can stand for more than one frame.
            if len(full_size or reduced) == 1 or page.imagedepth > 1 or _stated_planes(page, pages=2) > 1:
                planar[index] = page
        self.has_all_pages = not (full_size and reduced)
        if not self.has_all_pages:
            ledger.name("thumbnails or smaller copies")
        self._indices, self._ends = full_size or reduced, array("q")
        self.count, self.pixels = 0, pixels[not full_size]
        for index in self._indices:
            self.count += 1
            if (first := planar.get(index)) is not None:
                more = _planes(first, len(self._indices), file.filehandle.size, ledger) - 1
                self.count += more
                self.pixels += more * first.imagewidth * first.imagelength
            self._ends.append(self.count)

    def find(self, number: int) -> Frame:
        place = bisect_right(self._ends, number)
        page = self._file.pages[self._indices[place]].aspage()
        return Frame(page, number - (self._ends[place - 1] if place else 0))


def planes_in_a_row(page: TiffPage) -> int:
    """How many frames lie end to end from the page's own pixels on."""
    file = page.parent
    return 1 if page.imagedepth > 1 else _planes(page, len(file.pages), file.filehandle.size, Ledger())


def _planes(page: TiffPage, pages: int, file_bytes: int, ledger: Ledger) -> int:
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
        ledger.name("further frames, which it describes but which cannot be found in it")
    count = max(1, min(stated, room))
    if count > 1:
        ledger.cover(start, start + count * page.nbytes)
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
