"""What keeps its mean from one generation to the next, and the chance of fixation that follows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import sympy as sp

from derive._algebra.rational import cancel, coefficient_list, factors, is_zero, multiplied
from derive._algebra.tidy import tidy
from derive._analyses.chain.step import expected, rules, shortest, step_moments, total_text
from derive._derivation import Section, eq, notation, series
from derive._derivation.board import Board
from derive._model import Model, Shifted, Table, eliminations
from derive._numerics.verify import all_agree
from derive._syntax.size import size
from derive._theory.conservation import equation_laws, weighted_sum

_LONGEST = 40  # of a factor or a variance that is worth naming


@dataclass(frozen=True, eq=False)
class Martingales:
    found: tuple[sp.Expr, ...]  # in the species and the time
    fixation: Table[sp.Expr]
    _sections: tuple[Section, ...]


def martingales(model: Model) -> Martingales:
    given, step = rules(model), step_moments(model)
    if sp.Tuple(*step.mean.values(), *step.variance.values()).has(Shifted, model._time):
        return Martingales((), Table(), step._sections)
    board = Board(model, "Martingales", after=[step])
    for total in given.totals[len(model.totals) :]:
        board.assume(None, "{} at the start, as it is after every step", total_text(total))
    change = {x: shortest(step.mean_change[x], given.totals, model.species) for x in given.state}
    solved = eliminations(given.totals)
    free = {x: change[x].xreplace(solved) for x in change if x not in solved}
    steady = [x for x in change if is_zero(change[x]) and step.variance[x] != 0]
    found = [*steady, *(weighted_sum(law) for law in equation_laws(free) if len(law) > 1)]
    if found:
        verb = "is a martingale" if len(found) == 1 else "are martingales"
        board.say(
            f"By {{}}, {{}} {verb}: the mean does not change from one generation to the next.",
            step.shown,
            series(found),
        )
        board.conclude(f"{{}} {verb}.", series(found))
    scaled = [_rescaled(board, x, x + change[x]) for x in free if not is_zero(change[x])]
    found += [formula for formula in scaled if formula is not None]
    bounds = {x: top for x in steady if (top := _absorbing_bound(model, x)) is not None}
    if bounds:
        found += _state_fixation(board, bounds)
    if found:
        board.check(
            keep_their_mean(model, found),
            "The mean of each martingale's next value, taken anew, is its present value.",
        )
    fixation = Table((x, x / top) for x, top in bounds.items())
    sections = board.sections()
    has_words = any(step.text for step in sections[-1].steps)
    return Martingales(tuple(found), fixation, sections if has_words else sections[:-1])


def _rescaled(board: Board, x: sp.Symbol, mean: sp.Expr) -> sp.Expr | None:
    """A martingale made of one species whose mean is linear in it."""
    model = board.model
    line = coefficient_list(mean, x) or []
    if len(line) == 2 and not sp.Tuple(*line).has(*model.species):
        gain, factor = map(tidy, line)
        centre = tidy(gain / (1 - factor)) if factor != 1 else -gain * model._time
        martingale = x + centre if factor == 1 else multiplied(x - centre, factor**-model._time)
        board.say("The mean of {} is linear in its present value, so this is a martingale:", x)
        board.show(eq(martingale.xreplace({x: Shifted(x, 0)})))
        board.assume(step_moments(model).facts.simplify(sp.Ne(factor, 0)), "as we divide by it")
        if gain != 0 and factor != 1:
            board.assume(step_moments(model).facts.simplify(sp.Ne(factor, 1)), "or else the mean drifts")
        board.conclude("{} is a martingale.", martingale.xreplace({x: Shifted(x, 0)}))
        return martingale
    if (
        is_zero(mean)
        or (x, 1) not in factors(mean)[1]
        or size(factor := tidy(mean / x, model.species)) > _LONGEST
    ):
        return None
    board.say(
        "On average a step multiplies {} by {}. "
        "Divided by the product of these factors so far, it is a martingale.",
        x,
        factor,
    )
    return None


def _absorbing_bound(model: Model, x: sp.Symbol) -> sp.Expr | None:
    """n, if the martingale x is a count between 0 and n that can rest nowhere else."""
    given = rules(model)
    variance = shortest(step_moments(model).variance[x], given.totals, model.species)
    top = given.ceilings.get(x) or _bound_of_walk(model, x, variance)
    if top is None:
        return None
    return top if given.facts.given(x > 0, x < top).sign(variance) == 1 else None


def _bound_of_walk(model: Model, x: sp.Symbol, variance: sp.Expr) -> sp.Expr | None:
    """A count that moves by at most 1 cannot pass a whole number at which its variance vanishes."""
    given = rules(model)
    coins = [own.variables[0] for own in given.inner if own.law.name == "Bernoulli"]
    move = given.upcoming[x] - x
    if (
        len(coins) > 4
        or not move.free_symbols <= set(coins)
        or not is_zero(variance.xreplace({x: sp.S.Zero}))
    ):
        return None
    tosses = (
        dict(zip(coins, map(sp.Integer, toss), strict=True)) for toss in product((0, 1), repeat=len(coins))
    )
    if not all(move.xreplace(toss) in (-1, 0, 1) for toss in tosses):
        return None
    lines = (coefficient_list(base, x) or [] for base, power in factors(variance)[1] if power > 0)
    roots = [cancel(-line[0] / line[1]) for line in lines if len(line) == 2]
    return next((n for n in roots if n.is_positive and not n.has(*model.species) and sp.denom(n) == 1), None)


def _state_fixation(board: Board, bounds: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
    """Gives the martingales that the loss of diversity brings."""
    x, top = next(iter(bounds.items()))
    board.say(
        "The count {} stays between 0 and {}, and its variance is positive at every value in between. "
        "So it ends at 0 or at {}, with the mean that it has now. {}he chance of fixation is therefore",
        x,
        top,
        top,
        "T" if len(bounds) == 1 else "The same holds for the other types. T",
    )
    chances = [eq(notation.operator("Pr", notation.tends(y, n)), y / n) for y, n in bounds.items()]
    board.show(*chances)
    board.conclude("From its present count, a type is fixed with the chance", show=chances)
    ahead = expected(board.model, Shifted(x, 1) * (top - Shifted(x, 1)))
    diversity, totals = x * (top - x), rules(board.model).totals
    factor = None if ahead is None else tidy(cancel(shortest(ahead, totals, [x]) / diversity))
    if factor is None or factor.has(*board.model.species) or factor == 0:
        return []
    board.say("On the way, diversity falls by a fixed factor in each generation:")
    board.show(eq(notation.mean(diversity.xreplace({x: Shifted(x, 1)})), notation.times(factor, x, top - x)))
    return [diversity * factor**-board.model._time]


def keep_their_mean(model: Model, found: list[sp.Expr]) -> bool | None:
    """By raw moments of the laws, where the step's own came from their means and variances."""
    given = rules(model)
    ahead = {x: Shifted(x, 1) for x in model.species} | {model._time: model._time + 1}
    means = [mean for formula in found if (mean := expected(model, formula.xreplace(ahead))) is not None]
    if len(means) < len(found):
        return None
    solved = eliminations(given.totals)
    pairs = [
        (mean.xreplace(solved), formula.xreplace(solved)) for mean, formula in zip(means, found, strict=True)
    ]
    return all_agree(pairs, [c for c in given.facts.conditions if not c.has(sp.Dummy)])
