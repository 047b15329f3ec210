import io
import os
import shlex
import sys

import pytest

import vqtool
from tests.cli.dask_cluster import Cluster
from tests.cli.running import Result
from tests.pictures import photo
from vqtool.cli.program import run


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VQTOOL_CODEBOOKS", raising=False)


@pytest.fixture
def vq(capfdbinary, monkeypatch):
    """Runs a command line in this process, and checks its exit status."""

    def run_line(line, *more, status=0, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        ended = run([*shlex.split(line), *map(os.fspath, more)])
        out, err = capfdbinary.readouterr()
        result = Result(ended, out, os.fsdecode(err))
        assert result.status == status, result.err
        assert "a bug in vqtool" not in result.err
        return result

    return run_line


@pytest.fixture
def dask(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture(scope="session")
def codebooks():
    return [vqtool.train([photo(128, 128, seed=seed)], scheme="lbg") for seed in (1, 2)]


@pytest.fixture
def codebook(codebooks, in_an_empty_folder):
    """A trained codebook, saved as own.vqb."""
    codebooks[0].save("own.vqb")
    return codebooks[0]
