"""Photoshop's image resources, in which JPEG, TIFF and PNG files wrap their IPTC captions."""

import struct

from vqtool.images.readers.ledger import NOT_PADDING, Ledger

KIND = "Photoshop resources"
RESOURCE = struct.Struct(">4sHB")
"""A signature, a number, and the length of a name."""
IPTC = 1028
# The JPEG quality, the version of the program, and a checksum of the captions.
LAYOUT = (1030, 1057, 1061)


def captions_in(resources: bytes, ledger: Ledger) -> bytes | None:
    captions, position = None, 0
    while position + RESOURCE.size <= len(resources):
        signature, number, name_bytes = RESOURCE.unpack_from(resources, position)
        start = position + RESOURCE.size + (name_bytes | 1) + 4
        end = start + int.from_bytes(resources[start - 4 : start])
        if signature != b"8BIM" or end > len(resources):
            break
        if number == IPTC and captions is None:
            captions = resources[start:end]
        elif number not in LAYOUT:
            ledger.name(KIND, number)
        position = end + end % 2
    if NOT_PADDING.search(resources, position):
        ledger.name(KIND)
    return captions
