"""Which parameters move r, K or both, and which way."""

from __future__ import annotations

from sympy.core.function import AppliedUndef

from derive._derivation import Text, joined, text
from derive._derivation.board import Board
from derive._sections.logistic.checks import is_informative
from derive._theory.growth_forms import GrowthForm
from derive._theory.logistic import LogisticFit, Trend


def explain_effects(board: Board, fit: LogisticFit, named: GrowthForm) -> None:
    """Write the table of effects and sum it up, unless r and K are single names already."""
    are_names = all(value.is_Symbol or isinstance(value, AppliedUndef) for value in (fit.form.r, fit.form.K))
    if are_names or not fit.trends:
        return
    board.say(
        "As one parameter grows and the others stay fixed, {} and {} respond as follows.",
        named.r,
        named.K,
        apart=True,
    )
    rows = [(parameter, _cell(of_r), _cell(of_K)) for parameter, (of_r, of_K) in fit.trends.items()]
    board.table(("Parameter", named.r, named.K), rows)
    summary = _what_moves_what(fit, named)
    if all(_moves(of_r) and _moves(of_K) for of_r, of_K in fit.trends.values()):
        board.say("So {}: no parameter moves one without the other.", summary)
    else:
        board.say("So {}.", summary)
    board.conclude("Here {}.", summary)


def _moves(trend: Trend) -> bool:
    return trend.direction != "constant"


def _cell(trend: Trend) -> Text:
    if trend.rises_if is not None and is_informative(trend):
        return text("rises if {}", trend.rises_if)
    return text(trend.direction)


def _what_moves_what(fit: LogisticFit, named: GrowthForm) -> Text:
    """Return `changing b or d moves both r and K; changing c moves K alone`."""
    targets = {
        (True, True): text("both {} and {}", named.r, named.K),
        (True, False): text("{} alone", named.r),
        (False, True): text("{} alone", named.K),
    }
    clauses = []
    for moved, target in targets.items():
        parameters = [p for p, (of_r, of_K) in fit.trends.items() if (_moves(of_r), _moves(of_K)) == moved]
        if parameters:
            clauses.append(text("changing {} moves {}", joined(parameters, "or"), target))
    return text("; ".join(["{}"] * len(clauses)), *clauses)
