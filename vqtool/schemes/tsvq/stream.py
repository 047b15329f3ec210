"""The stream of turns. Both sides know which block's turn is next, so the order costs no bits."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from vqtool.errors import FormatError
from vqtool.quantizers.tree import Nodes, Tree
from vqtool.schemes.tsvq.codebook import STAGES_PER_RESOLUTION, Codebook

Turns = NDArray[np.uint8]
"""0 for left and 1 for right."""

ORDERS = ("graded", "staged", "plain")
"""Splits are let in a stage at a time, a resolution at a time, or all at once."""
ORDER_BITS = 2


def _rounds(codebook: Codebook, order: int) -> range:
    """The last stage that each round of passes lets in."""
    stages = len(codebook.scales)
    together = (1, STAGES_PER_RESOLUTION, stages)[order]
    return range(together - 1, stages, together)


def _passes(tree: Tree, nodes: Nodes, stage: int) -> Iterator[NDArray[np.intp]]:
    """The blocks that take a turn in each pass of a round. The caller moves them on in `nodes`."""
    moving = np.flatnonzero(tree.stages.take(nodes) <= stage)
    while len(moving):
        yield moving
        moving = moving[tree.stages.take(nodes.take(moving)) <= stage]


def write(codebook: Codebook, roots: Nodes, leaves: Nodes, order: int) -> tuple[bytes, dict[int, int]]:
    """The stream that takes each block to its leaf, and the number of bytes that completes each scale."""
    tree, rounds = codebook.tree, _rounds(codebook, order)
    nodes, ahead = roots.copy(), tree.paths.take(leaves)
    sent: list[Turns] = [np.array(divmod(order, 2), np.uint8)]
    bits, ends = ORDER_BITS, {}
    for stage in rounds:
        for moving in _passes(tree, nodes, stage):
            paths = ahead.take(moving)
            sent.append((paths & 1).astype(np.uint8))
            ahead[moving] = paths >> 1
            nodes[moving] = tree.children.take(nodes.take(moving)) + sent[-1]
            bits += len(moving)
        ends[codebook.resolutions - 1 - stage // STAGES_PER_RESOLUTION] = -(-bits // 8)
    return np.packbits(np.concatenate(sent)).tobytes(), ends


def read(codebook: Codebook, roots: Nodes, stream: bytes) -> Nodes:
    """The node that each block has reached when an untrusted stream, or any prefix of one, runs out."""
    tree, nodes = codebook.tree, roots.copy()
    order = stream[0] >> 8 - ORDER_BITS if stream else 0
    if order >= len(ORDERS):
        raise FormatError("the coded data is damaged: its passes are in no known order")
    turns = np.unpackbits(np.frombuffer(stream, np.uint8))[ORDER_BITS:]
    for stage in _rounds(codebook, order):
        for moving in _passes(tree, nodes, stage):
            taken, turns = turns[: len(moving)], turns[len(moving) :]
            reached = moving[: len(taken)]
            nodes[reached] = tree.children.take(nodes.take(reached)) + taken
            if not len(turns):
                return nodes
    if len(turns) >= 8 or turns.any():
        raise FormatError("the coded data is damaged: it goes on past its end")
    return nodes
