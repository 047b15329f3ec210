"""The scheme `tsvq`."""

import numpy as np

from scripts.reference.bits import Bits
from scripts.reference.blocks import block_count, clip, from_blocks, to_samples
from scripts.reference.conventions import Array, array, at_scale, block_means, need, zeros
from scripts.reference.scheme import Coded
from scripts.reference.vqb import Tables

LEAF = 255


class Tree:
    def __init__(self, tables: Tables) -> None:
        self.side, self.roots, step = tables.get("layout", "u16", (3,), 1, 4095).tolist()
        self.resolutions = len(scales := tables.get("scales", "u8", (None,)))
        self.stages = tables.get("stages", "u8", (None,))
        splits = np.flatnonzero(self.stages != LEAF)
        need(self.side in (2, 4, 8, 16) and self.roots <= 2, "bad layout")
        need(
            1 <= self.resolutions <= self.side.bit_length() and scales.max() < self.resolutions, "bad scales"
        )
        need(len(self.stages) == self.roots + 2 * len(splits), "the tree has the wrong number of nodes")
        need((self.stages[splits] < 8 * self.resolutions).all(), "bad stages")

        levels = tables.get("offsets", "i16", (len(self.stages), self.side**2), -4095, 4095).copy()
        self.left_child, depths = zeros(len(levels)), zeros(len(levels))
        for n, node in enumerate(splits.tolist()):
            self.left_child[node] = left = self.roots + 2 * n
            need(node < left and depths[node] < 64, "a node is out of reach")
            levels[left : left + 2] += levels[node]
            depths[left : left + 2] = depths[node] + 1
        self.centroids = clip(levels * step).reshape(-1, self.side, self.side)

    def limits(self, order: int) -> range:
        need(order < 3, "the order of the passes is unknown")
        stride = (1, 8, 8 * self.resolutions)[order]
        return range(stride - 1, 8 * self.resolutions, stride)

    def descend(self, nodes: Array, bits: Bits) -> None:
        """Moves each block down the tree, in place, for as long as the stream lasts."""
        for limit in self.limits(bits.u(2)) if bits.left else ():
            while len(moving := np.flatnonzero(self.stages[nodes] <= limit)[: bits.left]):
                turns = array([int(digit) for digit in bits.take(len(moving))])
                nodes[moving] = self.left_child[nodes[moving]] + turns
        bits.end()


def tsvq(coded: Coded, scale: int) -> Array:
    tree = Tree(coded.tables)
    nodes = array([0, tree.roots - 1, tree.roots - 1][: coded.channels])
    nodes = nodes.repeat(block_count(coded.shape, tree.side))
    tree.descend(nodes, Bits(b"".join(coded.layers)))
    s = min(scale, tree.resolutions - 1)
    blocks = np.moveaxis(block_means(np.moveaxis(tree.centroids[nodes], 0, 2), 1 << s), 2, 0)
    planes = [from_blocks(own, at_scale(coded.shape, s)) for own in np.split(blocks, coded.channels)]
    return block_means(to_samples(planes, coded.peak), 1 << (scale - s))
