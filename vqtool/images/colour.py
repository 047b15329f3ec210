"""Colour conversions."""

from dataclasses import replace

from vqtool.images.picture import Metadata, Picture


def to_srgb(picture: Picture) -> Picture:
    return replace(picture, metadata=Metadata())
