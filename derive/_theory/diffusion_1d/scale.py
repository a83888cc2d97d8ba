"""The scale function, which has no drift, and the probability of reaching one end before the other."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.integrals import antiderivative
from derive._algebra.rational import coefficient_list, factors, is_finite, linear_parts, multiplied
from derive._algebra.tidy import tidy
from derive._model import symbols_in
from derive._theory.diffusion_1d.boundaries import Diffusion1D, Endpoint
from derive._theory.diffusion_1d.densities import factored_density, varying_terms
from derive._theory.symbols import Symbols


@dataclass(frozen=True, eq=False)
class ScaleFunction:
    """The scale density and its integral, both up to a positive constant factor."""

    process: Diffusion1D
    potential: sp.Expr  # ∫2μ/σ², which is an `Integral` if no closed form was found
    density: sp.Expr  # exp(-potential)
    closed_form: sp.Expr | None  # of the integral of the density
    dummy: sp.Symbol  # the variable of integration

    @property
    def has_closed_density(self) -> bool:
        return not isinstance(self.potential, sp.Integral)

    @property
    def formula(self) -> sp.Expr:
        """The closed form, or else the integral from a point inside the interval."""
        if self.closed_form is not None:
            return self.closed_form
        return self.integral(self.density, _inner_point(self.process), self.process.x)

    def integral(self, integrand: sp.Expr, start: sp.Expr, stop: sp.Expr) -> sp.Expr:
        """Return the unevaluated integral of a function of x."""
        return sp.Integral(integrand.xreplace({self.process.x: self.dummy}), (self.dummy, start, stop))

    def general_position(self) -> Boolean:
        """Return the condition that no divisor in the formulas vanishes, nor what classifies an end.

        Integration divides by constants, such as a difference of rates, which may be zero.
        """
        process = self.process
        constants = [process.lower.decisive, process.upper.decisive]
        if self.closed_form is not None:
            powers = self.closed_form.atoms(sp.Pow)
            constants += [p.base for p in powers if p.exp.is_negative and not p.has(process.x)]
        bases = {base for constant in constants for base, power in factors(constant)[1] if power > 0}
        return sp.And(*(process.facts.positive(base**2) for base in sorted(bases, key=sp.default_sort_key)))

    def exit_probability(self, end: Endpoint, other: Endpoint) -> sp.Expr:
        """Return the probability of `end` from the start x, if the scale function is finite at both ends."""
        process, x = self.process, self.process.x
        is_lower = end is process.lower
        if self.closed_form is not None:
            scale = self.closed_form.as_independent(x, as_Add=False)[1]
            at_end, at_other = _limit(scale, x, end.position), _limit(scale, x, other.position)
            if at_end is not None and at_other is not None:
                # Both signs are turned where that gives 1 - exp(-a) in place of exp(-a) - 1.
                starts_negative = (at_end - at_other).as_coeff_Add()[0] < 0
                sign = -1 if starts_negative or (at_end == 0 and is_lower) else 1
                return tidy((sign * (scale - at_other)) / (sign * (at_end - at_other)), [x])
        to_other = (x, other.position) if is_lower else (other.position, x)
        return self.integral(self.density, *to_other) / self.integral(self.density, *process.interval)


def scale_function(process: Diffusion1D, symbols: Symbols) -> ScaleFunction:
    """Return the scale function. Its variables of integration are drawn from `symbols`."""
    x, interior = process.x, process.interior
    dummy = _integration_variable(process, symbols, "y", "u", "z", variable=True)
    ratio = tidy(2 * process.drift / process.variance, [x])
    potential = antiderivative(ratio, x, interior)
    if potential is None:
        inner = _integration_variable(process, symbols, "z", "v", variable=False)
        potential = sp.Integral(ratio.xreplace({x: inner}), (inner, _inner_point(process), x))
        return ScaleFunction(process, potential, sp.exp(-potential), None, dummy)

    density = factored_density(-potential, sp.S.One, x, interior)
    closed_form = None if density.has_special_integral else antiderivative(density.formula, x, interior)
    if closed_form is not None:
        closed_form = _without_constant_factors(closed_form, process)
    return ScaleFunction(process, potential, density.formula, closed_form, dummy)


def _integration_variable(process: Diffusion1D, symbols: Symbols, *wishes: str, variable: bool) -> sp.Symbol:
    """Return a new symbol. The coefficients of a scaling are not the model's own, and are avoided here."""
    taken = {symbol.name for symbol in symbols_in(process.drift, process.variance, *process.interval)}
    free = [wish for wish in wishes if wish not in taken] or [f"{wishes[0]}_1"]
    while True:
        symbol = symbols.new(*free, domain="real", variable=variable)
        if symbol.name not in taken:
            return symbol


def _inner_point(process: Diffusion1D) -> sp.Expr:
    lower, upper = process.interval
    if lower == -sp.oo:
        return sp.S.Zero
    return lower + 1 if upper == sp.oo else (lower + upper) / 2


def _without_constant_factors(scale: sp.Expr, process: Diffusion1D) -> sp.Expr:
    """Return the scale function with each constant factor of known sign replaced by that sign."""
    kept = []
    for factor in sp.Mul.make_args(scale):
        sign = None if factor.has(process.x) else process.facts.sign(factor)
        kept.append(sign or factor)
    return multiplied(*kept)


def _limit(scale: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
    """Return the limit of a scale function at an end where it is known to be finite; None if not evident."""
    terms = list(varying_terms(scale, x))
    if len(terms) != len(sp.Add.make_args(scale)):
        return None
    is_alone = len(terms) == 1
    total = scale.as_independent(x, as_Add=True)[0]
    for constant, varying in terms:
        if end == sp.oo:
            value = _limit_at_infinity(varying, x, is_alone)
        else:
            value = _limit_at_point(varying, x, end, is_alone)
        if value is None:
            return None
        total += constant * value
    return total


def _limit_at_point(term: sp.Expr, x: sp.Symbol, end: sp.Expr, is_alone: bool) -> sp.Expr | None:
    def is_power_of_zero(part: sp.Basic) -> bool:
        return bool(part.is_Pow and part.base == 0)

    value = term.xreplace({x: end})
    if is_alone:  # then the term itself is finite, so a power of 0 has a positive exponent
        value = value.replace(is_power_of_zero, lambda _: sp.S.Zero)
    if not is_finite(value) or any(map(is_power_of_zero, value.atoms(sp.Pow))):
        return None
    return value


def _limit_at_infinity(term: sp.Expr, x: sp.Symbol, is_alone: bool) -> sp.Expr | None:
    if isinstance(term, sp.erf):
        parts = linear_parts(term.args[0], x)
        return None if parts is None else sp.sign(parts[1])
    if not is_alone or not isinstance(term, sp.exp | sp.Pow):
        return None
    # If base and exponent are polynomials, the only finite limit is 0.
    if all(coefficient_list(part, x) is not None for part in term.as_base_exp()):
        return sp.S.Zero
    return None
