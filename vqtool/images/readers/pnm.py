"""PBM, PGM, PPM and PAM, plain or raw. Values are kept as they are, with maxval as the stated peak."""

import re
from dataclasses import dataclass

import numpy as np

from vqtool.errors import ImageError
from vqtool.images import colour
from vqtool.images.picture import Meaning, Metadata, Picture, Samples, Text
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import Request, corrupt, cut_short

COMMENT = re.compile(rb"# ?([^\r\n]*)")
PLAIN_SAMPLES = re.compile(rb"(?:[\d\s]++|#[^\r\n]*+)*+")
PAM_LINE = re.compile(rb"(?m)^[ \t]*([^#\s]+)[ \t]*(.*)")
PAM_NUMBERS = (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
TUPLE_TYPES = re.compile(rb"((BLACKANDWHITE|GRAYSCALE|RGB|CMYK)(_ALPHA)?)?")
NUMBER = re.compile(rb"(?:\s|#[^\r\n]*+)++(\d{1,18})(?!\d)")
HEADER_END = re.compile(rb"(?:#[^\r\n]*+)?\s")
PAM_HEADER = re.compile(rb"P7\s(.{0,65536}?)^ENDHDR[ \t\r]*\n", re.DOTALL | re.MULTILINE)
NEXT_IMAGE = re.compile(rb"\s*(P[1-7])[\s#]")
WHITESPACE = b" \t\n\v\f\r"
PLAIN, BITMAPS, COLOUR = (1, 2, 3), (1, 4), (3, 6)


@dataclass(frozen=True)
class Header:
    number: int
    """The digit after the P."""
    width: int
    height: int
    channels: int
    maxval: int
    position: int
    start: int
    """Where the samples begin."""
    tuple_type: bytes = b""
    other_lines: tuple[bytes, ...] = ()
    """The first word of each line that PAM does not define."""

    @property
    def row_bytes(self) -> int:
        if self.number in BITMAPS:
            return (self.width + 7) // 8
        return self.width * self.channels * (1 if self.maxval < 256 else 2)


def read(data: bytes, request: Request) -> Picture:
    headers = [header_of(data, 0)]
    if not request.frame:  # before a plain file's samples are searched for their end
        request.check_size(headers[0].width, headers[0].height)
    while following := NEXT_IMAGE.match(data, _end(data, headers[-1])):
        headers.append(header_of(data, following.start(1)))
    header = headers[request.choose_frame(len(headers))]
    request.check_size(header.width, header.height)
    end = _end(data, header)
    if end > len(data):
        raise cut_short("PNM", f"the file ends {end - len(data):,} bytes before the picture does")
    ledger = request.ledger
    ledger.cover(0, _end(data, headers[-1]))
    if header.other_lines:
        ledger.name("extra header lines", *header.other_lines)
    if not TUPLE_TYPES.fullmatch(header.tuple_type):
        ledger.name("tuple type")
    is_plain = header.number in PLAIN
    values = _plain_values(data, header, end, ledger) if is_plain else _raw_values(data, header)
    if header.maxval not in (255, 65535) or is_plain:
        _check_range(values, header.maxval)
    samples = values.astype(np.uint8 if header.maxval < 256 else np.uint16, copy=False)
    picture = _picture(samples.reshape(header.height, header.width, header.channels), header)
    if picture.has_alpha and header.tuple_type and not header.tuple_type.endswith(b"_ALPHA"):
        picture = picture.with_meaning(Meaning.EXTRA_BAND)
    comments = COMMENT.findall(data, header.position, end if is_plain else header.start)
    return picture.with_metadata(text=tuple(map(Text.comment, comments)))


def header_of(data: bytes, position: int) -> Header:
    number = data[position + 1] - ord("0")
    header = _pam_header(data, position) if number == 7 else _short_header(data, position, number)
    if not 1 <= header.maxval <= 65535:
        raise corrupt("PNM", f"its maxval is {header.maxval}, outside 1 to 65535")
    return header


def _short_header(data: bytes, first: int, number: int) -> Header:
    numbers: list[int] = []
    position = first + 2
    wanted = 2 if number in BITMAPS else 3
    while len(numbers) < wanted and (found := NUMBER.match(data, position)):
        numbers.append(int(found[1]))
        position = found.end()
    end = HEADER_END.match(data, position)
    if len(numbers) < wanted or not end:
        raise ImageError("corrupt or truncated PNM: its header is incomplete")
    width, height, maxval = [*numbers, 1][:3]
    return Header(number, width, height, 3 if number in COLOUR else 1, maxval, first, end.end())


def _pam_header(data: bytes, position: int) -> Header:
    found = PAM_HEADER.match(data, position)
    lines = {key: rest.strip() for key, rest in PAM_LINE.findall(found[1])} if found else {}
    numbers = [(lines.pop(key, b"").split() or [b""])[0] for key in PAM_NUMBERS]
    if not found or not all(number.isdigit() for number in numbers):
        raise ImageError("corrupt or truncated PAM: its header is incomplete")
    width, height, channels, maxval = map(int, numbers)
    tuple_type = lines.pop(b"TUPLTYPE", b"")
    if channels not in ((4, 5) if tuple_type.startswith(b"CMYK") else (1, 2, 3, 4)):
        raise ImageError(
            f"this PAM has {channels} channels; vqtool takes grey or colour, with or without alpha"
        )
    return Header(7, width, height, channels, maxval, position, found.end(), tuple_type, tuple(lines))


def _end(data: bytes, header: Header) -> int:
    """Where a picture's samples end. Another picture may follow."""
    if header.number in PLAIN:
        return PLAIN_SAMPLES.match(data, header.start).end()  # type: ignore[union-attr]
    return header.start + header.height * header.row_bytes


def _raw_values(data: bytes, header: Header) -> Samples:
    raster = np.frombuffer(data, np.uint8, header.height * header.row_bytes, header.start)
    if header.number in BITMAPS:
        return np.unpackbits(raster.reshape(header.height, -1), axis=1, count=header.width)
    return raster if header.maxval < 256 else raster.view(">u2")


def _plain_values(data: bytes, header: Header, end: int, ledger: Ledger) -> Samples:
    text = COMMENT.sub(b"", data[header.start : end]).strip()
    values: Samples
    if header.number in BITMAPS:
        values = np.frombuffer(text.translate(None, WHITESPACE), np.uint8) - ord("0")
    else:
        values = np.fromstring(text, np.float32, sep=" ")  # exact up to maxval, and cannot wrap past it
    count = header.width * header.height * header.channels
    # A last sample that runs into other text, such as 1.5, is not whole.
    if end < len(data) and (len(values) < count or (len(values) == count and data[end - 1 : end].isdigit())):
        raise corrupt("PNM", "there is something other than numbers among its samples")
    if len(values) > count:
        ledger.name("trailing bytes")
    if len(values) < count:
        raise cut_short("PNM", f"it holds {len(values):,} of its {count:,} samples")
    return values[:count]


def _check_range(values: Samples, maxval: int) -> None:
    if values.max() > maxval:
        raise corrupt("PNM", f"a sample is past its maxval of {maxval}")


def _picture(samples: Samples, header: Header) -> Picture:
    if header.number in BITMAPS:
        return Picture((1 - samples) * np.uint8(255))
    if header.tuple_type.startswith(b"BLACKANDWHITE") and header.maxval == 1:
        return Picture(samples * np.uint8(255))
    if header.tuple_type.startswith(b"CMYK"):
        return colour.from_cmyk(samples, Metadata(), header.maxval)
    return Picture(samples, header.maxval)
