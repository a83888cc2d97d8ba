"""Square roots: the small root of a quadratic, and real answers that pass through imaginary ones."""

from __future__ import annotations

import sympy as sp

from derive._algebra.rational import factors
from derive._algebra.signs import evident, is_open
from derive._algebra.surds import Binomial, as_binomial, square_roots
from derive._algebra.tidy import tidy
from derive._codegen.floats.operations import Cases, Operation
from derive._limits import Effort
from derive._numerics.verify import agree
from derive._syntax.size import size


class Radicals:
    """Rewrites a + b√d as (a² - b² d)/(a - b√d) where its two terms have opposite signs."""

    def __init__(self) -> None:
        self.cancelled: set[sp.Expr] = set()  # the factors that have thereby left a denominator
        self._binomials: dict[sp.Expr, Binomial] = {}  # by the sum that has been rewritten

    def stable(self, part: sp.Expr) -> sp.Expr:
        """Return one part of a formula, whose own parts have been through here, without cancellation."""
        if part.is_Add and not part.has(Operation):
            return self._sum(part)
        if part.is_Mul:
            return self._product(part)
        return part

    def _sum(self, part: sp.Add) -> sp.Expr:
        if size(part) > Effort.REWRITE or not square_roots(part):
            return part
        above, below = part, sp.S.One
        if any(is_open(evident(sp.denom(term))) for term in part.args):
            above, below = part.as_numer_denom()
        binomial = as_binomial(above)
        if binomial is None or not binomial.cancels or -1 not in evident(binomial.alike):
            return part
        whole = self._either_form(binomial, 1 / below)
        if below == 1:
            self._binomials[whole] = binomial
        return whole

    def _product(self, part: sp.Mul) -> sp.Expr:
        """Return the product with its other factors taken into a sum's two forms, if some cancel in one."""
        for factor in part.args:
            bracket, power = factor.as_base_exp()
            if bracket in self._binomials and power in (1, -1):
                binomial = self._binomials[bracket]
                rest = sp.Mul(*(other for other in part.args if other != factor))
                if not rest.has(Operation) and _shared(binomial, rest**power):
                    return self._either_form(binomial, rest, power)
        return part

    def _either_form(self, binomial: Binomial, weight: sp.Expr, power: int = 1) -> sp.Expr:
        """Return weight · binomial^power."""
        self.cancelled |= _shared(binomial, weight**power)
        conjugate = tidy(binomial.norm**power * weight) / binomial.conjugate**power
        if 1 not in evident(binomial.alike):
            return Cases(conjugate)
        return Cases(weight * binomial.value**power, sp.Ge(binomial.alike, 0, evaluate=False), conjugate)


def _shared(binomial: Binomial, weight: sp.Expr) -> set[sp.Expr]:
    """Return the factors of the weight's denominator that the norm cancels."""
    below = {base for base, power in factors(weight)[1] if power < 0}
    return below & {base for base, _ in factors(binomial.norm)[1]}


def is_real_for_imaginary_roots(formula: sp.Expr) -> bool:
    """Return whether the formula has roots that may be imaginary, and is the same for either sign of each."""
    radicands = [radicand for radicand in square_roots(formula) if -1 in evident(radicand)]
    if not radicands or formula.has(sp.I, sp.Integral, sp.Sum) or size(formula) > Effort.SOLVE:
        return False
    for radicand in radicands:
        roots = [p for p in formula.atoms(sp.Pow) if p.base == radicand and (2 * p.exp).is_odd]
        if not agree(formula, formula.xreplace({root: -root for root in roots}), count=1):
            return False
    return True
