"""States at which a rate, as the user wrote it, is 0/0 or the like."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Literal

import sympy as sp

from derive._algebra.asymptotics import limit_at_zero
from derive._algebra.domain import divisors
from derive._algebra.rational import is_finite, is_zero
from derive._algebra.signs import evident
from derive._algebra.solving import solve_system
from derive._algebra.substitution import substitute
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort
from derive._model import cached
from derive._numerics.evaluate import Evaluation, Values
from derive._numerics.verify import EXACT
from derive._syntax.size import size
from derive._theory.equilibria.balances import with_values
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.states import Point

Singularity = Literal["limit", "undefined"]
"""How the rates fail to have a value at a state.

- limit: only because a species is absent, and they extend continuously to that, as x log x does.
- undefined: in any other way, as x y/(x + y) at the origin. Such a state is no equilibrium.
"""


def singularity_at(dynamics: Dynamics, point: Point) -> Singularity | None:
    """Return how the rates lack a value at a point in formulas; None if they have one."""

    def vanishes(divisor: sp.Expr) -> bool:
        with suppress(DivisionByZero, TooLarge):
            value = substitute(divisor, point)
            return is_finite(value) and 0 in evident(value) and is_zero(value)
        return False

    return _singularity(dynamics, vanishes, lambda term: term.xreplace(point))


def singularity_in_numbers(dynamics: Dynamics, values: Values) -> Singularity | None:
    """Return `singularity_at` for the parameters and species in `values`."""
    at = Evaluation(values)

    def vanishes(divisor: sp.Expr) -> bool:
        value = at.real(divisor)
        return value is not None and abs(value) <= EXACT * at.magnitude(divisor)

    def at_point(term: sp.Expr) -> sp.Expr:
        return with_values(term, {x: sp.sympify(at.of(x)) or sp.S.Zero for x in term.free_symbols})

    return _singularity(dynamics, vanishes, at_point)


def _singularity(
    dynamics: Dynamics, vanishes: Callable[[sp.Expr], bool], at_point: Callable[[sp.Expr], sp.Expr]
) -> Singularity | None:
    found: Singularity | None = None
    for term, own in _terms_with_divisors(dynamics).items():
        zeros = [divisor for divisor in own if vanishes(divisor)]
        if not zeros or _has_value(term, zeros, at_point):
            continue
        if not all(_has_limit(dynamics, term, divisor) for divisor in zeros):
            return "undefined"
        found = "limit"
    return found


@cached
def _terms_with_divisors(dynamics: Dynamics) -> Mapping[sp.Expr, list[sp.Expr]]:
    """Return the terms that may lack a value. The denominators of a reduction are not the user's."""
    if dynamics.system.reduced:
        return {}
    terms = dict.fromkeys(term for change in dynamics.changes.values() for term in sp.Add.make_args(change))
    return {term: own for term in terms if (own := divisors(term, dynamics.changes))}


def _has_value(term: sp.Expr, zeros: list[sp.Expr], at_point: Callable[[sp.Expr], sp.Expr]) -> bool:
    """A division by zero does no harm in a case that does not apply, or as in 1/(1 + K/x)."""
    try:
        return is_finite(at_point(term.xreplace(dict.fromkeys(zeros, sp.S.Zero))))
    except (TypeError, ValueError):  # SymPy's, for a comparison with 0/0
        return False


def _has_limit(dynamics: Dynamics, term: sp.Expr, divisor: sp.Expr) -> bool:
    """Return whether the divisor is a density, and the term has a limit at its zero for any other ones."""
    if not (divisor.is_Symbol and divisor.is_nonnegative):
        return False
    try:
        return is_finite(limit_at_zero(term, divisor, dynamics.facts, []))
    except (DivisionByZero, TooLarge, TypeError, ValueError):
        return False


def poles_at_defaults(dynamics: Dynamics) -> list[sp.Expr]:
    """Return the denominators that can vanish only since a parameter is 0, as K + S can for K = 0."""
    values = dynamics.default_values or {}
    zeros = {p: sp.S.Zero for p in dynamics.parameters if values.get(p) == 0}
    found = (divisor for own in _terms_with_divisors(dynamics).values() for divisor in own)
    poles = (divisor.xreplace(zeros) for divisor in found if divisor.is_Add and divisor.has(*zeros))
    return [pole for pole in dict.fromkeys(poles) if pole.has(*dynamics.changes) and 0 in evident(pole)]


@cached
def states_without_rates(dynamics: Dynamics) -> list[Point]:
    """Return the states at which a sum of densities divides as 0/0, and towards which all changes vanish."""
    residuals = sp.Tuple(*dynamics.residuals)
    if size(residuals) > Effort.REWRITE:
        return []
    points: list[Point] = []
    for divisor in divisors(residuals, dynamics.variables):
        absent = [x for x in dynamics.variables if divisor.has(x)]
        is_total = divisor.is_Add and -1 not in evident(divisor) and all(x.is_nonnegative for x in absent)
        if is_total and divisor.xreplace(dict.fromkeys(absent, sp.S.Zero)) == 0:
            with suppress(DivisionByZero, TooLarge, TypeError, ValueError):
                points += [point for point in _at_rest_without(dynamics, absent) if point not in points]
    return [point for point in points if singularity_at(dynamics, point) == "undefined"]


def _at_rest_without(dynamics: Dynamics, absent: list[sp.Symbol]) -> Iterator[Point]:
    """Yield the solutions of the equations' limits as these species vanish in any fixed proportions."""
    scale = sp.Dummy("scale", positive=True)
    shrunk = {x: scale * x for x in absent}
    limits = sp.Tuple(
        *(limit_at_zero(f.xreplace(shrunk), scale, dynamics.facts, None) for f in dynamics.residuals)
    )
    if not is_finite(limits) or limits.has(*absent):
        return
    others = [x for x in dynamics.variables if x not in absent]
    for branch in solve_system([*limits, *absent], [*absent, *others], dynamics.facts).branches:
        point = {x: substitute(formula, branch.values) for x, formula in dynamics.coordinates.items()}
        is_feasible = all(-1 not in evident(value) or not x.is_nonnegative for x, value in point.items())
        if is_feasible and not branch.open and not branch.conditions and is_finite(sp.Tuple(*point.values())):
            yield point
