import sys

import pytest

import vqtool
from tests import example_scheme
from tests.pictures import photo
from vqtool.schemes import registry


@pytest.fixture(scope="module")
def halves(tmp_path_factory):
    """The name of the manual's example scheme, installed for one module's tests."""
    folder = tmp_path_factory.mktemp("site")
    example_scheme.install(folder)
    sys.path.insert(0, str(folder))
    yield "halves"
    sys.path.remove(str(folder))
    sys.modules.pop("vqtool_halves", None)
    registry.find.cache_clear()


@pytest.fixture(scope="session")
def small_codebooks():
    """Two different trained codebooks."""
    return [vqtool.train([photo(seed=seed)], scheme="lbg", params={"size": 16}) for seed in (1, 2)]
