"""The moments of the jumps of a scaled process, whose limits are the drift and the covariance."""

from __future__ import annotations

import sympy as sp

from derive._analyses.diffusion.compute.scaling import ScaledProcess
from derive._derivation import Derivation, eq, notation
from derive._derivation.board import Board
from derive._derivation.notation import sub, terms, times
from derive._theory.jump_process import birth_and_death
from derive._theory.symbols import Standard


def state_jump_moments(board: Board, scaling: ScaledProcess, rates: Derivation) -> None:
    """Introduce the step, and write the moments in terms of the jump rates that `rates` has shown."""
    process, step = scaling.process, scaling.step
    x, is_scalar = process.variables[0], len(process.variables) == 1
    board.say(
        "Let each individual count for a small step {}. From here on {} stands for the count times {}, which "
        "stays finite as {}. By {}, the change of {} has the moments",
        step,
        x if is_scalar else "a species' name",
        step,
        notation.tends(step, 0),
        rates.shown,
        x if is_scalar else "the state",
    )
    up_and_down = birth_and_death(process.jumps)
    if is_scalar and up_and_down:
        _show_birth_and_death(board, x, step, *up_and_down)
    else:
        _show_sums_over_jumps(board, scaling)


def _show_birth_and_death(
    board: Board, x: sp.Symbol, step: sp.Symbol, birth: sp.Expr, death: sp.Expr
) -> None:
    count = x / step
    B = sub(board.symbols.standard(Standard.BIRTH_RATE), count)
    D = sub(board.symbols.standard(Standard.DEATH_RATE), count)
    board.show(
        eq(moment_notation(board, x), times(step, terms(B, -D))),
        eq(moment_notation(board, x, x), times(step**2, terms(B, D))),
    )
    board.say("where")
    board.show(eq(B, birth.xreplace({x: count})), eq(D, death.xreplace({x: count})))


def _show_sums_over_jumps(board: Board, scaling: ScaledProcess) -> None:
    process, step = scaling.process, scaling.step
    j = board.symbols.new("j", "i", "l")
    nu = board.symbols.standard(Standard.JUMP)
    rate = sub(board.symbols.standard(Standard.JUMP_RATE), j)
    if len(process.variables) == 1:
        x = y = process.variables[0]
        change_of_x = change_of_y = sub(nu, j)
        ending = "."
    else:
        x, y = process.variables[:2]
        change_of_x, change_of_y = sub(nu, x, j), sub(nu, y, j)
        ending = ", and so on."
    every_jump = (j, 1, len(process.jumps))
    mean = sp.Sum(times(change_of_x, rate), every_jump)
    covariance = sp.Sum(times(change_of_x * change_of_y, rate), every_jump)
    board.show(
        eq(moment_notation(board, x), times(step, mean)),
        eq(moment_notation(board, x, y), times(step**2, covariance)),
    )
    board.say("where jump {} changes the count of {} by {}" + ending, j, x, change_of_x)


def moment_notation(board: Board, *species: sp.Symbol) -> sp.Expr:
    """Return E[dx]/dt for (x,), Var(dx)/dt for (x, x), and Cov(dx, dy)/dt for (x, y)."""
    changes = [notation.differential(x) for x in dict.fromkeys(species)]
    if len(species) == 1:
        moment = notation.mean(*changes)
    else:
        moment = notation.operator("Var" if len(changes) == 1 else "Cov", *changes)
    return notation.over(moment, notation.differential(board.model._time))
