"""Kept XMP makes no claim to what is gone."""

from xml.dom.minidom import parseString

import pytest

from tests.images.files import by_pillow, packet
from tests.pictures import photo
from vqtool.images.read import read_picture

CAMERA = b' xmlns:Camera="http://ns.google.com/photos/1.0/camera/"'
GAIN = b' xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/"'
CONTAINER = (
    b' xmlns:Container="http://ns.google.com/photos/1.0/container/"'
    b' xmlns:Item="http://ns.google.com/photos/1.0/container/item/"'
)
DIRECTORY = (
    b"<Container:Directory><rdf:Seq><rdf:li><Container:Item Item:Semantic='GainMap' Item:Length='9'/>"
    b"</rdf:li></rdf:Seq></Container:Directory>"
)


@pytest.mark.parametrize("format", ["JPEG", "WEBP", "AVIF"])
@pytest.mark.parametrize(
    ("stated", "kept", "name"),
    [
        (
            packet(CAMERA + b" Camera:MicroVideo=\"1\"\n Camera:MicroVideoOffset = '9'"),
            packet(b"\n"),
            "attached clip",
        ),
        (
            packet(CAMERA + b' Camera:BurstID="7"', b"<Camera:MotionPhoto>1</Camera:MotionPhoto>"),
            packet(CAMERA + b' Camera:BurstID="7"'),
            "attached clip",
        ),
        (packet(GAIN + b' hdrgm:Version="1.0"', b"<hdrgm:Gamma/>"), packet(), "gain map"),
        (packet(CONTAINER, DIRECTORY), packet(), "attachments"),
    ],
    ids=["attributes", "element", "gain map", "directory"],
)
def test_claims_to_attachments_go(format, stated, kept, name):
    picture = read_picture(by_pillow(photo(8, 8), format, xmp=stated))
    assert picture.metadata.xmp == kept
    assert parseString(picture.metadata.xmp).documentElement.tagName == "x:xmpmeta"
    assert [name in each for each in picture.unkept] == [True]


def test_a_pointer_to_missing_extended_xmp_goes():
    stated = packet(b' xmlns:n="http://ns.adobe.com/xmp/note/" n:HasExtendedXMP="%s"' % (b"A" * 32))
    assert read_picture(by_pillow(photo(8, 8), "JPEG", xmp=stated)).metadata.xmp == packet()


def test_another_namespace_with_the_same_prefix_stays():
    stated = packet(b' xmlns:Item="urn:stock" Item:Price="3"')
    assert read_picture(by_pillow(photo(8, 8), "JPEG", xmp=stated)).metadata.xmp == stated
