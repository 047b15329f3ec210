"""Accounts for every part of a file, so that nothing is lost without a word.

A reader enters each part that it meets, known to it or not, and covers the bytes that those parts occupy. It
then takes what it keeps, and passes over what only describes the file's own layout. Whatever is left when
the ledger closes is named, and so is any byte that no part covered.
"""

import re
from collections import defaultdict

from vqtool.images.picture import Label, listed
from vqtool.images.slices import Content

NOT_PADDING = re.compile(rb"[^\0\xff\s]")
SEARCHED_BYTES = 1 << 20
RECENT_SPANS = 4


class Ledger:
    def __init__(self) -> None:
        self.frames = 1
        """How many the file has, of which one is read."""
        self.slack_bytes = 0
        """A gap between two parts of up to this size is some writer's framing."""
        self._kinds: dict[Label, str] = {}
        self._bodies: dict[Label, list[bytes | memoryview]] = defaultdict(list)
        self._named: dict[str, list[Label]] = {}
        self._covered: list[tuple[int, int]] = []

    def enter(self, kind: str, label: Label, body: bytes | memoryview = b"") -> None:
        """`kind` is what a warning calls such parts, such as "extra chunks"."""
        self._kinds[label] = kind
        self._bodies[label].append(body)

    def take(self, label: Label) -> bytes | None:
        """The first part with this label. A later one that differs from it stays in the ledger."""
        bodies = self.take_all(label)
        self._bodies[label] = [body for body in bodies if body != bodies[0]]
        return bodies[0] if bodies else None

    def take_all(self, label: Label) -> list[bytes]:
        return [bytes(body) for body in self._bodies.pop(label, ())]

    def pass_over(self, *labels: Label) -> None:
        """For parts that hold the picture itself, or say only how this file lays it out."""
        for label in labels:
            self._bodies.pop(label, None)

    def name(self, kind: str, *labels: Label) -> None:
        """For what is known not to be kept."""
        self._named.setdefault(kind, []).extend(labels)

    def cover(self, start: int, stop: int) -> None:
        # The parts of a stack's thousands of pages mostly join up, and so take no memory.
        for place in range(max(len(self._covered) - RECENT_SPANS, 0), len(self._covered)):
            first, last = self._covered[place]
            if first <= start <= last + self.slack_bytes:
                self._covered[place] = first, max(last, stop)
                return
        self._covered.append((start, stop))

    def close(self, data: Content) -> tuple[str, ...]:
        """The names of what is not kept of the file `data`, one for each kind."""
        for label, bodies in self._bodies.items():
            if bodies:
                self.name(self._kinds[label], label)
        reached = 0
        for start, stop in sorted(self._covered):
            if start > reached + self.slack_bytes and _holds_data(data, reached, start):
                self.name("stray bytes between its parts")
            reached = max(reached, stop)
        if _holds_data(data, reached, len(data)):
            self.name("trailing bytes")
        return tuple(listed(kind, labels) for kind, labels in self._named.items())


def _holds_data(data: Content, start: int, stop: int) -> bool:
    places = range(start, min(stop, len(data)), SEARCHED_BYTES)
    return any(NOT_PADDING.search(data[place : min(place + SEARCHED_BYTES, stop)]) for place in places)
