"""A reaction network as a Markov jump process on the counts of its species."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive._errors import NotApplicable
from derive._model import (
    Delayed,
    Model,
    Reaction,
    Table,
    cached,
    eliminations,
    net_change,
    propensity,
    rate_as_written,
)
from derive._syntax.printer import formula_text, side_text
from derive._theory.conservation import undeclared_totals


@dataclass(frozen=True)
class Jump:
    """A change of the counts, and the rate of all reactions that make it. Zero changes are absent."""

    change: Table[int]
    rate: sp.Expr


@dataclass(frozen=True, eq=False)
class JumpProcess:
    """The jumps of the counts that no total eliminates."""

    model: Model  # with any totals that had to be named
    variables: tuple[sp.Symbol, ...]
    jumps: tuple[Jump, ...]
    eliminated: Table[sp.Expr]  # the other species, in terms of the variables
    given: Model  # as the user gave it; it is `model` itself unless totals had to be named

    def generator(self, f: sp.Expr) -> sp.Expr:
        """Return Σ rate · (f(n + change) - f(n)), whose mean is the rate of change of the mean of f(n)."""
        terms = []
        for jump in self.jumps:
            after = f.xreplace({x: x + step for x, step in jump.change.items()})
            terms.append(jump.rate * (after - f))
        return sp.Add(*terms)


@cached
def jump_process(model: Model, every_law: bool = False) -> JumpProcess:
    """Return the process after the `total` lines. With `every_law`, undeclared laws eliminate a species too.

    Raise NotApplicable if the reactions define no jump process.
    """
    require_jump_process(model)
    named, totals = model, model.totals
    if every_law:
        named, undeclared = undeclared_totals(model)
        if not undeclared:
            return jump_process(model)
        totals = (*totals, *undeclared)
    eliminated = eliminations(totals)
    jumps = _merged_jumps(model, eliminated)
    if not jumps:
        raise NotApplicable("No reaction changes any count, so there is no jump process.")
    variables = tuple(x for x in model.species if x not in eliminated)
    return JumpProcess(named, variables, jumps, Table(eliminated), model)


def _merged_jumps(model: Model, eliminated: Mapping[sp.Symbol, sp.Expr]) -> tuple[Jump, ...]:
    """Return one jump for each change of the remaining species that some reactions make."""
    position = {x: index for index, x in enumerate(model.species)}
    propensities: dict[tuple[tuple[sp.Symbol, int], ...], list[sp.Expr]] = {}
    for reaction in model.reactions:
        steps = [(x, int(step)) for x, step in net_change(reaction).items() if x not in eliminated]
        if steps:
            change = tuple(sorted(steps, key=lambda item: position[item[0]]))
            propensities.setdefault(change, []).append(propensity(model, reaction).xreplace(eliminated))
    jumps = (Jump(Table(change), sp.Add(*parts)) for change, parts in propensities.items())
    return tuple(jump for jump in jumps if jump.rate != 0)


def rate_at(rate: sp.Expr, x: sp.Symbol, count: int) -> sp.Expr:
    """Return the rate at this count of x. One that has no value at 0, like N log(K/N), vanishes there."""
    try:
        value = rate.xreplace({x: sp.Integer(count)})
    except (TypeError, ValueError):  # how SymPy refuses to compare what has no value, as in max(0, 1/0)
        value = sp.nan
    return sp.S.Zero if count == 0 and value is sp.nan else value


def birth_and_death(jumps: Sequence[Jump]) -> tuple[sp.Expr, sp.Expr] | None:
    """Return the rates up and down if these are jumps of one species by one individual; otherwise None."""
    if len({x for jump in jumps for x in jump.change}) != 1:
        return None
    rates = {step: jump.rate for jump in jumps for step in jump.change.values()}
    if not rates.keys() <= {1, -1}:
        return None
    return rates.get(1, sp.S.Zero), rates.get(-1, sp.S.Zero)


def require_jump_process(model: Model) -> None:
    """Raise NotApplicable unless the reactions and totals define a Markov process on whole counts.

    A Langevin equation needs less: see `require_propensities` and `require_exact_totals`.
    """
    require_propensities(model.reactions)
    for reaction in model.reactions:
        if any(count != int(count) for count in net_change(reaction).values()):
            raise NotApplicable(
                f"The reaction {reaction_text(reaction)} changes a count by a fraction.",
                "Multiply it through, so that it takes and gives whole individuals.",
            )
        if rate_as_written(reaction).has(Delayed):
            raise NotApplicable(
                f"The rate of {reaction_text(reaction)} has a delay, so the counts are no Markov process.",
                "Put a chain of intermediate stages in its place.",
            )
    require_exact_totals(model)


def require_propensities(reactions: Iterable[Reaction]) -> None:
    """Raise NotApplicable if a reaction has one net rate, from which its noise does not follow."""
    for reaction in reactions:
        if reaction.net:
            raise NotApplicable(
                f"The reaction {reaction_text(reaction)} has one net rate, which does not say how often "
                "it fires in each direction.",
                "Give both, as in `A <-> B @ rate = forward, backward`.",
            )


def require_exact_totals(model: Model) -> None:
    """Raise NotApplicable if a declared total is constant on average only, so that noise would change it."""
    for total in model.totals:
        if not total.exact:
            raise NotApplicable(
                f"The total {formula_text(total.sum)} is constant on average only, not jump by jump.",
                "Leave out its `total` line for a stochastic analysis.",
            )


def reaction_text(reaction: Reaction) -> str:
    """Return `A + B -> C` for a message, with `<->` if the reaction has a net rate."""
    arrow = "<->" if reaction.net else "->"
    return f"{side_text(reaction.reactants)} {arrow} {side_text(reaction.products)}"
