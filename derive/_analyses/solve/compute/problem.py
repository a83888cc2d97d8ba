"""Which equations are to be solved, and in which names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from derive._analyses.solve.compute.blocks import require_solvable_coupling
from derive._analyses.solve.compute.refusals import EQUATIONS, no_closed_form, remedy
from derive._analyses.solve.compute.workspace import Formulas
from derive._limits import Refusal
from derive._model import Delayed, Model, default_values
from derive._numerics.evaluate import holds
from derive._syntax.size import size
from derive._theory.growth_forms import GrowthForm
from derive._theory.logistic import LogisticFit, logistic_fit_or_none
from derive._theory.population import Population, population, reproduces_itself
from derive._theory.system import System, chosen_species
from derive._theory.working import independent_system, working_system


@dataclass(frozen=True, eq=False)
class Problem:
    """The part of a system that has to be solved for the wanted species."""

    model: Model
    system: System
    population: Population | None  # given if the system is that of the model's one population
    wanted: Sequence[sp.Symbol]
    equations: Formulas  # of the wanted variables, and of all on which the wanted species depend


class LogisticNames(NamedTuple):
    """A logistic form, and the same with the symbols that its section has given to r, K and θ."""

    form: GrowthForm
    named: GrowthForm

    def rewrite(self, system: System) -> bool:
        """Return whether the system's one equation looks any different in these names."""
        ((x, rhs),) = system.equations.items()
        return self.named != self.form or rhs != self.form.rhs(x)


def pose(model: Model, of: Sequence[str] | None) -> Problem:
    """Return the problem. Equations that no method here can solve are refused before any work on them."""
    count = len(model.species)
    Refusal.VARIABLES.require(count, f"No solution is sought for a model of {count:,} species", remedy())
    is_passing = _is_passing(model)
    system, only = independent_system(model, from_start=is_passing), None
    if len(system.variables) == 1 and not is_passing and population(model).meaning == population(model).size:
        # Where the laws leave one equation, it is to be that of the species that reproduces.
        only = population(model)
        system = only.system
    wanted = chosen_species(of, list(dict.fromkeys([*system.variables, *system.eliminated])))
    equations = _needed_equations(system, wanted)
    if sp.Tuple(*equations.values()).has(Delayed):
        raise no_closed_form("the equations have a delay")
    EQUATIONS.require(sum(map(size, equations.values())), "The equations are too long to solve", remedy())
    require_solvable_coupling(equations, model._time)
    return Problem(model, system, only, wanted, equations)


def _is_passing(model: Model) -> bool:
    """Return whether the start lies on another slow manifold than the one that other analyses work on."""
    return working_system(model, from_start=True) is not working_system(model)


def _needed_equations(system: System, wanted: Sequence[sp.Symbol]) -> Formulas:
    needed: set[sp.Symbol] = set()
    waiting = [system.region, *(system.eliminated.get(x, x) for x in wanted)]
    while waiting:
        new = waiting.pop().free_symbols.intersection(system.variables) - needed
        needed |= new
        waiting += [system.equations[x] for x in new]
    return {x: rhs for x, rhs in system.equations.items() if x in needed}


def logistic_candidate(problem: Problem) -> LogisticFit | None:
    """Return the logistic form of the one differential equation, if its r and K suit the solution."""
    model, system = problem.model, problem.system
    if _is_passing(model):
        return None
    if system.is_map or len(system.variables) != 1 or not reproduces_itself(model):
        return None
    fit = logistic_fit_or_none(model)
    if fit is None or fit.form.name == "allee" or system.equations[system.variables[0]].has(model._time):
        return None
    if holds(fit.form.condition, default_values(system.model)) is False:  # there is no carrying capacity
        return None
    return fit
