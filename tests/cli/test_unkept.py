"""Whoever may delete an original is told what of it a `.vqz` does not keep."""

from pathlib import Path

import pytest

from tests.images.files import by_pillow, by_tifffile, with_chunk
from tests.pictures import photo

PICTURE = photo(24, 32)
JPEG, PNG = by_pillow(PICTURE, "JPEG"), by_pillow(PICTURE, "PNG")
VERSION, CAPTION = b"\x1c\x02\0\0\x02\0\x04", b"\x1c\x02\x78\0\x03Sea"


def with_segment(marker, body):
    return JPEG[:2] + bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body + JPEG[2:]


def with_iptc(fields):
    return with_segment(0xED, b"Photoshop 3.0\x008BIM\x04\x04\0\0" + len(fields).to_bytes(4) + fields)


FILES = {
    "iptc.jpg": (with_iptc(VERSION + CAPTION), "IPTC captions"),
    "iptc.tif": (by_tifffile(PICTURE, extratags=[(33723, "B", len(CAPTION), CAPTION)]), "IPTC captions"),
    "comment.jpg": (with_segment(0xFE, b"Low tide"), "comments"),
    "comment.gif": (by_pillow(PICTURE, "GIF", comment="Low tide"), "comments"),
    "depth.jpg": (with_segment(0xE1, b"http://ns.adobe.com/xmp/extension/\0"), "extended XMP"),
    "phone.jpg": (with_segment(0xE2, b"MPF\0"), "further pictures"),
    "text.png": (with_chunk(PNG, b"tEXt", b"Author\0Someone"), "text"),
    "software.png": (with_chunk(PNG, b"tEXt", b"Software\0Something"), None),
    "no-captions.jpg": (with_iptc(VERSION), None),
}


@pytest.mark.parametrize("name", FILES)
def test_what_is_not_kept_is_named(vq, name):
    content, unkept = FILES[name]
    Path(name).write_bytes(content)
    told = f"a .vqz does not keep its {unkept}\n"
    warning = f"vqtool: warning: {name}: {told}" if unkept else ""
    assert vq(f"encode {name} -o a.vqz --max-error 0 --strip").err == ""
    assert vq(f"encode {name} -o a.vqz --max-error 0").err == warning
    assert vq(f"encode {name} -o a.vqz").err == (warning if unkept == "IPTC captions" else "")
    assert vq(f"verify a.vqz --against {name}").err == warning.replace(name, "a.vqz")


def test_verify_does_not_take_hidden_colour_for_another_picture(vq):
    picture = photo(32, 32, 4)
    picture[..., :3] |= 192
    picture[8:] = 0
    Path("a.png").write_bytes(by_pillow(picture, "PNG"))
    vq("encode a.png")
    assert "dB counts the hidden colour under alpha 0" in vq("verify a.vqz --against a.png").err
