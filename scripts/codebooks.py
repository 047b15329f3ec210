"""Retrains the built-in codebooks: `python -m scripts.codebooks DATA [NAME]`.

NAME is a scheme, or one family such as `trellis-e2` or `jpeg`. A codebook named in `codebooks/released.txt`
stays for good, and a new one takes the next generation. One that was never released is replaced.
"""

import argparse
import io
import math
import sys
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from scripts import eye_codebooks, jpeg_codebook, trellis_codebooks
from vqtool.codec.codebooks import built_in
from vqtool.codec.settings import TUNES, ReadSettings, TrainSettings
from vqtool.codec.training.train import train_codebook
from vqtool.errors import VqError
from vqtool.formats import vqb
from vqtool.formats.vqb import Codebook, Provenance
from vqtool.schemes import registry
from vqtool.schemes.params import resolve
from vqtool.threads import usable_cores

TRAINING_SET = "photos-train"
EFFORTS = (1, 2, 3)


class Family(NamedTuple):
    scheme: str
    effort: int | None = None
    """If the scheme has a codebook for each."""
    tune: str = "psnr"

    @property
    def name(self) -> str:
        return built_in.family_name(*self)


def families(name: str | None) -> list[Family]:
    """Those of this name or scheme. The ones for the eye follow those that they start from."""
    every = [Family("trellis", effort, tune) for tune in TUNES for effort in EFFORTS]
    every += [
        Family(scheme) for scheme in registry.OWN if scheme != "trellis" and registry.find(scheme).trainable
    ]
    every.append(Family(built_in.JPEG_FAMILY))
    return [family for family in every if name in (None, family.scheme, family.name)]


def training_set(data: Path) -> list[Path]:
    return sorted((data / TRAINING_SET).glob("*.png"))


def train_with_defaults(data: Path, scheme: str) -> Codebook:
    def refuse(name: str, error: VqError) -> None:
        raise VqError(f"{name}: {error}")

    settings = TrainSettings(scheme=scheme, threads=usable_cores())
    return train_codebook(training_set(data), settings, ReadSettings(), skipped=refuse).codebook


def train_trellis(data: Path, effort: int, tune: str) -> Codebook:
    """`vqtool train` only refines this scheme's built-in codebook, which is made here."""
    scheme = registry.find("trellis")
    photos = [Image.open(path).convert("RGB") for path in training_set(data)]
    provenance = Provenance(
        params=resolve(scheme.name, scheme.params, "train", {}),
        effort=effort,
        pictures=len(photos),
        pixels=sum(photo.height * photo.width for photo in photos),
    )

    def progress(done: float) -> None:
        print(f"{built_in.family_name(scheme.name, effort, tune)}: {done:.0%}", end="\r", file=sys.stderr)

    if tune == "eye":
        tables = eye_codebooks.train_from(photos, effort, usable_cores(), progress)
    else:
        tables = trellis_codebooks.train_from(
            photos, trellis_codebooks.RECIPES[effort], usable_cores(), progress
        )
    return vqb.build(scheme.name, scheme.tables_version(tables), tables, provenance)


def train_jpeg(data: Path) -> Codebook:
    files = jpeg_codebook.training_set(data)
    pixels = sum(math.prod(Image.open(io.BytesIO(file)).size) for file in files)
    provenance = Provenance(pictures=len(files), pixels=pixels)
    return vqb.build(built_in.JPEG_FAMILY, 1, jpeg_codebook.train(files), provenance)


def train(data: Path, scheme: str, effort: int | None, tune: str) -> Codebook:
    if scheme == built_in.JPEG_FAMILY:
        return train_jpeg(data)
    return train_with_defaults(data, scheme) if effort is None else train_trellis(data, effort, tune)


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
    wanted = families(arguments.name)
    if not wanted:
        parser.error(f"{arguments.name} has no built-in codebook")
    if not training_set(arguments.data):
        parser.error(f"there are no pictures in {arguments.data / TRAINING_SET}")
    for scheme, effort, tune in wanted:
        try:
            codebook = train(arguments.data, scheme, effort, tune)
        except VqError as error:
            sys.exit(f"{scheme}: {error}")
        path = install(codebook, built_in.family_name(scheme, effort, tune))
        print(f"{path.name}: {len(codebook.data):,} bytes")


if __name__ == "__main__":
    main()
