"""The steps from the infected classes to the basic reproduction number."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.stability import as_formula
from derive._analyses.r0.compute import Outbreak
from derive._derivation import Check, Derivation, Section, eq, joined, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._model import right_hand_sides, symbols_in
from derive._sections.model import changes_text
from derive._theory.history import past_values
from derive._theory.next_generation import NextGeneration
from derive._theory.symbols import Standard

_SIGNS = "so that the rates are not negative and every infection ends"


def explain_r0(
    outbreak: Outbreak, before: Derivation, checks: Sequence[Check], flows_were_named: bool
) -> tuple[Section, ...]:
    """Return the sections that lead from the equations in `before` to F, V and R0."""
    matrices = outbreak.matrices
    board = Board(matrices.parts.model, "The basic reproduction number", after=[before], checks=checks)
    _state_classes(board, matrices.infected)
    _state_flows(board, matrices, flows_were_named)
    if matrices.state.point:
        _state_disease_free(board, matrices, before)
    gains = board.symbols.new("F", "T", meaning="rates of new infection")
    losses = board.symbols.new("V", "Sigma", meaning="rates of transition of the infected")
    if len(matrices.infected) == 1:
        matrix = _explain_one_class(board, matrices, gains, losses)
    else:
        matrix = _explain_matrices(board, matrices, gains, losses)
        _explain_radius(board, matrices, matrix)
    _conclude(board, outbreak, matrix)
    return board.sections()


def _state_classes(board: Board, infected: Sequence[sp.Symbol]) -> None:
    classes, they_are = ("class is", "it is") if len(infected) == 1 else ("classes are", "all are")
    if board.model.infected:
        board.say(f"The infected {classes} {{}}.", joined(infected))
    else:
        board.say("Nothing fills {} while {} empty.", joined(infected), they_are)
        board.assume(None, f'the infected {classes} {{}} (an "infected" line names others)', joined(infected))
    if past_values(*right_hand_sides(board.model).values()):
        board.assume(None, "a delay changes when infections happen and not how many, so it is set to 0 here")


def _state_flows(board: Board, matrices: NextGeneration, were_named: bool) -> None:
    board.say(
        "The flows below matter while infection is rare. Each counts as a new infection or as a transition{}",
        ", as was asked." if were_named else "; an option of the command can count them otherwise.",
    )
    listed = matrices.flows if len(matrices.flows) <= Shown.TABLE else matrices.infections[: Shown.TABLE]
    rows = []
    for flow in listed:
        name = f"{flow.number}. {flow.label or flow.caption}".rstrip(". ")
        change = changes_text({x: flow.change[x] for x in matrices.infected if x in flow.change})
        rows.append(
            (name, flow.rate, change, "new infection" if flow in matrices.infections else "transition")
        )
    are_reactions = board.model.kind == "network" and not matrices.parts.system.reduced
    board.table(("Reaction" if are_reactions else "Term", "Rate", "Change", "Counts as"), rows)


def _state_disease_free(board: Board, matrices: NextGeneration, before: Derivation) -> None:
    state = matrices.state
    for symbol in symbols_in(*(fixed.value for fixed in state.initial_sums)):
        if symbol not in board.model.parameters:
            board.symbols.new(symbol.name, meaning="initial value")
    board.say("The disease-free state of {} is", before.shown)
    board.show(*(eq(notation.star(x), value) for x, value in state.point.items()))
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


def _explain_one_class(
    board: Board, matrices: NextGeneration, gains: sp.Symbol, losses: sp.Symbol
) -> sp.Expr:
    """Show the two rates and their ratio. Return what stands for the next-generation matrix."""
    board.say("While they are few, each of the infected causes new infections, and is lost, at the rates")
    board.show(eq(gains, matrices.new_infections[0]), eq(losses, matrices.transitions[0]))
    board.assume(matrices.signs, _SIGNS)
    ratio = notation.over(gains, losses)
    board.say("An infection lasts for the inverse of its rate of loss, so it causes this many others:")
    board.show(eq(board.symbols.standard(Standard.REPRODUCTION_NUMBER), ratio, matrices.radius))
    return ratio


def _explain_matrices(board: Board, matrices: NextGeneration, gains: sp.Symbol, losses: sp.Symbol) -> sp.Expr:
    """Show F, V and the next-generation matrix, as far as they fit. Return the name of the last."""
    name = board.symbols.new("K", "G", "M", meaning="next-generation matrix")
    inverse = notation.sup(losses, -1)
    words = (
        "With no infection, the Jacobian of the equations of {} is {}. Here {} holds the new infections, "
        "and {} the transitions"
    )
    values = (joined(matrices.infected), notation.terms(gains, -losses), gains, losses)
    if len(matrices.infected) > Shown.MATRIX:
        board.say(words + ".", *values)
        board.assume(matrices.signs, _SIGNS)
        board.say("The next-generation matrix is {}.", notation.equals(name, notation.times(gains, inverse)))
        return name
    board.say(words + ":", *values)
    board.show(eq(gains, matrices.new_infections), eq(losses, matrices.transitions))
    board.assume(matrices.signs, _SIGNS)
    board.say("The mean times that a newcomer to one class spends in each class form a column of")
    board.show(eq(inverse, matrices.sojourn_times))
    board.say("So the new infections that it causes form a column of the next-generation matrix")
    board.show(eq(name, notation.times(gains, inverse), matrices.matrix))
    return name


def _explain_radius(board: Board, matrices: NextGeneration, matrix: sp.Expr) -> None:
    r0 = board.symbols.standard(Standard.REPRODUCTION_NUMBER)
    polynomials = [radius.polynomial for radius in matrices.radii if radius.polynomial]
    subject = "Its spectral radius"
    if len(matrices.radii) > 1:
        _state_blocks(board, matrices)
        subject = "The radius of one block"
    for polynomial in polynomials:
        board.say(f"{subject} is the largest root of")
        board.show(eq(as_formula(polynomial, r0), 0))
    if matrices.radius is None:
        board.say("No short closed form is found for the spectral radius {} of {}.", r0, matrix)
        return
    if len(matrices.radii) == 1 and not polynomials:
        board.say("Only one eigenvalue is not zero, so the spectral radius is the trace:")
    else:
        board.say("So the basic reproduction number is")
    board.show(eq(r0, matrices.radius))
    if any(polynomial[1:2] == (0,) for polynomial in polynomials):
        board.say("A root appears because each passage from one class to another counts as a generation.")


def _state_blocks(board: Board, matrices: NextGeneration) -> None:
    groups = [notation.vector(*(matrices.infected[i] for i in radius.rows)) for radius in matrices.radii]
    board.say(
        "The matrix falls into blocks, for {}, and its spectral radius is the largest of theirs.",
        joined(groups),
    )


def _conclude(board: Board, outbreak: Outbreak, matrix: sp.Expr) -> None:
    r0, formula = board.symbols.standard(Standard.REPRODUCTION_NUMBER), outbreak.matrices.radius
    if formula is not None:
        board.conclude("An infection spreads if {}, where", r0 > 1, show=[eq(r0, formula)])
    elif outbreak.number is None:
        board.conclude("{} is the spectral radius of {}; give every parameter a value to get it.", r0, matrix)
    board.say("A rare infection spreads if {}, and dies out if {}.", r0 > 1, r0 < 1, apart=True)
    if outbreak.number is not None and not isinstance(formula, sp.Rational):
        value = notation.equals(r0, sp.Float(outbreak.number))
        board.say("At the default values, {}.", value)
        board.conclude("At the default values, {}.", value)
