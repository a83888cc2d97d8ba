"""A rational transfer function in floats, given by its poles and zeros, of which there may be hundreds."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import sympy as sp

from derive._numerics.evaluate import precise
from derive._theory.transfer_function.factored import Factor, Term, TransferFunction
from derive._theory.transfer_function.frequency_response import FrequencyCurve

_COINCIDE = 1e-11  # of its distance from the axis; a pole and a zero as close change no gain by more


class Formulas(NamedTuple):
    """T(ω), or one of its factors, with its modulus and its argument."""

    T: sp.Expr
    gain: sp.Expr
    phase: sp.Expr


class PoleZeroResponse(FrequencyCurve):
    """level · s^m · Π(1 - s/zero)/Π(1 - s/pole), in which the roots at 0 make the power m.

    This is Bode's form. Each factor is 1 at s = 0, so that no product of many leaves the range of floats.
    """

    def __init__(
        self, level: float, zeros: Sequence[complex], poles: Sequence[complex], discrete: bool
    ) -> None:
        """Complex roots come in conjugate pairs. A pole and a zero that coincide are cancelled."""
        self.level, self.discrete = level, discrete
        kept_zeros, kept_poles = self._cancelled(zeros, poles)
        self.zeros: tuple[complex, ...] = self._dominant_first(kept_zeros)
        self.poles: tuple[complex, ...] = self._dominant_first(kept_poles)
        self._exponent_of = Counter(self.zeros)
        self._exponent_of.subtract(self.poles)
        self._power = self._exponent_of.pop(0j, 0)
        leading = precise.fprod(precise.mpc(-root) ** -n for root, n in self._exponent_of.items())
        self._leading = level * precise.re(leading)
        self.constant = float(self._leading)
        self._relative_degree = len(self.poles) - len(self.zeros)

    def _cancelled(self, zeros: Sequence[complex], poles: Sequence[complex]) -> list[list[complex]]:
        upper_poles, upper_zeros = [pole for pole in poles if pole.imag >= 0], []
        for zero in (zero for zero in zeros if zero.imag >= 0):
            reach = _COINCIDE * min(abs(self._growth(zero)), abs(zero))
            near = [p for p in upper_poles if abs(p - zero) <= reach and bool(p.imag) == bool(zero.imag)]
            if near:
                upper_poles.remove(near[0])
            else:
                upper_zeros.append(zero)
        return [[*upper, *(z.conjugate() for z in upper if z.imag)] for upper in (upper_zeros, upper_poles)]

    @cached_property
    def _arrays(self) -> tuple[Any, Any]:
        import numpy as np

        return np.array(list(self._exponent_of), complex), np.array(list(self._exponent_of.values()), float)

    def _at_each(self, points: Sequence[complex]) -> Any:
        import numpy as np

        roots, exponents = self._arrays
        s = np.array(points, complex)
        with np.errstate(all="ignore"):
            logarithms = np.log(1 - s[:, None] / roots)
            product = np.exp(logarithms.real @ exponents + 1j * (logarithms.imag @ exponents))
        return self.level * s**self._power * product

    def at(self, s: complex) -> complex:
        return complex(self._at_each([s])[0])

    @cached_property
    def _gains(self) -> dict[float, float]:
        """Those at all the finite `frequencies`, which every scan asks for."""
        finite = [omega for omega in self.frequencies if omega < math.inf]
        return dict(zip(finite, abs(self._at_each(list(map(self._variable, finite)))).tolist(), strict=True))

    def gain(self, omega: float) -> float:
        known = self._gains.get(omega)
        return abs(self(omega)) if known is None else known

    @property
    def _roots(self) -> list[complex]:
        return list(self._exponent_of)

    def function(self) -> TransferFunction:
        """Return the same in monic factors, whose coefficients are floats."""
        factors = [(_monic(root), n) for root, n in self._exponent_of.items() if root.imag >= 0]
        if self._power:
            factors.append(((Term(sp.S.One, 1),), self._power))
        constant = sp.Float(self._leading, 15) if self.level else sp.S.Zero
        return TransferFunction(constant, tuple(factors), discrete=self.discrete)

    def formulas(self, omega: sp.Symbol) -> Formulas:
        """Return T, the gain and the phase in the frequency. Those of a flow are in Bode's form."""
        if self.discrete or not self.level:
            function = self.function()
            return Formulas(function.at_frequency(omega), function.gain(omega), function.phase(omega))
        stages = [(_stage(root, omega), n) for root, n in self._exponent_of.items() if root.imag >= 0]
        level, slope = sp.Float(self.level), omega**self._power
        T = _product(level * sp.I**self._power * slope, [(stage.T, n) for stage, n in stages])
        gain = _product(abs(level) * slope, [(stage.gain, sp.Rational(n, 2)) for stage, n in stages])
        quarter_turns = (self._power + (2 if self.level < 0 else 0) + 1) % 4 - 1
        angles = [stage.phase if n == 1 else sp.Mul(n, stage.phase, evaluate=False) for stage, n in stages]
        start = [quarter_turns * sp.pi / 2] if quarter_turns else []
        return Formulas(T, gain, sp.Add(*start, *angles, evaluate=False))

    def squared_gain(self, omega: sp.Symbol, weight: float = 1.0) -> sp.Expr:
        """Return weight · |T|² of a flow in Bode's form."""
        if not weight * self.level:
            return sp.S.Zero
        stages = [(_stage(root, omega).gain, n) for root, n in self._exponent_of.items() if root.imag >= 0]
        return _product(sp.Float(weight * self.level**2) * omega ** (2 * self._power), stages)


def _monic(root: complex) -> Factor:
    if not root.imag:
        return (Term(sp.S.One, 1), Term(sp.Float(-root.real), 0))
    return (Term(sp.S.One, 2), Term(sp.Float(-2 * root.real), 1), Term(sp.Float(abs(root) ** 2), 0))


@lru_cache(maxsize=1024)  # the responses of one system share their poles
def _stage(root: complex, omega: sp.Symbol) -> Formulas:
    """Return 1 - iω/root, times the conjugate root's factor, with the square of its modulus and its argument.

    Nothing in them can combine, so SymPy is spared the search for that, which would take most of the time.
    """

    def term(number: float, *factors: sp.Expr) -> sp.Expr:
        return sp.Mul(sp.Float(number), *factors, evaluate=False)

    def total(*terms: sp.Expr) -> sp.Expr:
        return sp.Add(*terms, evaluate=False)

    if not root.imag:
        time = -1 / root.real
        square = total(sp.S.One, term(time**2, omega**2))
        return Formulas(
            total(sp.S.One, term(time, sp.I, omega)), square, sp.atan(term(time, omega), evaluate=False)
        )
    inertia = 1 / abs(root) ** 2
    damping = -2 * root.real * inertia
    real = total(sp.S.One, term(-inertia, omega**2))
    return Formulas(
        total(*real.args, term(damping, sp.I, omega)),
        total(sp.Pow(real, 2, evaluate=False), term(damping**2, omega**2)),
        sp.atan2(term(damping, omega), real, evaluate=False),
    )


def _product(first: sp.Expr, powers: Sequence[tuple[sp.Expr, Any]]) -> sp.Expr:
    factors = [base if n == 1 else sp.Pow(base, n, evaluate=False) for base, n in powers]
    return sp.Mul(*sp.Mul.make_args(first), *factors, evaluate=False)
