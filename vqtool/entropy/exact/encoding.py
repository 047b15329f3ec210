"""Finds the shortest stream for a picture, trying only the modes that have a chance."""

from dataclasses import dataclass, replace

import numpy as np

from vqtool.entropy.exact.levels import Levels, find_levels, to_gaps, to_ranks
from vqtool.entropy.exact.stream import MATCHING_MODEL, Mode, Samples, green_first, settings_byte, tiles
from vqtool.entropy.exact.survey import may_match
from vqtool.entropy.fields import counted, varint
from vqtool.native import exact as kernel
from vqtool.threads import thread_map

FAST = settings_byte(terms=8, run=16, sweeps=1, fade_shift=2)
USUAL = settings_byte(terms=16, run=16, sweeps=2, fade_shift=2)
LOCAL = settings_byte(terms=16, run=8, sweeps=2, fade_shift=2)
LONG = settings_byte(terms=24, run=8, sweeps=4, fade_shift=2)
WIDE = settings_byte(terms=24, run=16, sweeps=4, fade_shift=3)

TINY_PIXELS = 1 << 12
"""Up to here, trying every mode is quick and a survey is unreliable."""
SMALL_PIXELS = 1 << 16
SPARSE_BITS = 0.01
"""The saving for each sample at which a table of levels is worth a trial."""
PROBE_BANDS = 4
PROBE_SHARE = 16
FEWEST_BAND_ROWS = 4
PROBE_MARGIN = 1.3
"""A probe may be unlucky, and its model is still learning, so it can overstate by this much."""


@dataclass(frozen=True)
class Job:
    """Samples to be coded, and the bytes that must precede their stream."""

    samples: Samples
    peak: int
    bound: int = 0
    base: Samples | None = None
    prefix: bytes = b""

    def part(self, index: tuple[slice, slice] | Samples) -> "Job":
        return replace(
            self, samples=self.samples[index], base=None if self.base is None else self.base[index]
        )


def encode(
    samples: Samples,
    peak: int,
    *,
    max_error: int = 0,
    base: Samples | None = None,
    effort: int = 2,
    threads: int = 1,
) -> bytes:
    """A stream that decodes to within `max_error` of `samples`: H×W×C, 1 to 4 channels, 0 to `peak`.

    `base` is a lossy picture of the same shape and range, which the decoder must be given too.
    """
    if int(samples.max()) > peak:
        raise ValueError(f"a sample is past the peak of {peak}")
    job = Job(samples, peak, min(max_error, peak), base)
    parts = [job.part(tile) for tile in tiles(*samples.shape[:2])]
    if len(parts) == 1:
        return _encode_tile(job, effort)
    streams = thread_map(lambda part: _encode_tile(part, effort), parts, threads)
    if streams[0][0] in (Mode.CONSTANT, Mode.BASE) and len(set(streams)) == 1:
        return streams[0]
    return bytes([Mode.TILES]) + b"".join(map(counted, streams))


def _encode_tile(job: Job, effort: int) -> bytes:
    if shortcut := _shortcut(job):
        return shortcut
    height, width, channels = job.samples.shape
    levels = [find_levels(job.samples[..., channel], job.bound) for channel in range(channels)]
    saved_bits = sum(channel.saved_bits for channel in levels) / job.samples.size
    tiny = height * width <= TINY_PIXELS
    sparse, matches = saved_bits > SPARSE_BITS, tiny or may_match(job.samples)
    ranked = [_ranked(job, levels)] if sparse or (job.bound and matches) else []

    best = _raw(job)
    if matches:
        # Matching is lossless, so it has to go through the levels to make use of a bound.
        candidates = [*ranked, job] if job.bound or saved_bits >= 1 else [job, *ranked]
        for candidate in candidates if tiny or effort == 3 else candidates[:1]:
            best = _coded(candidate, MATCHING_MODEL, len(best) - 1) or best
    candidates = [job, *ranked] if sparse else [job]
    settings = _settings_for(job, effort)
    for candidate in _promising(candidates, settings[0], len(best)) if matches or sparse else candidates:
        for model in settings:
            best = _coded(candidate, model, len(best) - 1) or best
    return best


def _settings_for(job: Job, effort: int) -> tuple[int, ...]:
    if effort == 3:
        return (LOCAL, LONG, WIDE)
    # Over a base most samples may need no correction, and only the mixers, which FAST lacks, learn that.
    if effort == 1 and job.base is None:
        return (FAST,)
    return (LOCAL,) if job.samples[..., 0].size <= SMALL_PIXELS else (USUAL,)


def _shortcut(job: Job) -> bytes | None:
    """The stream of a tile that the base or a single colour already covers."""
    samples, base = job.samples, job.base
    if base is not None and (np.maximum(samples, base) - np.minimum(samples, base)).max() <= job.bound:
        return bytes([Mode.BASE])
    stream = bytes([Mode.CONSTANT])
    for channel in range(samples.shape[2]):
        low, high = int(samples[..., channel].min()), int(samples[..., channel].max())
        if high - low > 2 * job.bound:
            return None
        stream += varint((low + high) // 2)
    return stream


def _raw(job: Job) -> bytes:
    flat = job.samples.astype(np.uint16).ravel()
    planes = (np.packbits(flat & (1 << bit) != 0).tobytes() for bit in range(job.peak.bit_length()))
    return bytes([Mode.RAW]) + b"".join(planes)


def _ranked(job: Job, levels: list[Levels]) -> Job:
    table = Job(to_gaps(levels), job.peak)
    stream = _raw(table)
    stream = _shortcut(table) or _coded(table, MATCHING_MODEL, len(stream) - 1) or stream
    tops = [len(channel.values) - 1 for channel in levels]
    prefix = bytes([Mode.LEVELS]) + b"".join(map(varint, tops)) + counted(stream)
    return Job(to_ranks(job.samples, levels), max(tops), prefix=prefix)


def _coded(job: Job, model: int, room_bytes: int) -> bytes | None:
    """The stream of one of the kernel's models. It gives up as soon as that passes `room_bytes`."""
    if model == MATCHING_MODEL:
        head, bound, base = job.prefix + bytes([Mode.MATCHING]), 0, None
    else:
        head, bound = job.prefix + bytes([Mode.SMOOTH, model]) + varint(job.bound), job.bound
        base = None if job.base is None else green_first(job.base)
    if room_bytes <= len(head):
        return None
    stream = np.zeros(room_bytes - len(head), np.uint8)
    size = kernel.encode(stream, green_first(job.samples), base, job.samples.shape, job.peak, bound, model)
    return head + stream[:size].tobytes() if size >= 0 else None


def _promising(jobs: list[Job], model: int, best_bytes: int) -> list[Job]:
    """The job that a few bands of its rows show to be smallest, unless it is far from `best_bytes`."""
    height, width, _ = jobs[0].samples.shape
    band = height // (PROBE_BANDS * PROBE_SHARE)
    if band < FEWEST_BAND_ROWS or height * width <= SMALL_PIXELS:
        return jobs
    tops = np.arange(1, 2 * PROBE_BANDS, 2) * height // (2 * PROBE_BANDS)
    rows = (tops[:, None] + np.arange(band)).ravel()

    def estimate(job: Job) -> int:
        probe = replace(job.part(rows), prefix=b"")
        stream = _coded(probe, model, 2 * probe.samples.size) or _raw(probe)
        return len(job.prefix) + len(stream) * len(job.samples) // len(rows)

    size_bytes, index = min((estimate(job), index) for index, job in enumerate(jobs))
    return [jobs[index]] if size_bytes < PROBE_MARGIN * best_bytes else []
