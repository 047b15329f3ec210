"""The specification's links lead somewhere, and its example is a real file."""

import re
from pathlib import Path

from vqtool.formats import vqz

DOCS = Path(__file__).parents[1] / "docs"
PAGE = DOCS / "format.md"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def links(page):
    """Each target's path and anchor."""
    found = re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8"))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def test_links_from_the_page_and_to_it_lead_somewhere():
    pages = [DOCS.parent / "README.md", *DOCS.rglob("*.md")]
    inward = [link for page in pages for link in links(page) if "/format" in link[0].as_posix()]
    assert len(set(anchors(PAGE))) == len(anchors(PAGE))
    for path, anchor in [*links(PAGE), *inward]:
        assert path.exists()
        assert not anchor or anchor in anchors(path)


def test_the_example_file_is_as_described():
    example = re.search(r"```\n(56 51 5a.*?)```", PAGE.read_text(encoding="utf-8"), re.S)[1]
    file = vqz.parse(bytes.fromhex(example))
    header = file.header
    assert (header.scheme, header.width, header.height, header.channels) == ("trellis", 92, 112, 1)
    assert (header.scales, file.layers, file.fault) == ((1, 0), (b"a", b"bc"), None)
