"""What is known of the states that are no ordinary equilibria: where a rate is 0/0, and where it jumps."""

from __future__ import annotations

import sympy as sp

from derive._derivation import Text, joined, notation, text
from derive._limits import Shown
from derive._sections.equilibria.page import Page
from derive._syntax.size import size
from derive._theory.equilibria import EquilibriumSet
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.states import Point
from derive._theory.equilibria.switches import sliding_states, switching_surfaces


def state_other_rests(page: Page, equilibria: EquilibriumSet) -> None:
    """Say where solutions may come to rest although no equilibrium is listed there."""
    for remark in remarks_on_other_rests(equilibria):
        page.board.say("{}", remark, apart=True)


def remarks_on_other_rests(equilibria: EquilibriumSet) -> list[Text]:
    """Return a remark on each state at which the rates have no value, and on each jump of the rates."""
    remarks = [
        text(
            "Where {} a rate is 0/0, though the changes tend to zero there. That state is not counted as an "
            "equilibrium and has no linearisation, but solutions may approach it.",
            _coordinates(point),
        )
        for point in equilibria.undefined[: Shown.IN_FULL]
        if size(sp.Tuple(*point.values())) <= Shown.FORMULA
    ]
    return remarks + _remarks_on_jumps(equilibria.dynamics)


def _coordinates(point: Point) -> Text:
    return joined(notation.equals(x, value) for x, value in point.items() if value != x)


def _remarks_on_jumps(dynamics: Dynamics) -> list[Text]:
    sliding = sliding_states(dynamics)
    if sliding is None:
        surfaces = [gap for gap in switching_surfaces(dynamics) if size(gap) <= Shown.INLINE]
        where = joined((notation.equals(gap, 0) for gap in surfaces[: Shown.IN_FULL]), "or")
        return [
            text(
                "The rates may jump{}. Solutions can be held there from both sides although the rates are "
                "not zero, and such states are not listed.",
                text(" where {}", where) if surfaces else "",
            )
        ]
    return [
        text(
            "{} rate changes from positive to negative at {} without being zero, so solutions come to rest "
            "there too.",
            "The" if condition is sp.true else text("If {}, the", condition),
            notation.equals(dynamics.variables[0], place),
        )
        for place, condition in sliding
    ]
