"""The carrying capacity, the strength of regulation there, and the return time."""

from __future__ import annotations

import sympy as sp

from derive._analyses.regulation.compute.capacity import Capacity, NamedCapacity, NumericalCapacity
from derive._analyses.regulation.compute.growth import PopulationGrowth
from derive._derivation import eq, notation
from derive._derivation.board import Board
from derive._sections.logistic import name_for


def explain_return(
    board: Board,
    growth: PopulationGrowth,
    capacity: Capacity,
    named: NamedCapacity | None,
    function: sp.Symbol,
) -> None:
    """Carry on from the display of `function`, which is growth per head or the multiplier."""
    is_map = growth.system.is_map
    level = 1 if is_map and growth.exact_log_drift is None else 0
    if named:
        K = named.K
        board.say("This is {} at the carrying capacity {}.", level, K)
    else:
        K = _show_capacity(board, capacity, level)

    symbols = board.symbols
    gamma = symbols.new("gamma", "Gamma", "kappa", meaning="strength of density regulation", domain="real")
    xi = symbols.new(
        "xi", "zeta", meaning="relative deviation from equilibrium", domain="real", variable=True
    )
    change = notation.difference(xi) if is_map else notation.derivative(xi, board.model._time)
    board.say(
        "A small relative deviation {} obeys {}, where the strength of density regulation is",
        notation.equals(xi, notation.over(notation.terms(growth.size, -K), K)),
        notation.equals(change, -gamma * xi),
    )
    definition = -K * notation.call(notation.prime(function), K)
    board.show(eq(gamma, definition, (named or capacity).strength, capacity.strength))
    strength = eq(gamma, capacity.strength)
    if capacity.return_time is None:
        board.say("At that rate the deviation does not die out, so there is no return time.")
        board.conclude("There is no return time to {}, as the strength is", K, show=[strength])
        return

    board.assume(capacity.stable, "so that the deviation dies out")
    time = symbols.new("T_R", "tau_R", meaning="return time")
    subject = "Under weak regulation it" if is_map else "It"
    board.say(subject + " shrinks to the fraction {} of its size in the return time", sp.exp(-1))
    board.show(eq(time, 1 / gamma, (named or capacity).return_time))
    if is_map:
        _state_strong_regulation(board, capacity, gamma)
    results = [strength, eq(time, capacity.return_time)]
    board.conclude("At {}, the strength of density regulation and the return time are", K, show=results)


def _show_capacity(board: Board, capacity: Capacity, level: int) -> sp.Expr:
    """Say where growth is at the `level` of no change, and return what stands for that density."""
    K = capacity.K
    if not K.is_Symbol:
        K = name_for(board.symbols, K, "K", "K_eff", meaning="carrying capacity", domain="positive")
    if capacity.implicit:
        board.say("This is {} at the carrying capacity {}, which has no short formula and solves", level, K)
        board.show(*(eq(0, equation) for equation in capacity.implicit))
    elif not capacity.symbolic:
        board.say("This is {} at the carrying capacity, which has no formula. At the default values,", level)
        board.show(eq(K, capacity.K))
        board.conclude("At the default values, the carrying capacity is", show=[eq(K, capacity.K)])
    elif K == capacity.K:
        board.say("This is {} at the carrying capacity {}.", level, K)
    else:
        board.say("This is {} at the carrying capacity", level)
        board.show(eq(K, capacity.K))
        board.conclude("The carrying capacity is", show=[eq(K, capacity.K)])
    board.assume(capacity.condition, "so that {} is a positive equilibrium", K)
    return K


def state_numbers(board: Board, numbers: NumericalCapacity) -> None:
    """Give the figures at the default values, for a capacity that has no formula."""
    words = "At the default values, the carrying capacity is {} and the strength of regulation {}."
    board.say(words, numbers.K, numbers.strength)
    board.conclude(words, numbers.K, numbers.strength)


def _state_strong_regulation(board: Board, capacity: Capacity, gamma: sp.Symbol) -> None:
    if capacity.strength == 1:
        board.say("Here regulation is not weak: to first order, the deviation is gone after one generation.")
    else:
        board.say("In general that takes {} generations.", -1 / sp.log(notation.modulus(1 - gamma)))
