"""`.vqz` to picture: checks the request against the file, and adds the metadata."""

import io
from collections.abc import Callable

from vqtool.codec.codebooks import models
from vqtool.codec.codebooks.lookup import Places
from vqtool.codec.decoding import views
from vqtool.codec.decoding.layers import Layers, layers_for_scale
from vqtool.codec.memory import enough_memory
from vqtool.codec.parts import metadata
from vqtool.codec.parts.reference import Reference
from vqtool.codec.settings import DecodeSettings
from vqtool.errors import TruncatedError, VqError
from vqtool.formats import kept, limits, stack, vqz
from vqtool.formats.header import Header
from vqtool.formats.vqb import Codebook
from vqtool.formats.vqz import Container
from vqtool.images.picture import Metadata, Picture
from vqtool.images.readers.request import Request
from vqtool.images.sample_types import from_unsigned, widest_peak
from vqtool.schemes.base import Region, Samples


def decode_picture(data: bytes, settings: DecodeSettings, places: Places) -> Picture:
    """The picture with its metadata. Its warnings tell of any cut or damage that was decoded around."""
    if kept.is_kept(data):
        from vqtool.codec.reversible.pictures import decode_kept

        return decode_kept(data, settings)
    if stack.is_stack(data):
        from vqtool.codec.stacks.decoding import FrameDecoder

        return FrameDecoder(io.BytesIO(data), settings, places).chosen()
    container = vqz.parse(data)
    Request(settings.frame, settings.max_pixels).choose_frame(1)
    return decode_container(container, settings, lambda: models.find_codebook(container, places))


def decode_container(
    container: Container,
    settings: DecodeSettings,
    find_codebook: Callable[[], Codebook | None],
    known: Reference | None = None,
    read_metadata: Callable[[Container], tuple[Metadata, list[VqError]]] = metadata.from_chunks,
    reference: Samples | None = None,
) -> Picture:
    """`known` is the container's own colour, if that has been decoded already. `reference` is `Layers`'."""
    header = container.header
    limits.check_pixels(header.width, header.height, settings.max_pixels)
    region = Region(*settings.region_in(header.width, header.height))
    reduce = _scale(header, region, settings)
    count = _usable_layers(container, settings, reduce)
    found, faults = read_metadata(container)
    if faults and not settings.partial:
        raise type(faults[0])(f"{faults[0]}; decode --partial gives the picture without it")
    warnings = [f"{container.fault}; decoded {_layers(count)}"] if container.fault else []
    codebook = find_codebook() if container.reads_codebook else None
    with enough_memory(header.width, header.height):
        layers = Layers(container, count, codebook, settings.threads, reference=reference, known=known)
        unsigned = layers.samples(reduce, region)
        samples = from_unsigned(unsigned, container.sample_type, header.peak)
    picture = Picture(
        samples,
        stated_peak=header.peak if header.peak < widest_peak(samples.dtype) else None,
        metadata=found,
        warnings=(*warnings, *(f"{fault}; decoded the picture without it" for fault in faults)),
        lossy_ratio=metadata.lossy_ratio(container, count),
    )
    at_corners = (
        layers_for_scale(header, count, reduce) is not None and models.reader_of(header).reduces_to_corners
    )
    with enough_memory(header.width, header.height):
        return views.finished(picture, region, reduce, settings, at_corners=at_corners)


def _scale(header: Header, region: Region, settings: DecodeSettings) -> int:
    """For `fit`, only one that the layers give themselves: the filter does better than block means."""
    coarsest = views.coarsest_scale(region, settings)
    if settings.fit is None:
        return coarsest
    # Two levels cannot hold a mean, and a file with a bound keeps the colours that alpha hides.
    if header.peak == 1 or (header.codes_alpha and header.max_error is not None):
        return 0
    count, scales = settings.layers or len(header.scales), range(coarsest, 0, -1)
    return next((scale for scale in scales if layers_for_scale(header, count, scale) is not None), 0)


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
    needed = None if isinstance(fault, TruncatedError) else layers_for_scale(header, wanted, reduce)
    if needed is not None and needed <= sound:
        return sound
    raise type(fault)(f"{fault}: decode --partial gives {_layers(sound)}")
