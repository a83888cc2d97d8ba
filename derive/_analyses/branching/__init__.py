"""The Bienaymé-Galton-Watson process: moments, extinction, and the limit of its martingale."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra import distributions
from derive._algebra.facts import Facts
from derive._algebra.products import quotient
from derive._analyses import chance
from derive._analyses.branching.constant import in_constant_environment
from derive._analyses.branching.environment import in_random_environment
from derive._analyses.branching.names import Names
from derive._derivation import Result, eq, notation, series
from derive._derivation.board import Board
from derive._errors import DeriveError
from derive._model import Law, Model
from derive._sections.model import state_assumptions

__all__ = ["Branching", "branching"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Branching(Result, command="branching"):
    """With random parameters, the generating function is for given values of them."""

    variable: sp.Symbol
    generating_function: sp.Expr
    mean: sp.Expr
    variance: sp.Expr
    demographic_variance: sp.Expr
    environmental_variance: sp.Expr
    growth_rate: sp.Expr | None
    supercritical: Boolean | None
    extinction_probability: sp.Expr | None
    limit_variance: sp.Expr | None


def branching(model: Model) -> Branching:
    law = _offspring(model)
    board = Board(model, "The branching process")
    names, outer = Names(board, law), chance.environment(model)
    stages = [*outer, chance.stage([names.family], law, outer)]
    facts = _state_process(board, names, stages)
    generating = distributions.generating_function(law, names.s)
    board.say("Its generating function{} is", _given(model))
    board.show(
        eq(
            notation.call(names.f, names.s),
            notation.mean(names.s**names.family),
            _rising(generating, law, names.s),
        )
    )
    found = chance.moments(stages[-1].variables, outer, stages[-1:])
    facts = chance.state_finite(board, found.finite_if, facts, stages)
    mean, demographic, environmental = (
        quotient(matrix[0]) for matrix in (found.mean, found.demographic, found.environmental)
    )
    variance = chance.sum_of_parts(demographic, environmental)
    if stages[-1].law.arguments != law.arguments:
        fate = in_random_environment(board, names, stages, (mean, demographic, environmental), facts)
    else:
        fate = in_constant_environment(board, names, law, (mean, variance), facts)
    return board.result(
        Branching,
        variable=names.s,
        generating_function=generating,
        mean=mean,
        variance=variance,
        demographic_variance=demographic,
        environmental_variance=environmental,
        **fate._asdict(),
    )


def _rising(generating: sp.Expr, law: Law, s: sp.Symbol) -> sp.Expr:
    """That of a table, with one term for each of its entries."""
    if law.name != "Table" or len(law.arguments) < 4:
        return generating
    return notation.terms(
        *(chance * s**count for count, chance in distributions.outcomes(law) or () if chance != 0)
    )


def _given(model: Model) -> tuple[Any, ...]:
    return (", for given ", *series(model.random), ",") if model.random else ()


def _offspring(model: Model) -> Law:
    law = model.offspring
    assert law is not None
    if law.name == "Multinomial" or not distributions.is_counting(law):
        remedy = "Use a table of whole numbers, or a law on them such as Poisson(m)."
        raise DeriveError("An individual has 0, 1, 2, ... children.", remedy, law._place)
    if any(n.is_number and not n.is_Integer for n in distributions.arguments_as(law, "count")):
        raise DeriveError("A binomial law counts a whole number of trials.", place=law._place)
    return law


def _state_process(board: Board, names: Names, stages: Sequence[chance.Stage]) -> Facts:
    *outer, family = stages
    k = board.symbol("k", "i")
    board.say("Each individual leaves a random number of children, and the line starts from one ancestor:")
    total = sp.Sum(notation.sub(names.family, k), (k, 1, names.at(0)))
    board.show(eq(names.at(1), total), eq(notation.sub(names.size, 0), 1))
    if outer:
        board.say("Each generation draws, anew and for all its members,")
        board.show(*(line for own in outer for line in chance.law_lines(own, stages)))
    board.say(
        f"{'and given that, each' if outer else 'Each'} family is independent of the others, with the law"
    )
    board.show(*chance.law_lines(family, stages))
    laws = [line for own in stages for line in chance.law_lines(own, stages)]
    board.conclude("The number of children of an individual is drawn as", show=laws)
    state_assumptions(board)
    facts = chance.state_requirements(board, stages, Facts(board.model.assumptions))
    counts = [n for n in family.law.arguments[::2] if not n.is_number and family.law.name == "Table"]
    return facts.given(*(n >= 1 for n in counts))
