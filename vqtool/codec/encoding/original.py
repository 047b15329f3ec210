"""The picture that is being encoded: the parts that all its candidate files share, and their scores."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from vqtool.caching import cached_property
from vqtool.codec.codebooks.models import Choice
from vqtool.codec.encoding import measures
from vqtool.codec.encoding.measures import Measure, Scorer
from vqtool.codec.parts import channels, depth, metadata
from vqtool.codec.parts.alpha import AlphaCoder
from vqtool.codec.parts.reference import Reference
from vqtool.codec.settings import EncodeSettings
from vqtool.formats.header import MAX_SAMPLE, Header, Levels
from vqtool.formats.vqz import sample_type_chunks
from vqtool.images.picture import Picture
from vqtool.images.sample_types import to_unsigned
from vqtool.native import areas
from vqtool.schemes.base import Encoding, Raster, Samples

SURVEYED_ROWS = 7
"""One in so many is compared with a reference."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A whole file."""

    data: bytes
    header: Header
    encoding: Encoding
    colour: Callable[[], Samples]
    """Gives the coded values that the file decodes to."""
    is_exact: bool = False
    """Whether it is known to be, with no need to measure."""
    scores: dict[Measure, float] = field(default_factory=dict)
    """Those that have been measured."""
    follows: bool = False
    """Whether it needs the frame before."""

    @property
    def size_bytes(self) -> int:
        return len(self.data)


class Survey(NamedTuple):
    """What a quick look at some of the picture shows. `native/kernels/survey.c` says how."""

    drawnness: float
    """The share of its edges that are drawn on a flat ground, over the share of it that is not flat."""
    exact_bits: float
    """Usually about half of what the exact coder takes, and seldom more than all."""
    novelty: float = 1
    """The share of its busy patches that repeat no other. The lower it is, the less sure is `exact_bits`."""


class Original:
    """Does each thing once, and only when a candidate needs it."""

    def __init__(
        self, picture: Picture, choice: Choice, settings: EncodeSettings, reference: Reference | None = None
    ) -> None:
        self.choice = choice
        self.settings = settings
        self.reference = reference
        self.depth = depth.depth_of(picture, settings.bits, choice.codebook)
        self.samples = to_unsigned(picture.samples, self.depth.peak)
        self.channels = channels.split(self.samples, self.depth.peak)
        self.chunks = (*sample_type_chunks(picture.samples.dtype.name), *metadata.to_chunks(picture.metadata))
        self.alpha = None
        if self.channels.alpha is not None:
            self.alpha = AlphaCoder(self.channels.alpha, self.depth.peak, settings.effort, settings.threads)
        # A bound or a PSNR covers every sample, the hidden ones too.
        covers_all = settings.max_error is not None or settings.psnr is not None
        self.frees_hidden = self.alpha is not None and not (covers_all or picture.has_extra_band)
        """Whether the colour under alpha 0 may change at will."""
        self._scorers: dict[Measure, Scorer] = {}

    @classmethod
    def of_raster(cls, raster: Raster, choice: Choice, settings: EncodeSettings) -> "Original":
        """For trials on samples that are already coded values, and are to reach the scheme as they are."""
        bits = 16 if raster.peak == MAX_SAMPLE else None  # a picture cannot state that peak by itself
        return cls(Picture(raster.samples, stated_peak=raster.peak), choice, replace(settings, bits=bits))

    def variant(self, choice: Choice, reference: Reference | None) -> "Original":
        """The same picture with another codebook or reference. It shares all that has been worked out."""
        other = copy(self)
        other.choice, other.reference = choice, reference
        return other

    @property
    def follows(self) -> bool:
        """Whether its reference is the frame before."""
        return self.reference is not None and not self.reference.placements

    @property
    def pixels(self) -> int:
        return int(self.samples.shape[0] * self.samples.shape[1])

    @cached_property
    def levels(self) -> Levels:
        """Those that a scheme codes in."""
        return depth.lossy_levels(self.channels.colour, self.depth)

    def raster(self, levels: Levels) -> Raster:
        return Raster(depth.to_levels(self.channels.colour, levels), levels.span)

    @cached_property
    def survey(self) -> Survey:
        raster = self.raster(self.levels)
        if self.pixels > areas.limits()[1]:
            return Survey(0, 8 * raster.samples.nbytes)
        return Survey(*areas.survey((raster.samples, raster.samples.shape, raster.peak)))

    @property
    def changed_share(self) -> float:
        """Of the steps between neighbours, those that the reference does not have too."""
        seen = self.reference.seen_by(self.header(self.levels)) if self.reference else None
        if seen is None:
            return 1
        own, seen = self.raster(self.levels).samples[::SURVEYED_ROWS], seen[::SURVEYED_ROWS]
        steps, changes = own[:, 1:] != own[:, :-1], own != seen
        return int((steps & (changes[:, 1:] | changes[:, :-1])).sum()) / max(int(steps.sum()), 1)

    @property
    def eye(self) -> Measure | None:
        return measures.for_eye(*self.samples.shape[:2])

    @property
    def judge(self) -> Measure:
        """What "truer" means, where no floor says."""
        if self.choice.tune == "eye" and self.eye:
            return self.eye
        return measures.VISIBLE_PSNR if self.frees_hidden else measures.PSNR

    def score(self, candidate: Candidate, measure: Measure) -> float:
        if measure not in candidate.scores:
            candidate.scores[measure] = (
                measure.perfect
                if candidate.is_exact
                else self.score_colour(candidate.colour(), candidate.header.levels, measure)
            )
        return candidate.scores[measure]

    def score_colour(self, coded: Samples, levels: Levels, measure: Measure) -> float:
        if measure not in self._scorers:
            self._scorers[measure] = measure.scorer(self.samples, self.depth.peak, self.settings.threads)
        return self._scorers[measure](channels.merge(self.header(levels), coded, self.channels.alpha))

    def header(self, levels: Levels) -> Header:
        """With what it says of the picture. A file adds its scheme and layers."""
        height, width, channel_count = self.samples.shape
        return Header(
            scheme=self.choice.scheme.name,
            scheme_version=1,
            width=width,
            height=height,
            channels=channel_count,
            sample_bits=8 * self.samples.itemsize,
            peak=self.depth.peak,
            levels=levels,
            grey_as_rgb=self.channels.grey_as_rgb,
            opaque=self.channels.opaque,
        )
