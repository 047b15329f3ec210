"""The container that AVIF and HEIC share: which picture to decode, and what the file says of it."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

from vqtool.images.picture import Metadata
from vqtool.images.readers import boxes
from vqtool.images.readers.boxes import EXTRA, Box
from vqtool.images.readers.heif_colour import CodePoints, stated_in_stream
from vqtool.images.readers.heif_items import VERSION_BYTES, Fields, Item, items_of
from vqtool.images.readers.ledger import Ledger
from vqtool.images.readers.request import Request, check_metadata_size, corrupt

FILE_LAYOUT = (b"ftyp", b"mdat", *boxes.PADDING)
META_LAYOUT = (
    b"hdlr",
    b"dinf",
    b"pitm",
    b"iloc",
    b"iinf",
    b"iref",
    b"iprp",
    b"idat",
    b"grpl",
    *boxes.PADDING,
)
PROPERTY_LAYOUT = (
    *(b"av1C", b"hvcC", b"a1op", b"a1lx", b"lsel", b"ccst", b"btrt", b"fiel"),  # the coding
    *(b"ispe", b"pixi", b"clap", b"irot", b"imir"),  # what decoding gives, and what is done to that
)
TRACK_LAYOUT = (b"tkhd", b"tref", b"edts", b"mdia")
PICTURES = (b"av01", b"hvc1", b"grid", b"iovl", b"iden")
ALPHA_NAMES = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")
EXIF, XMP = b"Exif", b"application/rdf+xml"
PICTURE_TRACKS, ALPHA_TRACK = (b"pict", b"vide"), b"auxv"
SAMPLE_ENTRY_BYTES = 78
HEADER_BYTES = 1024
"""Enough of a coded picture to hold its header."""
SRGB_OR_UNSTATED_PRIMARIES, SRGB_OR_UNSTATED_CURVES, HDR_CURVES = (1, 2), (1, 2, 6, 13), (16, 18)
# EXIF's orientation for each count of quarter turns to the left: alone, flipped down, and flipped across.
ORIENTATIONS = ((1, 4, 2), (8, 5, 7), (3, 2, 4), (6, 7, 5))


@dataclass(frozen=True)
class Chosen:
    """One picture of a file, or its sequence of frames."""

    data: bytes
    """The file for a library to decode: with this as its main picture, and what it needs not see hidden."""
    properties: dict[bytes, bytes]
    """The first of each type, with those of its first tile."""
    metadata: Metadata
    is_sequence: bool

    @property
    def orientation(self) -> int:
        """As EXIF would state it. The file's own EXIF has no say."""
        mirror = self.properties.get(b"imir")
        return ORIENTATIONS[self.properties.get(b"irot", b"\0")[0] & 3][1 + (mirror[0] & 1) if mirror else 0]


def choose(data: bytes, format_name: str, request: Request, *, reads_sequences: bool) -> Chosen:
    """Accounts for the whole file, and chooses among its stills. A sequence's frame is left to choose."""
    ledger = request.ledger
    top = boxes.top_level(data, format_name, (b"meta", b"moov", b"mdat"), ledger)
    meta = _enter_boxes(top, ledger)
    items = items_of(meta, len(data))
    for item in items.values():
        for span in item.spans:
            ledger.cover(*span)
    primary = items.get(Fields(meta[b"pitm"]).id(wide_from=1)) if b"pitm" in meta else None
    movie = next((box for box in top if box.kind == b"moov"), None)
    # libavif's rule: the main brand decides, and failing that a sequence wins.
    is_sequence = reads_sequences and movie is not None and data[8:12] != b"avif"
    for box in top:
        if movie and box.kind == b"mdat":
            ledger.cover(box.start, box.end)
    if movie and is_sequence:
        ledger.take(b"moov")
        stills = [primary] if primary else []
        properties, stream_start = _picture_track(movie, primary, items, ledger)
    elif primary:
        stills = _stills(items, primary, meta.get(b"grpl"))
        primary = stills[request.choose_frame(len(stills))]
        properties = _item_properties(primary, items)
        stream_start = next((start for start, _ in _first_tile(primary, items).spans), len(data))
    else:
        raise corrupt(format_name, "it holds no still picture")
    used = _with_their_parts(stills, items)
    others = [item for item in items.values() if item.id not in used]
    _enter_items(data, others, stills, primary, ledger)
    first = {box.kind: bytes(box.body) for box in reversed(properties)}
    edited = _showing_only(data, primary, meta.get(b"pitm"), others)
    in_stream = stated_in_stream(first, data[stream_start : stream_start + HEADER_BYTES])
    return Chosen(edited, first, _metadata(properties, in_stream, ledger), is_sequence)


def _showing_only(data: bytes, main: Item | None, main_id: Box | None, hidden: Sequence[Item]) -> bytes:
    """Faulty EXIF would fail the whole file, and pi-heif crashes on an item whose type is not UTF-8."""
    edited = bytearray(data)
    for item in hidden:
        edited[item.kind_position : item.kind_position + 4] = b"skip"
    if main and main_id:
        edited[main_id.start + VERSION_BYTES : main_id.end] = main.id.to_bytes(
            len(main_id.body) - VERSION_BYTES
        )
    return bytes(edited)


def _enter_boxes(top: Sequence[Box], ledger: Ledger) -> dict[bytes, Box]:
    """Returns the boxes in `meta`."""
    meta: dict[bytes, Box] = {}
    for box in top:
        if box.kind != b"mdat":  # whose bytes are covered by the items that they belong to
            ledger.cover(box.start, box.end)
        if box.kind == b"meta" and not meta:
            meta = {child.kind: child for child in box.children(VERSION_BYTES)}
        elif box.kind == b"uuid" and box.body[:16] == boxes.XMP_UUID:
            ledger.enter(EXTRA, XMP, box.body[16:])
        else:
            ledger.enter(EXTRA, box.kind)
    for kind in meta:
        ledger.enter(EXTRA, kind)
    ledger.pass_over(*FILE_LAYOUT, *META_LAYOUT)
    return meta


def _stills(items: dict[int, Item], primary: Item, groups: Box | None) -> list[Item]:
    """The pictures that stand by themselves: no tile, thumbnail, alpha or other form of the main one."""
    lesser = {id for item in items.values() for id in item.references.get(b"dimg", ())}
    for group in groups.children() if groups else ():
        members = [id for (id,) in struct.iter_unpack(">I", group.body[12:])] if group.kind == b"altr" else []
        lesser.update(members if primary.id in members else members[1:])
    return [
        item
        for item in items.values()
        if item is primary
        or (
            item.kind in PICTURES
            and not (item.hidden or item.id in lesser or item.references.keys() & {b"thmb", b"auxl"})
        )
    ]


def _first_tile(item: Item, items: dict[int, Item]) -> Item:
    """The picture itself, unless it is made of others."""
    return items.get(next(iter(item.references.get(b"dimg", ())), item.id), item)


def _item_properties(item: Item, items: dict[int, Item]) -> list[Box]:
    """A picture that is made of others has its coding, and at times its colours, stated with those."""
    wanted = {b"av1C", b"hvcC", b"colr"} - {box.kind for box in item.properties}
    return item.properties + [box for box in _first_tile(item, items).properties if box.kind in wanted]


def _picture_track(
    movie: Box, cover: Item | None, items: dict[int, Item], ledger: Ledger
) -> tuple[list[Box], int]:
    """The properties of the first track of pictures, and where its first frame lies.

    `cover` is the still for programs that show no sequences.
    """
    properties: list[Box] = []
    first = 0
    for box in movie.children():
        handler = bytes(found.body[8:12]) if (found := box.find(b"mdia", b"hdlr")) else None
        table = box.find(b"mdia", b"minf", b"stbl")
        if handler in PICTURE_TRACKS and table and not properties and (entries := table.find(b"stsd")):
            properties = list(next(entries.children(VERSION_BYTES + 4)).children(SAMPLE_ENTRY_BYTES))
            if offsets := table.find(b"stco") or table.find(b"co64"):
                first = int.from_bytes(offsets.body[8 : 12 if offsets.kind == b"stco" else 16])
            _name_track_extras(box, first, cover, items, ledger)
        elif handler and handler != ALPHA_TRACK:
            ledger.name("other tracks", handler)
        elif box.kind not in (b"mvhd", b"trak"):
            ledger.name(EXTRA, box.kind)
    return properties, first


def _name_track_extras(
    track: Box, first: int, cover: Item | None, items: dict[int, Item], ledger: Ledger
) -> None:
    """As a rule the cover is the first frame, and the track's metadata is the cover's."""
    if cover and not any(start == first for start, _ in cover.spans):
        ledger.name("cover picture")
    has_metadata = any(b"cdsc" in item.references for item in items.values())
    for box in track.children():
        if box.kind not in TRACK_LAYOUT and not (box.kind == b"meta" and has_metadata):
            ledger.name(EXTRA, box.kind)


def _with_their_parts(stills: Sequence[Item], items: dict[int, Item]) -> set[int]:
    """The ids of the stills, of their alpha, and of the tiles that those are made of."""
    frames = {item.id for item in stills}
    alphas = [item for item in items.values() if _is_alpha(item) and frames & {*item.references[b"auxl"]}]
    used, waiting = set(), [*stills, *alphas]
    while waiting:
        item = waiting.pop()
        if item.id not in used and item.kind.isascii() and item.kind not in (EXIF, b"mime", b"uri "):
            used.add(item.id)
            waiting += (items[id] for id in item.references.get(b"dimg", ()) if id in items)
    return used


def _enter_items(
    data: bytes, items: Sequence[Item], stills: Sequence[Item], chosen: Item | None, ledger: Ledger
) -> None:
    """Leaves out the metadata of the stills that were not chosen."""
    others, size_bytes = {item.id for item in stills if item is not chosen}, 0
    for item in items:
        subjects = set(item.references.get(b"cdsc", ()))
        if subjects and subjects <= others:
            continue
        label = item.content_type if item.kind == b"mime" else item.kind
        if label in (EXIF, XMP) and (not subjects or not chosen or chosen.id in subjects):
            size_bytes += sum(stop - start for start, stop in item.spans)
            check_metadata_size(size_bytes)
            ledger.enter("extra items", label, item.content(data))
        elif b"thmb" in item.references:
            ledger.name("thumbnails or smaller copies")
        elif item.kind in (*PICTURES, b"tmap"):
            ledger.name("further pictures, such as a gain map or a depth map")
        else:
            ledger.name("extra items", label[:40])


def _is_alpha(item: Item) -> bool:
    names = (
        bytes(box.body[VERSION_BYTES:]).split(b"\0")[0] for box in item.properties if box.kind == b"auxC"
    )
    return b"auxl" in item.references and any(name in ALPHA_NAMES for name in names)


def _metadata(properties: Sequence[Box], in_stream: CodePoints | None, ledger: Ledger) -> Metadata:
    for box in properties:
        label, body = (bytes(box.body[:4]), box.body[4:]) if box.kind == b"colr" else (box.kind, box.body)
        ledger.enter("extra properties", label, body)
    ledger.pass_over(*PROPERTY_LAYOUT)
    icc, exif = ledger.take(b"prof") or ledger.take(b"rICC"), ledger.take(EXIF)
    code_points = struct.unpack_from(">xBxB", stated) if (stated := ledger.take(b"nclx")) else in_stream
    metadata = Metadata(
        icc=icc,
        exif=exif and (exif[4 + int.from_bytes(exif[:4]) :] or exif),  # it starts with the size of its prefix
        xmp=ledger.take(XMP),
        png_colour=_colour_chunks(code_points, has_profile=bool(icc)),
    )
    if spacing := ledger.take(b"pasp"):
        width, height = struct.unpack(">II", spacing)
        metadata = metadata.with_resolution(height, width, None)
    return replace(metadata, png_chunks=_light_chunks(ledger))


def _colour_chunks(code_points: CodePoints | None, *, has_profile: bool) -> tuple[tuple[bytes, bytes], ...]:
    """A colour space other than sRGB, as the cICP of full-range RGB."""
    if not code_points:
        return ()
    primaries, curve = code_points
    is_plain = has_profile or (primaries in SRGB_OR_UNSTATED_PRIMARIES and curve in SRGB_OR_UNSTATED_CURVES)
    return () if is_plain and curve not in HDR_CURVES else ((b"cICP", bytes((primaries, curve, 0, 1))),)


def _light_chunks(ledger: Ledger) -> tuple[tuple[bytes, bytes], ...]:
    """The mastering display and the light levels, as PNG states them."""
    chunks = []
    if display := ledger.take(b"mdcv"):
        green, blue, red, rest = struct.unpack(">4s4s4s12s", display)
        chunks.append((b"mDCV", red + green + blue + rest))
    if levels := ledger.take(b"clli"):
        chunks.append(
            (b"cLLI", struct.pack(">II", *(10_000 * nits for nits in struct.unpack(">HH", levels))))
        )
    return tuple(chunks)
