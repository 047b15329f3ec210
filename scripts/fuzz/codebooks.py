"""A small codebook for each scheme: it loads quickly, and a random change falls where a picture uses it."""

from functools import cache

import vqtool
from scripts.fuzz.cases import scene
from vqtool.codec.codebooks.models import default_codebook
from vqtool.formats.vqb import Codebook
from vqtool.schemes import registry

SMALL: dict[str, dict[str, object]] = {
    "lbg": {"size": 20},
    "pyramid": {"sizes": (6, 6, 6), "joint": 0},
    "twolayer": {"size": 8},
    "ecvq": {"size": 4},
    "tsvq": {"block": 4, "rates": (2, 3, 5)},
}
TRAINABLE = ("trellis", "trellis-eye", *SMALL)
"""Each is a scheme's name, with a tuning after it if that is not PSNR."""


@cache
def small_codebook(scheme: str) -> Codebook:
    if scheme == "trellis-eye":
        return default_codebook(registry.find("trellis"), effort=1, tune="eye")
    if scheme not in SMALL:
        return default_codebook(registry.find(scheme), effort=1)
    return vqtool.train([scene(48, 48, 3)], scheme=scheme, params=SMALL[scheme], threads=1)
