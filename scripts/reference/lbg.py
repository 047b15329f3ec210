"""The scheme `lbg`."""

from scripts.reference.bits import Bits
from scripts.reference.blocks import KINDS, plane_shapes, read_book, to_samples
from scripts.reference.conventions import Array, need
from scripts.reference.scheme import Coded


def lbg(coded: Coded, scale: int) -> Array:
    need(coded.scales == [0], "lbg has one layer, of scale 0")
    books = {kind: read_book(coded.tables, kind) for kind in KINDS}
    bits = Bits(coded.layers[0])
    halvings = bits.number(16)
    planes = [
        books[KINDS[i]].read_plane(bits, shape, halvings) for i, shape in enumerate(plane_shapes(coded))
    ]
    bits.end()
    return to_samples(planes, coded.peak, half_size_chroma=True)
