"""`--scheduler`, against a real Dask scheduler and two workers on loopback."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import vqtool
from tests.cli.running import ENVIRONMENT, finish, names, save, start, tree, wait_until
from vqtool.batch import cluster


def test_a_cluster_gives_the_same_bytes_though_a_worker_is_killed(vq, dask, codebook, monkeypatch):
    from distributed import Client

    save(*(f"in/{number % 3}/{number}.png" for number in range(60)))
    Path("in/junk.png").write_text("junk")
    vq("encode in -c own.vqb -o local", status=1)
    scheduler, address = dask.start_scheduler(), dask.address

    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0)
    assert "the cluster has no workers" in vq(f"encode in -o none --scheduler {address}", status=1).err
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 60)

    doomed, survivor = dask.start_worker(), dask.start_worker()
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    process = start("encode", "in", "-c", "own.vqb", "-o", "out", "--scheduler", address)
    wait_until(lambda: Path("out/0").exists())
    doomed.kill()
    result = finish(process)
    assert result.status == 1
    assert result.err.startswith("vqtool: error: in/junk.png: ")
    assert "60 done, 0 skipped, 1 failed" in result.out
    assert tree("out") == tree("local")

    Path("books").mkdir()
    Path(f"out/{codebook.id}.vqb").rename("books/moved.vqb")
    monkeypatch.setenv("VQTOOL_CODEBOOKS", "books")  # which the workers know nothing of
    vq(f"decode out/0 -o back --scheduler {address}")
    vq("decode local/0 -o back-local")
    assert tree("back") == tree("back-local")
    assert "20 done" in vq(f"verify out/1 --against in/1 --scheduler {address}").out

    save("x.png", "in/x.png")
    Path("link").symlink_to("in/0")
    vq(f"encode link/../x.png -o x.vqz --scheduler {address}")
    assert Path("x.vqz").read_bytes() == vqtool.encode("in/x.png")

    process = start("encode", "in", "-e", "3", "-o", "lost", "--scheduler", address)
    wait_until(lambda: Path("lost/0").exists())
    os.kill(survivor.pid, signal.SIGSTOP)
    scheduler.kill()
    result = finish(process)
    assert result.status == 1
    assert result.err.endswith(f"lost the Dask scheduler at {address}: run again with --update\n")
    assert "Traceback" not in result.err


@pytest.mark.parametrize(("moment", "cause"), [("_connect", "cannot reach a"), ("_portable", "lost the")])
def test_a_frozen_scheduler_is_given_up_on(dask, moment, cause):
    save("a.png")
    script = f"""
import os, signal
from vqtool.batch import cluster
from vqtool.cli import main

def freezing(argument, call=cluster.{moment}):
    os.kill({dask.start_scheduler().pid}, signal.SIGSTOP)
    cluster.ANSWER_SECONDS = 0.5
    return call(argument)

cluster.{moment} = freezing
main()
"""
    command = [sys.executable, "-c", script, "encode", "a.png", "--scheduler", dask.address]
    ended = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, timeout=60)
    assert ended.returncode == 1
    assert ended.stderr.startswith(f"vqtool: error: {cause} Dask scheduler at {dask.address}: ")
    assert ended.stderr.count("\n") == 1


def test_an_unreachable_scheduler_is_a_clear_error(vq, monkeypatch):
    save("a.png")
    monkeypatch.setattr(cluster, "ANSWER_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        error = vq(f"encode a.png --scheduler {address}", status=1).err
    assert error.startswith(f"vqtool: error: cannot reach a Dask scheduler at {address}: ")
    assert names() == ["a.png"]


def test_a_missing_extra_is_a_clear_error(vq, monkeypatch):
    save("a.png")
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "install vqtool with its extra `dask`" in vq("encode a.png --scheduler unused", status=1).err
