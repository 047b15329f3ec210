"""Finds a scheme by name, among vqtool's own and other packages' entry points. Loads it on first use."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from vqtool.errors import UsageError, VqError

if TYPE_CHECKING:
    from vqtool.schemes.base import Scheme, Tune

DEFAULT = "trellis"
ENTRY_POINTS = "vqtool.schemes"

OWN = {
    "trellis": "vqtool.schemes.trellis:Trellis",
    "lbg": "vqtool.schemes.lbg:Lbg",
    "pyramid": "vqtool.schemes.pyramid:Pyramid",
    "twolayer": "vqtool.schemes.twolayer:TwoLayer",
    "adaptive": "vqtool.schemes.adaptive:Adaptive",
    "ecvq": "vqtool.schemes.ecvq:Ecvq",
    "tsvq": "vqtool.schemes.tsvq:Tsvq",
    "palette": "vqtool.schemes.palette:Palette",
}


def tuning_of(name: str, version: int) -> Tune | None:
    """What a scheme's codebooks and files of one version are tuned for, if the version says."""
    return None if name != "trellis" else "eye" if version == 2 else "psnr"


def _plugins() -> dict[str, str]:
    from importlib.metadata import entry_points  # slow, and needless for vqtool's own schemes

    return {point.name: point.value for point in entry_points(group=ENTRY_POINTS) if point.name not in OWN}


def names() -> list[str]:
    """Every installed scheme, the default first."""
    return [*OWN, *sorted(_plugins())]


@cache
def find(name: str) -> Scheme[Any]:
    """The scheme of this name, or `UsageError`."""
    place = OWN.get(name) or _plugins().get(name)
    if place is None:
        raise UsageError(f"there is no scheme '{name}': choose from {', '.join(names())}")
    module, _, attribute = place.partition(":")
    try:
        return _as_scheme(getattr(import_module(module), attribute)())
    except Exception as error:
        if name in OWN:
            raise
        raise VqError(f"the scheme '{name}' ({place}) failed to load: {error}") from error


def _as_scheme(found: object) -> Scheme[Any]:
    """One that is no subclass still gets the defaults, of members that were added after it was written."""
    from vqtool.schemes.base import Scheme

    if isinstance(found, Scheme):
        return found
    members = {name: staticmethod(getattr(found, name)) for name in dir(found) if not name.startswith("_")}
    kind = type(found)
    scheme: Scheme[Any] = type(kind.__name__, (Scheme,), {**members, "__module__": kind.__module__})()
    return scheme
