"""The steps of each method of solution. Each ends with the words that lead into the solution itself."""

from __future__ import annotations

import sympy as sp

from derive._analyses.solve.compute.methods import (
    CompletedSquare,
    DoubleZero,
    LinearFlow,
    LinearInNewVariable,
    LinearMap,
    LinearSystem,
    Method,
    SeparationOfVariables,
    StaysAtEquilibrium,
    TwoZeros,
)
from derive._derivation import Equation, eq, notation
from derive._derivation.board import Board
from derive._model import Model, Shifted

# What happens to x when its power passes through 0, by the sign of the exponent.
_ENDS = {-1: "becomes infinite", 1: "runs out"}


def equation_line(model: Model, x: sp.Symbol, rhs: sp.Expr) -> Equation:
    """Return dx/dt = rhs, or x[t+1] = rhs for a map."""
    if model.kind == "map":
        return eq(Shifted(x, 1), rhs.xreplace({x: Shifted(x, 0)}))
    return eq(notation.derivative(x, model._time), rhs)


def definition_lines(board: Board, *formulas: sp.Basic) -> list[Equation]:
    """Return a line for each name in the formulas, and for each that those use in turn."""
    return [eq(name, value) for name, value in board.symbols.definitions_in(*formulas).items()]


def explain_method(board: Board, method: Method) -> None:
    """Write the steps from an equation, or a block of them, to just before its solution."""
    match method:
        case StaysAtEquilibrium():
            board.say("As {} starts at an equilibrium, it stays there:", method.x)
        case LinearFlow():
            _linear_flow(board, method)
        case LinearMap():
            _linear_map(board, method)
        case LinearInNewVariable():
            _new_variable(board, method)
        case DoubleZero():
            board.say("The rate of {} has a double zero at {}.", method.x, method.zero)
            _until_infinite(board, method)
            board.say("Separating the variables gives")
        case TwoZeros():
            _two_zeros(board, method)
        case CompletedSquare():
            _completed_square(board, method)
        case SeparationOfVariables():
            _separation(board, method)
        case LinearSystem():
            _linear_system(board, method)


def _linear_flow(board: Board, flow: LinearFlow) -> None:
    x, a = flow.x, flow.a
    if a == 0:
        board.say("The equation of {} is integrated directly:", x)
    elif flow.b == 0:
        board.say("Per head, {} changes at the rate {}, so", x, a)
    elif flow.equilibrium is not None:
        board.say("The distance of {} from {} changes at the relative rate {}, so", x, flow.equilibrium, a)
    else:
        board.say(
            "The equation of {} is linear, with the integrating factor {}. So", x, flow.integrating_factor
        )


def _linear_map(board: Board, step: LinearMap) -> None:
    if step.equilibrium is None:
        board.say("Each step adds {} to {}, so", step.b, step.x)
    elif step.equilibrium == 0:
        board.say("Each step multiplies {} by {}, so", step.x, step.a)
    else:
        board.say(
            "Each step multiplies the distance of {} from {} by {}, so", step.x, step.equilibrium, step.a
        )


def _new_variable(board: Board, change: LinearInNewVariable) -> None:
    is_map, substitution = board.model.kind == "map", notation.equals(change.u, change.meaning)
    if is_map:
        board.say("In {} the map is linear,", substitution)
    else:
        board.say("In {} the equation of {} is linear,", substitution, change.x)
    board.show(equation_line(board.model, change.u, change.rhs))
    board.assume(change.real_if, "so that the logarithm is real")
    end = _ENDS.get(change.exponent_sign or 0, "is 0 or infinite")
    board.assume(change.lasts_while, f"which holds until {{}} {end}", change.x)
    board.say(f"{'Iterating' if is_map else 'Solving'} that and changing back gives")


def _two_zeros(board: Board, riccati: TwoZeros) -> None:
    x, p, q = riccati.x, riccati.first, riccati.second
    board.say("The rate of {} vanishes at {} and at {}, and partial fractions give", x, p, q)
    board.show(eq(notation.over(x - p, x - q), riccati.ratio))
    _until_infinite(board, riccati)
    board.say("Hence")


def _until_infinite(board: Board, riccati: DoubleZero | TwoZeros | CompletedSquare) -> None:
    board.assume(riccati.lasts_while, "which holds until {} becomes infinite", riccati.x)


def _completed_square(board: Board, riccati: CompletedSquare) -> None:
    board.say("The rate of {} is quadratic.", riccati.x)
    zeros = "two real zeros" if riccati.case.is_real else "no real zero"
    board.assume(riccati.case.condition, f"so that it has {zeros}")
    board.show_definitions(board.symbols.definitions_in(riccati.rate), lead="Write")
    _until_infinite(board, riccati)
    board.say("Completing the square and separating the variables gives")


def _separation(board: Board, separation: SeparationOfVariables) -> None:
    board.say("The variables separate in the equation of {}:", separation.x)
    dx, dt = notation.differential(separation.x), notation.differential(board.model._time)
    board.show(eq(separation.of_x * dx, separation.of_t * dt))
    board.assume(separation.generic_if, "as the formula divides by zero otherwise")
    if isinstance(separation.solution, sp.Eq):
        board.assume(separation.lasts_while, "which keeps it on the branch of the start")
        board.say("Integrating from the start gives the solution implicitly, for as long as this has a root,")
        return
    board.say("Integrating from the start gives")
    board.show(eq(*separation.integrated.args))
    board.assume(separation.lasts_while, "which holds until the solution ends")
    board.say("and so")


def _linear_system(board: Board, system: LinearSystem) -> None:
    if system.has_lags:
        board.say("Each lagged value counts as a further variable.")
        board.assume(None, "before the start, each species has its initial value")
    board.say("The equations are linear, with the matrix")
    board.show(eq(system.matrix_name, system.matrix))
    board.say("The eigenvalues of {} are", system.matrix_name)
    for case in system.cases:
        kind = "real" if case.is_real else "complex"
        board.assume(
            case.condition, f"so that the eigenvalues are {kind}; otherwise the square root is imaginary"
        )
    eigenvalues = [eq(name, value) for name, value in system.eigenvalues.items()]
    board.show(*eigenvalues, *definition_lines(board, *system.eigenvalues.values()))
    t = board.model._time
    mode = system.eigenvalue**t if board.model.kind == "map" else sp.exp(system.eigenvalue * t)
    board.say("Each eigenvalue contributes a mode {}, and the initial values fix the weights:", mode)
