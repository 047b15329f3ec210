"""Times that can be compared on a noisy machine."""

import statistics
import time
from collections.abc import Callable, Mapping
from typing import TypeVar

Key = TypeVar("Key")


def interleaved_seconds(jobs: Mapping[Key, Callable[[], object]], repeats: int) -> dict[Key, float]:
    """Each job's median time. The jobs take turns, so that a slow spell falls on all of them."""
    times: dict[Key, list[float]] = {key: [] for key in jobs}
    for _ in range(repeats):
        for key, job in jobs.items():
            start = time.perf_counter()
            job()
            times[key].append(time.perf_counter() - start)
    return {key: statistics.median(each) for key, each in times.items()}
