"""The derivation of a scaling limit, as it is written on the board."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.rational import multiplied
from derive._algebra.tidy import tidy
from derive._analyses.diffusion.laurent import Expansion, expand
from derive._analyses.diffusion.limit import Limit, Scaling
from derive._analyses.diffusion.moments import Moments
from derive._analyses.diffusion.sums import written
from derive._analyses.master.process import birth_and_death, birth_death_letters, rate_letter
from derive._derivation import Equation, Text, eq, notation, series, text
from derive._derivation.board import Board
from derive._derivation.notation import sub, terms, times
from derive._model import symbols_in
from derive._syntax.size import size

_MOST_NAMED = (3, 24)  # terms that nothing cancels, and their size, to be named in a sentence
_MOST_BRANCHES = 4  # that are written out beside the first


def state_moments(board: Board, scaling: Scaling) -> None:
    """The moments of the jumps, whose limits are the drift and the covariance."""
    process, step = scaling.process, scaling.step
    x, alone = process.variables[0], len(process.variables) == 1
    board.say(
        "Let each individual count for a small step {}. From here on {} stands for the count times {}, which "
        "stays finite as {}. By {}, the change of {} has the moments",
        *(step, x if alone else "a species' name", step, notation.tends(step, 0), process.shown),
        x if alone else "the state",
    )
    if alone and (rates := birth_and_death(process.jumps)):
        B, D = (sub(letter, x / step) for letter in birth_death_letters(board))
        board.show(
            eq(_moment(board, x), times(step, terms(B, -D))),
            eq(_moment(board, x, x), times(step**2, terms(B, D))),
        )
        board.say("where")
        board.show(
            *(eq(name, rate.xreplace({x: x / step})) for name, rate in zip((B, D), rates, strict=True))
        )
        return
    j, nu = board.symbol("j", "i", "l"), board.symbol("nu", "xi", meaning="change made by a jump")
    y = x if alone else process.variables[1]
    first, second = (sub(nu, j) if alone else sub(nu, species, j) for species in (x, y))
    w, every = sub(rate_letter(board), j), (j, 1, len(process.jumps))
    board.show(
        eq(_moment(board, x), times(step, sp.Sum(times(first, w), every))),
        eq(_moment(board, x, y), times(step**2, sp.Sum(times(first * second, w), every))),
    )
    board.say(
        f"where jump {{}} changes the count of {{}} by {{}}{'' if alone else ', and so on'}.", j, x, first
    )


def _moment(board: Board, *species: sp.Symbol) -> sp.Expr:
    """The mean, variance or covariance of the change per unit of time."""
    changes = [notation.differential(x) for x in dict.fromkeys(species)]
    name = "Var" if len(changes) == 1 else "Cov"
    moment = notation.mean(*changes) if len(species) == 1 else notation.operator(name, *changes)
    return notation.over(moment, notation.differential(board.model._time))


def derive_limit(board: Board, limit: Limit) -> None:
    """From the series to the conditions on their coefficients."""
    general, step = limit.general, limit.general.step
    if limit.slowed is None:
        others = set(symbols_in(*(jump.rate for jump in general.process.jumps))) - {
            *general.series,
            *limit.variables,
        }
        board.say("The model scales its parameters as", apart=True)
        shown = board.show(*(eq(p, _in_powers(formula, step)) for p, formula in general.series.items()))
        if others - {board.model._time}:
            board.say("and keeps the others fixed.")
    else:
        _explain_orders(board, limit)
        if not general.series:
            return
        shown = board.show(*series_lines(limit, general))
    if limit.solution:
        board.say("With {}, the moments of the jumps are, order by order,", shown)
        expansions = board.show(*_expansions(board, limit))
        board.say("The negative powers in {} must vanish at every state, which gives", expansions)
        board.show(*_condition_lines(limit))
        if meaning := _meaning(limit):
            board.say("{}", meaning)
    board.assume(Facts().all_of(limit.scaling.positivity), "so that the parameters stay positive")


def _explain_orders(board: Board, limit: Limit) -> None:
    step, slowed = limit.general.step, limit.slowed or ()
    words = (
        "Expand each parameter in powers of {}. No rate may outgrow {}, or the variance would diverge, and "
        "a term of a rate can outgrow {} only if others cancel it in the drift. "
    )
    values: list[object] = [step, step**-2, 1 / step]
    if not limit.noises:
        words += "Here none can be cancelled. "
    elif slowed and len(slowed) <= _MOST_NAMED[0] and sum(map(size, slowed)) <= _MOST_NAMED[1]:
        words += f"Nothing can cancel the {'terms' if len(slowed) > 1 else 'term'} in {{}}. "
        values.append(series(slowed))
    if limit.general.series:
        board.say(words + "The lowest orders that this allows are", *values, apart=True)
    else:
        board.say(words + "The rates have no parameter to scale.", *values, apart=True)


def series_lines(limit: Limit, scaling: Scaling) -> list[Equation]:
    """A series that was found is cut after the last coefficient that matters."""
    step = scaling.step
    if limit.slowed is None:
        return [eq(p, _in_powers(formula, step)) for p, formula in scaling.series.items()]
    matter = set(symbols_in(*(scaling.moment(x).get(0, sp.S.Zero) for x in limit.variables)))
    lines = []
    for p, (order, lead) in scaling.leading.items():
        following = expand(scaling.series[p], step, order + 1).get(order + 1, sp.S.Zero)
        known = {order: tidy(lead)} | ({order + 1: following} if following.free_symbols & matter else {})
        lines.append(eq(p, _by_orders(known, step, order + len(known))))
    return lines


def _in_powers(formula: sp.Expr, step: sp.Symbol) -> sp.Expr:
    parts = sp.Add.make_args(formula)
    return (
        terms(*sorted(parts, key=lambda part: part.as_coeff_exponent(step)[1])) if len(parts) > 1 else formula
    )


def _by_orders(expansion: Expansion, step: sp.Symbol, rest: int) -> sp.Expr:
    parts = [multiplied(coefficient, step**power) for power, coefficient in expansion.items()]
    return terms(*parts, notation.order_of(step**rest))


def _expansions(board: Board, limit: Limit) -> list[Equation]:
    """The drifts that have negative powers, and the variances that do or that stay."""
    general, lines = limit.general, []
    for key in [*((x,) for x in limit.variables), *((x, x) for x in limit.variables)]:
        powers = list(general.moment(*key))
        if powers and (powers[0] < 0 or len(limit.variables) == 1):
            parts = {power: written(general.contributions(power, *key), limit.variables) for power in powers}
            lines.append(eq(_moment(board, *key), _by_orders(parts, general.step, 1)))
    return lines


def _condition_lines(limit: Limit) -> list[Equation]:
    ordered = sorted(limit.solution.items(), key=lambda item: item[1] != 0)
    return [eq(symbol, tidy(value)) for symbol, value in ordered]


def _meaning(limit: Limit) -> Text:
    """What the conditions ask for, in words."""
    general, after, said = limit.general, limit.scaling, []
    for p, (order, _) in general.leading.items():
        if p not in after.leading:
            said.append(text("The parameter {} must vanish.", p))
        elif (raised := after.leading[p][0]) > order:
            said.append(text("The parameter {} must be smaller, of order {}.", p, general.step**raised))
    fast = [
        x for x in limit.variables if limit.covariance[x][x] != 0 and min(general.moment(x), default=0) < 0
    ]
    if fast and any(value != 0 for value in limit.solution.values()):
        if len(limit.variables) == 1:
            said.append(text("Births and deaths must be fast and nearly cancel."))
        else:
            said.append(text("The gains and losses of {} must be fast and nearly cancel.", series(fast)))
    elif any(value != 0 for value in limit.solution.values()):
        said.append(text("The leading terms of the parameters must offset one another."))
    return tuple(piece for sentence in said for piece in (*sentence, " "))[:-1]


def other_branches(board: Board, limits: Sequence[Limit], names: Moments) -> None:
    for number, limit in enumerate(limits[1 : 1 + _MOST_BRANCHES], 2):
        opening = f"That is one of {len(limits)} branches. " if number == 2 else ""
        board.say(f"{opening}Branch {number} has", apart=True)
        board.show(
            *series_lines(limit, limit.scaling) if limit.slowed is not None else _condition_lines(limit)
        )
        if meaning := _meaning(limit):
            board.say("{}", meaning)
        if (positive := Facts().all_of(limit.scaling.positivity)) is not sp.true:
            board.say("It needs {}.", positive)
        board.say("Its limit is" if limit.noises else "Its limit has no noise, and the drift")
        board.show(*names.lines(limit.drift, limit.covariance if limit.noises else None))
    if len(limits) > 1 + _MOST_BRANCHES:
        board.say("The remaining branches stand in the result, under the key branches.")


def lowest_orders(limit: Limit) -> Mapping[sp.Symbol, int]:
    return {p: order for p, (order, _) in limit.scaling.leading.items()}
