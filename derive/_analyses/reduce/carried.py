"""A reduced model in its own right, which starts where the fast system brings the full one."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.rational import is_zero
from derive._algebra.tidy import tidy
from derive._analyses.reduce import stiff
from derive._analyses.reduce.branches import solutions
from derive._analyses.reduce.flow import Flow
from derive._analyses.reduce.manifold import Manifold
from derive._errors import TooLarge
from derive._model import Model, Table, changed, default_values, initial_values
from derive._numerics.evaluate import float_value, replace_undefined_functions
from derive._syntax.size import size
from derive._theory.system import System

_LONGEST_START = 200

Start = dict[sp.Symbol, sp.Expr]


def as_model(system: System, flows: Sequence[Flow]) -> Model:
    """The reduced equations with the model's values. The species that went live on as shorthands."""
    model, variables = system.model, system.variables
    eliminated = dict(system.eliminated)
    shorthands = {
        name: f.xreplace(eliminated) for name, f in model.shorthands.items() if name not in system.equations
    }
    start = _start(model, flows)
    if start is None:
        warnings.warn("The reduced model has no initial values: give the parameters values.", stacklevel=2)
    return changed(
        model,
        species=tuple(variables),
        reactions=(),
        equations=system.equations,
        values=Table(default_values(model)),
        initial=Table(start or {}),
        shorthands=Table(shorthands | eliminated),
        assumptions=system.facts.conditions,
        totals=(),
        fast=(),
        small=(),
        keep=(),
        infected=tuple(x for x in model.infected if x in variables),
        scales=Table(),
        _outputs={name: formula.xreplace(eliminated) for name, formula in model._outputs.items()},
        _warnings=(),
    )


def _start(model: Model, flows: Sequence[Flow]) -> Start | None:
    if not model.initial:
        return {}
    given = initial_values(model)
    start: Start | None = {x: model[x].xreplace(given) for x in flows[0].manifold.split.scaled}
    for flow in flows:
        start = _landing(flow.manifold, start) if start is not None else None
    return start


def _landing(manifold: Manifold, start: Start) -> Start | None:
    """The slow variables, once the fast system has come to rest."""
    rules = manifold.split.fast
    if manifold.is_standard or all(is_zero(rule.xreplace(start)) for rule in rules.values()):
        return {x: start[x] for x in manifold.slow}
    return _by_conserved_sums(manifold, start) or _by_integration(manifold, start)


def _by_conserved_sums(manifold: Manifold, start: Start) -> Start | None:
    gaps = [manifold.on(whole) - whole.xreplace(start) for whole in manifold.conserved_sums]
    if not gaps or sum(map(size, gaps)) > _LONGEST_START:
        return None
    try:
        found = solutions(gaps, manifold.slow)
    except TooLarge:
        return None
    facts = Facts(manifold.split.system.model.assumptions)
    possible = [
        solution.explicit
        for solution in found
        if all(
            facts.signs(value) & {1} or value == 0 or not x.is_nonnegative
            for x, value in solution.explicit.items()
        )
    ]
    if len(possible) != 1 or len(possible[0]) != len(manifold.slow) or any(s.implicit for s in found):
        return None
    return {x: tidy(possible[0][x]) for x in manifold.slow}


def _by_integration(manifold: Manifold, start: Start) -> Start | None:
    split = manifold.split
    model, moving = split.system.model, split.moving
    values = default_values(model) | {model._time: sp.S.Zero}
    state = {x: number for x, value in start.items() if (number := float_value(value, values)) is not None}
    if len(state) < len(start):
        return None
    try:
        field = stiff.compiled(
            [replace_undefined_functions(split.fast[x]) for x in moving], moving, values | state
        )
        rest = dict(zip(moving, stiff.settled(field, [state[x] for x in moving]), strict=True))
    except ArithmeticError:
        return None
    return {x: sp.Rational(f"{rest[x]:.6g}") if x in rest else start[x] for x in manifold.slow}
