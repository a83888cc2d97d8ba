"""The steps from the infected classes to the basic reproduction number."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.r0.compute import Outbreak
from derive._analyses.r0.explain.radius import explain_radius, fits_the_page
from derive._analyses.r0.explain.setting import state_classes, state_disease_free, state_flows
from derive._derivation import Check, Derivation, Section, eq, joined, notation
from derive._derivation.board import Board
from derive._errors import TooLarge
from derive._limits import Shown
from derive._syntax.size import size
from derive._theory.next_generation import NextGeneration
from derive._theory.symbols import Standard


def explain_r0(
    outbreak: Outbreak, before: Derivation, checks: Sequence[Check], flows_were_named: bool
) -> tuple[Section, ...]:
    """Return the sections that lead from the equations in `before` to F, V and R0."""
    matrices = outbreak.matrices
    board = Board(matrices.model, "The basic reproduction number", after=[before], checks=checks)
    state_classes(board, matrices.rare)
    state_flows(board, matrices.rare, flows_were_named)
    if matrices.state.point:
        state_disease_free(board, outbreak, before)
    gains = board.symbols.new("F", "T", meaning="rates of new infection")
    losses = board.symbols.new("V", "Sigma", meaning="rates of transition of the infected")
    if len(matrices.infected) == 1 and matrices.radius is not None:
        _explain_one_class(board, matrices, gains, losses)
    else:
        _explain_matrices(board, outbreak, gains, losses)
        if not isinstance(matrices.generations, TooLarge):
            explain_radius(board, matrices, matrices.generations)
    if matrices.radius is None:
        _state_no_formula(board, outbreak, gains, losses)
    _conclude(board, outbreak)
    return board.sections()


def _assume_signs(board: Board, matrices: NextGeneration) -> None:
    board.assume(matrices.signs, "so that the rates are not negative and every infection ends")
    if matrices.ending_is_assumed:
        board.assume(None, "every infection ends")


def _explain_one_class(board: Board, matrices: NextGeneration, gains: sp.Symbol, losses: sp.Symbol) -> None:
    """Show the two rates and their ratio."""
    board.say("While they are few, each of the infected causes new infections, and is lost, at the rates")
    board.show(eq(gains, matrices.new_infections[0]), eq(losses, matrices.transitions[0]))
    _assume_signs(board, matrices)
    board.say("An infection lasts for the inverse of its rate of loss, so it causes this many others:")
    r0 = board.symbols.standard(Standard.REPRODUCTION_NUMBER)
    board.show(eq(r0, notation.over(gains, losses), matrices.radius))


def _explain_matrices(board: Board, outbreak: Outbreak, gains: sp.Symbol, losses: sp.Symbol) -> None:
    """Show F, V and the next-generation matrix, as far as they fit."""
    matrices = outbreak.matrices
    name = board.symbols.new("K", "G", "M", meaning="next-generation matrix")
    inverse = notation.sup(losses, -1)
    product = notation.times(gains, inverse)
    words = (
        "With no infection, the Jacobian of the equations of {} is {}. Here {} holds the new infections, "
        "and {} the transitions"
    )
    values = (joined(matrices.infected), notation.terms(gains, -losses), gains, losses)
    is_shown = len(matrices.infected) <= Shown.MATRIX
    board.say(words + (":" if is_shown else "."), *values)
    if is_shown:
        board.show(eq(gains, matrices.new_infections), eq(losses, matrices.transitions))
    _assume_signs(board, matrices)
    if is_shown and matrices.sojourn_times is not None and fits_the_page(matrices.sojourn_times):
        board.say("The mean times that a newcomer to one class spends in each class form a column of")
        board.show(eq(inverse, matrices.sojourn_times))
    if is_shown and matrices.matrix is not None and fits_the_page(matrices.matrix):
        board.say("So the new infections that it causes form a column of the next-generation matrix")
        board.show(eq(name, product, matrices.matrix))
    else:
        board.say("The next-generation matrix is {}.", notation.equals(name, product))


def _state_no_formula(board: Board, outbreak: Outbreak, gains: sp.Symbol, losses: sp.Symbol) -> None:
    """Say why R0 has no formula, and which equation it solves."""
    r0, generations = board.symbols.standard(Standard.REPRODUCTION_NUMBER), outbreak.matrices.generations
    if isinstance(generations, TooLarge):
        reason = generations._problem
    else:
        rows = max(len(radius.rows) for radius in generations.radii if radius.value is None)
        reason = f"No short closed form is found, as {rows} kinds of infection give rise to one another."
    equation = eq(notation.operator("det", notation.terms(gains, -notation.times(r0, losses))), 0)
    board.say("{} So {} is the largest root of", reason, r0, apart=True)
    board.show(equation)
    board.conclude(
        "{} With the new infections in {} and the transitions in {}, {} is the largest root of",
        *(reason, gains, losses, r0),
        show=[equation],
    )
    if outbreak.number is None and outbreak.lacks_values:
        board.conclude("Give every parameter a value to get it as a number.")


def _conclude(board: Board, outbreak: Outbreak) -> None:
    r0, formula = board.symbols.standard(Standard.REPRODUCTION_NUMBER), outbreak.matrices.radius
    state = outbreak.matrices.state
    if formula is not None:
        board.conclude("An infection spreads if {}, where", r0 > 1, show=[eq(r0, formula)])
    if formula is not None and formula.has(*state.changes):
        words = "The disease-free state has no short closed form, and {} holds its coordinates."
        is_short = sum(map(size, state.equations)) <= Shown.LONG_FORMULA
        equations = [eq(0, equation) for equation in state.equations if is_short]
        board.conclude(words + " They solve" * is_short, r0, show=equations)
    absent = [
        x for x, value in state.point.items() if value == 0 and outbreak.matrices.rare.new_infections.has(x)
    ]
    if formula == 0 and absent:
        board.conclude("That is because the disease-free state has no {}.", joined(absent, "or"))
    board.say("A rare infection spreads if {}, and dies out if {}.", r0 > 1, r0 < 1, apart=True)
    if outbreak.number is not None and not isinstance(formula, sp.Rational):
        value = notation.equals(r0, sp.Float(outbreak.number))
        board.say("At the default values, {}.", value)
        board.conclude("At the default values, {}.", value)
    elif outbreak.number is None and not outbreak.lacks_values:
        board.say("The default values do not meet the assumptions, so they give no number.")
        board.conclude("The default values do not meet the assumptions, so they give no number.")
