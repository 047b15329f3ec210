"""Each target has `run(dials, pieces)`, which must return or raise `VqError`, and `seeds()`."""

import warnings
from collections.abc import Iterator

from scripts.fuzz import cases
from scripts.fuzz.targets import (
    exact,
    images,
    jpeg,
    kept,
    kernels,
    palette,
    round_trip,
    stack,
    tables,
    templates,
    vqb,
    vqz,
)
from vqtool import native
from vqtool.errors import VqError, VqWarning

TARGETS = (vqz, vqb, tables, exact, round_trip, images, kernels, palette, jpeg, kept, stack, templates)
NAMES = tuple(target.__name__.rpartition(".")[2] for target in TARGETS)


def seeds(name: str) -> Iterator[bytes]:
    """Sound cases for one target, on each CPU in turn."""
    for count, (dials, pieces) in enumerate(TARGETS[NAMES.index(name)].seeds()):
        yield cases.join([count % 2, *dials], pieces)


def run(name: str, case: bytes) -> bool:
    """Whether the case gave a result and not a refusal. Any exception is a finding."""
    dials, pieces = cases.split(case)
    native.use_avx2(dials.pick((True, False)))
    with warnings.catch_warnings():
        # An overflow or a NaN in numpy would reach the user as a line of source code.
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", VqWarning)
        try:
            TARGETS[NAMES.index(name)].run(dials, pieces)
        except VqError:
            return False
    return True
