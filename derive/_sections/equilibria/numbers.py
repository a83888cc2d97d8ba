"""The equilibria at the default values: their check and their table."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import sympy as sp

from derive._derivation import Check, Derivation, Text, checked, notation, text
from derive._derivation.board import Board
from derive._model import cached
from derive._numerics.verify import DIFFERENCES, Outcome, verdict, verify_at_points
from derive._sections.equilibria.samples import vanishes
from derive._theory.equilibria import NumericalEquilibria, NumericalEquilibrium
from derive._theory.equilibria.dynamics import Dynamics

_STABILITY = {True: "stable", False: "unstable", None: "undecided"}


def state_numbers(board: Board, found: NumericalEquilibria) -> None:
    """Tabulate the equilibria at the default values."""
    numerical = found.equilibria
    if not found.dynamics.variables:
        return
    if not numerical:
        board.say("At the default values, no isolated feasible equilibrium is found.", apart=True)
        return
    if found.is_complete:
        board.say("At the default values, the isolated feasible equilibria are these.", apart=True)
    else:
        board.say(
            "At the default values, a numerical search finds these equilibria. It can miss some.", apart=True
        )
    leading = "Dominant multiplier" if found.dynamics.is_map else "Leading eigenvalue"
    rows = [
        (*map(_four_digits, item.point.values()), _leading_root(item.eigenvalues), _STABILITY[item.stable])
        for item in numerical
    ]
    board.table((*map(notation.star, numerical[0].point), leading, "Stability"), rows)


def _four_digits(value: float) -> sp.Expr:
    rounded = float(f"{value:.4g}")
    return sp.Integer(int(rounded)) if rounded.is_integer() and abs(rounded) < 1e6 else sp.Float(rounded)


def _leading_root(roots: Sequence[complex]) -> Text:
    if not roots:
        return text("none")
    real, imaginary = _four_digits(roots[0].real), _four_digits(abs(roots[0].imag))
    if not imaginary:
        return text("{}", real)
    parts = [part for part in (real, notation.times(imaginary, sp.I)) if part != 0]
    return text("{}", notation.terms(*parts))


@cached
def explain_numbers(found: NumericalEquilibria, refusal: str, before: Derivation) -> Derivation:
    """Return the section of a model whose equilibria have no formulas, for the reason `refusal`."""
    board = Board(found.model, "Equilibria", after=[before], checks=check_numbers(found))
    board.say("{}", refusal)
    state_numbers(board, found)
    return board.derivation(before.shown)


def check_numbers(found: NumericalEquilibria) -> list[Check]:
    """Return the checks of the equilibria in numbers."""
    if not found.equilibria:
        return []
    outcome = verify_at_points(partial(is_at_rest, found.dynamics), found.equilibria)
    return [checked(outcome, "At the default values, each numerical equilibrium solves the equations.")]


def is_at_rest(dynamics: Dynamics, equilibrium: NumericalEquilibrium) -> Outcome:
    """Return whether the gains and losses cancel at a point in floats."""
    values = {**(dynamics.default_values or {}), **equilibrium.point}
    return verdict(vanishes(residual, values, DIFFERENCES) for residual in dynamics.residuals)
