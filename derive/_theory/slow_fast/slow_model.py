"""A reduction as a model of its own, and how its variables jump with a parameter."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TypeVar

import sympy as sp

from derive._algebra.linear import solve_linear
from derive._algebra.tidy import tidy
from derive._model import Model, Table, changed, default_values
from derive._theory.slow_fast.expansion import EPSILON, leading_part
from derive._theory.slow_fast.reduction import Reduction, asked_reduction, reduced_system
from derive._theory.system import System

Name = TypeVar("Name")


def reduced_model(model: Model) -> Model | None:
    """Return the reduced equations as a model that starts after the initial layer; None if implicit.

    It has the values of the original, and each species that is no longer a variable as a shorthand.
    """
    system, reduction = asked_reduction(model)
    if reduction.branches[0].implicit:
        return None
    named, eliminated = system.model, dict(system.eliminated)
    shorthands = _in_the_limit(named.shorthands, system, reduction)
    shorthands = {name: formula for name, formula in shorthands.items() if name not in system.equations}
    if named.initial and reduction.start is None:
        has_missed = reduction.stages[0].layer.start is None or any(
            stage.layer.evidence == "missed" for stage in reduction.stages
        )
        reason = "the start does not reach its slow manifold" if has_missed else "give the parameters values"
        warnings.warn(f"The reduced model has no initial values: {reason}.", stacklevel=2)
    return changed(
        named,
        species=tuple(system.variables),
        reactions=(),
        equations=system.equations,
        values=Table(default_values(named)),
        initial=Table(reduction.start or {}),
        shorthands=Table(shorthands | eliminated),
        assumptions=system.facts.conditions,
        totals=(),
        fast=(),
        small=(),
        keep=(),
        infected=tuple(x for x in named.infected if x in system.equations),
        scales=Table(),
        _outputs=_in_the_limit(named._outputs, system, reduction),
        _warnings=(),
        _region=system.region,
    )


def _in_the_limit(
    outputs: Mapping[Name, sp.Expr], system: System, reduction: Reduction
) -> dict[Name, sp.Expr]:
    """Return formulas in the slow variables. Species of the small order drop out of a sum with others."""
    flow = reduction.stages[0].flow
    slow_fast = flow.manifold.slow_fast
    orders = {x: slow_fast.order_of(formula) for x, formula in slow_fast.system.eliminated.items()}
    orders |= {x: slow_fast.powers.get(x, 0) + flow.corrected.get(x, 0) for x in slow_fast.scaled}
    small = {x: x * EPSILON**order for x, order in orders.items() if order}
    formulas = {}
    for name, formula in outputs.items():
        if formula.has(*small):
            formula = leading_part(formula.xreplace({**slow_fast.scaling, **small}))
        formulas[name] = formula.xreplace(dict(system.eliminated))
    return formulas


def sudden_shift(model: Model, parameter: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    """Return how far each reduced variable jumps for each unit of a sudden step in a parameter.

    The step moves the slow manifold, and the fast system carries the state to the new one.
    """
    system = reduced_system(model)
    reduction = system.origin
    assert isinstance(reduction, Reduction)
    variables, manifold = system.variables, reduction.stages[0].flow.manifold
    if manifold.is_standard:
        return dict.fromkeys(variables, sp.S.Zero)
    departure = solve_linear(manifold.transverse_jacobian, manifold.tangent([parameter]))
    jumps = (manifold.directions(variables) * departure).xreplace(dict(system.eliminated))
    return {x: tidy(jump, variables) for x, jump in zip(variables, jumps, strict=True)}
