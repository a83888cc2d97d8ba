"""How a chain makes its next generation, and the bounds and totals that follow from its draws."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import is_zero
from derive._limits import Refusal
from derive._model import Model, Shifted, Table, Total, cached, eliminations
from derive._theory.compound_distributions import (
    ConditionalDraw,
    LawRequirement,
    conditional_draw,
    environment_draws,
    law_requirements,
    variables_of,
)


@dataclass(frozen=True, eq=False)
class ChainRules:
    """The draws of one step, and each species' next value in terms of them."""

    model: Model
    environment: tuple[ConditionalDraw, ...]  # of the random parameters, which come first
    individual: tuple[ConditionalDraw, ...]  # those written X[t+1] ~ law
    next_values: Table[sp.Expr]
    state: tuple[sp.Symbol, ...]  # the species whose present value matters
    implied_totals: tuple[Total, ...]  # that hold after every step, though no `total` line names them
    ceilings: Table[sp.Expr]  # of the species that are counts with a fixed upper bound
    requirements: tuple[LawRequirement, ...]
    facts: Facts

    @property
    def draws(self) -> tuple[ConditionalDraw, ...]:
        return (*self.environment, *self.individual)

    @property
    def totals(self) -> tuple[Total, ...]:
        return (*self.model.totals, *self.implied_totals)

    @property
    def eliminated(self) -> dict[sp.Symbol, sp.Expr]:
        """The last species of each total, in terms of the others."""
        return eliminations(self.totals)

    @property
    def variables(self) -> list[sp.Symbol]:
        """The state, without the species that totals eliminate."""
        eliminated = self.eliminated
        return [x for x in self.state if x not in eliminated]


@cached
def chain_rules(model: Model) -> ChainRules:
    """Return the rules of a model of the kind "chain". Raise DeriveError if a law is no probability law."""
    Refusal.CHAIN_VARIABLES.require(
        len(model.species), "The chain has too many moments to list", "`simulate` runs it as it stands."
    )
    environment = environment_draws(model)
    draws = list(environment)
    for written in model.draws:
        draws.append(conditional_draw([Shifted(x, 1) for x in written.targets], written.law, draws))
    individual = tuple(draws[len(environment) :])
    drawn = variables_of(draws)
    next_values = Table((x, model.updates.get(x, Shifted(x, 1)).xreplace(drawn)) for x in model.species)

    fixed_size = _of_fixed_size(individual, [*model.species, *drawn.values(), model._time])
    ceilings = _ceilings(next_values, fixed_size)
    known = Facts([*model.assumptions, *_bounds(ceilings, fixed_size)])
    requirements, facts = law_requirements(model, draws, known)
    return ChainRules(
        model=model,
        environment=environment,
        individual=individual,
        next_values=next_values,
        state=_state(next_values, draws),
        implied_totals=tuple(_implied_totals(model, next_values, fixed_size)),
        ceilings=ceilings,
        requirements=requirements,
        facts=facts,
    )


def _state(next_values: Table[sp.Expr], draws: Sequence[ConditionalDraw]) -> tuple[sp.Symbol, ...]:
    """Return the species that a step reads, or all of them if it reads none."""
    arguments = [argument for draw in draws for argument in draw.law.arguments]
    read = sp.Tuple(*next_values.values(), *arguments)
    return tuple(x for x in next_values if read.has(x)) or tuple(next_values)


def _of_fixed_size(draws: Sequence[ConditionalDraw], varying: Sequence[sp.Symbol]) -> list[ConditionalDraw]:
    """Return the binomial and multinomial draws whose number of trials is the same in every generation."""
    return [draw for draw in draws if draw.counts and not draw.counts[0].has(*varying)]


def _failures(draw: ConditionalDraw) -> sp.Expr:
    """Return the number of trials that fall to none of the types drawn."""
    return draw.counts[0] - sp.Add(*draw.variables)


def _types(draw: ConditionalDraw) -> list[sp.Symbol]:
    return [name.args[0] for name in draw.names]


def _ceilings(next_values: Table[sp.Expr], fixed_size: Sequence[ConditionalDraw]) -> Table[sp.Expr]:
    """Return the number of trials for each species that counts the successes or the failures among them."""
    ceilings = {}
    for x, next_value in next_values.items():
        for draw in fixed_size:
            if next_value in (*draw.variables, _failures(draw)):
                ceilings[x] = draw.counts[0]
    return Table(ceilings)


def _bounds(ceilings: Table[sp.Expr], fixed_size: Sequence[ConditionalDraw]) -> list[Boolean]:
    """Return that no count exceeds its ceiling, and that the types of a multinomial draw share theirs."""
    bounds = [x <= ceiling for x, ceiling in ceilings.items()]
    for draw in fixed_size:
        if draw.law.name == "Multinomial":
            bounds.append(sp.Add(*_types(draw)) <= draw.counts[0])
    return bounds


def _implied_totals(
    model: Model, next_values: Table[sp.Expr], fixed_size: Sequence[ConditionalDraw]
) -> Iterator[Total]:
    """Yield each undeclared sum of species that takes up all the trials of a draw."""
    for draw in fixed_size:
        trials, *chances = draw.law.arguments
        remainder = [x for x, next_value in next_values.items() if next_value == _failures(draw)][:1]
        members = [*_types(draw), *remainder]
        is_declared = any(total.last in members for total in model.totals)
        if not is_declared and (remainder or is_zero(sp.Add(*chances) - 1)):
            yield Total(trials, sp.Add(*members), members[-1])
