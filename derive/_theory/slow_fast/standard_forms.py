"""The standard forms of saturating rates, and which of them a given fraction has."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive._algebra.rational import cancel, coefficient_list, coefficients, factors
from derive._algebra.signs import evident, is_open
from derive._model import Model
from derive._theory.slow_fast.forms import denominators

# The constants of the standard forms. They are stand-ins, which a display replaces by free names.
V_MAX, K_M, K, N, A, H, C, R = (sp.Dummy(name) for name in ("V_max", "K_m", "K", "n", "a", "h", "c", "r"))


@dataclass(frozen=True)
class StandardForm:
    """A named law in one variable, and the values of its constants that make it a given rate."""

    name: str
    variable: sp.Symbol  # the substrate, prey or ligand
    formula: sp.Expr
    values: Mapping[sp.Symbol, sp.Expr]  # with an exponent n, what is given for K is Kⁿ


def standard_forms(
    model: Model, rate: sp.Expr, variables: Sequence[sp.Symbol], drained: sp.Symbol | None
) -> list[list[StandardForm]]:
    """Return the names of a rate with one denominator, in a list for each variable in which it has some.

    `drained` is the variable whose loss the rate is, if it is one.
    """
    (below,) = denominators(rate, variables)
    fraction = _SaturatingRate(model, cancel(rate * below), below, variables)
    present = sorted((x for x in variables if below.has(x)), key=lambda x: x != drained)
    if len(present) > 1 and _repeated_factors(fraction.above).intersection(present):
        return []
    if len(present) == 2:
        interference = fraction.as_interference(*present)
        if interference:
            return [interference]
    readings = [fraction.as_increasing(x) for x in present]
    if len(present) == 1:
        readings.append(fraction.as_sigmoid(present[0]))
        if drained is None:
            readings.append(fraction.as_repression(present[0]))
    return list(filter(None, readings))


def _repeated_factors(formula: sp.Expr) -> set[sp.Expr]:
    return {base for base, power in factors(formula)[1] if power > 1}


@dataclass(frozen=True)
class _HillFraction:
    """(p0 + p1 xⁿ + …)/(half + xⁿ)."""

    exponent: sp.Expr
    numerator: list[sp.Expr]
    half: sp.Expr


@dataclass(frozen=True)
class _SaturatingRate:
    """above/below. Each `as_…` method returns its standard forms of one kind, which may be none."""

    model: Model
    above: sp.Expr
    below: sp.Expr
    variables: Sequence[sp.Symbol]

    def _in_power_of(self, x: sp.Symbol) -> _HillFraction | None:
        """Return the rate in the one power of x that it holds, if the denominator is linear in that."""
        power, *others = [part for part in self.below.atoms(sp.Pow) if part.base == x] or [x]
        u = sp.Dummy("u", positive=True)
        above = coefficient_list(self.above.xreplace({power: u}), u)
        below = coefficient_list(self.below.xreplace({power: u}), u) or []
        if others or not above or len(below) != 2 or sp.Tuple(*above, *below).has(x):
            return None
        half = cancel(below[0] / below[1])
        if -1 in evident(half):
            return None
        return _HillFraction(power.as_base_exp()[1], [cancel(part / below[1]) for part in above], half)

    def as_increasing(self, x: sp.Symbol) -> list[StandardForm]:
        """Return the names of V xⁿ/(half + xⁿ). Chemistry and ecology have one each."""
        hill = self._in_power_of(x)
        if hill is None or len(hill.numerator) != 2 or hill.numerator[0] != 0:
            return []
        n, maximum, half = hill.exponent, hill.numerator[1], hill.half
        if n == 1:
            names = [StandardForm("Michaelis-Menten", x, V_MAX * x / (K_M + x), {V_MAX: maximum, K_M: half})]
        else:
            names = [StandardForm("Hill", x, V_MAX * x**N / (K**N + x**N), {V_MAX: maximum, K: half, N: n})]
        if n in (1, 2) and not half.has(*self.variables):
            y = self._consumer(maximum)
            if not cancel(y / maximum).has(*self.variables):
                name = "Holling II" if n == 1 else "Holling III"
                values = {A: maximum / (half * y), H: y / maximum}
                names.append(StandardForm(name, x, A * x**n * y / (1 + A * H * x**n), values))
        return names

    def as_repression(self, x: sp.Symbol) -> list[StandardForm]:
        hill = self._in_power_of(x)
        if hill is None or self.above.has(*self.variables):
            return []
        values = {V_MAX: cancel(hill.numerator[0] / hill.half), K: hill.half, N: hill.exponent}
        return [StandardForm("Hill (repression)", x, V_MAX * K**N / (K**N + x**N), values)]

    def as_sigmoid(self, x: sp.Symbol) -> list[StandardForm]:
        """Return type III with a linear term below, as when a capture takes two encounters."""
        above = coefficient_list(self.above, x) or []
        below = coefficient_list(self.below, x) or []
        is_square = len(above) == 3 and not any(above[:2])
        if not is_square or len(below) != 3 or not all(below) or is_open(evident(self.below)):
            return []
        y = self._consumer(above[2])
        values = {A: above[2] / (below[0] * y), H: below[2] * y / above[2], C: below[1] / below[0]}
        formula = A * x**2 * y / (1 + C * x + A * H * x**2)
        return [StandardForm("Holling III (generalised)", x, formula, values)]

    def as_interference(self, x: sp.Symbol, y: sp.Symbol) -> list[StandardForm]:
        """Return the response to prey x of predators y that get in each other's way."""
        above = coefficients(self.above, [x, y]) or {}
        below = coefficients(self.below, [x, y]) or {}
        if above.keys() != {(1, 1)} or below.keys() != {(0, 0), (1, 0), (0, 1)}:
            return []
        attack = above[1, 1]
        values = {A: attack / below[0, 0], H: below[1, 0] / attack, C: below[0, 1] / below[0, 0]}
        if attack.has(*self.variables) or any(-1 in evident(cancel(value)) for value in values.values()):
            return []
        return [StandardForm("Beddington-DeAngelis", x, A * x * y / (1 + A * H * x + C * y), values)]

    def _consumer(self, maximum: sp.Expr) -> sp.Expr:
        """Return the density of predators: a variable or total that the greatest rate is proportional to."""
        simple_factors = [base for base, power in factors(maximum)[1] if power == 1]
        candidates = [*self.variables, *(total.value for total in self.model.totals)]
        return next((y for y in candidates if y in simple_factors), sp.S.One)
