"""The steps that find the equilibria, and say when each is feasible."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.rational import factor
from derive._algebra.simplify import simplify
from derive._algebra.tidy import tidy
from derive._derivation import Derivation, Display, Equation, eq, joined, notation, text
from derive._limits import Effort, Shown
from derive._sections.equilibria.page import Page
from derive._syntax.size import size
from derive._theory.accumulation import grows_at, inflow_at, sinks_of
from derive._theory.equilibria import EquilibriumSet
from derive._theory.equilibria.states import SteadyState
from derive._theory.history import constant_history

_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_OMISSIONS = {
    "faces": "not every set of species that can be absent was worked through",
    "length": "for some sets of species the equations do not come down to a short chain of formulas",
    "overdetermined": "for some sets of species the equations outnumber the unknowns, and were not solved",
    "pivots": "a solution at which one of the quotients is 0/0 would be lost",
}


def _counted(count: int, singular: str, plural: str) -> str:
    number = _COUNTS[count] if count < len(_COUNTS) else count
    return f"{number} {singular if count <= 1 else plural}"


def introduce(page: Page, equilibria: EquilibriumSet, before: Derivation) -> None:
    """Show the equations of an equilibrium, how many solutions they have, and what those rest on."""
    if page.dynamics.variables:
        _state_equations(page, equilibria, before)
    else:
        page.board.say("No equation remains, so the totals fix the state.")
    _assume_general_position(page, equilibria)


def _state_equations(page: Page, equilibria: EquilibriumSet, before: Derivation) -> None:
    board, dynamics = page.board, page.dynamics
    what = "repeats itself" if dynamics.is_map else "does not change"
    history = ", so earlier values equal present ones" if dynamics.has_lags else ""
    if equilibria.solutions.is_chained and size(sp.Tuple(*dynamics.residuals)) > Shown.FORMULA:
        board.say(f"At an equilibrium the state of {{}} {what}{history}.", before.shown)
    else:
        board.say(f"At an equilibrium the state {what}{history}. By {{}},", before.shown)
        board.show(*(eq(0, _with_variables_outside(f, dynamics.variables)) for f in dynamics.residuals))
    _state_uniqueness(page, equilibria)
    _state_count(page, equilibria)
    poles = equilibria.solutions.poles[: Shown.LISTED]
    if poles:
        vanishing = joined((notation.equals(pole, 0) for pole in poles), "or")
        board.say("The rates have no value where {}, so such points are left out.", vanishing)
    for name, ratio in page.thresholds.ratios.items():
        if name == page.thresholds.reproduction_number:
            board.say("They are shorter in terms of the basic reproduction number")
        else:
            board.say("They are shorter in terms of the ratio")
        board.show(eq(name, ratio))


def _with_variables_outside(residual: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """Return the residual with each variable that is a factor of it taken out."""
    if residual.is_Mul or size(residual) > Shown.FORMULA:
        return residual
    parts = sp.Mul.make_args(factor(residual))
    outside = sp.Mul(*(part for part in parts if part.as_base_exp()[0] in variables))
    if outside == 1:
        return residual
    inside = sp.Add(*(term / outside for term in sp.Add.make_args(residual)))
    return outside * min(inside, tidy(inside, variables), key=size)


def _state_uniqueness(page: Page, equilibria: EquilibriumSet) -> None:
    if equilibria.alike or any(state.is_only for state in equilibria.states):
        page.board.say(
            "Each variable lowers its own change and no feedback loop is positive, so there is one "
            "equilibrium at most."
        )
    if equilibria.alike:
        page.board.say("A symmetry of the equations must then leave it in its place, so that")
        page.board.show(*(eq(*map(notation.star, orbit)) for orbit in equilibria.alike))


def _state_count(page: Page, equilibria: EquilibriumSet) -> None:
    states = equilibria.states
    method = "Solving" if len(page.dynamics.variables) == 1 else "Eliminating one variable after another"
    if equilibria.solutions.is_chained:
        method = "Solving for one species after another, for each set of species that can be absent,"
    elif len(equilibria.solutions.branches) > 1:
        method += ", for each factor in turn,"
    if any((state.chain.unknowns if state.chain else state.unknowns) for state in states):
        outcome = _counted(len(states), "kind of equilibrium", "kinds of equilibrium")
    else:
        outcome = _counted(len(states), "equilibrium", "equilibria")
    if any(x.is_nonnegative for x in page.dynamics.coordinates):
        outcome += " that can be real and non-negative"
    page.board.say(f"{method} gives {outcome}.")
    if equilibria.solutions.omission or page.dynamics.system.is_partial:
        page.board.say("There may be others: {}.", why_incomplete(equilibria))


def why_incomplete(equilibria: EquilibriumSet) -> str:
    """Return the clause that says why a list that is not complete may lack an equilibrium."""
    if equilibria.dynamics.system.is_partial:
        return "the model may have equilibria that its reduced equations lack"
    if equilibria.solutions.omission is None:
        return "the solutions of the equations that remain cannot be counted"
    return _OMISSIONS[equilibria.solutions.omission]


def _assume_general_position(page: Page, equilibria: EquilibriumSet) -> None:
    """Name the coincidences of parameters that were ruled out, as far as they are short."""
    coincidences = equilibria.excluded_coincidences()
    in_parameters = [gap for gap in coincidences if not gap.has(*page.dynamics.variables)]
    simplified = [simplify(gap) for gap in in_parameters if size(gap) <= Effort.SEARCH]
    short = [sp.Ne(gap, 0, evaluate=False) for gap in simplified if size(gap) <= Shown.INLINE]
    if short:
        page.board.assume(
            None, "the parameters are in general position, with {}", joined(short[: Shown.IN_FULL])
        )
    elif coincidences or equilibria.solutions.is_chained:
        page.board.assume(None, "the parameters are in general position")
    if page.dynamics.taken_positive:
        positive = joined(page.dynamics.taken_positive)
        page.board.assume(None, "the formulas take {}, whatever the default values", positive)


def state_point(page: Page, number: int, state: SteadyState) -> Display | None:
    """Show the state and when it is feasible. Return its display, if it has one."""
    if state.chain is not None:
        return _state_chain(page, number, state)
    board, lines = page.board, page.coordinates(state)
    if state.is_continuum and not lines:
        board.say("Every state is an equilibrium.", apart=True)
    else:
        _lead_to_point(page, number, state)
    fitting = [line for line in lines if sum(map(size, line.sides)) <= Shown.EQUATIONS]
    shown = board.show(*fitting) if fitting else None
    if len(fitting) < len(lines):
        omitted = _counted(len(lines) - len(fitting), "equation that is", "equations that are")
        joint = "and " if fitting else ""
        board.say(f"{joint}{omitted} too long to show here. The result's data hold them all.")
    _state_number_of_roots(page, state)
    if state.feasible is not sp.true:
        subject = "A solution" if state.unknowns else "It"
        page.say_with_condition(f"{subject} is feasible if", state.feasible)
    if state.is_limit:
        board.say("As written, a rate has no value there. It and its slopes are taken at their limits.")
    return shown


def state_inflows(page: Page, state: SteadyState) -> None:
    """Say how fast each sink grows while the other species rest at the state."""
    lines = inflow_lines(page, state)
    if lines:
        page.board.say("While the other species rest there, what piles up grows by")
        page.board.show(*lines)


def inflow_lines(page: Page, state: SteadyState) -> list[Equation]:
    """Return the change of each sink that grows at the state: in the parameters, if that is short."""
    lines = []
    for sink in sinks_of(page.dynamics.system):
        if grows_at(sink, state):
            inflow = constant_history(sink.inflow)
            at_state = inflow_at(sink, state)
            if size(at_state) <= Effort.REWRITE:
                short = simplify(at_state, state.unknowns)
                inflow = short if size(short) <= max(Shown.LINE, size(inflow)) else inflow
            if page.dynamics.is_map:
                change = notation.difference(sink.amount)
            else:
                change = notation.derivative(sink.amount, page.dynamics.model._time)
            lines.append(eq(change, page.formula(inflow)))
    return lines[: Shown.LISTED]


def _state_chain(page: Page, number: int, state: SteadyState) -> Display | None:
    """Show a state as a chain of formulas, with the equations that it leaves."""
    board, chain, links = page.board, page.chain_of(state), page.links(state)
    unknowns = joined(map(page.starred, chain.unknowns))
    kind = "is a continuum, and " if state.is_continuum else ""
    board.say(f"Equilibrium {{}} {kind}would be too long if multiplied out.", number, apart=True)
    if chain.meanings:
        board.say("Its equations are simplest in terms of")
        board.show(*(eq(name, page.starred(meaning)) for name, meaning in chain.meanings.items()))
    shown = None
    if links:
        board.say(
            "{} give in turn",
            text("With {} taken as known, the equations", unknowns) if unknowns else "The equations",
        )
        shown = board.show(*links)
    if chain.equations:
        count = len(chain.equations)
        remains = (
            "One equation remains"
            if count == 1
            else f"{_counted(count, '', 'equations').capitalize()} remain"
        )
        board.say(f"{remains} for {{}}:", unknowns)
        closing = board.show(*page.closing_equations(state))
        shown = shown or closing
        _state_number_of_roots(page, state)
    if state.feasible is not sp.true:
        subject = "A solution" if chain.unknowns else "It"
        page.say_with_condition(f"{subject} is feasible if", state.feasible_in_species)
    return shown


def _lead_to_point(page: Page, number: int, state: SteadyState) -> None:
    board, unknowns = page.board, joined(map(notation.star, state.unknowns))
    eliminations = _short_eliminations(state)
    if state.is_continuum:
        board.say("Equilibrium {} is a continuum, along which {} can vary:", number, unknowns, apart=True)
    elif state.equations:
        board.say(
            "Equilibrium {} has no short closed form. It is given by {} in", number, unknowns, apart=True
        )
    elif page.in_turn(state):
        board.say("Equilibrium {} is, with each coordinate from those before it,", number, apart=True)
    elif eliminations:
        variables = page.dynamics.variables
        zeros = [notation.equals(x, 0) for x in variables if state.point[x] == 0]
        case = text(", with {}", joined(zeros)) if zeros else ()
        board.say("For equilibrium {}{}, the equations give in turn", number, case, apart=True)
        board.show(*(eq(x, simplify(value, variables)) for x, value in eliminations))
        board.say("and so, substituting back,")
    else:
        board.say("Equilibrium {} is", number, apart=True)


def _short_eliminations(state: SteadyState) -> list[tuple[sp.Symbol, sp.Expr]]:
    """Return the solver's steps to the point, if they are short and say more than the point itself."""
    steps = [(x, value) for x, value in state.branch.steps if state.point[x] != 0]
    is_chained = any(value.has(*state.solved) for _, value in steps)
    if not is_chained or sum(size(value) for _, value in steps) > Shown.FORMULA:
        return []
    return steps


def _state_number_of_roots(page: Page, state: SteadyState) -> None:
    board = page.board
    if state.descartes is not None:
        most, is_certain = state.descartes
        amount = "exactly" if is_certain and most == 1 else "at most"
        roots = _counted(most, "positive root", "positive roots")
        board.say(f"By Descartes' rule of signs, the polynomial has {amount} {roots}.")
    elif state.is_monotone:
        unknown = page.starred((page.chain_of(state) if state.chain else state).unknowns[0])
        board.say(
            "Its right-hand side, or that over {}, is monotone, so one root at most is positive.", unknown
        )
    elif len((state.chain or state).equations) > 1 and not state.is_counted:
        board.say("No way is found to bring them down to one, and their number of solutions is not known.")
    elif not state.is_counted:
        board.say("The equation is no polynomial, and its number of solutions is not known.")
