"""A JPEG's picture: its markers, its coefficients, and its scans."""

from scripts.reference.conventions import Bytes, need
from scripts.reference.jpeg.markers import read_markers
from scripts.reference.jpeg.pieces import decode_pass
from scripts.reference.jpeg.scans import write_scans
from scripts.reference.vqb import find_codebook


def put_back(rest: bytes, notes: bytes, passes: list[Bytes], codebook_id: str, most: int) -> bytes:
    fields = Bytes(notes)
    frame, scans = read_markers(rest, fields.varint(1, 128), most)
    codebook = find_codebook(codebook_id, None)
    need((codebook.scheme, codebook.scheme_version) == ("jpeg", 1), "the codebook is not for JPEG")
    for details, streams in enumerate(passes):
        decode_pass(frame, streams, codebook.tables, bool(details))
    data = write_scans(rest, scans, fields)
    need(len(data) <= most, "the picture is too long")
    return data
