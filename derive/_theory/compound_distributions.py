"""Draws made one after another, each given those before it: what they require, and their moments.

One step of a chain and one family of a branching process are both such a sequence. It begins with the
*environment*, the random parameters that all individuals of a generation share.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from graphlib import CycleError, TopologicalSorter
from textwrap import shorten

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra import distributions
from derive._algebra.exponentials import gathered
from derive._algebra.facts import Facts
from derive._algebra.simplify import is_clearly_shorter
from derive._algebra.tidy import tidy
from derive._errors import DeriveError, NotApplicable, TooLarge
from derive._limits import Shown
from derive._model import Distribution, Model, Shifted
from derive._syntax.printer import formula_text, law_text


@dataclass(frozen=True)
class ConditionalDraw:
    """Random variables that are drawn together. Their law may hold the variables of earlier draws."""

    variables: tuple[sp.Symbol, ...]  # a Dummy for each, which has the sign of the law's values
    law: Distribution
    names: tuple[sp.Expr, ...]  # how the variables are written, such as X[t+1]

    @property
    def counts(self) -> list[sp.Expr]:
        """The number of trials of a binomial or multinomial law; nothing for any other."""
        return distributions.arguments_as(self.law, "count")


@dataclass(frozen=True)
class LawRequirement:
    """What must be assumed for the law of one draw to be a probability law."""

    draw: ConditionalDraw
    on_parameters: Boolean
    restricts_state: bool  # more is needed, of the species or of earlier draws


@dataclass(frozen=True)
class CompoundMoments:
    """The means of some formulas, and their covariance matrix in two parts."""

    mean: sp.Matrix
    demographic: sp.Matrix  # the mean, over the environment, of the covariance within it
    environmental: sp.Matrix  # the covariance, over the environment, of the mean within it
    finite_if: tuple[Boolean, ...]

    @property
    def covariance(self) -> sp.Matrix:
        return self.demographic + self.environmental


def conditional_draw(
    names: Sequence[sp.Expr], law: Distribution, earlier: Sequence[ConditionalDraw]
) -> ConditionalDraw:
    """Return the draw of `names` from a law whose arguments may hold the names of `earlier` draws."""
    drawn = variables_of(earlier)
    law = Distribution(law.name, tuple(argument.xreplace(drawn) for argument in law.arguments), law._place)
    if law.name != "Multinomial" and not distributions.support(law)[0].is_nonnegative:
        sign = "real"
    elif distributions.is_counting(law):
        sign = "nonnegative"
    else:
        sign = "positive"
    return ConditionalDraw(tuple(sp.Dummy("z", **{sign: True}) for _ in names), law, tuple(names))


def variables_of(draws: Iterable[ConditionalDraw]) -> dict[sp.Expr, sp.Symbol]:
    """Return the random variable that stands for each name in the draws."""
    return {name: z for draw in draws for name, z in zip(draw.names, draw.variables, strict=True)}


def with_names(formula: sp.Basic, draws: Iterable[ConditionalDraw]) -> sp.Basic:
    """Return the formula as the user would write it, with its name in place of each random variable."""
    return formula.xreplace({z: name for name, z in variables_of(draws).items()})


def environment_draws(model: Model) -> tuple[ConditionalDraw, ...]:
    """Return the draws of the random parameters, each after those that its law holds."""
    arguments = {parameter: sp.Tuple(*law.arguments) for parameter, law in model.random.items()}
    needs = {p: [q for q in model.random if arguments[p].has(q)] for p in model.random}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError:
        raise DeriveError("The law of a random parameter depends on that parameter itself.") from None
    draws: list[ConditionalDraw] = []
    for parameter in order:
        law = model.random[parameter]
        looks_ahead = any(value.args[1] > 0 for value in arguments[parameter].atoms(Shifted))
        if law.name == "Multinomial" or looks_ahead:
            problem = f"{parameter} is one number, drawn before the next generation is."
            raise DeriveError(problem, "Give it a law in parameters and present values.", law._place)
        draws.append(conditional_draw([parameter], law, draws))
    return tuple(draws)


def law_requirements(
    model: Model, draws: Sequence[ConditionalDraw], facts: Facts
) -> tuple[tuple[LawRequirement, ...], Facts]:
    """Return what each law needs beyond the facts, and the facts with that and each law's support added.

    Raise DeriveError if the facts rule a law out.
    """
    varying = [*model.species, *variables_of(draws).values()]
    requirements = []
    for draw in draws:
        on_parameters = []
        restricts_state = False
        for needed in _needed_by(draw.law, varying):
            condition = facts.simplify(needed)
            if condition is sp.false:
                raise _not_a_law(draw.law, needed, draws)
            if condition.has(*varying):
                restricts_state = True
            else:
                on_parameters.append(condition)
            facts = facts.given(condition)
        open_conditions = [condition for condition in on_parameters if condition is not sp.true]
        assumed = Facts(model.assumptions).all_of(open_conditions)
        requirements.append(LawRequirement(draw, assumed, restricts_state))
        facts = facts.given(*_within_support(draw))
    return tuple(requirements), facts


def _needed_by(law: Distribution, varying: Sequence[sp.Symbol]) -> list[Boolean]:
    """Return the conditions under which the arguments of a law are real and within their range."""
    powers = sp.Tuple(*law.arguments).atoms(sp.Pow)
    bases = sorted((power.base for power in powers if not power.exp.is_Integer), key=str)
    real = [sp.Gt(base, 0) for base in bases if not base.has(*varying)]
    return [*real, *distributions.requirements(law)]


def _not_a_law(law: Distribution, needed: Boolean, draws: Sequence[ConditionalDraw]) -> DeriveError:
    sides = with_names(sp.Tuple(*needed.args), draws)
    return DeriveError(
        f"This is no probability law: it would need {formula_text(needed.func(*sides, evaluate=False))}.",
        "Chances lie between 0 and 1, and those of a table sum to 1.",
        law._place,
    )


def _within_support(draw: ConditionalDraw) -> list[Boolean]:
    if draw.law.name == "Multinomial":
        return []
    (z,) = draw.variables
    low, high = distributions.support(draw.law)
    bounds = []
    if low != -sp.oo:
        bounds.append(z >= low)
    if high != sp.oo:
        bounds.append(z <= high)
    return bounds


def finite_mean(formula: sp.Expr, draws: Sequence[ConditionalDraw], facts: Facts) -> sp.Expr | None:
    """Return the mean of a formula over the draws; None unless a closed form is found and proved finite."""
    finite_if: list[Boolean] = []
    try:
        for draw in reversed(draws):
            formula = _mean_over(draw, draws, finite_if, formula)
    except (NotApplicable, TooLarge):
        return None
    return formula if facts.all_of(finite_if) is sp.true else None


def _mean_over(
    draw: ConditionalDraw, draws: Sequence[ConditionalDraw], finite_if: list[Boolean], formula: sp.Expr
) -> sp.Expr:
    """Return the mean over one of the draws, and add to `finite_if` what makes it finite."""
    mean = distributions.expectation(formula, draw.variables, draw.law, finite_if)
    if mean is None:
        law = Distribution(
            draw.law.name, tuple(with_names(argument, draws) for argument in draw.law.arguments)
        )
        subject = shorten(formula_text(with_names(formula, draws)), Shown.LONG_FORMULA, placeholder=" ...")
        raise NotApplicable(
            f"No closed form is known for the mean of {subject} over {law_text(law)}.",
            "`simulate` runs the model as it stands.",
        )
    return gathered(mean)


def compound_moments(
    formulas: Sequence[sp.Expr], environment: Sequence[ConditionalDraw], individual: Sequence[ConditionalDraw]
) -> CompoundMoments:
    """Return the moments of formulas in the variables of the draws, by the law of total covariance.

    The draws are averaged out from the last to the first. Each adds the covariance of the means so far.
    """
    draws = [*environment, *individual]
    finite_if: list[Boolean] = []
    mean = sp.Matrix(formulas)
    demographic = environmental = sp.zeros(len(formulas))
    for draw in reversed(draws):
        average = partial(_mean_over, draw, draws, finite_if)
        added = _covariance_over(draw, mean, average)
        mean = mean.applyfunc(average)
        demographic = demographic.applyfunc(average)
        environmental = environmental.applyfunc(average)
        if draw in environment:
            environmental += added
        else:
            demographic += added
    return CompoundMoments(mean, demographic, environmental, tuple(dict.fromkeys(finite_if)))


def _covariance_over(
    draw: ConditionalDraw, formulas: sp.Matrix, average: Callable[[sp.Expr], sp.Expr]
) -> sp.Matrix:
    """Return the covariance of the formulas over one draw. Linear ones keep the law's own short form."""
    means = formulas.applyfunc(average)
    jacobian = formulas.jacobian(draw.variables)
    if jacobian.has(*draw.variables) or formulas.has(sp.Piecewise, sp.floor, sp.ceiling, sp.sign):
        return (formulas * formulas.T).applyfunc(average) - (means * means.T).applyfunc(gathered)
    count = len(draw.variables)
    return jacobian * sp.Matrix(count, count, partial(distributions.covariance, draw.law)) * jacobian.T


def finite_variance_condition(
    moments: CompoundMoments, draws: Sequence[ConditionalDraw], facts: Facts
) -> Boolean:
    """Return what must be assumed for the moments to be finite. Raise NotApplicable if nothing would do."""
    condition = facts.all_of(moments.finite_if)
    if condition is sp.false:
        raise NotApplicable("The mean or the variance of this model is infinite.")
    if condition.has(*variables_of(draws).values()):
        raise NotApplicable("Whether the variance is finite depends on the random values themselves.")
    return condition


def total_variance(
    demographic: sp.Expr, environmental: sp.Expr, variables: Sequence[sp.Symbol] = ()
) -> sp.Expr:
    """Return the sum of the two parts of a variance, which stay apart unless much cancels."""
    parts = demographic + environmental
    if environmental == 0 or demographic == 0:
        return parts
    joined = gathered(tidy(parts, variables))
    return joined if is_clearly_shorter(joined, parts) else parts
