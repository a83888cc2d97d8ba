"""The infected classes, their flows, and the state that the infection enters."""

from __future__ import annotations

import sympy as sp

from derive._analyses.r0.compute import Outbreak
from derive._derivation import Derivation, eq, joined, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._model import right_hand_sides, symbols_in
from derive._sections.model import changes_text
from derive._syntax.size import size
from derive._theory.history import past_values
from derive._theory.next_generation.disease_free import DiseaseFreeState
from derive._theory.next_generation.rare_infection import RareInfection


def state_classes(board: Board, rare: RareInfection) -> None:
    """Say which classes are infected, and what is done about rates that depend on time."""
    infected = rare.infected
    classes, they_are = ("class is", "it is") if len(infected) == 1 else ("classes are", "all are")
    if board.model.infected:
        board.say(f"The infected {classes} {{}}.", joined(infected))
    else:
        board.say("Nothing fills {} while {} empty.", joined(infected), they_are)
        board.assume(None, f'the infected {classes} {{}} (an "infected" line names others)', joined(infected))
    rates = sp.Tuple(*right_hand_sides(board.model).values())
    if past_values(rates):
        board.assume(None, "a delay changes when infections happen and not how many, so it is set to 0 here")
    if rates.has(board.model._time):
        board.assume(
            None, "the rates keep the values that they have at {}", notation.equals(board.model._time, 0)
        )


def state_flows(board: Board, rare: RareInfection, were_named: bool) -> None:
    """List the flows with what each counts as; of very many, some of the new infections."""
    is_whole = len(rare.gradients) <= Shown.TABLE
    listed = list(rare.gradients) if is_whole else rare.infections[: Shown.TABLE]
    board.say(
        "{} matter while infection is rare. Each counts as a new infection or as a transition{}",
        "The flows below" if is_whole else f"In all, {len(rare.gradients)} flows",
        ", as was asked." if were_named else "; an option of the command can count them otherwise.",
    )
    if not is_whole:
        which = "The" if listed == rare.infections else f"The first {len(listed)} of the"
        board.say(f"{which} new infections are these.")
    rows = []
    for flow in listed:
        name = f"{flow.number}. {flow.label or flow.caption}".rstrip(". ")
        change = changes_text({x: flow.change[x] for x in rare.infected if x in flow.change})
        rows.append((name, flow.rate, change, "new infection" if flow in rare.infections else "transition"))
    are_reactions = board.model.kind == "network" and not rare.parts.system.reduced
    board.table(("Reaction" if are_reactions else "Term", "Rate", "Change", "Counts as"), rows)


def state_disease_free(board: Board, outbreak: Outbreak, before: Derivation) -> None:
    """Give the disease-free state, and what is assumed of it."""
    state = outbreak.matrices.state
    for symbol in symbols_in(*(fixed.value for fixed in state.initial_sums)):
        if symbol not in board.model.parameters:
            board.symbols.new(symbol.name, meaning="initial value")
    board.say("The disease-free state of {} is", before.shown)
    board.show(*(eq(notation.star(x), value) for x, value in state.point.items()))
    if not state.has_closed_form:
        _state_equations(board, state)
    if state.initial_sums:
        sums = joined(notation.equals(*fixed) for fixed in state.initial_sums)
        board.assume(None, "the infection enters a population with {}", sums)
    board.assume(state.exists, "for this state to exist")
    if state.stable is None:
        board.assume(None, "this state is stable while there is no infection")
    elif state.stable is sp.false:
        board.say("This state is unstable even without infection, so the threshold concerns invasion alone.")
    else:
        board.assume(state.stable, "for it to be stable while there is no infection")


def _state_equations(board: Board, state: DiseaseFreeState) -> None:
    """Say what defines the coordinates that have no closed form."""
    for x, symbol in state.point.items():
        if symbol in state.changes:
            board.symbols.new(symbol.name, meaning=f"{x.name} at the disease-free state")
    if sum(map(size, state.equations)) <= Shown.PAGE:
        board.say("where the coordinates that have no short closed form solve")
        board.show(*(eq(0, formula) for formula in state.equations))
    else:
        board.say("where the coordinates that have no short closed form bring their own equations to rest.")
    if state.numbers:
        board.say("At the default values they are")
        board.show(*(eq(symbol, number) for symbol, number in state.numbers.items()))
