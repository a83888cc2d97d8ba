"""The linear equations of the deviations, and how a transfer function follows from them."""

from __future__ import annotations

import sympy as sp

from derive._analyses.transfer.compute import LinearResponse
from derive._analyses.transfer.explain.letters import FilterLetters
from derive._derivation import Derivation, Display, Equation, eq, joined, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._sections.linear_response import Deviations, linear_term
from derive._theory.linearization import is_weight


def explain_linear_equations(linear: LinearResponse, letters: FilterLetters, equations: Derivation) -> None:
    """State the assumptions, linearise the `equations`, and define the transfer function."""
    board, system = letters.board, linear.point.system
    _state_assumptions(board, linear)
    xi = Deviations(letters.names, linear.linearization)
    eta = board.symbols.new("eta", "epsilon", "v", meaning="deviation of an input from its mean")
    board.say(
        "Let {} deviate from {} by {}, and {} from the equilibrium by {}. The name of an input now stands "
        "for its mean.",
        joined(linear.inputs),
        "their means" if len(linear.inputs) > 1 else "its mean",
        eta,
        joined(system.variables) if len(system.variables) <= Shown.LISTED else "the variables",
        xi.letter,
    )
    shown = None
    if len(system.variables) <= (Shown.TABLE if linear.point.symbolic else Shown.MATRIX):
        linearised = _equations(linear, xi, eta)
        board.say("To first order, {} becomes", equations.shown)
        shown = letters.names.show(*linearised)
        if any(jump != 0 for entry in linear.inputs.values() for jump in entry.shift):
            board.say(
                "The term in {} is there because the input moves the quasi-equilibrium, and the fast "
                "processes follow it at once.",
                notation.derivative(eta, system.model._time),
            )
    _define_transfer_function(letters, shown)
    if system.is_map:
        board.say("Generations are whole steps, so {} runs from 0 to {}.", letters.omega, sp.pi)


def _state_assumptions(board: Board, linear: LinearResponse) -> None:
    system = linear.point.system
    board.assume(None, "the fluctuations of the input are small")
    if system.reduced:
        board.assume(None, "the fluctuations are slow beside the fast processes")
    for total in system.model.totals:
        if total.value.has(*linear.inputs):
            board.assume(None, "what {} gains or loses is added to or taken from {}", total.value, total.last)
    for parameter in linear.inputs:
        if is_weight(system, parameter):
            words = "the conservation laws keep {} at its mean, as the equations do to first order"
            board.assume(None, words, parameter)


def _equations(linear: LinearResponse, xi: Deviations, eta: sp.Symbol) -> list[Equation]:
    system = linear.point.system
    t = system.model._time
    rows = [xi.terms(i) for i in range(len(system.variables))]
    for parameter, entry in linear.inputs.items():
        deviation = _input_deviation(linear, eta, parameter)
        for i, row in enumerate(rows):
            if entry.drive[i] != 0:
                wish = f"b_{i + 1}" if len(rows) > 1 else "b"
                row.append(linear_term(xi.coefficient(entry.drive[i], wish), deviation))
            if entry.shift[i] != 0:
                row.append(
                    linear_term(xi.coefficient(entry.shift[i], "m"), notation.derivative(deviation, t))
                )
    equations = []
    for x, row in zip(system.variables, rows, strict=True):
        left = xi.of(x, sp.S.NegativeOne) if system.is_map else notation.derivative(xi.of(x), t)
        equations.append(eq(left, notation.terms(*row) if row else 0))
    return equations


def _input_deviation(linear: LinearResponse, eta: sp.Symbol, parameter: sp.Symbol) -> sp.Expr:
    """Return η, marked with the parameter if there are several, and with the generation in a map."""
    system, marks = linear.point.system, []
    if len(linear.inputs) > 1:
        marks.append(parameter)
    if system.is_map:
        marks.append(system.model._time)
    return notation.sub(eta, *marks) if marks else eta


def _define_transfer_function(letters: FilterLetters, linearised: Display | None) -> None:
    omega, t = letters.omega, letters.board.model._time
    T = notation.call(letters.T, omega)
    wave = sp.exp(sp.I * omega * t)
    shifted_sine = notation.operator("sin", notation.terms(omega * t, notation.operator("arg", T)))
    letters.board.say(
        "Once transients have died out, the input {} drives the deviation {}; putting both into {} gives "
        "the transfer function {}. So {} comes out as {}.",
        wave,
        notation.times(T, wave),
        linearised or "the linearised equations",
        T,
        sp.sin(omega * t),
        notation.times(notation.modulus(T), shifted_sine),
    )
