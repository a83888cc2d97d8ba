"""Equations that fix the value of a function of the unknowns, and equations that are too many."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._algebra.rational import linear_parts
from derive._algebra.signs import evident
from derive._algebra.substitution import non_rational_parts


def fixed_value(
    equation: sp.Expr, unknowns: Sequence[sp.Symbol], arbitrary_only: bool
) -> dict[sp.Expr, sp.Expr]:
    """Return {f(x): d/c} for an equation such as c f(x) = d, and otherwise nothing.

    The equation must hold just one function of the unknowns; with `arbitrary_only`, an unspecified one.
    """
    functions = non_rational_parts(equation, unknowns)
    if len(functions) != 1 or (arbitrary_only and not isinstance(functions[0], AppliedUndef)):
        return {}
    stand_in = sp.Dummy("f")
    parts = linear_parts(equation.xreplace({functions[0]: stand_in}), stand_in)
    if parts is None or parts[1].has(*unknowns) or 0 in evident(parts[1]):
        return {}
    return {functions[0]: -parts[0] / parts[1]}


def surplus_equation(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> sp.Expr | None:
    """Return an equation that in general fails at the roots of another in the same single unknown.

    It has a term that the other lacks and that can be shifted at will: a parameter, or an unspecified
    function. So f(x) = 0 and g(x) = 0 have no common root.
    """
    for x in unknowns:
        own = [e for e in equations if e.free_symbols.intersection(unknowns) == {x}]
        for equation in own:
            for free in _free_terms(equation, x):
                if any(not other.has(free) for other in own):
                    return equation
    return None


def _free_terms(equation: sp.Expr, x: sp.Symbol) -> list[sp.Basic]:
    """Return the parameters and unspecified functions that enter linearly, by a factor that is never 0."""
    free = []
    for part in {*equation.free_symbols, *equation.atoms(AppliedUndef)} - {x}:
        stand_in = sp.Dummy("p")
        parts = linear_parts(equation.xreplace({part: stand_in}), stand_in)
        name = part if part.is_Symbol else part.func
        if parts is not None and 0 not in evident(parts[1]) and not sp.Tuple(*parts).has(name):
            free.append(name)
    return free
