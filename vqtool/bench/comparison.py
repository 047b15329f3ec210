"""What `vqtool bench` compares: one way of encoding, the built-in codebook if that is another, and peers."""

from collections.abc import Sequence
from dataclasses import replace

from vqtool.bench import measuring
from vqtool.bench.coder import Coder
from vqtool.bench.measuring import Measurement
from vqtool.bench.metric import SSIMULACRA2, Metric
from vqtool.bench.own import Own
from vqtool.bench.peers import Peer, all_peers, usual_peers
from vqtool.bench.summary import Summary
from vqtool.codec.codebooks import models
from vqtool.codec.settings import EncodeSettings
from vqtool.errors import CodebookError, ImageError, UsageError
from vqtool.images.picture import Picture
from vqtool.metrics.ssimulacra2 import SMALLEST_SIDE, can_score

ALIASES = {"jpg": "jpeg", "jp2": "jpeg2000", "j2k": "jpeg2000", "jxl": "jpegxl"}


def find_peers(names: str | None, metric: Metric) -> list[Peer]:
    """The peers in a list such as `jpeg,avif`; the usual ones for None."""
    if names is None:
        return list(usual_peers(metric).values())
    peers = all_peers(metric)
    wanted = [ALIASES.get(name, name) for name in names.lower().replace(",", " ").split() if name != "none"]
    for name in wanted:
        if name not in peers:
            raise UsageError(f"there is no peer '{name}': choose from {', '.join(peers)}")
    return [peers[name] for name in dict.fromkeys(wanted)]


class Comparison:
    def __init__(
        self, settings: EncodeSettings, peers: Sequence[Peer], metric: Metric, repeats: int, threads: int
    ) -> None:
        choice, codebook = models.choose(settings), settings.codebook
        scheme = choice.scheme
        self.scheme, self.metric = scheme.name, metric
        self.trained = codebook if codebook and not models.is_built_in(scheme, codebook.id) else None
        label = "vqtool" if choice.is_open else f"vqtool {scheme.name}"
        self.own = Own(settings, label=f"{label}, trained" if self.trained else label, metric=metric)
        # The choice of scheme is as open as in the other row, or the codebook would get the credit for it.
        plain = replace(settings, scheme=None if choice.is_open else scheme.name, codebook=None)
        self.built_in = _built_in(plain, label, metric) if self.trained else None
        self.anchors: list[Coder] = [*filter(None, [self.built_in]), *peers]
        self.coders = [self.own, *self.anchors]
        self._repeats, self._threads = repeats, threads

    def measure(self, picture: Picture) -> Measurement:
        subject = measuring.subject_of(picture, self.own.encoding.bits, self.own.encoding.codebook)
        if self.metric == SSIMULACRA2 and not can_score(*subject.samples.shape[:2]):
            raise ImageError(f"{self.metric.label} needs at least {SMALLEST_SIDE} pixels each way")
        return measuring.measure(
            subject, self.coders, self.metric, repeats=self._repeats, threads=self._threads
        )

    def pays_after(self, summary: Summary) -> int | None:
        """How many such pictures it takes for the trained codebook to save its own size."""
        if self.trained is None or self.built_in is None:
            return None
        return summary.pays_after(self.own.name, self.built_in.name, len(self.trained.data))


def _built_in(settings: EncodeSettings, label: str, metric: Metric) -> Own | None:
    try:
        models.choose(settings)
    except CodebookError:  # a scheme from another package need not have one
        return None
    return Own(settings, "built-in", f"{label}, built-in", metric=metric)
