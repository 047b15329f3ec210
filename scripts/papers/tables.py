"""Prints a table, and puts it in its place on a scheme's page."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

PAGES = Path(__file__).resolve().parents[2] / "docs" / "schemes"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Floats get two decimals. Format a cell beforehand for anything else."""
    lines = [header, ["---"] * len(header)]
    lines += [[f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def publish(scheme: str, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Replace what stands between `<!-- table: NAME -->` and `<!-- end -->` on the scheme's page."""
    table = markdown(header, rows)
    print(f"{name}\n\n{table}", flush=True)
    page = PAGES / f"{scheme}.md"
    place = re.compile(rf"(<!-- table: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, found = place.subn(lambda marks: f"{marks[1]}\n{table}\n{marks[2]}", page.read_text("utf-8"))
    if not found:
        raise SystemExit(f"{page} has no place for the table '{name}'")
    page.write_text(text, "utf-8")
