"""Rewrites what follows from the catalogue: the tables of commands.md, and the public functions."""

import re
import textwrap
from pathlib import Path

from derive._catalogue import COMMANDS, COMMON, EVERY, OPTIONS, SPECIAL, Command, Option

ROOT = Path(__file__).parent.parent
WIDTH = 110
OTHER_NAMES = [
    "DeriveError",
    "Model",
    "Result",
    "UnsupportedError",
    "from_odes",
    "load",
    "parse",
    "render",
    "save",
]

HEADER = '''"""The function of each command. docs/update_commands.py writes this file from the catalogue.

Each hands its arguments, which are all its `locals()`, to `run`. An analysis is imported on first use.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from derive._api.options import Conditions, Labels, Names, Settings, Times, Which
from derive._api.running import public, run
from derive._model import Model

if TYPE_CHECKING:
'''


def flag(name: str, option: Option) -> str:
    takes = option.placeholder or r"\|".join(option.choices)
    return f"`--{name.replace('_', '-')} {takes}".strip() + "`"


def tables() -> dict[str, list[list[str]]]:
    """Return the rows of each table, with the header first, under the name of its marker."""
    commands = [["Command", "Gives", "Kinds of model"]]
    for command in COMMANDS.values():
        kinds = "any" if command.kinds == EVERY else ", ".join(command.kinds)
        commands.append([f"`{command.name}`", command.summary, kinds])
    common = [["Option", "Meaning"]]
    for name, option in COMMON.items():
        common.append([flag(name, option), option.help])
    special = [["Option", "Meaning", "Commands"]]
    for name, option in SPECIAL.items():
        users = [f"`{command.name}`" for command in COMMANDS.values() if name in command.options]
        special.append([flag(name, option), option.help, ", ".join(users)])
    return {"commands": commands, "common": common, "special": special}


def with_tables(page: str) -> str:
    for name, (header, *rows) in tables().items():
        lines = "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
        page = re.sub(rf"(?<=<!-- {name} -->\n)(\|.*\n)*", lambda _, lines=lines: lines, page)
    return page


def annotation(option: Option) -> str:
    if option.choices:
        return "Literal[{}]".format(", ".join(f'"{choice}"' for choice in option.choices))
    return option.annotation or option.takes.__name__


def docstring(command: Command) -> str:
    models = "models" if command.several_models else "a model"
    kinds = "any kind" if command.kinds == EVERY else f"these kinds: {', '.join(command.kinds)}"
    contract = (
        f"Takes {models} of {kinds}. Returns {command.returns}. "
        "Raises DeriveError, with the reason, if there is no result."
    )
    options = [f"{name}: {OPTIONS[name].help}" for name in (*command.options, *COMMON)]
    return "\n".join([f'"""{command.summary}', "", *textwrap.wrap(contract, WIDTH - 4), "", *options, '"""'])


def function(command: Command) -> str:
    parameters = ["*models: Model"] if command.several_models else ["model: Model", "*"]
    parameters += [
        f"{name}: {annotation(OPTIONS[name])} | None = None" for name in (*command.options, *COMMON)
    ]
    signature = "".join(f"    {parameter},\n" for parameter in parameters)
    body = textwrap.indent(f'{docstring(command)}\nreturn run("{command.name}", locals())\n', "    ")
    return f"@public\ndef {command.name}(\n{signature}) -> {command.result_class}:\n{body}"


def functions() -> str:
    """Return the source of the module of public functions."""
    commands = COMMANDS.values()
    imports = sorted(f"    from derive.{c.package}.{c.name} import {c.result_class}\n" for c in commands)
    return "\n\n".join([HEADER + "".join(imports), *map(function, commands)])


def with_exports(source: str) -> str:
    """Return the source of the package's `__init__` with its two lists of names brought up to date."""
    imported = "".join(f"        {name},\n" for name in sorted(COMMANDS))
    source = re.sub(r"(?<=from derive\._api\.commands import \(\n)( +\w+,\n)*", imported, source)
    exported = "".join(f'    "{name}",\n' for name in sorted([*OTHER_NAMES, *COMMANDS]))
    return re.sub(r'(?<=__all__ = \[\n)( +"\w+",\n)*', exported, source)


def rewritten() -> dict[Path, str]:
    """Return what each of the files should hold."""
    page, package = ROOT / "docs" / "commands.md", ROOT / "derive" / "__init__.py"
    return {
        page: with_tables(page.read_text(encoding="utf-8")),
        package: with_exports(package.read_text(encoding="utf-8")),
        ROOT / "derive" / "_api" / "commands.py": functions(),
    }


if __name__ == "__main__":
    for path, content in rewritten().items():
        path.write_text(content, encoding="utf-8")
