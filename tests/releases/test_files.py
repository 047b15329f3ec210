"""Every file of release 1 opens as it did. Release 1 opens a new file, or says what it lacks."""

import json
import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import vqtool
from scripts.golden.__main__ import FOLDER as GOLDEN
from scripts.golden.__main__ import VIEWS, digest
from tests.images.files import LINEAR_RGB, by_pillow, camera_exif, packet, with_chunk
from tests.pictures import photo, screenshot, signed
from tests.stacks import footage

SCHEMES = ("trellis", "lbg", "pyramid", "twolayer", "adaptive", "ecvq", "tsvq")
COLOUR = photo(45, 61)
WITH_METADATA = by_pillow(
    COLOUR, "JPEG", icc_profile=LINEAR_RGB, exif=camera_exif(6), xmp=packet(), dpi=(300, 150)
)
CASES = {
    **{scheme: (COLOUR, {"scheme": scheme}) for scheme in SCHEMES},
    **{
        f"{scheme}, 16-bit grey": (photo(33, 40, 1, 65535), {"scheme": scheme, "quality": 80})
        for scheme in SCHEMES
    },
    **{f"effort {effort}": (COLOUR, {"effort": effort, "scheme": "trellis"}) for effort in (1, 3)},
    **{f"exact, effort {effort}": (COLOUR, {"effort": effort, "max_error": 0}) for effort in (1, 2, 3)},
    "bare": (COLOUR, {}),
    "one pixel": (COLOUR[:1, :1], {}),
    "large": (photo(700, 400, 1), {"effort": 1, "quality": 30}),
    "size": (COLOUR, {"size": 400}),
    "psnr": (COLOUR, {"psnr": 36}),
    "alpha": (photo(64, 64, 4), {}),
    "grey and alpha, exact": (photo(30, 30, 2), {"max_error": 0}),
    "16-bit alpha": (photo(30, 30, 4, 65535), {"quality": 60}),
    "12 bits": (photo(40, 40, 3, 4095), {"bits": 12}),
    "stretched, exact": (photo(40, 40).astype(np.uint16) * 257, {"max_error": 0}),
    "grey as colour": (photo(30, 30, 1).repeat(3, axis=2), {}),
    "bounded": (COLOUR, {"max_error": 2}),
    "exact with previews": (COLOUR, {"max_error": 0, "quality": 50}),
    "screenshot, exact": (screenshot(60, 90), {"max_error": 0}),
    "metadata": (WITH_METADATA, {}),
    "colour chunk": (with_chunk(by_pillow(COLOUR, "PNG"), b"gAMA", (100_000).to_bytes(4)), {}),
}
TRAINING = {
    "trellis": {"rounds": 1},
    "lbg": {"size": 16},
    "pyramid": {"sizes": "8,8,4"},
    "twolayer": {"size": 8},
    "ecvq": {"size": 8},
    "tsvq": {},
}
OLD_PARTS = ("icc", "exif", "xmp", "dpi", "png_colour")
NAMES_WHAT_IS_NEW = (
    r"(FormatError|CodebookError): .*(version \d+|type \d+|number \d+|mode \d+|predictor \d+|codebook \w{16})"
)


def assert_both_open_alike(old, data, codebook=None):
    for view in *VIEWS.values(), {"reduce": 1, "layers": 2}:
        view = {**view, "codebook": codebook}
        then = old("vqtool.decode(data, **view)", data=data, view=view)
        assert_array_equal(vqtool.decode(data, **view), then, strict=True)
    picture = vqtool.decode_picture(data, codebook=codebook)
    peak, parts = old(
        "((it := vqtool.decode_picture(data, codebook=codebook)).stated_peak, vars(it.metadata))",
        data=data,
        codebook=codebook,
    )
    assert (picture.stated_peak, {name: getattr(picture.metadata, name) for name in OLD_PARTS}) == (
        peak,
        parts,
    )
    assert_holds(vqtool.info(data), old("vqtool.info(data)", data=data))


def assert_holds(now, then):
    """Keys may be added, at any depth."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value)
    elif isinstance(then, list):
        for each, value in zip(now, then, strict=True):
            assert_holds(each, value)
    else:
        assert now == then


@pytest.mark.parametrize("case", CASES)
def test_a_file_of_release_1_opens_as_it_did(old, case):
    image, options = CASES[case]
    data = old("vqtool.encode(image, **options)", image=image, options=options)
    assert_both_open_alike(old, data)
    cuts = [{"layers": 1}, {"size": len(data) - 1}] if vqtool.info(data)["layer_count"] > 1 else []
    for cut in cuts:
        trimmed = old("vqtool.trim(data, **cut)", data=data, cut=cut)
        assert vqtool.trim(data, **cut) == trimmed
        assert_both_open_alike(old, trimmed)


@pytest.mark.parametrize("case", CASES)
def test_release_1_opens_what_the_same_call_writes_now(old, case):
    image, options = CASES[case]
    data = vqtool.encode(image, **options)
    assert_both_open_alike(old, data)
    assert_both_open_alike(old, vqtool.trim(data, strip=True))


@pytest.mark.parametrize("scheme", TRAINING)
def test_trained_codebooks_pass_both_ways(old, scheme):
    training = {"images": [photo(64, 64, seed=1)], "scheme": scheme, "params": TRAINING[scheme], "effort": 1}
    for codebook in old("vqtool.train(**training).data", training=training), vqtool.train(**training).data:
        options = {"image": COLOUR, "codebook": codebook}
        assert_both_open_alike(old, old("vqtool.encode(**options)", options=options), codebook)
        assert_both_open_alike(old, vqtool.encode(**options, embed_codebook=True))


@pytest.mark.parametrize(
    ("image", "options", "words"),
    [
        (COLOUR, {"tune": "eye"}, "version 2"),
        (screenshot(60, 90), {"scheme": "palette"}, "scheme number 8"),
        (signed(), {}, "chunk of type 160"),
        (footage(2), {"stack": True}, "version 2"),
        (WITH_METADATA, {"reversible": True}, "version 2"),
    ],
    ids=["eye", "palette", "signed", "stack", "reversible"],
)
def test_release_1_names_what_is_new(old, image, options, words):
    with pytest.raises(RuntimeError, match=f"FormatError: .*{words}"):
        old("vqtool.decode(data)", data=vqtool.encode(image, **options))


def test_release_1_misreads_no_golden_file(old):
    """They cover the format, so this holds for whatever is added to it."""
    expected = json.loads((GOLDEN / "expected.json").read_text())
    for name in (name for name in expected if name.endswith(".vqz") and "error" not in expected[name]):
        try:
            samples = old("vqtool.decode(path)", path=GOLDEN / name)
        except RuntimeError as error:
            assert re.match(NAMES_WHAT_IS_NEW, str(error)), name
        else:
            assert digest(samples) == expected[name].get("whole"), name


def test_its_golden_files_and_codebooks_have_not_changed(release_1):
    root = GOLDEN.parents[1]
    paths = [*release_1.glob("tests/golden/*/*.vq?"), *release_1.glob("codebooks/*.vqb")]
    assert len(paths) > 100
    assert [
        path for path in paths if (root / path.relative_to(release_1)).read_bytes() != path.read_bytes()
    ] == []
    then, now = (json.loads((each / "tests/golden/expected.json").read_text()) for each in (release_1, root))
    assert {name: now[name] for name in then} == then
