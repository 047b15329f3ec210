"""Turns the files, folders and lists that a user names into the inputs of a batch."""

import os
import stat
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from vqtool.batch.headers import stated_original
from vqtool.batch.kept_names import EXTENSION
from vqtool.batch.listing import parse_list, spellings
from vqtool.batch.outcomes import cause_of
from vqtool.batch.patterns import Patterns
from vqtool.batch.streams import STANDARD, read_input
from vqtool.errors import UsageError, VqError
from vqtool.storage.descriptors import descriptor_of
from vqtool.storage.files import status_of

OWN_EXTENSIONS = (".vqz", ".vqb")


class Source(NamedTuple):
    """One input. It is kept small, since a batch may hold millions."""

    path: str
    base: str | None
    """The folder from which its path is mirrored; None if it lies outside the root."""
    folder: str | None = None
    """The folder that the user named, if a search of one found it."""
    is_stream: bool = False
    problem: str | None = None

    @property
    def relative(self) -> str | None:
        return None if self.base is None else _below(self.path, self.base)


class Selection(NamedTuple):
    """What the user named."""

    paths: Sequence[str]
    files_from: str | None = None
    root: str | None = None
    include: Sequence[str] = ()
    """Patterns of the files that a search takes besides."""
    exclude: Sequence[str] = ()
    """Patterns of the files and folders that it leaves out, even if they are included."""
    everything: bool = False
    """Whether a search takes every regular file, and follows no link."""


class PassedOver(Counter[str]):
    """How many of each kind of thing the folders held besides the inputs."""

    includable: Collection[str] = ()
    """The extensions that the command reads, but does not search for."""
    unkept: Sequence[tuple[str, str]] = ()
    """Each link or special file that a search for everything met, with its kind."""


class Inputs(NamedTuple):
    sources: list[Source]
    is_one_file: bool
    """Whether the user named one file or pipe, and no folder or list."""
    passed_over: PassedOver
    folders: Sequence[Source] = ()
    """Those that were searched, each after the one that holds it."""


def gather(selection: Selection, extensions: Collection[str], output: str | None = None) -> Inputs:
    """Every input, in a fixed order. Every folder but `output` is searched for `extensions`."""
    if [*selection.paths, selection.files_from].count(STANDARD) > 1:
        raise UsageError("standard input (-) can be read only once")
    if selection.root is not None and not os.path.isdir(selection.root):
        raise UsageError(f"--root {selection.root} is not a folder")
    search = _Search(selection, extensions, output)
    for path in selection.paths:
        search.add(path, selection.root)
    if selection.files_from is not None:
        root = selection.root or os.curdir
        for entry in _read_list(selection.files_from):
            search.add(_locate(entry, root), root)
    is_alone = len(selection.paths) == 1 and selection.files_from is None
    is_one_file = is_alone and (selection.paths[0] == STANDARD or not os.path.isdir(selection.paths[0]))
    return Inputs(search.sources, is_one_file, search.passed_over, search.folders)


class _Search:
    def __init__(self, selection: Selection, extensions: Collection[str], output: str | None) -> None:
        self.extensions = extensions
        self.excluded = Patterns(selection.exclude)
        self.included = Patterns(selection.include)
        # `IM*` is not meant to take the IM1.vqz that an earlier run made of IM1.
        self.own_included = Patterns(
            [each for each in selection.include if each.lower().endswith(OWN_EXTENSIONS)]
        )
        self.output = status_of(output) if output else None
        self.is_in_place = output is None
        self.sources: list[Source] = []
        self.passed_over = PassedOver()
        self.folders: list[Source] = []
        self.everything = selection.everything
        self.unkept: list[tuple[str, str]] = []
        self.passed_over.unkept = self.unkept

    def add(self, path: str, root: str | None) -> None:
        if path == STANDARD:
            self.sources.append(Source(path, "", is_stream=True))
        elif os.path.isdir(path):
            self.sources.extend(self._walk(path, path if root is None else _base(path, root)))
        else:
            self.sources.append(_named(path, os.path.dirname(path) if root is None else _base(path, root)))

    def _walk(self, top: str, base: str | None) -> Iterator[Source]:
        folders = [top]
        while folders:
            folder = folders.pop()
            try:
                names = sorted(os.listdir(folder))
            except OSError as error:
                yield Source(folder, base, top, problem=f"cannot search the folder: {cause_of(error)}")
                continue
            self.folders.append(Source(folder, base, top))
            below = []
            for name in names:
                path = os.path.join(folder, name)
                try:
                    status = self._wanted(path, name, top)
                except OSError as error:
                    yield Source(path, base, top, problem=cause_of(error))
                    continue
                if status and stat.S_ISDIR(status.st_mode):
                    below.append(path)
                elif status:
                    yield Source(path, base, top)
            folders.extend(reversed(below))

    def _wanted(self, path: str, name: str, top: str) -> os.stat_result | None:
        """The status of a file to take or a folder to search. Anything else is counted as passed over."""
        own = os.lstat(path)
        is_link = stat.S_ISLNK(own.st_mode)
        status = status_of(path) if is_link else own
        extension = os.path.splitext(name)[1].lower()
        included = self.own_included if extension in OWN_EXTENSIONS else self.included
        if self.excluded.match(path, top, is_folder=stat.S_ISDIR((status or own).st_mode)):
            kind = "excluded"
        elif self.everything and not (stat.S_ISREG(own.st_mode) or stat.S_ISDIR(own.st_mode)):
            kind = "link" if is_link else "special file"
            self.unkept.append((path, kind))
        elif status is None:
            kind = "broken link"
        elif stat.S_ISDIR(status.st_mode):
            if not is_link and not (self.output and os.path.samestat(status, self.output)):
                return status
            kind = "linked folder" if is_link else "output folder"
        elif self.everything:
            # Where outputs lie among the inputs, those of an earlier run are not kept again.
            if not (self._is_among_outputs(top) and _keeps_file(path)):
                return status
            kind = EXTENSION
        elif name.startswith(".") and EXTENSION in self.extensions and _keeps_file(path):
            return status
        elif not stat.S_ISREG(status.st_mode) or name.startswith("._"):  # macOS keeps attributes in ._NAME
            kind = "other"
        elif extension in self.extensions or included.match(path, top):
            return status
        else:
            kind = extension or "other"
        self.passed_over[kind] += 1
        return None

    def _is_among_outputs(self, top: str) -> bool:
        return self.is_in_place or bool(self.output and os.path.samestat(self.output, os.stat(top)))


def _keeps_file(path: str) -> bool:
    return path.lower().endswith(EXTENSION) and stated_original(path) is not None


def _named(path: str, base: str | None) -> Source:
    try:
        status = os.stat(path)
    except OSError as error:
        return Source(path, base, problem=cause_of(error))
    is_device = stat.S_ISCHR(status.st_mode)
    if stat.S_ISFIFO(status.st_mode) or (descriptor_of(path) is not None and not is_device):
        return Source(path, base, is_stream=True)
    if stat.S_ISREG(status.st_mode):
        return Source(path, base)
    return Source(path, base, problem="it is a device or a socket, not a file, a pipe or a folder")


def _read_list(path: str) -> list[str]:
    try:
        return parse_list(read_input(path))
    except (OSError, VqError) as error:
        raise UsageError(f"cannot read the list {path}: {cause_of(error)}") from None


def _locate(entry: str, root: str) -> str:
    """A listed path starts from the current folder if that leads into `root`, and else from `root`."""
    if entry == STANDARD:
        entry = os.path.join(os.curdir, entry)
    for path in spellings(entry):
        if os.path.lexists(path) and _base(path, root):
            return path
        if root != os.curdir and os.path.lexists(rooted := os.path.join(root, path)):
            return rooted
        if os.path.lexists(path):
            return path
    return entry


def _base(path: str, root: str) -> str | None:
    return None if _below(path, root) is None else root


def _below(path: str, folder: str) -> str | None:
    """The way down from `folder` to `path`, if there is one."""
    prefix = os.path.join(folder, "")
    rest = path.removeprefix(prefix)
    if path.startswith(prefix) and not os.path.isabs(rest) and os.pardir not in rest.split(os.sep):
        return os.path.normpath(rest)
    for resolve in (os.path.abspath, os.path.realpath):
        parent, name = os.path.split(path)
        relative = os.path.relpath(os.path.join(resolve(parent), name), resolve(folder))
        if relative.split(os.sep)[0] != os.pardir:
            return relative
    return None
