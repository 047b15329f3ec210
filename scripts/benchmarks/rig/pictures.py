"""The test pictures, and the settings that bring each codec to a common rate on them."""

from collections.abc import Sequence
from pathlib import Path

from vqtool.bench.coder import Coder, Subject
from vqtool.bench.measuring import subject_of
from vqtool.bench.metric import PSNR
from vqtool.bench.own import Own
from vqtool.codec.settings import EncodeSettings
from vqtool.images.kinds import READABLE_EXTENSIONS
from vqtool.images.read import read_picture

HALVINGS = 6
TIMED_PICTURES = 8
"""Times vary far less between pictures than between runs, so a spread of a set serves."""


def paths_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix.lower() in READABLE_EXTENSIONS)


def load(path: Path, *, grey: bool = False, bits: int | None = None) -> Subject:
    return subject_of(read_picture(path, grey=grey), bits)


def timed_paths(folder: Path) -> list[Path]:
    paths = paths_in(folder)
    return paths[:: max(1, len(paths) // TIMED_PICTURES)]


def at_effort(effort: int) -> Own:
    return Own(EncodeSettings(effort=effort), f"e{effort}", f"vqtool -e {effort}")


def setting_near(coder: Coder, subject: Subject, bpp: float = PSNR.typical_bpp) -> float:
    """By bisection, ending on the side that is no larger, where there is one."""
    ends: Sequence[float] = (0, 100)
    if not isinstance(coder, Own):
        ends = (*reversed(coder.lower_settings), *coder.settings(subject), *coder.higher_settings)
    low, high = ends[0], ends[-1]
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if subject.bpp(len(coder.encode(subject, middle))) <= bpp else (low, middle)
        )
    return low
