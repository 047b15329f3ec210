"""Writes a picture's scans from its coefficients and its notes."""

from collections.abc import Iterator
from itertools import accumulate

from scripts.reference.conventions import Bytes, need
from scripts.reference.jpeg.markers import Codes, Scan

Block = list[int]


def write_scans(rest: bytes, scans: list[Scan], notes: Bytes) -> bytes:
    data, copied = b"", 0
    for scan in scans:
        units = notes.varint(1, scan.shape[0] * scan.shape[1])
        data += rest[copied : scan.start] + Writer(
            scan, Bytes(notes.counted()), Bytes(notes.counted())
        ).write(units)
        copied = scan.start
    notes.end()
    return data + rest[copied:]


def blocks_of(scan: Scan, unit: int) -> Iterator[tuple[int, Block]]:
    """Each with its component's place in the scan."""
    row, column = divmod(unit, scan.shape[1])
    for index, component in enumerate(scan.components):
        down, across = (component.down, component.across) if len(scan.components) > 1 else (1, 1)
        blocks = component.blocks[row * down : (row + 1) * down, column * across : (column + 1) * across]
        yield from ((index, block) for block in blocks.reshape(-1, 64).tolist())


class Writer:
    def __init__(self, scan: Scan, endings: Bytes, oddities: Bytes) -> None:
        self.scan, self.endings = scan, endings
        gaps = []
        while oddities.left:
            gaps.append(oddities.varint(0, 2**23))
        self.oddities = list(accumulate(gaps))
        self.bits = ""

    def write(self, units: int) -> bytes:
        interval, data, number = self.scan.interval or units, b"", 0
        for count, first in enumerate(range(0, units, interval)):
            blocks = [
                each
                for unit in range(first, min(first + interval, units))
                for each in blocks_of(self.scan, unit)
            ]
            self.write_interval(blocks, number)
            number += len(blocks)
            fills, padding = divmod(self.endings.varint(), 256)
            self.put(-1 if padding == 0 else 0 if padding == 1 else padding, -len(self.bits) % 8)
            data += int(self.bits or "0", 2).to_bytes(len(self.bits) // 8).replace(b"\xff", b"\xff\0")
            self.bits = ""
            need(fills < 2**28 if first + interval < units else not fills, "the fill bytes are out of range")
            if first + interval < units:
                data += b"\xff" * (fills + 1) + bytes([0xD0 + count % 8])
        self.endings.end()
        need(not self.oddities, "an oddity was not used")
        return data

    def write_interval(self, blocks: list[tuple[int, Block]], first_number: int) -> None:
        scan, before, run = self.scan, [0] * 4, 0
        for place, (index, block) in enumerate(blocks):
            number = first_number + place
            if scan.first == 0 and scan.refines:
                self.put(block[0] >> scan.shift, 1)
            elif scan.first == 0:
                self.value(scan.dc[index], 0, (block[0] >> scan.shift) - before[index])
                before[index] = block[0] >> scan.shift
            if not scan.last:
                continue
            k = scan.first if run else self.new_values(scan.ac[index], block)
            if not scan.progressive:
                while self.oddities[:1] == [number] and k + 16 <= 64:
                    self.symbol(scan.ac[index], 0xF0)
                    k, self.oddities = k + 16, self.oddities[1:]
                if k < 64:
                    self.symbol(scan.ac[index], 0)
            elif k <= scan.last:
                run = (run or self.start_run(blocks[place + 1 : place + 32767], number)) - 1
                self.refinements(block[k : scan.last + 1])

    def put(self, bits: int, count: int) -> None:
        self.bits += f"{bits % 2**count:0{count}b}" if count else ""

    def symbol(self, codes: Codes, symbol: int) -> None:
        need(symbol in codes, "a Huffman table lacks a symbol")
        self.bits += codes[symbol]

    def value(self, codes: Codes, zeros: int, value: int) -> None:
        need((size := value.bit_length()) < 16, "a value is too large")
        self.symbol(codes, 16 * zeros + size)
        self.put(value - (value < 0), size)

    def is_old(self, value: int) -> bool:
        return self.scan.refines and abs(value) >> self.scan.shift > 1

    def new_places(self, block: Block) -> list[int]:
        band = range(max(self.scan.first, 1), self.scan.last + 1)
        return [k for k in band if abs(block[k]) >> self.scan.shift and not self.is_old(block[k])]

    def refinements(self, values: Block) -> None:
        for value in filter(self.is_old, values):
            self.put(abs(value) >> self.scan.shift, 1)

    def new_values(self, codes: Codes, block: Block) -> int:
        """Returns the place after the last."""
        k, shift = max(self.scan.first, 1), self.scan.shift
        for place in self.new_places(block):
            while len(zeros := [i for i in range(k, place) if not abs(block[i]) >> shift]) > 15:
                self.symbol(codes, 0xF0)
                self.refinements(block[k : zeros[15]])
                k = zeros[15] + 1
            self.value(codes, len(zeros), (abs(block[place]) >> shift) * (1 if block[place] > 0 else -1))
            self.refinements(block[k:place])
            k = place + 1
        return k

    def start_run(self, following: list[tuple[int, Block]], number: int) -> int:
        if self.oddities[:1] == [number]:
            del self.oddities[0]
        length = 1
        for _, block in following:
            if self.oddities[:1] == [number + length] or self.new_places(block):
                break
            length += 1
        self.symbol(self.scan.ac[0], 16 * (length.bit_length() - 1))
        self.put(length, length.bit_length() - 1)
        return length
