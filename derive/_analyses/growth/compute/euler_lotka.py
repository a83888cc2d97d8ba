"""The real root of the Euler–Lotka equation in closed form.

The discounted births fall as the rate rises, so there is one root where their integral converges. Any
other root of the closed form lies to the left of that.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.logs import root
from derive._algebra.rational import coefficient_list, factors, multiplied, solve_linear_in
from derive._algebra.roots import quadratic_roots
from derive._algebra.tidy import tidy
from derive._analyses.growth.compute.integrals import GammaTerm, discounted_births
from derive._limits import Effort
from derive._syntax.size import size


def malthusian_parameter(terms: Sequence[GammaTerm], facts: Facts) -> sp.Expr | None:
    """Return the root for births that are a sum of these terms, or None if no short form is found."""
    if any(term.end != sp.oo for term in terms):
        return None
    if len({(term.decay, term.start) for term in terms}) == 1:
        decay, delay = terms[0].decay, terms[0].start
        x = sp.Dummy("x", positive=True)  # the rate plus the decay
        shifted_root = _root_of_one_power(discounted_births(terms, x - decay), x, delay, facts)
        if shifted_root is not None:
            return shifted_root - decay
    rate = sp.Dummy("alpha", real=True)
    births = discounted_births(terms, rate)
    return _largest_root(births, rate) if births.is_rational_function(rate) else None


def _root_of_one_power(births: sp.Expr, x: sp.Symbol, delay: sp.Expr, facts: Facts) -> sp.Expr | None:
    """Return the positive root of c exp(-delay x)/x^n = 1, or None if the births have another form."""
    undelayed = births.xreplace({sp.exp(-x * delay): sp.S.One})
    if undelayed.is_rational_function(x):
        number, powers = factors(undelayed)
        undelayed = sp.Mul(number, *(base**power for base, power in powers))
    c, power_of_x = undelayed.as_independent(x, as_Add=False)
    base, exponent = power_of_x.as_base_exp()
    n = -exponent
    if base != x or n.has(x) or facts.sign(n) != 1 or facts.positive(c) is sp.false:
        return None
    if delay == 0:
        return root(c, n)
    # In w = delay x/n the equation is w exp(w) = delay c^(1/n)/n.
    return n * sp.LambertW(delay * root(c, n) / n, evaluate=False) / delay


def _largest_root(births: sp.Expr, rate: sp.Symbol) -> sp.Expr | None:
    """Return the largest root of births = 1, if clearing the denominators leaves a degree of 1 or 2."""
    above = [base**power for base, power in factors(1 - births)[1] if power > 0 and base.has(rate)]
    rising = coefficient_list(sp.Mul(*above), rate) or []
    if len(rising) == 2:
        return tidy(-rising[0] / rising[1])
    if len(rising) != 3:
        return None

    def radical(discriminant: sp.Expr) -> sp.Expr:
        return root(_short_discriminant(discriminant, births, rate), sp.Integer(2))

    c, b = (coefficient / rising[2] for coefficient in rising[:2])
    _, larger = quadratic_roots(sp.S.One, -tidy(-b), c, radical)
    larger = min(multiplied(sp.S.Half, 2 * larger), larger, key=size)
    return larger if size(larger) <= Effort.SEARCH else None


def _short_discriminant(discriminant: sp.Expr, births: sp.Expr, rate: sp.Symbol) -> sp.Expr:
    """Return it by preference as the squared distance between the two poles, plus what the births add."""
    roots = [solve_linear_in(base, rate) for base, power in factors(births)[1] if power < 0]
    poles = [pole for pole in roots if pole is not None]
    square = tidy(poles[1] - poles[0]) ** 2 if len(poles) == 2 else sp.S.Zero
    return min(square + tidy(discriminant - square), tidy(discriminant), key=size)
