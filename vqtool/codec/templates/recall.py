"""Finds what a codebook remembers of a picture, and makes the reference of it."""

from functools import lru_cache

from vqtool.codec.parts.reference import Reference
from vqtool.codec.templates import aligning, placements
from vqtool.codec.templates.aligning import Aligner, Frame, Spectrum
from vqtool.codec.templates.composing import compose, painted
from vqtool.codec.templates.matching import CELL, Index, Matcher
from vqtool.codec.templates.placements import Placement
from vqtool.codec.templates.store import Coding, Store, store_of
from vqtool.formats.header import Header
from vqtool.formats.vqb import Codebook
from vqtool.schemes.base import Raster, Region

MOST_BACKGROUNDS = 2
"""Only so many of the likeliest are fitted."""
LONGEST_SIDE = 1 << 20
MOST_PIXELS = 1 << 28


def recall(picture: Raster, header: Header, codebook: Codebook, threads: int) -> Reference | None:
    """None if the picture is unlike every template."""
    store, geometry = store_of(codebook), picture.geometry
    too_large = (
        max(geometry.width, geometry.height) > LONGEST_SIDE or geometry.width * geometry.height > MOST_PIXELS
    )
    if not store.templates or too_large:
        return None
    found = _background(picture, store)
    # The squares of a turn leave no exact repeats, and little room for more placements.
    if len(found) < 2 and (index := _index_of(store)).rasters:
        matcher = Matcher(picture)
        for first in found:
            samples = painted(store.raster(first.template), first, geometry.channels, geometry.peak)
            matcher.start_from(Raster(samples, geometry.peak))
        found += [match.placement for match in matcher.cover(index, has_first=bool(found))]
    if not found:
        return None
    body = placements.pack(found, geometry, [template.geometry for template in store.templates], CELL)
    return compose(body, codebook, header, Region(0, 0, geometry.width, geometry.height), threads)


def _background(picture: Raster, store: Store) -> list[Placement]:
    """The placements of the best whole scene, if any. Pages, which deflate holds, are only matched."""
    numbers = [
        number
        for number, template in enumerate(store.templates)
        if template.coding != Coding.DEFLATE
        and aligning.may_show_one_scene(picture.geometry, template.geometry)
    ]
    if not numbers:
        return []
    frame = Frame.of(picture.geometry)
    own = frame.spectrum(picture.samples)
    ranked = sorted(((frame.likeness(own, _spectrum_of(store, n, frame)), n) for n in numbers), reverse=True)
    least = max(aligning.LEAST_LIKENESS, ranked[0][0].strength / 2)
    likely = [(likeness, n) for likeness, n in ranked[:MOST_BACKGROUNDS] if likeness.strength >= least]
    if not likely:
        return []
    aligner = Aligner(picture)
    fits = [aligner.fit(store.raster(number), number, likeness) for likeness, number in likely]
    return min(fits, key=lambda fit: fit.cost).placements


@lru_cache(maxsize=256)
def _spectrum_of(store: Store, number: int, frame: Frame) -> Spectrum:
    return frame.spectrum(store.raster(number).samples)


@lru_cache(maxsize=2)
def _index_of(store: Store) -> Index:
    index, templates = Index(), enumerate(store.templates)
    index.add({number: store.raster(number) for number, each in templates if each.coding != Coding.TRELLIS})
    return index
