"""The tables of equilibria: in numbers at the default values, and in formulas for the summary."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._derivation import Text, eq, grid, notation, text
from derive._limits import Shown, Unasked
from derive._sections.equilibria.bifurcations import conclude_bifurcations
from derive._sections.equilibria.numbers import conclude_numbers
from derive._sections.equilibria.page import Page
from derive._sections.equilibria.points import inflow_lines, why_incomplete
from derive._sections.equilibria.singular import remarks_on_other_rests
from derive._syntax.size import size
from derive._theory.equilibria import ClassifiedState, EquilibriumSet
from derive._theory.equilibria.states import SteadyState


def conclude(page: Page, equilibria: EquilibriumSet) -> None:
    """Sum up: the thresholds, a table of the equilibria, and the bifurcations that it does not show."""
    board = page.board
    if not equilibria.classified:
        is_proved = equilibria.is_complete
        board.conclude(
            "There is no feasible equilibrium." if is_proved else "No feasible equilibrium is found."
        )
        _conclude_other_rests(page, equilibria)
        found = equilibria.numerical
        if found is not None and (found.equilibria or (found.search and found.search.met_continuum)):
            conclude_numbers(board, found)  # the default values are special
        return
    if page.thresholds.ratios:
        board.conclude(
            "The equilibria depend on", show=[eq(*pair) for pair in page.thresholds.ratios.items()]
        )
    rows = []
    for number, item in enumerate(equilibria.classified, 1):
        point = _point_cell(page, number, item.state)
        rows.append(
            (
                number,
                point,
                _condition_cell(page, item.state.feasible_in_species),
                _stability_cell(page, item),
            )
        )
    species = list(equilibria.dynamics.coordinates)
    coordinates = _as_vector(list(map(notation.star, species))) if len(species) <= Unasked.CASES else "Point"
    header = ("No.", coordinates, "Feasible", "Stable, if feasible")
    board.conclude("The equilibria and their stability:", table=grid(header, rows))
    for number, state in enumerate(equilibria.states, 1):
        if state.is_limit:
            board.conclude(f"At equilibrium {number} a rate has no value as written, and only a limit.")
        if lines := inflow_lines(page, state):
            board.conclude(
                f"At equilibrium {number} the rest is steady, and what only piles up grows by", show=lines
            )
    _conclude_other_rests(page, equilibria)
    if not equilibria.is_complete:
        board.conclude("This list is not proved complete: {}.", why_incomplete(equilibria))
    conclude_bifurcations(page, equilibria)
    has_no_closed_form = not equilibria.is_complete or any(state.chain for state in equilibria.states)
    if equilibria.numerical is not None and has_no_closed_form:
        conclude_numbers(board, equilibria.numerical)


def _conclude_other_rests(page: Page, equilibria: EquilibriumSet) -> None:
    for remark in remarks_on_other_rests(equilibria):
        page.board.conclude("{}", remark)


def _point_cell(page: Page, number: int, state: SteadyState) -> Text:
    """Return a short point for the table. One of middling length is put into the summary above it."""
    if state.chain is not None:
        lines = page.coordinates(state)
        if sum(size(side) for line in lines for side in line.sides) > Shown.EQUATIONS:
            return text("in the text")
        meanings = [eq(name, page.starred(f)) for name, f in page.chain_of(state).meanings.items()]
        page.board.conclude(f"Equilibrium {number} is", show=[*meanings, *lines])
        return text("as above")
    length = sum(size(page.thresholds.formula(value)) for value in state.point.values())
    if (
        length <= Shown.INLINE + len(state.point)
        and not state.equations
        and len(state.point) <= Unasked.CASES
    ):
        return text("{}", _as_vector([page.formula(value) for value in state.point.values()]))
    if sum(size(line.sides[-1]) for line in page.coordinates(state)) <= Shown.LONG_FORMULA:
        page.board.conclude(f"Equilibrium {number} is", show=page.coordinates(state))
        return text("as above")
    return text("in the text")


def _as_vector(values: Sequence[sp.Expr]) -> sp.Expr:
    return values[0] if len(values) == 1 else notation.vector(*values)


def _stability_cell(page: Page, item: ClassifiedState) -> Text:
    if item.method == "volume":
        return text("not asymptotically")
    if item.method != "continuum":
        return _condition_cell(page, item.stable_in_coordinates)
    attracting = item.attracting
    if attracting in (sp.true, sp.false):
        return text("a continuum that attracts" if attracting else "a continuum that repels")
    if attracting is None or page.length(attracting) > Shown.LINE:
        return text("a continuum")
    return text("a continuum; attracts if {}", page.condition(attracting))


def _condition_cell(page: Page, condition: Boolean | None) -> Text:
    if condition is None:
        return text("undecided")
    if condition in (sp.true, sp.false):
        return text("always" if condition else "never")
    if page.length(condition) > Shown.LINE:
        return text("see the text")
    return text("{}", page.condition(condition))
