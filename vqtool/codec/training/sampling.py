"""Takes a seeded sample of a collection, of a bounded size, whatever order the collection comes in."""

import hashlib
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from vqtool.codec.parts import channels, depth
from vqtool.codec.settings import ReadSettings, TrainSettings
from vqtool.codec.sources import load_picture
from vqtool.codec.training.repetition import MOST_SKETCHES, Sketch, sketch
from vqtool.errors import TrainingError, UsageError, VqError
from vqtool.formats.header import Levels
from vqtool.images.picture import Picture
from vqtool.images.read import Source
from vqtool.images.sample_types import from_unsigned, least_peak, to_unsigned
from vqtool.schemes.base import Raster, Samples
from vqtool.threads import thread_map
from vqtool.transforms.filling import fill_hidden

MAX_PICTURES = 2000
WHOLE_BYTES = 450_000_000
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
    sketch: Sketch | None = None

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
    *,
    sketched: bool = False,
) -> Sample:
    """Of crops where need be. With `sketched`, a few specimens have a sketch of their whole picture."""
    queue = _shuffled(sources, settings.seed)
    crop_pixels = min(max(budget_pixels // len(queue), SMALLEST_CROP_PIXELS), budget_pixels)

    def read(place: int) -> Specimen:
        return _specimen(queue[place][1], crop_pixels, settings, reading, sketched and place < MOST_SKETCHES)

    return _gather(
        queue, read, lambda specimen: Fraction(specimen.pixels, budget_pixels), settings, progress, skipped
    )


def take_whole_sample(
    sources: Sequence[Source],
    settings: TrainSettings,
    reading: ReadSettings,
    progress: Callable[[float], None],
    skipped: Callable[[str, VqError], None],
) -> Sample:
    """Of whole pictures, with the colours that alpha hides. They come in the same order."""
    queue = _shuffled(sources, settings.seed)

    def read(place: int) -> Specimen:
        return _specimen(queue[place][1], None, settings, reading)

    def share(specimen: Specimen) -> Fraction:
        return Fraction(min(specimen.samples.nbytes, WHOLE_BYTES), WHOLE_BYTES)

    return _gather(queue, read, share, settings, progress, skipped)


def _gather(
    queue: Sequence[tuple[str, Source]],
    read: Callable[[int], Specimen],
    share: Callable[[Specimen], Fraction],
    settings: TrainSettings,
    progress: Callable[[float], None],
    skipped: Callable[[str, VqError], None],
) -> Sample:
    """Until their shares fill the budget. A picture that cannot be read is reported, and another taken."""

    def attempt(place: int) -> Specimen | VqError:
        try:
            return read(place)
        except VqError as error:
            return error

    specimens: list[Specimen] = []
    filled = Fraction()
    for start in range(0, len(queue), settings.threads):
        batch = queue[start : start + settings.threads]
        results = thread_map(attempt, range(start, start + len(batch)), settings.threads)
        for (name, _), result in zip(batch, results, strict=True):
            if isinstance(result, UsageError):
                raise result
            if isinstance(result, VqError):
                skipped(name, result)
            elif filled + share(result) > 1 or len(specimens) == MAX_PICTURES:
                return _settle(specimens)
            else:
                specimens.append(result)
                filled += share(result)
        progress(max(float(filled), len(specimens) / min(len(queue), MAX_PICTURES)))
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
    if not sources:
        raise TrainingError("there are no pictures to train on")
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


def _specimen(
    source: Source,
    crop_pixels: int | None,
    settings: TrainSettings,
    reading: ReadSettings,
    sketched: bool = False,
) -> Specimen:
    picture = load_picture(source, reading)
    samples, own = picture.samples, depth.depth_of(picture, settings.bits)
    digest = _digest(samples, settings.seed)
    crop = samples[_crop(samples.shape[0], samples.shape[1], crop_pixels, digest)] if crop_pixels else samples
    parts = channels.split(to_unsigned(crop, own.peak), own.peak)
    colour = (
        parts.colour if parts.alpha is None or not crop_pixels else fill_hidden(parts.colour, parts.alpha)
    )
    return Specimen(
        samples=from_unsigned(colour.copy(), samples.dtype.name, own.peak),
        peak=own.peak if own.stated or samples.itemsize == 1 else None,
        largest=least_peak(samples),
        whole_pixels=samples.shape[0] * samples.shape[1],
        digest=digest,
        sketch=_sketch_of(samples, own.peak) if sketched else None,
    )


def _sketch_of(samples: Samples, peak: int) -> Sketch:
    """Of its green or grey."""
    channel = int(samples.shape[2] > 2)
    return sketch(
        Raster(depth.to_levels(to_unsigned(samples[..., channel : channel + 1], peak), Levels(peak)), peak)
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
