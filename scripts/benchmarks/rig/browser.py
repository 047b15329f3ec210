"""Headless Chromium, and a server on this machine that notes what it sends. The tests use them too."""

import mimetypes
import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import unquote, urlsplit

from vqtool.codec.codebooks import built_in
from vqtool.web.site import ASSETS, DECODER

if TYPE_CHECKING:
    from playwright.sync_api import Browser

PROGRAM = shutil.which("chromium")
PLAIN_HOST = "plain.test"
"""This machine, under a name that Chromium takes for an insecure origin."""
FLAGS = (
    *("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"),
    *("--disable-sync", "--no-first-run", "--no-proxy-server", "--force-color-profile=srgb"),
    f"--host-resolver-rules=MAP {PLAIN_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)
BLANK_PAGE = b"""<!doctype html><link rel="icon" href="data:,"><body style="margin: 0">
<script type="module">import * as vqz from "/vqz/vqz.js"; window.vqz = vqz;</script>"""


@contextmanager
def chromium() -> Iterator["Browser"]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver, driver.chromium.launch(executable_path=PROGRAM, args=FLAGS) as browser:
        yield browser


def decoder_files() -> dict[str, bytes]:
    """A blank page at `/` that has the module as `vqz`, the module's files, and the built-in codebooks."""
    books = {f"{DECODER}/{entry.id}.vqb": entry.path for entry in built_in.catalogue()}
    return {"index.html": BLANK_PAGE, **{name: path.read_bytes() for name, path in (ASSETS | books).items()}}


def files_in(folder: Path) -> dict[str, bytes]:
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class Answer(NamedTuple):
    name: str
    start: int
    size_bytes: int


class Server(ThreadingHTTPServer):
    """Serves `files`, which may change, until its `with` ends."""

    request_queue_size = 64

    def __init__(self, files: dict[str, bytes], *, ranges: bool = True) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.files, self.ranges = files, ranges
        self.address = f"http://127.0.0.1:{self.server_port}/"
        self.headers = {"Cache-Control": "no-store"}
        self.answers: list[Answer] = []
        self._held: dict[str, int] = {}
        self._change = threading.Condition()

    def __enter__(self) -> "Server":
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        for name in list(self._held):
            self.hold(name, len(self.files[name]))
        self.shutdown()
        self.server_close()

    def sent_bytes(self, suffix: str) -> int:
        """Of the files whose names end so, whether or not the browser waited for all of each answer."""
        return sum(answer.size_bytes for answer in self.answers if answer.name.endswith(suffix))

    def hold(self, name: str, offset: int) -> None:
        """Keeps back a file's bytes from `offset` on, until this is called again."""
        with self._change:
            self._held[name] = offset
            self._change.notify_all()

    def free_until(self, name: str, start: int) -> int:
        """Waits until the byte at `start` may be sent, and gives the first one that may not."""
        size_bytes = len(self.files[name])
        with self._change:
            self._change.wait_for(lambda: self._held.get(name, size_bytes) > start)
            return self._held.get(name, size_bytes)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(ConnectionError):  # the browser has all that it wants
            super().handle()

    def do_GET(self) -> None:
        name = unquote(urlsplit(self.path).path)[1:] or "index.html"
        if (data := self.server.files.get(name)) is None:
            self._begin(HTTPStatus.NOT_FOUND, name, 0)
            return
        start, end = 0, len(data)
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers["Range"] or "")
        if not (wanted and self.server.ranges):
            self._begin(HTTPStatus.OK, name, end)
        elif (start := int(wanted[1])) >= end:
            self._begin(HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE, name, 0)
            return
        else:
            end = min(int(wanted[2] or end) + 1, end)
            self._begin(HTTPStatus.PARTIAL_CONTENT, name, end - start, f"bytes {start}-{end - 1}/{len(data)}")
        self.server.answers.append(Answer(name, start, end - start))
        while start < end:
            start += self.wfile.write(data[start : min(self.server.free_until(name, start), end)])

    def _begin(self, status: HTTPStatus, name: str, size_bytes: int, extent: str | None = None) -> None:
        self.send_response(status)
        kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
        own = {"Content-Type": kind, "Content-Length": str(size_bytes), "Content-Range": extent}
        for key, value in (own | self.server.headers).items():
            if value:
                self.send_header(key, value)
        self.end_headers()

    def log_message(self, format: str, *args: object) -> None:
        """It says nothing."""
