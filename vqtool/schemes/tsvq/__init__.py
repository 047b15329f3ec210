"""Multiresolution tree-structured VQ, after Li, Chaddha and Gray.

Each 8×8 block goes down an unbalanced binary tree, and its path is its code. The first splits were chosen
to suit the picture at a quarter of its size, the next at half, and the rest at full size. Every node has
a centroid at every resolution, so any number of bits gives a picture at any of them.

    stream: 2 bits for the order of the passes, then one bit for each turn of each block. All the turns at
    splits of one stage of growth come before any of the next; within a stage, a pass gives one turn to
    every block that has one to take. The layers are this one stream, cut where the resolution switches.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import cast

import numpy as np
from numpy.typing import NDArray

from vqtool.quantizers.nearest import Vectors
from vqtool.quantizers.tree import Nodes, Views, descend
from vqtool.schemes.base import (
    EncodeOptions,
    Encoder,
    Encoding,
    Geometry,
    Layer,
    Raster,
    Samples,
    Scheme,
    Tables,
    TrainOptions,
)
from vqtool.schemes.fidelity import squared_error
from vqtool.schemes.params import Param
from vqtool.schemes.planes import from_planes, sheet, to_planes
from vqtool.schemes.tsvq import codebook, stream
from vqtool.schemes.tsvq.codebook import Codebook
from vqtool.threads import thread_map
from vqtool.transforms.blocks import from_blocks, grid, to_blocks
from vqtool.transforms.resampling import block_means

EMPTY_QUALITY = -20.0
"""The stream's length is in proportion to the quality above this. At 0, a sixth of it shows a picture."""
BLOCKS_AT_ONCE = 1 << 14
NODES_DRAWN = 1024


class Tsvq(Scheme[Codebook]):
    name = "tsvq"
    summary = "a multiresolution tree of codewords, whose stream can be cut at any byte"
    params = (
        Param("block", "train", "8", "the side of a block", choices=tuple(map(str, codebook.SIDES))),
        Param("resolutions", "train", None, "how many sizes to design for; 3, or as in rates", 1, 5),
        Param(
            "rates", "train", None, "bits per block at which each resolution ends; the paper's are 5,9,15",
            0.1, 64.0, lengths=range(1, 6),
        ),
        Param("leaf", "train", None, "fewest blocks in a leaf; 4, or more for a large set", 1, 1 << 20),
        Param(
            "design", "train", "multi", "judge splits at each resolution in turn, or all at full size",
            choices=("multi", "plain"),
        ),
        Param(
            "passes", "encode", "graded", "send splits by stage of growth, by resolution, or by depth alone",
            choices=stream.ORDERS,
        ),
        Param("entropy", "encode", "none", "a path is its own code, so there is no other", choices=("none",)),
    )  # fmt: skip
    quality_range = (EMPTY_QUALITY, 100.0)
    smooth = True
    cuts_anywhere = True
    training_pixels = 24_000_000

    def train(self, pictures: Sequence[Raster], options: TrainOptions) -> Tables:
        return codebook.train(pictures, options)

    def load(self, tables: Tables) -> Codebook:
        return codebook.load(tables)

    def encoder(self, picture: Raster, model: Codebook, options: EncodeOptions) -> Encoder:
        roots = _roots(picture.geometry, model)
        blocks = np.concatenate([to_blocks(plane, model.side) for plane in to_planes(picture)])
        leaves = _leaves(blocks, model, roots, options.threads)
        whole, ends = stream.write(model, roots, leaves, stream.ORDERS.index(options.params["passes"]))

        def picture_at(size_bytes: int) -> Samples:
            nodes = leaves if size_bytes == len(whole) else stream.read(model, roots, whole[:size_bytes])
            return _reconstruct(nodes, picture.geometry, model, 0)

        @cache
        def error_at(size_bytes: int) -> int:
            return squared_error(picture.samples, picture_at(size_bytes))

        @cache
        def best_sizes() -> NDArray[np.intp]:
            return stream.best_sizes(model, roots, whole, blocks)

        def encode(quality: float | None) -> Encoding:
            stop = len(whole)
            if quality is not None:
                share = (quality - EMPTY_QUALITY) / (100 - EMPTY_QUALITY)
                stop = int(best_sizes()[round(share * (stop - 1))])
            layers: list[Layer] = []
            start = 0
            for scale, end in ends.items():
                end = min(end, stop)
                # A child can fit a strange block worse than its parent did. Such bytes join the next layer.
                if not layers or (end > start and error_at(end) <= error_at(start)):
                    layers.append(Layer(whole[start:end], scale))
                    start = end
            layers[-1] = Layer(layers[-1].data)
            return Encoding(tuple(layers), partial(picture_at, start))

        return encode

    def decode(
        self, layers: Sequence[Layer], geometry: Geometry, model: Codebook, scale: int, threads: int
    ) -> Samples:
        nodes = stream.read(model, _roots(geometry, model), b"".join(layer.data for layer in layers))
        own = min(scale, model.resolutions - 1)
        return cast(Samples, block_means(_reconstruct(nodes, geometry, model, own), 1 << scale - own))

    def has_scale(self, scale: int, scales: Sequence[int]) -> bool:
        return True

    def layers_for(self, scale: int, scales: Sequence[int]) -> int:
        return len(scales)

    def codewords(self, model: Codebook) -> Sequence[NDArray[np.uint8]]:
        return [sheet(model.centroids.at(0)[:NODES_DRAWN], model.side)]


def _roots(geometry: Geometry, model: Codebook) -> Nodes:
    """Where each block starts, plane after plane. Without a tree of its own, chroma shares luma's."""
    rows, columns = grid(geometry.shape_at(0), model.side)
    return np.arange(geometry.channels, dtype=np.int32).clip(0, model.tree.roots - 1).repeat(rows * columns)


def _leaves(blocks: Vectors, model: Codebook, roots: Nodes, threads: int) -> Nodes:
    def search(part: slice) -> Nodes:
        views = Views.of(blocks[part], model.resolutions)
        return descend(model.tree, model.centroids, model.scales, views, roots[part])

    parts = [slice(start, start + BLOCKS_AT_ONCE) for start in range(0, len(blocks), BLOCKS_AT_ONCE)]
    return np.concatenate(thread_map(search, parts, threads))


def _reconstruct(nodes: Nodes, geometry: Geometry, model: Codebook, scale: int) -> Samples:
    centroids, shape = model.centroids.at(scale), geometry.shape_at(scale)
    by_plane = nodes.reshape(geometry.channels, -1)
    return from_planes(
        [from_blocks(centroids[own], shape, model.side >> scale) for own in by_plane], geometry.peak
    )
