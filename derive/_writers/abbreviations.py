"""Names for the groups that a long display repeats. Each is defined once, and serves from there on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import sympy as sp

from derive._derivation import Block, Display, Equation, Grid, Scheme, Section, eq
from derive._model import Model, fresh
from derive._syntax.size import size

# In names and numbers.
_LONG_DISPLAY = 120
_LEAST_GROUP = 8
_LEAST_SAVING = 24
_MOST_NAMES = 12  # for one display


class Abbreviations:
    def __init__(self, model: Model, sections: Sequence[Section]) -> None:
        self._own = {model._time, *model.species, *model.parameters}
        self._names: dict[sp.Basic, sp.Symbol] = {}
        taken = [symbol for section in sections for symbol, _ in section.glossary]
        # With no assumptions, as a group may be complex.
        numbered = (sp.Symbol(f"Z_{n}") for n in count(1))
        self._unused = (z for z in numbered if fresh(model, z.name, avoid=taken).name == z.name)

    def shortened(self, block: Block) -> tuple[Block, list[Equation]]:
        """The block as it is shown, and the definitions that must follow it."""
        if isinstance(block, Display):
            sides, new = self._short([sp.Tuple(*line.sides) for line in block.equations])
            return Display(
                tuple(replace(e, sides=tuple(s)) for e, s in zip(block.equations, sides, strict=True))
            ), new
        if isinstance(block, Scheme):
            rates, new = self._short([sp.Tuple(*[r.rate] * (r.rate is not None)) for r in block.reactions])
            pairs = zip(block.reactions, rates, strict=True)
            return Scheme(tuple(replace(r, rate=rate[0]) if rate else r for r, rate in pairs)), new
        if isinstance(block, Grid) and self._names:
            rows = (
                tuple(tuple(self._known(p) if isinstance(p, sp.Basic) else p for p in cell) for cell in row)
                for row in block.rows
            )
            return Grid(block.header, tuple(rows)), []
        return block, []

    def _known(self, formula: sp.Basic) -> sp.Basic:
        for group, name in self._names.items():
            formula = formula.xreplace({group: name})
        return formula

    def _short(self, formulas: list[sp.Tuple]) -> tuple[list[sp.Tuple], list[Equation]]:
        if size(sp.Tuple(*formulas)) < _LONG_DISPLAY:
            return formulas, []
        whole = self._known(sp.Tuple(*formulas))
        names: list[sp.Symbol] = []
        while len(names) < _MOST_NAMES and (group := self._most_repeated(whole)) is not None:
            names.append(self._names.setdefault(group, next(self._unused)))
            self._own.add(names[-1])
            whole = sp.Tuple(*whole.xreplace({group: names[-1]}), group)
        return list(whole[: len(formulas)]), list(map(eq, names, whole[len(formulas) :]))

    def _most_repeated(self, whole: sp.Basic) -> sp.Basic | None:
        """Only a group of the model's own symbols, so that no index or variable of integration is hidden."""
        counts = Counter(part for part in sp.preorder_traversal(whole) if part.is_Add or part.is_Pow)
        savings = {
            part: (n - 1) * size(part)
            for part, n in counts.items()
            if n > 1 and size(part) >= _LEAST_GROUP and part.free_symbols <= self._own
        }
        best = max(savings, key=savings.__getitem__, default=None)
        return best if best is not None and savings[best] >= _LEAST_SAVING else None
