"""Keeps a library's log lines, which name no file, off standard error while it reads for us."""

import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def captured_log(library: str) -> Iterator[list[str]]:
    """Collects what this thread logs through `library`. Other threads' records pass as before."""
    lines: list[str] = []
    reader = threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        if threading.get_ident() != reader:
            return True
        lines.append(record.getMessage())
        return False

    logger = logging.getLogger(library)
    # New lists, since another thread may be walking the present one.
    with _CHANGING:
        logger.filters = [*logger.filters, passes]
    try:
        yield lines
    finally:
        with _CHANGING:
            logger.filters = [other for other in logger.filters if other is not passes]


_CHANGING = threading.Lock()
if hasattr(os, "register_at_fork"):  # a child would wait for ever on a lock that another thread held
    os.register_at_fork(
        before=_CHANGING.acquire, after_in_parent=_CHANGING.release, after_in_child=_CHANGING.release
    )
