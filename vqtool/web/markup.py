"""The gallery's page. Every name and caption passes through `_text`, and every address through `quote`."""

import html
import re
from collections.abc import Mapping
from pathlib import Path
from string import Template
from urllib.parse import quote

from vqtool.web.entries import Entry

TEMPLATE = Path(__file__).parent / "page" / "index.html"
PICTURES = "pictures"
"""The site's folder of `.vqz` files."""
# Control characters, bytes that were not UTF-8, and the overrides that make a name read backwards.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069]")


def page(title: str, entries: Mapping[str, Entry]) -> bytes:
    """`entries` are by their paths within `PICTURES`."""
    count = f"{len(entries):,} picture{'' if len(entries) == 1 else 's'}"
    tiles = "\n".join(_tile(name, entry) for name, entry in entries.items())
    template = Template(TEMPLATE.read_text(encoding="utf-8"))
    return template.substitute(title=_text(title), count=count, tiles=tiles).encode()


def _text(text: str) -> str:
    return html.escape(UNPRINTABLE.sub("\ufffd", text))


def _tile(name: str, entry: Entry) -> str:
    facts = [
        f"{entry.width} × {entry.height}",
        *([f"{entry.frames:,} frames"] if entry.frames > 1 else []),
        f"{entry.size_bytes:,} bytes",
        *(["contrast stretched"] if entry.is_measured else []),
    ]
    address, stretch = quote(name), ' range="auto"' if entry.is_measured else ""
    return (
        f'<li><a href="#{address}" data-facts="{" · ".join(facts)}" data-frames="{entry.frames}">'
        f'<vqz-img src="{PICTURES}/{address}" alt="{_text(entry.caption)}"{stretch}></vqz-img>'
        f'<span dir="auto">{_text(name)}</span></a></li>'
    )
