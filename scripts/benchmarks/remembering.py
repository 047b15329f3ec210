"""What `train --remember` gains on collections that repeat themselves, and what it costs."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zstandard
from PIL import Image

import vqtool
from scripts.benchmarks.rig import commands, pictures
from scripts.benchmarks.rig.results import MIB, PERCENT, Results
from vqtool.bench.coder import Subject
from vqtool.bench.measuring import measure
from vqtool.bench.own import Own
from vqtool.bench.summary import Summary
from vqtool.bench.timing import interleaved_seconds
from vqtool.codec.settings import EncodeSettings
from vqtool.formats import vqb, vqz
from vqtool.threads import usable_cores

LOSSLESS_TARGETS = {"camera": -20, "app": -70}
MODES = {"lossy": (), "lossless": ("--max-error", 0)}
MANY_PICTURES = 20_000
REPEATS = 5
ZSTD_LEVEL = 19
ZSTD_SAMPLE_BYTES = 1 << 16


def run(data: Path) -> None:
    title = "With --remember: trained on train/, and measured on test/ against no codebook"
    with Results(title) as results, tempfile.TemporaryDirectory() as name:
        scratch, collections = Path(name), data / "collections"
        for each in LOSSLESS_TARGETS:
            codebook = _trained(each, collections / each / "train", scratch, results)
            test = pictures.paths_in(collections / each / "test")
            _lossless(each, test, codebook, results)
            if each == "camera":
                _lossy(each, test, codebook, results, at_most=-85)
            else:
                _zstd(pictures.paths_in(collections / each / "train"), test, codebook, results)
                _at_default_quality(each, test, codebook, results)
            _decoding(each, collections / each / "test", scratch, results)
            _unlike(
                each,
                [*pictures.timed_paths(data / "kodak")[:3], data / "screen/graph.png"],
                codebook,
                results,
            )
            results.check(
                f"{each}: a damaged codebook gives an error or a picture", _survives(test[0], codebook)
            )
        _shaken_camera(collections / "camera", scratch, results)
        _many(collections / "camera" / "train", scratch, results)


def _trained(name: str, folder: Path, scratch: Path, results: Results) -> vqtool.Codebook:
    cost = commands.cost_of("train", "--remember", folder, "-o", scratch / f"{name}.vqb", "-j", 2)
    codebook = vqtool.load_codebook(scratch / f"{name}.vqb")
    size = f"a codebook of {len(codebook.data):,} bytes"
    results.figure(f"{name}: training on two cores", cost.seconds, "{:.0f} s", at_most=180, detail=size)
    results.figure(f"{name}: its peak memory", cost.peak_mib, MIB, at_most=2048)
    return codebook


def _change(what: str, after: int, before: int, results: Results, at_most: float | None = None) -> None:
    results.figure(
        what, 100 * (after / before - 1), PERCENT, at_most=at_most, detail=f"{after:,} / {before:,} bytes"
    )


def _lossless(name: str, test: Sequence[Path], codebook: vqtool.Codebook, results: Results) -> None:
    files = [vqtool.encode(path, codebook=codebook, max_error=0) for path in test]
    for file, path in zip(files, test, strict=True):
        vqtool.verify(file, against=path, codebook=codebook)
    before = sum(len(vqtool.encode(path, max_error=0)) for path in test)
    _change(f"{name}: lossless", sum(map(len, files)), before, results, LOSSLESS_TARGETS.get(name))


class _Wide(Own):
    """Its rates are far lower, so its curve is laid out to span the other's PSNR instead."""

    def settings(self, subject: Subject) -> Sequence[float]:
        return range(0, 90, 10)


def _lossy(
    name: str, test: Sequence[Path], codebook: vqtool.Codebook, results: Results, at_most: float | None
) -> None:
    coders = [_Wide(EncodeSettings(codebook=codebook), "trained"), Own(EncodeSettings(), "plain")]
    summary = Summary(
        [measure(pictures.load(path), coders, repeats=0, threads=usable_cores()) for path in test]
    )
    results.figure(f"{name}: BD-rate", summary.bd_rate("trained", "plain"), PERCENT, at_most=at_most)


def _at_default_quality(name: str, test: Sequence[Path], codebook: vqtool.Codebook, results: Results) -> None:
    before = after = 0
    for path in test:
        plain = vqtool.encode(path)
        psnr = vqtool.verify(plain, against=path).psnr  # type: ignore[union-attr]
        before += len(plain)
        after += len(vqtool.encode(path, codebook=codebook, psnr=psnr, max_error=None if psnr else 0))
    _change(f"{name}: lossy, at the default quality's PSNR", after, before, results)


def _zstd(train: Sequence[Path], test: Sequence[Path], codebook: vqtool.Codebook, results: Results) -> None:
    """On the raw RGB, with a dictionary of the codebook's size."""
    taught, raws = ([Image.open(path).convert("RGB").tobytes() for path in paths] for paths in (train, test))
    pieces: list[Any] = [
        raw[at : at + ZSTD_SAMPLE_BYTES] for raw in taught for at in range(0, len(raw), ZSTD_SAMPLE_BYTES)
    ]
    dictionary = zstandard.train_dictionary(len(codebook.data), pieces, k=2048, d=8)

    def size(raw: bytes, given: zstandard.ZstdCompressionDict | None) -> int:
        # Left to itself, it would tune for the small inputs that dictionaries usually serve.
        sizes = {"source_size": len(raw), "dict_size": len(given) if given else 0}
        parameters = zstandard.ZstdCompressionParameters.from_level(ZSTD_LEVEL, **sizes)
        return len(zstandard.ZstdCompressor(dict_data=given, compression_params=parameters).compress(raw))

    after, before = (sum(size(raw, each) for raw in raws) for each in (dictionary, None))
    _change(f"app: zstd -{ZSTD_LEVEL} with a dictionary as large, against none", after, before, results)


def _decoding(name: str, test: Path, scratch: Path, results: Results) -> None:
    """Whole commands. The one file is the slowest of three."""
    for mode, flags in MODES.items():
        folders = scratch / "trained", scratch / "plain"
        for folder, codebook in zip(folders, (("-c", scratch / f"{name}.vqb"), ()), strict=True):
            commands.run(commands.vqtool_line("encode", test, *flags, *codebook, "-o", folder, "--quiet"))
        batch = _seconds(folders, "-o", scratch / "out", "--format", "ppm")
        results.ratio(f"{name}: decoding {mode} files in a batch", *batch, at_most=1.5)
        names = sorted(path.name for path in folders[1].iterdir())[::3][:3]
        singles = [
            _seconds([folder / each for folder in folders], "-o", scratch / "out.ppm") for each in names
        ]
        slowest = max(singles, key=lambda pair: pair[0] / pair[1])
        results.ratio(f"{name}: decoding one {mode} file", *slowest, at_most=2)
        for folder in folders:
            shutil.rmtree(folder)


def _seconds(inputs: Sequence[Path], *flags: object) -> tuple[float, float]:
    lines = (commands.vqtool_line("decode", each, *flags, "-j", 1, "--force", "--quiet") for each in inputs)
    first, second = interleaved_seconds(
        {n: partial(commands.run, line) for n, line in enumerate(lines)}, REPEATS
    ).values()
    return first, second


def _unlike(name: str, paths: Sequence[Path], codebook: vqtool.Codebook, results: Results) -> None:
    targets: tuple[dict[str, Any], ...] = ({}, {"psnr": 34}, {"max_error": 0})
    worst = max(
        len(vqtool.encode(path, codebook=codebook, **target)) / len(vqtool.encode(path, **target))
        for path in paths
        for target in targets
    )
    results.figure(f"{name}: an unlike picture, at worst", 100 * (worst - 1), PERCENT, at_most=1)


def _survives(path: Path, codebook: vqtool.Codebook) -> bool:
    """`make fuzz` goes much further."""
    rng, file = np.random.default_rng(0), vqz.parse(vqtool.encode(path, codebook=codebook))
    for name in (vqb.TEMPLATES, "tile_bytes", "tile_data") * 5:
        table = codebook.tables[name].copy()
        table.ravel()[rng.integers(table.size, size=1 + table.size // 500)] ^= 1 << int(rng.integers(8))
        damaged = vqb.build(
            codebook.scheme, codebook.scheme_version, {**codebook.tables, name: table}, codebook.provenance
        )
        try:
            vqtool.decode(
                vqz.pack(replace(file.header, codebook=damaged.id), file.layers, file.chunks),
                codebook=damaged,
            )
        except Exception as error:
            if not isinstance(error, vqtool.VqError):
                return False
    return True


def _shaken(paths: Sequence[Path], count: int, size: tuple[int, int], seed: int) -> Iterator[Image.Image]:
    """The frames in turn, up to 4 pixels off at any fraction, with up to a tenth more or less light."""
    rng, frames = np.random.default_rng(seed), [Image.open(path).convert("RGB") for path in paths]
    for number in range(count):
        x, y = 8 + rng.uniform(-4, 4, 2)
        cut = frames[number % len(frames)].resize(
            size, Image.Resampling.LANCZOS, (x, y, x + size[0], y + size[1])
        )
        yield Image.fromarray(np.rint(np.asarray(cut) * rng.uniform(0.9, 1.1)).clip(0, 255).astype(np.uint8))


def _shaken_camera(camera: Path, scratch: Path, results: Results) -> None:
    for seed, part in enumerate(("train", "test")):
        paths = pictures.paths_in(camera / part)
        (scratch / part).mkdir()
        for number, image in enumerate(_shaken(paths, len(paths), (368, 272), seed)):
            image.save(scratch / part / f"{number}.ppm")
    name, test = "camera with shake and changes of exposure", pictures.paths_in(scratch / "test")
    codebook = vqtool.train(scratch / "train", remember=True)
    _lossy(name, test, codebook, results, at_most=None)
    _lossless(name, test, codebook, results)


def _many(folder: Path, scratch: Path, results: Results) -> None:
    """A thousand distinct frames, and links to them."""
    many = scratch / "many"
    many.mkdir()
    for number, image in enumerate(_shaken(pictures.paths_in(folder), MANY_PICTURES // 20, (368, 272), 0)):
        image.save(many / f"{number}.ppm")
        for copy in range(1, 20):
            (many / f"{number}-{copy}.ppm").hardlink_to(many / f"{number}.ppm")
    _trained(f"{MANY_PICTURES:,} frames", many, scratch, results)
