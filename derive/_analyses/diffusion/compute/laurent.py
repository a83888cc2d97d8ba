"""Laurent expansions in the step of a scaling, and what it takes for one of their coefficients to vanish."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp

from derive._algebra.rational import coefficients, numerator_denominator
from derive._algebra.ring import Ring
from derive._algebra.series import Series, non_rational_factor, series
from derive._errors import NotApplicable
from derive._limits import Shown
from derive._syntax.printer import formula_text
from derive._syntax.size import size


def quoted(formula: sp.Expr) -> str:
    """Return the formula as text for a message, unless it would swamp that."""
    return formula_text(formula) if size(formula) <= Shown.FORMULA else "(a long formula)"


def require_rational(formula: sp.Expr, step: sp.Symbol) -> None:
    """Raise NotApplicable unless the formula is a rational function of the step."""
    culprit = non_rational_factor(formula, step)
    if culprit is not None:
        raise NotApplicable(
            f"Under this scaling {quoted(culprit)} is not rational in the step {step}.",
            "Use whole powers of the step, and scale so that it cancels inside each function.",
        )


@lru_cache(maxsize=512)
def laurent_series(formula: sp.Expr, step: sp.Symbol, order: int) -> Series:
    """Return the coefficients of a rational function of the step, up to that of step^order."""
    require_rational(formula, step)
    return series(formula, step, order)


def vanishing_conditions(formula: sp.Expr, varying: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Return what must be zero for a formula to vanish at every value of the varying symbols."""
    numerator = numerator_denominator(formula)[0]
    parts = [generator for generator in Ring(numerator).generators if generator.has(*varying)]
    if not parts:
        return [numerator]
    if sum(not part.is_Symbol for part in parts) > 1:
        raise NotApplicable(
            f"It is not known when the functions in {quoted(formula)} cancel one another.",
            "Give `scale` lines under which they do.",
        )
    stand_ins = {part: sp.Dummy("v") for part in parts}
    groups = coefficients(numerator.xreplace(stand_ins), list(stand_ins.values()))
    return list(groups.values()) if groups else [numerator]
