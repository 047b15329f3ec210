import errno
import os
import stat
import struct

import pytest

from vqtool.storage.attributes import ACL, Access, Stamp
from vqtool.storage.writes import write_atomically

NOBODY = 65534
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root may give a file away")


def acl(mask, others=0):
    """The owner may write, the group nothing, and one more user as much as `mask` allows."""
    entries = [(1, 6, -1), (2, 6, NOBODY), (4, 0, -1), (16, mask, -1), (32, others, -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


def give_acl(path, name=ACL):
    try:
        os.setxattr(path, name, acl(mask=4))
    except (AttributeError, OSError):
        pytest.skip("this file system has no ACLs")


def access(path):
    return Access.of(str(path), path.stat())


def refuse(*arguments):
    raise OSError(errno.EPERM, "Operation not permitted")


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model").touch()
    return tmp_path / "model"


@pytest.fixture(params=["made from it", "put in its place"])
def successor(request, model):
    """Writes a file that is to have the model's access, and returns what it has."""

    def write():
        if request.param == "made from it":
            write_atomically(
                str(path := model.with_name("new")), b"", replace=False, stamp=Stamp(0, access(model))
            )
        else:
            write_atomically(str(path := model), b"", replace=True)
        return access(path)

    return write


@pytest.mark.parametrize(
    ("source", "older", "mode"),
    [
        (0o600, None, 0o600),
        (0o444, None, 0o444),
        (0o777, None, 0o644),
        (0o600, 0o644, 0o600),
        (0o644, 0o600, 0o600),
        (0o644, 0o664, 0o664),
    ],
)
def test_a_private_source_or_older_file_stays_private(model, source, older, mode):
    path = model.with_name("new")
    model.chmod(source)
    if older:
        path.touch()
        path.chmod(older)
    write_atomically(str(path), b"data", replace=True, stamp=Stamp(None, access(model)))
    assert stat.S_IMODE(path.stat().st_mode) == mode


@as_root
def test_the_owner_and_the_group_are_kept(model, successor):
    os.chown(model, NOBODY, NOBODY - 1)
    model.chmod(0o640)
    assert successor() == Access(0o640, NOBODY, NOBODY - 1)


@pytest.mark.parametrize(("before", "after"), [(0o640, 0o600), (0o604, 0o600), (0o644, 0o644)])
def test_another_group_gains_nothing(model, successor, monkeypatch, before, after):
    model.chmod(before)
    monkeypatch.setattr(os, "fchown", refuse)
    assert successor().mode == after


def test_a_public_source_of_another_group_is_as_open_as_the_umask_says(model, monkeypatch):
    monkeypatch.setattr(os, "fchown", refuse)
    os.umask(0o027)
    write_atomically(str(model.with_name("new")), b"", replace=False, stamp=Stamp(0, access(model)))
    assert access(model.with_name("new")).mode == 0o640


def test_a_mirrored_folder_is_no_more_open_than_its_source(tmp_path):
    (source := tmp_path / "in/private/open").mkdir(parents=True)
    for folder in source.parents[:2]:
        folder.chmod(0o700)
    path = tmp_path / "out/private/open/a"
    write_atomically(str(path), b"", replace=False, stamp=Stamp(folder=str(source)))
    assert [access(folder).mode for folder in path.parents[:3]] == [0o755, 0o700, 0o755]


def test_an_acl_is_kept(model, successor):
    give_acl(model)
    assert successor().acl == acl(mask=4)


def test_the_mask_of_an_acl_that_cannot_be_kept_does_not_go_to_the_group(model, successor, monkeypatch):
    give_acl(model)
    monkeypatch.setattr(os, "setxattr", refuse)
    assert successor().mode == 0o600


def test_a_folders_default_acl_does_not_open_a_private_file(model, successor):
    model.chmod(0o640)
    give_acl(model.parent, "system.posix_acl_default")
    assert successor().acl is None


@pytest.mark.parametrize("tick_ns", [1, 100, 10**7, 2 * 10**9])
def test_a_date_is_never_rounded_down(model, monkeypatch, tick_ns):
    utime, date_ns = os.utime, 10**18 + 123_456_789
    monkeypatch.setattr(os, "utime", lambda file, ns: utime(file, ns=tuple(at - at % tick_ns for at in ns)))
    write_atomically(str(model), b"data", replace=True, stamp=Stamp(date_ns))
    assert date_ns <= model.stat().st_mtime_ns < date_ns + tick_ns
