"""What a collection repeats, as templates within a budget: photographs' backgrounds and screens' pages."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from vqtool.codec.codebooks.models import Choice
from vqtool.codec.encoding import rates
from vqtool.codec.encoding.candidates import Candidates
from vqtool.codec.encoding.measures import PSNR
from vqtool.codec.encoding.original import Original, Survey
from vqtool.codec.encoding.targets import Ceiling, Floor
from vqtool.codec.encoding.ways import LEAST_DRAWNNESS
from vqtool.codec.settings import EncodeSettings
from vqtool.codec.templates import store
from vqtool.codec.templates.composing import as_picture
from vqtool.codec.templates.store import Coding, Template
from vqtool.codec.training.pages import PageFinder
from vqtool.codec.training.scenes import WIDEST_MARGIN, Scene, SceneFinder
from vqtool.errors import TargetError
from vqtool.native import areas
from vqtool.schemes.base import Raster
from vqtool.threads import thread_map

LARGEST_PIXELS = 1 << 26
MOST_BACKGROUND_PIXELS = 1 << 27
LEAST_MEAN_GAIN = 0.03
WELL_KNOWN = 0.3
"""A drawn picture of which pages have less than this share may be a scan, whose noise never repeats."""
ERROR_PER_NOISE = 0.4
"""A background is stored with this root mean squared error, for each unit of its pictures' median one."""
LEAST_BACKGROUND_BPP = 0.5
"""A budget that cannot give every background this much goes to the most often seen."""
USUAL_BACKGROUND_BPP = 6
EXACT_TILE_SIDE = 512
TEMPLATE_ENTRY_BYTES = 16


class Content:
    """`choice` is the built-in codebook, with which backgrounds are tried."""

    def __init__(
        self, pictures: Sequence[Raster], choice: Choice, threads: int, progress: Callable[[float], None]
    ) -> None:
        self.threads = threads
        pictures = [picture for picture in pictures if _fits(picture)]
        self._count = len(pictures)
        self._in_colour = any(picture.samples.shape[2] == 3 for picture in pictures)
        is_drawn = thread_map(_is_drawn, pictures, threads)
        finder, numbers = SceneFinder(pictures, choice, threads), range(len(pictures))
        self.scenes = finder.find([number for number in numbers if not is_drawn[number]])
        in_scenes = {number for scene in self.scenes for number in scene.members}
        self.pages, unknown = PageFinder(), []
        others = sorted({*numbers} - in_scenes, key=lambda number: (not is_drawn[number], number))
        for done, number in enumerate(others):
            progress((len(in_scenes) + done) / len(pictures))
            if not self.pages.wants_more:
                break
            if self._add_page(pictures[number], is_drawn[number], number) < WELL_KNOWN and is_drawn[number]:
                unknown.append(number)
        if not self.pages.pays:
            unknown = [number for number in others if is_drawn[number]]
        self.scenes += finder.find(unknown)

    def __bool__(self) -> bool:
        """Whether it is worth having. A scene of a few pictures among many is not, by itself."""
        savings = sum(scene.gain * len(scene.members) for scene in self.scenes)
        return savings > LEAST_MEAN_GAIN * self._count or self.pages.pays

    def add(self, picture: Raster) -> bool:
        """Takes in one more picture if it may be a new page, and tells whether it did."""
        if is_page := self.pages.pays and _fits(picture) and _is_drawn(picture):
            self._add_page(picture, is_drawn=True)
        return is_page

    def templates(self, budget_bytes: int, choice: Choice) -> list[Template]:
        """`choice` has the tables that the codebook will have, since those decode its backgrounds."""
        in_scenes = {number for scene in self.scenes for number in scene.members}
        set_aside = min(
            budget_bytes * len(in_scenes) // (self._count + 1),
            USUAL_BACKGROUND_BPP * sum(map(_pixels, self.scenes)) // 8,
        )
        pages = self.pages.templates(budget_bytes - set_aside, in_scenes, self.threads)
        room = budget_bytes - sum(page.size_bytes + TEMPLATE_ENTRY_BYTES for page in pages)
        most_pixels, scenes = min(8 * room / LEAST_BACKGROUND_BPP, MOST_BACKGROUND_PIXELS), list[Scene]()
        for scene in self.scenes:
            if not scenes or sum(map(_pixels, [*scenes, scene])) <= most_pixels:
                scenes.append(scene)
        backgrounds, pixels_left = [], sum(map(_pixels, scenes))
        for scene in scenes:
            with suppress(TargetError):
                share = room * _pixels(scene) // pixels_left - TEMPLATE_ENTRY_BYTES
                backgrounds.append(self._stored(scene, share, choice))
                room -= backgrounds[-1].size_bytes + TEMPLATE_ENTRY_BYTES
            pixels_left -= _pixels(scene)
        return backgrounds + pages

    def _add_page(self, picture: Raster, is_drawn: bool, number: int | None = None) -> float:
        """A grey page among coloured ones is held in colour, so that those can match it."""
        samples: Any = picture.samples
        is_widened = self._in_colour and samples.shape[2] == 1
        return self.pages.add(
            Raster(samples.repeat(3, axis=2), picture.peak) if is_widened else picture, is_drawn, number
        )

    def _stored(self, scene: Scene, most_bytes: int, choice: Choice) -> Template:
        """Exact if the pictures have it exactly. Otherwise their noise hides `trellis`'s small errors."""
        raster = scene.background
        if scene.is_exact:
            bare = Template(raster.geometry, Coding.EXACT, EXACT_TILE_SIDE)
            parts = [Raster(box.of(raster.samples), raster.peak) for _, box in bare.boxes()]
            exact = bare._replace(
                tiles=thread_map(lambda part: store.pack_tile(part, bare.coding), parts, self.threads)
            )
            if exact.size_bytes <= most_bytes:
                return exact
        settings = EncodeSettings(threads=self.threads)
        candidates = Candidates(Original.of_raster(raster, choice, settings))
        floor = Floor(PSNR, 20 * math.log10(raster.peak / (ERROR_PER_NOISE * max(scene.noise, 1))))
        with suppress(TargetError):
            if (file := rates.reach_floor(candidates, floor, roughly=True)).size_bytes <= most_bytes:
                return store.of_layers(raster.geometry, file.encoding.layers)
        file = rates.fit_size(candidates, Ceiling(most_bytes), roughly=True)
        return store.of_layers(raster.geometry, file.encoding.layers)


def _fits(picture: Raster) -> bool:
    height, width = picture.geometry.shape_at(0)
    return height * width <= LARGEST_PIXELS and max(height, width) + 2 * WIDEST_MARGIN <= store.LONGEST_SIDE


def _is_drawn(picture: Raster) -> bool:
    return bool(Survey(*areas.survey(as_picture(picture))).drawnness >= LEAST_DRAWNNESS)


def _pixels(scene: Scene) -> int:
    return scene.background.geometry.width * scene.background.geometry.height
