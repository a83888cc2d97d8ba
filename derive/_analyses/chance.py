"""Draws made one after another: their conditions, their moments, and a check by simulation.

One step of a chain and one family of a branching process are both such a sequence.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra import distributions
from derive._algebra.exponentials import gathered
from derive._algebra.facts import Facts
from derive._algebra.tidy import tidy
from derive._codegen import numeric_function
from derive._derivation import Equation, eq, notation
from derive._derivation.board import Board
from derive._errors import DeriveError, NotApplicable, TooLarge
from derive._model import Law, Model, Shifted, default_values, initial_values, symbols_in
from derive._numerics.evaluate import float_value, holds, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._syntax.printer import formula_text, law_text
from derive._syntax.size import size

_DRAWS = 60_000
_STANDARD_ERRORS = 7


@dataclass(frozen=True)
class Stage:
    """Variables that are drawn together. The law may hold those of earlier stages."""

    variables: tuple[sp.Symbol, ...]
    law: Law
    names: tuple[sp.Expr, ...]  # how the variables are written


@dataclass(frozen=True)
class Moments:
    mean: sp.Matrix
    demographic: sp.Matrix  # the mean, over the environment, of the covariance within it
    environmental: sp.Matrix  # the covariance, over the environment, of the mean within it
    finite_if: tuple[Boolean, ...]

    @property
    def covariance(self) -> sp.Matrix:
        return self.demographic + self.environmental


def stage(names: Sequence[sp.Expr], law: Law, earlier: Sequence[Stage]) -> Stage:
    """A draw, with a fresh variable for each name that has the sign of the law's values."""
    standing = variables_of(earlier)
    law = Law(law.name, tuple(argument.xreplace(standing) for argument in law.arguments), law._place)
    counts = law.name == "Multinomial" or distributions.support(law)[0].is_nonnegative
    sign = "real" if not counts else "nonnegative" if distributions.is_counting(law) else "positive"
    return Stage(tuple(sp.Dummy("z", **{sign: True}) for _ in names), law, tuple(names))


def variables_of(stages: Iterable[Stage]) -> dict[sp.Expr, sp.Symbol]:
    return {name: z for own in stages for name, z in zip(own.names, own.variables, strict=True)}


def written(formula: sp.Basic, stages: Iterable[Stage]) -> sp.Basic:
    return formula.xreplace({z: name for name, z in variables_of(stages).items()})


def environment(model: Model) -> list[Stage]:
    """The random parameters, each after those that its law holds."""
    needs = {
        p: [q for q in model.random if sp.Tuple(*law.arguments).has(q)] for p, law in model.random.items()
    }
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError:
        raise DeriveError("The law of a random parameter depends on that parameter itself.") from None
    stages: list[Stage] = []
    for parameter in order:
        law = model.random[parameter]
        if law.name == "Multinomial" or any(x.args[1] > 0 for x in sp.Tuple(*law.arguments).atoms(Shifted)):
            problem = f"{parameter} is one number, drawn before the next generation is."
            raise DeriveError(problem, "Give it a law in parameters and present values.", law._place)
        stages.append(stage([parameter], law, stages))
    return stages


def law_lines(own: Stage, stages: Sequence[Stage]) -> list[Equation]:
    arguments = [written(argument, stages) for argument in own.law.arguments]
    subject = own.names[0] if len(own.names) == 1 else notation.vector(*own.names)
    if own.law.name != "Table":
        return [eq(subject, notation.operator(own.law.name, *arguments), relation="~")]
    pairs = zip(arguments[::2], arguments[1::2], strict=True)
    return [eq(notation.operator("Pr", notation.equals(subject, value)), chance) for value, chance in pairs]


def state_requirements(board: Board, stages: Sequence[Stage], facts: Facts) -> Facts:
    """Record what makes each law a law, unless that is known. Gives the facts with this among them."""
    varying = [*board.model.species, *variables_of(stages).values()]
    for own in stages:
        arguments = sp.Tuple(*own.law.arguments)
        roots = sorted((p.base for p in arguments.atoms(sp.Pow) if not p.exp.is_Integer), key=str)
        needed = [
            *(sp.Gt(base, 0) for base in roots if not base.has(*varying)),
            *distributions.requirements(own.law),
        ]
        plain: list[Boolean] = []
        others: list[Boolean] = []
        for requirement in needed:
            condition = facts.simplify(requirement)
            if condition is sp.false:
                needs = formula_text(
                    requirement.func(*written(sp.Tuple(*requirement.args), stages), evaluate=False)
                )
                remedy = "Chances lie between 0 and 1, and those of a table sum to 1."
                raise DeriveError(
                    f"This is no probability law: it would need {needs}.", remedy, own.law._place
                )
            if condition is not sp.true:
                (others if condition.has(*varying) else plain).append(condition)
                facts = facts.given(condition)
        board.assume(Facts(board.model.assumptions).all_of(plain), "for this to be a probability law")
        if others:
            board.assume(None, "the arguments of the law of {} stay within their range", own.names[0])
        if own.law.name != "Multinomial":
            facts = facts.given(*_within_support(own))
    return facts


def _within_support(own: Stage) -> list[Boolean]:
    low, high = distributions.support(own.law)
    return [own.variables[0] >= low] * (low != -sp.oo) + [own.variables[0] <= high] * (high != sp.oo)


def average(formula: sp.Expr, stages: Sequence[Stage], finite_if: list[Boolean]) -> sp.Expr:
    """The mean over all the stages, taken from the last to the first."""
    for own in reversed(stages):
        formula = _over(own, stages, finite_if, formula)
    return formula


def _over(own: Stage, stages: Sequence[Stage], finite_if: list[Boolean], formula: sp.Expr) -> sp.Expr:
    found = distributions.expectation(formula, own.variables, own.law, finite_if)
    if found is None:
        law = Law(own.law.name, tuple(written(argument, stages) for argument in own.law.arguments))
        raise NotApplicable(
            f"No closed form is known for the mean of {formula_text(written(formula, stages))[:200]} "
            f"over {law_text(law)}.",
            "`simulate` runs the model as it stands.",
        )
    return gathered(found)


def moments(formulas: Sequence[sp.Expr], outer: Sequence[Stage], inner: Sequence[Stage]) -> Moments:
    """By the law of total covariance, stage by stage. `outer` is the environment, and is drawn first."""
    stages = [*outer, *inner]
    finite_if: list[Boolean] = []
    mean = sp.Matrix(formulas)
    within = between = sp.zeros(len(formulas))
    for place, own in reversed(list(enumerate(stages))):
        over = partial(_over, own, stages, finite_if)
        spread = _spread(mean, own, over)
        mean, within, between = (matrix.applyfunc(over) for matrix in (mean, within, between))
        within, between = (within, between + spread) if place < len(outer) else (within + spread, between)
    return Moments(mean, within, between, tuple(dict.fromkeys(finite_if)))


def _spread(formulas: sp.Matrix, own: Stage, over: Callable[[sp.Expr], sp.Expr]) -> sp.Matrix:
    """The covariance of the formulas over one stage. Linear ones keep the law's own short form."""
    means, slopes = formulas.applyfunc(over), formulas.jacobian(own.variables)
    if slopes.has(*own.variables) or formulas.has(sp.Piecewise, sp.floor, sp.ceiling, sp.sign):
        return (formulas * formulas.T).applyfunc(over) - (means * means.T).applyfunc(gathered)
    count = len(own.variables)
    return slopes * sp.Matrix(count, count, partial(distributions.covariance, own.law)) * slopes.T


def sum_of_parts(
    demographic: sp.Expr, environmental: sp.Expr, variables: Sequence[sp.Symbol] = ()
) -> sp.Expr:
    """A variance is left as the sum of its two parts, unless much cancels."""
    whole = demographic + environmental
    if environmental == 0 or demographic == 0:
        return whole
    shorter = gathered(tidy(whole, variables))
    return shorter if size(shorter) < 0.7 * size(whole) else whole


def state_finite(board: Board, conditions: Iterable[Boolean], facts: Facts, stages: Sequence[Stage]) -> Facts:
    condition = facts.all_of(conditions)
    if condition is sp.false:
        raise NotApplicable("The mean or the variance of this model is infinite.")
    if condition.has(*variables_of(stages).values()):
        raise NotApplicable("Whether the variance is finite depends on the random values themselves.")
    board.assume(condition, "for the variance to be finite")
    return facts.given(condition)


def matches_draws(
    model: Model,
    stages: Sequence[Stage],
    formulas: Sequence[sp.Expr],
    claimed: tuple[Sequence[sp.Expr], sp.Matrix],
    where: Sequence[Boolean],
) -> bool | None:
    """Whether a claimed mean and covariance match NumPy's random draws, at the first point that suits."""
    drawn = set(variables_of(stages).values())
    laws = sp.Tuple(*(sp.Tuple(*own.law.arguments) for own in stages))
    whole = replace_undefined_functions(
        sp.Tuple(laws, sp.Tuple(*formulas), sp.Tuple(*claimed[0], *claimed[1]))
    )
    past = {x: sp.Dummy("past", positive=True) for x in sorted(whole.atoms(Shifted), key=str)}
    counts = [n.xreplace(past) for own in stages for n in distributions.arguments_as(own.law, "count")]
    whole = whole.xreplace(past)
    conditions = [condition.xreplace(past) for condition in where if not condition.has(*drawn)]
    symbols = [x for x in symbols_in(whole, *conditions) if x not in drawn]
    for point in _whole_points(model, symbols, symbols_in(*counts), conditions):
        wanted = [float_value(formula, point) for formula in whole[2]]
        sample = None if None in wanted else _sample(stages, whole[0], whole[1], point)
        if sample is not None and (verdict := _compare(sample, wanted)) is not None:
            return verdict
    return None


def _whole_points(
    model: Model, symbols: Sequence[sp.Symbol], counts: Sequence[sp.Symbol], where: Sequence[Boolean]
) -> Iterator[dict[sp.Symbol, Any]]:
    """Random points with whole numbers for counts and species, and then the model's own values."""
    whole = {
        x: sp.Dummy(x.name, positive=True, integer=True) for x in symbols if x in (*counts, *model.species)
    }
    # A number of trials that is a parameter must have room for all the species.
    room = 1 + 2 * len(model.species)
    placed = {x: whole.get(x, x) * (room if x in counts and x in model.parameters else 1) for x in symbols}
    for point in sample_points(
        [whole.get(x, x) for x in symbols], [c.xreplace(placed) for c in where], count=16
    ):
        yield {x: placed[x].xreplace(point) for x in symbols}
    values = default_values(model)
    values |= {x: start.xreplace(values) for x, start in initial_values(model).items()}
    if all(x in values and values[x].is_number for x in symbols) and all(holds(c, values) for c in where):
        yield {x: values[x] for x in symbols}


def _sample(
    stages: Sequence[Stage], laws: sp.Tuple, formulas: sp.Tuple, point: Mapping[sp.Symbol, Any]
) -> Any:
    """Many values of each formula, as rows; None if a law's arguments leave their range."""
    import numpy as np

    generator = np.random.default_rng(0)
    known = {x: float(value) for x, value in point.items()} | {sp.Dummy("draw"): np.zeros(_DRAWS)}
    try:
        for own, arguments in zip(stages, laws, strict=True):
            values = numeric_function(list(arguments), list(known))(*known.values())
            known |= zip(own.variables, distributions.draw(own.law.name, generator, values), strict=True)
        return numeric_function(list(formulas), list(known))(*known.values())
    except (ValueError, OverflowError, NotApplicable, TooLarge):
        return None


def _compare(sample: Any, wanted: Sequence[Any]) -> bool | None:
    """None if a few draws carry a moment, as its standard error then means nothing."""
    import numpy as np

    with np.errstate(all="ignore"):
        centred = sample - sample.mean(axis=1, keepdims=True)
        statistics = np.array([*sample, *(a * b for a in centred for b in centred)])
        means = statistics.mean(axis=1)
        squares = (statistics - means[:, None]) ** 2
        total = squares.sum(axis=1)
    if not np.isfinite(total).all() or not total.any() or (squares.max(axis=1) > 0.05 * total).any():
        return None
    unseen = (1 + np.abs(statistics).max(axis=1)) * 20 / _DRAWS  # what a rare outcome may add
    return bool((np.abs(means - wanted) <= _STANDARD_ERRORS * np.sqrt(total) / _DRAWS + unseen).all())
