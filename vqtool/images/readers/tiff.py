"""TIFF and BigTIFF. tifffile gives the samples as they are stored, and their meaning is applied here."""

import io
import math
from dataclasses import replace

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC, TiffPage

from vqtool.errors import ImageError
from vqtool.images import colour, tags
from vqtool.images.picture import IPTC, Metadata, Picture, Samples
from vqtool.images.readers.quiet import captured_log
from vqtool.images.readers.request import (
    Request,
    check_metadata_size,
    corrupt,
    cut_short,
    unsupported_samples,
)
from vqtool.images.tags import Tag
from vqtool.transforms.blocks import bands

COLOURS: dict[int, int] = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
SAMPLE_FORMATS = {2: "signed", 3: "floating-point", 5: "complex", 6: "complex floating-point"}
ASSOCIATED_ALPHA = 1
ROOMY_TILE_PIXELS = 4096 * 4096


def read(data: bytes, request: Request) -> Picture:
    with captured_log("tifffile") as complaints, tifffile.TiffFile(io.BytesIO(data)) as file:
        page = _chosen_page(file, request, complaints)
        _check_kind(page)
        _check_layout(page, len(data), request)
        metadata = _metadata(data, page)
        samples = _stored_samples(data, page)
    return replace(_interpreted(samples, page, metadata), unkept=(IPTC,) if Tag.IPTC in page.tags else ())


def _chosen_page(file: tifffile.TiffFile, request: Request, complaints: list[str]) -> TiffPage:
    pages = [page for page in file.pages if isinstance(page, TiffPage)]
    # tifffile stops quietly at a page that is not there, which would pass a cut stack off as one picture.
    if not pages or (request.frame is None and any("page offset" in line for line in complaints)):
        raise cut_short("TIFF", "a page's directory is missing")
    if pages[0].is_dng or (pages[0].is_reduced and pages[0].subifds):
        raise ImageError("this is a camera raw file, which vqtool does not read; develop it to TIFF first")
    pages = [page for page in pages if not page.is_reduced] or pages
    return pages[request.choose_frame(len(pages))]


def _check_kind(page: TiffPage) -> None:
    if page.sampleformat in SAMPLE_FORMATS:
        raise unsupported_samples(SAMPLE_FORMATS[page.sampleformat])
    if not isinstance(page.bitspersample, int) or page.bitspersample > 16:
        raise unsupported_samples(f"of {page.bitspersample} bits")
    if page.photometric not in COLOURS:
        model = getattr(page.photometric, "name", page.photometric)
        raise ImageError(
            f"this TIFF's colour model is {model}, which vqtool does not read; convert it to RGB"
        )
    if page.samplesperpixel - COLOURS[page.photometric] not in (0, 1):
        raise ImageError(
            f"this TIFF has {page.samplesperpixel} channels; vqtool takes grey or colour, and one alpha"
        )
    if page.imagedepth > 1:
        raise ImageError(f"this TIFF is a volume of {page.imagedepth} frames; save them as pages first")


def _check_layout(page: TiffPage, file_bytes: int, request: Request) -> None:
    request.check_size(page.imagewidth, page.imagelength)
    if page.tilewidth * page.tilelength * page.tiledepth > ROOMY_TILE_PIXELS:
        request.check_size(page.tilewidth, page.tilelength * page.tiledepth)
    # tifffile fills in for strips and tiles that are missing.
    extents = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if len(extents) < math.prod(page.chunked) or not all(offset and size for offset, size in extents):
        raise corrupt("TIFF", "some of its strips or tiles are missing")
    if any(offset + size > file_bytes for offset, size in extents):
        raise cut_short("TIFF", "the file ends before the picture does")
    # It also reads an uncompressed picture in one piece, whatever the strips' sizes say.
    plain = page.compression == COMPRESSION.NONE and page.photometric != PHOTOMETRIC.YCBCR
    if plain and 8 * sum(page.databytecounts) < page.size * page.bitspersample:
        raise cut_short("TIFF", "it holds fewer rows than its header says")


def _stored_samples(data: bytes, page: TiffPage) -> Samples:
    if page.photometric == PHOTOMETRIC.YCBCR and (
        page.compression != COMPRESSION.JPEG or page.planarconfig != 1
    ):
        if (page.bitspersample, page.samplesperpixel) != (8, 3):
            raise ImageError("vqtool reads a YCbCr TIFF only of 8 bits and without alpha; convert it to RGB")
        import imagecodecs

        # Only libtiff undoes subsampled YCbCr. It also follows the orientation, so that is hidden from it.
        return imagecodecs.tiff_decode(_unoriented(data, page), page.index, asrgb=True)[..., :3]
    planes, _, height, width, interleaved = page.shaped
    stored = page.asarray(maxworkers=1).reshape(planes, height, width, interleaved)
    samples = stored[0] if planes == 1 else np.moveaxis(stored[..., 0], 0, 2)
    return samples.astype(np.uint8 if page.bitspersample <= 8 else np.uint16, copy=False)


def _unoriented(data: bytes, page: TiffPage) -> bytes:
    found = page.tags.get(Tag.ORIENTATION)
    if found is None:
        return data
    upright = (1).to_bytes(2, "little" if data.startswith(b"II") else "big")
    return data[: found.valueoffset] + upright + data[found.valueoffset + 2 :]


def _interpreted(samples: Samples, page: TiffPage, metadata: Metadata) -> Picture:
    peak, colours = (1 << page.bitspersample) - 1, COLOURS[page.photometric]
    if page.photometric == PHOTOMETRIC.PALETTE:
        return Picture(_through_palette(samples, page, peak), metadata=metadata)
    if peak in (1, 3, 15):
        samples, peak = samples * np.uint8(255 // peak), 255
    reversible = True
    if samples.shape[2] > colours and page.extrasamples[:1] == (ASSOCIATED_ALPHA,):
        reversible = _divide_by_alpha(samples, peak)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        np.subtract(peak, samples[..., 0], out=samples[..., 0])
    stated_peak = None if peak in (255, 65535) else peak
    if page.photometric == PHOTOMETRIC.SEPARATED:
        return colour.from_cmyk(samples, metadata, stated_peak)
    picture = Picture(samples, stated_peak, metadata)
    if reversible:
        return picture
    clipped = picture.with_warning("premultiplied colours brighter than their alpha were clipped")
    return replace(clipped, converted_from="premultiplied alpha")


def _through_palette(samples: Samples, page: TiffPage, peak: int) -> Samples:
    if page.colormap is None:
        raise corrupt("TIFF", "its palette is missing")
    palette = page.colormap.T
    # A TIFF palette has 16 bits, but nearly all are 8-bit ones: scaled by 257 or 256, or not at all.
    if palette.max() < 256:
        palette = palette.astype(np.uint8)
    elif np.all((palette % 257 == 0) | (palette % 256 == 0)):
        palette = (palette >> 8).astype(np.uint8)
    colours = palette[samples[..., 0]]
    if samples.shape[2] == 1:
        return colours
    alpha = samples[..., 1:].astype(np.uint32) * np.iinfo(palette.dtype).max // peak
    return np.concatenate([colours, alpha.astype(palette.dtype)], axis=2)


def _divide_by_alpha(samples: Samples, peak: int) -> bool:
    """In place. Returns whether multiplying again, and rounding up, would restore every sample."""
    reversible = True
    for rows in bands(samples.shape):
        colours, alpha = samples[rows, :, :-1], samples[rows, :, -1:]
        reversible &= bool(np.all(colours <= alpha))
        colours[...] = np.minimum(colours, alpha).astype(np.uint32) * peak // np.maximum(alpha, 1)
    return reversible


def _metadata(data: bytes, page: TiffPage) -> Metadata:
    check_metadata_size(sum(page.tags[tag].count for tag in (Tag.ICC, Tag.XMP) if tag in page.tags))
    directory = tags.parse(data, page.offset)
    if directory is None:
        return Metadata()
    exif = directory.descriptive()
    if page.is_shaped or page.is_imagej or page.is_ome:
        # Such a description states this file's layout, and would mislead a reader of the decoded one.
        exif.fields.pop(Tag.DESCRIPTION, None)
    if directory.integers(Tag.ORIENTATION) not in ((), (1,)):
        exif.fields[Tag.ORIENTATION] = directory.fields[Tag.ORIENTATION]
    worth_keeping = exif.children or exif.fields.keys() - {Tag.SOFTWARE}
    return Metadata(
        icc=directory.value(Tag.ICC),
        exif=tags.as_exif(exif) if worth_keeping else None,
        xmp=directory.value(Tag.XMP),
        dpi=directory.dpi(),
    )
