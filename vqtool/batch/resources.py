"""The cores and memory that this process has, inside a container too, and the memory that a task needs."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from vqtool.batch.headers import stated_header, stated_original
from vqtool.batch.tasks import Task
from vqtool.formats.limits import TooManyPixels
from vqtool.threads import usable_cores

PROC = Path("/proc")
CGROUPS = Path("/sys/fs/cgroup")

WORKER_BYTES = 80 << 20
BYTES_PER_PIXEL = 32
MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")
"""Past `memory.high` a process is not killed, but all but stopped."""


def cores() -> int:
    """The cores that the affinity mask and any CPU quota leave."""
    return max(1, min([usable_cores(), *(math.ceil(quota) for quota in _cpu_quotas())]))


def free_memory() -> int | None:
    """The bytes that the machine and every cgroup limit leave. None if unknown."""
    return min(_memory_bounds(), default=None)


def memory_for(task: Task) -> int:
    """About the most bytes that a worker takes for this task."""
    return WORKER_BYTES + BYTES_PER_PIXEL * _stated_pixels(task)


def _stated_pixels(task: Task) -> int:
    """By the input's header. A file's size says nothing: 8 kB of PNG may hold 64 megapixels."""
    if task.data is None and (header := stated_header(task.input)):
        return header.width * header.height
    if task.data is None and (original := stated_original(task.input)):
        return original.shape.width * original.shape.height if original.shape else 0
    from vqtool.codec.settings import ReadSettings
    from vqtool.codec.sources import load_picture

    # Every reader checks the limit before it decodes. Any other fault is the job's to report.
    with suppress(Exception):
        try:
            load_picture(task.input if task.data is None else task.data, ReadSettings(frame=0, max_pixels=1))
        except TooManyPixels as refusal:
            return refusal.pixels
    return 0


def _cpu_quotas() -> Iterator[float]:
    for group in _control_groups("cpu"):
        in_version_1 = _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        both = _words(group / "cpu.max") or in_version_1
        if len(both) == 2 and all(word.isdigit() for word in both):  # no quota is "max" or -1
            yield int(both[0]) / int(both[1])


def _memory_bounds() -> Iterator[int]:
    if (available_kib := _field(PROC / "meminfo", "MemAvailable:")) is not None:
        yield available_kib * 1024
    for group in _control_groups("memory"):
        limits = [int(word) for name in MEMORY_LIMITS for word in _words(group / name) if word.isdigit()]
        if limits:
            # The group's own figure for its use counts the page cache, which gives way.
            usage = group / "memory.stat"
            yield min(limits) - (_field(usage, "anon") or _field(usage, "total_rss") or 0)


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
