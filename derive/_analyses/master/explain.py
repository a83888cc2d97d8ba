"""The master equation and the generator; for one species, the flux and the equation given survival."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import sympy as sp

from derive._derivation import Check, Derivation, Display, Scheme, Section, eq, joined, notation
from derive._derivation.board import Board
from derive._derivation.notation import call, sub, terms, times
from derive._limits import Shown
from derive._theory.jump_process import Jump, JumpProcess, rate_at
from derive._theory.proper_rates import NegativeState
from derive._theory.symbols import Standard

_BALANCE = "It grows by the jumps into that state and falls by the jumps out of it, so by {}"


def explain_master_equation(
    process: JumpProcess,
    before: Derivation,
    checks: Sequence[Check],
    *,
    is_birth_death: bool,
    negative: NegativeState | None,
) -> tuple[Section, ...]:
    """Return the sections that end in the master equation, given those that show the jump rates."""
    board = Board(process.model, "The master equation", after=[before], checks=checks)
    # The term of each jump names all the counts twice: in its rate, and in its probability.
    length = 2 * len(process.variables) * len(process.jumps)
    if length > Shown.FORMULA:
        _write_as_sums(board, process, before.shown)
    elif len(process.variables) == 1:
        _OneCount(board, process, is_birth_death).write(before.shown)
    else:
        _write_term_by_term(board, process, before.shown)
    if negative is not None:
        _warn_of(board, negative)
    return board.sections()


def _warn_of(board: Board, negative: NegativeState) -> None:
    words = (
        "At the default values these rates define no process: {} is negative at {}, which can be reached. "
        "Write it as {} to cut it off."
    )
    counts = joined(notation.equals(x, count) for x, count in negative.counts.items())
    values = (negative.rate, counts, sp.Max(0, negative.rate, evaluate=False))
    board.say(words, *values, apart=True)
    board.conclude(words, *values)


def _introduce_generator(board: Board) -> tuple[sp.Symbol, sp.Expr]:
    """Lead up to the display of the generator L. Return the test function f, and L f."""
    L = board.symbols.new("L", "G", meaning="generator of the jump process")
    f = board.symbols.new("f", "g", "phi", meaning="any function of the counts")
    board.say(
        "The mean of any function {} of the state changes at the mean of {}, where the generator is",
        f,
        times(L, f),
    )
    return f, times(L, f)


def _write_term_by_term(board: Board, process: JumpProcess, rates_shown: Display | Scheme) -> None:
    P = board.symbols.standard(Standard.PROBABILITY)
    w = board.symbols.standard(Standard.JUMP_RATE)
    counts = process.variables
    jumps = {sub(w, number): jump for number, jump in enumerate(process.jumps, 1)}

    def moved(jump: Jump, direction: int) -> list[sp.Expr]:
        return [_shifted(x, direction * jump.change.get(x, 0)) for x in counts]

    board.say("Let {} be the probability of these counts. " + _BALANCE, call(P, *counts), rates_shown)
    gains = [times(call(rate, *moved(jump, -1)), call(P, *moved(jump, -1))) for rate, jump in jumps.items()]
    loss = times(_sum(list(jumps)), call(P, *counts))
    board.show(eq(notation.derivative(call(P, *counts), board.model._time), terms(*gains, -loss)))

    f, Lf = _introduce_generator(board)
    changes = [
        times(rate, terms(call(f, *moved(jump, 1)), -call(f, *counts))) for rate, jump in jumps.items()
    ]
    board.show(eq(Lf, _sum(changes)))


def _write_as_sums(board: Board, process: JumpProcess, rates_shown: Display | Scheme) -> None:
    P = board.symbols.standard(Standard.PROBABILITY)
    w = board.symbols.standard(Standard.JUMP_RATE)
    n = board.symbols.new("n", "m", meaning="the counts, as a vector")
    j = board.symbols.new("j", "i", "l")
    change, rate = sub(board.symbols.standard(Standard.JUMP), j), sub(w, j)
    every_jump = (j, 1, len(process.jumps))

    board.say(
        "Let {} be the probability of the counts {}, and {} the change that jump {} makes. The probability "
        "grows by the jumps into that state and falls by the jumps out of it, so by {}",
        *(call(P, n), n, change, j, rates_shown),
    )
    origin = terms(n, -change)
    balance = terms(times(call(rate, origin), call(P, origin)), -times(call(rate, n), call(P, n)))
    board.show(eq(notation.derivative(call(P, n), board.model._time), sp.Sum(balance, every_jump)))

    f, Lf = _introduce_generator(board)
    step = times(call(rate, n), terms(call(f, terms(n, change)), -call(f, n)))
    board.show(eq(Lf, sp.Sum(step, every_jump)))


def _shifted(x: sp.Expr, step: int) -> sp.Expr:
    """Return x + step, written in that order."""
    return terms(x, step) if step and x.is_Symbol else x + step


def _sum(parts: Sequence[sp.Expr]) -> sp.Expr:
    """Return the sum, written in the order given."""
    return terms(*parts) if len(parts) > 1 else sp.Add(*parts)


class _OneCount:
    """The equations of a single count, which is written as a subscript."""

    def __init__(self, board: Board, process: JumpProcess, is_birth_death: bool) -> None:
        self.board = board
        (self.n,) = process.variables
        self.P = board.symbols.standard(Standard.PROBABILITY)
        self.rates = {jump.change[self.n]: jump.rate for jump in process.jumps}
        self.steps = list(self.rates)
        self.written_rate: dict[int, Callable[[sp.Expr], sp.Expr]]  # of each step, from a count
        if is_birth_death:
            self.steps.sort(reverse=True)
            self.written_rate = {
                1: partial(sub, board.symbols.standard(Standard.BIRTH_RATE)),
                -1: partial(sub, board.symbols.standard(Standard.DEATH_RATE)),
            }
        else:
            w = board.symbols.standard(Standard.JUMP_RATE)
            self.written_rate = {step: partial(call, sub(w, k)) for k, step in enumerate(self.steps, 1)}

    def write(self, rates_shown: Display | Scheme) -> None:
        board, n, P = self.board, self.n, self.P
        board.say("Let {} be the probability of the count {}. " + _BALANCE, sub(P, n), n, rates_shown)
        master_equation = board.show(eq(self._derivative(P), terms(*self._balance(P))))

        f, Lf = _introduce_generator(board)
        changes = []
        for step in self.steps:
            changes.append(times(self.written_rate[step](n), terms(call(f, _shifted(n, step)), -call(f, n))))
        board.show(eq(Lf, _sum(changes)))

        if max(map(abs, self.steps)) <= Shown.LISTED:  # a step of k gives the flux k terms
            self._write_flux(master_equation)
            self._write_given_survival()

    def _derivative(self, P: sp.Expr) -> sp.Expr:
        return notation.derivative(sub(P, self.n), self.board.model._time)

    def _flow(self, step: int, origin: sp.Expr, P: sp.Expr) -> sp.Expr:
        """Return the flow of the probability P out of the count `origin` by this step."""
        return times(self.written_rate[step](origin), sub(P, origin))

    def _balance(self, P: sp.Expr) -> list[sp.Expr]:
        """Return the terms of the master equation for the probabilities P."""
        gains = [self._flow(step, _shifted(self.n, -step), P) for step in self.steps]
        total_rate = _sum([self.written_rate[step](self.n) for step in self.steps])
        return [*gains, -times(total_rate, sub(P, self.n))]

    def _write_flux(self, master_equation: Display) -> None:
        board, n = self.board, self.n
        J = board.symbols.new("J", "F", meaning="probability flux")
        up = [self._flow(step, _shifted(n, -k), self.P) for step in self.steps for k in range(step)]
        down = [-self._flow(step, _shifted(n, k + 1), self.P) for step in self.steps for k in range(-step)]
        board.say("The net flux of probability from counts up to {} to larger ones is", n)
        board.show(eq(sub(J, n), _sum([*up, *down])))
        board.say(
            "and {} reads {}, so the probabilities keep their sum.",
            master_equation,
            notation.equals(self._derivative(self.P), terms(sub(J, _shifted(n, -1)), -sub(J, n))),
        )

    def _occurs(self, step: int, count: int) -> bool:
        return bool(rate_at(self.rates[step], self.n, count) != 0)

    def _write_given_survival(self) -> None:
        """Write the equation conditioned on survival, if the count 0 can be entered and is never left."""
        board, n, P = self.board, self.n, self.P
        steps_to_zero = [step for step in self.steps if step < 0 and self._occurs(step, -step)]
        if not steps_to_zero or any(self._occurs(step, 0) for step in self.steps if step > 0):
            return
        conditioned = notation.sup(P, notation.words("c"))
        board.say(
            "No jump leaves the count 0. Given that it has not been reached, the probabilities are {}, and "
            "for {} they obey",
            notation.equals(sub(conditioned, n), notation.over(sub(P, n), terms(1, -sub(P, 0)))),
            sp.Ge(n, 1, evaluate=False),
        )
        flow_to_zero = _sum([self._flow(step, sp.Integer(-step), conditioned) for step in steps_to_zero])
        returned = times(flow_to_zero, sub(conditioned, n))
        board.show(eq(self._derivative(conditioned), terms(*self._balance(conditioned), returned)))
