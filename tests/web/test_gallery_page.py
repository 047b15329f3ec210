"""The site that `vqtool gallery` writes, as a visitor uses it."""

import numpy as np
import pytest

import vqtool
from scripts.benchmarks.rig import browser
from tests.pictures import photo
from vqtool.cli.program import run
from vqtool.images.picture import Metadata, Picture, Text

NAMES = ["1 & <b>'\"#?%41.vqz", "2.vqz", "3.vqz", "4.vqz", "5 stack.vqz"]
CAPTION = '"><img src=x onerror=alert(1)> $title'
ALL_SHOWN = "[...document.querySelectorAll('vqz-img')].every((each) => each.complete && !each.error)"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gallery")
    described = Picture(photo(), metadata=Metadata(text=(Text(b"Title", CAPTION.encode()),)))
    files = [vqtool.encode(each) for each in (described, photo(700, 900), photo(seed=2), photo(seed=3))]
    files.append(vqtool.encode(np.stack([photo(seed=seed) for seed in range(3)]), stack=True))
    for name, data in zip(NAMES, files, strict=True):
        (folder / name).write_bytes(data)
    assert run(["gallery", str(folder), "-o", str(folder / "site"), "--title", "</title><i>", "--quiet"]) == 0
    return folder / "site"


@pytest.fixture
def server(site):
    with browser.Server(browser.files_in(site), ranges=False) as running:
        yield running


def wait_for(page, name):
    """Until the full view has all of this picture, or for None until it is closed."""
    state = "(name) => (document.querySelector('dialog[open] h2')?.textContent ?? null) === name"
    page.wait_for_function(state, arg=name)
    page.wait_for_function(f"() => {ALL_SHOWN}")


def focused(page):
    return page.evaluate("document.activeElement.textContent")


def test_names_and_captions_stay_text(page):
    wait_for(page, None)
    assert page.title() == page.inner_text("h1") == "</title><i>"
    assert page.locator("#grid a").all_inner_texts() == NAMES
    page.click("#grid a")
    wait_for(page, NAMES[0])
    assert page.inner_text("#caption") == page.get_attribute("#stage vqz-img", "alt") == CAPTION
    assert page.evaluate("document.querySelectorAll('b, i, img').length") == 0


def test_by_keyboard(page):
    for key, name in (
        ("Tab", NAMES[0]),
        ("ArrowDown", NAMES[3]),
        ("Home", NAMES[0]),
        ("ArrowRight", NAMES[1]),
    ):
        page.keyboard.press(key)
        assert focused(page) == name
    page.keyboard.press("Enter")
    wait_for(page, NAMES[1])
    page.keyboard.press("z")
    assert page.locator("#stage vqz-img").bounding_box()["width"] == 900
    for key in ("z", "End", "ArrowDown", "ArrowDown", "ArrowDown"):
        page.keyboard.press(key)
    wait_for(page, NAMES[4])
    assert page.evaluate("document.querySelector('#stage vqz-img').frame") == 2
    page.keyboard.press("ArrowLeft")
    wait_for(page, NAMES[3])
    page.keyboard.press("Escape")
    wait_for(page, None)
    page.wait_for_function("() => !location.hash")
    assert focused(page) == NAMES[3]


def test_an_address_opens_a_picture_and_back_closes_it(page):
    page.click("#grid a")
    page.go_back()
    wait_for(page, None)
    page.go_forward()
    page.reload()
    wait_for(page, NAMES[0])


def test_on_a_phone(chromium, server):
    with chromium.new_page(viewport={"width": 360, "height": 700}, is_mobile=True, has_touch=True) as page:
        page.goto(server.address)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.tap("#grid a")
        wait_for(page, NAMES[0])
        screen = page.context.new_cdp_session(page)
        for kind, points in (("Start", [300]), ("Move", [200]), ("Move", [100]), ("End", [])):
            touches = [{"x": x, "y": 300} for x in points]
            screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
        wait_for(page, NAMES[1])
        for control in page.locator(".bar > :is(button, a)").all():
            box = control.bounding_box()
            assert min(box["width"], box["height"]) >= 44 and box["x"] >= 0 and box["x"] + box["width"] <= 360


def test_opened_as_a_file_it_says_how_to_serve_it(page, site):
    assert page.is_hidden("#unserved")
    page.goto((site / "index.html").as_uri())
    assert "python3 -m http.server" in page.inner_text("#unserved") and page.is_visible("#unserved")
