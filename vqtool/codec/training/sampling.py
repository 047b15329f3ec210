"""Takes a seeded sample of a collection, of a bounded size, whatever order the collection comes in."""

import hashlib
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from vqtool.codec.parts import channels, depth
from vqtool.codec.settings import ReadSettings, TrainSettings
from vqtool.codec.sources import load_picture
from vqtool.errors import TrainingError, UsageError, VqError
from vqtool.formats.header import Levels
from vqtool.images.picture import Picture
from vqtool.images.read import Source
from vqtool.images.sample_types import from_unsigned, least_peak, to_unsigned
from vqtool.schemes.base import Raster, Samples
from vqtool.threads import thread_map
from vqtool.transforms.filling import fill_hidden

MAX_PICTURES = 2000
SMALLEST_CROP_PIXELS = 256 * 256
CROP_GRID = 32
"""Crops start and end on this grid, so that a scheme's blocks fall as they do in the whole picture."""


@dataclass(frozen=True)
class Specimen:
    """A picture's colour, or a crop of it."""

    samples: Samples
    peak: int | None
    """None for a 16-bit picture whose depth nothing states: it takes the collection's."""
    largest: int
    """The largest sample of the whole picture, or the width of the range that signed ones need."""
    whole_pixels: int
    digest: bytes

    @property
    def pixels(self) -> int:
        return int(self.samples.shape[0] * self.samples.shape[1])


@dataclass(frozen=True)
class Sample:
    specimens: tuple[Specimen, ...]
    """In an order that follows only from the seed and their samples."""
    sample_bits: int
    bit_depth: int

    def raster(self, specimen: Specimen) -> Raster:
        peak = specimen.peak or 2**self.bit_depth - 1
        return Raster(depth.to_levels(to_unsigned(specimen.samples, peak), Levels(peak)), peak)


def take_sample(
    sources: Sequence[Source],
    budget_pixels: int,
    settings: TrainSettings,
    reading: ReadSettings,
    progress: Callable[[float], None],
    skipped: Callable[[str, VqError], None],
) -> Sample:
    """Only the pictures that are taken are read. Each that cannot be is reported, and another is taken."""
    queue = _shuffled(sources, settings.seed)
    if not queue:
        raise TrainingError("there are no pictures to train on")
    crop_pixels = min(max(budget_pixels // len(queue), SMALLEST_CROP_PIXELS), budget_pixels)

    def read(source: Source) -> Specimen | VqError:
        try:
            return _specimen(source, crop_pixels, settings, reading)
        except VqError as error:
            return error

    specimens: list[Specimen] = []
    pixels = 0
    for start in range(0, len(queue), settings.threads):
        batch = queue[start : start + settings.threads]
        results = thread_map(read, [source for _, source in batch], settings.threads)
        for (name, _), result in zip(batch, results, strict=True):
            if isinstance(result, UsageError):
                raise result
            if isinstance(result, VqError):
                skipped(name, result)
            elif pixels + result.pixels > budget_pixels or len(specimens) == MAX_PICTURES:
                return _settle(specimens)
            else:
                specimens.append(result)
                pixels += result.pixels
        progress(max(pixels / budget_pixels, len(specimens) / min(len(queue), MAX_PICTURES)))
    return _settle(specimens)


def _shuffled(sources: Sequence[Source], seed: int) -> list[tuple[str, Source]]:
    """Each source with its name. A path counts once, however often it is given."""
    paths: dict[str, tuple[str, Source]] = {}
    others: list[tuple[bytes, str, Source]] = []
    for index, source in enumerate(sources):
        if isinstance(source, str | os.PathLike):
            paths[os.path.abspath(source)] = os.fspath(source), source  # noqa: PTH100 (keeps links)
        else:
            others.append((_fingerprint(source), f"picture {index}", source))
    others.sort(key=lambda other: other[0])
    ordered = [*(paths[path] for path in sorted(paths)), *((name, source) for _, name, source in others)]
    return [ordered[index] for index in np.random.default_rng(seed).permutation(len(ordered))]


def _fingerprint(source: object) -> bytes:
    try:
        return _digest(np.asarray(source.samples if isinstance(source, Picture) else source), 0)
    except (OSError, ValueError):
        return b""  # reading it will say what is wrong


def _digest(samples: Samples, seed: int) -> bytes:
    digest = hashlib.sha256(f"{seed} {samples.shape} {samples.dtype}".encode())
    digest.update(np.ascontiguousarray(samples).data)
    return digest.digest()


def _specimen(source: Source, crop_pixels: int, settings: TrainSettings, reading: ReadSettings) -> Specimen:
    picture = load_picture(source, reading)
    samples, own = picture.samples, depth.depth_of(picture, settings.bits)
    digest = _digest(samples, settings.seed)
    crop = samples[_crop(samples.shape[0], samples.shape[1], crop_pixels, digest)]
    parts = channels.split(to_unsigned(crop, own.peak), own.peak)
    colour = parts.colour if parts.alpha is None else fill_hidden(parts.colour, parts.alpha)
    return Specimen(
        samples=from_unsigned(colour.copy(), samples.dtype.name, own.peak),
        peak=own.peak if own.stated or samples.itemsize == 1 else None,
        largest=least_peak(samples),
        whole_pixels=samples.shape[0] * samples.shape[1],
        digest=digest,
    )


def _crop(height: int, width: int, pixels: int, digest: bytes) -> tuple[slice, slice]:
    """A window of at most `pixels`, as square as the picture allows, placed by the digest."""
    if height * width <= pixels:
        return slice(None), slice(None)
    across = _on_grid(max(math.isqrt(pixels), pixels // height), width)
    down = _on_grid(pixels // across, height)
    rng = np.random.default_rng(list(digest))
    top, left = (
        CROP_GRID * int(rng.integers(spare // CROP_GRID + 1)) for spare in (height - down, width - across)
    )
    return slice(top, top + down), slice(left, left + across)


def _on_grid(length: int, side: int) -> int:
    return side if length >= side else length // CROP_GRID * CROP_GRID or length


def _settle(specimens: list[Specimen]) -> Sample:
    if not specimens:
        raise TrainingError("none of the pictures could be read, and training needs at least one")
    wide = [specimen for specimen in specimens if specimen.samples.itemsize == 2]
    deepest = max(specimen.peak or specimen.largest for specimen in wide or specimens)
    ordered = tuple(sorted(specimens, key=lambda specimen: (specimen.digest, specimen.peak or 0)))
    return Sample(ordered, 16 if wide else 8, max(deepest.bit_length(), 1))
