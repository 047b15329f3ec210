"""What training the default scheme gains on collections that share no content, and what it costs."""

import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import vqtool
from scripts.benchmarks.rig import commands, pictures
from scripts.benchmarks.rig.results import MIB, PERCENT, Results
from vqtool.bench.measuring import measure
from vqtool.bench.own import Own
from vqtool.bench.peers import PEERS
from vqtool.bench.summary import Summary
from vqtool.bench.timing import interleaved_seconds
from vqtool.codec.codebooks import vqb_files
from vqtool.codec.settings import EncodeSettings
from vqtool.schemes.trellis import DEFAULT_QUALITY
from vqtool.threads import usable_cores


@dataclass(frozen=True)
class Collection:
    name: str
    bpp_range: tuple[float, float]
    peer: str
    bits: int | None = None


COLLECTIONS = (Collection("faces", (0.2, 1.5), "avif"), Collection("ct", (0.06, 1.0), "jpeg2000", bits=12))


def run(data: Path) -> None:
    with Results("Trained on train/, measured on test/") as results, tempfile.TemporaryDirectory() as scratch:
        for collection in COLLECTIONS:
            _measure(collection, data / collection.name, Path(scratch) / "trained.vqb", results)


def _measure(collection: Collection, folder: Path, path: Path, results: Results) -> None:
    name, bits, peer = collection.name, collection.bits, PEERS[collection.peer]
    cost = commands.cost_of("train", "--remember", folder / "train", "-o", path, "-j", 2)
    results.figure(f"{name}: training on two cores", cost.seconds, "{:.0f} s", at_most=180)
    results.figure(f"{name}: its peak memory", cost.peak_mib, MIB, at_most=2048)

    codebook = vqb_files.load(path)
    trained = Own(EncodeSettings(codebook=codebook, bits=bits), "trained", bpp_range=collection.bpp_range)
    built_in = Own(EncodeSettings(bits=bits), "built-in", bpp_range=collection.bpp_range)
    largest = Own(EncodeSettings(bits=bits, effort=3), "-e 3", bpp_range=collection.bpp_range)
    subjects = [pictures.load(each, bits=bits) for each in pictures.paths_in(folder / "test")]
    coders = [trained, built_in, largest, peer]
    summary = Summary([measure(each, coders, repeats=0, threads=usable_cores()) for each in subjects])
    rates = "{:g} to {:g} bpp".format(*collection.bpp_range)
    gain = summary.bd_rate(trained.name, built_in.name)
    results.figure(f"{name}: trained against built-in", gain, PERCENT, at_most=-10, detail=rates)
    results.figure(
        f"{name}: trained against built-in -e 3", summary.bd_rate(trained.name, largest.name), PERCENT
    )
    results.figure(f"{name}: trained against {peer.label}", summary.bd_rate(trained.name, peer.name), PERCENT)
    pays_after = summary.pays_after(trained.name, built_in.name, len(codebook.data))
    size = f"{len(codebook.data):,} bytes"
    results.figure(f"{name}: the codebook has paid after", pays_after, "{:,} pictures", detail=size)
    after, before = (
        sum(len(vqtool.encode(each.picture, codebook=given, bits=bits, max_error=0)) for each in subjects)
        for given in (codebook, None)
    )
    kept = f"{codebook.template_count} templates"
    results.figure(
        f"{name}: lossless, trained against none", 100 * (after / before - 1), PERCENT, detail=kept
    )
    decodes = {
        coder.name: partial(coder.decode, subjects[0], coder.encode(subjects[0], DEFAULT_QUALITY))
        for coder in (trained, built_in)
    }
    slower, faster = interleaved_seconds(decodes, 9).values()
    results.ratio(f"{name}: decoding, trained / built-in", slower, faster)
