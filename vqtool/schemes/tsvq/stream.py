"""The stream of turns. Both sides know which block's turn is next, so the order costs no bits."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from vqtool.entropy.bits import damaged
from vqtool.quantizers.nearest import Vectors
from vqtool.quantizers.tree import Nodes, Tree
from vqtool.schemes.tsvq.codebook import STAGES_PER_RESOLUTION, Codebook
from vqtool.transforms.blocks import bands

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
    nodes = roots.copy()
    for _ in _replay(codebook, nodes, stream):
        pass
    return nodes


def best_sizes(codebook: Codebook, roots: Nodes, stream: bytes, blocks: Vectors) -> NDArray[np.intp]:
    """For each number of bytes less one, the longest of the prefixes within it that have the least error."""
    nodes, centroids = roots.copy(), codebook.centroids.at(0)

    def errors_of(chosen: NDArray[np.intp]) -> NDArray[np.int64]:
        parts = (chosen[band] for band in bands((len(chosen), blocks.shape[1])))
        gaps = (blocks[part] - centroids[nodes[part]] for part in parts)
        return np.concatenate([np.einsum("ij,ij->i", own, own, dtype=np.int64) for own in gaps])

    errors, changes = errors_of(np.arange(len(nodes))), [np.zeros(ORDER_BITS, np.int64)]
    for moved in _replay(codebook, nodes, stream):
        changes.append(errors_of(moved) - errors[moved])
        errors[moved] += changes[-1]
    totals = np.add.reduceat(np.concatenate(changes), np.arange(0, 8 * len(stream), 8)).cumsum()
    records = np.where(totals == np.minimum.accumulate(totals), np.arange(1, len(stream) + 1), 0)
    return np.maximum.accumulate(records)


def _replay(codebook: Codebook, nodes: Nodes, stream: bytes) -> Iterator[NDArray[np.intp]]:
    """Moves `nodes` as far as the stream goes, and yields the blocks that each pass moved."""
    order = stream[0] >> 8 - ORDER_BITS if stream else 0
    if order >= len(ORDERS):
        raise damaged("its passes are in no known order")
    turns = np.unpackbits(np.frombuffer(stream, np.uint8))[ORDER_BITS:]
    for stage in _rounds(codebook, order):
        for moving in _passes(codebook.tree, nodes, stage):
            if not len(turns):
                return
            taken, turns = turns[: len(moving)], turns[len(moving) :]
            moved = moving[: len(taken)]
            nodes[moved] = codebook.tree.children.take(nodes.take(moved)) + taken
            yield moved
    if len(turns) >= 8 or turns.any():
        raise damaged("it goes on past its end")
