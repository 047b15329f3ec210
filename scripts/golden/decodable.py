"""Recipes for the files that must decode. A name that starts with `built-in-trellis` needs that codebook."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import vqtool
from scripts.golden import templates
from scripts.golden.material import (
    Samples,
    made_up_eye_codebook,
    made_up_trellis_codebook,
    noise,
    scene,
    screen,
    trained_codebook,
)
from vqtool.entropy import exact
from vqtool.formats import vqz
from vqtool.formats.header import NUMBERED_SCHEMES, Header, Levels
from vqtool.images.picture import Meaning, Metadata, Picture, Text

Recipe = tuple[str, Callable[[], bytes]]

METADATA = Metadata(
    icc=b"\0\0\0\x80" + bytes(12) + b"RGB " + bytes(16) + b"acsp" + bytes(88),
    exif=b"II*\0\x08\0\0\0\x01\0\x0f\x01\x02\0\x03\0\0\0vq\0\0\0\0\0\0",
    xmp=b"<x:xmpmeta/>",
    dpi=(300.0, 150.5),
    png_colour=(
        (b"gAMA", b"\0\0\xb1\x8f"),
        (b"cHRM", bytes(range(32))),
        (b"sRGB", b"\0"),
        (b"cICP", b"\1\x0d\0\1"),
    ),
)
FURTHER_METADATA = Metadata(
    text=(Text(b"Comment", b"caf\xe9"), Text(b"Title", "Küste".encode(), True, b"de", b"Titel")),
    iptc=b"\x1c\x02\x78\0\x03Sea",
    extended_xmp=b"<x:xmpmeta/>",
    png_chunks=((b"cLLI", bytes(range(8))), (b"sBIT", b"\5\6\5\x08")),
    geotiff=b"II*\0\x08\0\0\0\x01\0\xb1\x87\x02\0\x03\0\0\0a|\0\0\0\0\0\0",
    aspect=(2, 1),
    meaning=Meaning.PEAK_IS_WHITE | Meaning.EXTRA_BAND,
)
DICOM_METADATA = Metadata(
    dicom=bytes(128) + b"DICM\2\0\x10\0UI\x12\x001.2.840.10008.1.2\0\x10\0\x10\0\4\0\0\0A^B ",
    is_ycbcr=True,
    meaning=Meaning.WAS_LOSSY,
)


def recipes() -> Iterator[Recipe]:
    for group in (
        _schemes,
        _trellis,
        _palette,
        _depths,
        _channels,
        _exact_streams,
        _containers,
        templates.recipes,
    ):
        yield from group()


def _encoding(picture: Samples | Picture, scheme: str = "ecvq", **options: Any) -> Callable[[], bytes]:
    return partial(vqtool.encode, picture, scheme=scheme, **options)


def _schemes() -> Iterator[Recipe]:
    for scheme in NUMBERED_SCHEMES[1:]:
        if scheme == "palette":
            continue  # it would leave these pictures to trellis
        name = "built-in-trellis" if scheme == "trellis" else scheme
        yield f"{name}-colour", _encoding(scene(), scheme, quality=85)
        yield f"{name}-grey-16-bit", _encoding(scene(33, 21, 1, 65535), scheme)
    for effort in (1, 3):
        yield f"built-in-trellis-effort-{effort}", _encoding(scene(), "trellis", effort=effort)
    for effort in (1, 2, 3):
        yield (
            f"built-in-trellis-eye-effort-{effort}",
            _encoding(scene(), "trellis", effort=effort, tune="eye"),
        )
    yield "adaptive-raw", _encoding(scene(), "adaptive", params={"entropy": "none", "size": 8})
    yield "twolayer-long-indices", _encoding(scene(9, 14), "twolayer", params={"radius": 4095})
    for passes in ("staged", "plain"):
        yield f"tsvq-{passes}", _encoding(scene(), "tsvq", quality=30, params={"passes": passes})


def _patch() -> Samples:
    """Just large enough for two strips, and flat but for a patch across the rows where they meet."""
    return np.pad(scene(60, 90, 1), ((100, 99), (400, 537), (0, 0)), constant_values=100)


def _trellis() -> Iterator[Recipe]:
    coded = partial(_encoding, scheme="trellis", codebook=made_up_trellis_codebook())
    yield "trellis-colour", coded(scene())
    yield "trellis-one-pixel", coded(scene(1, 1))
    yield "trellis-one-row", coded(scene(1, 70, 1))
    yield "trellis-finest-step", coded(noise(13, 9, 3, 65535), quality=100)
    yield "trellis-two-strips", coded(_patch(), quality=60)
    for_eye = partial(_encoding, scheme="trellis", codebook=made_up_eye_codebook())
    yield "trellis-eye-colour", for_eye(scene(), quality=60)
    yield "trellis-eye-one-pixel", for_eye(scene(1, 1))
    yield "trellis-eye-one-column", for_eye(scene(70, 1, 1, 1023))
    yield "trellis-eye-saturated-16-bit", for_eye(noise(13, 9, 3, 1) * np.uint16(65535), quality=90)
    yield "trellis-eye-two-strips", for_eye(_patch(), quality=40)


def mixed_page() -> Samples:
    """Text with two photographs in it, one of which is round."""
    page = np.pad(screen(16, 136), ((0, 72), (0, 0), (0, 0)), constant_values=250)
    page[37:78, 5:50] = scene(41, 45)
    is_inside = np.hypot(*np.mgrid[-22:22, -22:22]) < 22
    page[40:84, 91:135][is_inside] = scene(44, 44)[is_inside]
    return page


def _palette() -> Iterator[Recipe]:
    coded = partial(_encoding, scheme="palette", params={"regions": "off"})
    yield "palette-colour", coded(screen())
    yield "palette-grey-16-bit", coded(scene(33, 21, 1, 65535))
    yield "palette-no-thumbnail", coded(scene(9, 14, 4))
    yield "palette-wide-indices", coded(noise(17, 23, 3, 65535), quality=100)
    yield "palette-exact", partial(vqtool.encode, scene(), size="1M")
    with_regions = _encoding(mixed_page(), "palette", codebook=made_up_trellis_codebook(), quality=50)
    yield "palette-regions", with_regions
    yield (
        "palette-regions-eye",
        _encoding(mixed_page(), "palette", codebook=made_up_eye_codebook(), quality=50),
    )


def _depths() -> Iterator[Recipe]:
    for depth in range(1, 17):
        yield f"depth-{depth}", _encoding(Picture(scene(9, 11, 1, 2**depth - 1), 2**depth - 1), quality=90)
    yield "signed-16-bit", _encoding(scene(channels=1, peak=3000).astype(np.int16) - 1000)
    yield "signed-12-bit", _encoding(scene(13, 17, 1, 4095).astype(np.int16) - 2048, bits=12, max_error=0)
    yield "signed-8-bit", _encoding((scene(13, 17, 4) ^ 128).view(np.int8))
    yield "boolean", _encoding(scene(channels=1) > 128, max_error=0)
    yield "peak-1000", _encoding(Picture(scene(peak=1000), 1000))
    yield "levels-narrow", _encoding(scene(channels=1, peak=700) + 30000)
    yield (
        "levels-scaled",
        _encoding(np.round(scene(channels=1, peak=4095) * (65535 / 4095)).astype(np.uint16), max_error=0),
    )
    yield "levels-high-bits", _encoding(scene(channels=1, peak=4095) << 4, max_error=0)


def _channels() -> Iterator[Recipe]:
    yield "alpha-grey", _encoding(scene(channels=2))
    yield "alpha-16-bit", _encoding(scene(13, 17, 4, 65535), "pyramid")
    yield "alpha-previews", _encoding(np.dstack([scene(37, 45), noise(37, 45, 1)]))
    yield "alpha-opaque", _encoding(np.dstack([scene(), np.full((29, 43), 255, np.uint8)]))
    yield "alpha-lossless", _encoding(scene(15, 19, 4), max_error=0)
    yield "grey-as-rgb", _encoding(scene(channels=1).repeat(3, axis=2))


def _exact_only(samples: Samples, model: int = exact.ANY_MODEL) -> bytes:
    height, width, channels = samples.shape
    header = Header("lbg", 1, width, height, channels, 8, 255, Levels(255), (0,), residual=True)
    return vqz.pack(header, [exact.encode(samples, 255, model=model)])


def _exact_streams() -> Iterator[Recipe]:
    yield "exact-constant", partial(_exact_only, scene(1, 1).repeat(20, 0).repeat(30, 1))
    yield "exact-raw", partial(_exact_only, noise(7, 9, 3))
    yield "exact-matching", partial(_exact_only, screen(), exact.MATCHING)
    yield "exact-levels", partial(_exact_only, scene() // 16 * 13)
    yield "exact-tiles", partial(_exact_only, noise(1, 41, 1).repeat(2, 0).repeat(200, 1))
    for settings in (0x21, 0x55, 0x65, 0x99, 0xAA):
        yield f"exact-smooth-{settings:x}", partial(_exact_only, scene(11, 37), settings)
    yield "exact-tints", partial(_exact_only, scene(), 0xE9)
    yield "exact-linear", partial(_exact_only, scene(), exact.LINEAR)
    yield "exact-linear-filters", _encoding(scene(50, 200, 1, 4095), max_error=0, effort=1)
    yield "exact-bounded", _encoding(scene(), max_error=3)
    yield "exact-residual", _encoding(scene(), quality=60, max_error=1)
    yield "exact-base", _with_idle_residual


def _with_idle_residual() -> bytes:
    file = vqz.parse(_encoding(scene())())
    header = replace(file.header, scales=(*file.header.scales, 0), residual=True, max_error=255)
    return vqz.pack(header, [*file.layers, b"\x01"])


def with_chunks(*chunks: vqz.Chunk) -> bytes:
    file = vqz.parse(_encoding(scene())())
    return vqz.pack(file.header, file.layers, chunks)


def _containers() -> Iterator[Recipe]:
    described = _encoding(Picture(scene(), metadata=METADATA), quality=85)
    yield "chunks-known", described
    yield "chunks-further", _encoding(Picture(scene(channels=4), metadata=FURTHER_METADATA), max_error=0)
    yield "chunks-dicom", _encoding(Picture(noise(9, 11, 3), metadata=DICOM_METADATA), max_error=0)
    unknown = vqz.Chunk(1001, b"before", leading=True), vqz.Chunk(1003, b"after")
    yield "chunks-unknown-optional", partial(with_chunks, *unknown)
    yield "codebook-beside", _encoding(scene(), "lbg", codebook=trained_codebook())
    yield "codebook-embedded", _encoding(scene(), "lbg", codebook=trained_codebook(), embed_codebook=True)
    yield "trimmed-to-layers", lambda: vqtool.trim(described(), layers=2)
    yield "trimmed-within-a-layer", lambda: vqtool.trim(_encoding(scene(), "tsvq", quality=90)(), size=101)
