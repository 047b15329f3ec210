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
    vqb,
    vqz,
)
from vqtool import native
from vqtool.errors import VqError, VqWarning

TARGETS = (vqz, vqb, tables, exact, round_trip, images, kernels, palette, jpeg, kept, stack)
NAMES = tuple(target.__name__.rpartition(".")[2] for target in TARGETS)


def seeds(name: str) -> Iterator[bytes]:
    """Sound cases for one target, on each CPU in turn."""
    number = NAMES.index(name)
    for count, (dials, pieces) in enumerate(TARGETS[number].seeds()):
        yield cases.join([number, count % 2, *dials], pieces)


def target_of(case: bytes) -> str:
    return cases.split(case)[0].pick(NAMES)


def run(case: bytes) -> tuple[str, bool]:
    """The case's target, and whether it gave a result and not a refusal. Any exception is a finding."""
    dials, pieces = cases.split(case)
    number = dials.pick(range(len(TARGETS)))
    native.use_avx2(dials.pick((True, False)))
    with warnings.catch_warnings():
        # An overflow or a NaN in numpy would reach the user as a line of source code.
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", VqWarning)
        try:
            TARGETS[number].run(dials, pieces)
        except VqError:
            return NAMES[number], False
    return NAMES[number], True
