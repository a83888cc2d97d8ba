"""The command line, built from the catalogue."""

from __future__ import annotations

import difflib
import gc
import os
import re
import shutil
import sys
import warnings
from pathlib import Path
from typing import Any, NoReturn

import click

from derive._budget import wants_traceback, within
from derive._catalogue import COMMANDS, COMMON, DEFAULT_TIMEOUT, SPECIAL, Command, Option
from derive._errors import DeriveError, Unanswered
from derive._progress import stopwatch

_HELP = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
_LEAST_TIME_TO_READ = 120.0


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
    several = command.several_models
    parameters: list[click.Parameter] = [
        click.Argument(
            ["models"], nargs=-1 if several else 1, required=True, metavar="MODEL" + "..." * several
        ),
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
    if not given:
        return None
    if option.takes is list:
        return [
            item.strip()
            for text in given
            for item in ([text] if name == "assume" else text.split(","))
            if item
        ]
    settings = [item.partition("=") for text in given for item in re.split(r",(?=[^,=]+=)", text)]
    if not all(value for _, _, value in settings):
        raise click.BadParameter("Write it like k=2.")
    return {key.strip(): value for key, _, value in settings}


def _run(command: Command, models: Any, output: str | None, format: str | None, **options: Any) -> None:
    paths = [models] if isinstance(models, str) else list(models)
    style = {flag: options.pop(flag, False) for flag in ("brief", "fragment")}
    target = None if output in (None, "-") else Path(output or "")
    with stopwatch(f"derive {command.name}"):
        from derive import _api, _writers

        if target is not None:
            format = _writers.format_for(command, target, format, protected=paths)
            if "to" in command.options and options["to"] is None:
                options["to"] = "rxn" if target.suffix.lower() == ".rxn" else "sbml"
        limit = max(options["timeout"], _LEAST_TIME_TO_READ) if options["timeout"] > 0 else None
        loaded = within(limit, lambda: [_api.load(path) for path in paths], "Reading the model")
        result = _api.run(command, loaded, options)
        if target is not None:
            within(limit, lambda: _writers.save(result, target, format, **style), "Writing")
            return
        encoding = sys.stdout.encoding or "ascii"
        terminal = _writers.Terminal(shutil.get_terminal_size().columns, unicode="utf" in encoding.lower())
        chosen = format or command.formats[0]
        text = within(limit, lambda: _writers.render(result, chosen, terminal=terminal, **style), "Writing")
    sys.stdout.buffer.write(text.encode(encoding if chosen == "text" else "utf-8", errors="replace"))
    sys.stdout.flush()


def _warn(message: Warning | str, category: type[Warning], *_where: Any, **_more: Any) -> None:
    if category is UserWarning:
        click.echo(f"Warning: {message}", err=True)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(status)


def main(arguments: list[str] | None = None) -> None:
    gc.set_threshold(50_000)  # formulas are many small objects, and few of them are garbage
    with warnings.catch_warnings():
        warnings.showwarning = _warn
        try:
            _derive.main(arguments, prog_name="derive", standalone_mode=False)
        except click.ClickException as error:
            error.show()
            sys.exit(error.exit_code)
        except DeriveError as error:
            _fail(f"Error: {error}", 1 if isinstance(error, Unanswered) else 2)
        except (click.Abort, KeyboardInterrupt):
            _fail("Interrupted.", 130)
        except Exception as error:
            if wants_traceback():
                raise
            _fail(
                f"Error: derive could not finish ({type(error).__name__}: {str(error)[:300]}).\n"
                "  That is a fault in derive; please report it with the model. "
                "DERIVE_TRACEBACK=1 shows where.",
                1,
            )
