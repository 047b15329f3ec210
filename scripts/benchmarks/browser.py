"""The decoder for browsers: its size, its speed, and what a grid of thumbnails fetches."""

import gzip
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import vqtool
from scripts.benchmarks.rig import browser, pictures
from scripts.benchmarks.rig.results import Results
from vqtool.codec.codebooks import built_in
from vqtool.web.site import PACKAGE

if TYPE_CHECKING:
    from playwright.sync_api import Browser

REPEATS = 5
THUMBNAIL_WIDTH = 192
FETCH_ALL = """async (names) => {
    window.files = await Promise.all(names.map(async (name) => (await fetch(name)).arrayBuffer()));
}"""
DECODE_ALL = "async () => { for (const bytes of files) await vqz.decode(bytes); }"
SHOW_ALL = """([names, width]) => Promise.all(names.map((src) => new Promise((onload, onerror) => {
    const picture = Object.assign(document.createElement("vqz-img"), { src, onload, onerror });
    picture.setAttribute("width", width);
    document.body.append(picture);
})))"""


def run(data: Path) -> None:
    subjects = [pictures.load(path) for path in pictures.paths_in(data / "kodak")]

    def encoded(step: int = 1, **options: object) -> dict[str, bytes]:
        encode: Callable[..., bytes] = partial(vqtool.encode, **options)  # type: ignore[arg-type]
        return {f"{number}.vqz": encode(subject.samples) for number, subject in enumerate(subjects[::step])}

    usual = encoded()
    with Results("In Chromium") as results, browser.chromium() as chromium:
        results.figure(
            "vqz.js, vqz.wasm and the default codebook, gzipped", gzipped_bytes(), "{:,}", at_most=200_000
        )
        results.figure(
            f"Kodak at {THUMBNAIL_WIDTH} pixels wide: bytes fetched",
            fetched_share(chromium, usual),
            "{:.1%}",
            at_most=1 / 3,
        )
        results.ratio("Kodak, -e 2: decode / native", *times(chromium, usual), at_most=3)
        for title, files in (
            ("-e 1", encoded(4, effort=1)),
            ("-e 3", encoded(4, effort=3)),
            ("--tune eye", encoded(4, tune="eye")),
            ("lossless", encoded(8, max_error=0)),
        ):
            results.ratio(f"{len(files)} of Kodak, {title}: decode / native", *times(chromium, files))


def gzipped_bytes() -> int:
    codebook = built_in.default("trellis", 2)
    assert codebook is not None
    paths = (PACKAGE / "dist/vqz.js", PACKAGE / "dist/vqz.wasm", codebook.path)
    return sum(len(gzip.compress(path.read_bytes())) for path in paths)


def fetched_share(chromium: "Browser", files: dict[str, bytes]) -> float:
    """With one pixel of the screen to each of the page."""
    with browser.Server(browser.decoder_files() | files) as server, chromium.new_page() as page:
        page.goto(server.address)
        page.evaluate(SHOW_ALL, [list(files), THUMBNAIL_WIDTH])
        return server.sent_bytes(".vqz") / sum(map(len, files.values()))


def times(chromium: "Browser", files: dict[str, bytes]) -> tuple[float, float]:
    """CPU seconds for a file, from bytes to samples, in the best of the rounds. The two decoders take turns.

    The browser's are those of the page's whole process, so messages and garbage collection count.
    """
    session = chromium.new_browser_cdp_session()

    def page_seconds() -> float:
        processes = session.send("SystemInfo.getProcessInfo")["processInfo"]
        return float(sum(process["cpuTime"] for process in processes if process["type"] == "renderer"))

    with browser.Server(browser.decoder_files() | files) as server, chromium.new_page() as page:
        page.goto(server.address)
        page.evaluate(FETCH_ALL, list(files))
        rounds = [
            (
                _spent(page_seconds, lambda: page.evaluate(DECODE_ALL)),
                _spent(
                    time.process_time, lambda: [vqtool.decode(data, threads=1) for data in files.values()]
                ),
            )
            for _ in range(REPEATS)
        ]
    there, here = (min(side) / len(files) for side in zip(*rounds, strict=True))
    return there, here


def _spent(clock: Callable[[], float], work: Callable[[], object]) -> float:
    start = clock()
    work()
    return clock() - start
