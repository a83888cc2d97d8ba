"""How the backward equations of a birth-death process lead to its sums."""

from __future__ import annotations

import sympy as sp

from derive._analyses.extinction.compute.birth_death import (
    PRODUCT_INDEX,
    START_INDEX,
    SUM_INDEX,
    BirthDeathSolution,
    ProbabilitySums,
)
from derive._analyses.extinction.compute.count import FreeCount
from derive._analyses.extinction.explain.letters import MEAN_TIME, PROBABILITY
from derive._derivation import Equation, eq, notation, text
from derive._derivation.board import Board
from derive._derivation.notation import over, sub, terms, times
from derive._theory.symbols import Standard


def explain_birth_death(
    board: Board, count: FreeCount, solution: BirthDeathSolution, *, summarise: bool, summarise_time: bool
) -> None:
    """Write the steps. The flags say whether the probability, and the mean time, go into the summary."""
    steps = _Steps(board, count, solution)
    steps.describe_counts()
    if solution.sums is None:
        steps.state_certainty(summarise)
        steps.derive_mean_time(summarise_time)
        steps.describe_quasi_stationary()
        return
    steps.derive_probability(solution.sums, summarise)
    if solution.regime == "two ends":
        is_end = solution.classes.refuge == solution.classes.top
        steps.state_infinite_time("the other end may be reached" if is_end else "that count may be reached")
    elif solution.regime == "escapes":
        steps.state_infinite_time("births outweigh deaths at large counts")
    else:
        steps.derive_mean_time(summarise=False)
        board.say("This holds where extinction is certain. Otherwise the mean time is infinite.")
        if summarise_time:
            board.assume(None, "extinction is certain, as far as the mean time is concerned")


class _Steps:
    def __init__(self, board: Board, count: FreeCount, solution: BirthDeathSolution) -> None:
        self.board, self.count, self.solution = board, count, solution
        self.n = count.species
        letter = board.symbols.standard
        self.B, self.D = letter(Standard.BIRTH_RATE), letter(Standard.DEATH_RATE)
        self.T, self.q = letter(MEAN_TIME), letter(PROBABILITY)
        self.i, self.j, self.k = letter(START_INDEX), letter(SUM_INDEX), letter(PRODUCT_INDEX)

    def describe_counts(self) -> None:
        board, n, solution, classes = self.board, self.n, self.solution, self.solution.classes
        if n not in self.count.process.variables:
            board.say("It is {} that can die out. It goes up and down at the rates", n)
            board.show(eq(sub(self.B, n), solution.birth), eq(sub(self.D, n), solution.death))
        bound = () if classes.top is sp.oo else text(" The count cannot pass {}.", classes.top)
        board.say("No jump leaves {}, which is extinction.{}", notation.equals(n, 0), bound)
        for place in classes.whole:
            board.assume(None, "{} is a whole number", place)
        for condition in classes.conditions:
            board.assume(condition, "which decides where the rates vanish")
        if not classes.is_top_conserved:
            board.assume(sp.Le(n, classes.top, evaluate=False), "as a rate is negative above that count")
        if not classes.is_complete:
            board.assume(None, "no rate vanishes or turns negative at any other count")
        if classes.refuge == classes.top:
            board.say("No jump leaves the largest count either, so the process ends at one of two counts.")
        elif classes.refuge is not None:
            board.say(
                "There are no deaths at the count {}, so 0 is out of reach from there on.", classes.refuge
            )

    def state_certainty(self, summarise: bool) -> None:
        classes = self.solution.classes
        if classes.top is not sp.oo:
            self.board.say("Extinction is certain, as the counts are bounded.")
        elif classes.births_end is not None and self.solution.birth != 0:
            self.board.say(
                "Extinction is certain, as there are no births from the count {} on.", classes.births_end
            )
        else:
            self.board.say("Extinction is certain, as deaths outweigh births at large counts.")
        if summarise:
            self.board.conclude("Extinction of {} is certain.", self.n)

    def state_infinite_time(self, reason: str) -> None:
        barrier = self.solution.classes.barrier
        where = () if barrier == 0 else text(" from any count above {}", barrier)
        self.board.say(f"As {reason}, the mean time to extinction is infinite{{}}.", where)
        if barrier != 0 and self.solution.classes.has_births_below_barrier:
            self.derive_mean_time(summarise=False)

    def _generator(self, f: sp.Symbol) -> sp.Expr:
        """Return the left side of the backward equation for f, in letters."""
        n = self.n
        up = times(sub(self.B, n), terms(sub(f, terms(n, 1)), -sub(f, n)))
        down = times(sub(self.D, n), terms(sub(f, terms(n, -1)), -sub(f, n)))
        return terms(up, down)

    def derive_probability(self, sums: ProbabilitySums, summarise: bool) -> None:
        board, n, q = self.board, self.n, self.q
        result = eq(sub(q, n), sums.formula)
        if sums.first == sums.last:
            board.say("No birth leads up to it, so the probability of extinction from the count {} is", n)
            board.show(result)
        else:
            self._solve_for_probability(sums, result)
        if summarise:
            board.conclude("From the count {}, the probability of extinction is", n, show=[result])

    def _solve_for_probability(self, sums: ProbabilitySums, result: Equation) -> None:
        board, n, j, k, q = self.board, self.n, self.j, self.k, self.q
        classes = self.solution.classes
        if classes.has_births_below_barrier:
            board.say(
                "The count {} has no births, so extinction is certain from there and below.", sums.first
            )
        elif sums.first != 0:
            board.say(
                "Up to the count {} there are no births, so extinction is certain from there.", sums.first
            )
        rho = board.symbols.new("rho", "r", meaning="product of the ratios of deaths to births")
        board.say("By its first jump, the probability {} of extinction from the count {} obeys", sub(q, n), n)
        backward_equation = board.show(eq(self._generator(q), 0))
        board.say(
            "So each difference of {} is {} times the one before. The smallest solution of {} that is not "
            "negative and has {} is",
            *(
                q,
                over(sub(self.D, n), sub(self.B, n)),
                backward_equation,
                notation.equals(sub(q, sums.first), 1),
            ),
        )
        below_start = sp.Sum(sub(rho, j), (j, sums.first, n - 1))
        whole = sp.Sum(sub(rho, j), (j, sums.first, sums.last))
        product = sp.Product(over(sub(self.D, k), sub(self.B, k)), (k, sums.first + 1, j))
        board.show(eq(sub(q, n), terms(1, -over(below_start, whole))), eq(sub(rho, j), product, sums.weight))
        if sums.last is sp.oo:
            board.say("which is 1 if the sum below the line diverges.")
        if sums.is_geometric:
            board.say("The sums are geometric, and give")
            board.show(result)
        elif not sums.formula.has(sp.Sum):
            board.say("That gives")
            board.show(result)
        if sums.not_neutral is not None:
            board.assume(sums.not_neutral, "as otherwise {}", notation.equals(sub(q, n), sums.if_neutral))

    def derive_mean_time(self, summarise: bool) -> None:
        board, n, i, j, k, T, solution = self.board, self.n, self.i, self.j, self.k, self.T, self.solution
        board.say(
            "By its first jump, the mean time {} to extinction from the count {} obeys",
            sub(T, n),
            n,
            apart=True,
        )
        backward_equation = board.show(eq(self._generator(T), -1))
        board.say(
            "Solving {} for the differences, from the largest count down to {}, gives",
            backward_equation,
            notation.equals(sub(T, 0), 0),
        )
        if solution.birth == 0:
            in_letters = sp.Sum(1 / sub(self.D, j), (j, 1, n))
        else:
            product = sp.Product(over(sub(self.B, k), sub(self.D, k)), (k, i, j - 1))
            in_letters = sp.Sum(product / sub(self.D, j), (j, i, solution.last_summed), (i, 1, n))
        if not solution.has_time_sum:
            in_letters = sp.Piecewise((sp.oo, n > solution.last_summed), (in_letters, True))
        board.show(eq(sub(T, n), in_letters, solution.mean_time))
        if summarise:
            result = eq(sub(T, n), solution.mean_time)
            board.conclude("From the count {}, it takes the mean time", n, show=[result])

    def describe_quasi_stationary(self) -> None:
        board, t = self.board, self.board.model._time
        P = board.symbols.standard(Standard.PROBABILITY)
        conditioned = notation.sup(P, notation.words("c"))
        last_death = (sub(self.D, 1), sub(conditioned, 1))
        board.say(
            "A quasi-stationary distribution {} is one that stays as it is, given survival. It loses "
            "probability to 0 at a constant rate, so from there the time to extinction is exponential, with "
            "the mean {}. The probability of extinction by the time {} is",
            *(conditioned, over(1, times(*last_death)), t),
        )
        board.show(eq(notation.call(sub(P, 0), t), terms(1, -sp.exp(-times(*last_death, t)))))
