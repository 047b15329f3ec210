"""`python -m scripts.papers DATA [NAME]`: redraw the papers' tables and figures into `docs/`."""

import argparse
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from scripts.papers import checksums
from vqtool.schemes.registry import OWN


def main() -> None:
    papers = [name for name in OWN if find_spec(f"scripts.papers.{name}")]
    parser = argparse.ArgumentParser(prog="python -m scripts.papers", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds kodak/, classic/ and ct/")
    parser.add_argument("name", nargs="?", choices=papers, help="one paper; all of them by default")
    arguments = parser.parse_args()
    if not (arguments.data / "kodak").is_dir():
        parser.error(f"{arguments.data} has no kodak/ folder: name the test images with DATA=")
    for difference in checksums.differences(arguments.data):
        print(f"{difference}: see docs/schemes/pictures.md")
    for name in [arguments.name] if arguments.name else papers:
        print(f"# {name}\n", flush=True)
        import_module(f"scripts.papers.{name}").run(arguments.data)


if __name__ == "__main__":
    main()
