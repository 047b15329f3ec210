"""A codebook with changed tables, used to decode a sound file, to draw and to encode.

Each piece is one change: a table, a kind of change, a place of three bytes, and then values. Going round the
`.vqb` spares deflating a large codebook for each case.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scripts.fuzz.cases import Dials, Seed, array, check, scene
from scripts.fuzz.codebooks import TRAINABLE, small_codebook
from vqtool.errors import FormatError
from vqtool.schemes import registry
from vqtool.schemes.base import EncodeOptions, Encoding, Raster, Scheme
from vqtool.schemes.params import resolve

PICTURES = (Raster(scene(13, 18, 3), 255), Raster(scene(20, 9, 1, 65535), 65535))
OVERWRITE, FILL, SHORTEN, NARROW, DROP = range(5)
OPENING_BYTES = 5


def run(dials: Dials, pieces: Sequence[bytes]) -> None:
    name, number = dials.pick(TRAINABLE), dials.pick(range(len(PICTURES)))
    scheme, geometry = registry.find(small_codebook(name).scheme), PICTURES[number].geometry
    tables = dict(small_codebook(name).tables)
    for piece in pieces:
        if tables and len(piece) >= OPENING_BYTES:
            _change(tables, piece)
    model = scheme.load(tables)
    with suppress(FormatError):
        scheme.decode(_sound_encoding(name, number).layers, geometry, model, 0, 1)
    if dials.pick((False, False, False, True)):
        scheme.codewords(model)
    encoding = _encode(scheme, model, PICTURES[number], dials.pick((None, 0, 50, 100)))
    try:
        decoded = scheme.decode(encoding.layers, geometry, model, 0, 1)
    except FormatError as error:
        raise AssertionError("a codebook that loads wrote a file that it cannot read") from error
    if encoding.reconstruct:
        check(np.array_equal(decoded, encoding.reconstruct()), "the decoder gets what the encoder did")


def _change(tables: dict[str, NDArray[Any]], piece: bytes) -> None:
    name = sorted(tables)[piece[0] % len(tables)]
    kind, place = piece[1] % (DROP + 1), int.from_bytes(piece[2:OPENING_BYTES], "little")
    table, values = np.atleast_1d(tables.pop(name)), piece[OPENING_BYTES:]
    if kind == OVERWRITE:
        tables[name] = table.copy()
        run = tables[name].reshape(-1)[place % max(table.size, 1) :][: len(values) // table.itemsize]
        run[:] = array(values, table.dtype.type, len(run))
    elif kind == FILL:
        tables[name] = array(values, table.dtype.type, *table.shape)
    elif kind == SHORTEN:
        tables[name] = table[: place % (len(table) + 1)].copy()
    elif kind == NARROW:
        tables[name] = table[..., : place % (table.shape[-1] + 1)].copy()


def _encode(scheme: Scheme[Any], model: Any, picture: Raster, quality: float | None) -> Encoding:
    options = EncodeOptions(resolve(scheme.name, scheme.params, "encode", {}))
    return scheme.encoder(picture, model, options)(quality)


@cache
def _sound_encoding(name: str, number: int) -> Encoding:
    scheme = registry.find(small_codebook(name).scheme)
    return _encode(scheme, scheme.load(small_codebook(name).tables), PICTURES[number], 70)


def seeds() -> Iterator[Seed]:
    """For each table, a change that writes its first values back."""
    for scheme, name in enumerate(TRAINABLE):
        for number, (_, table) in enumerate(sorted(small_codebook(name).tables.items())):
            change = bytes([number, OVERWRITE, 0, 0, 0]) + table.ravel()[:4].tobytes()
            yield (scheme, number // 2, number, number // 4), [change]
