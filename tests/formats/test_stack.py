import io

import pytest

from vqtool import FormatError, TruncatedError
from vqtool.formats import stack
from vqtool.formats.header import Header, Levels
from vqtool.formats.stack import Frame
from vqtool.formats.vqz import Chunk

LAYERED = Header("trellis", 1, 92, 112, 1, 8, 255, Levels(255), (1, 0), "0123456789abcdef")
DIRECT = Header("trellis", 1, 92, 112, 1, 8, 255, Levels(255), (0,), residual=True, max_error=0)
PROFILE = Chunk(5, b"a long colour profile")
FRAMES = [
    Frame(LAYERED, [b"a", b"bc"], [PROFILE]),
    Frame(DIRECT, [b"def"], [PROFILE, Chunk(13, b"its own")], follows=True),
    Frame(LAYERED, [b"", b""], []),
]


def read(data):
    reader = stack.Reader(io.BytesIO(data))
    if reader.fault:
        raise reader.fault
    return [reader.frame(number) for number in range(reader.frames)]


def test_frames_come_back_and_what_they_share_is_stored_once():
    data = stack.pack(FRAMES)
    assert read(data) == FRAMES
    assert data.count(PROFILE.body) == data.count(bytes.fromhex(LAYERED.codebook)) == 1


def test_a_further_frame_costs_a_dozen_bytes():
    one, many = (len(stack.pack([Frame(DIRECT, [bytes(100)], [PROFILE])] * count)) for count in (1, 5001))
    assert (many - one) / 5000 - 100 <= 12.01


def test_a_frame_is_reached_without_reading_the_others():
    class Counting(io.BytesIO):
        read_bytes = 0

        def read(self, size=-1):
            self.read_bytes += len(data := super().read(size))
            return data

    file = Counting(stack.pack([Frame(DIRECT, [bytes([number % 256]) * 1000]) for number in range(500)]))
    assert stack.Reader(file).frame(300).layers == [bytes([44]) * 1000]
    assert file.read_bytes < 3000


def test_every_changed_byte_is_noticed():
    data = stack.pack(FRAMES)
    for place in range(len(stack.SIGNATURE), len(data)):
        with pytest.raises(FormatError):
            read(data[:place] + bytes([data[place] ^ 0x10]) + data[place + 1 :])


def test_every_cut_is_noticed_and_leaves_the_frames_before_it():
    data, counts = stack.pack(FRAMES), []
    for length in range(9, len(data)):
        reader = stack.Reader(io.BytesIO(data[:length]))
        assert isinstance(reader.fault, TruncatedError)
        assert [reader.frame(number) for number in range(reader.found)] == FRAMES[: reader.found]
        counts.append(reader.found)
    assert counts == sorted(counts)
    assert set(counts) == {0, 1, 2, 3}


def test_frames_that_changed_places_are_noticed():
    data = stack.pack([Frame(DIRECT, [b"one"]), Frame(DIRECT, [b"two"])])
    first, second = (data[data.index(word) - 4 :][:11] for word in (b"one", b"two"))
    with pytest.raises(FormatError, match="frame 0 is damaged"):
        read(data.replace(first + second, second + first))


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ([FRAMES[1]], "frame 0 is damaged: it cannot have a reference"),
        (
            [FRAMES[0], FRAMES[1]._replace(chunks=[Chunk(192, b"")])],
            "frame 1 is damaged: it cannot have a reference",
        ),
        ([FRAMES[0], *[FRAMES[1]] * 64], "frame 64 is damaged: it cannot have a reference"),
        ([FRAMES[0]._replace(chunks=[PROFILE, PROFILE])], "its records are of the wrong types"),
        ([FRAMES[0]._replace(chunks=[Chunk(1000, b"")])], "needs a chunk of type 1000"),
    ],
)
def test_what_the_format_forbids_is_refused(frames, message):
    with pytest.raises(FormatError, match=message):
        read(stack.pack(frames))


def test_stray_bytes_are_a_fault_that_costs_no_frame():
    reader = stack.Reader(io.BytesIO(stack.pack(FRAMES) + b"more"))
    assert "stray bytes" in str(reader.fault)
    assert reader.frame(2) == FRAMES[2]
