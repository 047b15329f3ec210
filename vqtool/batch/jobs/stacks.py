"""What the jobs do with a stack. Its output is made piece by piece, and then tells what became of it."""

from typing import BinaryIO

from vqtool.batch.outcomes import Pieces, Product
from vqtool.codec.decoding.details import coded_with
from vqtool.codec.decoding.opened import Frames
from vqtool.codec.settings import EncodeSettings, TrimSettings
from vqtool.formats.stack import Frame
from vqtool.images.stack import Stack
from vqtool.images.write import write_stack


def encoded(source: Stack, settings: EncodeSettings, input_bytes: int, measure: bool) -> Pieces:
    from vqtool.codec.stacks.encoding import StackEncoder

    encoder = StackEncoder(source, settings, measure=measure)
    yield from encoder.pieces()
    specimens = encoder.specimens.values()
    facts = {
        "input_bytes": input_bytes,
        "frames": source.frames,
        "bpp": 8 * encoder.size_bytes / source.pixels,
        "coded_with": ", ".join(dict.fromkeys(coded_with(frame.container) for frame in specimens)),
    }
    if encoder.lowest_ssimulacra2 is not None:
        facts["ssimulacra2"] = encoder.lowest_ssimulacra2
    if measure:
        facts["psnr"] = encoder.error.psnr
    return Product(None, facts, tuple(encoder.warnings), specimens=[*map(Frame.packed, specimens)])


def decoded(decoder: Frames, format: str, compact: bool, quality: int | None) -> Pieces:
    yield from write_stack(decoder.pictures(), decoder.outline, format, compact=compact, quality=quality)
    height, width, channels = decoder.first_shape
    facts = {"width": width, "height": height, "channels": channels, "frames": decoder.outline.frames}
    return Product(None, facts, tuple(decoder.warnings))


def trimmed(file: BinaryIO, settings: TrimSettings) -> Pieces:
    from vqtool.codec.stacks.trimming import StackTrimmer

    trimmer, size_bytes = StackTrimmer(file, settings), 0
    for piece in trimmer.pieces():
        size_bytes += len(piece)
        yield piece
    specimens: dict[str | None, Frame] = {}
    pixels = layers = 0
    for frame in trimmer.frames(trimmer.layers):
        specimens.setdefault(frame.header.codebook, frame)
        pixels, layers = pixels + frame.header.width * frame.header.height, max(layers, len(frame.layers))
    facts = {"bpp": 8 * size_bytes / pixels, "layers": layers, "frames": trimmer.reader.found}
    return Product(None, facts, trimmer.warnings, specimens=[*map(Frame.packed, specimens.values())])
