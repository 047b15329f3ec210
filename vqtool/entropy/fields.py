"""The byte fields of the formats and the bitstreams: varints, counted bytes and deflated bytes."""

import zlib

from vqtool.errors import FormatError

VARINT_BYTES = 9
RAW_DEFLATE = -15


class OutOfBytes(FormatError):
    """A field that runs past the end of the data."""


def varint(value: int) -> bytes:
    """Seven bits to a byte, the lowest first. A set top bit says that another byte follows."""
    packed = bytearray()
    while value > 0x7F:
        packed.append(value & 0x7F | 0x80)
        value >>= 7
    packed.append(value)
    return bytes(packed)


def counted(data: bytes) -> bytes:
    return varint(len(data)) + data


class Cursor:
    """Reads fields in order from untrusted bytes. `subject` names them in an error."""

    def __init__(self, data: bytes, subject: str, position: int = 0) -> None:
        self.data = data
        self.subject = subject
        self.position = position

    @property
    def remaining(self) -> int:
        return len(self.data) - self.position

    def damaged(self, cause: str) -> FormatError:
        return FormatError(f"{self.subject} is damaged: {cause}")

    def take(self, count: int) -> bytes:
        start, end = self.position, self.position + count
        if end > len(self.data):
            raise OutOfBytes(f"{self.subject} is cut short or damaged")
        self.position = end
        return self.data[start:end]

    def rest(self) -> bytes:
        return self.take(self.remaining)

    def unsigned(self, size_bytes: int) -> int:
        return int.from_bytes(self.take(size_bytes), "little")

    def varint(self) -> int:
        value = 0
        for place in range(VARINT_BYTES):
            (byte,) = self.take(1)
            value |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                if byte or not place:
                    return value
                break
        raise self.damaged("a number is malformed")

    def within(self, low: int, high: int, name: str) -> int:
        """A varint from `low` to `high`."""
        value = self.varint()
        if not low <= value <= high:
            raise self.damaged(f"its {name} is out of range")
        return value

    def counted(self) -> bytes:
        return self.take(self.varint())

    def name(self) -> str:
        """Counted printable ASCII, which is safe to show."""
        text = self.counted()
        if not is_name(text):
            raise self.damaged("a name is malformed")
        return text.decode()


def is_name(text: bytes) -> bool:
    return 1 <= len(text) <= 255 and all(0x20 <= byte < 0x7F for byte in text)


def deflate(data: bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> bytes:
    # The default level: on tables of small numbers, the highest takes 25 times as long for 0.3%.
    stream = zlib.compressobj(wbits=RAW_DEFLATE, strategy=strategy)
    return stream.compress(data) + stream.flush()


def inflate(packed: bytes, size_bytes: int, subject: str) -> bytes:
    """Exactly `size_bytes`, and never more memory than that, whatever the stream holds."""
    stream = zlib.decompressobj(RAW_DEFLATE)
    try:
        data = stream.decompress(packed, size_bytes + 1)
        if len(data) == size_bytes and stream.eof and not stream.unused_data:
            return data
    except zlib.error:
        pass
    raise FormatError(f"{subject} is damaged: it does not unpack to its stated size")
