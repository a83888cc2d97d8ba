"""Names for the groups that a long display repeats. Each is defined once, and serves from there on.

SymPy's `cse` does not serve here. It names every repeated part, however short, which gives ten or more
definitions where a reader wants one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import sympy as sp

from derive._derivation import Block, Display, Equation, Grid, Scheme, Section, Text, eq
from derive._limits import Shown
from derive._model import Model, fresh
from derive._syntax.size import size

_CROWDED = 5 * Shown.LINE  # length; in fewer lines the eye finds a repeated group by itself
_NAMES = 2 * Shown.LISTED  # for one display


class Abbreviations:
    def __init__(self, model: Model, sections: Sequence[Section]) -> None:
        self._own = {model._time, *model.species, *model.parameters}
        self._names: dict[sp.Basic, sp.Symbol] = {}
        taken = [symbol for section in sections for symbol, _ in section.glossary]
        # With no assumptions, as a group may be complex.
        numbered = (sp.Symbol(f"Z_{n}") for n in count(1))
        self._unused = (z for z in numbered if fresh(model, z.name, avoid=taken).name == z.name)

    def shortened(self, block: Block) -> tuple[Block, list[Equation]]:
        """Return the block as it is shown, and the definitions that must follow it."""
        if isinstance(block, Display):
            return self._short_display(block)
        if isinstance(block, Scheme):
            return self._short_scheme(block)
        if isinstance(block, Grid) and self._names:
            return Grid(block.header, tuple(tuple(map(self._short_cell, row)) for row in block.rows)), []
        return block, []

    def _short_display(self, display: Display) -> tuple[Display, list[Equation]]:
        sides, definitions = self._short([sp.Tuple(*equation.sides) for equation in display.equations])
        pairs = zip(display.equations, sides, strict=True)
        return Display(tuple(replace(equation, sides=tuple(short)) for equation, short in pairs)), definitions

    def _short_scheme(self, scheme: Scheme) -> tuple[Scheme, list[Equation]]:
        """Only whole rates are shortened. A reaction with a constant has an empty tuple in place of one."""
        whole_rates = [sp.Tuple() if r.rate is None else sp.Tuple(r.rate) for r in scheme.reactions]
        rates, definitions = self._short(whole_rates)
        pairs = zip(scheme.reactions, rates, strict=True)
        return Scheme(tuple(replace(r, rate=rate[0]) if rate else r for r, rate in pairs)), definitions

    def _short_cell(self, cell: Text) -> Text:
        return tuple(self._known(piece) if isinstance(piece, sp.Basic) else piece for piece in cell)

    def _known(self, formula: sp.Basic) -> sp.Basic:
        for group, name in self._names.items():
            formula = formula.xreplace({group: name})
        return formula

    def _short(self, formulas: list[sp.Tuple]) -> tuple[list[sp.Tuple], list[Equation]]:
        if size(sp.Tuple(*formulas)) < _CROWDED:
            return formulas, []
        whole = self._known(sp.Tuple(*formulas))
        names: list[sp.Symbol] = []
        for _ in range(_NAMES):
            group = self._most_repeated(whole)
            if group is None:
                break
            names.append(self._names.setdefault(group, next(self._unused)))
            self._own.add(names[-1])
            whole = sp.Tuple(*whole.xreplace({group: names[-1]}), group)
        return list(whole[: len(formulas)]), list(map(eq, names, whole[len(formulas) :]))

    def _most_repeated(self, whole: sp.Basic) -> sp.Basic | None:
        """Return the group whose name would save most, if that is a line or more.

        It holds only the model's own symbols, so that no index or variable of integration is hidden.
        """
        counts = Counter(part for part in sp.preorder_traversal(whole) if part.is_Add or part.is_Pow)
        savings = {
            part: (n - 1) * size(part)
            for part, n in counts.items()
            if n > 1 and size(part) > Shown.UNNAMED and part.free_symbols <= self._own
        }
        best = max(savings, key=savings.__getitem__, default=None)
        return best if best is not None and savings[best] >= Shown.LINE else None
