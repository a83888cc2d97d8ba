"""The rules of a random chain, and the mean and covariance of one step."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from derive._algebra import distributions
from derive._algebra.exponentials import gathered
from derive._algebra.facts import Facts
from derive._algebra.products import factored
from derive._algebra.rational import is_zero
from derive._analyses.chance import (
    Stage,
    average,
    environment,
    law_lines,
    matches_draws,
    moments,
    stage,
    state_finite,
    state_requirements,
    sum_of_parts,
    variables_of,
    written,
)
from derive._derivation import Display, Equation, Section, eq, notation, series
from derive._derivation.board import Board
from derive._errors import NotApplicable, TooLarge
from derive._model import Model, Shifted, Table, Total, cached, eliminations
from derive._sections.model import equation_lines, state_assumptions
from derive._syntax.size import size

_MOST_SPECIES = 16


@dataclass(frozen=True, eq=False)
class Rules:
    outer: tuple[Stage, ...]  # the random parameters
    inner: tuple[Stage, ...]  # the draws of individuals
    upcoming: Table[sp.Expr]  # each species' next value, in the stages' variables
    state: tuple[sp.Symbol, ...]  # the species whose present value matters
    totals: tuple[Total, ...]  # those declared, and those that every step brings about
    ceilings: Table[sp.Expr]  # of the species that are counts with a fixed upper bound
    facts: Facts
    shown: Display
    _sections: tuple[Section, ...]

    @property
    def stages(self) -> list[Stage]:
        return [*self.outer, *self.inner]


@dataclass(frozen=True, eq=False)
class StepMoments:
    """All are conditional on the present generation."""

    mean: Table[sp.Expr]
    mean_change: Table[sp.Expr]
    variance: Table[sp.Expr]
    covariance: Table[Table[sp.Expr]]
    demographic: Table[sp.Expr]
    environmental: Table[sp.Expr]
    facts: Facts
    shown: Display
    _sections: tuple[Section, ...]


@cached
def rules(model: Model) -> Rules:
    if len(model.species) > _MOST_SPECIES:
        raise TooLarge(f"A chain of more than {_MOST_SPECIES} variables has too many moments to list.")
    stages = environment(model)
    for draw in model.draws:
        stages.append(stage([Shifted(x, 1) for x in draw.targets], draw.law, stages))
    outer, inner = stages[: len(model.random)], stages[len(model.random) :]
    drawn = variables_of(stages)
    upcoming = Table((x, model.updates.get(x, Shifted(x, 1)).xreplace(drawn)) for x in model.species)
    read = sp.Tuple(*upcoming.values(), *(a for own in stages for a in own.law.arguments))
    varying = [*model.species, *drawn.values(), model._time]
    ceilings = _ceilings(upcoming, inner, varying)

    board = Board(model, "The model")
    if outer:
        board.say("Each generation draws anew")
        board.show(*(line for own in outer for line in law_lines(own, stages)))
    board.say("and then, given the present generation," if outer else "Given the present generation,")
    shown = board.show(
        *(line for own in inner for line in law_lines(own, stages)), *equation_lines(model, model.updates)
    )
    board.conclude(
        "The model is", show=[*(line for own in outer for line in law_lines(own, stages)), *shown.equations]
    )
    state_assumptions(board)
    if len(stages) > 1:
        board.assume(None, "each draw is independent of the earlier ones, save through its arguments")
    totals = (*model.totals, *_brought_about(model, upcoming, inner, varying))
    known = [*model.assumptions, *(x <= top for x, top in ceilings.items()), *_shared(inner, varying)]
    facts = state_requirements(board, stages, Facts(known))
    state = tuple(x for x in model.species if read.has(x)) or model.species
    return Rules(
        tuple(outer), tuple(inner), upcoming, state, totals, ceilings, facts, shown, board.sections()
    )


def _ceilings(
    upcoming: Table[sp.Expr], draws: Sequence[Stage], varying: Sequence[sp.Symbol]
) -> Table[sp.Expr]:
    """A species that is a binomial count of a fixed number, or the rest of that number, cannot exceed it."""
    found: dict[sp.Symbol, sp.Expr] = {}
    for own in draws:
        for top in distributions.arguments_as(own.law, "count"):
            parts = [*own.variables, top - sp.Add(*own.variables)]
            found |= {x: top for x, rule in upcoming.items() if rule in parts and not top.has(*varying)}
    return Table((x, found[x]) for x in upcoming if x in found)


def _shared(draws: Sequence[Stage], varying: Sequence[sp.Symbol]) -> list[sp.Basic]:
    """The types of a multinomial draw share its number."""
    return [
        sp.Add(*(name.args[0] for name in own.names)) <= own.law.arguments[0]
        for own in draws
        if own.law.name == "Multinomial" and not own.law.arguments[0].has(*varying)
    ]


def _brought_about(
    model: Model, upcoming: Table[sp.Expr], draws: Sequence[Stage], varying: Sequence[sp.Symbol]
) -> list[Total]:
    """Sums that have one fixed value after any step, and that no `total` line names."""
    found = []
    for own in draws:
        types = [name.args[0] for name in own.names]
        for top in distributions.arguments_as(own.law, "count"):
            rest = [x for x, rule in upcoming.items() if rule == top - sp.Add(*own.variables)][:1]
            if not top.has(*varying) and (rest or is_zero(sp.Add(*own.law.arguments[1:]) - 1)):
                found.append(Total(top, sp.Add(*types, *rest), [*types, *rest][-1]))
    return [total for total in found if not any(total.sum.has(known.last) for known in model.totals)]


def shortest(formula: sp.Expr, totals: Sequence[Total], variables: Sequence[sp.Symbol]) -> sp.Expr:
    """A short form, which uses the totals only where they shorten it.

    A product such as n p (1 - p) stays as it is, unless much cancels.
    """
    forms = [formula, formula.xreplace({total.sum: total.value for total in totals})]
    forms.append(forms[-1].xreplace(eliminations(totals)))
    best = min((factored(form, variables) for form in dict.fromkeys(forms)), key=size)
    is_nested = any(term.has(sp.Add) for bracket in best.atoms(sp.Add) for term in bracket.args)
    share = 0.6 if is_nested else 0.72
    return gathered(formula) if formula.is_Mul and share * size(formula) < size(best) else best


def expected(model: Model, formula: sp.Expr) -> sp.Expr | None:
    """The mean, given the present, of a formula in the next values; None if it is not known to be finite."""
    given = rules(model)
    ahead = formula.xreplace(
        variables_of(given.outer) | {Shifted(x, 1): y for x, y in given.upcoming.items()}
    )
    spread = ahead.replace(sp.log, lambda inner: _logarithm(inner, model.species))
    finite_if: list[sp.Basic] = []
    try:
        found = average(spread, given.stages, finite_if)
    except (NotApplicable, TooLarge):
        return None
    return found if given.facts.all_of(finite_if) is sp.true else None


def _logarithm(inner: sp.Expr, species: Sequence[sp.Symbol]) -> sp.Expr:
    """The logarithm of a product as a sum, where the species are not zero."""
    positive = {x: sp.Dummy(positive=True) for x in species if x.is_nonnegative}
    return sp.expand_log(sp.log(inner.xreplace(positive))).xreplace({y: x for x, y in positive.items()})


@cached
def step_moments(model: Model) -> StepMoments:
    given, species = rules(model), model.species
    board = Board(model, "One step", after=[given])
    found = moments(list(given.upcoming.values()), given.outer, given.inner)

    def short(formulas: Sequence[sp.Expr]) -> Table[sp.Expr]:
        return Table(zip(species, (shortest(f, model.totals, species) for f in formulas), strict=True))

    mean = short(found.mean)
    change = short([mean[x] - x for x in species])
    demographic, environmental = short(found.demographic.diagonal()), short(found.environmental.diagonal())
    variance = Table((x, sum_of_parts(demographic[x], environmental[x], species)) for x in species)
    covariance = Table(
        (x, Table({**short(found.covariance.row(i)), x: variance[x]})) for i, x in enumerate(species)
    )

    stated = _state_laws(board, given)
    if given.outer and given.inner:
        _state_split(board, demographic, environmental)
    results = _result_lines(given.state, change, covariance)
    board.say("So the step has" if not given.outer or given.inner else "The mean over them gives")
    shown = board.show(*(line for line in results if line.sides[0] not in stated or given.outer))
    facts = state_finite(board, found.finite_if, given.facts, given.stages)
    board.conclude("Given the present generation, one step has", show=results)
    step = StepMoments(mean, change, variance, covariance, demographic, environmental, facts, shown, ())
    board.check(
        is_simulated(model, step), "The means and covariances match many random draws, within their error."
    )
    return StepMoments(**vars(step) | {"_sections": board.sections()})


def _state_laws(board: Board, given: Rules) -> list[sp.Basic]:
    """The moments that each law has by itself. Gives those that no later sum can alter."""
    model, equations = board.model, []
    for own in given.stages:
        for i, name in enumerate(own.names):
            law = distributions.marginal(own.law, i)
            equations += [
                eq(notation.mean(name), written(distributions.mean(law), given.stages)),
                eq(
                    _variance(name),
                    shortest(written(distributions.variance(law), given.stages), (), model.species),
                ),
            ]
    subject = "The law has" if len(given.stages) == 1 else "Given the draws before it, each law has"
    board.say(f"Every mean and variance here is conditional on the present generation. {subject}")
    shown = board.show(*equations)
    if model.totals:
        board.say("Where it shortens a formula, we use {}.", series(map(total_text, model.totals)))
    return [line.sides[0] for line in shown.equations] if len(given.stages) == 1 else []


def total_text(total: Total) -> sp.Expr:
    return notation.equals(total.sum, total.value)


def _state_split(board: Board, demographic: Table[sp.Expr], environmental: Table[sp.Expr]) -> None:
    random = list(board.model.random)
    board.say(
        "The variance has a demographic part, its mean for given {}, and an environmental part, "
        "the variance of the mean:",
        series(random),
    )
    equations = []
    for x in (x for x in demographic if environmental[x] != 0):
        within = notation.given(Shifted(x, 1), *random)
        equations += [
            eq(notation.mean(_variance(within)), demographic[x]),
            eq(_variance(notation.mean(within)), environmental[x]),
        ]
    if equations:
        board.show(*equations)
    else:
        board.say("the second is zero here.")


def _variance(of: sp.Expr) -> sp.Expr:
    return notation.operator("Var", of)


def _result_lines(
    state: Sequence[sp.Symbol], change: Table[sp.Expr], covariance: Mapping[sp.Symbol, Table[sp.Expr]]
) -> list[Equation]:
    return [
        *(eq(notation.mean(notation.terms(Shifted(x, 1), -x)), change[x]) for x in state),
        *(eq(_variance(Shifted(x, 1)), covariance[x][x]) for x in state),
        *(
            eq(notation.operator("Cov", Shifted(x, 1), Shifted(y, 1)), covariance[x][y])
            for x, y in combinations(state, 2)
            if covariance[x][y] != 0
        ),
    ]


def is_simulated(model: Model, step: StepMoments) -> bool | None:
    given = rules(model)
    means = [x + change for x, change in step.mean_change.items()]
    matrix = sp.Matrix([list(row.values()) for row in step.covariance.values()])
    where = [*step.facts.conditions, *(sp.Eq(total.sum, total.value) for total in model.totals)]
    return matches_draws(model, given.stages, list(given.upcoming.values()), (means, matrix), where)
