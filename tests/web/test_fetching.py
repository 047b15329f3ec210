"""What the module asks a server for, and what it makes of the answers."""

from dataclasses import replace

import numpy as np
import pytest

import vqtool
from scripts.benchmarks.rig import browser
from tests.pictures import photo, screenshot
from tests.web.calls import decode, decode_picture, refusal
from vqtool.formats import vqz

FIRST_REQUEST_BYTES = 2048
FLAT_PREAMBLE = (20000).to_bytes(2, "little") + bytes([1, 0, 0, 0, 0, 0, 0])
"""A step, the axes of RGB, and a black pixel."""


@pytest.fixture(scope="module")
def large():
    return vqtool.encode(photo(384, 512), quality=95, effort=1)


@pytest.fixture(scope="module")
def frames():
    """70 of them, so that there are two groups of frames that follow."""
    still = photo(24, 32, 1, peak=4095)[..., 0]
    grain = np.random.default_rng(0).integers(0, 60, still.shape, np.uint16)
    return np.stack([still + grain + 3 * number for number in range(70)])


@pytest.mark.parametrize("options", [{"reduce": 1}, {"reduce": 2}, {"layers": 1}, {"layers": 5}])
def test_only_the_layers_that_are_needed_are_fetched(page, server, large, options):
    server.files["a.vqz"] = large
    assert np.array_equal(decode(page, "a.vqz", **options), vqtool.decode(large, **options))
    ends = vqz.parse(large).ends
    needed = ends[options.get("layers", len(ends) - options.get("reduce", 0)) - 1]
    assert needed <= server.sent_bytes(".vqz") <= max(1.1 * needed, FIRST_REQUEST_BYTES)


@pytest.mark.parametrize(("ranges", "requests"), [(True, 2), (False, 1)])
def test_a_whole_file_is_fetched_once(page, server, large, ranges, requests):
    server.files["a.vqz"], server.ranges = large, ranges
    assert np.array_equal(decode(page, "a.vqz"), vqtool.decode(large))
    assert sum(answer.name == "a.vqz" for answer in server.answers) == requests
    assert server.sent_bytes(".vqz") == len(large)


def test_without_ranges_it_does_not_wait_for_what_it_does_not_need(page, server, large):
    server.files["a.vqz"], server.ranges = large, False
    server.hold("a.vqz", vqz.parse(large).ends[-3])
    assert np.array_equal(decode(page, "a.vqz", reduce=2), vqtool.decode(large, reduce=2))


def test_another_origin_need_not_show_its_content_range(page, large):
    with browser.Server({"a.vqz": large}) as other:
        assert refusal(page, f"{other.address}a.vqz")[0] == "network"
        other.headers["Access-Control-Allow-Origin"] = "*"
        assert np.array_equal(decode(page, f"{other.address}a.vqz"), vqtool.decode(large))


def test_it_works_on_an_insecure_origin(page, server, large):
    server.files["a.vqz"] = large
    page.goto(server.address.replace("127.0.0.1", browser.PLAIN_HOST))
    assert not page.evaluate("isSecureContext")
    assert np.array_equal(decode(page, "a.vqz", layers=1), vqtool.decode(large, layers=1))


@pytest.mark.parametrize("ranges", [True, False])
def test_a_cut_or_damaged_file_gives_its_sound_layers_only_if_asked(page, server, large, ranges):
    end = vqz.parse(large).ends[3]
    server.ranges = ranges
    for kind, data in (
        ("cut", large[: end + 9]),
        ("damaged", large[: end + 9] + bytes(9) + large[end + 18 :]),
    ):
        server.files["a.vqz"] = data
        assert refusal(page, "a.vqz")[0] == kind
        picture = decode_picture(page, "a.vqz", partial=True)
        assert np.array_equal(picture["samples"], vqtool.decode(large, layers=4))
        assert picture["warnings"][0].endswith("; decoded 4 of its layers")
        assert decode_picture(page, "a.vqz", layers=4)["warnings"] == []


def test_bad_requests_are_refused(page, server, large):
    server.files |= {"a.vqz": large, "empty.vqz": b""}
    assert refusal(page, "lost.vqz") == ("network", "it could not be fetched: the server answered 404")
    assert refusal(page, "empty.vqz") == ("cut", "the file is cut short within its header")
    assert refusal(page, "a.vqz", frame=1) == ("argument", "there is no frame 1: the last is 0")
    assert refusal(page, "a.vqz", reduce=-1) == ("argument", "reduce must be a whole number of at least 0")
    assert refusal(page, "a.vqz", maxPixels=1000) == (
        "limit",
        "the picture is 512×384, past the limit of 1,000 pixels",
    )
    assert refusal(page, 7)[0] == "argument"


def test_bytes_in_any_form_and_many_calls_at_once(page, server, large):
    server.files["a.vqz"] = large
    sums = page.evaluate("""async () => {
        const blob = await (await fetch("a.vqz")).blob(), buffer = await blob.arrayBuffer();
        const file = await vqz.open("a.vqz");
        const pictures = await Promise.all([
            ...[blob, buffer, new Uint8Array(buffer)].map((source) => vqz.decode(source, { reduce: 2 })),
            ...[2, 0, 3, 1].map((reduce) => file.decode({ reduce })),
        ]);
        return pictures.map(({ samples }) => samples.reduce((sum, sample) => sum + sample, 0));
    }""")
    assert sums == [vqtool.decode(large, reduce=reduce).sum() for reduce in (2, 2, 2, 2, 0, 3, 1)]


def test_an_aborted_call_rejects_and_the_file_can_go_on(page, server, large):
    server.files["a.vqz"] = large
    server.hold("a.vqz", len(large) // 2)
    abort = """async () => {
        window.file = await vqz.open("a.vqz");
        return file.decode({ signal: AbortSignal.timeout(50) }).catch((error) => error.name);
    }"""
    assert page.evaluate(abort) == "TimeoutError"
    server.hold("a.vqz", len(large))
    total = page.evaluate(
        "async () => (await file.decode()).samples.reduce((sum, sample) => sum + sample, 0)"
    )
    assert total == vqtool.decode(large).sum()


def test_a_codebook_is_found_where_encode_leaves_it_or_where_it_is_said_to_be(page, server, large):
    id = vqtool.info(large)["codebook"]
    codebook = server.files[f"vqz/{id}.vqb"]
    server.files |= {"a/b/c.vqz": large, f"vqz/{id}.vqb": b"<!doctype html>"}
    message = f"it needs codebook {id}, which was not found: put {id}.vqb in {server.address}vqz/"
    assert refusal(page, "a/b/c.vqz", layers=1) == ("codebook", message)
    server.files[f"books/{id}.vqb"] = codebook
    assert refusal(page, "a/b/c.vqz", layers=1, codebooks="books") is None
    server.files[f"a/{id}.vqb"] = codebook
    assert refusal(page, "a/b/c.vqz", layers=1) is None


def test_an_embedded_codebook_is_used(page, server):
    codebook = vqtool.load_codebook(next(browser.built_in.FOLDER.glob("trellis-e1.*.vqb")))
    file = vqz.parse(vqtool.encode(photo(), codebook=codebook))
    chunk = vqz.Chunk(vqz.ChunkType.CODEBOOK, codebook.data, leading=True)
    server.files["a.vqz"] = data = vqz.pack(file.header, file.layers, [chunk])
    assert np.array_equal(decode(page, "a.vqz"), vqtool.decode(data))
    assert server.sent_bytes(".vqb") == 0


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("options", [{"max_error": 0}, {"quality": 80, "effort": 1}])
def test_frames_come_in_any_order(page, server, frames, ranges, options):
    server.files["a.vqz"] = data = vqtool.encode(frames, stack=True, **options)
    server.ranges, order = ranges, [66, 3, 4, 5, 4, 63, 64, 0, 69]
    found = page.evaluate(
        """async (order) => {
            const file = await vqz.open("a.vqz"), found = [];
            for (const frame of order) {
                found.push([...(await file.decode({ frame, reduce: frame % 2 })).samples]);
            }
            return [file.frames, found];
        }""",
        order,
    )
    native = [vqtool.decode(data, frame=frame, reduce=frame % 2).ravel().tolist() for frame in order]
    assert found == [70, native]
    assert vqtool.info(data)["frames_with_reference"]


def test_one_frame_of_a_stack_is_fetched_alone(page, server):
    noise = np.random.default_rng(0).integers(0, 256, (80, 64, 64), np.uint8)
    server.files["a.vqz"] = data = vqtool.encode(noise, stack=True, max_error=0, effort=1)
    assert np.array_equal(decode(page, "a.vqz", frame=50)[..., 0], noise[50])
    assert server.sent_bytes(".vqz") < len(data) / 20
    server.files["a.vqz"] = data[: len(data) // 2]
    assert np.array_equal(decode(page, "a.vqz", frame=30)[..., 0], noise[30])
    assert refusal(page, "a.vqz", frame=50)[0] == "cut"


def test_damage_behind_sound_checksums_is_an_error_or_some_picture(page, server):
    """And never a trap, which would show as a limit."""
    rng, kinds = np.random.default_rng(0), set()
    for data in (
        vqtool.encode(photo(channels=4), effort=1),
        vqtool.encode(photo(), max_error=0),
        vqtool.encode(screenshot(), scheme="palette"),
    ):
        file = vqz.parse(data)
        for _ in range(12):
            layers = [bytearray(layer) for layer in file.layers]
            hit = layers[rng.integers(len(layers))]
            hit[rng.integers(min(len(hit), 12))] = rng.integers(256)
            server.files["a.vqz"] = damaged = vqz.pack(file.header, layers, file.chunks)
            try:
                native = vqtool.decode(damaged)
            except vqtool.FormatError:
                kinds.add(refusal(page, "a.vqz")[0])
            else:
                assert np.array_equal(decode(page, "a.vqz"), native)
    assert "damaged" in kinds and kinds <= {"damaged", "unsupported"}


def test_an_abort_ends_a_long_decode_and_the_next_one_works(page, server):
    file = vqz.parse(vqtool.encode(photo(), effort=1))
    scales = tuple(reversed(range(10)))  # empty layers are sound, so a few bytes claim 64 megapixels
    header = replace(file.header, width=8000, height=8000, scales=scales)
    server.files["flat.vqz"] = vqz.pack(header, [FLAT_PREAMBLE, *[b""] * 9])
    with page.expect_worker() as started:
        page.evaluate("""() => {
            const later = setTimeout; // an idle worker would end too, after some seconds
            window.setTimeout = (call, delay) => (delay > 1000 ? 0 : later(call, delay));
            window.stopper = new AbortController();
            window.ending = vqz.decode("flat.vqz", { signal: stopper.signal }).catch((error) => error.name);
        }""")
    with started.value.expect_event("close"):
        assert page.evaluate("stopper.abort(), ending") == "AbortError"
    assert decode(page, "flat.vqz", reduce=9).shape == (16, 16, 3)
