"""The basic reproduction number, as the spectral radius of the next-generation matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from derive._algebra.perron import Radius, numerical_radius
from derive._algebra.stability import as_formula
from derive._analyses.r0.classes import infected_classes, speaks_of_disease
from derive._analyses.r0.flows import compartments
from derive._analyses.r0.next_generation import NextGeneration, is_threshold, next_generation
from derive._derivation import Result, eq, notation, series
from derive._derivation.board import Board
from derive._errors import NotApplicable, TooLarge
from derive._model import Delayed, Model, Table, default_values, right_hand_sides, symbols_in
from derive._numerics.evaluate import float_value, holds
from derive._theory.system import System, full_system
from derive._theory.working import independent_system, working_system

__all__ = ["Reproduction", "is_relevant", "r0", "reproduction_number"]

_LARGEST_SHOWN = 6  # rows of a matrix
_MOST_LISTED = 40  # flows


@dataclass(frozen=True, kw_only=True, eq=False)
class Reproduction(Result, command="r0"):
    R0: sp.Expr | None
    infected: tuple[sp.Symbol, ...]
    new_infections: tuple[int, ...]
    disease_free: Table[sp.Expr]
    next_generation: Table[Table[sp.Expr]]


def is_relevant(model: Model) -> bool:
    if model.infected or not speaks_of_disease(model, model.species):
        return bool(model.infected)
    try:
        return speaks_of_disease(model, infected_classes(compartments(full_system(model))))
    except (NotApplicable, TooLarge):
        return False


def reproduction_number(system: System) -> sp.Expr | None:
    """R0 in the system's own parameters; None unless the model is an epidemic, and R0 has a closed form."""
    if not is_relevant(system.model):
        return None
    try:
        found = next_generation(system)
    except (NotApplicable, TooLarge):
        return None
    known = found.value is not None and found.value.free_symbols <= set(system.model.parameters)
    return found.value if known else None


def r0(model: Model, *, at: Any = None, new_infections: Sequence[str | int] | None = None) -> Reproduction:
    found = _on_best_system(model, at, new_infections)
    system = found.parts.system
    board = Board(system.model, "The basic reproduction number", after=[system])
    _state_classes(board, found, chosen=bool(new_infections))
    _state_rest(board, found)
    name = _state_matrices(board, found)
    value = _state_radius(board, found, name)
    where = [default_values(system.model)] if found.value is None else []
    board.check(
        None if value is None else is_threshold(found, value, where),
        "With new infections divided by it, a numerical Jacobian of the model has the leading eigenvalue 0.",
    )
    infected = found.infected
    point = dict.fromkeys(infected, sp.S.Zero) | found.state.point
    return board.result(
        Reproduction,
        R0=value,
        infected=tuple(infected),
        new_infections=tuple(flow.number for flow in found.new),
        disease_free=Table((x, point[x]) for x in found.parts.species if x in point),
        next_generation=Table(
            (x, Table(zip(infected, row, strict=True)))
            for x, row in zip(infected, found.matrix.tolist(), strict=True)
        ),
    )


def _on_best_system(model: Model, at: Any, names: Sequence[str | int] | None) -> NextGeneration:
    """A closed population is taken as it starts. If the start does not say enough, its total is named."""
    found = next_generation(working_system(model), at, names)
    starts = [value for _, value in found.state.starts if value != 0]
    unknown = not sp.Tuple(*starts).free_symbols <= set(model.parameters)
    seeded = any(model.initial.get(x, 0) != 0 for x in found.infected) and all(v.is_number for v in starts)
    if not starts or not (unknown or seeded):
        return found
    named = next_generation(independent_system(model), at, names)
    return named if unknown or not named.state.starts else found


def _state_classes(board: Board, found: NextGeneration, chosen: bool) -> None:
    model, infected = board.model, found.infected
    classes = "class is" if len(infected) == 1 else "classes are"
    if model.infected:
        board.say(f"The infected {classes} {{}}.", series(infected))
    else:
        board.say(
            "Nothing fills {} while {} empty.", series(infected), "it is" if len(infected) == 1 else "all are"
        )
        board.assume(None, f'the infected {classes} {{}} (an "infected" line names others)', series(infected))
    if sp.Tuple(*right_hand_sides(model).values()).has(Delayed):
        board.assume(None, "a delay changes when infections happen and not how many, so it is set to 0 here")
    word = "Reaction" if model.kind == "network" and not found.parts.system.reduced else "Term"
    listed = found.flows if len(found.flows) <= _MOST_LISTED else found.new[:_MOST_LISTED]
    board.say(
        "The flows below matter while infection is rare. Each counts as a new infection or as a transition{}",
        ", as was asked." if chosen else "; an option of the command can count them otherwise.",
    )
    board.table(
        (word, "Rate", "Change", "Counts as"),
        (
            (
                f"{flow.number}. {flow.label or flow.caption}".rstrip(". "),
                flow.rate,
                series(
                    [
                        notation.equals(notation.difference(x), flow.change[x])
                        for x in infected
                        if x in flow.change
                    ],
                    "",
                ),
                "new infection" if flow in found.new else "transition",
            )
            for flow in listed
        ),
    )


def _state_rest(board: Board, found: NextGeneration) -> None:
    state = found.state
    if not state.point:
        return
    for symbol in symbols_in(*(value for _, value in state.starts)):
        if symbol not in board.model.parameters:
            board.symbol(symbol.name, meaning="initial value")
    board.say("The disease-free state of {} is", found.parts.system.shown)
    board.show(*(eq(notation.star(x), value) for x, value in state.point.items()))
    if state.starts:
        starts = [notation.equals(whole, value) for whole, value in state.starts]
        board.assume(None, "the infection enters a population with {}", series(starts))
    board.assume(state.exists, "for this state to exist")
    if state.stable is None:
        board.assume(None, "this state is stable while there is no infection")
    elif state.stable is sp.false:
        board.say("This state is unstable even without infection, so the threshold concerns invasion alone.")
    else:
        board.assume(state.stable, "for it to be stable while there is no infection")


def _state_matrices(board: Board, found: NextGeneration) -> sp.Symbol:
    """Gives the name of the next-generation matrix."""
    gains = board.symbol("F", "T", meaning="rates of new infection")
    losses = board.symbol("V", "Sigma", meaning="rates of transition of the infected")
    inverse = notation.sup(losses, -1)
    if len(found.infected) == 1:
        board.say("While they are few, each of the infected causes new infections, and is lost, at the rates")
        board.show(eq(gains, found.gains[0]), eq(losses, found.transitions[0]))
        board.assume(found.signs, "so that the rates are not negative and every infection ends")
        return notation.over(gains, losses)
    name = board.symbol("K", "G", "M", meaning="next-generation matrix")
    board.say(
        "With no infection, the Jacobian of the equations of {} is {}. Here {} holds the new infections, "
        "and {} the transitions" + (":" if len(found.infected) <= _LARGEST_SHOWN else "."),
        series(found.infected),
        notation.terms(gains, -losses),
        gains,
        losses,
    )
    if len(found.infected) <= _LARGEST_SHOWN:
        board.show(eq(gains, found.gains), eq(losses, found.transitions))
    board.assume(found.signs, "so that the rates are not negative and every infection ends")
    if len(found.infected) <= _LARGEST_SHOWN:
        board.say("The mean times that a newcomer to one class spends in each class form a column of")
        board.show(eq(inverse, found.stays))
        board.say("So the new infections that it causes form a column of the next-generation matrix")
        board.show(eq(name, notation.times(gains, inverse), found.matrix))
    else:
        board.say("The next-generation matrix is {}.", notation.equals(name, notation.times(gains, inverse)))
    return name


def _state_radius(board: Board, found: NextGeneration, matrix: sp.Expr) -> sp.Expr | None:
    """Gives the closed form, or else the number at the default values."""
    name = board.symbol("R_0", "R_b", meaning="basic reproduction number")
    values = default_values(board.model)
    suits = all(holds(condition, values) for condition in found.facts.conditions)
    number = (
        numerical_radius(found.matrix, values) if found.value is None else float_value(found.value, values)
    )
    number = number if suits else None
    if len(found.infected) == 1:
        board.say("An infection lasts for the inverse of its rate of loss, so it causes this many others:")
        board.show(eq(name, matrix, found.value))
    else:
        _explain_radius(board, found, name, matrix)
    if found.value is not None:
        board.conclude("An infection spreads if {}, where", name > 1, show=[eq(name, found.value)])
    elif number is None:
        board.conclude(
            "{} is the spectral radius of {}; give every parameter a value to get it.", name, matrix
        )
    board.say("A rare infection spreads if {}, and dies out if {}.", name > 1, name < 1, apart=True)
    if number is not None and not (found.value is not None and found.value.is_Rational):
        for write in (board.say, board.conclude):
            write("At the default values, {}.", notation.equals(name, sp.Float(number)))
    return found.value if found.value is not None or number is None else sp.Float(number)


def _explain_radius(board: Board, found: NextGeneration, name: sp.Symbol, matrix: sp.Expr) -> None:
    several = len(found.radii) > 1
    if several:
        groups = [notation.vector(*(found.infected[i] for i in radius.rows)) for radius in found.radii]
        board.say(
            "The matrix falls into blocks, for {}, and its spectral radius is the largest of theirs.",
            series(groups),
        )
    for radius in found.radii:
        _explain_block(board, radius, name, several)
    if found.value is None:
        board.say("The spectral radius {} of {} has no short closed form.", name, matrix)
        return
    simple = not several and not any(radius.polynomial for radius in found.radii)
    board.say(
        "Only one eigenvalue is not zero, so the spectral radius is the trace:"
        if simple and found.radii
        else "So the basic reproduction number is"
    )
    board.show(eq(name, found.value))
    if any(radius.polynomial[1:2] == (0,) for radius in found.radii):
        board.say("A root appears because each passage from one class to another counts as a generation.")


def _explain_block(board: Board, radius: Radius, name: sp.Symbol, several: bool) -> None:
    if radius.polynomial:
        board.say(f"{'The radius of one block' if several else 'Its spectral radius'} is the largest root of")
        board.show(eq(as_formula(radius.polynomial, name), 0))
