import threading

import pytest

from vqtool.threads import thread_map


@pytest.mark.parametrize("threads", [1, 2, 9])
def test_results_come_in_order(threads):
    assert thread_map(str, range(50), threads) == list(map(str, range(50)))


def test_pieces_run_side_by_side_and_no_thread_stays():
    before = threading.active_count()
    meeting = threading.Barrier(3, timeout=60)
    assert sorted(thread_map(lambda piece: meeting.wait(), range(3), 3)) == [0, 1, 2]
    assert threading.active_count() == before


def test_the_first_piece_to_fail_gives_the_error_and_the_rest_are_not_begun():
    meeting, begun = threading.Barrier(2, timeout=60), []

    def fail(piece):
        begun.append(piece)
        meeting.wait()
        raise ValueError(f"piece {piece}")

    with pytest.raises(ValueError, match="piece 0"):
        thread_map(fail, range(50), 2)
    assert sorted(begun) == [0, 1]


def test_the_work_is_done_even_if_no_thread_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert thread_map(abs, [-1, -2], 2) == [1, 2]
