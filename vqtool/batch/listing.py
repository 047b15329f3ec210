"""Reads the list of paths that `--files-from` names, however it was saved."""

import codecs
import os

from vqtool.errors import UsageError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
WIDE_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def parse_list(data: bytes) -> list[str]:
    """The paths in a list with one on each line, or with NULs between them."""
    text = _decoded(data)
    if "\0" in text:
        return [path for path in text.split("\0") if path.strip("\r\n")]
    # Lists that were joined with `cat` have a mark at the start of each part.
    lines = (line.removeprefix("\ufeff") for line in text.replace("\r", "\n").split("\n"))
    return [line for line in lines if line.strip()]


def spellings(entry: str) -> list[str]:
    """What a listed path may stand for, the literal reading first.

    Editors leave blanks around it, and Windows quotes it, turns its slashes and has its own code page.
    """
    bare = entry.strip()
    if len(bare) > 2 and bare[0] == bare[-1] == '"':
        bare = bare[1:-1]
    turned = bare.replace("\\", "/")
    western = os.fsencode(turned).decode("cp1252", "replace")
    return list(dict.fromkeys([entry, bare, turned, _as_path(western)]))


def _decoded(data: bytes) -> str:
    for mark, encoding in WIDE_ENCODINGS:
        if data.startswith(mark):
            try:
                return _as_path(data.decode(encoding))
            except UnicodeError:
                raise UsageError(f"it starts as {encoding.upper()} text, but is cut or damaged") from None
    if _is_unmarked_utf16(data):
        raise UsageError("it looks like UTF-16 with no byte order mark: save it as UTF-8")
    return os.fsdecode(data.removeprefix(codecs.BOM_UTF8))


def _as_path(text: str) -> str:
    """Text as the name that its UTF-8 bytes make, whatever the locale."""
    return os.fsdecode(text.encode())


def _is_unmarked_utf16(data: bytes) -> bool:
    return len(data) >= 10 and max(data[0::2].count(0), data[1::2].count(0)) > 0.4 * len(data)
