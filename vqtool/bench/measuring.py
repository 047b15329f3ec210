"""Runs several codecs on one picture."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from vqtool.bench import curves
from vqtool.bench.coder import Coder, Subject
from vqtool.bench.curves import Curve, Point
from vqtool.bench.metric import PSNR, Metric
from vqtool.bench.ms_ssim import ms_ssim
from vqtool.bench.timing import interleaved_seconds
from vqtool.codec.fidelity import compare
from vqtool.codec.parts.depth import depth_of
from vqtool.formats.vqb import Codebook
from vqtool.images.picture import Picture
from vqtool.images.sample_types import to_unsigned
from vqtool.metrics.ssimulacra2 import can_score, ssimulacra2
from vqtool.threads import thread_map


@dataclass(frozen=True)
class Sweep:
    """One codec's files of one picture."""

    points: tuple[Point, ...]
    """At the settings of its curve. BD-rate uses these alone."""
    outer_points: tuple[Point, ...]
    """Beyond them, only to reach the reported rates."""
    metric: Metric = PSNR

    @property
    def curve(self) -> Curve:
        return Curve(self.points, self.metric)

    @property
    def extended_curve(self) -> Curve:
        return Curve(self.points + self.outer_points, self.metric)

    def setting_for(self, bpp: float) -> float:
        """The setting that comes nearest to this rate."""
        ordered = sorted(self.points + self.outer_points, key=lambda point: point.bpp)
        log_rates = np.log([point.bpp for point in ordered])
        return float(np.interp(np.log(bpp), log_rates, [point.setting for point in ordered]))


@dataclass(frozen=True)
class Times:
    encode_seconds: float
    decode_seconds: float


@dataclass(frozen=True)
class Measurement:
    """Of one picture. Each mapping is by codec's name."""

    pixels: int
    sweeps: Mapping[str, Sweep]
    times: Mapping[str, Times]
    left_out: Mapping[str, str]
    """Why a codec could not take the picture."""

    def bd_rate(self, name: str, anchor: str) -> float | None:
        if name not in self.sweeps or anchor not in self.sweeps:
            return None
        return curves.bd_rate(self.sweeps[name].curve, self.sweeps[anchor].curve)

    def saved_bytes(self, name: str, anchor: str) -> float | None:
        """What the BD-rate comes to on the anchor's typical file."""
        change = self.bd_rate(name, anchor)
        if change is None:
            return None
        points, bpp = self.sweeps[anchor].curve.points, self.sweeps[anchor].metric.typical_bpp
        typical_bytes = min(max(bpp * self.pixels / 8, points[0].bytes), points[-1].bytes)
        return -change / 100 * typical_bytes


def subject_of(picture: Picture, bits: int | None = None, codebook: Codebook | None = None) -> Subject:
    """In unsigned samples, which every codec takes."""
    bare = Picture(np.ascontiguousarray(picture.samples[..., : picture.colours]), picture.stated_peak)
    peak = depth_of(bare, bits, codebook).peak
    if bare.samples.dtype.kind != "u":
        bare = Picture(to_unsigned(bare.samples, peak), peak)
    return Subject(bare, peak)


def measure(
    subject: Subject, coders: Sequence[Coder], metric: Metric = PSNR, *, repeats: int = 3, threads: int = 1
) -> Measurement:
    """Sweeps `threads` codecs at once, but times them one at a time, and not at all for 0 `repeats`."""
    left_out = {coder.name: why for coder in coders if (why := coder.refusal(subject))}
    able = [coder for coder in coders if coder.name not in left_out]
    swept = thread_map(partial(sweep, subject, metric=metric), able, threads)
    settings = [
        (coder.timed, each.setting_for(metric.typical_bpp)) for coder, each in zip(able, swept, strict=True)
    ]
    return Measurement(
        pixels=subject.samples.shape[0] * subject.samples.shape[1],
        sweeps={coder.name: each for coder, each in zip(able, swept, strict=True)},
        times=times_at(subject, settings, repeats) if repeats else {},
        left_out=left_out,
    )


def sweep(subject: Subject, coder: Coder, metric: Metric = PSNR) -> Sweep:
    points = [_point(subject, coder, setting) for setting in coder.settings(subject)]
    outer: list[Point] = []
    for setting in coder.lower_settings:
        if min(point.bpp for point in points + outer) > metric.reported_bpp[0]:
            outer.append(_point(subject, coder, setting))
    for setting in coder.higher_settings:
        if max(point.bpp for point in points + outer) < metric.reported_bpp[-1]:
            outer.append(_point(subject, coder, setting))
    return Sweep(tuple(points), tuple(outer), metric)


def times_at(subject: Subject, settings: Sequence[tuple[Coder, float]], repeats: int) -> dict[str, Times]:
    jobs: dict[tuple[str, str], Callable[[], object]] = {}
    for coder, setting in settings:
        jobs[coder.name, "encode"] = partial(coder.encode, subject, setting)
        jobs[coder.name, "decode"] = partial(coder.decode, subject, coder.encode(subject, setting))
    seconds = interleaved_seconds(jobs, repeats)
    return {
        each.name: Times(seconds[each.name, "encode"], seconds[each.name, "decode"]) for each, _ in settings
    }


def _point(subject: Subject, coder: Coder, setting: float) -> Point:
    data = coder.encode(subject, setting)
    decoded = coder.decode(subject, data)
    pair = subject.samples, decoded, subject.peak
    score = ssimulacra2(*pair) if can_score(*decoded.shape[:2]) else None
    return Point(setting, len(data), subject.bpp(len(data)), compare(*pair).psnr, ms_ssim(*pair), score)
