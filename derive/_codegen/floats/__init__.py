"""Formulas rewritten so that floats give their value wherever it is an ordinary number.

Each step changes only the parts that need it, so most formulas come out as they went in.
"""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from derive._codegen.floats.limits import removable_singularities
from derive._codegen.floats.operations import Cases, Real, rewritten
from derive._codegen.floats.overflow import without_overflow
from derive._codegen.floats.radicals import Radicals, is_real_for_imaginary_roots
from derive._codegen.floats.special_forms import with_expm1, with_wright_omega, with_xlogy
from derive._limits import Effort
from derive._syntax.size import size


def result_in_floats(formula: sp.Basic) -> sp.Basic:
    """Return a derived formula in a form that survives overflow, cancellation and 0/0."""
    if not isinstance(formula, sp.Expr) or size(formula) > Effort.EXPAND:
        return formula
    if isinstance(formula, sp.Piecewise):
        return Cases.of([(result_in_floats(case.expr), case.cond) for case in formula.args])
    radicals = Radicals()
    general = _without_cancellation(formula, radicals)
    limits = removable_singularities(formula, except_at=radicals.cancelled)
    cases = [(_without_cancellation(limit.value, radicals), limit.where) for limit in limits]
    whole = Cases.of([*cases, (general, sp.true)])
    return Real(whole) if is_real_for_imaginary_roots(formula) else whole


def _without_cancellation(formula: sp.Expr, radicals: Radicals) -> sp.Expr:
    formula = rewritten(formula, radicals.stable)
    formula = without_overflow(rewritten(formula, with_wright_omega))
    return rewritten(rewritten(formula, with_expm1), with_xlogy)


def rate_in_floats(rate: sp.Basic, defaults: Mapping[sp.Symbol, sp.Expr], is_slope: bool) -> sp.Basic:
    """Return a formula of the model, changed only where it would have no value as it is written.

    It is evaluated very often, so a power counts as able to overflow only if its default exponent is large.
    Sums of exponentials are scaled only in a slope, as that would double the time of a right-hand side.
    """
    if not isinstance(rate, sp.Expr) or not rate.has(sp.Pow, sp.Function) or size(rate) > Effort.EXPAND:
        return rate
    return rewritten(without_overflow(rate, defaults, scales_sums=is_slope), with_xlogy)
