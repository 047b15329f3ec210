"""The process that libFuzzer drives. `__main__` starts it with the sanitisers' runtime preloaded.

An exception is saved as a finding, once for each place that raises it, and the run goes on. A sanitiser's
report, a hang or a huge allocation ends the run, and libFuzzer saves the case.
"""

import importlib
import pkgutil
import sys
import time
import traceback
from hashlib import sha1
from pathlib import Path
from random import Random

import atheris

from scripts.fuzz import records, sanitised

INSTRUMENTED = ("codec", "entropy", "formats", "images", "quantizers", "schemes", "transforms")

SHARES = {
    "vqz": 0.35, "vqb": 0.1, "tables": 0.2, "exact": 0.15,
    "round_trip": 0.15, "images": 0.15, "kernels": 0.05, "palette": 0.1, "jpeg": 0.15, "kept": 0.1,
}  # fmt: skip
"""The most of the time that each target may have. Encoding is so much slower than parsing that it would
otherwise take nearly all. They add up to more than 1, so that no target has to wait for a rare one."""
GRACE_SECONDS = 1
PASS = b"pass"
"""The case that a target past its share gets, which runs nothing and is not counted."""


def _import_instrumented() -> None:
    """Everything at once, since vqtool's lazy imports would otherwise come too late to be counted."""
    with atheris.instrument_imports(include=["vqtool"], enable_loader_override=False):
        for name in INSTRUMENTED:
            package = importlib.import_module(f"vqtool.{name}")
            for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
                importlib.import_module(module.name)


def _save_finding(case: bytes, error: Exception) -> None:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).is_relative_to(sanitised.ROOT)]
    place = own[-2] if own[-1].name == "check" else own[-1]
    path = records.FINDINGS / f"{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
    if not path.exists() or len(case) < path.stat().st_size:
        path.write_bytes(case)
        path.with_suffix(".txt").write_text("".join(traceback.format_exception(error)))


def main() -> None:
    sanitised.load()
    _import_instrumented()
    from scripts.fuzz import cases, targets

    for name in targets.NAMES:
        for seed in targets.seeds(name):
            (records.CORPUS / sha1(seed).hexdigest()).write_bytes(seed)
    tally, spent = records.Tally.start(targets.NAMES), dict.fromkeys(targets.NAMES, 0.0)

    def run(case: bytes) -> None:
        if case == PASS:
            return
        start = time.process_time()
        try:
            tally.add(*targets.run(case))
        except Exception as error:
            _save_finding(case, error)
        spent[targets.target_of(case)] += time.process_time() - start

    def mutate(case: bytes, most_bytes: int, seed: int) -> bytes:
        name = targets.target_of(case)
        if case == PASS or spent[name] > SHARES[name] * sum(spent.values()) + GRACE_SECONDS:
            return PASS
        return cases.mutated(case, atheris.Mutate, Random(seed))[:most_bytes]

    atheris.Setup(sys.argv, run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
