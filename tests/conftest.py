import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from vqtool import native

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of test images beside the checkout. Without it a test skips, but fails in CI."""
    if not DATA.is_dir():
        reason = "the test images are not in ../shared/data"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return DATA


@pytest.fixture
def on_both_cpus():
    """Runs a function with the tuned kernels and with the portable ones, and returns both results."""

    def run(function):
        try:
            if not native.use_avx2(True):
                pytest.skip("this CPU has no AVX2")
            tuned = function()
            native.use_avx2(False)
            return tuned, function()
        finally:
            native.use_avx2(os.environ.get("VQTOOL_CPU") != "portable")

    return run
