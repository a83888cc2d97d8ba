"""The notation of the linear equations for the deviations from an equilibrium."""

from __future__ import annotations

import sympy as sp

from derive._derivation import notation
from derive._sections.linear_response.names import CoefficientNames
from derive._theory.closed_forms import rounded
from derive._theory.linearization import Linearization
from derive._theory.symbols import Letter

_DEVIATION = Letter("xi zeta u", "deviation from the equilibrium")


class Deviations:
    """Writes the deviations ξ of the variables, and the terms in which they stand."""

    def __init__(self, names: CoefficientNames, linearization: Linearization) -> None:
        self.letter = names.board.symbols.standard(_DEVIATION)
        self._names = names
        self._linearization = linearization
        self._system = linearization.point.system

    def of(self, x: sp.Symbol, lag: sp.Expr = sp.S.Zero) -> sp.Expr:
        """Return the deviation of a variable, now or a lag earlier."""
        t = self._system.model._time
        marks = [x] if len(self._system.variables) > 1 else []
        if self._system.is_map:
            return notation.sub(self.letter, *marks, notation.terms(t, -lag) if lag else t)
        present = notation.sub(self.letter, *marks) if marks else self.letter
        return present if lag == 0 else notation.call(present, t - self.coefficient(lag, "tau"))

    def coefficient(self, formula: sp.Expr, wish: str) -> sp.Expr:
        """Return a coefficient for the board: as a number, in full, or under a name such as `wish`."""
        if not self._linearization.point.symbolic:
            return rounded(formula)
        return self._names.written(self._names.coefficients.stand_in(formula, wish))

    def terms(self, row: int) -> list[sp.Expr]:
        """Return the terms in the deviations of the equation of one variable."""
        variables, terms = self._system.variables, []
        for lag, jacobian in self._linearization.jacobians.items():
            letter = "a" if lag == 0 else "c"
            for column, x in enumerate(variables):
                if jacobian[row, column] != 0:
                    wish = f"{letter}_{row + 1}{column + 1}" if len(variables) > 1 else letter
                    terms.append(linear_term(self.coefficient(jacobian[row, column], wish), self.of(x, lag)))
        return terms


def linear_term(coefficient: sp.Expr, deviation: sp.Expr) -> sp.Expr:
    """Return the product with the coefficient first, and with its minus sign in front of both."""
    if coefficient.is_Add and all(part.could_extract_minus_sign() for part in coefficient.args):
        return -notation.times(-coefficient, deviation)
    number, symbolic = coefficient.as_coeff_Mul()
    magnitude = sp.Mul(abs(number), symbolic, evaluate=abs(number) == 1 or not symbolic.is_Add)
    return sp.sign(number) * (deviation if magnitude == 1 else notation.times(magnitude, deviation))
