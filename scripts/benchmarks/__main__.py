"""`python -m scripts.benchmarks DATA [NAME]`: measure size, speed and memory beside their targets."""

import argparse
import os
import pkgutil
import traceback
from importlib import import_module
from pathlib import Path

from vqtool.cli import BLAS_THREADS


def names() -> list[str]:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    return [module.name for module in modules if not module.ispkg and not module.name.startswith("_")]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.benchmarks", description=__doc__)
    parser.add_argument(
        "data", type=Path, help="the folder that holds kodak/, screen/, faces/, ct/ and large/"
    )
    parser.add_argument("name", nargs="?", choices=names(), help="one benchmark; all of them by default")
    arguments = parser.parse_args()
    if not (arguments.data / "kodak").is_dir():
        parser.error(f"{arguments.data} has no kodak/ folder: name the test images with DATA=")
    # "One thread" must hold for BLAS too, which reads these as numpy loads.
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))
    failed = []
    for name in [arguments.name] if arguments.name else names():
        print(f"# {name}\n", flush=True)
        try:
            import_module(f"scripts.benchmarks.{name}").run(arguments.data)
        except Exception:  # the others take long, and are still worth having
            traceback.print_exc()
            failed.append(name)
    if failed:
        raise SystemExit(f"did not finish: {', '.join(failed)}")


if __name__ == "__main__":
    main()
