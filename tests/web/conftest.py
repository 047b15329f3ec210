import os

import pytest

from scripts.benchmarks.rig import browser


@pytest.fixture(scope="module")
def chromium():
    """Without it a test skips, but fails in CI. It ends with the module, to free the event loop."""
    if browser.PROGRAM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
    with browser.chromium() as running:
        yield running


@pytest.fixture(scope="session")
def decoder_files():
    return browser.decoder_files()


@pytest.fixture
def server(decoder_files):
    with browser.Server(dict(decoder_files)) as running:
        yield running


@pytest.fixture(scope="module")
def context(chromium):
    with chromium.new_context(viewport={"width": 800, "height": 600}) as opened:
        opened.set_default_timeout(60_000)
        yield opened


@pytest.fixture
def page(context, server):
    """A blank page with the module as `vqz`. An exception that nothing catches fails the test."""
    uncaught = []
    with context.new_page() as opened:
        opened.on("pageerror", lambda error: uncaught.append(error))
        opened.goto(server.address)
        yield opened
    assert uncaught == []
