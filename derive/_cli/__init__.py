"""The command line, built from the catalogue."""

from __future__ import annotations

import difflib
import os
import re
import shutil
import sys
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, NoReturn

import click
from click.core import ParameterSource

from derive._budget import out_of_memory, system_failure, too_deep, wants_traceback
from derive._catalogue import COMMANDS, COMMON, DEFAULT_TIMEOUT, SPECIAL, Command, Option
from derive._cli import process
from derive._cli.clock import Clock
from derive._errors import DeriveError, Unanswered
from derive._progress import stopwatch

_HELP = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
_OWN_PROCESS = object()


class _Commands(click.Group):
    """`derive MODEL` is `derive report MODEL`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _command(COMMANDS[cmd_name]) if cmd_name in COMMANDS else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in (*COMMANDS, "-h", "--help", "--version"):
            if re.fullmatch(r"\w+", args[0]) and not os.path.exists(args[0]):
                close = difflib.get_close_matches(args[0].lower(), COMMANDS, n=1)
                remedy = f" Did you mean {close[0]}?" if close else ""
                ctx.fail(f"{args[0]} is neither a command nor a file.{remedy}")
            args = ["report", *args]
        return super().parse_args(ctx, args)


@click.group(
    cls=_Commands, context_settings=_HELP, options_metavar="", subcommand_metavar="[COMMAND] MODEL [OPTIONS]"
)
@click.version_option(package_name="derive-crn", prog_name="derive")
def _derive() -> None:
    """Derive the mathematics of a population model or a reaction network, step by step.

    \b
      derive plants.rxn                  everything that applies, in the terminal
      derive plants.rxn -o plants.tex    the same as a LaTeX document
      derive logistic plants.rxn         one analysis

    MODEL is a .rxn, SBML, BioNetGen .net or Antimony file, or - for standard input.
    """


def _command(command: Command) -> click.Command:
    count, placeholder = (-1, "MODEL...") if command.several_models else (1, "MODEL")
    parameters: list[click.Parameter] = [
        click.Argument(["models"], nargs=count, required=True, metavar=placeholder),
        click.Option(
            ["-o", "--output"], metavar="FILE", help="Write to a file, whose ending picks the format."
        ),
        click.Option(
            ["--format"], type=click.Choice(command.formats), help=f"By default {command.formats[0]}."
        ),
    ]
    if "latex" in command.formats:
        parameters.append(click.Option(["--brief"], is_flag=True, help="Leave out the steps."))
        parameters.append(click.Option(["--fragment"], is_flag=True, help="Leave out the LaTeX preamble."))
    parameters += [_option(name, SPECIAL[name]) for name in command.options]
    parameters += [_option(name, option) for name, option in COMMON.items()]
    return click.Command(
        command.name,
        params=parameters,
        callback=lambda **given: _run(command, **given),
        help=command.summary,
        short_help=command.summary,
    )


def _option(name: str, option: Option) -> click.Option:
    settings: dict[str, Any] = {"help": option.help, "metavar": option.placeholder or None}
    if option.takes is bool:
        settings |= {"is_flag": True}
    elif option.takes in (list, dict):
        settings |= {
            "multiple": True,
            "callback": lambda _context, _option, given: _gathered(name, option, given),
        }
    else:
        settings |= {"type": click.Choice(option.choices) if option.choices else option.takes}
    if name == "timeout":
        settings |= {"default": DEFAULT_TIMEOUT, "show_default": True}
    return click.Option([f"--{name.replace('_', '-')}"], **settings)


def _gathered(name: str, option: Option, given: tuple[str, ...]) -> Any:
    """Return the list or the table of an option that may be repeated; None if it was not given."""
    if not given:
        return None
    if option.takes is dict:
        return _settings(given)
    # A condition may hold commas of its own, as in max(a, b) > c.
    items = given if name == "assume" else ",".join(given).split(",")
    return [item.strip() for item in items if item]


def _settings(given: tuple[str, ...]) -> dict[str, str]:
    settings = {}
    for text in given:
        for item in re.split(r",(?=[^,=]+=)", text):  # at each comma that a NAME= follows
            name, _, value = item.partition("=")
            if not value:
                raise click.BadParameter("Write it like k=2.")
            settings[name.strip()] = value
    return settings


def _run(command: Command, models: Any, output: str | None, format: str | None, **options: Any) -> None:
    """Read the models, run the command, and write its result to a file or to standard output."""
    context = click.get_current_context()
    if context.obj is _OWN_PROCESS:
        process.tune(large_matrices=command.name == "simulate")
    paths = [models] if isinstance(models, str) else list(models)
    style = {flag: options.pop(flag, False) for flag in ("brief", "fragment")}
    with stopwatch(f"derive {command.name}"):
        from derive import _writers
        from derive._api.running import time_limit

        is_given = context.get_parameter_source("timeout") is not ParameterSource.DEFAULT
        clock = Clock(command, time_limit(options["timeout"]), is_given)
        if output is not None and output != "-":
            target = Path(output)
            format = _writers.format_for(command, target, format, protected=paths)
            result = _result(command, paths, _with_target_format(options, target), clock)
            clock.writing(result, lambda: _writers.save(result, target, format, **style))
            return
        result = _result(command, paths, options, clock)
        pieces = clock.pieces(result, _printed(result, format or command.formats[0], style))
        first = next(pieces, b"")  # all of a document, which must not be mixed up with the stopwatch
    _print(chain([first], pieces))


def _print(pieces: Iterable[bytes]) -> None:
    from derive._writers.files import cannot_write

    try:
        for piece in pieces:
            rest = memoryview(piece)
            while rest:  # without a buffer, a stream takes only as much as there is room for
                rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has all that it wants, as `head` has
        process.settle(sys.stdout)
    except OSError as error:
        process.settle(sys.stdout)
        raise cannot_write("standard output", error) from None


def _with_target_format(options: dict[str, Any], target: Path) -> dict[str, Any]:
    """Return the options with `to` as the file's ending has it, if the command takes that and lacks it."""
    if "to" in options and options["to"] is None:
        return options | {"to": "rxn" if target.suffix.lower() == ".rxn" else "sbml"}
    return options


def _result(command: Command, paths: list[str], options: dict[str, Any], clock: Clock) -> Any:
    from derive._api import load
    from derive._api.running import run

    models = clock.reading(lambda: [load(path) for path in paths])
    return run(command.name, {"models": models, **options}, spent=clock.spent())


def _printed(result: Any, format: str, style: dict[str, Any]) -> Iterator[bytes]:
    """Yield a result for standard output. Text fits the terminal, and every other format is in UTF-8."""
    from derive import _writers

    if sys.stdout is None:
        raise DeriveError("Standard output is closed.", "Name a file with -o.")
    encoding = sys.stdout.encoding or "ascii"
    terminal = _writers.Terminal(shutil.get_terminal_size().columns, unicode="utf" in encoding.lower())
    for text in _writers.in_pieces(result, format, terminal=terminal, **style):
        yield text.encode(encoding if format == "text" else "utf-8", errors="replace")


def _say(message: str) -> None:
    """Print on standard error. If that is full or closed, the result and the status still count."""
    try:
        click.echo(message, err=True)
    except (OSError, ValueError):
        process.settle(sys.stderr)


def _warn(message: Warning | str, category: type[Warning], *_where: Any, **_more: Any) -> None:
    if category is UserWarning:
        _say(f"Warning: {message}")


def _fail(message: str, status: int) -> NoReturn:
    _say(message)
    process.end(status)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Without `arguments` it takes those of the process, which is then its own."""
    owner = _OWN_PROCESS if arguments is None else None
    with warnings.catch_warnings():
        warnings.showwarning = _warn
        try:
            _derive.main(arguments, prog_name="derive", standalone_mode=False, obj=owner)
        except click.ClickException as error:
            error.show()
            sys.exit(error.exit_code)
        except (click.Abort, KeyboardInterrupt):
            _fail("Interrupted.", 130)
        except Exception as error:
            foreseen = _foreseen(error)
            if foreseen is not None:
                _fail(f"Error: {foreseen}", 1 if isinstance(foreseen, Unanswered) else 2)
            if wants_traceback():
                raise
            _fail(
                f"Error: derive could not finish ({type(error).__name__}: {str(error)[:300]}).\n"
                "  That is a fault in derive; please report it with the model. "
                "DERIVE_TRACEBACK=1 shows where.",
                1,
            )


def _foreseen(error: Exception) -> DeriveError | None:
    """Return the error to show for an exception; None if it is a fault in derive."""
    if isinstance(error, OSError):
        process.settle(sys.stdout)
        return system_failure(error)
    if isinstance(error, MemoryError):
        return out_of_memory()
    if isinstance(error, RecursionError):
        return too_deep()
    return error if isinstance(error, DeriveError) else None
