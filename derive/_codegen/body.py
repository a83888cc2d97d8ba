"""The statements of one generated function."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import sympy as sp

from derive._codegen.floats.operations import Scale
from derive._codegen.names import Identifiers
from derive._codegen.printer import Expression, Printer
from derive._errors import one_line
from derive._limits import Shown
from derive._syntax.order import is_loss

WIDTH = 96  # of a statement, which is indented by four
_JOINT = re.compile(r"[][()]|(, )|( (?=[|&^] ))|( (?=[+-] ))|( (?=[*/] ))")


class Body(Printer):
    """Collects assignments. A shorthand, or a long part that recurs, is worked out once under a name."""

    def __init__(
        self,
        names: Identifiers,
        formulas: Iterable[sp.Basic],
        variables: Sequence[sp.Symbol] = (),
        shorthands: Mapping[sp.Basic, str] | None = None,
    ) -> None:
        super().__init__(names.inner(), variables)
        self.lines: list[str] = []
        self.forms: Mapping[sp.Basic, sp.Basic] = {}  # what to write in place of some whole formulas
        self._count = 0
        self._wishes: dict[sp.Basic, str | None] = {}  # the parts to be named, with the model's name if any
        shorthands = shorthands or {}
        for part, count in _uses(formulas, names).items():
            if not part.args or part in names.of:
                continue
            if isinstance(part, Scale):
                self._wishes[part] = "scale"
            elif part in shorthands or (count > 1 and self._is_worth_a_name(part)):
                self._wishes[part] = shorthands.get(part)

    def _is_worth_a_name(self, part: sp.Basic) -> bool:
        if not isinstance(part, sp.Expr) or is_loss(part) or (part.is_Pow and is_loss(part.exp)):
            return False
        return self.size(part) >= Shown.UNNAMED

    def text(self, formula: sp.Basic) -> str:
        return super().text(self.forms.get(formula, formula))

    def code(self, formula: sp.Basic) -> Expression:
        if formula in self._wishes:
            wish = self._wishes.pop(formula)
            text = super().code(formula).text
            if wish is None:
                self._count += 1
            self.names.of[formula] = self.names.fresh(wish or f"part{self._count}")
            self.assign(self.names.of[formula], text)
        return super().code(formula)

    def assign(self, target: str, text: str, comment: str = "") -> None:
        self.lines += statement(f"{target} = ", text, comment)

    def gap(self) -> None:
        if self.lines and self.lines[-1]:
            self.lines.append("")


def _uses(formulas: Iterable[sp.Basic], names: Identifiers) -> Counter[sp.Basic]:
    """Count the uses of each part, as if each were worked out once. What binds a symbol is not entered."""
    uses: Counter[sp.Basic] = Counter()
    pending = list(formulas)
    while pending:
        part = pending.pop()
        uses[part] += 1
        if uses[part] == 1 and part not in names.of and not hasattr(part, "bound_symbols"):
            pending += part.args
    return uses


def _pieces(text: str, room: int) -> list[str]:
    """Code without strings, cut at its loosest joints until each piece fits."""
    if len(text) <= room:
        return [text]
    joints, depth = [], 0
    for found in _JOINT.finditer(text):
        if found[0] in "([)]":
            depth += 1 if found[0] in "([" else -1
        else:
            joints.append(((depth, found.lastindex), found.end() - 1))
    if not joints:
        return [text]
    loosest = min(kind for kind, _ in joints)
    cuts = [-1, *(place for kind, place in joints if kind == loosest), len(text)]
    return [piece for start, end in pairwise(cuts) for piece in _pieces(text[start + 1 : end], room)]


def _filled(pieces: Iterable[str]) -> list[str]:
    lines: list[str] = []
    for piece in pieces:
        if lines and len(lines[-1]) + 1 + len(piece) <= WIDTH:
            lines[-1] += f" {piece}"
        else:
            lines.append(f"    {piece}")
    return lines


def statement(start: str, text: str, comment: str = "") -> list[str]:
    comment = one_line(comment)
    lines = (
        [start + text]
        if len(start + text) <= WIDTH
        else [f"{start}(", *_filled(_pieces(text, WIDTH - 4)), ")"]
    )
    if comment and len(lines) == 1 and len(lines[0]) + len(comment) + 4 <= WIDTH:
        return [f"{lines[0]}  # {comment}"]
    return [*(f"# {line}" for line in textwrap.wrap(comment, WIDTH - 2)), *lines]


def enclosed(start: str, items: Sequence[str], end: str) -> list[str]:
    """A list between brackets: on one line if it fits, and otherwise in filled lines."""
    is_tuple_of_one = len(items) == 1 and start[-2:] in ("(", " (")
    whole = f"{start}{items[0]},{end}" if is_tuple_of_one else start + ", ".join(items) + end
    if len(whole) <= WIDTH:
        return [whole]
    if any(item[0] == '"' or item[0] == "'" for item in items):
        return [start, *_filled(f"{item}," for item in items), end]
    return [start, *_filled(piece for item in items for piece in _pieces(f"{item},", WIDTH - 4)), end]
