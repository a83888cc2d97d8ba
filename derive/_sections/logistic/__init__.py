"""The section on a population's logistic form, which other sections cite for its r and K."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._derivation import Derivation
from derive._derivation.board import Board
from derive._model import cached
from derive._sections.logistic.checks import check_fit
from derive._sections.logistic.effects import explain_effects
from derive._sections.logistic.form import explain_form, name_constants, name_for, title_of
from derive._sections.population import explain_population
from derive._theory.growth_forms import GrowthForm
from derive._theory.logistic import LogisticFit

__all__ = ["LogisticDerivation", "explain_logistic", "name_for"]


@dataclass(frozen=True, eq=False)
class LogisticDerivation(Derivation):
    """The sections that lead to a logistic form, and the symbols in which they write it."""

    named: GrowthForm  # the fit's form, with the symbols that stand for r, K, θ and the threshold
    definitions: tuple[tuple[sp.Symbol, sp.Expr], ...]  # each of those symbols that is new, and its value


@cached
def explain_logistic(fit: LogisticFit) -> LogisticDerivation:
    """Return the checked sections that lead to the fit. They begin with `explain_population`."""
    before = explain_population(fit.population)
    board = Board(fit.model, title_of(fit), after=[before], checks=check_fit(fit))
    named = name_constants(board.symbols, fit.form)
    shown = explain_form(board, fit, named, before)
    explain_effects(board, fit, named)
    return LogisticDerivation(board.sections(), shown, named, tuple(board.symbols.definitions.items()))
