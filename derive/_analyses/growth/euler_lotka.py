"""The real root of the Euler-Lotka equation in closed form.

The discounted births fall as the rate rises, so there is one root where their integral converges. Any
other root of the closed form lies to the left of that.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.logs import root
from derive._algebra.rational import coefficient_list, factors, multiplied
from derive._algebra.tidy import tidy
from derive._analyses.growth.ages import Term
from derive._syntax.size import size

_LONGEST = 60


def malthusian(terms: Sequence[Term], facts: Facts) -> sp.Expr | None:
    if not terms or any(term.end != sp.oo for term in terms):
        return None
    rate = sp.Dummy("alpha", real=True)
    births = sp.Add(*(term.integral(rate) for term in terms))
    if len({(term.decay, term.start) for term in terms}) == 1:
        x = sp.Dummy("x", positive=True)
        shifted = sp.Add(*(term.integral(x - term.decay) for term in terms))
        if (found := _single(shifted, x, terms[0].start, facts)) is not None:
            return found - terms[0].decay
    return _quadratic(births, rate, facts) if births.is_rational_function(rate) else None


def _single(births: sp.Expr, x: sp.Symbol, delay: sp.Expr, facts: Facts) -> sp.Expr | None:
    """c exp(-A x)/x^n = 1 has one positive root: a power of c, or Lambert's function if A is not 0."""
    undelayed = births.xreplace({sp.exp(-x * delay): sp.S.One})
    if undelayed.is_rational_function(x):
        number, found = factors(undelayed)
        undelayed = sp.Mul(number, *(base**power for base, power in found))
    c, power = undelayed.as_independent(x, as_Add=False)
    base, exponent = power.as_base_exp()
    if base != x or exponent.has(x) or facts.sign(-exponent) != 1 or facts.positive(c) is sp.false:
        return None
    n = -exponent
    scale = root(c, n)
    return scale if delay == 0 else n * sp.LambertW(delay * scale / n, evaluate=False) / delay


def _quadratic(births: sp.Expr, rate: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """The larger root, if clearing the denominators leaves a line or a parabola."""
    above = sp.Mul(*(base**power for base, power in factors(1 - births)[1] if power > 0 and base.has(rate)))
    rising = coefficient_list(above, rate) or []
    if len(rising) == 2:
        return tidy(-rising[0] / rising[1])
    if len(rising) != 3:
        return None
    c, b = (coefficient / rising[2] for coefficient in rising[:2])
    found = multiplied(sp.S.Half, root(_discriminant(b, c, births, rate), sp.Integer(2)) + tidy(-b))
    return found if size(found) <= _LONGEST else None


def _discriminant(b: sp.Expr, c: sp.Expr, births: sp.Expr, rate: sp.Symbol) -> sp.Expr:
    """By preference as the square of the distance between the two decay rates, and what births add."""
    lines = [coefficient_list(base, rate) or [] for base, power in factors(births)[1] if power < 0]
    decays = [line[0] / line[1] for line in lines if len(line) == 2]
    square = tidy(decays[0] - decays[1]) ** 2 if len(decays) == 2 else sp.S.Zero
    return min(square + tidy(b**2 - 4 * c - square), tidy(b**2 - 4 * c), key=size)
