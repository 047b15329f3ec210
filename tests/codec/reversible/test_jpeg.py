"""JPEG files of every kind go through the JPEG coder, and come back bit for bit."""

import io

import numpy as np
import pytest
from PIL import Image

import vqtool
from scripts.golden.jpegs import Band, drawn_jpeg, progression, with_thumbnail
from scripts.golden.kept import ODD_ENDINGS
from scripts.reference import kept as reference
from tests.pictures import photo
from vqtool.codec.reversible import jpeg


def saved(samples, mode=None, **options):
    file, image = io.BytesIO(), Image.fromarray(samples.squeeze())
    image.convert(mode or image.mode).save(file, "JPEG", **options)
    return file.getvalue()


def apart(file):
    """What the core leaves of a file that it gives back."""
    model = jpeg.model_of(jpeg.default_codebook())
    parts = jpeg.core.encode(model, file, 1)
    assert jpeg.core.restore(model, parts, len(file), 1) == file
    return parts[0]


def has_no_scans(rest):
    """Whether a marker follows every scan's header at once."""
    headers = [n for n in range(len(rest)) if rest.startswith(b"\xff\xda\0", n)]
    return all(
        rest[n + 2 + rest[n + 3] :][:2] in (b"\xff\xc4", b"\xff\xda", b"\xff\xd9", b"\xff\xdd")
        for n in headers
    )


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("L", {"quality": 5}),
        ("RGB", {"quality": 100, "subsampling": 0}),
        ("RGB", {"subsampling": 1, "restart_marker_blocks": 1}),
        ("RGB", {"subsampling": 2, "restart_marker_rows": 1, "optimize": True}),
        ("RGB", {"keep_rgb": True}),
        ("CMYK", {}),
    ],
)
@pytest.mark.parametrize("shape", [(1, 1), (9, 300), (150, 17), (75, 83)])
def test_what_libjpeg_writes(shape, mode, options, progressive):
    assert has_no_scans(apart(saved(photo(*shape), mode, progressive=progressive, **options)))


@pytest.mark.parametrize("bands", [None, [Band([0]), Band([1]), Band([2])], progression(3)])
@pytest.mark.parametrize("samplings", [(0x22, 0x11, 0x11), (0x41, 0x11, 0x21), (0x11, 0x12, 0x12)])
def test_odd_padding_fill_bytes_and_needless_symbols(samplings, bands):
    plain = drawn_jpeg(20, 200, samplings, bands)
    odd = drawn_jpeg(20, 200, samplings, bands, interval=6, endings=ODD_ENDINGS, oddities=True)
    # libjpeg agrees that these are sound files, of one picture.
    assert np.array_equal(Image.open(io.BytesIO(odd)), Image.open(io.BytesIO(plain)))
    assert has_no_scans(apart(odd))


def test_a_run_of_empty_bands_that_is_too_long_for_one_symbol():
    assert has_no_scans(apart(saved(np.zeros((1456, 1456), np.uint8), progressive=True)))


@pytest.mark.parametrize("progressive", [False, True])
def test_a_cut_or_damaged_file_is_coded_up_to_its_fault(progressive):
    file = saved(photo(64, 80), progressive=progressive, restart_marker_blocks=7, quality=90)
    rests = []
    for place in range(len(file) // 2, len(file), 23):
        rests.append(len(apart(file[:place])) / place)
        apart(file[:place] + b"\xff" + file[place:])
        apart(file[:place] + bytes([file[place] ^ 4]) + file[place + 1 :])
    assert np.median(rests) < 0.6


def test_thumbnails_and_further_pictures_are_coded_too():
    main, first, second, third = (saved(photo(160, 200, seed=seed), quality=85) for seed in range(4))
    file = (
        with_thumbnail(main, first) + bytes(100) + with_thumbnail(second, third) + b"\xff\xd8\xff a trailer"
    )
    assert len(jpeg.to_frames(file, 1)) == 1 + 2 * 4
    data = vqtool.encode(file, reversible=True)
    assert vqtool.restore(data) == file
    assert np.array_equal(
        vqtool.decode(data, reduce=3), vqtool.decode(vqtool.encode(main, reversible=True), reduce=3)
    )


def test_threads_and_cpus_give_the_same_bytes(on_both_cpus):
    file = saved(np.tile(photo(64, 64), (23, 23, 1)), quality=3, subsampling=0)
    tuned, portable = on_both_cpus(lambda: jpeg.to_frames(file, 2))
    assert tuned == portable == jpeg.to_frames(file, 1)


def test_the_reference_decoder_on_pieces_of_more_than_sixteen_rows():
    file = saved(photo(280, 24), quality=60)
    data = vqtool.encode(file, reversible=True)
    assert vqtool.info(data)["coded_with"] == "the JPEG coder"
    assert reference.restore(data) == file


def test_sizes(data):
    with Image.open(data / "kodak/kodim23.png") as image:
        samples = np.asarray(image)
    once = saved(samples, quality=75)
    twice = saved(np.asarray(Image.open(io.BytesIO(once))), quality=95)
    for file, most in ((once, 0.72), (saved(samples, quality=85, progressive=True), 0.82), (twice, 0.6)):
        assert len(vqtool.encode(file, reversible=True)) < most * len(file)
