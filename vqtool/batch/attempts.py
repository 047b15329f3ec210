"""Runs one job on one task, in whichever process, and catches all that it raises or warns of."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from vqtool.batch.outcomes import Outcome, Product, failure
from vqtool.batch.tasks import Task
from vqtool.errors import VqWarning

Job = Callable[[Task, int], Product]
"""Does one task on so many threads. It writes nothing, and can be pickled."""

Attempt = Callable[[Task, int], Product | Outcome]
"""A job as a worker runs it."""


def attempt(job: Job, task: Task, threads: int) -> Product | Outcome:
    """The job's product with its warnings, or its failure. One file's fault never reaches the others."""
    try:
        with collected_warnings() as collected:
            product = job(task, threads)
    except Exception as error:
        return failure(task.input, error)
    return product._replace(warnings=tuple(dict.fromkeys([*product.warnings, *collected])))


class _Collector(threading.local):
    messages: list[str] | None = None


_collector = _Collector()


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gathers this thread's `VqWarning`s, and drops other libraries' warnings, which name no file.

    `warnings.catch_warnings` would mix up the files of a Dask worker, which runs jobs on several threads.
    """
    if getattr(warnings.showwarning, "func", None) is not _route_warning:
        warnings.showwarning = partial(_route_warning, warnings.showwarning)
    warnings.simplefilter("always", VqWarning)
    messages: list[str] = []
    outer, _collector.messages = _collector.messages, messages
    try:
        yield messages
    finally:
        _collector.messages = outer


def _route_warning(
    show: Callable[..., None], message: Warning | str, category: type[Warning], *where: object
) -> None:
    if _collector.messages is None:
        show(message, category, *where)
    elif issubclass(category, VqWarning):
        _collector.messages.append(str(message))
