"""The sentences that state the bifurcations."""

from __future__ import annotations

import sympy as sp

from derive._derivation import Text, eq, joined, text
from derive._limits import Shown
from derive._sections.equilibria.page import Page
from derive._syntax.size import size
from derive._theory.equilibria import Bifurcation, EquilibriumSet
from derive._theory.equilibria.collisions import COLLISIONS, LONE_CROSSINGS


def state_bifurcations(page: Page, equilibria: EquilibriumSet) -> None:
    """State each boundary, with its kind and the equilibria that it concerns."""
    for index, bifurcation in enumerate(equilibria.bifurcations):
        kind, numbers = bifurcation.kind, joined(bifurcation.equilibria)
        if len(bifurcation.equilibria) == 1:
            subject, verb = text("Equilibrium {}", numbers), "has"
        else:
            subject, verb = text("Equilibria {}", numbers), "meet in" if kind in COLLISIONS else "have"
        event = kind if kind in LONE_CROSSINGS else f"{kind} bifurcation"
        proviso = _proviso(page, bifurcation)
        words = f"{{}}{{}} {verb} a {event} where"
        page.say_with_condition(words, bifurcation.condition, subject, proviso, apart=index == 0)
        if kind == "flip":
            page.board.say(
                "There a multiplier passes {}, and deviations alternate in sign.", sp.S.NegativeOne
            )
        elif bifurcation.frequency is not None:
            page.board.say("The oscillation that sets in there has the angular frequency")
            page.board.show(eq(page.frequency, page.formula(bifurcation.frequency)))


def _proviso(page: Page, bifurcation: Bifurcation) -> Text:
    """Return what must hold beside the boundary: as a condition if that is short, and else in words."""
    where = page.condition(bifurcation.where)
    if where is sp.true:
        return ()
    if size(where) <= Shown.LINE:
        return text(", given {},", where)
    return text(", while feasible and otherwise stable," if bifurcation.frequency else ", if feasible,")


def conclude_bifurcations(page: Page, equilibria: EquilibriumSet) -> None:
    """Put the short boundaries that the table of equilibria does not show into the summary."""
    for bifurcation in equilibria.bifurcations:
        is_in_table = bifurcation.kind in ("transcritical", *LONE_CROSSINGS)
        if not is_in_table and size(bifurcation.condition) <= Shown.SUMMARY:
            page.board.conclude(
                f"A {bifurcation.kind} bifurcation lies at {{}}.", page.condition(bifurcation.condition)
            )
