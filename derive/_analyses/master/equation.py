"""The master equation and the generator; for one species, the flux and the equation given survival."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import sympy as sp

from derive._analyses.master.process import (
    Jump,
    JumpProcess,
    birth_and_death,
    birth_death_letters,
    jump_process,
    probability_letter,
    rate_letter,
)
from derive._derivation import Display, Result, eq, notation
from derive._derivation.board import Board
from derive._derivation.notation import call, sub, terms, times
from derive._model import Model

_MOST_SPELT_OUT = (4, 8)  # species and jumps, for an equation that names every term
_LARGEST_STEP = 6  # of one species, for a flux that names every term


@dataclass(frozen=True, kw_only=True, eq=False)
class Master(Result, command="master"):
    """`birth` and `death` are the rates up and down, where one species jumps by one; otherwise None."""

    jumps: tuple[Jump, ...]
    birth: sp.Expr | None
    death: sp.Expr | None


def master(model: Model) -> Master:
    process = jump_process(model)
    board = Board(model, "The master equation", after=[process])
    rates = birth_and_death(process.jumps) if len(process.variables) == 1 else None
    if len(process.variables) == 1 and len(process.jumps) <= _MOST_SPELT_OUT[1]:
        _OneSpecies(board, process, rates is not None).write()
    elif len(process.variables) <= _MOST_SPELT_OUT[0] and len(process.jumps) <= _MOST_SPELT_OUT[1]:
        _term_by_term(board, process)
    else:
        _as_sums(board, process)
    birth, death = rates or (None, None)
    return board.result(Master, jumps=process.jumps, birth=birth, death=death)


def _letters(board: Board) -> tuple[sp.Symbol, sp.Symbol]:
    return (
        board.symbol("L", "G", meaning="generator of the jump process"),
        board.symbol("f", "g", "phi", meaning="any function of the counts"),
    )


_BALANCE = "It grows by the jumps into that state and falls by the jumps out of it, so by {}"
_GENERATOR = "The mean of any function {} of the state changes at the mean of {}, where the generator is"


def _term_by_term(board: Board, process: JumpProcess) -> None:
    P, w, counts = probability_letter(board), rate_letter(board), process.variables
    rates = [sub(w, number) for number in range(1, len(process.jumps) + 1)]

    def moved(jump: Jump, direction: int) -> list[sp.Expr]:
        return [_shifted(x, direction * jump.change.get(x, 0)) for x in counts]

    pairs = list(zip(rates, process.jumps, strict=True))
    board.say("Let {} be the probability of these counts. " + _BALANCE, call(P, *counts), process.shown)
    gains = (times(call(rate, *moved(jump, -1)), call(P, *moved(jump, -1))) for rate, jump in pairs)
    loss = times(_sum(rates), call(P, *counts))
    board.show(eq(notation.derivative(call(P, *counts), board.model._time), terms(*gains, -loss)))
    L, f = _letters(board)
    board.say(_GENERATOR, f, times(L, f))
    changes = (times(rate, terms(call(f, *moved(jump, 1)), -call(f, *counts))) for rate, jump in pairs)
    board.show(eq(times(L, f), _sum(list(changes))))


def _as_sums(board: Board, process: JumpProcess) -> None:
    P, w = probability_letter(board), rate_letter(board)
    n = board.symbol("n", "m", meaning="the counts, as a vector")
    j = board.symbol("j", "i", "l")
    change, rate = sub(board.symbol("nu", "xi", meaning="change made by a jump"), j), sub(w, j)
    before, every = terms(n, -change), (j, 1, len(process.jumps))
    board.say(
        "Let {} be the probability of the counts {}, and {} the change that jump {} makes. The probability "
        "grows by the jumps into that state and falls by the jumps out of it, so by {}",
        *(call(P, n), n, change, j, process.shown),
    )
    balance = terms(times(call(rate, before), call(P, before)), -times(call(rate, n), call(P, n)))
    board.show(eq(notation.derivative(call(P, n), board.model._time), sp.Sum(balance, every)))
    L, f = _letters(board)
    board.say(_GENERATOR, f, times(L, f))
    step = times(call(rate, n), terms(call(f, terms(n, change)), -call(f, n)))
    board.show(eq(times(L, f), sp.Sum(step, every)))


def _shifted(x: sp.Expr, step: int) -> sp.Expr:
    return terms(x, step) if step and x.is_Symbol else x + step


def _sum(parts: Sequence[sp.Expr]) -> sp.Expr:
    return terms(*parts) if len(parts) > 1 else sp.Add(*parts)


class _OneSpecies:
    """The equations of one count, which is written as a subscript."""

    def __init__(self, board: Board, process: JumpProcess, by_one: bool) -> None:
        self.board, self.process = board, process
        (self.n,) = process.variables
        self.P = probability_letter(board)
        self.steps = [jump.change[self.n] for jump in process.jumps]
        if by_one:
            letters = dict(zip((1, -1), birth_death_letters(board), strict=True))
            self.steps.sort(reverse=True)
            self.rates = {step: partial(sub, letters[step]) for step in self.steps}
        else:
            w = rate_letter(board)
            self.rates = {step: partial(call, sub(w, number)) for number, step in enumerate(self.steps, 1)}

    def write(self) -> None:
        board, n, P = self.board, self.n, self.P
        board.say("Let {} be the probability of the count {}. " + _BALANCE, sub(P, n), n, self.process.shown)
        balance = self._balance(P)
        shown = board.show(eq(notation.derivative(sub(P, n), board.model._time), terms(*balance)))
        L, f = _letters(board)
        board.say(_GENERATOR, f, times(L, f))
        changes = [
            times(self.rates[step](n), terms(call(f, _shifted(n, step)), -call(f, n))) for step in self.steps
        ]
        board.show(eq(times(L, f), _sum(changes)))
        if max(map(abs, self.steps)) <= _LARGEST_STEP:
            self._flux(shown)
            self._given_survival()

    def _flow(self, step: int, start: sp.Expr, P: sp.Expr) -> sp.Expr:
        return times(self.rates[step](start), sub(P, start))

    def _balance(self, P: sp.Expr) -> list[sp.Expr]:
        gains = [self._flow(step, _shifted(self.n, -step), P) for step in self.steps]
        return [*gains, -times(_sum([self.rates[step](self.n) for step in self.steps]), sub(P, self.n))]

    def _flux(self, master_equation: Display) -> None:
        board, n = self.board, self.n
        J = board.symbol("J", "F", meaning="probability flux")
        up = [self._flow(s, _shifted(n, -k), self.P) for s in self.steps for k in range(s)]
        down = [-self._flow(s, _shifted(n, k + 1), self.P) for s in self.steps for k in range(-s)]
        board.say("The net flux of probability from counts up to {} to larger ones is", n)
        board.show(eq(sub(J, n), _sum([*up, *down])))
        change = notation.derivative(sub(self.P, n), board.model._time)
        board.say(
            "and {} reads {}, so the probabilities keep their sum.",
            master_equation,
            notation.equals(change, terms(sub(J, _shifted(n, -1)), -sub(J, n))),
        )

    def _given_survival(self) -> None:
        board, n, P = self.board, self.n, self.P
        rate = dict(zip((jump.change[n] for jump in self.process.jumps), self.process.jumps, strict=True))
        if any(rate[step].rate.xreplace({n: sp.S.Zero}) != 0 for step in self.steps if step > 0):
            return
        fatal = [s for s in self.steps if s < 0 and rate[s].rate.xreplace({n: sp.Integer(-s)}) != 0]
        if not fatal:
            return
        given = notation.sup(P, notation.words("c"))
        board.say(
            "No jump leaves the count 0. Given that it has not been reached, the probabilities are {}, and "
            "for {} they obey",
            notation.equals(sub(given, n), notation.over(sub(P, n), terms(1, -sub(P, 0)))),
            sp.Ge(n, 1, evaluate=False),
        )
        returned = times(_sum([self._flow(step, sp.Integer(-step), given) for step in fatal]), sub(given, n))
        board.show(
            eq(notation.derivative(sub(given, n), board.model._time), terms(*self._balance(given), returned))
        )
