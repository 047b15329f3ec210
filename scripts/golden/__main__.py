"""python -m scripts.golden

Adds the golden files that are missing, with what is expected of each. It never rewrites one: a file is
there to show that what an earlier release wrote still opens. Known pixels are the reference decoder's.
"""

import json
from hashlib import sha256
from pathlib import Path
from typing import Any

from scripts.golden import decodable, kept, material, refused, stacks, templates
from scripts.reference import decoding as reference
from scripts.reference import kept as reference_kept
from scripts.reference.conventions import Bytes
from scripts.reference.stack import decode_stack
from scripts.reference.vqz import read_header

FOLDER = Path(__file__).resolve().parents[2] / "tests" / "golden"

VIEWS: dict[str, dict[str, Any]] = {"whole": {}, "first_layer": {"layers": 1}, "quarter": {"reduce": 2}}
"""The ways of decoding whose pixels are kept."""


def digest(samples: material.Samples) -> str:
    """Of the samples as big-endian 16-bit numbers, by row, column and channel."""
    return sha256(samples.astype(">u2").tobytes()).hexdigest()[:16]


def known_pixels(data: bytes, folder: Path) -> dict[str, Any]:
    views = {name: reference.decode(data, folder, **options) for name, options in VIEWS.items()}
    digests = {name: digest(picture.samples) for name, picture in views.items()}
    return {"shape": list(views["whole"].samples.shape), "peak": views["whole"].peak, **digests}


def known_frames(data: bytes) -> dict[str, Any]:
    """For each view, a digest of each frame."""
    views = {name: decode_stack(data, **options) for name, options in VIEWS.items()}
    return {"frames": {name: [digest(frame.samples) for frame in frames] for name, frames in views.items()}}


def known_bytes(original: bytes) -> dict[str, Any]:
    return {"bytes": len(original), "sha256": sha256(original).hexdigest()[:16]}


def add(folder: Path, name: str, data: bytes, expected: dict[str, Any]) -> None:
    manifest = folder / "expected.json"
    entries = {**(json.loads(manifest.read_text()) if manifest.exists() else {}), name: expected}
    lines = (f"  {json.dumps(key)}: {json.dumps(entry)}" for key, entry in sorted(entries.items()))
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    with (folder / name).open("xb") as file:
        file.write(data)
    manifest.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(f"added {name}, {len(data):,} bytes")


def add_missing(folder: Path) -> None:
    wanted = {
        f"decode/{name}.vqz": make
        for name, make in decodable.recipes()
        if not (folder / f"decode/{name}.vqz").exists()
    }
    for name, make in wanted.items():
        data = make()
        _keep_codebook(folder, data)
        add(folder, name, data, known_pixels(data, folder / "decode"))
    for name, make in stacks.recipes():
        if not (folder / (name := f"stacks/{name}.vqz")).exists():
            data = make()
            add(folder, name, data, known_frames(data))
    for name, original in kept.originals():
        if not (folder / (name := f"restore/{name}.vqz")).exists():
            data = kept.keep(original)
            add(folder, name, data, known_bytes(reference_kept.restore(data)))
    for refusal in refused.refusals():
        if not (folder / (name := f"refuse/{refusal.name}")).exists():
            add(folder, name, refusal.data, {"error": refusal.error.__name__, "message": refusal.message})


def _keep_codebook(folder: Path, data: bytes) -> None:
    """Only when a new file names it, since a later release may well train a different one."""
    needed = read_header(Bytes(data)).codebook_id
    for codebook in (
        material.trained_codebook(),
        material.made_up_trellis_codebook(),
        material.made_up_eye_codebook(),
        templates.remembering_codebook(),
        templates.remembering_codebook(for_eye=True),
    ):
        if codebook.id == needed and not (folder / (name := f"decode/{needed}.vqb")).exists():
            add(folder, name, codebook.data, {"id": codebook.id, "scheme": codebook.scheme})


if __name__ == "__main__":
    add_missing(FOLDER)
