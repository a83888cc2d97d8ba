"""The solution in closed form, where there is a short one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.tidy import tidy
from derive._analyses.logistic import Logistic, fitted
from derive._analyses.population import population, reproduces_itself
from derive._analyses.solve.blocks import Solution, no_closed_form, screen, solve_all
from derive._analyses.solve.check import iterates, satisfies
from derive._analyses.solve.start import initial_state
from derive._analyses.solve.working import Working
from derive._derivation import Result, eq, series
from derive._derivation.board import Board
from derive._model import Delayed, Model, Table, default_values
from derive._numerics.evaluate import holds
from derive._syntax.size import size
from derive._theory.system import System, chosen_species
from derive._theory.working import independent_system

_MOST_SPECIES = 40
_LONGEST = 600  # names and numbers in the equations


@dataclass(frozen=True, kw_only=True, eq=False)
class Solve(Result, command="solve"):
    solution: Table[sp.Expr]
    implicit: Table[sp.Eq]  # for a variable that cannot be solved for, the equation that ties it to the time
    initial: Table[sp.Expr]
    condition: Boolean


def solve(model: Model, *, of: Sequence[str] | None = None) -> Solve:
    system = _system(model)
    wanted = chosen_species(of, list(dict.fromkeys([*system.variables, *system.eliminated])))
    rules = _needed(system, wanted)
    screen(rules, model._time)
    family = _family(model, system)
    work = Working(Board(system.model, "The solution", after=[family or system]), system.facts)
    start, fixed = initial_state(work, model, system, list(rules))
    fixed |= _equalities(model)
    rules = {x: _substituted(rule, fixed, system) for x, rule in rules.items()}
    start = {x: value.xreplace(fixed) for x, value in start.items()}
    work.facts = Facts(condition.xreplace(fixed) for condition in work.facts.conditions)
    solution = solve_all(work, _named(work, family, rules, fixed), start)
    others = {y: formula.xreplace(fixed) for y, formula in system.eliminated.items() if y in wanted}
    _conclude(work, solution, others, start)
    where = [*work.facts.conditions, *work.conditions]
    if system.is_map:
        passed = iterates(rules, start, solution.explicit, work.t, where)
        work.board.check(passed, "At random values, the formulas give the first steps of the map.")
    else:
        passed = satisfies(rules, start, solution.explicit, solution.implicit, work.t, where)
        work.board.check(passed, "At random points, it satisfies the equations and the initial values.")
    return work.board.result(
        Solve,
        solution=Table((x, solution.explicit[x]) for x in wanted if x in solution.explicit),
        implicit=Table(solution.implicit),
        initial=Table(start),
        condition=sp.And(*map(work.written_out, work.conditions)),
    )


def _system(model: Model) -> System:
    """Where the laws leave one equation, that of the species that reproduces."""
    if len(model.species) > _MOST_SPECIES:
        raise no_closed_form(f"the model has {len(model.species):,} species")
    system = independent_system(model)
    if len(system.variables) == 1 and (one := population(model)).meaning == one.size:
        return one.system
    return system


def _needed(system: System, wanted: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """The equations of the wanted species, and of all on which they depend."""
    reach = sp.Tuple(*(system.eliminated.get(x, x) for x in wanted))
    needed: list[sp.Symbol] = []
    while new := [x for x in system.variables if x not in needed and reach.has(x)]:
        needed += new
        reach = sp.Tuple(*(system.equations[x] for x in new))
    rules = {x: rule for x, rule in system.equations.items() if x in needed}
    if sp.Tuple(*rules.values()).has(Delayed):
        raise no_closed_form("the equations have a delay")
    if sum(map(size, rules.values())) > _LONGEST:
        raise no_closed_form("the equations are too long")
    return rules


def _equalities(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """`assume a == b` picks a degenerate case, in which one name stands for both."""
    found: dict[sp.Symbol, sp.Expr] = {}
    for condition in (part for whole in model.assumptions for part in sp.And.make_args(whole)):
        sides = [side.xreplace(found) for side in condition.args] if isinstance(condition, sp.Eq) else []
        for name, value in zip(sides, reversed(sides), strict=True):
            if name in model.parameters and not value.has(name):
                found = {p: known.xreplace({name: value}) for p, known in found.items()} | {name: value}
                break
    return found


def _substituted(rule: sp.Expr, fixed: Mapping[sp.Symbol, sp.Expr], system: System) -> sp.Expr:
    return tidy(rule.xreplace(fixed), system.variables) if rule.has(*fixed) else rule


def _family(model: Model, system: System) -> Logistic | None:
    """The logistic section, if the solution is to be written in its r and K."""
    if system.is_map or len(system.variables) != 1 or _equalities(model) or not reproduces_itself(model):
        return None
    ((x, rule),) = system.equations.items()
    fit = fitted(model)
    if fit is None or fit.form == "allee" or rule.has(model._time):
        return None
    if holds(fit.condition, default_values(model)) is False:  # the population has no carrying capacity
        return None
    return fit if fit._named != fit._form or rule != fit._form.rule(x) else None


def _named(
    work: Working,
    family: Logistic | None,
    rules: Mapping[sp.Symbol, sp.Expr],
    fixed: Mapping[sp.Symbol, sp.Expr],
) -> Mapping[sp.Symbol, sp.Expr]:
    """The equation in terms of r and K, if it has them and the initial values leave them positive."""
    if (
        family is None
        or not rules
        or (condition := work.facts.simplify(family.condition.xreplace(fixed))) is sp.false
    ):
        return rules
    for key in ("r", "K", "theta"):
        name, value = getattr(family._named, key), getattr(family._form, key)
        if name != value:
            work.names[name] = tidy(value.xreplace(fixed))
    work.conditions.append(condition)
    named = family._named
    work.facts = work.facts.given(condition, sp.Gt(named.K, 0), sp.Gt(named.r * (named.theta or 1), 0))
    return {x: named.rule(x).xreplace(fixed) for x in rules}


def _conclude(
    work: Working, solution: Solution, others: Mapping[sp.Symbol, sp.Expr], start: Mapping[sp.Symbol, sp.Expr]
) -> None:
    """Add the eliminated species, and sum up."""
    if others:
        work.board.say("That leaves {}, eliminated earlier:", series(others), apart=True)
        in_time = {x: work.at(x) for x in solution.lines}
        work.board.show(*(eq(work.at(y), formula.xreplace(in_time)) for y, formula in others.items()))
    for y, formula in others.items():
        if not formula.has(*solution.implicit):
            solution.explicit[y] = solution.follows(work, formula)
    lines = list(solution.lines.values())
    shown = [*lines, *work.definitions(*(side for line in lines for side in line.sides))]
    if start:
        begins = series([sp.Eq(work.at(x, 0), value, evaluate=False) for x, value in start.items()])
        how = " given implicitly by" if solution.implicit else ""
        work.board.conclude("From {}, the solution is" + how, begins, show=shown)
    else:
        work.board.conclude("Nothing changes with time.")
