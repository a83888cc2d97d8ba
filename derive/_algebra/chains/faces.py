"""The faces of the positive orthant on which equations can hold: each density is either zero or positive."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from derive._algebra.chains.rows import symbols_of
from derive._algebra.facts import Facts
from derive._algebra.rational import is_finite
from derive._algebra.signs import evident, is_open
from derive._algebra.substitution import limit_at
from derive._errors import DivisionByZero
from derive._limits import Effort
from derive._syntax.size import size


@dataclass(frozen=True)
class Face:
    """Equations in which some densities are 0, and the others are symbols that are known to be positive."""

    equations: tuple[sp.Expr, ...]
    absent: tuple[sp.Symbol, ...]
    unknowns: dict[sp.Symbol, sp.Symbol]  # the symbol in the equations, and the unknown that it stands for


def faces(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], facts: Facts
) -> tuple[list[Face], bool]:
    """Return the faces on which no equation has an evident sign, and whether those are all.

    Of too many, the emptiest are kept, and the fullest.
    """
    search = _Search(unknowns, facts)
    start = Face(tuple(equations), (), {x: x for x in unknowns if not x.is_nonnegative})
    found = sorted(search.below(start, is_absence_first=True), key=lambda face: -len(face.absent))
    if not search.is_spent and len(found) <= Effort.FACES:
        return found, not search.has_skipped
    fullest = next(_Search(unknowns, facts).below(start, is_absence_first=False), None)
    kept = found[: Effort.FACES // 2]
    if fullest is not None and all(set(face.absent) != set(fullest.absent) for face in kept):
        kept.append(fullest)
    return kept, False


class _Search:
    """Decides one density after another, and turns back where an equation can no longer vanish."""

    def __init__(self, unknowns: Sequence[sp.Symbol], facts: Facts) -> None:
        self._unknowns = unknowns
        self._facts = facts
        self._positive = {x: sp.Dummy(x.name, positive=True) for x in unknowns if x.is_nonnegative}
        self._steps = 0
        self.has_skipped = False  # a face on which a limit was too long to take

    @property
    def is_spent(self) -> bool:
        return self._steps > Effort.CANDIDATES // 4

    def below(self, face: Face, is_absence_first: bool) -> Iterator[Face]:
        """Yield every way to decide the densities that the face leaves open."""
        self._steps += 1
        if self.is_spent or not all(0 in evident(equation) for equation in face.equations):
            return
        x = self._next_density(face)
        if x is None:
            order = list(self._unknowns).index
            yield replace(face, unknowns=dict(sorted(face.unknowns.items(), key=lambda pair: order(pair[1]))))
            return
        for decide in (self._without, self._with) if is_absence_first else (self._with, self._without):
            decided = decide(face, x)
            if decided is not None:
                yield from self.below(decided, is_absence_first)

    def _next_density(self, face: Face) -> sp.Symbol | None:
        """Return an open density: if there is one, from a sum of one sign, whose terms must all vanish."""
        decided = {*face.absent, *face.unknowns.values()}
        undecided = [x for x in self._positive if x not in decided]
        for equation in face.equations:
            if not is_open(evident(equation)):
                for x in undecided:
                    if x in symbols_of(equation):
                        return x
        return undecided[0] if undecided else None

    def _with(self, face: Face, x: sp.Symbol) -> Face:
        positive = self._positive[x]
        equations = (e.xreplace({x: positive}) if x in symbols_of(e) else e for e in face.equations)
        return Face(tuple(equations), face.absent, face.unknowns | {positive: x})

    def _without(self, face: Face, x: sp.Symbol) -> Face | None:
        """Return the face with a density at zero; None if the equations have no value there, or a sign."""
        plain = [_substituted(equation, x) for equation in face.equations]
        if not all(0 in evident(equation) for equation in plain if equation is not None):
            return None
        equations = []
        for equation, at_zero in zip(face.equations, plain, strict=True):
            if at_zero is None:
                at_zero = sp.Add(*(self._limit(term, x) for term in sp.Add.make_args(equation)))
                if not is_finite(at_zero):
                    return None
            equations.append(at_zero)
        return Face(tuple(equations), (*face.absent, x), face.unknowns)

    def _limit(self, term: sp.Expr, x: sp.Symbol) -> sp.Expr:
        """Return the limit of a term as x falls to zero, or `nan`."""
        at_zero = _substituted(term, x)
        if at_zero is not None:
            return at_zero
        constant, varying = term.as_independent(x, as_Add=False)
        if size(varying) > Effort.SHORT * 2:
            self.has_skipped = True
            return sp.nan
        try:
            return constant * limit_at(varying, {x: sp.S.Zero}, self._facts, [])
        except (DivisionByZero, TypeError):
            return sp.nan


def _substituted(formula: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Return the formula at x = 0; None if that takes a limit."""
    if x not in symbols_of(formula):
        return formula
    try:
        plain = formula.xreplace({x: sp.S.Zero})
    except TypeError:  # which SymPy raises when a condition compares `nan`
        return None
    return plain if is_finite(plain) and not any(power.base == 0 for power in plain.atoms(sp.Pow)) else None
