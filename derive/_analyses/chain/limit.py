"""The diffusion limit of a chain, as a section of a derivation."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.taylor import leading_term
from derive._algebra.tidy import tidy
from derive._analyses.chain.scaling import SMALL, Scaling, is_approached, jumps_stay, scalings
from derive._analyses.chain.step import rules, step_moments, total_text
from derive._derivation import Display, Section, eq, notation, series
from derive._derivation.board import Board
from derive._errors import NotApplicable
from derive._model import Model, Shifted, Table, cached


@dataclass(frozen=True, eq=False)
class DiffusionLimit:
    """A species' symbol stands for its count divided by `size`."""

    size: sp.Expr
    time_unit: sp.Expr  # in generations
    series: Table[sp.Expr]  # of the scaled parameters, in the size
    lowest_order: Table[sp.Expr]
    conditions: tuple[sp.Expr, ...]
    drift: Table[sp.Expr]
    covariance: Table[Table[sp.Expr]]
    interval: Table[tuple[sp.Expr, sp.Expr]]
    facts: Facts
    shown: Display
    _sections: tuple[Section, ...]


@cached
def diffusion_limit(model: Model) -> DiffusionLimit:
    given, step = rules(model), step_moments(model)
    if sp.Tuple(*step.mean.values(), *step.variance.values()).has(Shifted, model._time):
        raise NotApplicable(
            "A chain with a lag, or with rules that change in time, has no diffusion limit here."
        )
    scaling = next(scalings(model), None)
    if scaling is None or jumps_stay(model, scaling):
        raise NotApplicable(
            f"No diffusion limit is found{' with these `scale` lines' * bool(model.scales)}. As a share "
            "of the population, a step must become small, with a mean of the order of its variance.",
            "Make the size a parameter, as in Binomial(N, X[t]/N), and the other forces weak, "
            "as in `scale s = s1*dx`.",
        )
    board = Board(model, "The diffusion limit", after=[step])
    variables, size = list(scaling.drift), scaling.size
    if not size.has(*model.parameters):
        board.symbol(size.name, meaning="typical size of the population")
    in_size = Table((p, formula.xreplace({SMALL: 1 / size})) for p, formula in scaling.series.items())
    shown = _state(board, scaling, in_size)
    board.check(
        is_approached(model, scaling),
        "At a large size and random points, the exact moments of a step are close to these limits.",
    )
    tops = {
        x: tidy(given.ceilings[x] / size) if x in given.ceilings else _edge(model, scaling, x)
        for x in variables
    }
    return DiffusionLimit(
        size=size,
        time_unit=size**scaling.order,
        series=in_size,
        lowest_order=Table(
            (p, (leading_term(s, SMALL) or (0, sp.S.Half))[1]) for p, s in scaling.series.items()
        ),
        conditions=(),
        drift=Table(scaling.drift),
        covariance=Table((x, Table((y, scaling.covariance[x, y]) for y in variables)) for x in variables),
        interval=Table((x, (sp.S.Zero if x.is_nonnegative else -sp.oo, tops[x])) for x in variables),
        facts=Facts(
            c
            for c in step.facts.conditions
            if not c.has(sp.Dummy, *model.species, *in_size, *size.free_symbols)
        ),
        shown=shown,
        _sections=board.sections(),
    )


def _edge(model: Model, scaling: Scaling, x: sp.Symbol) -> sp.Expr:
    """1 if the noise of the draws dies out there, as it does where the whole population is of one type."""
    return sp.S.One if not model.random and scaling.covariance[x, x].xreplace({x: sp.S.One}) == 0 else sp.oo


def _state(board: Board, scaling: Scaling, in_size: Table[sp.Expr]) -> Display:
    model, size, variables = board.model, scaling.size, list(scaling.drift)
    unit = size**scaling.order
    board.say(
        "In this limit {} stands for its count divided by {}, and the unit of time is {} generations. "
        "The variance of a step is then of the order of its duration.",
        variables[0] if len(variables) == 1 else ("each of ", *series(variables)),
        size,
        unit,
    )
    for total in rules(model).totals:
        board.say("The total {} eliminates {}.", total_text(total), total.last)
    if in_size:
        board.say(
            "The mean of a step must be of that order too, so we take"
            if not model.scales
            else "The model scales"
        )
        board.show(*(eq(p, formula) for p, formula in in_size.items()))
        for formula in in_size.values():
            for name in sorted(formula.free_symbols - set(model.parameters) - size.free_symbols, key=str):
                board.symbol(name.name, meaning="coefficient of the scaling")
    board.assume(None, "{} is large, with all else fixed", size)
    mu = board.symbol("mu", "m", "M", meaning="drift", domain="real")
    one = len(variables) == 1
    if one:
        spread = board.symbol("sigma", "sigma_x", meaning="standard deviation of the noise")
    else:
        spread = board.symbol("C", "V", meaning="covariance per unit of time", domain="real")
    results = [
        (mu if one else notation.sub(mu, x), notation.mean(notation.difference(x)), scaling.drift[x])
        for x in variables
    ]
    for x, y in combinations_with_replacement(variables, 2):
        moment = notation.operator(
            *(("Var",) if x == y else ("Cov", notation.difference(x))), notation.difference(y)
        )
        results.append((spread**2 if one else notation.sub(spread, x, y), moment, scaling.covariance[x, y]))
    board.say("The moments of a step then give, for each unit of time,")
    shown = board.show(
        *(
            eq(name, notation.limit(notation.times(unit, moment), size, sp.oo), value)
            for name, moment, value in results
        )
    )
    board.conclude(
        "With counts in units of {} and time in units of {} generations{}, the limit is a diffusion with",
        size,
        unit,
        (", and ", *series([notation.equals(p, s) for p, s in in_size.items()])) if in_size else "",
        show=[eq(name, value) for name, _, value in results],
    )
    return shown
