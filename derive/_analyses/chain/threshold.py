"""Whether a type that is rare, and that only its own kind can renew, tends to spread."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import isclose

import sympy as sp

from derive._algebra.exponentials import tidy_exponentials
from derive._algebra.linear import jacobian
from derive._algebra.perron import block_radii, largest
from derive._algebra.rational import cancel, coefficient_list, is_zero
from derive._algebra.substitution import is_finite, limit_at
from derive._algebra.taylor import leading_term
from derive._analyses.chain.step import rules, step_moments
from derive._analyses.chance import average
from derive._derivation import Section, eq, notation, series
from derive._derivation.board import Board
from derive._errors import NotApplicable, TooLarge
from derive._model import Model, Shifted, default_values, eliminations, initial_values
from derive._numerics.evaluate import float_value, holds, replace_undefined_functions
from derive._numerics.sampling import sample_points

_LARGEST_GROUP = 3
_MOST_VARIABLES = 8


@dataclass(frozen=True)
class Invasion:
    """The types spread while rare if the factor exceeds 1."""

    rare: tuple[sp.Symbol, ...]
    factor: sp.Expr


def invasions(model: Model) -> tuple[tuple[Invasion, ...], tuple[Section, ...]]:
    """Those whose factor can exceed 1, and the section that derives them."""
    step = step_moments(model)
    if sp.Tuple(*step.mean.values()).has(Shifted, model._time, sp.Piecewise, sp.Max, sp.Min, sp.Abs):
        return (), ()
    board, found = Board(model, "Growth when rare", after=[step]), []
    for rare, means in _self_renewing(model):
        empty = dict.fromkeys(rare, sp.S.Zero)
        matrix = jacobian(means, list(rare)).applyfunc(
            lambda entry, empty=empty: limit_at(entry, empty, step.facts)
        )
        if not is_finite(matrix) or any(step.facts.nonnegative(entry) is sp.false for entry in matrix):
            continue
        radius = largest(block_radii(matrix, step.facts), step.facts)
        if radius is not None and step.facts.positive(radius - 1) is not sp.false:
            found.append(_state(board, Invasion(rare, tidy_exponentials(radius)), means, matrix))
    return tuple(found), board.sections()[-1:] if found else ()


def _self_renewing(model: Model) -> Iterator[tuple[tuple[sp.Symbol, ...], list[sp.Expr]]]:
    """The least groups of types that stay away once they are gone, with their next means."""
    given, step = rules(model), step_moments(model)
    solved = eliminations(given.totals)
    variables = [x for x in given.state if x not in solved and x.is_nonnegative]
    means = {x: step.mean[x].xreplace(solved) for x in variables}
    groups = [group for n in range(1, _LARGEST_GROUP + 1) for group in combinations(variables, n)]
    found: list[set[sp.Symbol]] = []
    for group in groups if len(variables) <= _MOST_VARIABLES else ():
        empty = dict.fromkeys(group, sp.S.Zero)
        if not any(known <= set(group) for known in found):
            left = [limit_at(means[x], empty, step.facts) for x in group]
            if is_finite(sp.Tuple(*left)) and all(map(is_zero, left)):
                found.append(set(group))
                yield group, [means[x] for x in group]


def _state(board: Board, invasion: Invasion, means: Sequence[sp.Expr], matrix: sp.Matrix) -> Invasion:
    model, (rare, factor) = board.model, (invasion.rare, invasion.factor)
    name = board.symbol("lambda", "Lambda", "R", meaning="growth factor when rare")
    if len(rare) == 1:
        (x,) = rare
        board.say("Once {} is 0 it stays 0. Near 0, its mean is multiplied in each generation by", x)
        board.show(eq(name, notation.limit(notation.over(notation.mean(Shifted(x, 1)), x), x, 0), factor))
        board.check(
            is_slope(model, means[0], x, factor),
            "The factor equals the mean's ratio to a tiny value, at random points.",
        )
        _state_crowd(board, x, means[0], name, factor)
    else:
        board.say(
            "Once {} are 0 they stay 0. Near 0, their means are multiplied in each generation by",
            series(rare),
        )
        board.show(eq(matrix.applyfunc(tidy_exponentials)))
        board.say("whose largest eigenvalue is")
        board.show(eq(name, factor))
    board.assume(None, "the population is so large that a few individuals hardly affect one another")
    if model.random and any(step_moments(model).environmental[x] != 0 for x in rare):
        _state_environment(board, invasion, name)
    else:
        board.say(
            "The first few then form a branching process, which can grow large only if {}. "
            "The threshold is {}.",
            name > 1,
            notation.equals(name, 1),
        )
        board.conclude(
            "When rare, {} can spread if {}, where", series(rare), name > 1, show=[eq(name, factor)]
        )
    values = default_values(model)
    values |= {x: start.xreplace(values) for x, start in initial_values(model).items() if x in model.initial}
    suits = all(holds(condition, values) is not False for condition in step_moments(model).facts.conditions)
    if suits and not factor.is_Rational and (number := float_value(factor, values)) is not None:
        board.say("At the default and initial values, {}.", notation.equals(name, sp.Float(number)))
    return invasion


def is_slope(model: Model, mean: sp.Expr, x: sp.Symbol, factor: sp.Expr) -> bool | None:
    """Powers of x below 1, as in a theta-logistic model, fade too slowly for this, and give no verdict."""
    ratio, verdict = replace_undefined_functions(mean) / x, None
    for point in sample_points(ratio.free_symbols | factor.free_symbols, rules(model).facts.conditions, 3):
        rough, fine = (float_value(ratio, point | {x: sp.Rational(1, 10**n)}) for n in (15, 25))
        claimed = float_value(replace_undefined_functions(factor), point)
        if rough is not None and fine is not None and claimed is not None and isclose(rough, fine):
            verdict = isclose(fine, claimed, rel_tol=1e-6) and verdict is not False
    return verdict


def _state_crowd(board: Board, x: sp.Symbol, mean: sp.Expr, name: sp.Symbol, factor: sp.Expr) -> None:
    """If the factor grows with another class, fix it as that class grows: the mean then turns linear."""
    others = [y for y in board.model.species if factor.has(y)]
    logarithms = sorted(factor.atoms(sp.log), key=str)
    if len(others) != 1 or len(logarithms) != 1:
        return
    (crowd,), (logarithm,), u, small = others, logarithms, sp.Dummy("u"), sp.Dummy("epsilon", positive=True)
    line = coefficient_list(factor.xreplace({logarithm: u}), u) or []
    if len(line) != 2:
        return
    base, exponent = logarithm.args[0], cancel((name - line[0]) / line[1])
    rewritten = mean.xreplace(
        {p: sp.exp(p.exp * exponent) for p in mean.atoms(sp.Pow) if p.base == base and p.exp.has(x)}
    )
    term = leading_term(rewritten.xreplace({crowd: 1 / small}), small)
    if term is not None and term[1] == 0 and is_zero(term[0] - name * x):
        board.say(
            "That is, {}. With {} fixed and {} large, this holds for any given {}:",
            notation.equals(base, sp.exp(exponent)),
            name,
            crowd,
            x,
        )
        shown = tidy_exponentials(rewritten)
        board.show(
            eq(notation.mean(Shifted(x, 1)), shown),
            eq(notation.limit(notation.mean(Shifted(x, 1)), crowd, sp.oo), name * x),
        )


def _state_environment(board: Board, invasion: Invasion, name: sp.Symbol) -> None:
    """The mean factor is not the threshold, as the factors of successive generations multiply."""
    given, (x, *others) = rules(board.model), invasion.rare
    board.say(
        "The environment varies, so {} is needed for spread but is not enough: "
        "the mean logarithm of the factor must be positive.",
        name > 1,
    )
    finite_if: list[sp.Basic] = []
    try:
        mean = average(given.upcoming[x], given.inner, finite_if).xreplace(eliminations(given.totals))
        factor = limit_at(mean.diff(x), {x: sp.S.Zero}, given.facts)
        rate = average(sp.expand_log(sp.log(factor)), given.outer, finite_if)
    except (NotApplicable, TooLarge):
        return
    if not others and is_finite(rate) and given.facts.all_of(finite_if) is sp.true:
        board.say("That mean is {}.", tidy_exponentials(rate))
        board.conclude("When rare, {} can spread if {} is positive.", x, tidy_exponentials(rate))
