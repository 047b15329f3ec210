"""Lays out a TIFF's pages in one pass, so that a stack of any length can go straight to a pipe."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, chain
from tempfile import SpooledTemporaryFile
from typing import NamedTuple

from vqtool.errors import ImageError
from vqtool.images import tags
from vqtool.images.stack import Outline
from vqtool.images.tags import Directory, Tag, Type

LARGEST_OFFSET = 2**32 - 1
ROOMY_BYTES = LARGEST_OFFSET * 15 // 16
"""A stack that may be larger is a BigTIFF. The rest is for Deflate's growth, and pages with more tags."""
SPOOL_BYTES = 1 << 18


class Page(NamedTuple):
    directory: Directory
    """With all but the places and sizes of its strips."""
    strips: Sequence[bytes | memoryview]

    @property
    def pixel_bytes(self) -> int:
        return sum(map(len, self.strips))


class _Layout(NamedTuple):
    order: str
    big: bool

    def header(self, first_directory: int) -> bytes:
        return tags.header(self.order, first_directory, big=self.big)

    def directory(self, page: Page, pixels_offset: int, offset: int, link: int = 0) -> bytes:
        *starts, end = accumulate(map(len, page.strips), initial=pixels_offset)
        if not self.big and max(end, offset, link) > LARGEST_OFFSET:
            raise ImageError("the tags of its later pages take the TIFF past 4 GB: decode it frame by frame")
        directory, type = page.directory, Type.LONG8 if self.big else Type.LONG
        directory.put(Tag.STRIP_OFFSETS, type, *starts)
        directory.put(Tag.STRIP_BYTES, type, *map(len, page.strips))
        return tags.serialise(directory, offset, link=link, big=self.big)


def pieces(pages: Iterator[Page], outline: Outline, *, end_to_end: bool) -> Iterator[bytes | memoryview]:
    """`end_to_end` is for pages whose pixels take equal room. All must be in one byte order."""
    first = next(pages)
    layout = _Layout(first.directory.order, big=True)
    # Only the first page has the stack's description, which may be long.
    described_bytes = sum(len(first.directory.value(tag) or b"") for tag in tags.STACK_TAGS)
    tag_bytes = len(layout.directory(first, 0, 0)) - described_bytes
    layout = layout._replace(big=outline.sample_bytes + outline.frames * tag_bytes > ROOMY_BYTES)
    if end_to_end:
        return _pixels_first(chain([first], pages), outline.frames, first.pixel_bytes, layout)
    return _page_by_page(chain([first], pages), outline.frames, layout)


def _pixels_first(
    pages: Iterator[Page], count: int, page_bytes: int, layout: _Layout
) -> Iterator[bytes | memoryview]:
    """ImageJ reads a stack's pixels as one run, and other programs can then map them into memory."""
    start, padding = len(layout.header(0)), bytes(count * page_bytes % 2)
    offset = start + count * page_bytes + len(padding)
    yield layout.header(offset)
    with SpooledTemporaryFile(SPOOL_BYTES) as directories:
        for number, page in enumerate(pages):
            link = offset + len(layout.directory(page, 0, 0))
            place = start + number * page_bytes
            directories.write(layout.directory(page, place, offset, link if number + 1 < count else 0))
            offset = link
            yield from page.strips
        yield padding
        directories.seek(0)
        yield from iter(lambda: directories.read(SPOOL_BYTES), b"")


def _page_by_page(pages: Iterator[Page], count: int, layout: _Layout) -> Iterator[bytes | memoryview]:
    offset = len(layout.header(0))
    yield layout.header(offset)
    for number, page in enumerate(pages):
        start, padding = offset + len(layout.directory(page, 0, 0)), bytes(page.pixel_bytes % 2)
        link = start + page.pixel_bytes + len(padding)
        yield layout.directory(page, start, offset, link if number + 1 < count else 0)
        yield from (*page.strips, padding)
        offset = link
