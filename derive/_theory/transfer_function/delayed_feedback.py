"""One equation with one delay, whose response is g/(iω + a + c exp(-iωτ)): when it resonates.

The squared modulus of the denominator exceeds its value at frequency 0 by ω² times

    1 - 2cτ sinc(ωτ) - acτ² sinc²(ωτ/2).

For c > 0 that is least at ω = 0, since a stable equation has aτ > -1. So the gain anywhere exceeds its value
at 0 exactly if it rises at first. For c < 0 the modulus is at least a + c, which is its value at 0.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from derive._theory.transfer_function.coefficients import Coefficients
from derive._theory.transfer_function.factored import TransferFunction, degree
from derive._theory.transfer_function.peaks import Peak


class DelayedFeedback(NamedTuple):
    """The a, c and τ of dξ/dt = -a ξ(t) - c ξ(t - τ)."""

    decay: sp.Expr
    feedback: sp.Expr
    lag: sp.Expr

    @property
    def rise(self) -> sp.Expr:
        """What exceeds 1 exactly if the gain peaks above frequency 0."""
        return self.feedback * self.lag * (2 + self.decay * self.lag)

    def peaks(self, coefficients: Coefficients) -> list[Peak]:
        """Return where the gain is greatest. The place of a resonance has no closed form."""
        low_pass = Peak(sp.true, "low-pass", sp.S.Zero)
        if 1 not in coefficients.signs(self.feedback):
            return [low_pass]
        resonates = coefficients.positive(self.rise - 1)
        cases = [
            case for case in (Peak(resonates, "resonant", None), low_pass) if case.condition is not sp.false
        ]
        return cases[:1] if resonates is sp.true else cases


def delayed_feedback(function: TransferFunction) -> DelayedFeedback | None:
    """Return the constants of a function of that form, with or without a plain delay; else None."""
    if len(function.factors) != 1:
        return None
    ((factor, n),) = function.factors
    delayed = [term for term in factor if term.lag != 0]
    if n != -1 or degree(factor) != 1 or [term.power for term in delayed] != [0]:
        return None
    decay = sp.Add(*(term.coefficient for term in factor[1:] if term.lag == 0))
    return DelayedFeedback(decay, delayed[0].coefficient, delayed[0].lag)
