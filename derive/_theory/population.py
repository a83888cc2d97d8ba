"""The one population of a model, and the single equation that it obeys."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp

from derive._algebra.logs import exponential
from derive._algebra.rational import cancel, linear_parts
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable, TooLarge, listing
from derive._limits import Effort, Refusal
from derive._model import Delayed, Model, Shifted, Table, cached, fresh, net_change
from derive._numerics.verify import agree
from derive._syntax.size import size
from derive._theory.growth_forms import growth_form
from derive._theory.system import System
from derive._theory.working import independent_system, working_system

RestatementKind = Literal["variable", "eliminated species", "sum", "exponential"]


@dataclass(frozen=True, eq=False)
class Restatement:
    """The step from a system to the equation of one quantity. `kind` is what that quantity was in it."""

    before: System
    kind: RestatementKind


@dataclass(frozen=True, eq=False)
class Population:
    """A quantity that obeys an equation of its own.

    The sections that lead to its `system` come from `explain_population`, and not from `explain_system`.
    """

    system: System  # of one equation; its origin is a `Restatement` unless the model had it as it stands
    meaning: sp.Expr  # its variable in terms of the model's species

    @property
    def model(self) -> Model:
        return self.system.model

    @property
    def size(self) -> sp.Symbol:
        """The variable of the equation."""
        return self.system.variables[0]

    @property
    def rhs(self) -> sp.Expr:
        """The rate of change of the size; for a map, its next value."""
        return self.system.equations[self.size]


@cached
def population(model: Model) -> Population:
    """Return, of the quantities that obey an equation of their own, the one that reproduces itself.

    That may be a variable, a species that a total has eliminated, or the sum of all variables. A system
    of one equation has a population even if nothing in it reproduces. Raise NotApplicable if there is none.
    """
    count = len(model.species)
    Refusal.SPECIES.require(count, f"One equation is needed, and none is sought among {count:,} species")
    system = working_system(model)
    if len(system.variables) > 1:
        system = independent_system(model)
    if not system.variables:
        raise NotApplicable("One equation is needed, and the conservation laws leave none.")
    if len(system.variables) == 1:
        return _of_one_equation(system)
    return _of_several_equations(system)


@cached
def reproduces_itself(model: Model) -> bool:
    """Return whether there is one population that arises from itself, so that growth per head has meaning."""
    try:
        only = population(model)
    except (NotApplicable, TooLarge):
        return False
    return _reproduces(only)


def _of_one_equation(system: System) -> Population:
    as_it_stands = Population(system, system.variables[0])
    if not system.eliminated:
        return _exponential_of(system) if _is_on_log_scale(system) else as_it_stands
    if _reproduces(as_it_stands) or not _can_change_variable(system):
        return as_it_stands
    for candidate in _eliminated_species(system):
        if _reproduces(candidate):
            return candidate
    return as_it_stands


def _of_several_equations(system: System) -> Population:
    """Return the only variable that reproduces and that no other acts on, or else the sum of all."""
    growing = [candidate for candidate in _autonomous_variables(system) if _reproduces(candidate)]
    if len(growing) == 1:
        return growing[0]
    if not growing and _can_change_variable(system):
        whole = _sum_of_variables(system)
        if whole is not None and _reproduces(whole):
            return whole
    raise NotApplicable(
        f"One equation is needed, and the model has one each for {listing(system.variables)}.",
        "A `fast` or `small` line may reduce it to one; `timescales` looks for such lines.",
    )


def _restated(step: Restatement, x: sp.Symbol, rhs: sp.Expr, eliminated: Table[sp.Expr]) -> System:
    before = step.before
    region = before.region.xreplace(dict(eliminated))
    return replace(before, equations=Table({x: rhs}), eliminated=eliminated, origin=step, region=region)


def _can_change_variable(system: System) -> bool:
    equations = list(system.equations.values())
    return sum(map(size, equations)) <= Effort.SOLVE and not sp.Tuple(*equations).has(Delayed, Shifted)


def _autonomous_variables(system: System) -> Iterator[Population]:
    """Yield each variable whose equation holds no other."""
    for x, rhs in system.equations.items():
        if not rhs.has(*(y for y in system.variables if y != x)):
            yield Population(_restated(Restatement(system, "variable"), x, rhs, Table()), x)


def _sum_of_variables(system: System) -> Population | None:
    """Return the sum of all variables, if its change depends on that sum alone."""
    first, second, *_ = variables = system.variables
    summed = sp.Add(*system.equations.values())
    # A function of the sum would not notice two of its parts changing places. Numbers test that cheaply.
    if not agree(summed, summed.xreplace({first: second, second: first}), count=1):
        return None
    total = fresh(system.model, "N", "N_tot", domain="nonnegative", avoid=variables)
    rhs = cancel(summed.xreplace({first: total - sp.Add(*variables[1:])}))
    if rhs.has(*variables):
        return None
    alone = _restated(Restatement(system, "sum"), total, tidy(rhs, [total]), Table())
    return Population(alone, sp.Add(*variables))


def _eliminated_species(system: System) -> Iterator[Population]:
    """Yield each eliminated species y = a + b x, with a other than 0, in place of the only variable x."""
    ((x, rhs),) = system.equations.items()
    for y, formula in system.eliminated.items():
        parts = linear_parts(formula, x)
        if parts is None or parts[0] == 0:
            continue
        a, b = parts
        x_in_y = {x: tidy((y - a) / b, [y])}
        rhs_of_y = a + b * rhs if system.is_map else b * rhs
        others = {z: tidy(other.xreplace(x_in_y), [y]) for z, other in system.eliminated.items() if z != y}
        step = Restatement(system, "eliminated species")
        yield Population(_restated(step, y, tidy(rhs_of_y.xreplace(x_in_y), [y]), Table(x_in_y | others)), y)


def _is_on_log_scale(system: System) -> bool:
    """Return whether the system is a linear map of a variable that is declared real."""
    ((x, rhs),) = system.equations.items()
    return system.is_map and not x.is_nonnegative and not rhs.has(Shifted) and not rhs.diff(x).has(x)


def _exponential_of(system: System) -> Population:
    """Return N = exp(x), where x is the only variable of a map."""
    ((x, rhs),) = system.equations.items()
    N = fresh(system.model, "N", "n", domain="nonnegative")
    x_in_N = {x: sp.log(N)}
    step = Restatement(system, "exponential")
    return Population(_restated(step, N, exponential(rhs.xreplace(x_in_N)), Table(x_in_N)), sp.exp(x))


def _reproduces(candidate: Population) -> bool:
    """Return whether nothing comes from nothing, and growth at some density is not ruled out."""
    system, x, rhs = candidate.system, candidate.size, candidate.rhs
    if _is_only_consumed(x, system.model):
        return False
    from_nothing = rhs.xreplace({x: sp.S.Zero})
    if from_nothing.has(sp.nan):  # as x log x is
        return growth_form(rhs, x, system.facts, system.is_map) is not None
    if size(rhs) > Effort.SOLVE or cancel(from_nothing) != 0:
        return False
    # Growth per head that rises linearly marks what a population leaves over, such as its free sites.
    per_head = linear_parts(rhs / x, x)
    if per_head is not None and system.facts.sign(per_head[1]) == 1:
        return False
    return 1 in system.facts.signs(rhs - x if system.is_map else rhs)


def _is_only_consumed(x: sp.Symbol, model: Model) -> bool:
    """Return whether some reactions take the species and none makes it."""
    changes = [net_change(reaction).get(x, 0) for reaction in model.reactions]
    return any(changes) and not any(change > 0 for change in changes)
