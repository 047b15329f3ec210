"""What a picture's markers say of its frame and its scans."""

import re
from dataclasses import dataclass, field

import numpy as np

from scripts.reference.conventions import Array, Bytes, Invalid, need

MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")
Codes = dict[int, str]
"""Each symbol's bits."""


@dataclass(eq=False)
class Component:
    id: int
    across: int
    down: int
    slot: int
    steps: list[int] = field(default_factory=lambda: [1] * 64)
    shifts: list[int | None] = field(default_factory=lambda: [None] * 64)
    blocks: Array = field(init=False)
    """Rows × columns × 64, in zigzag order."""


@dataclass
class Frame:
    progressive: bool
    height: int
    width: int
    components: list[Component]

    def units(self, across: int = 1, down: int = 1) -> tuple[int, int]:
        """Their rows and columns. Given a component's sampling, those of a scan of it alone."""
        most_down, most_across = (
            max(sides) for sides in zip(*((c.down, c.across) for c in self.components), strict=True)
        )
        return -(-self.height * down // (8 * most_down)), -(-self.width * across // (8 * most_across))


@dataclass
class Scan:
    start: int
    progressive: bool
    interval: int
    components: list[Component]
    dc: list[Codes]
    ac: list[Codes]
    shape: tuple[int, int]
    first: int = 0
    last: int = 63
    shift: int = 0
    refines: bool = False


def pair(segment: Bytes) -> int:
    return int.from_bytes(segment.take(2), "big")


def read_frame(segment: Bytes, progressive: bool, most: int) -> Frame:
    need(segment.unsigned(1) == 8, "the samples are not of 8 bits")
    frame = Frame(progressive, pair(segment), pair(segment), [])
    count = segment.unsigned(1)
    need(frame.height and frame.width and 1 <= count <= 4, "the frame is out of range")
    for _ in range(count):
        id, sampling, slot = segment.take(3)
        across, down = divmod(sampling, 16)
        need(1 <= across <= 4 and 1 <= down <= 4 and slot < 4, "a component is out of range")
        frame.components.append(Component(id, across, down, slot) if count > 1 else Component(id, 1, 1, slot))
    rows, columns = frame.units()
    blocks = rows * columns * sum(each.across * each.down for each in frame.components)
    need(blocks <= 2**23 and blocks // 8 <= most, "the frame is too large")
    for each in frame.components:
        each.blocks = np.zeros((rows * each.down, columns * each.across, 64), np.int64)
    return frame


def read_codes(segment: Bytes) -> Codes:
    codes: Codes = {}
    code = 0
    for length, count in enumerate(segment.take(16), 1):
        for symbol in segment.take(count):
            need(code < 2**length, "a Huffman table has too many codes")
            codes.setdefault(symbol, f"{code:0{length}b}")
            code += 1
        code *= 2
    return codes


def read_scan(
    segment: Bytes, frame: Frame, scan: Scan, tables: dict[int, Codes], steps: dict[int, list[int]]
) -> None:
    slots = []
    need(1 <= (count := segment.unsigned(1)) <= len(frame.components), "a scan's count is out of range")
    for _ in range(count):
        id, slot = segment.take(2)
        found = [each for each in frame.components if each.id == id and each not in scan.components]
        need(found, "a scan's component is unknown")
        scan.components.append(found[0])
        slots.append(divmod(slot, 16))
    first, last, shifts = segment.take(3)
    if frame.progressive:
        scan.first, scan.last, scan.shift, scan.refines = first, last, shifts % 16, shifts >= 16
        need(first <= last <= 63 and count == 1 if first else last == 0, "a band is out of range")
        need(scan.shift <= 13 and shifts // 16 in (0, scan.shift + 1), "a shift is out of range")
    for component, (dc, ac) in zip(scan.components, slots, strict=True):
        need(scan.first or scan.refines or dc in tables, "a DC table is missing")
        need(not scan.last or 16 + ac in tables, "an AC table is missing")
        scan.dc.append(tables.get(dc, {}))
        scan.ac.append(tables.get(16 + ac, {}))
        if component.shifts[0] is None:
            component.steps = [max(step, 1) for step in steps.get(component.slot, [1] * 64)]
        for k in range(scan.first, scan.last + 1):
            need(component.shifts[k] == (scan.shift + 1 if scan.refines else None), "scans overlap")
            component.shifts[k] = scan.shift
    if count == 1:
        scan.shape = frame.units(scan.components[0].across, scan.components[0].down)


def read_markers(rest: bytes, count: int, most: int) -> tuple[Frame, list[Scan]]:
    need(rest.startswith(b"\xff\xd8"), "no picture starts here")
    file, frame, interval = Bytes(rest), None, 0
    scans: list[Scan] = []
    tables: dict[int, Codes] = {}
    steps: dict[int, list[int]] = {}
    file.at = 2
    while len(scans) < count:
        found = MARKER.search(rest, file.at)
        if not found or (code := found[0][1]) in (0xD8, 0xD9):
            raise Invalid("a scan is missing")
        file.at = found.end()
        need((length := pair(file)) >= 2, "a segment is too short")
        segment = Bytes(file.take(length - 2))
        if code in (0xC0, 0xC1, 0xC2):
            need(frame is None, "there are two frames")
            frame = read_frame(segment, code == 0xC2, most)
        elif code == 0xDD:
            interval = pair(segment)
        elif code == 0xDA:
            if frame is None:
                raise Invalid("a scan comes before the frame")
            scans.append(Scan(file.at, frame.progressive, interval, [], [], [], frame.units()))
            read_scan(segment, frame, scans[-1], tables, steps)
        while code in (0xC4, 0xDB) and segment.left:
            need(
                (name := segment.unsigned(1)) in (0, 1, 2, 3, 16, 17, 18, 19),
                "a table's name is out of range",
            )
            if code == 0xC4:
                tables[name] = read_codes(segment)
            else:
                steps[name % 16] = [pair(segment) if name >= 16 else segment.unsigned(1) for _ in range(64)]
    assert frame is not None
    return frame, scans
