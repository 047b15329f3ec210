"""The promise of an archive, on real files: each comes back exact, or is warned of, or is refused truly."""

import io
import re
import shutil
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from PIL import Image, ImageOps

from tests.images.files import pypng_samples

LARGEST_BYTES = 30_000
"""The few larger files would take most of the time."""
CAUSES = {
    r"^x": "corrupt PNG",
    r"^(anim|ball|mixed-disposal|blend-over|hidden-default)": r"it has \d+ frames",
    r"^(cymk|four_components|hpredict_cmyk)": "it is CMYK",
    r"^rgb32f": "floating-point",
    r"^incomplete": "truncated JPEG",
}
ADVICE = "a JPEG's samples take more room than its file: --reversible shrinks the file itself"
"""The one warning of `encode` that tells of no loss."""
WARNED = {
    *("gain-map", "motion-photo", "no-end-marker", "grey-with-extra-sample"),
    *("ch1n3p04", "ch2n3p08", "pp0n2c16", "pp0n6a08", "ps1n0g08", "ps1n2c16", "ps2n0g08", "ps2n2c16"),
}


def by_another_reader(path):
    """The samples, and their peak."""
    data = path.read_bytes()
    match path.suffix, path.stem:
        case ".png", _:
            samples = pypng_samples(data)
            return samples, 65535 if data[24] == 16 else 255
        case ".jp2", _:  # the bare codestream, to which no profile is applied
            samples = imagecodecs.jpeg2k_decode(data[data.index(b"jp2c") + 4 :])
        case _, "rgb-3c-16b" | "fourth-band":
            samples = tifffile.imread(path)
        case _, "monkey16":
            header = re.match(rb"P6\s+(\d+)\s+(\d+)\s+65535\s", data)
            samples = np.frombuffer(data[header.end() :], ">u2").reshape(int(header[2]), int(header[1]), 3)
        case _, "white-10-bit":
            return imagecodecs.avif_decode(data), 1023
        case _, "testorig12":
            return imagecodecs.jpeg8_decode(data), 4095
        case _, "cropped":
            samples = np.asarray(Image.open(path))[:16, :32]
        case _, "height-after-scan":
            samples = np.asarray(
                Image.open(io.BytesIO(data.replace(b"\x08\xff\xff\0\x30", b"\x08\0\x20\0\x30")))
            )
        case _:
            samples = np.asarray(ImageOps.exif_transpose(Image.open(path)).convert("RGBA"))
    return np.atleast_3d(samples), np.iinfo(samples.dtype).max


def as_rgba(samples, peak):
    channels = samples.shape[2]
    full = samples if channels % 2 == 0 else np.dstack([samples, np.full(samples.shape[:2], peak)])
    return np.rint(full[..., [0, 0, 0, 1] if channels < 3 else slice(None)] * (65535 / peak))


def test_every_real_file_is_exact_or_warned_of_or_refused_by_its_cause(vq, data):
    for path in (*data.glob("formats/*/*"), *data.glob("faults/*")):
        if path.stat().st_size < LARGEST_BYTES and path.suffix != ".txt":
            copy = Path("in", path.relative_to(data))
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
    encoded = vq("encode in -o packed --max-error 0 -e 1 -j 1 --json", status=1).records
    verified = vq("verify packed --against in --max-error 0 -j 1 --json", status=1).records
    vq("decode packed -o out -j 1")
    verdicts = {record["original"]: record for record in verified}
    assert len(encoded) == len(verdicts) > 230
    for record in encoded:
        path, verdict = Path(record["input"]), verdicts[record["input"]]
        cause = next((cause for start, cause in CAUSES.items() if re.match(start, path.name)), None)
        if cause:
            assert re.search(cause, record["error"]), path
            continue
        losses = [warning for warning in record.get("warnings", []) if warning != ADVICE]
        assert losses == verdict.get("warnings", []), path
        assert (verdict["max_error"], "warnings" in verdict) == (0, path.stem in WARNED), path
        if "frames" in record:
            restored = Path("out", path.relative_to("in")).with_suffix(".tiff")
            assert np.array_equal(tifffile.imread(restored), tifffile.imread(path)), path
        elif path.stem not in WARNED:
            restored = Path("out", path.relative_to("in")).with_suffix(".png")
            assert np.array_equal(*(as_rgba(*by_another_reader(each)) for each in (restored, path))), path
