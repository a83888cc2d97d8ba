"""Extinction where every rate is proportional to the count, so that lines of descent are independent."""

from __future__ import annotations

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.products import quotient
from derive._algebra.rational import cancel
from derive._algebra.tidy import tidy
from derive._analyses.branching.fixed_point import closed_form
from derive._analyses.extinction.population import Population
from derive._analyses.extinction.sums import Formulas, Letters, solves_backward_equation
from derive._derivation import eq, notation
from derive._derivation.board import Board
from derive._derivation.notation import sub

_LONGEST_STEP = 12


def per_head(population: Population) -> dict[int, sp.Expr] | None:
    """Each rate for one individual, if individuals die one at a time and do not interact."""
    n = population.count
    rates = {step: cancel(rate / n) for step, rate in population.rates.items()}
    are_free = not sp.Tuple(*rates.values(), *population.others).has(n)
    facts = Facts(population.process.model.assumptions)
    suits = are_free and min(rates) == -1 and max(rates) <= _LONGEST_STEP
    return rates if suits and all(facts.sign(rate) == 1 for rate in rates.values()) else None


def independent_lines(
    board: Board,
    population: Population,
    names: Letters,
    rates: dict[int, sp.Expr],
    known: Formulas,
    conclude: bool,
) -> Formulas:
    """Adds to what is `known` from the sums, which is nothing if births come in litters."""
    facts = Facts(board.model.assumptions)
    growth = tidy(sp.Add(*(step * rate for step, rate in rates.items())))
    board.say(
        "Every rate is proportional to {}, so the lines of descent are independent. "
        "Their mean size grows at the rate {}.",
        *(population.count, growth),
        apart=True,
    )
    probability = known.probability
    if probability is None:
        probability = _probability(board, population, names.q, rates, facts.positive(growth), conclude)
    declines = facts.positive(-growth)
    if declines is sp.false:
        board.say("As the mean does not fall, the mean time to extinction is infinite.")
        return Formulas(probability, sp.oo)
    if declines is not sp.true:
        board.say("The mean time to extinction is finite only if the mean falls.")
        if conclude:
            board.assume(declines, "as far as the mean times are concerned")
    time = known.mean_time
    if max(rates) == 1:
        time = _time_from_start(board, population, names, rates[1], rates[-1], conclude)
    tau, lasting = names.tau, quotient(-1 / growth)
    board.say(
        "In the quasi-stationary distribution the survivors keep their mean size, so the chance of survival "
        "falls as the mean count does. From there the mean time is"
    )
    board.show(eq(tau, lasting))
    if conclude:
        board.conclude("From the quasi-stationary distribution, the mean time is", show=[eq(tau, lasting)])
    return Formulas(probability, time, lasting)


def _probability(
    board: Board,
    population: Population,
    q: sp.Symbol,
    rates: dict[int, sp.Expr],
    grows: sp.Basic,
    conclude: bool,
) -> sp.Expr | None:
    n, facts = population.count, Facts(board.model.assumptions)
    s = board.symbol("s", "z", meaning="probability that one line dies out", domain="real", variable=True)
    balance = sp.Add(*(rate * (s ** (step + 1) - s) for step, rate in rates.items()))
    board.say(
        "If one line dies out with probability {}, all do with {}. By its first jump, {} is the least "
        "non-negative root of",
        *(s, notation.equals(sub(q, n), s**n), s),
    )
    board.show(eq(balance, 0))
    root = sp.S.One if grows is sp.false else closed_form(balance, s, grows, facts)
    if root is None:
        board.say("It has no short closed form.")
        return None
    board.say("That gives")
    board.show(eq(sub(q, n), root**n))
    board.check(
        solves_backward_equation(root**n, population, 0, 1),
        "At random parameters and small counts, the probability satisfies the backward equation.",
    )
    if conclude:
        board.conclude(
            "From the count {}, the probability of extinction is", n, show=[eq(sub(q, n), root**n)]
        )
    return root**n


def _time_from_start(
    board: Board, population: Population, names: Letters, birth: sp.Expr, death: sp.Expr, conclude: bool
) -> sp.Expr:
    n, j, T = population.count, names.j, names.T
    logarithm, ratio = sp.log(quotient(death / (death - birth))), tidy(death / birth)
    earlier = sp.Sum((ratio ** (n - j) - 1) / j, (j, 1, n - 1))
    time = ((ratio**n - 1) * logarithm - earlier) / tidy(death - birth)
    lines = [eq(sub(T, 1), logarithm / birth), eq(sub(T, n), time)]
    board.say("The inner sum for the mean time is then a tail of the series of a logarithm, which gives")
    board.show(*lines)
    board.check(
        solves_backward_equation(time, population, -1, 0),
        "The closed form of the mean time satisfies the backward equation too.",
    )
    if conclude:
        board.conclude("From one individual, and from the count {}, it takes the mean times", n, show=lines)
    return time
