"""The `vqtool` group of commands, and the one place where an exception becomes an exit status."""

import os
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

import click

from vqtool import __version__
from vqtool.batch.outcomes import cause_of
from vqtool.cli import INTERRUPTED
from vqtool.cli.console import Console, OutputLost, prepare_streams
from vqtool.errors import TargetError, UsageError

COMMANDS = {
    "encode": "Compress pictures to .vqz files.",
    "decode": "Restore pictures from .vqz files.",
    "train": "Make a codebook for a collection of similar pictures.",
    "info": "Describe a .vqz file or a codebook.",
    "trim": "Make a .vqz smaller by dropping its end.",
    "verify": "Check .vqz files, and compare them with their originals.",
    "gallery": "Write a static web site that shows .vqz files.",
    "bench": "Compare vqtool with other codecs on your own pictures.",
    "list": "Show the schemes, their parameters, and the codebooks that are found.",
}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = vars(import_module(f"vqtool.cli.{cmd_name}"))
        command: click.Command = module.get(cmd_name) or module[f"{cmd_name}_"]
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args[:1] == ["help"]:
            args = [*args[1:2], "--help"]
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            ctx.fail(f"{error.option_name} is not an option of vqtool itself: name a command first")

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            ctx.fail(f"there is no command '{args[0]}': choose from {', '.join(COMMANDS)}")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            raise click.Abort from None  # click would print an empty line first


@click.group(
    cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, "-V", "--version", message="vqtool %(version)s")
def program() -> None:
    """Compress pictures by vector quantisation, with a built-in codebook or one trained on your own.

    \b
      vqtool encode photos/ -o packed/
      vqtool decode packed/ -o restored/

    `vqtool COMMAND --help` describes a command.
    """


def run(arguments: Sequence[str]) -> int:
    """Run one command line in this process, and give its exit status."""
    prepare_streams()
    try:
        status: int | None = program.main(_with_dashed_names(arguments), "vqtool", standalone_mode=False)
    except (KeyboardInterrupt, click.Abort):
        return _stop("interrupted", INTERRUPTED)
    except SystemExit as ending:  # click's, after a completion or a closed pipe
        return 1 if ending.code else 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "vqtool"
        return _stop(error.format_message(), 2, f"See `{command} --help`.")
    except click.ClickException as error:
        return _stop(error.format_message(), error.exit_code)
    except OutputLost as error:
        return 1 if error.is_closed_pipe else _stop(str(error), 1)
    except Exception as error:
        name = f"{error.filename}: " if isinstance(error, OSError) and error.filename else ""
        failed = 2 if isinstance(error, UsageError) else 3 if isinstance(error, TargetError) else 1
        return _stop(name + cause_of(error), failed)
    return status or 0


def _with_dashed_names(arguments: Sequence[str]) -> list[str]:
    """Keep a file such as `-foo.png`, which a shell's `*` brings in, from being read as `-f -o o.png`."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    guarded = [
        f"./{word}" if word.startswith("-") and "." in word and os.path.lexists(word) else word
        for word in arguments[:end]
    ]
    return [*guarded, *arguments[end:]]


def _stop(cause: str, status: int, hint: str | None = None) -> int:
    with suppress(OutputLost):
        console = Console()
        console.error(cause)
        if hint:
            console.note(hint)
    return status
