"""The parameters that are fractions: those that stand as 1 - p in a factor of a rate."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._model import Model, changed, default_values, rate_as_written
from derive._numerics.sampling import sample_points


def with_fractions(model: Model) -> Model:
    """Return the model with p < 1 for each factor 1 - p, and p + q < 1 for each 1 - p - q.

    A value or an assumption that says otherwise takes precedence. The laws of a chain have their own ranges.
    """
    if model.kind not in ("network", "equations", "map"):
        return model
    candidates = {p for p in model.parameters if p.is_nonnegative}
    sums = {_shares(factor, candidates) for factor in _bracketed_factors(model)} - {sp.S.Zero}
    values = default_values(model) if sums else {}
    fractions: list[Boolean] = []
    for shares in sorted(sums, key=lambda shares: (-len(shares.args), str(shares))):
        bound = _bound(shares, shares.xreplace(values))
        if bound is not None and _is_news(bound, Facts([*model.assumptions, *fractions])):
            fractions.append(bound)
    return model if tuple(fractions) == model._fractions else changed(model, _fractions=tuple(fractions))


def _bracketed_factors(model: Model) -> Iterator[sp.Expr]:
    """Yield each sum that is a rate, a factor of one, or a factor of a term of such a sum."""
    rates = set(map(rate_as_written, model.reactions))
    right_sides = (*model.equations.values(), *model.updates.values())
    waiting: list[sp.Expr] = [*rates, *(term for side in right_sides for term in sp.Add.make_args(side))]
    seen = set()
    while waiting:
        part = waiting.pop()
        if part.is_Atom or part in seen:
            continue
        seen.add(part)
        if part.is_Add:
            yield part
        if part.is_Add or part.is_Mul:
            waiting += part.args
        elif part.is_Pow:
            waiting.append(part.base)
        elif isinstance(part, sp.Piecewise):
            waiting += [value for value, _ in part.args]


def _shares(factor: sp.Expr, parameters: Collection[sp.Symbol]) -> sp.Expr:
    """Return p + q for a positive multiple of 1 - p - q, and 0 for any other sum."""
    whole, rest = factor.as_coeff_Add()
    if not whole.is_positive:
        return sp.S.Zero
    shares = [-term / whole for term in sp.Add.make_args(rest)]
    return sp.Add(*shares) if all(share in parameters for share in shares) else sp.S.Zero


def _bound(shares: sp.Expr, at_values: sp.Expr) -> Boolean | None:
    """Return that the shares are less than 1, or at most 1 if their values reach it; None if they pass it."""
    remainder = 1 - at_values
    if remainder.is_negative:
        return None
    return shares <= 1 if remainder.is_nonpositive else shares < 1


def _is_news(bound: Boolean, known: Facts) -> bool:
    """Return whether the bound neither follows from what is known nor contradicts it."""
    if not any(condition.free_symbols & bound.free_symbols for condition in known.conditions):
        return True
    if not known.signs(1 - bound.lhs) >= {-1, 1}:
        return False
    return next(sample_points([], [*known.conditions, bound], count=1), None) is not None
