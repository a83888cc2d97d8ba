"""The equations on each face of the orthant where they can hold: each density is zero, or is positive."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from derive._algebra.chains.rows import split_terms, symbols_of
from derive._algebra.faces import Faces, SignedTerm
from derive._algebra.facts import Facts
from derive._algebra.rational import is_finite
from derive._algebra.signs import evident
from derive._algebra.substitution import limit_at
from derive._errors import DivisionByZero, TooLarge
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
    """Return the faces on which no equation has an evident sign, emptiest first, and whether those are all.

    Of too many, some of the emptiest are kept, and the fullest.
    """
    possible = Faces(unknowns, [_signed_terms(equation, unknowns) for equation in equations])
    listed = sorted(possible.listed(2 * Effort.FACES), key=int.bit_count)
    are_all = possible.is_exhaustive and len(listed) <= Effort.FACES
    if len(listed) > Effort.FACES:
        listed = [*listed[: Effort.FACES // 2], listed[-1]]
    positive = {x: sp.Dummy(x.name, positive=True) if x.is_nonnegative else x for x in unknowns}
    found = []
    for present in listed:
        symbols = {x: positive[x] for j, x in enumerate(unknowns) if present >> j & 1}
        absent = tuple(x for x in unknowns if x not in symbols)
        try:
            on_face = tuple(_without(equation.xreplace(symbols), absent, facts) for equation in equations)
        except TooLarge:
            are_all = False
            continue
        if all(is_finite(equation) and 0 in evident(equation) for equation in on_face):
            found.append(Face(on_face, absent, {symbol: x for x, symbol in symbols.items()}))
    return found, are_all


def _signed_terms(equation: sp.Expr, unknowns: Sequence[sp.Symbol]) -> list[SignedTerm]:
    terms = []
    for kernel, coefficient in split_terms(equation, set(unknowns)).items():
        signs = evident(coefficient)
        if coefficient != 0:
            terms.append(SignedTerm(min(signs) if len(signs) == 1 else 0, sp.Mul.make_args(kernel)))
    return terms


def _without(equation: sp.Expr, absent: Sequence[sp.Symbol], facts: Facts) -> sp.Expr:
    """Return the equation as these densities fall to zero; not finite if it has no limit there."""
    for x in absent:
        at_zero = _substituted(equation, x)
        if at_zero is None:
            at_zero = sp.Add(*(_limit(term, x, facts) for term in sp.Add.make_args(equation)))
        if not is_finite(at_zero):
            return at_zero
        equation = at_zero
    return equation


def _limit(term: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr:
    at_zero = _substituted(term, x)
    if at_zero is not None:
        return at_zero
    constant, varying = term.as_independent(x, as_Add=False)
    if size(varying) > Effort.SEARCH:
        raise TooLarge("A limit is too long to take.")
    try:
        return constant * limit_at(varying, {x: sp.S.Zero}, facts, [])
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
