"""Prints figures beside their targets, as a Markdown table that grows as they are measured."""

RATIO = "{:.2f}×"
PERCENT = "{:+.1f}%"
MIB = "{:,.0f} MiB"


class Results:
    def __init__(self, title: str) -> None:
        print(f"{title}\n\n| What | Measured | Target | Met | From |\n|---|---|---|---|---|", flush=True)

    def __enter__(self) -> "Results":
        return self

    def __exit__(self, *exception: object) -> None:
        print(flush=True)

    def figure(
        self,
        what: str,
        value: float | None,
        form: str,
        *,
        at_most: float | None = None,
        at_least: float | None = None,
        detail: str = "",
    ) -> None:
        """A value of None could not be measured, and so misses any target."""
        target, met = "", None
        if at_most is not None:
            target, met = f"at most {form.format(at_most)}", value is not None and value <= at_most
        elif at_least is not None:
            target, met = f"at least {form.format(at_least)}", value is not None and value >= at_least
        self._row(what, "none" if value is None else form.format(value), target, met, detail)

    def ratio(
        self,
        what: str,
        seconds: float,
        other_seconds: float,
        *,
        at_most: float | None = None,
        at_least: float | None = None,
    ) -> None:
        detail = f"{_duration(seconds)} / {_duration(other_seconds)}"
        self.figure(what, seconds / other_seconds, RATIO, at_most=at_most, at_least=at_least, detail=detail)

    def check(self, what: str, holds: bool) -> None:
        self._row(what, "yes" if holds else "no", "yes", holds, "")

    def _row(self, what: str, measured: str, target: str, met: bool | None, detail: str) -> None:
        verdict = "" if met is None else "yes" if met else "NO"
        print(f"| {what} | {measured} | {target} | {verdict} | {detail} |", flush=True)


def _duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.1f} ms"
