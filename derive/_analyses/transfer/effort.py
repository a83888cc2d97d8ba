"""How much work a formula is worth, judged by its number of terms once it is multiplied out."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from derive._algebra.rational import cancel, factor
from derive._algebra.ring import Ring
from derive._algebra.roots import surd
from derive._algebra.tidy import tidy
from derive._errors import TooLarge
from derive._syntax.size import size

_ROOT = sp.Dummy("root", positive=True)
_LONGEST = 400  # names and numbers
FEW = 16  # terms in a formula whose shortest form is searched for
MANY = 80  # and in one that is factored, or asked for its sign


@lru_cache(maxsize=1024)
def terms_in(formula: sp.Expr) -> float:
    """Above and below the line together; or in a radicand or argument, if that has more."""
    if size(formula) > _LONGEST:
        return float("inf")
    ring = Ring(formula)
    try:
        own = len(ring.fraction(formula))
    except (TooLarge, ZeroDivisionError):
        return float("inf")
    inner = (part for g in ring.generators if g.is_Pow or g.is_Function for part in g.args)
    return max([own, *(terms_in(part) for part in inner if isinstance(part, sp.Expr) and not part.is_Atom)])


def shortened(formula: sp.Expr, few: int = FEW) -> sp.Expr:
    """`tidy` where that is quick, and otherwise factored if that helps."""
    if formula.is_Atom:
        return formula
    if terms_in(formula) <= few:
        return tidy(formula)
    return min(formula, factor(formula), key=size) if terms_in(formula) <= MANY else formula


def plainest(formula: sp.Expr, few: int = FEW) -> sp.Expr:
    """As `shortened`, and with the square root of an equilibrium written once if it can be."""
    forms = [shortened(formula, few)]
    if terms_in(formula) <= 3 * MANY and (parts := surd(formula)):
        a, b, radicand = parts
        forms += [
            shortened(a + b * _ROOT, few).xreplace({_ROOT: sp.sqrt(radicand)}),
            shortened(a + cancel(b * radicand) / _ROOT, few).xreplace({_ROOT: sp.sqrt(radicand)}),
        ]
    return min(forms, key=size)
