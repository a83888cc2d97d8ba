"""The equations that a deterministic analysis works on, before and after totals eliminate species."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import term_count
from derive._algebra.simplify import is_clearly_shorter
from derive._algebra.tidy import tidy
from derive._errors import DeriveError, NotApplicable, suggestion
from derive._limits import Effort
from derive._model import Model, Table, Total, cached, eliminations, right_hand_sides
from derive._syntax.size import size
from derive._theory.conservation import undeclared_totals
from derive._theory.history import past_values


@dataclass(frozen=True, eq=False)
class System:
    """Equations for some variables, and the other species of the model in terms of those."""

    model: Model  # as the user gave it, with any totals that had to be named
    equations: Table[sp.Expr]  # dx/dt of each variable; for a map, its next value
    eliminated: Table[sp.Expr] = field(default_factory=Table)
    assumptions: tuple[Boolean, ...] = ()  # made on the way here, such as that a slow manifold attracts
    reduced: bool = False  # by a separation of time scales
    origin: object = None  # the step that led here, such as an `Elimination`; None for the model's own
    region: Boolean = sp.true  # of the variables, outside which reduced equations are not the model's
    is_partial: bool = False  # the model may have equilibria or attractors that these reduced equations lack

    def __getstate__(self) -> dict[str, Any]:
        # A pickled result is explained already, and the record of a reduction holds compiled functions.
        return vars(self) | {"origin": "unpickled"}

    @property
    def variables(self) -> list[sp.Symbol]:
        return list(self.equations)

    @property
    def is_map(self) -> bool:
        return self.model.kind == "map"

    @cached_property
    def facts(self) -> Facts:
        """The model's assumptions, and those made on the way here that concern parameters alone."""
        varying = (*self.model.species, *self.variables)
        on_parameters = [condition for condition in self.assumptions if not condition.has(*varying)]
        return Facts([*self.model._conditions, *on_parameters])


@dataclass(frozen=True, eq=False)
class Elimination:
    """The step in which each of some conserved totals takes one variable out of a system."""

    before: System
    totals: tuple[Total, ...]
    solved: Mapping[sp.Symbol, sp.Expr]  # each variable that goes, in terms of those that stay
    may_drift: bool = False  # reduced equations conserve them, and the model need not


@cached
def full_system(model: Model) -> System:
    """Return the model's own equations, or its map."""
    if not model.species:
        raise NotApplicable(
            "The model has no species, and so no equations.", "`simulate --of` gives its outputs."
        )
    equations = model.updates if model.kind == "map" else right_hand_sides(model)
    return System(model, equations, region=model._region)


@cached
def after_totals(model: Model) -> System:
    """Return the equations once each `total` line has eliminated its species."""
    return eliminate(full_system(model), model, model.totals)


@cached
def on_compatibility_class(model: Model, spare: tuple[sp.Symbol, ...] = ()) -> System:
    """Return the equations once every law, declared or not, has eliminated a species.

    A law takes one of the species `spare` only if it must.
    """
    named, totals = undeclared_totals(model, spare)
    return eliminate(after_totals(model), named, totals)


def eliminate(before: System, model: Model, totals: Sequence[Total]) -> System:
    """Return the system without the last species of each total. `model` has the totals as parameters."""
    if not totals:
        return before
    earlier = {} if before.reduced else dict(before.eliminated)
    solved = eliminations([Total(total.value, total.sum.xreplace(earlier), total.last) for total in totals])
    variables = [x for x in before.equations if x not in solved]
    # Among values such as 0.0143, a common denominator passes for a shorter form.
    rewritten = in_variables if model._numbers else without_eliminated
    equations = Table((x, rewritten(before.equations[x], solved, variables)) for x in variables)
    eliminated = {x: formula.xreplace(solved) for x, formula in before.eliminated.items()} | solved
    origin = Elimination(before, tuple(totals), solved)
    region = before.region.xreplace(solved)
    return replace(
        before, model=model, equations=equations, eliminated=Table(eliminated), origin=origin, region=region
    )


def without_eliminated(
    formula: sp.Expr, solved: Mapping[sp.Symbol, sp.Expr], variables: Sequence[sp.Symbol]
) -> sp.Expr:
    """Return `in_variables`, which shows where each term came from, or a tidy form if much cancels."""
    substituted = in_variables(formula, solved, variables)
    if size(substituted) > Effort.SEARCH:
        return substituted
    if len(variables) > Effort.BLOCK and term_count(substituted) > Effort.PLAIN:
        return substituted  # little has cancelled, and the search would cost more than all that follows
    tidied = tidy(substituted, variables)
    return tidied if is_clearly_shorter(tidied, substituted) else substituted


def in_variables(
    formula: sp.Expr, solved: Mapping[sp.Symbol, sp.Expr], variables: Iterable[sp.Symbol]
) -> sp.Expr:
    """Return the formula with each `solved` species written in the variables, at earlier times too."""
    replacements = dict(solved)
    for past in past_values(formula):
        species, lag = past.args
        if species in solved:
            replacements[past] = solved[species].xreplace({x: past.func(x, lag) for x in variables})
    return formula.xreplace(replacements)


def chosen_species(names: Sequence[str] | None, among: Sequence[sp.Symbol]) -> list[sp.Symbol]:
    """Return the species that the option `of` names, or all of them if it was not given."""
    if not names:
        return list(among)
    known = {symbol.name: symbol for symbol in among}
    for name in names:
        if name not in known:
            raise DeriveError(
                f"--of takes a species of the model, and {name} is none.", suggestion(name, known)
            )
    return [known[name] for name in dict.fromkeys(names)]
