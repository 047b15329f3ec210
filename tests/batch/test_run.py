import multiprocessing
import os
import signal
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from vqtool.batch import pool
from vqtool.batch.attempts import attempt
from vqtool.batch.outcomes import Product, State
from vqtool.batch.plan import Plan
from vqtool.batch.run import Workers, run
from vqtool.batch.tasks import Existing, Task
from vqtool.errors import TargetError, VqWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def obey(task, threads):
    """Does what the input's name says."""
    match task.input:
        case "killed":
            os.kill(os.getpid(), signal.SIGKILL)
        case "exits":
            os._exit(7)
        case "buggy":
            raise KeyError("key")
        case "greedy":
            raise MemoryError
        case "unreachable":
            raise TargetError("too small")
        case "slow":
            time.sleep(0.1)
    return Product(task.input.encode(), {"threads": threads, "process": os.getpid()})


def outcomes_of(tasks, workers):
    outcomes = []
    run(Plan((), tasks, len(tasks)), obey, outcomes.append, workers)
    assert not multiprocessing.active_children()
    return outcomes


@pytest.mark.parametrize("cores", [1, 3])
def test_a_dead_worker_fails_its_own_file_and_the_rest_are_done_in_order(tmp_path, cores):
    names = ["slow", "killed", "a", "exits", "killed", "killed", "b"]
    tasks = [Task(name, str(tmp_path / str(number))) for number, name in enumerate(names)]
    outcomes = outcomes_of(tasks, Workers(cores))
    assert [outcome.input for outcome in outcomes] == names
    assert [outcome.input for outcome in outcomes if outcome.state is State.DONE] == ["slow", "a", "b"]
    assert "its worker was killed" in outcomes[1].error
    assert "its worker died (exit status 7)" in outcomes[3].error
    assert sorted(path.name for path in tmp_path.iterdir()) == ["0", "2", "6"]


def test_every_exception_becomes_one_files_failure():
    buggy, greedy, unreachable = outcomes_of([Task("buggy"), Task("greedy"), Task("unreachable")], Workers(2))
    assert buggy.error.startswith("a bug in vqtool, please report it: KeyError: 'key' (test_run.py, line")
    assert greedy.error.startswith("there is not enough memory")
    assert (unreachable.state, unreachable.error) == (State.OUT_OF_REACH, "too small")


@pytest.mark.parametrize(
    ("files", "workers", "processes", "threads"),
    [(1, Workers(4), 1, 4), (2, Workers(4), 2, 2), (5, Workers(2), 2, 1), (3, Workers(4, 1), 1, 4)],
)
def test_cores_that_no_file_needs_serve_as_threads(files, workers, processes, threads):
    outcomes = outcomes_of([Task("a")] * files, workers)
    assert len({outcome.facts["process"] for outcome in outcomes}) == processes
    assert {outcome.facts["threads"] for outcome in outcomes} == {threads}


def test_a_large_picture_runs_alone_and_small_ones_side_by_side(monkeypatch):
    def timed(task, threads):
        start = time.monotonic()
        time.sleep(0.02)
        return Product(None, {"threads": threads, "start": start, "end": time.monotonic()})

    monkeypatch.setattr(pool, "memory_for", lambda task: int(task.input))
    tasks, outcomes = [Task(need) for need in ("5", "5", "9", "20", "5")], []
    run(Plan((), tasks, len(tasks)), timed, outcomes.append, Workers(2, memory_bytes=10))
    facts = [outcome.facts for outcome in outcomes]
    assert [each["threads"] for each in facts] == [1, 1, 2, 2, 1]
    assert all(facts[at]["start"] > max(each["end"] for each in facts[:at]) for at in (2, 3, 4))


@pytest.mark.parametrize(
    ("existing", "state"), [(Existing.REFUSE, State.FAILED), (Existing.KEEP, State.SKIPPED)]
)
def test_a_file_that_appears_after_planning_is_not_replaced(tmp_path, existing, state):
    (tmp_path / "a").write_bytes(b"theirs")
    (outcome,) = outcomes_of([Task("ours", str(tmp_path / "a"), existing=existing)], Workers())
    assert outcome.state is state
    assert (tmp_path / "a").read_bytes() == b"theirs"


def test_warnings_stay_with_their_own_file_on_threads():
    together = threading.Barrier(2)

    def warn(task, threads):
        together.wait()
        warnings.warn(f"about {task.input}", VqWarning, stacklevel=1)
        warnings.warn("from another library", UserWarning, stacklevel=1)
        together.wait()
        return Product()

    with ThreadPoolExecutor(2) as pool:
        products = list(pool.map(lambda name: attempt(warn, Task(name), 1), "abab"))
    assert [product.warnings for product in products] == [("about a",), ("about b",)] * 2
