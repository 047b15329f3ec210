import errno
import os
import signal
import socket
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from vqtool.storage import writes
from vqtool.storage.writes import sweep, write_atomically

LINK = os.link  # before any test takes it away


def listed(folder):
    return [path.name for path in folder.iterdir()]


def failing(number):
    def call(*arguments, **keywords):
        raise OSError(number, os.strerror(number))

    return call


@pytest.fixture(params=["unnamed files", "named files", "no hard links", "no locks"])
def file_system(request, monkeypatch):
    if request.param == "named files":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    elif request.param == "no hard links":
        monkeypatch.setattr(os, "link", failing(errno.EPERM))
    elif request.param == "no locks":
        monkeypatch.setattr(writes.fcntl, "flock", failing(errno.ENOLCK))
    return request.param


def test_a_file_is_made_with_its_folders_and_then_replaced(tmp_path, file_system):
    path = tmp_path / "a" / "b" / ("n" * 255)
    write_atomically(str(path), b"one", replace=False)
    with pytest.raises(FileExistsError):
        write_atomically(str(path), b"two", replace=False)
    assert path.read_bytes() == b"one"
    write_atomically(str(path), b"three", replace=True)
    assert path.read_bytes() == b"three"
    assert listed(path.parent) == [path.name]


def test_content_may_come_in_pieces(tmp_path, file_system):
    write_atomically(str(tmp_path / "a"), lambda: iter([b"one", b"", b"two"]), replace=False)
    assert (tmp_path / "a").read_bytes() == b"onetwo"


def test_a_descriptor_that_does_not_block_is_waited_for():
    ours, theirs = socket.socketpair()
    ours.setblocking(False)
    with ThreadPoolExecutor(1) as pool, theirs, theirs.makefile("rb") as stream, ours:
        received = pool.submit(stream.read, 8 << 20)
        writes.write_named(f"/dev/fd/{ours.fileno()}", bytes(8 << 20))
        assert len(received.result()) == 8 << 20


@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o644), (0o002, 0o664), (0o077, 0o600)])
def test_a_new_file_follows_the_umask(tmp_path, file_system, umask, mode):
    before = os.umask(umask)
    try:
        write_atomically(str(tmp_path / "a"), b"data", replace=True)
    finally:
        os.umask(before)
    assert stat.S_IMODE((tmp_path / "a").stat().st_mode) == mode


def test_a_replaced_file_keeps_its_mode_and_its_other_names_keep_their_bytes(tmp_path, file_system):
    path = tmp_path / "a"
    path.write_bytes(b"old")
    path.chmod(0o600)
    LINK(path, tmp_path / "backup")
    write_atomically(str(path), b"new", replace=True)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert (tmp_path / "backup").read_bytes() == b"old"


@pytest.mark.parametrize("step", ["write", "fsync", "rename"])
@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_fault_at_any_step_leaves_the_older_file_and_nothing_else(
    tmp_path, file_system, monkeypatch, step, fault
):
    def fail(*arguments, **keywords):
        raise fault

    (tmp_path / "a").write_bytes(b"old")
    with monkeypatch.context() as patch, pytest.raises(type(fault)):
        patch.setattr(os, step, fail)
        write_atomically(str(tmp_path / "a"), b"new", replace=True)
    assert listed(tmp_path) == ["a"]
    assert (tmp_path / "a").read_bytes() == b"old"


def test_the_bytes_are_synced_before_the_name_appears_and_the_folder_after(tmp_path, monkeypatch):
    synced = []

    def record(descriptor):
        synced.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), (tmp_path / "a").exists()))

    monkeypatch.setattr(os, "fsync", record)
    write_atomically(str(tmp_path / "a"), b"data", replace=False)
    assert synced == [(False, False), (True, True)]


@pytest.mark.parametrize("file_system", ["unnamed files", "named files", "no hard links"], indirect=True)
@pytest.mark.parametrize(("replace", "winners"), [(False, 1), (True, 16)])
def test_racing_writers_never_mix_and_only_one_takes_a_free_name(tmp_path, file_system, replace, winners):
    def write(number):
        try:
            write_atomically(str(tmp_path / "new" / "a"), bytes([number]) * 50_000, replace=replace)
        except FileExistsError:
            return None
        return number

    with ThreadPoolExecutor(8) as pool:
        won = [number for number in pool.map(write, range(16)) if number is not None]
    assert len(won) == winners
    assert (tmp_path / "new" / "a").read_bytes() in [bytes([number]) * 50_000 for number in won]
    assert listed(tmp_path / "new") == ["a"]


def killed_while_writing(path, step, prelude=""):
    script = f"""
import os, sys
from vqtool.storage.writes import write_atomically
{prelude}
os.{step} = lambda *arguments, **keywords: os.kill(os.getpid(), 9)
write_atomically(sys.argv[1], b"new", replace=True)
"""
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -signal.SIGKILL


@pytest.mark.skipif(not hasattr(os, "O_TMPFILE"), reason="only Linux has files without names")
def test_sigkill_during_a_write_leaves_nothing(tmp_path):
    killed_while_writing(tmp_path / "a", "fsync")
    assert listed(tmp_path) == []


@pytest.mark.parametrize("prelude", ["", "vars(os).pop('O_TMPFILE', None)"])
@pytest.mark.parametrize("next_run", [sweep, lambda path: write_atomically(path, b"old", replace=True)])
def test_the_next_run_removes_what_sigkill_left(tmp_path, prelude, next_run):
    (tmp_path / "a").write_bytes(b"old")
    killed_while_writing(tmp_path / "a", "rename", prelude)
    assert (tmp_path / "a").read_bytes() == b"old"
    assert len(listed(tmp_path)) == 2
    next_run(str(tmp_path / "a"))
    assert listed(tmp_path) == ["a"]


def test_a_sweep_spares_a_living_writer(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    monkeypatch.setattr(os, "fsync", lambda descriptor: sweep(str(tmp_path / "a")))
    write_atomically(str(tmp_path / "a"), b"data", replace=True)
    assert (tmp_path / "a").read_bytes() == b"data"
