"""The `-p` key that limits what a codebook remembers. It belongs to `--remember`, not to the scheme."""

from collections.abc import Mapping

from vqtool.codec.settings import parse_size
from vqtool.schemes.params import Param

BUDGET = Param(
    "budget",
    "train",
    2_000_000,
    "with --remember: the most bytes of content, as in 500k or 8M",
    0,
    60_000_000,
)


def in_bytes(params: Mapping[str, object]) -> Mapping[str, object]:
    """With any budget that is written as a size made a number."""
    given = params.get(BUDGET.name)
    return {**params, BUDGET.name: parse_size(given)} if isinstance(given, str) else params
