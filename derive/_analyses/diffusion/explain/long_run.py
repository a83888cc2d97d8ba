"""The scale function of a diffusion in one variable, the chance of each end, and the stationary density."""

from __future__ import annotations

import sympy as sp

from derive._analyses.diffusion.compute.long_run import LeftOpen
from derive._analyses.diffusion.explain.names import MomentNames
from derive._derivation import Text, eq, text
from derive._derivation.board import Board
from derive._derivation.notation import call, over, terms, times
from derive._theory.diffusion_1d import Absorption, Endpoint, LongRun, ScaleFunction

_REASONS = {
    LeftOpen.TOO_LONG: "the drift and the variance are too long to work on",
    LeftOpen.UNCLASSIFIED: "the zeros of the variance and the drift near them could not be classified",
}


def state_long_run(board: Board, names: MomentNames, x: sp.Symbol, fate: LongRun | LeftOpen | None) -> None:
    """Write where x goes in the long run, or why that is left open."""
    if fate is None:
        return
    if isinstance(fate, LeftOpen):
        board.say("Where {} goes in the long run is left open, as {}.", x, _REASONS[fate])
        return
    psi = board.symbols.new("psi", "phi", "s", meaning="scale density")
    S = board.symbols.new("S", "Psi", "Phi", meaning="scale function")
    _state_scale_function(board, names, fate.scale, psi, S)
    # Where both can happen, extinction is the complement of fixation and is not written out.
    absorption = fate.fixation or fate.extinction
    if absorption is not None and absorption.if_both_attract is None:
        _state_certain_end(board, absorption, x, S)
    elif absorption is not None:
        _state_exit_probability(board, absorption, "fixation" if fate.fixation else "extinction", x, S)
    _state_stationary_density(board, names, fate, psi)


def _state_scale_function(
    board: Board, names: MomentNames, scale: ScaleFunction, psi: sp.Symbol, S: sp.Symbol
) -> None:
    process, x = scale.process, scale.process.x
    density = [call(psi, x), sp.exp(-sp.Integral(over(2 * names.drift(x), names.variance(x)), x))]
    if scale.has_closed_density:
        density.append(scale.density)
    function = [call(S, x), sp.Integral(call(psi, x), x)]
    if scale.closed_form is not None:
        function.append(scale.closed_form)
    board.say(
        "Between {} and {} the variance is positive. There the scale density and the scale function are, "
        "up to constant factors,",
        *process.interval,
        apart=True,
    )
    board.show(eq(*density), eq(*function))
    board.say("and {} has no drift.", call(S, x))
    for end in (process.lower, process.upper):
        if end.reflecting:
            board.assume(None, "{} is reflected at {}, where the noise does not vanish", x, end.position)
    board.assume(scale.general_position(), "as the formulas do not cover the borderline")


def _arrival(x: sp.Symbol, end: Endpoint) -> Text:
    return text("{} tends to {}" if end.unattainable else "{} ends at {}", x, end.position)


def _state_certain_end(board: Board, absorption: Absorption, x: sp.Symbol, S: sp.Symbol) -> None:
    end = absorption.end
    if end.attracting is sp.true:
        holds, outcome = "holds", text("{} with certainty", _arrival(x, end))
    else:
        holds, outcome = "may hold", text("{} with certainty if {}", _arrival(x, end), end.attracting)
    fails = "does not" if absorption.other.attracting is sp.false else "then does not"
    board.say(
        "An end can hold the process only if {} is finite there. Here the end {} {} it, and the other {}. "
        "So {}.",
        S,
        end.position,
        holds,
        fails,
        outcome,
    )
    board.conclude("In the diffusion, {}.", outcome)


def _state_exit_probability(
    board: Board, absorption: Absorption, name: str, x: sp.Symbol, S: sp.Symbol
) -> None:
    end, other, condition = absorption.end, absorption.other, absorption.both_attract
    u = call(board.symbols.new("u", "q", "pi_1", meaning=f"probability of {name}"), x)
    board.say(
        "{} {} is finite at both ends, and keeps its mean. The probability of {}, that {}, depends on the "
        "start as",
        "Here" if condition is sp.true else text("If {}, then", condition),
        S,
        name,
        _arrival(x, end),
    )
    at_other = call(S, other.position)
    general = over(terms(call(S, x), -at_other), terms(call(S, end.position), -at_other))
    board.show(eq(u, general, absorption.if_both_attract))
    board.conclude(
        "{} probability of {} in the diffusion is",
        _opening(condition),
        name,
        show=[eq(u, absorption.if_both_attract)],
    )
    if condition is not sp.true and end.attracting is sp.true:
        board.say("Otherwise {} is certain.", name)


def _state_stationary_density(board: Board, names: MomentNames, fate: LongRun, psi: sp.Symbol) -> None:
    process, x = fate.process, fate.process.x
    if fate.stationary is None:
        if process.lower.attracting is sp.false and process.upper.attracting is sp.false:
            board.say("The density without flux has infinite mass, so there is no stationary density.")
        else:
            board.say("There is no stationary density between the ends.")
        return
    equation = eq(call(names.density, x), fate.stationary.formula)
    board.say(
        "The flux of probability vanishes for a density proportional to {}. Its mass is finite, so the "
        "stationary density is",
        over(1, times(names.variance(x), call(psi, x))),
    )
    board.show(equation)
    board.assume(fate.stationary.exists, "as otherwise the mass is not finite")
    board.conclude(
        "{} diffusion has the stationary density", _opening(fate.stationary.exists), show=[equation]
    )


def _opening(condition: sp.Basic) -> Text:
    """Return "The", after the condition if there is one."""
    return text("The") if condition is sp.true else text("If {}, the", condition)
