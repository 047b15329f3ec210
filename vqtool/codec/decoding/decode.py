"""`.vqz` to picture."""

from typing import Any, cast

import numpy as np

from vqtool.codec.codebooks import models
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.memory import enough_memory
from vqtool.codec.parts import channels, metadata
from vqtool.codec.parts.sections import read_body
from vqtool.codec.settings import DecodeSettings
from vqtool.errors import FormatError, TruncatedError
from vqtool.formats import limits, vqz
from vqtool.formats.header import MAX_SCALE, Header
from vqtool.formats.vqb import Codebook
from vqtool.formats.vqz import Container
from vqtool.images.picture import Picture
from vqtool.schemes.base import Geometry, Layer, Samples


def decode_picture(data: bytes, settings: DecodeSettings, places: Places) -> Picture:
    """The picture with its metadata. Its warnings tell of any cut or damage that was decoded around."""
    container = vqz.parse(data)
    header = container.header
    limits.check_pixels(header.width, header.height, settings.max_pixels)
    reduce = min(settings.reduce, MAX_SCALE)
    count = _usable_layers(container, settings, reduce)
    kept, faults = metadata.from_chunks(container)
    if faults and not settings.partial:
        raise type(faults[0])(f"{faults[0]}; decode --partial gives the picture without it")
    warnings = [f"{container.fault}; decoded {_layers(count)}"] if container.fault else []
    codebook = models.find_codebook(container, places) if header.scheme_layers else None
    with enough_memory(header.width, header.height):
        samples = _decode_samples(container, count, codebook, reduce, settings.threads)
    return Picture(
        samples,
        stated_peak=header.peak if header.peak < 2**header.sample_bits - 1 else None,
        metadata=kept,
        warnings=(*warnings, *(f"{fault}; decoded the picture without it" for fault in faults)),
    )


def _layers(count: int) -> str:
    return "its first layer" if count == 1 else f"its first {count} layers"


def _usable_layers(container: Container, settings: DecodeSettings, reduce: int) -> int:
    """How many layers to decode from. A fault is an error unless the user asked for none of what it hit."""
    header, fault, sound = container.header, container.fault, len(container.layers)
    wanted = min(settings.layers or len(header.scales), len(header.scales))
    if fault is None:
        return wanted
    if not sound:
        raise type(fault)(f"{fault}, so not even --partial can decode it")
    if settings.partial or wanted <= min(sound, len(header.scales) - 1):
        return min(wanted, sound)
    is_cut = isinstance(fault, TruncatedError)
    if not is_cut and _has_own_scale(header, wanted, reduce) and _layers_for(header, wanted, reduce) <= sound:
        return sound
    raise type(fault)(f"{fault}: decode --partial gives {_layers(sound)}")


def _has_own_scale(header: Header, count: int, scale: int) -> bool:
    scales = header.scales[: min(count, header.scheme_layers)]
    if not scale or not scales:
        return False
    return models.stated_scheme(header.scheme, header.scheme_version).has_scale(scale, scales)


def _layers_for(header: Header, count: int, scale: int) -> int:
    scheme = models.stated_scheme(header.scheme, header.scheme_version)
    return scheme.layers_for(scale, header.scales[: min(count, header.scheme_layers)])


def _decode_samples(
    container: Container, count: int, codebook: Codebook | None, reduce: int, threads: int
) -> Samples:
    header = container.header
    if _has_own_scale(header, count, reduce):
        coded = _decode_base(container, _layers_for(header, count, reduce), codebook, reduce, threads)
        return channels.merge(header, coded, _decode_alpha(container, count, reduce, threads))
    coded = decode_colour(container, count, codebook, threads)
    samples = channels.merge(header, coded, _decode_alpha(container, count, 0, threads))
    return _reduced(samples, header, 2**reduce) if reduce else samples


def decode_colour(container: Container, count: int, codebook: Codebook | None, threads: int) -> Samples:
    """The coded values that the first `count` layers give, at full size."""
    header = container.header
    base_layers = min(count, header.scheme_layers)
    base = _decode_base(container, base_layers, codebook, 0, threads) if base_layers else None
    if base is not None and count == base_layers:
        return base
    from vqtool.entropy import exact

    shape = (header.height, header.width, header.coded_channels)
    residual = read_body(header, container.layers[count - 1]).colour
    return exact.decode(residual, shape, header.levels.span, base=base, threads=threads)


def _decode_base(
    container: Container, count: int, codebook: Codebook | None, scale: int, threads: int
) -> Samples:
    header = container.header
    scheme = models.stated_scheme(header.scheme, header.scheme_version)
    layers = [Layer(read_body(header, container.layers[n]).colour, header.scales[n]) for n in range(count)]
    geometry = Geometry(header.width, header.height, header.coded_channels, header.levels.span)
    coded = scheme.decode(layers, geometry, models.load_model(scheme, codebook), scale, threads)
    if coded.shape != (*geometry.shape_at(scale), geometry.channels):
        raise FormatError(f"the file is damaged: its layers give {scheme.name} a picture of the wrong size")
    return coded


def _decode_alpha(container: Container, count: int, scale: int, threads: int) -> Samples | None:
    if not container.header.codes_alpha:
        return None
    from vqtool.codec.parts.alpha import decode_alpha

    bodies = (read_body(container.header, layer) for layer in container.layers[:count])
    return decode_alpha(container.header, [body.alpha for body in bodies if body.alpha], scale, threads)


def _reduced(samples: Any, header: Header, factor: int) -> Samples:
    from vqtool.transforms.resampling import block_means

    if not header.codes_alpha:
        return block_means(samples, factor)
    from vqtool.codec.parts.alpha import weighted_means

    colour, alpha = samples[..., :-1], samples[..., -1:]
    return cast(Samples, np.dstack([weighted_means(colour, alpha, factor), block_means(alpha, factor)]))
