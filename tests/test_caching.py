import multiprocessing
import threading

import pytest

import vqtool
from tests.pictures import photo
from vqtool.caching import cached_property
from vqtool.schemes import registry


def test_a_value_is_computed_once_for_each_instance():
    class Box:
        @cached_property
        def contents(self):
            return []

    box = Box()
    assert box.contents is box.contents
    assert box.contents is not Box().contents


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_process_that_is_forked_while_another_thread_encodes_can_encode(monkeypatch):
    scheme = type(registry.find("lbg"))
    encoder, inside, forked = scheme.encoder, threading.Event(), threading.Event()

    def pausing(*arguments):
        if threading.current_thread() is thread:
            inside.set()
            forked.wait(60)
        return encoder(*arguments)

    def encode():
        vqtool.encode(photo(), scheme="lbg")

    monkeypatch.setattr(scheme, "encoder", pausing)
    thread = threading.Thread(target=encode)
    child = multiprocessing.get_context("fork").Process(target=encode, daemon=True)
    thread.start()
    assert inside.wait(60)
    child.start()
    forked.set()
    thread.join()
    child.join(30)
    assert child.exitcode == 0
