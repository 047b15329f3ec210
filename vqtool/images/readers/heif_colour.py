"""The colour space that an AV1 or HEVC stream states itself. It holds if the container states none.

Neither library passes it on, so each header is stepped through here, in its standard's order.
"""

from vqtool.entropy.bits import BitReader
from vqtool.errors import FormatError

CodePoints = tuple[int, int]
"""The primaries and the transfer curve, as ITU-T H.273 numbers them."""

AV1_RECORD_BYTES, HEVC_RECORD_BYTES = 4, 22
"""The fields of `av1C` and `hvcC` that come before any header."""
SEQUENCE_HEADER, SEQUENCE_PARAMETERS = 1, 33
HEVC_PROFILE_BITS, HEVC_LEVEL_BITS = 88, 8
STATED_ASPECT = 255


def stated_in_stream(properties: dict[bytes, bytes], stream: bytes) -> CodePoints | None:
    """`stream` is the start of a coded picture. Damage is left for its decoder to judge."""
    try:
        if b"av1C" in properties:
            return _of_av1(properties[b"av1C"][AV1_RECORD_BYTES:] + stream)
        return _of_hevc(BitReader(properties.get(b"hvcC", b"")[HEVC_RECORD_BYTES:]))
    except FormatError:
        return None


def _optional(bits: BitReader, width: int) -> int:
    """A flag, and this many bits if it is set. Returns the flag."""
    if is_set := bits.read(1):
        bits.skip(width)
    return is_set


def _skip_numbers(bits: BitReader, count: int) -> None:
    for _ in range(count):
        bits.read_number()


def _description(bits: BitReader) -> CodePoints | None:
    return (bits.read(8), bits.read(8)) if bits.read(1) else None


def _of_av1(units: bytes) -> CodePoints | None:
    bits = BitReader(units)
    while True:
        kind, has_extension, has_size, _ = bits.read(5), bits.read(1), bits.read(1), bits.read(1)
        bits.skip(8 * has_extension)
        size_bytes, shift, goes_on = 0, 0, has_size
        while goes_on:
            goes_on, size_bytes, shift = bits.read(1), size_bytes | bits.read(7) << shift, shift + 7
        if kind == SEQUENCE_HEADER:
            return _of_sequence_header(bits)
        bits.skip(8 * size_bytes)


def _of_sequence_header(bits: BitReader) -> CodePoints | None:
    profile, _is_still, is_reduced = bits.read(3), bits.read(1), bits.read(1)
    if is_reduced:
        bits.skip(5)  # the level
    else:
        _skip_operating_points(bits)
    bits.skip(bits.read(4) + bits.read(4) + 2)  # the size
    if not is_reduced:
        _optional(bits, 7)  # the frames' ids
    bits.skip(3)
    if not is_reduced:  # the tools of prediction between frames
        bits.skip(4)
        has_order = _optional(bits, 2)
        if (bits.read(1) or bits.read(1)) and not bits.read(1):  # those for screen content
            bits.skip(1)
        bits.skip(3 * has_order)
    bits.skip(3)  # the filters
    if bits.read(1) and profile == 2:
        bits.skip(1)  # 12 bits
    bits.skip(int(profile != 1))  # monochrome
    return _description(bits)


def _skip_operating_points(bits: BitReader) -> None:
    delay_bits = 0
    if _optional(bits, 64):  # the timing
        _skip_numbers(bits, bits.read(1))
        if bits.read(1):  # the decoder model
            delay_bits = bits.read(5) + 1
            bits.skip(42)
    has_display_delays = bits.read(1)
    for _ in range(bits.read(5) + 1):
        bits.skip(12)
        bits.skip(int(bits.read(5) > 7))  # the higher levels have tiers
        if delay_bits:
            _optional(bits, 2 * delay_bits + 1)
        if has_display_delays:
            _optional(bits, 4)


def _of_hevc(arrays: BitReader) -> CodePoints | None:
    for _ in range(arrays.read(8)):
        kind = arrays.read(8) & 63
        for _ in range(arrays.read(16)):
            size_bytes = arrays.read(16)
            unit = arrays.read(8 * size_bytes).to_bytes(size_bytes)
            if kind == SEQUENCE_PARAMETERS:
                return _of_sequence_parameters(BitReader(unit[2:].replace(b"\0\0\3", b"\0\0")))
    return None


def _of_sequence_parameters(bits: BitReader) -> CodePoints | None:
    _id, more_layers, _is_nested = bits.read(4), bits.read(3), bits.read(1)
    bits.skip(HEVC_PROFILE_BITS + HEVC_LEVEL_BITS)
    own_bits = sum(
        bits.read(1) * HEVC_PROFILE_BITS + bits.read(1) * HEVC_LEVEL_BITS for _ in range(more_layers)
    )
    bits.skip(own_bits + (2 * (8 - more_layers) if more_layers else 0))
    bits.read_number()
    bits.skip(int(bits.read_number() == 3))  # 4:4:4 may have separate planes
    _skip_numbers(bits, 2)  # the size
    _skip_numbers(bits, 4 * bits.read(1) + 2)  # the crop, and the depths
    order_bits = bits.read_number() + 4
    _skip_numbers(bits, 3 * (1 + more_layers * bits.read(1)) + 6)  # the buffers, and the sizes of blocks
    if bits.read(1) and bits.read(1):
        _skip_scaling_lists(bits)
    bits.skip(2)
    if _optional(bits, 8):  # raw blocks
        _skip_numbers(bits, 2)
        bits.skip(1)
    _skip_reference_sets(bits)
    if bits.read(1):  # long-term references
        bits.skip(bits.read_number() * (order_bits + 1))
    bits.skip(2)
    if not bits.read(1):  # what it says for display
        return None
    if bits.read(1) and bits.read(8) == STATED_ASPECT:
        bits.skip(32)
    _optional(bits, 1)  # overscan
    return _description(bits) if _optional(bits, 4) else None


def _skip_scaling_lists(bits: BitReader) -> None:
    for lists, numbers in ((6, 16), (6, 64), (6, 65), (2, 65)):
        for _ in range(lists):
            _skip_numbers(bits, numbers if bits.read(1) else 1)


def _skip_reference_sets(bits: BitReader) -> None:
    count = 0
    for index in range(bits.read_number()):
        if index and bits.read(1):  # predicted from the set before
            bits.skip(1)
            bits.read_number()
            count = sum(bits.read(1) or bits.read(1) for _ in range(count + 1))
        else:
            count = bits.read_number() + bits.read_number()
            for _ in range(count):
                bits.read_number()
                bits.skip(1)
