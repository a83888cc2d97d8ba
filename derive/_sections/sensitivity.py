"""The check of a table of directions, by small steps in each parameter."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from derive._algebra.rational import CORNERS
from derive._numerics.evaluate import Evaluation, Number, Values, evaluate, precise, real_part
from derive._numerics.roots import newton
from derive._numerics.verify import EXACT, Outcome, attempt, verdict
from derive._theory.sensitivity import EXPLICIT, Direction, ImplicitCoordinates

# Relative. Across it, a first derivative shows far above the tolerance EXACT, and a third one does not.
_STEP = precise.mpf(10) ** -12
_FAR = 10**6  # a factor on a parameter that takes a quantity out of any saturation


@dataclass(frozen=True)
class DirectionClaim:
    """That a quantity moves in some direction as a parameter grows."""

    quantity: sp.Expr
    parameter: sp.Symbol
    direction: Direction


def directions_hold(
    claims: Sequence[DirectionClaim], points: Iterable[Values], implicit: ImplicitCoordinates = EXPLICIT
) -> Outcome:
    """Return whether, at each point, a small step in the parameter moves the quantity as claimed.

    The points hold the unknowns too, which are solved for again after the step. `depends` claims nothing.
    """
    outcomes = []
    for point in points:
        neighbours = Neighbourhood(point, implicit)
        for claim in claims:
            if claim.direction != "depends":
                outcomes.append(attempt(_holds_near, claim, neighbours))
    return verdict(outcomes)


class Neighbourhood:
    """The points that differ from a given one in one parameter, and in the unknowns that move with it."""

    def __init__(self, point: Values, implicit: ImplicitCoordinates = EXPLICIT) -> None:
        self._point = point
        self._implicit = implicit
        self._moved: dict[tuple[sp.Symbol, Number], Evaluation] = {}

    def local_sign(self, quantity: sp.Expr, parameter: sp.Symbol) -> int:
        """Return the sign of a central difference. Raise ArithmeticError if the quantity has no value."""
        value = evaluate(parameter, self._point)
        step = _STEP * (abs(value) or 1)
        return self._sign_of_change(quantity, parameter, value - step, value + step)

    def is_independent(self, quantity: sp.Expr, parameter: sp.Symbol) -> bool:
        """Return whether the quantity keeps its value even as the parameter goes over many decades."""
        value = evaluate(parameter, self._point)
        far_values = ((value or 1) / _FAR, (value or 1) * _FAR)
        return not any(self._sign_of_change(quantity, parameter, value, far) for far in far_values)

    def _sign_of_change(self, quantity: sp.Expr, parameter: sp.Symbol, start: Number, end: Number) -> int:
        before, after = self._at(parameter, start), self._at(parameter, end)
        change = real_part(after.of(quantity)) - real_part(before.of(quantity))
        if not precise.isfinite(change):
            raise ArithmeticError("the quantity is infinite")
        if abs(change) <= EXACT * before.magnitude(quantity):
            return 0
        return 1 if change > 0 else -1

    def _at(self, parameter: sp.Symbol, value: Number) -> Evaluation:
        if (parameter, value) not in self._moved:
            self._moved[parameter, value] = Evaluation(self._solved({**self._point, parameter: value}))
        return self._moved[parameter, value]

    def _solved(self, guess: Values) -> Values:
        """Return the values with the unknowns moved onto the root of their equations that lies beside."""
        unknowns = self._implicit.unknowns
        if not unknowns:
            return guess

        def residuals(*coordinates: Number) -> list[Number]:
            at = Evaluation({**guess, **dict(zip(unknowns, coordinates, strict=True))})
            return [at.of(equation) for equation in self._implicit.equations]

        root = newton(residuals, [evaluate(unknown, guess) for unknown in unknowns])
        if root is None:
            raise ArithmeticError("the equilibrium is lost")
        return {**guess, **dict(zip(unknowns, root, strict=True))}


def _holds_near(claim: DirectionClaim, neighbours: Neighbourhood) -> Outcome:
    sign = neighbours.local_sign(claim.quantity, claim.parameter)
    if claim.direction == "constant":
        return sign == 0
    if sign != 0:
        return claim.direction == ("rises" if sign > 0 else "falls")
    # Standing still confirms no direction. It refutes one unless this is a flat case or a saturation.
    if claim.quantity.has(*CORNERS) or not neighbours.is_independent(claim.quantity, claim.parameter):
        return None
    return False
