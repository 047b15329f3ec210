"""Builds image files for the tests, by other means than vqtool's writers, and reads them back likewise."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import png
import tifffile
from PIL import Image

XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:Description tiff:Orientation="%d" a:b="c"/></x:xmpmeta>'
CAPTION = b"\x1c\x02\0\0\x02\0\x04\x1c\x02\x78\0\x03Sea"
WHITE = (0.3127, 0.329, 1)
RED, GREEN, BLUE = (0.64, 0.33, 1), (0.3, 0.6, 1), (0.15, 0.06, 1)
SRGB = imagecodecs.cms_profile("srgb")
LINEAR_RGB = imagecodecs.cms_profile("rgb", whitepoint=WHITE, primaries=RED + GREEN + BLUE, gamma=1.0)
LINEAR_GREY = imagecodecs.cms_profile("gray", whitepoint=WHITE, gamma=1.0)


def as_image(samples):
    return Image.fromarray(samples[..., 0] if samples.shape[2] == 1 else samples)


def by_pillow(source, format, **options):
    file = io.BytesIO()
    (source if isinstance(source, Image.Image) else as_image(source)).save(file, format, **options)
    return file.getvalue()


def by_tifffile(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **options)
    return file.getvalue()


def by_pypng(samples, **options):
    height, width, channels = samples.shape
    kind = {"greyscale": channels < 3, "alpha": channels in (2, 4), "bitdepth": 8 * samples.itemsize}
    file = io.BytesIO()
    png.Writer(width, height, **kind | options).write(file, samples.reshape(height, -1).tolist())
    return file.getvalue()


def opened(data):
    return Image.open(io.BytesIO(data))


def pillow_samples(data, mode=None):
    image = opened(data)
    return np.atleast_3d(image.convert(mode) if mode else image)


def pypng_samples(data):
    """With palettes and colour keys applied, and shallow grey stretched to 8 bits."""
    reader = png.Reader(bytes=data)
    reader.preamble()
    reader.sbit = None  # pypng would shift the samples down by it
    width, height, rows, info = reader.asDirect()
    samples = np.array(list(rows)).reshape(height, width, -1)
    return samples * (255 // (2 ** info["bitdepth"] - 1) or 1)


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def with_chunk(data, kind, body):
    """The PNG with a chunk after its header."""
    return data[:33] + chunk(kind, body) + data[33:]


def with_segment(data, marker, body):
    """The JPEG with a segment after its start."""
    return data[:2] + bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body + data[2:]


def resource(number, body):
    """One of Photoshop's."""
    return b"8BIM" + struct.pack(">HHI", number, 0, len(body)) + body + bytes(len(body) % 2)


def packet(attributes=b"", elements=b""):
    """Well-formed XMP."""
    return (
        b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        b"<rdf:Description%s>%s</rdf:Description></rdf:RDF></x:xmpmeta>" % (attributes, elements)
    )


def box(kind, *parts):
    return struct.pack(">I4s", 8 + sum(map(len, parts)), kind) + b"".join(parts)


def raw_png(width, height, stream, depth=8, colour_type=0, interlaced=0):
    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, interlaced)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", stream) + chunk(b"IEND", b"")


def camera_exif(orientation=1, order=">"):
    exif = Image.Exif()
    exif.endian = order
    exif[271], exif[274] = "Maker", orientation
    exif[34665] = {36867: "2020:01:02 03:04:05", 40962: 30, 40963: 20}
    exif[34853] = {1: "N", 2: (51.0, 30.0, 0.5)}
    return exif.tobytes()


def in_srgb(samples, profile):
    return imagecodecs.cms_transform(samples, profile, SRGB, colorspace="rgb", outcolorspace="rgb")


def srgb_of_linear(linear):
    """Both in 0..1."""
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
