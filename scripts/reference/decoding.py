"""From a file to its picture: the scheme, the residual layer, levels and alpha."""

from pathlib import Path

import numpy as np

from scripts.reference.adaptive import adaptive
from scripts.reference.conventions import Array, Bytes, at_scale, block_means, double, need
from scripts.reference.ecvq import ecvq
from scripts.reference.exact.stream import exact
from scripts.reference.lbg import lbg
from scripts.reference.palette import palette
from scripts.reference.pyramid import pyramid, pyramid_layout
from scripts.reference.samples import Picture, interpreted
from scripts.reference.scheme import Coded, Scheme
from scripts.reference.templates import reference_of
from scripts.reference.trellis import trellis
from scripts.reference.tsvq import tsvq
from scripts.reference.twolayer import twolayer
from scripts.reference.vqb import Codebook, Tables, find_codebook, read_codebook
from scripts.reference.vqz import (
    CODEBOOK_CHUNK,
    PLACEMENTS_CHUNK,
    Header,
    Layer,
    read_frames,
    read_header,
    read_layer,
)

SCHEMES = {
    "trellis": Scheme(trellis),
    "lbg": Scheme(lbg),
    "pyramid": Scheme(pyramid, lambda coded, scale: scale < pyramid_layout(coded)[0]),
    "twolayer": Scheme(twolayer, lambda _, scale: scale == 2),
    "adaptive": Scheme(adaptive, has_codebook=False),
    "ecvq": Scheme(ecvq, lambda _, scale: scale <= 3),
    "tsvq": Scheme(tsvq, lambda _, scale: True),
    "palette": Scheme(palette, lambda coded, scale: scale <= coded.scales[-1]),
}
MEANING_CHUNK, EXTRA_BAND = 25, 4


VERSIONS = {"trellis": (1, 2)}
"""Of the schemes that have more than version 1."""


def decode(data: bytes, folder: Path | None = None, layers: int | None = None, reduce: int = 0) -> Picture:
    """The picture of a file's first `layers`, at the scale `reduce`. `folder` is where the file lies."""
    file = Bytes(data)
    header = read_header(file)
    return picture_of(header, *read_frames(file, header), folder, layers, reduce)[0]


def picture_of(
    header: Header,
    frames: list[bytes],
    chunks: dict[int, bytes],
    folder: Path | None,
    layers: int | None = None,
    reduce: int = 0,
    reference: Array | None = None,
) -> tuple[Picture, Array]:
    """With the coded values that it was made from. `reference` is for a frame of a stack."""
    wanted = [read_layer(header, body, header.scales[n]) for n, body in enumerate(frames[:layers])]
    own = wanted[: len(frames) - header.residual]
    channels = 1 if header.channels < 3 or header.grey_as_rgb else 3

    if PLACEMENTS_CHUNK in chunks:
        tables = codebook_of(header, chunks.get(CODEBOOK_CHUNK), folder).tables
        reference = reference_of(chunks[PLACEMENTS_CHUNK], tables, header, channels)

    colour = None
    if own:
        scheme, tables = find_scheme(header, chunks.get(CODEBOOK_CHUNK), folder)
        bodies, scales = [layer.colour for layer in own], [layer.scale for layer in own]
        coded = Coded(header.shape, channels, header.span, bodies, scales, tables, reference)
        need(reference is None or header.scheme in ("trellis", "palette"), "the scheme takes no reference")
        if reduce and scheme.has_scale(coded, reduce):
            colour = scheme.decode(coded, reduce)
            return interpreted(finish(header, colour, wanted, reduce), header, chunks), colour
        colour = scheme.decode(coded, 0)
    if colour is None or len(wanted) > len(own):
        colour = exact(
            wanted[-1].colour, header.shape, channels, header.span, colour, None if own else reference
        )
    is_band = bool(int.from_bytes(chunks.get(MEANING_CHUNK, b"")[:1]) & EXTRA_BAND)
    samples = shrink(finish(header, colour, wanted, 0), reduce, header.alpha_is_coded and not is_band)
    return interpreted(samples, header, chunks), colour


def find_scheme(header: Header, embedded: bytes | None, folder: Path | None) -> tuple[Scheme, Tables]:
    need(header.scheme in SCHEMES, f"the scheme {header.scheme} is unknown")
    is_known = header.scheme_version in VERSIONS.get(header.scheme, (1,))
    need(is_known, f"version {header.scheme_version} of {header.scheme} is unknown")
    scheme = SCHEMES[header.scheme]
    owner = "trellis" if header.scheme == "palette" else header.scheme
    if owner == header.scheme:
        need(scheme.has_codebook == bool(header.codebook_id), "a codebook id is missing, or out of place")
    if header.codebook_id is None:
        return scheme, Tables({})
    codebook = codebook_of(header, embedded, folder)
    need(codebook.scheme == owner, "the codebook is another scheme's")
    need(codebook.scheme_version in VERSIONS.get(owner, (1,)), "the codebook's version is unknown")
    need(owner != header.scheme or codebook.scheme_version == header.scheme_version, "the versions differ")
    return scheme, codebook.tables


def codebook_of(header: Header, embedded: bytes | None, folder: Path | None) -> Codebook:
    need(header.codebook_id, "the header names no codebook")
    codebook = (
        find_codebook(header.codebook_id or "", folder) if embedded is None else read_codebook(embedded)
    )
    need(codebook.id == header.codebook_id, "the embedded codebook is not the header's")
    return codebook


def finish(header: Header, colour: Array, layers: list[Layer], scale: int) -> Array:
    """Steps 2 to 4: levels, channels and coded alpha."""
    samples = ((colour + header.first) * header.multiplier + header.bias) // header.divisor
    samples = np.minimum(samples, header.peak)
    if header.grey_as_rgb:
        samples = samples.repeat(3, axis=2)
    if header.opaque:
        return np.dstack([samples, np.full_like(samples[..., 0], header.peak)])
    if header.alpha_is_coded:
        return np.dstack([samples, coded_alpha(header, layers, scale)])
    return samples


def coded_alpha(header: Header, layers: list[Layer], wanted: int) -> Array:
    sections = [Bytes(layer.alpha) for layer in layers if layer.alpha]
    need(sections, "no layer holds alpha")
    for section in sections:
        if (scale := section.varint(0, 31)) <= wanted:
            break
    alpha = exact(section.rest(), at_scale(header.shape, scale), 1, header.peak)
    for finer in reversed(range(wanted, scale)):
        alpha = double(alpha, at_scale(header.shape, finer))
    return block_means(alpha, 1 << (wanted - scale)) if scale < wanted else alpha


def shrink(samples: Array, scale: int, weighted: bool) -> Array:
    if not scale:
        return samples
    if not weighted:
        return block_means(samples, 1 << scale)
    colour, alpha = samples[..., :-1], samples[..., -1:]
    return np.dstack([block_means(colour, 1 << scale, alpha), block_means(alpha, 1 << scale)])
