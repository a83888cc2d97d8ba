"""The section on equilibria: where they lie, when they are stable, and their bifurcations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from derive._algebra.chains import Chain
from derive._derivation import Derivation, Display, Section, symbols_after
from derive._derivation.board import Board
from derive._model import Table, cached
from derive._sections.equilibria import bifurcations, numbers, points, singular, summary
from derive._sections.equilibria.checks import check_equilibria
from derive._sections.equilibria.page import Page
from derive._sections.equilibria.stability import StabilitySteps
from derive._theory.equilibria import EquilibriumSet
from derive._theory.symbols import Standard


@dataclass(frozen=True, eq=False)
class EquilibriaSection:
    """The sections that lead to a set of equilibria, and what they named."""

    _sections: tuple[Section, ...]
    shown: tuple[Display | None, ...]  # of each equilibrium; None if it is too long to show
    eigenvalue: sp.Symbol
    thresholds: Table[sp.Expr]
    lettered: Mapping[Chain, Chain]  # each chain, with the letters that the text gives to its names


@cached
def explain_equilibria(equilibria: EquilibriumSet, before: Derivation) -> EquilibriaSection:
    """Check the equilibria and return their section. `before` leads to their system."""
    symbols = symbols_after(equilibria.model, [before])
    eigenvalue = symbols.standard(Standard.EIGENVALUE, variable=True)
    checks = check_equilibria(equilibria, eigenvalue)
    board = Board(equilibria.model, "Equilibria", after=[before], checks=checks, symbols=symbols)
    page = Page(board, equilibria)

    points.introduce(page, equilibria, before)
    steps = StabilitySteps(page, eigenvalue)
    if equilibria.classified and equilibria.dynamics.variables:
        steps.introduce()
    shown = []
    for number, item in enumerate(equilibria.classified, 1):
        shown.append(points.state_point(page, number, item.state))
        steps.explain(item)
        points.state_inflows(page, item.state)
    singular.state_other_rests(page, equilibria)
    bifurcations.state_bifurcations(page, equilibria)
    if equilibria.numerical is not None:
        numbers.state_numbers(board, equilibria.numerical)
    summary.conclude(page, equilibria)
    return EquilibriaSection(
        board.sections(), tuple(shown), eigenvalue, Table(page.thresholds.ratios), page.lettered
    )
