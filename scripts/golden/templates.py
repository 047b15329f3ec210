"""Recipes for the files that place a codebook's templates. Written placements reach every field."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

import vqtool
from scripts.golden.material import (
    Samples,
    made_up_eye_codebook,
    made_up_trellis_codebook,
    noise,
    scene,
    screen,
)
from vqtool.codec.codebooks import models
from vqtool.codec.encoding.candidates import Candidates
from vqtool.codec.encoding.original import Original
from vqtool.codec.settings import EncodeSettings
from vqtool.codec.templates import placements, store
from vqtool.codec.templates.composing import compose
from vqtool.codec.templates.placements import Placement
from vqtool.codec.templates.store import Coding, Template
from vqtool.formats import vqb, vqz
from vqtool.formats.header import Levels
from vqtool.images.picture import Picture
from vqtool.schemes.base import EncodeOptions, Raster, Region

BACKGROUND, PAGE, GREY, DEEP_PAGE = range(4)


def grainy(height: int, width: int, channels: int, peak: int = 255) -> Samples:
    return np.asarray(scene(height, width, channels, peak) // 2 + noise(height, width, channels, peak) // 4)


def page() -> Samples:
    """Its last tile is black."""
    samples = screen(40, 64)
    samples[32:, 32:] = 0
    return samples


def _tiled(samples: Samples, peak: int, coding: Coding, side: int) -> Template:
    bare = Template(Raster(samples, peak).geometry, coding, side)
    return bare._replace(
        tiles=[store.pack_tile(Raster(box.of(samples), peak), coding) for _, box in bare.boxes()]
    )


@cache
def remembering_codebook(*, for_eye: bool = False) -> vqtool.Codebook:
    """With a template of each coding."""
    plain = made_up_eye_codebook() if for_eye else made_up_trellis_codebook()
    scheme, background = models.stated_scheme("trellis", 1), Raster(grainy(31, 45, 3), 255)
    layers = scheme.encoder(background, models.load_model(scheme, plain), EncodeOptions({}))(80).layers
    templates = [
        store.of_layers(background.geometry, layers),
        _tiled(page(), 255, Coding.DEFLATE, 32),
        _tiled(grainy(21, 35, 1, 4095), 4095, Coding.EXACT, 16),
        _tiled(grainy(9, 11, 3, 1000), 1000, Coding.DEFLATE, 16),
    ]
    return vqb.build(
        "trellis", plain.scheme_version, {**plain.tables, **store.to_tables(templates)}, vqb.Provenance()
    )


def _placed(
    shape: tuple[int, int, int],
    peak: int,
    placed: Sequence[Placement],
    *,
    unit: int = 8,
    for_eye: bool = False,
    stretch: int = 1,
    **options: Any,
) -> bytes:
    """The picture is the reference itself, with a patch that is new. `stretch` parts its levels."""
    codebook = remembering_codebook(for_eye=for_eye)
    settings = EncodeSettings(codebook=codebook, **options)
    blank = Original(Picture(noise(*shape, peak)), models.choose(settings), settings)
    header, whole = blank.header(Levels(blank.depth.peak)), Region(0, 0, shape[1], shape[0])
    geometries = [template.geometry for template in store.store_of(codebook).templates]
    listed = [placed[0]._replace(box=whole), *placed[1:]]
    body = placements.pack(listed, blank.raster(header.levels).geometry, geometries, unit)
    reference = compose(body, codebook, header, whole, 1)
    samples = reference.colour.copy()
    samples[2:7, 3:12] = scene(5, 9, samples.shape[2], peak)
    if shape[2] == 4:
        samples = np.dstack([samples, scene(*shape[:2], 1)])  # type: ignore[assignment]
    candidates = Candidates(
        Original(Picture(samples // stretch * stretch), blank.choice, settings, reference)
    )
    if settings.max_error is None:
        data = candidates.lossy(candidates.encoder(settings.quality)).data
    elif settings.quality is None:
        data = candidates.direct(settings.max_error).data
    else:
        data = candidates.bounded(candidates.encoder(settings.quality), settings.max_error).data
    assert vqz.parse(data).chunk(vqz.ChunkType.PLACEMENTS) == body
    return data


def _found(**options: Any) -> bytes:
    """As the encoder itself places a page."""
    samples = np.pad(page()[:32], ((3, 5), (5, 3), (0, 0)), constant_values=9)
    data = vqtool.encode(samples, codebook=remembering_codebook(), **options)
    assert vqz.parse(data).chunk(vqz.ChunkType.PLACEMENTS)
    return data


def recipes() -> Iterator[tuple[str, Callable[[], bytes]]]:
    first = partial(Placement, box=Region(0, 0, 1, 1))
    shaken = [first(BACKGROUND, dx=-11, dy=21, gains=(300, 256, 201), offsets=(-9, 0, 30))]
    yield "templates-trellis", partial(_placed, (29, 43, 3), 255, shaken, quality=60)
    yield "templates-trellis-eye", partial(_placed, (29, 43, 4), 255, shaken, quality=60, for_eye=True)
    yield (
        "templates-residual",
        partial(_placed, (17, 21, 1), 255, [first(BACKGROUND, dy=4)], quality=40, max_error=1),
    )
    patchwork = [
        first(PAGE, dx=-24),
        Placement(PAGE, Region(16, 24, 37, 13), 160, -168),
        Placement(GREY, Region(40, 0, 8, 16), -300, 0, (16, 8, 4)),
        Placement(DEEP_PAGE, Region(0, 32, 16, 5), 0, -256),
    ]
    yield "templates-exact", partial(_placed, (37, 53, 3), 255, patchwork, max_error=0)
    yield "templates-palette", partial(_placed, (37, 53, 3), 255, patchwork, unit=1, scheme="palette")
    deep = [first(GREY, dx=3, gains=(4000, 256, 256), offsets=(500, 0, 0))]
    yield "templates-levels", partial(_placed, (21, 30, 1), 65535, deep, stretch=5, max_error=0)
    yield "templates-behind-thumbnail", partial(_found, size="1M")
    yield "templates-embedded", _embedded


def _embedded() -> bytes:
    file = vqz.parse(_found(max_error=0))
    codebook = vqz.Chunk(vqz.ChunkType.CODEBOOK, remembering_codebook().data, leading=True)
    return vqz.pack(file.header, file.layers, [codebook, *file.chunks])


def false_files() -> Iterator[tuple[str, bytes, str]]:
    """Each with its name and the words of its refusal."""
    file = vqz.parse(_found(max_error=0))
    yield (
        "placements-without-codebook",
        vqz.pack(replace(file.header, codebook=None), file.layers, file.chunks),
        "names no codebook",
    )
    built_in = vqz.parse(vqtool.encode(scene())).header.codebook
    header = replace(file.header, codebook=built_in)
    yield "placements-without-templates", vqz.pack(header, file.layers, file.chunks), "its codebook has none"
