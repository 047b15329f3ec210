"""A sheet of `palette`, whole and in part. The pieces are its streams, and the dials its other fields."""

from collections.abc import Iterator, Sequence

import numpy as np

from scripts.fuzz.cases import Dials, Seed, check, scene
from scripts.fuzz.codebooks import small_codebook
from vqtool.codec.codebooks.models import load_model
from vqtool.entropy import exact
from vqtool.schemes.base import EncodeOptions, Geometry, Layer, Raster, Region
from vqtool.schemes.palette import sheet

WIDTH, HEIGHT = 21, 13
PEAKS = (255, 1, 4095, 65535)
COUNTS = (5, 1, 255, 256, 300)
BOX = Region(3, 2, 11, 7)


def run(dials: Dials, pieces: Sequence[bytes]) -> None:
    geometry = Geometry(WIDTH, HEIGHT, dials.pick((1, 3)), dials.pick(PEAKS))
    count, (table, *layers), indices = dials.pick(COUNTS), pieces, pieces[-1]
    regions = [
        sheet.CodedRegion(Region(*(side ^ dials.byte() for side in BOX)), 1, [Layer(layer)])
        for layer in layers[:-1]
    ]
    data = sheet.pack_sheet(table, count, regions, indices) if layers else table
    model = load_model(sheet.TRELLIS, small_codebook("trellis"))
    whole, part = (
        sheet.decode_sheet(data, geometry, model, box, 1) for box in (Region(0, 0, WIDTH, HEIGHT), BOX)
    )
    check(whole.shape == (HEIGHT, WIDTH, geometry.channels), "the samples have their shape")
    check(whole.max() <= geometry.peak, "no sample is past the peak")
    check(np.array_equal(part, BOX.of(whole)), "a part has the whole picture's samples")


def seeds() -> Iterator[Seed]:
    model = load_model(sheet.TRELLIS, small_codebook("trellis"))
    for number, count in enumerate(COUNTS):
        channels, peak = (1, 3)[number % 2], PEAKS[number % len(PEAKS)]
        inset = Raster(scene(BOX.height, BOX.width, channels, peak), peak)
        (layer,) = sheet.TRELLIS.encoder(inset, model, EncodeOptions({}))(70).layers
        indices = (np.arange(HEIGHT * WIDTH).reshape(HEIGHT, WIDTH, 1) // 3 * 7 % (count + 1)).astype(
            np.uint16
        )
        table = exact.encode(scene(1, count, channels, peak), peak)
        yield (number % 2, number % len(PEAKS), number), [table, layer.data, exact.encode(indices, count)]
    yield (), [sheet.NO_COLOURS + exact.encode(scene(HEIGHT, WIDTH, 1), 255)]
