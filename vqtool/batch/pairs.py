"""The plan of `verify --against`: each `.vqz` with the picture that it was made from."""

import os
from collections.abc import Iterator, Mapping

from vqtool.batch.inputs import Inputs, Source
from vqtool.batch.kept_names import restored_path
from vqtool.batch.outcomes import Outcome, State
from vqtool.batch.plan import Plan
from vqtool.batch.stems import stem_of
from vqtool.batch.tasks import Task
from vqtool.formats.kept import Original


def plan_pairs(packed: Inputs, originals: Inputs, against: str, keeping: Mapping[str, Original]) -> Plan:
    """Pairs go by the mirrored path without its extension. Whatever is left over, on either side, fails.

    `keeping` has the paths of those that keep a file, whose pairs go by its whole name.
    """
    sources = [source for source in packed.sources if not source.problem]
    pictures = [source for source in originals.sources if not source.problem]
    failures = [_failed(each.path, None, each.problem) for each in packed.sources if each.problem]
    failures += [_failed(None, each.path, each.problem) for each in originals.sources if each.problem]
    if packed.is_one_file and originals.is_one_file:
        tasks = [_task(source, picture) for source in sources for picture in pictures]
        return Plan(failures, tasks, len(tasks), left_out=len(failures))

    by_path = {picture.relative or picture.path: picture for picture in pictures}
    tasks, claimed = [], set()
    for source in (each for each in sources if each.path in keeping):
        restored = (restored_path(path, keeping[source.path]) for path in _places(source))
        if path := next((path for path in restored if path in by_path), None):
            claimed.add(path)
            tasks.append(_task(source, by_path[path]))
        else:
            failures.append(_failed(source.path, None, f"it has no original in {against}"))
    unclaimed = _by_stem({path: picture for path, picture in by_path.items() if path not in claimed})
    # An original that is kept may have been coded as a picture too, if no other has its stem.
    by_stem, matched = _by_stem({path: by_path[path] for path in sorted(claimed)}) | unclaimed, set()
    for source in (each for each in sources if each.path not in keeping):
        stems = (stem_of(path, source.path) for path in _places(source))
        stem = next((stem for stem in stems if stem in by_stem), None)
        if stem is None:
            failures.append(_failed(source.path, None, f"it has no original in {against}"))
            continue
        matched.add(stem)
        if len(by_stem[stem]) == 1:
            tasks.append(_task(source, by_stem[stem][0]))
        else:
            names = " or ".join(picture.path for picture in by_stem[stem])
            cause = f"it can hold only one of {names}: give each a name of its own, and encode them"
            failures += [_failed(source.path, picture.path, cause) for picture in by_stem[stem]]
    for stem, unmatched in unclaimed.items():
        if stem not in matched:
            failures += [_failed(None, each.path, "this original has no .vqz: keep it") for each in unmatched]
    return Plan(failures, tasks, len(tasks), left_out=len(failures))


def _by_stem(by_path: Mapping[str, Source]) -> dict[str, list[Source]]:
    groups: dict[str, list[Source]] = {}
    for path, picture in by_path.items():
        groups.setdefault(stem_of(path, picture.path), []).append(picture)
    return groups


def _places(source: Source) -> Iterator[str]:
    """Where the original may lie. A file that was named alone may come from any depth of a mirrored tree."""
    if source.folder is None and source.base == os.path.dirname(source.path):
        parts = os.path.abspath(source.path).split(os.sep)
        yield from (os.path.join(*parts[start:]) for start in range(1, len(parts)))
    else:
        yield source.relative or source.path


def _task(source: Source, original: Source) -> Task:
    return Task(source.path, original=original.path, is_stream=source.is_stream)


def _failed(packed: str | None, original: str | None, cause: str) -> Outcome:
    return Outcome(packed, None, State.FAILED, cause, {"original": original})
