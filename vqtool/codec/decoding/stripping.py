"""Drops the metadata of a `.vqz`. Its samples cannot be converted, so what describes their colours stays."""

from vqtool.codec.parts import metadata
from vqtool.formats import vqz
from vqtool.formats.vqz import Chunk, Container
from vqtool.images.colour import colour_description


def stripped_chunks(container: Container) -> tuple[Chunk, ...]:
    """Those that decoding needs, and those of the colours. Any other goes, whether it is known or not."""
    found, _ = metadata.from_chunks(container)  # what cannot be read is dropped with the rest
    colours = 3 if container.header.channels >= 3 else 1
    described = metadata.to_chunks(colour_description(found, colours))
    required = (chunk for chunk in container.chunks if not chunk.type & vqz.OPTIONAL)
    return (*required, *(chunk for chunk in described if chunk.type & vqz.OPTIONAL))
