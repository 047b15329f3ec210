"""The browser treats the golden files as the native decoder does.

Many of them test the container around `ecvq`, which browsers do not read. Their recipes are run again
with `trellis`.
"""

import io
import json

import pytest

import vqtool
from scripts.benchmarks.rig import browser
from scripts.golden import decodable, refused
from scripts.golden.__main__ import FOLDER, VIEWS, digest
from tests.web.calls import decode, decode_picture, refusal
from vqtool.formats import stack, vqz
from vqtool.formats.header import Header, Levels

EXPECTED = json.loads((FOLDER / "expected.json").read_text())
REFUSALS = {
    "boolean-of-8-bits": ("unsupported", "its type of sample is unknown"),
    "cut-header": ("cut", "cut short within its header"),
    "cut-layer": ("cut", "layers whole"),
    "flipped-header": ("damaged", "header is damaged: its checksum does not match"),
    "flipped-layer": ("damaged", "is damaged: its checksum does not match"),
    "foreign": ("unsupported", "not a .vqz file"),
    "huge-metadata": ("limit", "past the limit of 16 MiB"),
    "huge-picture": ("limit", "past the limit of 134,217,728 pixels"),
    "kept-newer-content": ("unsupported", "content 100"),
    "lost-codebook": ("codebook", "needs codebook 0123456789abcdef, which was not found"),
    "newer-format": ("unsupported", "format version 200"),
    "newer-scheme": ("unsupported", "version 200"),
    "opaque-without-alpha": ("damaged", "its fields contradict each other"),
    "regions-without-codebook": ("damaged", "names no codebook for them"),
    "stack-cut": ("cut", "cut short"),
    "stack-false-reference": ("damaged", "it cannot have a reference"),
    "stack-flipped": ("damaged", "frame 1 is damaged"),
    "stack-unknown-flag": ("unsupported", "the stack sets flag 6"),
    "stray-bytes": ("damaged", "stray bytes follow its end"),
    "unknown-chunk": ("unsupported", "a chunk of type 1000"),
    "unknown-exact-mode": ("unsupported", "mode 200"),
    "unknown-flag": ("unsupported", "sets flag 60"),
    "unknown-sample-type": ("unsupported", "its type of sample is unknown"),
    "unknown-scheme": ("unsupported", "needs the scheme 'unheard-of'"),
    "wrong-embedded-codebook": ("damaged", "but embeds another"),
    "unknown-ycbcr": ("unsupported", "its kind of YCbCr is unknown"),
}
"""What the of files that must fail are refused with, where their scheme is not the cause."""


@pytest.fixture(autouse=True)
def served(server):
    server.files |= browser.files_in(FOLDER)


@pytest.fixture
def with_trellis(monkeypatch):
    monkeypatch.setattr(decodable._encoding, "__defaults__", ("trellis",))


def names(key):
    return [name for name, expected in EXPECTED.items() if key in expected]


def is_readable(name):
    return is_within_reach(vqz.parse((FOLDER / name).read_bytes()).header)


def readable_frames(name):
    reader = stack.Reader(io.BytesIO((FOLDER / name).read_bytes()))
    return [is_within_reach(reader.frame(number).header) for number in range(reader.frames)]


def is_within_reach(header):
    return header.scheme in ("trellis", "palette") or not header.scheme_layers


def test_each_picture_has_its_known_pixels(page):
    readable = list(filter(is_readable, names("whole")))
    assert len(readable) > 40
    for name in readable:
        picture = decode_picture(page, name)
        digests = {
            view: digest(decode(page, name, **options) if options else picture["samples"])
            for view, options in VIEWS.items()
        }
        assert {"shape": list(picture["samples"].shape), "peak": picture["peak"], **digests} == EXPECTED[
            name
        ], name


@pytest.mark.parametrize("ranges", [True, False])
def test_each_stack_has_its_known_frames(page, server, ranges):
    server.ranges = ranges
    compared = 0
    for name in names("frames"):
        for frame in (number for number, readable in enumerate(readable_frames(name)) if readable):
            for view, known in EXPECTED[name]["frames"].items():
                assert digest(decode(page, name, frame=frame, **VIEWS[view])) == known[frame], (
                    name,
                    frame,
                    view,
                )
                compared += 1
    assert compared


def test_the_papers_schemes_and_kept_files_are_refused_by_name(page):
    for name in names("whole"):
        if not is_readable(name):
            kind, message = refusal(page, name)
            assert kind == "unsupported"
            assert f"the scheme '{vqtool.info(FOLDER / name)['scheme']}', and browsers read only" in message
    for name in names("sha256"):
        assert refusal(page, name) == (
            "unsupported",
            "it keeps a whole file, which browsers do not show: restore it with vqtool decode",
        )


def first_refusal(page, server, name):
    frames = (0, 1) if stack.is_stack(server.files[name]) else (0,)
    return next(filter(None, (refusal(page, name, frame=frame) for frame in frames)), None)


def test_the_files_that_must_fail_do(page, server):
    for name in (name for name in names("error") if name.endswith(".vqz")):
        kind, _ = first_refusal(page, server, name)
        assert kind not in ("argument", "network"), name


def test_with_trellis_each_fails_for_its_own_cause(page, server, with_trellis):
    server.files |= {each.name: each.data for each in refused.refusals()}
    found = {name: first_refusal(page, server, f"{name}.vqz") for name in REFUSALS}
    for name, (kind, words) in REFUSALS.items():
        assert found[name][0] == kind and words in found[name][1], (name, found[name])


def test_with_trellis_each_has_the_native_samples(page, server, with_trellis):
    made = 0
    for name, make in decodable.recipes():
        path = FOLDER / f"decode/{name}.vqz"
        if name.startswith("ecvq") or vqz.parse(path.read_bytes()).header.scheme != "ecvq":
            continue
        server.files["a.vqz"] = data = make()
        for options in ({"layers": 1}, {"reduce": 1}):
            assert digest(decode(page, "a.vqz", **options)) == digest(vqtool.decode(data, **options)), (
                name,
                options,
            )
        picture, native = decode_picture(page, "a.vqz"), vqtool.decode_picture(data)
        assert digest(picture["samples"]) == digest(vqtool.decode(data)), name
        assert picture["samples"].dtype == (
            "uint8" if native.samples.dtype == bool else native.samples.dtype
        ), name
        assert (bytes(picture["icc"] or b"") or None) == native.metadata.icc, name
        made += 1
    assert made > 30


def test_the_codebooks_that_must_fail_do(page, server):
    for name in (name for name in names("error") if name.endswith(".vqb")):
        id = server.files[name][4:12].hex()
        header = Header("trellis", 1, 1, 1, 1, 8, 255, Levels(255), scales=(0,), codebook=id)
        embedded = vqz.Chunk(vqz.ChunkType.CODEBOOK, server.files[name], leading=True)
        server.files["a.vqz"] = vqz.pack(header, [b""], [embedded])
        words = EXPECTED[name]["message"].removesuffix(" is newer")
        assert words in refusal(page, "a.vqz")[1], name
