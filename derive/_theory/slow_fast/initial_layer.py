"""The initial layer, in which the fast system carries a state to the slow manifold.

It gives the reduced model its initial values, and tells how the slow variables jump with a parameter.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.linear import solve_linear
from derive._algebra.rational import is_zero
from derive._algebra.tidy import tidy
from derive._errors import TooLarge
from derive._limits import Effort
from derive._model import Model, Table, changed, default_values, initial_values
from derive._numerics.evaluate import float_value
from derive._numerics.integration import steady_state
from derive._syntax.size import size
from derive._theory.slow_fast.floats import in_floats
from derive._theory.slow_fast.graph import DependentEquations, solution_graphs
from derive._theory.slow_fast.manifold import SlowManifold
from derive._theory.slow_fast.reduction import Reduction, reduce_model, reduced_system

InitialState = dict[sp.Symbol, sp.Expr]


def reduced_model(model: Model) -> Model | None:
    """Return the reduced equations as a model that starts after the initial layer; None if implicit.

    It has the values of the original, and each species that is no longer a variable as a shorthand.
    """
    system, reduction = reduce_model(model)
    if reduction.branches[0].implicit:
        return None
    named, eliminated = system.model, dict(system.eliminated)
    shorthands = {name: formula.xreplace(eliminated) for name, formula in named.shorthands.items()}
    shorthands = {name: formula for name, formula in shorthands.items() if name not in system.equations}
    initial = _initial_state(named, reduction)
    if initial is None:
        warnings.warn("The reduced model has no initial values: give the parameters values.", stacklevel=2)
    return changed(
        named,
        species=tuple(system.variables),
        reactions=(),
        equations=system.equations,
        values=Table(default_values(named)),
        initial=Table(initial or {}),
        shorthands=Table(shorthands | eliminated),
        assumptions=system.facts.conditions,
        totals=(),
        fast=(),
        small=(),
        keep=(),
        infected=tuple(x for x in named.infected if x in system.equations),
        scales=Table(),
        _outputs={name: formula.xreplace(eliminated) for name, formula in named._outputs.items()},
        _warnings=(),
    )


def sudden_shift(model: Model, parameter: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    """Return how far each reduced variable jumps for each unit of a sudden step in a parameter.

    The step moves the slow manifold, and the fast system carries the state to the new one.
    """
    system = reduced_system(model)
    _, reduction = reduce_model(model)
    variables, manifold = system.variables, reduction.stages[0].flow.manifold
    if manifold.is_standard:
        return dict.fromkeys(variables, sp.S.Zero)
    departure = solve_linear(manifold.transverse_jacobian, manifold.tangent([parameter]))
    jumps = (manifold.directions(variables) * departure).xreplace(dict(system.eliminated))
    return {x: tidy(jump, variables) for x, jump in zip(variables, jumps, strict=True)}


def _initial_state(model: Model, reduction: Reduction) -> InitialState | None:
    """Return the slow variables after the initial layer of each stage; None if they cannot be found."""
    if not model.initial:
        return {}
    given = initial_values(model)
    state = {x: model[x].xreplace(given) for x in reduction.change.after.variables}
    for stage in reduction.stages:
        settled = _after_initial_layer(stage.flow.manifold, state)
        if settled is None:
            return None
        state = settled
    return state


def _after_initial_layer(manifold: SlowManifold, start: InitialState) -> InitialState | None:
    fast_rhs = manifold.slow_fast.fast_rhs
    if manifold.is_standard or all(is_zero(rhs.xreplace(start)) for rhs in fast_rhs.values()):
        return {x: start[x] for x in manifold.slow}
    return _by_conserved_sums(manifold, start) or _by_integration(manifold, start)


def _by_conserved_sums(manifold: SlowManifold, start: InitialState) -> InitialState | None:
    """Return the one point of the manifold at which the fast system's sums are as at the start, if any."""
    equations = [manifold.restrict(total) - total.xreplace(start) for total in manifold.conserved_sums]
    if not equations or sum(map(size, equations)) > Effort.MATCH:
        return None
    try:
        graphs = solution_graphs(equations, manifold.slow)
    except (TooLarge, DependentEquations):
        return None
    if any(graph.implicit for graph in graphs):
        return None
    return _only_feasible([graph.explicit for graph in graphs], manifold)


def _only_feasible(
    solutions: list[Mapping[sp.Symbol, sp.Expr]], manifold: SlowManifold
) -> InitialState | None:
    """Return the solution if just one can be feasible, and that fixes every slow variable."""
    facts = Facts(manifold.slow_fast.model._conditions)

    def may_be_feasible(x: sp.Symbol, value: sp.Expr) -> bool:
        return not x.is_nonnegative or value == 0 or 1 in facts.signs(value)

    possible = [values for values in solutions if all(map(may_be_feasible, values, values.values()))]
    if len(possible) != 1 or len(possible[0]) != len(manifold.slow):
        return None
    return {x: tidy(possible[0][x]) for x in manifold.slow}


def _by_integration(manifold: SlowManifold, start: InitialState) -> InitialState | None:
    """Return where the fast system comes to rest at the default values; None if that is not found."""
    slow_fast = manifold.slow_fast
    values = default_values(slow_fast.model) | {slow_fast.model._time: sp.S.Zero}
    numbers = {x: float_value(formula, values) for x, formula in start.items()}
    if None in numbers.values():
        return None
    state = in_floats(values | numbers)
    try:
        field = slow_fast.fast_field.at(state)
        end = steady_state(field, [state[x] for x in slow_fast.moving])
    except ArithmeticError:
        return None
    settled = start | {x: sp.Rational(f"{value:.6g}") for x, value in zip(slow_fast.moving, end, strict=True)}
    return {x: settled[x] for x in manifold.slow}
