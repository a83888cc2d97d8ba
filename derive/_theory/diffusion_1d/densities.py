"""Densities that are powers times an exponential, and the four families whose mass has a closed form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.rational import coefficient_list, factors, multiplied
from derive._algebra.tidy import tidy
from derive._theory.diffusion_1d.boundaries import Interval


@dataclass(frozen=True)
class FactoredDensity:
    """A positive function of x up to a constant factor: powers of positive bases, times exp(exponent)."""

    x: sp.Symbol
    powers: Mapping[sp.Expr, sp.Expr]
    exponent: sp.Expr

    @property
    def formula(self) -> sp.Expr:
        return sp.Mul(*(base**power for base, power in self.powers.items()), sp.exp(self.exponent))

    @property
    def has_special_integral(self) -> bool:
        """Whether its integral is a special function, such as an incomplete gamma, and not worth seeking."""
        if self.exponent.has(sp.log):
            return False
        if self.exponent == 0:
            return sum(not power.is_number for power in self.powers.values()) > 1
        whole_powers = all(power.is_Integer for power in self.powers.values())
        return not whole_powers or coefficient_list(self.exponent, self.x) is None


def factored_density(exponent: sp.Expr, divisor: sp.Expr, x: sp.Symbol, interior: Facts) -> FactoredDensity:
    """Return exp(exponent)/divisor, with the logarithms in the exponent turned into powers."""
    raised = [(divisor, sp.S.NegativeOne)]
    remaining = sp.S.Zero
    for constant, varying in varying_terms(exponent, x):
        if isinstance(varying, sp.log):
            raised.append((varying.args[0], constant))
        else:
            remaining += constant * varying
    return FactoredDensity(x, _powers_of_factors(raised, x, interior), tidy(remaining, [x]))


def _powers_of_factors(
    raised: list[tuple[sp.Expr, sp.Expr]], x: sp.Symbol, interior: Facts
) -> dict[sp.Expr, sp.Expr]:
    """Return the power of each positive factor that holds x, in a product of (formula, power) pairs."""
    powers: dict[sp.Expr, sp.Expr] = {}
    for formula, power in raised:
        for base, multiplicity in factors(formula)[1]:
            if base.has(x):
                sign = interior.sign(base)
                positive = sign * base if sign else sp.Abs(base)
                powers[positive] = powers.get(positive, sp.S.Zero) + multiplicity * power
    tidied = {base: tidy(power) for base, power in powers.items()}
    return {base: power for base, power in tidied.items() if power != 0}


def varying_terms(formula: sp.Expr, x: sp.Symbol) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Yield each term that holds x, as a constant factor and a function of x. Brackets are opened."""
    for term in sp.Add.make_args(formula):
        constant, varying = term.as_independent(x, as_Add=False)
        if varying.is_Add:
            for inner_constant, inner in varying_terms(varying, x):
                yield constant * inner_constant, inner
        elif varying.has(x):
            yield constant, varying


def normalised(density: FactoredDensity, interval: Interval) -> sp.Expr | None:
    """Return the density with mass 1, or None if it is of no known family. Its mass must be finite."""
    lower, upper = interval
    if lower == -sp.oo:
        return _normal(density) if upper == sp.oo else None
    if upper != sp.oo:
        return _beta(density, upper)
    if density.powers.keys() - {density.x}:
        return None
    log_normal = _log_normal(density)
    return _generalised_gamma(density) if log_normal is None else log_normal


def _shape_parameter(density: FactoredDensity, base: sp.Expr) -> sp.Expr:
    """Return a, where the density has the factor base^(a - 1)."""
    return tidy(density.powers.get(base, sp.S.Zero) + 1)


def _normal(density: FactoredDensity) -> sp.Expr | None:
    parabola = coefficient_list(density.exponent, density.x)
    if density.powers or parabola is None or len(parabola) != 3:
        return None
    return _bell_curve(density.x, parabola[1], parabola[2])


def _beta(density: FactoredDensity, upper: sp.Expr) -> sp.Expr | None:
    """Return x^(a - 1) (upper - x)^(b - 1) over its mass between 0 and `upper`."""
    x = density.x
    if density.powers.keys() - {x, upper - x} or density.exponent != 0:
        return None
    a, b = _shape_parameter(density, x), _shape_parameter(density, upper - x)
    both = tidy(a + b)
    return sp.gamma(both) / (sp.gamma(a) * sp.gamma(b) * upper ** tidy(both - 1)) * density.formula


def _log_normal(density: FactoredDensity) -> sp.Expr | None:
    """Return x^(a - 1) exp(a parabola in log x) over its mass."""
    x, logarithm = density.x, sp.Dummy("l", real=True)
    parabola = coefficient_list(sp.expand_log(density.exponent).xreplace({sp.log(x): logarithm}), logarithm)
    if parabola is None or len(parabola) != 3 or sp.Tuple(*parabola).has(x):
        return None
    return _bell_curve(sp.log(x), parabola[1] + _shape_parameter(density, x), parabola[2]) / x


def _generalised_gamma(density: FactoredDensity) -> sp.Expr | None:
    """Return x^(a - 1) exp(-rate x^degree) over its mass."""
    x = density.x
    rate, varying = sp.expand_power_base(-density.exponent).as_independent(x, as_Add=False)
    base, degree = varying.as_base_exp()
    if base != x or degree.has(x):
        return None
    shape = tidy(_shape_parameter(density, x) / degree)
    return sp.Abs(degree) * tidy(rate) ** shape / sp.gamma(shape) * density.formula


def _bell_curve(x: sp.Expr, linear: sp.Expr, quadratic: sp.Expr) -> sp.Expr:
    """Return the normal density that is proportional to exp(linear x + quadratic x²)."""
    steepness, centre = tidy(-quadratic), tidy(-linear / (2 * quadratic))
    return sp.sqrt(steepness / sp.pi) * sp.exp(-multiplied(steepness, (x - centre) ** 2))
