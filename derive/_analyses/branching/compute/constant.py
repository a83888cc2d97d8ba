"""Branching when every family has the same law."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._algebra.simplify import simplify_quotient
from derive._algebra.tidy import tidy
from derive._analyses.branching.compute.process import BranchingProcess, Fate
from derive._limits import Shown
from derive._numerics.evaluate import float_value
from derive._theory.branching import least_fixed_point, numerical_fixed_point, other_factors


@dataclass(frozen=True)
class ConstantEnvironment:
    """The fate of a line, and how its chance of extinction was found."""

    fate: Fate
    root: sp.Expr | None  # the least one of s = f(s), in closed form
    default_value: float | None  # of that root
    factors: tuple[tuple[sp.Expr, ...], ...]  # of f(s) - s but for s - 1: the coefficients of 1, s, s², …


def solve_constant_environment(process: BranchingProcess) -> ConstantEnvironment:
    """Return the fate of a line whose families are independent, from the least root of s = f(s)."""
    s, law, mean, facts = process.letters.variable, process.law, process.mean, process.on_parameters
    # With the sum of a table's chances in place of 1, s = 1 is a root even if those are only named.
    total = sp.Add(*law.arguments[1::2]) if law.name == "Table" else sp.S.One
    gap = process.generating_function - total * s
    supercritical = facts.positive(mean - total)

    factors: tuple[tuple[sp.Expr, ...], ...] = ()
    if process.is_never_childless:
        root = sp.S.Zero
    elif supercritical is sp.false:
        root = sp.S.One
    else:
        root = least_fixed_point(gap, s, supercritical, facts)
        factors = _factors_to_show(gap, s)

    values = process.defaults
    if values is None:
        number = None
    elif root is None:
        number = numerical_fixed_point(gap, s, values)
    else:
        number = float_value(root, values)

    fate = Fate(
        growth_rate=None if mean == 0 else sp.log(mean),
        supercritical=supercritical,
        extinction_probability=_formula_or_number(root, number),
        limit_variance=None
        if supercritical is sp.false
        else simplify_quotient(process.variance / (mean * (mean - 1))),
    )
    return ConstantEnvironment(fate, root, number, factors)


def _factors_to_show(gap: sp.Expr, s: sp.Symbol) -> tuple[tuple[sp.Expr, ...], ...]:
    """Return `other_factors` with tidy coefficients; none if they have too many terms for a short formula."""
    factors = other_factors(gap, s)
    if sum(coefficient != 0 for rising in factors for coefficient in rising) > Shown.SUMMARY:
        return ()
    return tuple(tuple(map(tidy, rising)) for rising in factors)


def _formula_or_number(root: sp.Expr | None, number: float | None) -> sp.Expr | None:
    """Return the closed form, unless there is none or it is Lambert's function of a plain number."""
    is_opaque = root is None or (root.is_number and root.has(sp.LambertW))
    return sp.Float(number) if is_opaque and number is not None else root
