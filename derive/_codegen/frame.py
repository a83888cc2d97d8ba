"""What the functions of a generated module have in common: the rows of `y` and `p`, and their names."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derive._codegen.body import WIDTH, Body, enclosed
from derive._codegen.floats import rate_in_floats
from derive._codegen.names import Identifiers
from derive._model import Delayed, Model, Shifted, default_values, driving_formulas
from derive._syntax.printer import formula_text

# The arguments and helpers that the functions' bodies mention.
_RESERVED = ("t", "y", "p", "n", "past", "rng", "size", "len")
_HELPERS = ("_rows", "_shape", "_stack", "_binomial", "_multinomial")
_UNPACKED = 12  # rows that are unpacked together, used or not, as their names fit one line


@dataclass(frozen=True)
class Function:
    name: str
    arguments: str
    doc: str
    lines: list[str]


class Frame:
    def __init__(self, model: Model) -> None:
        self.model = model
        parts = _parts(driving_formulas(model))
        self.timed = model._time in parts
        self.delayed = [part for part in parts if isinstance(part, Delayed)]
        self.lags = list(dict.fromkeys(part.args[1] for part in self.delayed))
        self.state = [*model.species, *_earlier(model, parts)]
        self.place = {x: row for row, x in enumerate(self.state)}
        self.parameters = [symbol for symbol in model.parameters if symbol not in model.random]
        self.position = {symbol: row for row, symbol in enumerate(self.parameters)}
        self.needed = [symbol for symbol in self.parameters if symbol in parts]
        self.past = ", past" if self.delayed else ""  # the further argument of a model with delays
        self.modules: set[str] = set()
        self.helpers: set[str] = set()
        self.names = self._names()

    def _names(self) -> Identifiers:
        model = self.model
        names = Identifiers([*model.species, *model.parameters], (*_RESERVED, *_HELPERS))
        names.of[model._time] = "t"
        for part in (*self.delayed, *self.state[len(model.species) :]):
            names.of[part] = names.fresh(name_at_other_time(part))
        return names

    @cached_property
    def labels(self) -> list[str]:
        return [x.name if x.is_Symbol else formula_text(x) for x in self.state]

    @cached_property
    def _shorthands(self) -> dict[sp.Basic, str]:
        return {formula: name.name for name, formula in reversed([*self.model.shorthands.items()])}

    @cached_property
    def _defaults(self) -> dict[sp.Symbol, sp.Expr]:
        return default_values(self.model)

    def body(self, formulas: Iterable[sp.Basic], are_slopes: bool = False) -> Body:
        listed = list(formulas)
        forms = {
            formula: rate_in_floats(formula, self._defaults, are_slopes) for formula in dict.fromkeys(listed)
        }
        body = Body(self.names, map(forms.__getitem__, listed), self.model.species, self._shorthands)
        body.forms = forms
        return body

    def helper(self, name: str) -> str:
        self.helpers |= {name, "_shape"} if name == "_stack" else {name}
        return name

    def inputs(self, state: str = "y") -> str:
        """The arguments whose trailing axes a result takes."""
        return f"{state}, p, t" if self.timed else f"{state}, p"

    def stack(self, body: Body, rows: Sequence[str], state: str = "y") -> None:
        body.lines += enclosed(f"return {self.helper('_stack')}([", rows, f"], {self.inputs(state)})")

    def function(self, name: str, arguments: str, doc: str, body: Body, state: str = "y") -> Function:
        """The body, after the lines that name the rows it uses."""
        reading = Body(self.names, ())
        for part in self.delayed:
            if part in body.used:
                x, lag = part.args
                when = reading.text(sp.Add(self.model._time, -lag))
                reading.assign(self.names.of[part], f"past({when})[{self.place[x]}]")
        used = body.used | reading.used
        plain = body.arithmetic and reading.arithmetic and name in ("rhs", "step", "propensities")
        lines = [
            *self._unpacked(self.state, state, used, plain),
            *self._unpacked(self.parameters, "p", used, plain),
            *reading.lines,
        ]
        self.modules |= body.modules | reading.modules
        if lines:
            lines.append("")
        return Function(name, arguments, doc, [*lines, *body.lines])

    def _unpacked(self, rows: Sequence[sp.Basic], array: str, used: set[sp.Basic], plain: bool) -> list[str]:
        wanted = [(row, self.names.of[x]) for row, x in enumerate(rows) if x in used]
        if not wanted or len(rows) > max(_UNPACKED, 3 * len(wanted)):
            return [f"{name} = {array}[{row}]" for row, name in wanted]
        names = [self.names.of[x] for x in rows]
        source = f"{self.helper('_rows')}({array})" if plain else array
        line = f"{', '.join(names)} = {source}"
        return [line] if len(names) > 1 and len(line) <= WIDTH else enclosed("(", names, f") = {source}")


def name_at_other_time(part: sp.Basic) -> str:
    """Return X_past for a delayed value, X_next for X[t+1], and X_lag2 for X[t-2]."""
    x, shift = part.args
    if isinstance(part, Delayed):
        return f"{x.name}_past"
    return f"{x.name}_next" if shift == 1 else f"{x.name}_lag{-shift}"


def _parts(formulas: Iterable[sp.Basic]) -> dict[sp.Basic, None]:
    """Every distinct part of the formulas, in a fixed order."""
    found: dict[sp.Basic, None] = {}
    pending = list(dict.fromkeys(formulas))[::-1]
    while pending:
        part = pending.pop()
        if part not in found:
            found[part] = None
            pending += part.args[::-1]
    return found


def _earlier(model: Model, parts: Iterable[sp.Basic]) -> list[sp.Basic]:
    """The earlier generations that a rule looks back to, and those between. They join the state."""
    depth: dict[sp.Basic, int] = {}
    for x, steps in (part.args for part in parts if isinstance(part, Shifted)):
        depth[x] = max(depth.get(x, 0), -int(steps))
    return [Shifted(x, -steps) for x in model.species for steps in range(1, depth.get(x, 0) + 1)]
