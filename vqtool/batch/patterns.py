"""The shell patterns of `--include` and `--exclude`."""

import os
import re
from collections.abc import Sequence
from fnmatch import translate


class Patterns:
    """Case never counts, as with extensions.

    A pattern without a slash matches a name. One with a slash matches the end of a path, or with a leading
    slash all of it below the searched folder. A trailing slash stands for folders only.
    """

    def __init__(self, patterns: Sequence[str]) -> None:
        self.patterns = [_Pattern(pattern) for pattern in patterns]

    def match(self, path: str, top: str, *, is_folder: bool = False) -> bool:
        """`path` was found by a search of `top`."""
        return any(each.matches(path, top) for each in self.patterns if is_folder or not each.is_for_folders)


class _Pattern:
    def __init__(self, pattern: str) -> None:
        self.is_for_folders = pattern.endswith(os.sep)
        pattern = pattern.rstrip(os.sep)
        self.is_for_names = os.sep not in pattern
        pattern = pattern if self.is_for_names else os.path.normpath(pattern)
        # Taken literally too, since names such as `[2019] trip` are common.
        self.whole = re.compile(f"{translate(pattern)}|{re.escape(pattern)}", re.IGNORECASE)

    def matches(self, path: str, top: str) -> bool:
        if self.is_for_names:
            return bool(self.whole.fullmatch(os.path.basename(path)))
        names = path.removeprefix(top).lstrip(os.sep).split(os.sep)
        ends = [os.sep.join(names[start:]) for start in range(len(names))]
        return any(map(self.whole.fullmatch, [os.path.normpath(path), os.sep + ends[0], *ends]))
