"""Signals, full disks, closed pipes and crowds, with real processes."""

import os
import resource
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import vqtool
from tests.cli.running import finish, names, save, start, tree, wait_until

COUNT = 60


@pytest.fixture
def clean_run():
    """Fills `in`, and gives what encoding it must leave."""
    save("in/00.png", height=128, width=128)
    for number in range(1, COUNT):
        Path(f"in/{number:02}.png").write_bytes(Path("in/00.png").read_bytes())
    return dict.fromkeys((f"{number:02}.vqz" for number in range(COUNT)), vqtool.encode("in/00.png"))


def midway():
    """A batch and its workers. Its last input is a pipe that stays silent, so it cannot finish first."""
    os.mkfifo("silent.png")
    process = start(
        "encode", "in", "silent.png", "-o", "out", "-j", "2", start_new_session=True, preexec_fn=heed_signals
    )
    wait_until(lambda: Path("out/02.vqz").exists())
    return process, psutil.Process(process.pid).children()


def heed_signals():
    for number in (signal.SIGINT, signal.SIGHUP):  # a test run in the background inherits them ignored
        signal.signal(number, signal.SIG_DFL)


def is_gone(worker):
    try:
        return worker.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("send", "number", "status", "message"),
    [
        (os.killpg, signal.SIGINT, 130, "vqtool: error: interrupted\n"),
        (os.kill, signal.SIGTERM, 130, "vqtool: error: interrupted\n"),
        (os.kill, signal.SIGKILL, -signal.SIGKILL, ""),
    ],
)
def test_a_stopped_batch_leaves_whole_files_and_no_worker_and_update_finishes_it(
    vq, clean_run, send, number, status, message
):
    process, workers = midway()
    send(process.pid, number)
    result = finish(process)
    assert (result.status, result.err) == (status, message)
    assert len(workers) >= 2
    wait_until(lambda: all(map(is_gone, workers)))
    assert tree("out").items() <= clean_run.items()
    vq("encode in -o out --update")
    assert tree("out") == clean_run


def test_a_file_too_large_for_the_disk_fails_alone_and_leaves_nothing(vq):
    save("in/large.png", height=200, width=200)
    save("in/small.png", height=8, width=8)

    def shrink_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    result = finish(start("encode", "in", "-o", "out", "--max-error", "0", preexec_fn=shrink_the_disk))
    assert (result.status, result.err) == (
        1,
        "vqtool: error: in/large.png: cannot write out/large.vqz: file too large\n",
    )
    assert names("out") == ["small.vqz"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("encode in -o out --json", ""),
        ("--help", ""),
        ("encode in/00.png -o -", "vqtool: error: in/00.png: cannot write to standard output: broken pipe\n"),
    ],
)
def test_a_closed_pipe_stops_the_command_without_a_traceback(clean_run, arguments, message):
    reader, writer = os.pipe()
    os.close(reader)
    result = finish(start(*arguments.split(), stdout=writer))
    os.close(writer)
    assert (result.status, result.err) == (1, message)
    assert tree("out").items() < clean_run.items()


def test_a_report_that_does_not_fit_on_the_disk_is_an_error():
    with Path("report").open("wb") as report:
        process = start(
            "list", stdout=report, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9))
        )
    result = finish(process)
    assert (result.status, result.err) == (
        1,
        "vqtool: error: cannot write to standard output: file too large\n",
    )


def test_many_encodes_into_one_new_folder_all_succeed(codebook):
    save(*(f"{number}.png" for number in range(5)))
    crowd = [
        start("encode", "-", "-c", "own.vqb", "-o", f"out/deep/{number}.vqz", stdin=subprocess.PIPE)
        for number in range(5)
    ]
    for number, process in enumerate(crowd):
        process.stdin.write(Path(f"{number}.png").read_bytes())
    for process in crowd:  # they all begin here
        process.stdin.close()
        process.stdin = None
    assert [finish(process).status for process in crowd] == [0] * 5
    assert names("out/deep") == sorted([f"{codebook.id}.vqb", *(f"{number}.vqz" for number in range(5))])
    assert Path(f"out/deep/{codebook.id}.vqb").read_bytes() == codebook.data
