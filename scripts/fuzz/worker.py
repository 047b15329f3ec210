"""The process that libFuzzer drives for one target, with the sanitisers' runtime preloaded.

An exception is saved as a finding, once for each place that raises it, and the run goes on. A sanitiser's
report, a hang or a huge allocation ends the run, and libFuzzer saves the case.
"""

import importlib
import pkgutil
import sys
import traceback
from hashlib import sha1
from pathlib import Path
from random import Random

import atheris

from scripts.fuzz import sanitised
from scripts.fuzz.records import Records

INSTRUMENTED = ("codec", "entropy", "formats", "images", "quantizers", "schemes", "transforms")


def _import_instrumented() -> None:
    """Everything at once, since vqtool's lazy imports would otherwise come too late to be counted."""
    with atheris.instrument_imports(include=["vqtool"], enable_loader_override=False):
        for name in INSTRUMENTED:
            package = importlib.import_module(f"vqtool.{name}")
            for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
                importlib.import_module(module.name)


def _save_finding(case: bytes, error: Exception, folder: Path) -> None:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).is_relative_to(sanitised.ROOT)]
    place = own[-2] if own[-1].name == "check" else own[-1]
    path = folder / f"{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
    if not path.exists() or len(case) < path.stat().st_size:
        path.write_bytes(case)
        path.with_suffix(".txt").write_text("".join(traceback.format_exception(error)))


def main() -> None:
    program, target, *options = sys.argv
    sanitised.load()
    _import_instrumented()
    from scripts.fuzz import cases, targets

    records = Records.of(target)
    for seed in targets.seeds(target):
        (records.corpus / sha1(seed).hexdigest()).write_bytes(seed)
    tally = records.tally()

    def run(case: bytes) -> None:
        try:
            tally[int(targets.run(target, case))] += 1
        except Exception as error:
            _save_finding(case, error, records.findings)

    def mutate(case: bytes, most_bytes: int, seed: int) -> bytes:
        return cases.mutated(case, atheris.Mutate, Random(seed))[:most_bytes]

    atheris.Setup([program, *options], run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
