"""The kinds of value that options take: how each is checked, and how a shell completes it."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from vqtool.errors import VqError

if TYPE_CHECKING:
    from collections.abc import Iterable

    from click.shell_completion import CompletionItem

    ValueType = click.ParamType[Any]
else:
    ValueType = click.ParamType  # not yet generic in click 8.2

Parameter = click.Parameter | None
Context = click.Context | None


class Location(ValueType):
    """A path, left unchecked: a missing file must fail alone, and not the whole command."""

    name = "path"

    def __init__(self, folder: bool = False) -> None:
        self.folder = folder

    def convert(self, value: Any, param: Parameter, ctx: Context) -> str:
        if not value:
            self.fail("the name is empty", param, ctx)
        return str(value)

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        from click.shell_completion import CompletionItem

        return [CompletionItem(incomplete, type="dir" if self.folder else "file")]


class Whole(ValueType):
    name = "n"

    def __init__(self, low: int, high: int | None = None) -> None:
        self.low = low
        self.high = high

    def convert(self, value: Any, param: Parameter, ctx: Context) -> int:
        with suppress(ValueError):
            if (number := int(value)) >= self.low and (self.high is None or number <= self.high):
                return number
        span = f"of {self.low} or more" if self.high is None else f"from {self.low} to {self.high}"
        raise click.BadParameter(f"{value} is not a whole number {span}", ctx, param)


class Positive(ValueType):
    name = "x"

    def convert(self, value: Any, param: Parameter, ctx: Context) -> float:
        if not 0 < (number := _number(value)) < math.inf:
            self.fail(f"{value} is not a number above 0", param, ctx)
        return number


class Quality(ValueType):
    name = "0..100"

    def convert(self, value: Any, param: Parameter, ctx: Context) -> float:
        if not 0 <= (number := _number(value)) <= 100:
            self.fail(f"{value} is not a number from 0 to 100", param, ctx)
        return number


class Size(ValueType):
    name = "size"

    def convert(self, value: Any, param: Parameter, ctx: Context) -> int:
        from vqtool.codec.settings import parse_size

        try:
            size_bytes = parse_size(str(value))
        except VqError as error:
            self.fail(str(error), param, ctx)
        if size_bytes < 1:
            self.fail(f"{value} is less than one byte", param, ctx)
        return size_bytes


class Rectangle(ValueType):
    name = "x,y,w,h"

    def convert(self, value: Any, param: Parameter, ctx: Context) -> tuple[int, int, int, int]:
        with suppress(ValueError):
            x, y, width, height = map(int, str(value).split(","))
            if min(x, y) >= 0 and min(width, height) >= 1:
                return x, y, width, height
        wanted = "a left edge, a top edge, a width and a height, as in 0,64,512,384"
        raise click.BadParameter(f"{value} is not {wanted}", ctx, param)


class Sides(ValueType):
    name = "wxh"

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return "WxH"

    def convert(self, value: Any, param: Parameter, ctx: Context) -> tuple[int, int]:
        with suppress(ValueError):
            width, height = map(int, str(value).lower().replace("×", "x").split("x"))
            if min(width, height) >= 1:
                return width, height
        raise click.BadParameter(f"{value} is not a width and a height, as in 640x480", ctx, param)


class SchemeName(ValueType):
    name = "scheme"

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        from vqtool.schemes import registry

        return _completions(registry.names(), incomplete)


class FormatName(ValueType):
    name = "format"

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        from vqtool.images.kinds import OUTPUT_FORMATS

        return _completions(OUTPUT_FORMATS, incomplete)


class KeyValue(ValueType):
    name = "key=value"

    def convert(self, value: Any, param: Parameter, ctx: Context) -> tuple[str, str]:
        key, equals, setting = str(value).partition("=")
        if not key or not equals:
            self.fail(f"{value} is not KEY=VALUE; `vqtool list` shows the keys", param, ctx)
        return key.strip(), setting.strip()

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        from vqtool.schemes import registry

        try:
            declared = registry.find(ctx.params.get("scheme") or registry.DEFAULT).params
        except VqError:
            return []
        stage = "train" if ctx.command.name == "train" else "encode"
        return _completions((f"{each.name}=" for each in declared if each.stage == stage), incomplete)


def _number(value: Any) -> float:
    try:
        return float(value)
    except ValueError:
        return math.nan


def _completions(words: Iterable[str], incomplete: str) -> list[CompletionItem]:
    from click.shell_completion import CompletionItem

    return [CompletionItem(word) for word in words if word.startswith(incomplete)]
