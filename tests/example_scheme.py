"""Installs the scheme of docs/adding-a-scheme.md as another package would: by an entry point."""

import re
import tomllib
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs" / "adding-a-scheme.md"


def code_block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]


def install(folder):
    """Lay the package out in `folder`, which then has to be put on the path."""
    (folder / "vqtool_halves.py").write_text(code_block("python"))
    record = folder / "vqtool_halves-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: vqtool-halves\nVersion: 1.0\n")
    ((group, points),) = tomllib.loads(code_block("toml"))["project"]["entry-points"].items()
    lines = [f"[{group}]", *(f"{name} = {place}" for name, place in points.items())]
    (record / "entry_points.txt").write_text("\n".join(lines) + "\n")
