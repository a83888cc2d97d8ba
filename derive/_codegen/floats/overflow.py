"""Products in which one factor overflows while another underflows, rewritten so that neither does."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import sympy as sp

from derive._algebra.signs import evident
from derive._algebra.surds import square_roots
from derive._codegen.floats.hill import with_scaled_bases
from derive._codegen.floats.operations import (
    ComplexNumber,
    LogSum,
    Real,
    Scale,
    dawsn,
    expm1,
    gammaln,
    gammasgn,
    with_operands,
    xlogy,
)
from derive._limits import Effort

_LEAST_EXPONENT = sp.Float(-1e300)


class _Scaled(NamedTuple):
    """mantissa · exp(exponent), where the mantissa is of ordinary size."""

    mantissa: sp.Expr
    exponent: sp.Expr = sp.S.Zero
    may_overflow: bool = False
    may_underflow: bool = False

    @property
    def value(self) -> sp.Expr:
        return self.mantissa * sp.exp(self.exponent)


def without_overflow(
    formula: sp.Expr, defaults: Mapping[sp.Symbol, sp.Expr] | None = None, scales_sums: bool = True
) -> sp.Expr:
    """Return the formula with no inf/inf, 0/0 or 0·inf from exponentials, high powers and factorials.

    Given `defaults`, the only powers that count are those of Hill terms whose exponent is large at them.
    Unless it `scales_sums`, a product is left as it is if it would need the largest of some exponents.
    """
    return _Rewriter(defaults, scales_sums).rewritten(formula)


class _Rewriter:
    def __init__(self, defaults: Mapping[sp.Symbol, sp.Expr] | None, scales_sums: bool) -> None:
        self._defaults, self._scales_sums = defaults, scales_sums
        self._rewritten: dict[sp.Expr, sp.Expr] = {}
        self._scaled: dict[sp.Expr, _Scaled] = {}

    def rewritten(self, formula: sp.Expr) -> sp.Expr:
        if formula.args and formula not in self._rewritten:
            self._rewritten[formula] = self._rewrite(formula)
        return self._rewritten.get(formula, formula)

    def _rewrite(self, formula: sp.Expr) -> sp.Expr:
        if formula.is_Mul:
            hill = with_scaled_bases(formula, self._is_steep)
            if hill is not None:
                return hill
            if self._is_at_risk(formula):
                safe = self._product(formula)
                if self._scales_sums or not safe.has(Scale):
                    return safe
        if isinstance(formula, sp.log) and formula.args[0].has(
            sp.exp, sp.cosh, sp.sinh, sp.gamma, sp.factorial
        ):
            inner = self.scaled(formula.args[0])
            if inner.may_overflow:
                return inner.exponent + sp.log(inner.mantissa)
        return with_operands(formula, self.rewritten)

    def _is_steep(self, exponent: sp.Expr) -> bool:
        value = exponent.xreplace(self._defaults or {})
        return bool(abs(value) > Effort.DEGREE) if value.is_Number else self._defaults is None

    def _is_at_risk(self, product: sp.Mul) -> bool:
        """Return whether one factor may overflow as another underflows. Mere powers seldom do."""
        varying = [factor for factor in product.args if self.scaled(factor).exponent != 0]
        if all(factor.is_Pow and not factor.base.has(sp.Function, sp.Pow) for factor in varying):
            return False
        pairs = permutations(map(self.scaled, varying), 2)
        return any(a.may_overflow and b.may_underflow for a, b in pairs)

    def _product(self, product: sp.Mul) -> sp.Expr:
        """Return it with its exponentials multiplied into its one sum, or else with each sum scaled."""
        sums = [factor for factor in product.args if self.scaled(factor).exponent != 0 and _is_sum(factor)]
        if len(sums) != 1:
            return self.scaled(product).value
        rest = _multiplied([self.scaled(factor) for factor in product.args if factor != sums[0]])
        base, power = sums[0].as_base_exp()
        terms = self._terms(base) if power in (1, -1) else None
        if terms is None:
            return self.scaled(product).value
        shifted = {_tidied(exponent + power * rest.exponent): weight for exponent, weight in terms.items()}
        if power == -1 and (len(shifted) > 2 or 0 not in shifted):  # it could become inf - inf
            return self.scaled(product).value
        return rest.mantissa * sp.Add(*(weight * sp.exp(u) for u, weight in shifted.items())) ** power

    def _terms(self, formula: sp.Expr) -> dict[sp.Expr, sp.Expr] | None:
        """Return the weight of each exponent in a sum of exponentials; None if it is no such sum."""
        terms: dict[sp.Expr, sp.Expr] = {}
        for term in sp.Add.make_args(_in_exponentials(formula)):
            factors = list(sp.Mul.make_args(term))
            sums = [factor for factor in factors if _is_sum(factor) and self.scaled(factor).exponent != 0]
            if len(sums) > 1 or any(factor.is_Pow for factor in sums):
                return None
            inner = self._terms(sums[0]) if sums else {sp.S.Zero: sp.S.One}
            if inner is None:
                return None
            rest = _multiplied([self.scaled(factor) for factor in factors if factor not in sums])
            for exponent, weight in inner.items():
                key = exponent + rest.exponent
                terms[key] = terms.get(key, sp.S.Zero) + weight * rest.mantissa
        return terms

    def scaled(self, formula: sp.Expr) -> _Scaled:
        if formula not in self._scaled:
            found = self._scale(_in_exponentials(formula))
            if found is None or not (found.may_overflow or found.may_underflow):
                found = _Scaled(self.rewritten(formula))
            self._scaled[formula] = found
        return self._scaled[formula]

    def _scale(self, formula: sp.Expr) -> _Scaled | None:
        if formula.is_Mul:
            return _multiplied([self.scaled(factor) for factor in formula.args])
        if formula.is_Add:
            return _added([self.scaled(term) for term in formula.args])
        if formula.is_Pow:
            return self._power(*formula.args)
        if isinstance(formula, sp.exp):
            is_wave = formula.exp.has(sp.I) and not square_roots(formula.exp)
            return None if is_wave else _exponential(self.rewritten(formula.exp), evident(formula.exp))
        return _special_function(formula) if self._defaults is None else None

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> _Scaled | None:
        inner = self.scaled(base)
        if inner.exponent != 0:
            signs = evident(exponent)
            risks = [(inner.may_overflow, inner.may_underflow)] if 1 in signs else []
            risks += [(inner.may_underflow, inner.may_overflow)] if -1 in signs else []
            may_overflow, may_underflow = (any(column) for column in zip(*risks, strict=True))
            return _Scaled(inner.mantissa**exponent, inner.exponent * exponent, may_overflow, may_underflow)
        if self._defaults is not None or not self._is_steep(exponent) or -1 in evident(base):
            return None
        logarithm = exponent * sp.log(base)
        return _exponential(xlogy(exponent, base) if 0 in evident(base) else logarithm, evident(logarithm))


def _is_sum(factor: sp.Expr) -> bool:
    return bool(_in_exponentials(factor.base if factor.is_Pow else factor).is_Add)


def _in_exponentials(formula: sp.Expr) -> sp.Expr:
    """Return cosh and sinh in exponentials, and likewise cos and sin if the angle may be imaginary."""
    if isinstance(formula, sp.cosh | sp.sinh):
        u, weight = formula.args[0], sp.S.Half
    elif isinstance(formula, sp.cos | sp.sin) and any(-1 in evident(d) for d in square_roots(formula)):
        u = sp.I * formula.args[0]
        weight = sp.S.Half if isinstance(formula, sp.cos) else ComplexNumber(-sp.I / 2)
    else:
        return formula
    mirror = 1 if isinstance(formula, sp.cos | sp.cosh) else -1
    return weight * sp.exp(u) + mirror * weight * sp.exp(-u)


def _special_function(call: sp.Expr) -> _Scaled | None:
    if isinstance(call, sp.erfi):
        (x,) = call.args
        return _Scaled(2 * dawsn(x) / sp.sqrt(sp.pi), x**2, may_overflow=True)
    if isinstance(call, sp.gamma | sp.factorial):
        x = call.args[0] + (1 if isinstance(call, sp.factorial) else 0)
        return _Scaled(gammasgn(x) if -1 in evident(x) else sp.S.One, gammaln(x), may_overflow=True)
    if isinstance(call, sp.Sum) and isinstance(call.function, sp.Product):  # of ratios of rates
        product = call.function
        logarithms = sp.Sum(sp.log(product.function), *product.limits)
        return _Scaled(sp.S.One, LogSum(logarithms, *call.limits), may_overflow=True)
    return None


def _exponential(exponent: sp.Expr, signs: frozenset[int]) -> _Scaled:
    if exponent.is_number:
        return _Scaled(sp.exp(exponent))
    if exponent.has(sp.I):
        return _Scaled(sp.S.One, exponent, True, True)
    return _Scaled(sp.S.One, exponent, 1 in signs, -1 in signs)


def _multiplied(factors: Sequence[_Scaled]) -> _Scaled:
    return _Scaled(
        sp.Mul(*(factor.mantissa for factor in factors)),
        sp.Add(*(factor.exponent for factor in factors)),
        any(factor.may_overflow for factor in factors),
        any(factor.may_underflow for factor in factors),
    )


def _added(terms: Sequence[_Scaled]) -> _Scaled:
    """Return the sum, with the largest exponent taken out."""
    weights: dict[sp.Expr, sp.Expr] = {}
    for term in terms:
        weights[term.exponent] = weights.get(term.exponent, sp.S.Zero) + term.mantissa
    largest = [u for u in weights if not any(v != u and 1 not in evident(u - v) for v in weights)]
    real_parts = [Real(u) if u.has(sp.I) or square_roots(u) else u for u in largest or weights]
    if all(u.has(xlogy) for u in real_parts):  # each is -inf where its base is 0
        real_parts.append(_LEAST_EXPONENT)
    scale = largest[0] if len(largest) == 1 else Scale(*real_parts)
    # If the weights cancel, so do the ones of the exponentials, and expm1 keeps what is left.
    function = expm1 if sp.Add(*weights.values()) == 0 else sp.exp
    parts = [
        weight * function(u - scale) for u, weight in weights.items() if u != scale or function is sp.exp
    ]
    may_overflow, may_underflow = any(t.may_overflow for t in terms), all(t.may_underflow for t in terms)
    return _Scaled(sp.Add(*parts), scale, may_overflow, may_underflow)


def _tidied(exponent: sp.Expr) -> sp.Expr:
    return sp.S.Zero if sp.expand_mul(exponent) == 0 else exponent
