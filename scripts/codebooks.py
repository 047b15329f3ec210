"""Retrains the built-in codebooks: `python -m scripts.codebooks DATA [NAME]`.

NAME is a scheme, or one family such as `trellis-e2`. A codebook named in `codebooks/released.txt` stays
for good, and a new one takes the next generation. One that was never released is replaced.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from scripts import trellis_codebooks
from vqtool.codec.codebooks import built_in
from vqtool.codec.settings import ReadSettings, TrainSettings
from vqtool.codec.training.train import train_codebook
from vqtool.errors import VqError
from vqtool.formats import vqb
from vqtool.formats.vqb import Codebook, Provenance
from vqtool.images.read import read_picture
from vqtool.schemes import registry
from vqtool.schemes.params import resolve
from vqtool.threads import usable_cores

TRAINING_SET = "photos-train"
EFFORTS = (1, 2, 3)


def families(name: str | None) -> Iterator[tuple[str, int | None]]:
    """Each scheme to train, with an effort if it has a codebook for each."""
    for scheme in registry.OWN:
        for effort in EFFORTS if scheme == "trellis" else (None,):
            if (
                name in (None, scheme, built_in.family_name(scheme, effort))
                and registry.find(scheme).trainable
            ):
                yield scheme, effort


def training_set(data: Path) -> list[Path]:
    return sorted((data / TRAINING_SET).glob("*.png"))


def train_with_defaults(data: Path, scheme: str) -> Codebook:
    def refuse(name: str, error: VqError) -> None:
        raise VqError(f"{name}: {error}")

    settings = TrainSettings(scheme=scheme, threads=usable_cores())
    return train_codebook(training_set(data), settings, ReadSettings(), skipped=refuse).codebook


def train_trellis(data: Path, effort: int) -> Codebook:
    """`vqtool train` only refines this scheme's built-in codebook, which is made from nothing here."""
    scheme = registry.find("trellis")
    shapes = [read_picture(path).samples.shape for path in training_set(data)]
    provenance = Provenance(
        params=resolve(scheme.name, scheme.params, "train", {}),
        effort=effort,
        pictures=len(shapes),
        pixels=sum(height * width for height, width, _ in shapes),
    )
    tables = trellis_codebooks.train(data, effort)
    return vqb.build(scheme.name, scheme.tables_version(tables), tables, provenance)


def install(codebook: Codebook, family: str, folder: Path = built_in.FOLDER) -> Path:
    """Make `codebook` the default of its family."""
    released = set((folder / "released.txt").read_text().split())
    built_in.catalogue.cache_clear()
    known = [entry for entry in built_in.catalogue(folder) if entry.family == family]
    built_in.catalogue.cache_clear()
    if known and known[-1].id == codebook.id:
        return known[-1].path
    generation = 1 + max((entry.generation for entry in known if entry.path.name in released), default=0)
    path = folder / built_in.file_name(family, generation, codebook.id)
    codebook.save(path)
    for entry in known:
        if entry.path.name not in released and entry.path != path:
            entry.path.unlink()
    return path


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.codebooks", description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {TRAINING_SET}/")
    parser.add_argument("name", nargs="?", help="a scheme or a family; by default, all")
    arguments = parser.parse_args()
    wanted = list(families(arguments.name))
    if not wanted:
        parser.error(f"{arguments.name} has no built-in codebook")
    if not training_set(arguments.data):
        parser.error(f"there are no pictures in {arguments.data / TRAINING_SET}")
    for scheme, effort in wanted:
        try:
            data = arguments.data
            codebook = train_with_defaults(data, scheme) if effort is None else train_trellis(data, effort)
        except VqError as error:
            sys.exit(f"{scheme}: {error}")
        path = install(codebook, built_in.family_name(scheme, effort))
        print(f"{path.name}: {len(codebook.data):,} bytes")


if __name__ == "__main__":
    main()
