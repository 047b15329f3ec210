"""Progress bars, colour and refusals that only a terminal gets."""

import os
import pty
from contextlib import suppress
from pathlib import Path

import pytest

from tests.cli.running import ENVIRONMENT, finish, save, start


def on_a_terminal(line, **variables):
    ours, theirs = pty.openpty()
    plain = {name: value for name, value in ENVIRONMENT.items() if "COLOR" not in name and "TTY" not in name}
    process = start(
        *line.split(), stdin=theirs, stdout=theirs, stderr=theirs, env={**plain, "TERM": "xterm", **variables}
    )
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while piece := os.read(ours, 4096):
            shown += piece
    os.close(ours)
    return finish(process).status, os.fsdecode(shown)


def test_a_terminal_gets_a_bar_and_colour_and_names_as_they_are():
    save("in/[bold]a.png", "in/b.png")
    Path("in/caf\udce9.png").write_text("junk")
    status, shown = on_a_terminal("encode in -o out -v")
    assert status == 1
    assert "3/3" in shown
    assert "\x1b[31m\x1b[1merror:\x1b[0m in/caf\udce9.png: " in shown
    assert "in/[bold]a.png -> out/[bold]a.vqz" in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")  # the cursor is back


def test_training_shows_a_bar():
    save("a.png", height=128, width=128)
    status, shown = on_a_terminal("train a.png -s lbg -o a.vqb")
    assert status == 0
    assert "100%" in shown


def test_a_pipe_gets_neither_and_no_color_is_heeded():
    save("in/a.png", "in/b.png")
    result = finish(start("encode", "in", "missing.png", env={**ENVIRONMENT, "FORCE_COLOR": "1"}))
    assert result.err == "vqtool: error: missing.png: no such file or directory\n"
    assert "\x1b" not in result.out
    assert "\x1b" not in on_a_terminal("info missing.vqz", NO_COLOR="1")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [("encode a.png -o -", "binary data is not written to a terminal"), ("info -", "nothing is piped")],
)
def test_a_terminal_is_refused_for_binary_data(line, message):
    save("a.png")
    status, shown = on_a_terminal(line)
    assert status == 2
    assert message in shown
