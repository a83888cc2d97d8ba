"""The law of one family, its generating function and its moments."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra import distributions
from derive._algebra.facts import Facts
from derive._algebra.rational import is_zero
from derive._algebra.simplify import simplify_quotient
from derive._errors import DeriveError
from derive._model import Distribution, Model, default_values
from derive._numerics.evaluate import holds
from derive._theory.compound_distributions import (
    ConditionalDraw,
    LawRequirement,
    compound_moments,
    conditional_draw,
    environment_draws,
    finite_variance_condition,
    law_requirements,
    total_variance,
)
from derive._theory.symbols import Symbols


@dataclass(frozen=True)
class BranchingLetters:
    """The symbols in which every branching process is described."""

    children: sp.Symbol
    size: sp.Symbol
    variable: sp.Symbol
    generating_function: sp.Symbol
    mean: sp.Symbol
    deviation: sp.Symbol


@dataclass(frozen=True, eq=False)
class BranchingProcess:
    """The number of children of one individual, over all environments."""

    model: Model
    letters: BranchingLetters
    law: Distribution  # as it is written, in the random parameters
    environment: tuple[ConditionalDraw, ...]
    family: ConditionalDraw
    requirements: tuple[LawRequirement, ...]
    finite_if: Boolean
    facts: Facts  # all that is assumed, and the range of each random variable
    generating_function: sp.Expr  # for given values of the random parameters
    mean: sp.Expr
    variance: sp.Expr
    demographic_variance: sp.Expr
    environmental_variance: sp.Expr

    @property
    def draws(self) -> tuple[ConditionalDraw, ...]:
        return (*self.environment, self.family)

    @property
    def environment_varies(self) -> bool:
        """Whether the law of a family holds a random parameter."""
        return self.family.law != self.law

    @property
    def is_never_childless(self) -> bool:
        return is_zero(distributions.generating_function(self.family.law, sp.S.Zero))

    @property
    def on_parameters(self) -> Facts:
        """The facts that hold no random variable."""
        return Facts(condition for condition in self.facts.conditions if not condition.has(sp.Dummy))

    @property
    def defaults(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The default values; None unless they meet all that is assumed."""
        values = default_values(self.model)
        return (
            values if all(holds(condition, values) for condition in self.on_parameters.conditions) else None
        )


@dataclass(frozen=True)
class Fate:
    """What becomes of the line of one ancestor. A Float holds at the default values; None is not known."""

    growth_rate: sp.Expr | None
    supercritical: Boolean | None
    extinction_probability: sp.Expr | None
    limit_variance: sp.Expr | None


def branching_process(model: Model, symbols: Symbols) -> BranchingProcess:
    """Return the process of a model's `offspring` line. Raise DeriveError if that is no law on the counts."""
    law = _offspring_law(model)
    letters = _letters(symbols, law)
    environment = environment_draws(model)
    family = conditional_draw([letters.children], law, environment)
    draws = (*environment, family)
    requirements, facts = law_requirements(model, draws, Facts(model.assumptions))
    if law.name == "Table":  # a name among its values stands for 1, 2, 3, …
        facts = facts.given(*(count >= 1 for count in family.law.arguments[::2] if not count.is_number))

    moments = compound_moments(family.variables, environment, [family])
    finite_if = finite_variance_condition(moments, draws, facts)
    demographic, environmental = (
        simplify_quotient(moments.demographic[0]),
        simplify_quotient(moments.environmental[0]),
    )
    return BranchingProcess(
        model=model,
        letters=letters,
        law=law,
        environment=environment,
        family=family,
        requirements=requirements,
        finite_if=finite_if,
        facts=facts.given(finite_if),
        generating_function=distributions.generating_function(law, letters.variable),
        mean=simplify_quotient(moments.mean[0]),
        variance=total_variance(demographic, environmental),
        demographic_variance=demographic,
        environmental_variance=environmental,
    )


def _offspring_law(model: Model) -> Distribution:
    law = model.offspring
    assert law is not None
    if law.name == "Multinomial" or not distributions.is_counting(law):
        remedy = "Use a table of whole numbers, or a law on them such as Poisson(m)."
        raise DeriveError("An individual has 0, 1, 2, ... children.", remedy, law._place)
    if any(trials.is_number and not trials.is_Integer for trials in distributions.arguments_as(law, "count")):
        raise DeriveError("A binomial law counts a whole number of trials.", place=law._place)
    return law


def _letters(symbols: Symbols, law: Distribution) -> BranchingLetters:
    children = symbols.new("xi", "Y", meaning="number of children of one individual")
    size = symbols.new("Z", "X", meaning="size of a generation", variable=True)
    variable = symbols.new(
        "s", "z", "u", meaning="variable of the generating function", domain="real", variable=True
    )
    generating_function = symbols.new("f", "g", "G", meaning="generating function")
    mean = distributions.mean(law)
    if symbols.model.random or not mean.is_Symbol:  # otherwise the model has named it, as in Poisson(m)
        mean = symbols.new("m", "mu", meaning="mean number of children")
    deviation = symbols.new("sigma", "sigma_xi", meaning="standard deviation of that number")
    return BranchingLetters(children, size, variable, generating_function, mean, deviation)
