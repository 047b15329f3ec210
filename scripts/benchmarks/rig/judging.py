"""A codec's points by SSIMULACRA 2 and by Butteraugli, with those of the peers kept between runs."""

import hashlib
import json
import math
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from ssimulacra2 import compute_ssimulacra2

from vqtool.bench.coder import Subject
from vqtool.bench.curves import Point
from vqtool.bench.metric import SSIMULACRA2
from vqtool.bench.peers import Peer
from vqtool.images.picture import Samples
from vqtool.images.writers.pillow import as_image
from vqtool.metrics.ssimulacra2 import Scorer

CACHE = Path(__file__).resolve().parents[3] / "build" / "peer-points"
BUTTERAUGLI_PROGRAM = shutil.which("butteraugli_main")
BUTTERAUGLI = SSIMULACRA2._replace(name="butteraugli", label="Butteraugli")


@dataclass(frozen=True)
class JudgedPoint(Point):
    butteraugli: float | None = None
    """−20 log₁₀ of the 3-norm. None where it was not measured."""


class Judge:
    """Of one picture's files."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self._scorer = Scorer(subject.samples, subject.peak)

    def point(self, setting: float, file: bytes, decoded: Samples, *, with_butteraugli: bool) -> JudgedPoint:
        return JudgedPoint(
            setting,
            len(file),
            self.subject.bpp(len(file)),
            psnr=None,
            ms_ssim=None,
            ssimulacra2=self._scorer.score(decoded),
            butteraugli=_butteraugli(self.subject.samples, decoded) if with_butteraugli else None,
        )

    def peer_points(self, peer: Peer) -> list[JudgedPoint]:
        """They take minutes, and change only with the picture, the peer's settings and its version."""
        subject = self.subject
        options = [peer.options(subject, setting) for setting in peer.curve]
        key = repr((peer.version, options, subject.samples.shape, BUTTERAUGLI_PROGRAM is not None))
        digest = hashlib.sha256(key.encode() + subject.samples.tobytes()).hexdigest()
        path = CACHE / f"{peer.name}-{digest[:24]}.json"
        if path.exists():
            return [JudgedPoint(**fields) for fields in json.loads(path.read_bytes())]
        points = []
        for setting in peer.curve:
            file = peer.encode(subject, setting)
            points.append(self.point(setting, file, peer.decode(subject, file), with_butteraugli=True))
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps([asdict(point) for point in points]), encoding="utf-8")
        return points


def yardstick(original: Samples, decoded: Samples) -> float:
    """The score that the PyPI package gives."""
    with _as_files(original, decoded) as paths:
        return float(compute_ssimulacra2(*paths))


def _butteraugli(original: Samples, decoded: Samples) -> float | None:
    if BUTTERAUGLI_PROGRAM is None:
        return None
    with _as_files(original, decoded) as paths:
        done = subprocess.run([BUTTERAUGLI_PROGRAM, *paths, "--pnorm", "3"], capture_output=True, check=True)
    norm = float(done.stdout.partition(b"3-norm:")[2])
    return -20 * math.log10(norm) if norm else None


@contextmanager
def _as_files(original: Samples, decoded: Samples) -> Iterator[list[Path]]:
    with TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("original.ppm", "decoded.ppm")]
        for path, samples in zip(paths, (original, decoded), strict=True):
            as_image(samples).convert("RGB").save(path)
        yield paths
