"""The `-p KEY=VALUE` parameters that a scheme declares, and their checking."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from vqtool.errors import UsageError
from vqtool.records import record

Stage = Literal["train", "encode"]
Value = int | float | str | tuple[int, ...] | tuple[float, ...]
Params = Mapping[str, Any]
"""Every parameter of one stage, checked, with defaults filled in."""


@record(eq=False)
class Param:
    """A word from `choices`, or else a number from `low` to `high`, or a list of `lengths` such numbers.

    Numbers are whole if `low` is an `int`. A default of None leaves the value to the scheme.
    """

    name: str
    stage: Stage
    default: Value | None
    help: str
    low: float = 0
    high: float = 0
    choices: tuple[str, ...] = ()
    lengths: range | None = None

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        if self.choices:
            return " or ".join(self.choices)
        kind = "whole number" if isinstance(self.low, int) else "number"
        span = f"from {self.low:.10g} to {self.high:.10g}"
        if self.lengths is None:
            return f"a {kind} {span}"
        fewest, most = self.lengths[0], self.lengths[-1]
        count = f"{fewest}" if fewest == most else f"{fewest} to {most}"
        return f"{count} {kind}s {span}, with commas between"

    def parse(self, given: object) -> Value:
        """The value that text from the command line, or a Python value, stands for."""
        try:
            if self.choices:
                return self._word(given)
            return self._number(given) if self.lengths is None else self._numbers(given, self.lengths)
        except (TypeError, ValueError, OverflowError):
            raise UsageError(f"{self.name}={given} is not valid: {self.name} is {self.allowed}") from None

    def _word(self, given: object) -> str:
        if isinstance(given, bool):
            given = "on" if given else "off"
        return self.choices[self.choices.index(str(given))]

    def _number(self, given: Any) -> float:
        number = float(given)
        whole = isinstance(self.low, int)
        if not self.low <= number <= self.high or (whole and number != math.floor(number)):
            raise ValueError
        return int(number) if whole else number

    def _numbers(self, given: Any, lengths: range) -> tuple[float, ...]:
        items = str(given).split(",") if isinstance(given, str | int | float) else list(given)
        if len(items) not in lengths:
            raise ValueError
        return tuple(self._number(item) for item in items)


def resolve(scheme: str, declared: Sequence[Param], stage: Stage, given: Mapping[str, object]) -> Params:
    """Check the keys and values that a user gave for one stage, and fill in the defaults."""
    own = {param.name: param for param in declared if param.stage == stage}
    for key in given:
        if key not in own:
            elsewhere = [param.stage for param in declared if param.name == key]
            cause = f"'{key}' belongs to {elsewhere[0]}" if elsewhere else f"there is no parameter '{key}'"
            valid = f"takes {', '.join(own)}" if own else "takes none"
            raise UsageError(f"{cause}: to {stage}, {scheme} {valid}")
    return {name: param.parse(given[name]) if name in given else param.default for name, param in own.items()}
