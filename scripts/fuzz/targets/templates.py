"""A codebook's templates and a file's placements, decoded whole and in part, and used to encode.

The pieces are the placements, the table of templates, and the tiles. The codebook's id and checksum are made
to match.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

import vqtool
from scripts.fuzz.cases import MAX_PIXELS, Dials, Seed, array, check, scene
from scripts.golden.material import made_up_trellis_codebook
from vqtool.codec.codebooks import models
from vqtool.codec.templates import placements, store
from vqtool.codec.templates.placements import Placement
from vqtool.codec.templates.store import Coding, Template
from vqtool.errors import FormatError
from vqtool.formats import vqb, vqz
from vqtool.schemes.base import EncodeOptions, Raster, Region

PICTURE = Raster(
    scene(20, 27, 3) ^ np.random.default_rng(0).integers(32, size=(20, 27, 3), dtype=np.uint8), 255
)
WAYS: tuple[dict[str, Any], ...] = ({"max_error": 0}, {"scheme": "trellis"}, {"scheme": "palette"})
PART = Region(9, 3, 11, 14)


@cache
def _plain_codebook() -> vqtool.Codebook:
    """The smallest, since each case packs it anew."""
    return made_up_trellis_codebook(largest_weight=0)


def _codebook(rows: bytes, tiles: Sequence[bytes]) -> vqtool.Codebook:
    table = array(rows, np.uint16, len(rows) // 12, 6).astype(np.uint32)
    tables = {
        **store.to_tables([Template(PICTURE.geometry, Coding.DEFLATE, 16, tiles)]),
        vqb.TEMPLATES: table,
    }
    return vqb.build("trellis", 1, {**_plain_codebook().tables, **tables}, vqb.Provenance())


@cache
def _sound_file(way: int) -> vqz.Container:
    _, (_, rows, *tiles) = next(seeds())
    file = vqz.parse(vqtool.encode(PICTURE.samples, codebook=_codebook(rows, tiles), **WAYS[way]))
    check(file.chunk(vqz.ChunkType.PLACEMENTS), "the sound file places a template")
    return file


def run(dials: Dials, pieces: Sequence[bytes]) -> None:
    way, (body, rows, *tiles) = dials.pick(range(len(WAYS))), [*pieces, b""][: max(len(pieces), 2)]
    codebook, file = _codebook(rows, tiles), _sound_file(way)
    chunk = vqz.Chunk(vqz.ChunkType.PLACEMENTS, body, leading=True)
    data = vqz.pack(replace(file.header, codebook=codebook.id), file.layers, [chunk])
    if (
        sum(each.geometry.width * each.geometry.height for each in store.store_of(codebook).templates)
        > MAX_PIXELS
    ):
        raise FormatError("the case would be slow")
    with suppress(FormatError):
        whole = vqtool.decode(data, codebook=codebook, threads=1)
        part = vqtool.decode(data, codebook=codebook, region=PART, threads=1)
        check(np.array_equal(part, PART.of(whole)), "a part has the whole picture's samples")
    if dials.pick((False, False, True)):
        again = vqtool.encode(PICTURE.samples, codebook=codebook, max_error=0, threads=1)
        check(
            np.array_equal(vqtool.decode(again, codebook=codebook), PICTURE.samples),
            "any templates lose nothing",
        )


def seeds() -> Iterator[Seed]:
    scheme, grey = models.stated_scheme("trellis", 1), Raster(scene(9, 20, 1, 4095), 4095)
    layers = scheme.encoder(PICTURE, models.load_model(scheme, _plain_codebook()), EncodeOptions({}))(
        60
    ).layers
    templates = [
        Template(PICTURE.geometry, Coding.DEFLATE, 32, [store.pack_tile(PICTURE, Coding.DEFLATE)]),
        store.of_layers(PICTURE.geometry, layers)._replace(side=32),
        Template(grey.geometry, Coding.EXACT, 32, [store.pack_tile(grey, Coding.EXACT)]),
    ]
    rows = store.to_tables(templates)[vqb.TEMPLATES].astype(np.uint16).tobytes()
    whole = Placement(0, Region(0, 0, 27, 20))
    several = [
        whole._replace(template=1, dx=-13, dy=5, gains=(300, 256, 200)),
        Placement(2, Region(8, 4, 12, 16), 16, -40, (16, 16, 16), (3, 0, -3)),
        Placement(0, Region(0, 0, 27, 8)),
    ]
    for way in range(len(WAYS)):
        for listed in ([whole], several):
            body = placements.pack(listed, PICTURE.geometry, [each.geometry for each in templates], 4)
            yield (way, way), [body, rows, *(each.tiles[0] for each in templates)]
