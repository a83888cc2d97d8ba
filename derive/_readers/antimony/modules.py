"""Which of the models in an Antimony file is the one to read.

The library takes the last that is marked with `*`. Without a mark it takes the lines outside all models, if
there is even one, and otherwise the last model.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from derive._errors import DeriveError, Place, describe, listing

# A line such as `model notes ""` describes the model that it stands in, and starts none.
_BLOCK = re.compile(
    r'\b(model|module|function)\b([\s*]+)(\w+)\b(?![\w. \t]*["=])(.*?)(?:\bend\b|\Z)', re.DOTALL
)
_USE = re.compile(r"\b(\w+)\s*\(")
_DYNAMICS = re.compile(r"[-=]>|'\s*=")
_DESCRIPTION = re.compile(r'\s*+(?:$|unit\b|.*""|[\w.]+\.sboTerm\b)')


class Block(NamedTuple):
    """A model or a function; or, with the empty name, all that stands outside them."""

    name: str
    body: str
    line: int = 0
    is_function: bool = False
    is_marked: bool = False

    def uses(self) -> list[str]:
        """Return the names that it calls, once for each call."""
        return _USE.findall(self.body)


def blocks(code: str) -> list[Block]:
    """Return the outside first, with its lines where they were. `code` has no comments and no strings."""
    found = [Block("", _BLOCK.sub(lambda block: "\n" * block[0].count("\n"), code))]
    line, counted = 1, 0
    for block in _BLOCK.finditer(code):
        line += code.count("\n", counted, block.start())
        counted = block.start()
        found.append(Block(block[3], block[4], line, block[1] == "function", "*" in block[2]))
    return found


class Choice(NamedTuple):
    name: str  # of the model to read; empty for the lines outside all models
    warnings: list[str]


def main_model(found: list[Block], place: Callable[[int], Place], spelt: Callable[[str], str]) -> Choice:
    """Return the model to read. Raise DeriveError if lines that can only belong in it stand outside it.

    `place` gives the place of a line, and `spelt` puts the user's names into a message.
    """
    outside, *others = found
    models = {block.name: block for block in others if not block.is_function}
    if not models:
        return Choice("", [])
    marked = [block for block in models.values() if block.is_marked]
    main = (marked or list(models.values()))[-1]
    doubts = []
    if stray := next(_statement_lines(outside), 0):
        problem = spelt(f"This line stands outside the model {main.name}, and is no part of it.")
        remedy = spelt(f"Move it between `model {main.name}` and its `end`.")
        if marked:
            doubts.append(describe(problem, remedy, place(stray)))
        elif _DYNAMICS.search(outside.body) or models.keys() & set(outside.uses()):
            main = outside._replace(line=stray)
        else:
            raise DeriveError(problem, remedy, place(stray))
    rivals = [block.name for block in marked or models.values()]
    if unread := [name for name in rivals if name not in _parts(main, models)]:
        which = f"the model {main.name}" if main.name else "what stands outside the models"
        problem = spelt(f"Only {which} is read, and not {listing(unread, 'or')}.")
        remedy = spelt(f"Mark the one that you mean, and no other, as in `model *{unread[0]}`.")
        if not main.name:
            remedy = spelt(f"If this line belongs to {unread[-1]}, move it before that model's `end`.")
        doubts.append(describe(problem, remedy, place(main.line)))
    return Choice(main.name, doubts)


def _statement_lines(outside: Block) -> Iterator[int]:
    """Yield the number of each line that says more than a unit, a name, an annotation or a stray `end`."""
    for number, line in enumerate(outside.body.split("\n"), 1):
        if not all(_DESCRIPTION.match(statement) for statement in line.split(";")):
            yield number


def _parts(main: Block, models: dict[str, Block]) -> set[str]:
    """Return the names of a model and of all its submodels."""
    names, waiting = {main.name}, [main]
    while waiting:
        new = (models.keys() & set(waiting.pop().uses())) - names
        names |= new
        waiting += [models[name] for name in new]
    return names
