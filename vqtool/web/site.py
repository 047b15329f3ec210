"""A gallery's folder: the pictures, the decoder with their codebooks, and last of all the page."""

import os
import re
import unicodedata
from pathlib import Path

from vqtool.codec.codebooks.lookup import copy_name
from vqtool.errors import UsageError, VqError
from vqtool.storage.files import read_file
from vqtool.storage.writes import write_atomically
from vqtool.web import markup
from vqtool.web.entries import Entry

PACKAGE = Path(__file__).parent
INDEX, DECODER = "index.html", "vqz"
ASSETS = {
    **{f"{DECODER}/{name}": PACKAGE / "dist" / name for name in ("vqz.js", "vqz.wasm", "vqz.d.ts")},
    **{name: PACKAGE / "page" / name for name in ("gallery.css", "gallery.js")},
}
UNSERVABLE = re.compile(r"[\x00-\x1f\\\ud800-\udfff]|(?:^|(?<=/))\.")
"""What servers refuse in a path: control characters, a backslash, bytes that are not UTF-8, a leading dot."""


class Site:
    """Without `replace`, it changes no file that is there."""

    def __init__(self, folder: Path, *, replace: bool) -> None:
        if folder.exists() and not folder.is_dir():
            raise UsageError(f"{folder} is not a folder")
        self.folder, self.replace = folder, replace
        self.index, self.pictures = folder / INDEX, folder / markup.PICTURES
        self.entries: dict[str, Entry] = {}
        self.codebooks: set[str] = set()
        self._inputs: dict[str, str] = {}
        """By their names in the site, as a file system that ignores case would compare those."""

    def add(self, source: str, relative: str, data: bytes, entry: Entry) -> Path:
        """Writes a picture, after its codebooks."""
        name = UNSERVABLE.sub("_", relative)
        key = unicodedata.normalize("NFC", name).casefold()
        if key in self._inputs:
            raise VqError(f"its name in the gallery, {name}, is that of {self._inputs[key]}: give --root")
        for codebook in entry.codebooks:
            if codebook.id not in self.codebooks:
                self._write(self.folder / DECODER / copy_name(codebook.id), codebook.data)
                self.codebooks.add(codebook.id)
        self._write(self.pictures / name, data)
        self._inputs[key], self.entries[name] = source, entry._replace(codebooks=())
        return self.pictures / name

    def entries_by_input(self) -> dict[str, Entry]:
        return dict(zip(self._inputs.values(), self.entries.values(), strict=True))

    def finish(self, title: str) -> None:
        for name, source in ASSETS.items():
            self._write(self.folder / name, read_file(source))
        self._write(self.index, markup.page(title, self.entries))

    def leftovers(self) -> list[Path]:
        """The pictures and codebooks of an earlier gallery, which a server would still hand out."""
        own = {self.pictures / name for name in self.entries}
        own |= {self.folder / DECODER / copy_name(id) for id in self.codebooks}
        there = [*self.pictures.rglob("*"), *(self.folder / DECODER).glob("*.vqb")]
        return sorted(path for path in there if path not in own and path.is_file())

    def _write(self, path: Path, data: bytes) -> None:
        if path.is_file() and path.stat().st_size == len(data) and read_file(path) == data:
            return
        try:
            write_atomically(os.fspath(path), data, replace=self.replace)
        except FileExistsError:
            raise FileExistsError(0, f"{path} exists: give --force to replace it") from None
