"""The command line. Each command is a module of its name, loaded when it is run."""

import gc
import os
import signal
import sys
from typing import NoReturn

INTERRUPTED = 130
CLEANING_SECONDS = 10
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> NoReturn:
    """Run the program as a process of its own."""
    # BLAS would start a thread for each core as numpy loads, in every worker, and `--jobs` decides that.
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))
    # Imports make many objects and no garbage; looking for some takes a tenth of a short run.
    gc.set_threshold(50_000)
    try:
        for number in STOP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as `nohup` leaves it
                signal.signal(number, _interrupt)
        from vqtool.cli.program import run

        status = run(sys.argv[1:])
        _ignore_interrupts()
    except KeyboardInterrupt:
        status = INTERRUPTED
    _drop_unwritten_output()
    gc.freeze()
    sys.exit(status)


def _interrupt(number: int, frame: object) -> NoReturn:
    _ignore_interrupts()  # a second one would cut the cleaning up short
    # Cleaning up can block for good, on a pipe that nobody reads.
    signal.signal(signal.SIGALRM, lambda number, frame: os._exit(INTERRUPTED))
    signal.alarm(CLEANING_SECONDS)
    raise KeyboardInterrupt


def _ignore_interrupts() -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _drop_unwritten_output() -> None:
    """Python flushes once more as it exits, and would complain of a closed pipe or a full disk again."""
    for stream in (sys.stdout, sys.stderr):
        try:
            if stream is not None:
                stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
