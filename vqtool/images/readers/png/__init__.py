"""PNG and APNG. The chunks are checked and the metadata unpacked here; libpng decodes the pixels.

Pillow would narrow 16-bit colour, miss colour keys at 2 and 4 bits, pad a file that is short of rows
and reject large text.
"""

from collections.abc import Sequence

import numpy as np

from vqtool.errors import ImageError
from vqtool.images import png_chunks
from vqtool.images.picture import Picture, Samples
from vqtool.images.readers import palettes
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.png import animation
from vqtool.images.readers.png.chunks import GREY, PALETTE, Chunk, chunks_of, decode
from vqtool.images.readers.png.metadata import metadata_of
from vqtool.images.readers.request import Request, corrupt

DEPTHS = {0: (1, 2, 4, 8, 16), 2: (8, 16), 3: (1, 2, 4, 8), 4: (8, 16), 6: (8, 16)}
LONGEST_SIDE = 1_000_000
LAYOUT = (b"IDAT", b"iDOT")
"""The pixels, and Apple's index to them."""
ANIMATION = (b"acTL", b"fcTL", b"fdAT")


def read(data: bytes, request: Request) -> Picture:
    stream, ledger = chunks_of(data), request.ledger
    first = next(stream)
    colour_type = _check_header(first, request)
    chunks = [first, *stream]
    # The last chunk has no body of its own, so any that it does have counts as trailing bytes.
    ledger.cover(0, len(png_chunks.SIGNATURE) + sum(len(chunk.whole) for chunk in chunks[:-1]) + 12)
    frame = request.choose_frame(animation.frame_count(chunks))
    samples = animation.later_frame(chunks, frame, ledger) if frame else decode(chunks, ledger)
    layout = LAYOUT + ANIMATION if any(chunk.kind == b"acTL" for chunk in chunks) else LAYOUT
    others = [chunk for chunk in chunks[:-1] if chunk.kind not in layout]
    palette = next((chunk.body for chunk in others if chunk.kind == b"PLTE"), b"")
    metadata, warnings = metadata_of(others, palette, samples, ledger)
    ledger.take(b"IHDR")
    # libpng ignores a colour key that is faulty, or that comes with an alpha channel.
    opacities = ledger.take(b"tRNS") if samples.shape[2] % 2 == 0 and colour_type <= PALETTE else None
    if colour_type == PALETTE:
        ledger.take(b"PLTE")
        _note_merging(palette, opacities or b"", chunks, ledger)
    return Picture(samples, metadata=metadata, warnings=warnings)


def _check_header(chunk: Chunk, request: Request) -> int:
    """Returns the colour type."""
    if chunk.kind != b"IHDR" or len(chunk.body) != png_chunks.HEADER.size:
        raise corrupt("PNG", "it does not start with a header")
    width, height, depth, colour_type, *_ = png_chunks.HEADER.unpack(chunk.body)
    if depth not in DEPTHS.get(colour_type, ()):
        raise corrupt("PNG", f"there is no colour type {colour_type} with {depth} bits")
    request.check_size(width, height)
    if max(width, height) > LONGEST_SIDE:
        raise ImageError(f"libpng reads no side of more than {LONGEST_SIDE:,} pixels; use TIFF or PNM")
    return int(colour_type)


def _note_merging(palette: bytes, opacities: bytes, chunks: Sequence[Chunk], ledger: Ledger) -> None:
    def indices() -> Samples:  # the same rows, taken for grey, which libpng stretches to 8 bits
        width, height, depth, _, *coding = png_chunks.HEADER.unpack(chunks[0].body)
        header = Chunk.of(b"IHDR", png_chunks.HEADER.pack(width, height, depth, GREY, *coding))
        rows = (chunk for chunk in chunks if chunk.kind in (b"IDAT", b"IEND"))
        stretched = decode([header, *rows], ledger)
        stretched //= 255 // (2**depth - 1)
        return stretched

    # As libpng has it: opaque black past the palette's end.
    colours = np.frombuffer(palette[:768].ljust(768, b"\0"), np.uint8).reshape(256, 3)
    entries = np.column_stack([colours, np.frombuffer(opacities[:256].ljust(256, b"\xff"), np.uint8)])
    palettes.note_merging(entries[: 2 ** chunks[0].body[8]], indices, ledger)
