"""`<vqz-img>`: its box, what it fetches, and what comes onto the screen."""

import io

import imagecodecs
import numpy as np
import pytest
from PIL import Image

import vqtool
from tests.pictures import photo, screenshot, signed
from vqtool.formats import vqz
from vqtool.images.picture import Meaning, Metadata, Picture

PUT = """(markup) => {
    document.body.innerHTML = markup;
    window.picture = document.querySelector("vqz-img");
    window.events = [];
    for (const type of ["progress", "load", "error"]) picture.addEventListener(type, () => events.push(type));
}"""


@pytest.fixture(scope="module")
def large():
    """Six layers, of which the last is 512 × 384."""
    return vqtool.encode(photo(384, 512), quality=95, effort=1)


@pytest.fixture(autouse=True)
def served(server, large):
    server.files["a.vqz"] = large


def show(page, markup='<vqz-img src="a.vqz"></vqz-img>'):
    page.evaluate(PUT, markup)
    page.wait_for_function("[...document.querySelectorAll('vqz-img')].every((each) => each.complete)")


def on_screen(page):
    return np.asarray(Image.open(io.BytesIO(page.locator("vqz-img").screenshot())).convert("RGB")).astype(int)


def test_it_shows_the_native_pixels_at_their_own_size(page, large):
    show(page, '<vqz-img src="a.vqz" alt="A <harbour>"></vqz-img>')
    assert np.array_equal(on_screen(page), vqtool.decode(large))
    assert page.evaluate("[picture.naturalWidth, picture.naturalHeight, picture.frames, picture.error]") == [
        512,
        384,
        1,
        None,
    ]
    assert page.evaluate("events.filter((type) => type != 'progress')") == ["load"]
    assert page.get_by_role("img", name="A <harbour>").count() == 1


def test_its_box_is_that_of_an_img(page, server, large):
    Image.fromarray(vqtool.decode(large)).save(png := io.BytesIO(), "png")
    server.files["a.png"] = png.getvalue()
    cases = [
        *("", 'width="128"', 'height="60"', 'width="100" height="100"', 'style="width: 25%"'),
        *('style="max-width: 200px"', 'style="max-height: 90px"', 'style="display: block; height: 30px"'),
        *('width="512" height="384" style="max-width: 64px; height: auto"', "hidden loading=eager"),
        'style="width: 100px; padding: 10px; border: 2px solid"',
    ]
    show(
        page,
        "".join(
            f'<p><vqz-img loading="eager" src="a.vqz" {c}></vqz-img><p><img src="a.png" {c}>' for c in cases
        ),
    )
    page.wait_for_function("[...document.images].every((image) => image.complete)")
    boxes = """(name) => [...document.querySelectorAll(name)].map(
        (each) => [each.offsetWidth, each.offsetHeight, each.parentNode.offsetHeight])"""
    assert page.evaluate(boxes, "vqz-img") == page.evaluate(boxes, "img")


@pytest.mark.parametrize(
    ("attributes", "layers"),
    [
        ('width="128"', 4),
        ('width="130"', 5),
        ('width="8"', 1),
        ('style="width: 128px; height: 128px; object-fit: contain"', 4),
        ('style="width: 128px; height: 128px; object-fit: cover"', 5),
    ],
)
def test_it_fetches_the_layers_that_its_size_needs(page, server, large, attributes, layers):
    show(page, f'<vqz-img src="a.vqz" {attributes}></vqz-img>')
    assert page.evaluate("picture.layers") == layers
    assert server.sent_bytes(".vqz") <= max(1.1 * vqz.parse(large).ends[layers - 1], 2048)


@pytest.mark.parametrize("ranges", [True, False])
def test_it_goes_on_when_it_grows(page, server, large, ranges):
    server.ranges = ranges
    show(page, '<vqz-img src="a.vqz" width="128"></vqz-img>')
    assert np.array_equal(on_screen(page), vqtool.decode(large, reduce=2))
    page.evaluate("picture.removeAttribute('width')")
    page.wait_for_function("picture.layers == 6 && picture.complete")
    assert np.array_equal(on_screen(page), vqtool.decode(large))
    assert not ranges or server.sent_bytes(".vqz") == len(large)


def test_a_dense_screen_gets_more(chromium, server):
    with chromium.new_page(device_scale_factor=2) as page:
        page.goto(server.address)
        show(page, '<vqz-img src="a.vqz" width="128"></vqz-img>')
        assert page.evaluate("picture.layers") == 5


@pytest.mark.parametrize("ranges", [True, False])
def test_it_paints_each_layer_as_it_arrives(page, server, large, ranges):
    server.ranges, ends = ranges, vqz.parse(large).ends
    server.hold("a.vqz", 0)
    page.evaluate(PUT, '<vqz-img src="a.vqz"></vqz-img>')
    for layers, end in enumerate(ends, 1):
        assert not page.evaluate("picture.complete")
        server.hold("a.vqz", end)
        page.wait_for_function(f"picture.layers == {layers}")
    page.wait_for_function("picture.complete")
    assert page.evaluate("events") == [*["progress"] * len(ends), "load"]


def test_it_waits_until_it_is_near(page, server, large):
    server.files["near.vqz"] = large
    page.evaluate(
        PUT, '<vqz-img src="near.vqz"></vqz-img><p style="height: 3000px"></p><vqz-img src="a.vqz"></vqz-img>'
    )
    page.wait_for_function("picture.complete")
    assert server.sent_bytes("a.vqz") == 0
    page.evaluate("scrollTo(0, 4000)")
    page.wait_for_function("document.body.lastChild.layers == 6")


def test_a_new_src_cancels_the_old(page, server, large):
    server.files["b.vqz"] = small = vqtool.encode(photo(seed=1))
    server.hold("a.vqz", vqz.parse(large).ends[3])
    page.evaluate(PUT, '<vqz-img src="a.vqz"></vqz-img>')
    page.wait_for_function("picture.layers == 4")
    with page.expect_event("requestfailed"):
        page.evaluate("picture.src = 'b.vqz'")
    server.hold("a.vqz", len(large))
    page.wait_for_function("picture.complete")
    assert np.array_equal(on_screen(page), vqtool.decode(small))
    assert page.evaluate("events.filter((type) => type != 'progress')") == ["load"]


def test_a_cut_file_shows_its_sound_layers_and_says_so(page, server, large):
    server.files["a.vqz"] = large[: vqz.parse(large).ends[3] + 5]
    show(page)
    assert page.evaluate("[picture.layers, picture.error.message, events.at(-1)]") == [
        4,
        "the file is cut short, with 4 of 6 layers whole",
        "error",
    ]
    assert np.abs(on_screen(page) - vqtool.decode(large)).mean() < 8


@pytest.mark.parametrize(
    ("attributes", "kind"),
    [
        ('src="lost.vqz"', "network"),
        ('src="a.vqz" max-pixels="100"', "limit"),
        ('src="a.vqz" range="dark"', "argument"),
    ],
)
def test_a_failure_leaves_the_alt_text(page, attributes, kind):
    show(page, f'<vqz-img {attributes} alt="A harbour"></vqz-img>')
    assert page.evaluate("[events, picture.error.kind]") == [["error"], kind]
    assert on_screen(page).min() < 100  # its letters, on a white page


def test_frames_follow_the_attribute(page, server):
    frames = np.stack([photo(seed=seed) for seed in range(3)])
    server.files["a.vqz"] = vqtool.encode(frames, stack=True, max_error=0, effort=1)
    show(page, '<vqz-img src="a.vqz" frame="2"></vqz-img>')
    assert np.array_equal(on_screen(page), frames[2])
    page.evaluate("picture.frame = 0; picture.frame = 1")
    page.wait_for_function("picture.complete")
    assert np.array_equal(on_screen(page), frames[1])


def test_a_small_screenshot_is_made_from_the_whole_one(page, server):
    server.files["a.vqz"] = data = vqtool.encode(screenshot(), scheme="palette")
    show(page, '<vqz-img src="a.vqz" width="120"></vqz-img>')
    assert np.array_equal(on_screen(page), vqtool.decode(data, reduce=1))


def stretched(samples):
    return (samples.astype(float) - samples.min()) / (int(samples.max()) - int(samples.min())) * 255


def over_white(samples, peak=255):
    alpha = samples[..., -1:] / peak
    return (samples[..., :-1] / peak * alpha + 1 - alpha) * 255


def test_every_kind_of_sample_shows_as_it_should(page, server):
    deep, grey, four = photo(peak=65535), photo(channels=1, peak=4095), photo(channels=4)
    cases = {
        "16 bits": (deep, "", deep / 257),
        "12 bits": (Picture(grey, stated_peak=4095), "", grey / 4095 * 255),
        "auto": (grey, 'range="auto"', stretched(grey)),
        "range": (grey, 'range="1000 3000"', ((grey - 1000.0) / 2000).clip(0, 1) * 255),
        "signed": (signed(), "", stretched(signed())[..., None]),
        "signed range": (signed(), 'range="-100 100"', ((signed()[..., None] + 100) / 200).clip(0, 1) * 255),
        "bilevel": (grey[..., 0] > 2000, "", (grey > 2000) * 255),
        "alpha": (four, "", over_white(four)),
        "grey and alpha": (deep[..., :2], "", over_white(deep[..., :2], 65535)),
        "extra band": (Picture(four, metadata=Metadata(meaning=Meaning.EXTRA_BAND)), "", four[..., :3]),
    }
    for name, (picture, attributes, expected) in cases.items():
        server.files["a.vqz"] = vqtool.encode(picture, max_error=0, effort=1)
        show(page, f'<vqz-img src="a.vqz" {attributes}></vqz-img>')
        assert np.abs(on_screen(page) - expected).max() < 2, name


def test_a_colour_profile_is_applied(page, server):
    samples = np.random.default_rng(0).integers(60, 220, (32, 32, 3), np.uint8)
    adobe = imagecodecs.cms_profile("adobergb")
    in_srgb = imagecodecs.cms_transform(
        samples, adobe, imagecodecs.cms_profile("srgb"), colorspace="rgb", outcolorspace="rgb"
    )
    linear = 255 * (1.055 * (samples / 255) ** (1 / 2.4) - 0.055)
    for metadata, expected in (
        (Metadata(icc=adobe), in_srgb),
        (Metadata(png_colour=((b"gAMA", (100_000).to_bytes(4)),)), linear),
    ):
        server.files["a.vqz"] = vqtool.encode(Picture(samples, metadata=metadata), max_error=0, effort=1)
        show(page)
        assert (
            np.abs(on_screen(page) - expected).mean() < 1 < np.abs(samples - expected.astype(int)).mean() / 3
        )
