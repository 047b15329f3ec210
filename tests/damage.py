"""Damage that checksums do not catch, since they are made to match."""

from dataclasses import replace

import numpy as np

from vqtool.formats import vqb, vqz


def garbled(data, rng):
    """Some bytes changed, cut off or added."""
    data = bytearray(data)
    kind = rng.integers(5)
    if kind == 0 or not data:
        return bytes(data + rng.bytes(rng.integers(1, 9)))
    if kind == 1:
        return bytes(data[: rng.integers(len(data))])
    if kind == 2:
        return bytes([rng.choice([0, 255])]) * len(data)
    reach = min(len(data), 8) if kind == 3 else len(data)  # a stream's own header is at its start
    for place in rng.integers(reach, size=rng.integers(1, 4)):
        data[place] = rng.integers(256)
    return bytes(data)


def with_damaged_layer(data, rng):
    container = vqz.parse(data)
    layers = list(container.layers)
    index = rng.integers(len(layers))
    layers[index] = garbled(layers[index], rng)
    return vqz.pack(container.header, layers, container.chunks)


def with_false_header(data, rng):
    container = vqz.parse(data)
    header = container.header
    scales = sorted(rng.integers(0, 9, len(header.scales)).tolist(), reverse=True)
    changes = [
        {"width": int(rng.integers(1, 200))},
        {"height": int(rng.integers(1, 200))},
        {"channels": int(rng.integers(1, 5))},
        {"scales": tuple(scales)},
        {"residual": not header.residual},
        {"levels": header.levels._replace(span=int(rng.choice([1, 100, 256, 65535])))},
        {"codebook": None},
    ]
    return vqz.pack(
        replace(header, **changes[rng.integers(len(changes))]), container.layers, container.chunks
    )


def with_damaged_table(codebook, rng):
    tables = dict(codebook.tables)
    name = rng.choice(sorted(tables))
    table = tables.pop(name).copy()
    bounds = np.iinfo(table.dtype)
    kind = rng.integers(6)
    if kind == 0 and table.ndim:
        tables[name] = table[: rng.integers(len(table) + 1)]
    elif kind == 1:
        tables[name] = np.full_like(table, rng.choice([bounds.min, 0, 1, bounds.max]))
    elif kind == 2:
        tables[name] = rng.integers(bounds.min, bounds.max, table.shape, table.dtype, endpoint=True)
    elif kind != 3 and table.size:
        table.flat[rng.integers(table.size, size=2)] = rng.choice([bounds.min, 0, 1, 2, bounds.max], 2)
        tables[name] = table
    return vqb.build(codebook.scheme, codebook.scheme_version, tables, codebook.provenance)


def naming(data, codebook):
    """The same file, but claiming to need this codebook."""
    container = vqz.parse(data)
    return vqz.pack(replace(container.header, codebook=codebook.id), container.layers, container.chunks)
