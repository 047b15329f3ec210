"""How many jobs this process has the cores and the memory for, inside a container too."""

import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from vqtool.batch.inputs import Source
from vqtool.formats.limits import MAX_PIXELS
from vqtool.threads import usable_cores

PROC = Path("/proc")
CGROUPS = Path("/sys/fs/cgroup")

WORKER_BYTES = 80 << 20
BYTES_PER_PIXEL = 32
DENSE_EXTENSIONS = (".vqz", ".jpg", ".jpeg", ".webp", ".avif", ".jp2")
DENSE_PIXELS_PER_BYTE = 10


def cores() -> int:
    """The cores that the affinity mask and any CPU quota leave."""
    return max(1, min([usable_cores(), *(math.ceil(quota) for quota in _cpu_quotas())]))


def jobs_that_fit(sources: Iterable[Source]) -> int | None:
    """How many of the largest input fit in memory side by side, judged by its bytes. None if unknown."""
    free_bytes = min(_memory_bounds(), default=None)
    if free_bytes is None:
        return None
    pixels = min(max(map(_likely_pixels, sources), default=0), MAX_PIXELS)
    return max(1, free_bytes // (WORKER_BYTES + BYTES_PER_PIXEL * pixels))


def _likely_pixels(source: Source) -> int:
    return source.size_bytes * (
        DENSE_PIXELS_PER_BYTE if source.path.lower().endswith(DENSE_EXTENSIONS) else 1
    )


def _cpu_quotas() -> Iterator[float]:
    for group in _control_groups("cpu"):
        both = _words(group / "cpu.max") or _words(group / "cpu.cfs_quota_us") + _words(
            group / "cpu.cfs_period_us"
        )
        if len(both) == 2 and all(word.isdigit() for word in both):  # no quota is "max" or -1
            yield int(both[0]) / int(both[1])


def _memory_bounds() -> Iterator[int]:
    if (available_kib := _field(PROC / "meminfo", "MemAvailable:")) is not None:
        yield available_kib * 1024
    for group in _control_groups("memory"):
        limit = _words(group / "memory.max") or _words(group / "memory.limit_in_bytes")
        if limit and limit[0].isdigit():
            # The group's own figure for its use counts the page cache, which gives way.
            usage = group / "memory.stat"
            yield int(limit[0]) - (_field(usage, "anon") or _field(usage, "total_rss") or 0)


def _control_groups(controller: str) -> Iterator[Path]:
    """This process's groups and those above them, in either version of the hierarchy."""
    for line in _words(PROC / "self" / "cgroup"):
        controllers, _, place = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own = Path(place.lstrip(os.sep))
            top = CGROUPS / controller if controllers else CGROUPS
            yield from (top / group for group in (own, *own.parents))


def _field(path: Path, name: str) -> int | None:
    words = _words(path)
    return int(words[words.index(name) + 1]) if name in words else None


def _words(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").split()
    except OSError:
        return []
