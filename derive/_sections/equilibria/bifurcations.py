"""The sentences that state the bifurcations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._derivation import Text, eq, joined, notation, text
from derive._limits import Shown
from derive._sections.equilibria.page import Page
from derive._syntax.size import size
from derive._theory.equilibria import Bifurcation, EquilibriumSet
from derive._theory.equilibria.boundary import COLLISIONS, LONE_CROSSINGS, Gap

_MISSING = {
    "invasion": "a transcritical bifurcation",
    "collision": "a saddle-node or another meeting of equilibria",
    "oscillation": "an onset of oscillation",
    "any": "a bifurcation",
}
_REASONS = {
    "not found": "a search of the parameters found none, but no proof rules one out",
    "not sought": "the equations are too large for a full search",
    "not smooth": "the rates have a corner or an infinite slope, and what happens there is not worked out",
    "neutral": "a root is neutral for all parameters, so the linearisation does not show one",
    "continuum": "the changes along a continuum are not worked out",
    "switches": "stability may return and go again at longer delays, and only its first loss is listed",
}


def state_bifurcations(page: Page, equilibria: EquilibriumSet) -> None:
    """State each boundary, with its kind and the equilibria that it concerns, and what may be missing."""
    for index, bifurcation in enumerate(equilibria.bifurcations):
        _state_boundary(page, bifurcation, apart=index == 0)
        if bifurcation.kind in COLLISIONS:
            _state_cases(page, bifurcation)
        if bifurcation.kind == "flip":
            page.board.say(
                "There a multiplier passes {}, and deviations alternate in sign.", sp.S.NegativeOne
            )
        elif bifurcation.frequency is not None and size(bifurcation.frequency) <= Shown.LONG_FORMULA:
            page.board.say("The oscillation that sets in there has the angular frequency")
            page.board.show(eq(page.frequency, page.formula(bifurcation.frequency)))
    for index, (missing, numbers, reason) in enumerate(_grouped(equilibria.bifurcation_gaps)):
        lead = "It may also lack" if index else "The list of bifurcations may lack"
        page.board.say(f"{lead} {missing} at {{}}: {reason}.", numbers, apart=index == 0)
    if equilibria.solutions.omission is not None:
        page.board.say("The bifurcations of any equilibrium that is not listed are missing with it.")
    elif equilibria.bifurcations and equilibria.bifurcations_are_complete and equilibria.is_complete:
        page.board.say("Nowhere else do equilibria meet or change their stability.")


def _state_boundary(page: Page, bifurcation: Bifurcation, apart: bool) -> None:
    kind, numbers = bifurcation.kind, joined(bifurcation.equilibria)
    if len(bifurcation.equilibria) == 1:
        subject, verb = text("Equilibrium {}", numbers), "has"
    else:
        subject, verb = text("Equilibria {}", numbers), "meet in" if kind in COLLISIONS else "have"
    event = kind if kind in LONE_CROSSINGS else f"{kind} bifurcation"
    if bifurcation.condition is not None:
        words = f"{{}}{{}} {verb} a {event} where"
        page.say_with_condition(
            words, bifurcation.condition, subject, _proviso(page, bifurcation), apart=apart
        )
        return
    words = f"{{}} {verb} a {event}, whose boundary has no short equation."
    witness = bifurcation._evidence.witness if bifurcation._evidence else None
    parameters = page.dynamics.parameters
    has_arbitrary_function = sp.Tuple(*page.dynamics.residuals).has(AppliedUndef)
    if witness is None or len(parameters) > 2 * Shown.LISTED or has_arbitrary_function:
        page.board.say(words + " A search of the parameters found a point on it.", subject, apart=apart)
    else:
        values = [notation.equals(p, sp.Float(float(witness.sides[0][p]), 4)) for p in parameters]
        page.board.say(words + " One point on it is about {}.", subject, joined(values), apart=apart)


def _state_cases(page: Page, bifurcation: Bifurcation) -> None:
    """Say which states meet which, where several meet on one boundary."""
    meetings = []
    for case in bifurcation._cases:
        numbers = joined(case.equilibria)
        if case.where == bifurcation.where:
            meetings.append(numbers)
        elif page.length(case.where) <= Shown.LINE:
            meetings.append(text("{} if {}", numbers, page.condition(case.where)))
        else:
            meetings.append(text("{} if feasible", numbers))
    if meetings:
        page.board.say("Those that meet are " + "; ".join(["{}"] * len(meetings)) + ".", *meetings)


def _grouped(gaps: Sequence[Gap]) -> Iterator[tuple[str, Text, str]]:
    """Yield what may be missing, at which equilibria, and why."""
    for kind, reason in dict.fromkeys((gap.kind, gap.reason) for gap in gaps):
        numbers = [gap.number for gap in gaps if (gap.kind, gap.reason) == (kind, reason)]
        noun = "equilibrium {}" if len(numbers) == 1 else "equilibria {}"
        yield _MISSING[kind], text(noun, joined(numbers)), _REASONS[reason]


def _proviso(page: Page, bifurcation: Bifurcation) -> Text:
    """Return what must hold beside the boundary: as a condition if that is short, and else in words."""
    where = page.condition(bifurcation.where)
    if where is sp.true:
        return ()
    if size(where) <= Shown.LINE:
        return text(", given {},", where)
    return text(", while feasible and otherwise stable," if bifurcation.frequency else ", if feasible,")


def conclude_bifurcations(page: Page, equilibria: EquilibriumSet) -> None:
    """Put the boundaries that the table of equilibria does not show into the summary, and the gaps."""
    unwritten = []
    for bifurcation in equilibria.bifurcations:
        if bifurcation.kind in ("transcritical", *LONE_CROSSINGS):
            continue
        if bifurcation.condition is not None and size(bifurcation.condition) <= Shown.SUMMARY:
            page.board.conclude(
                f"A {bifurcation.kind} bifurcation lies at {{}}.", page.condition(bifurcation.condition)
            )
        else:
            unwritten.append(bifurcation.kind)
    for kind in dict.fromkeys(unwritten):
        page.board.conclude(f"There is a {kind} bifurcation whose boundary has no short equation.")
    missing = [_MISSING[kind] for kind in dict.fromkeys(gap.kind for gap in equilibria.bifurcation_gaps)]
    if missing:
        what = "a bifurcation" if _MISSING["any"] in missing else ", or ".join(missing)
        page.board.conclude(f"The list of bifurcations may lack {what}: it is neither found nor ruled out.")
