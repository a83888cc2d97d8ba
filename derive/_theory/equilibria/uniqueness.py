"""A proof from the signs of the Jacobian that a system has one equilibrium at most (Thomas' rule).

Between two equilibria the mean of the Jacobian would be singular. If each variable lowers its own change
and no feedback loop is positive, all the terms of its determinant have one sign, so it is not.
"""

from __future__ import annotations

import sympy as sp

from derive._algebra.domain import divisors, radicands
from derive._algebra.linear import derivative
from derive._algebra.signs import NEGATIVE, is_open
from derive._algebra.substitution import non_rational_parts
from derive._limits import Effort
from derive._model import cached
from derive._syntax.size import size
from derive._theory.equilibria.dynamics import Dynamics

_SMOOTH = (sp.Pow, sp.exp, sp.log, sp.tanh, sp.atan)

Effects = dict[sp.Symbol, dict[sp.Symbol, int]]
"""For each variable, the sign with which each other one acts on it."""


@cached
def has_one_equilibrium_at_most(dynamics: Dynamics) -> bool:
    """Return whether that is proved, among all states with no negative density."""
    residuals, variables = sp.Tuple(*dynamics.residuals), dynamics.variables
    if not all(isinstance(part, _SMOOTH) for part in non_rational_parts(residuals, variables)):
        return False
    if divisors(residuals, variables) or radicands(residuals, variables):
        return False
    effects = _effects(dynamics)
    return effects is not None and _has_only_negative_loops(effects)


def _effects(dynamics: Dynamics) -> Effects | None:
    """Return the signs of the Jacobian; None unless each is fixed, and negative on the diagonal."""
    present = {x: sp.Dummy(x.name, positive=True) for x in dynamics.variables if x.is_nonnegative}
    effects: Effects = {x: {} for x in dynamics.variables}
    for x, residual in zip(dynamics.variables, dynamics.residuals, strict=True):
        if size(residual) > Effort.SEARCH:
            return None
        for y in dynamics.variables:
            # Two equilibria may both lack another species, so only its own may be taken as present.
            slope = derivative(residual, y).xreplace({y: present.get(y, y)})
            signs = dynamics.facts.signs(slope)
            if is_open(signs) or (x == y and signs != NEGATIVE):
                return None
            if x != y and slope != 0:
                effects[x][y] = 1 if 1 in signs else -1
    return effects


def _has_only_negative_loops(effects: Effects) -> bool:
    """Follow each loop from its first variable. Return False too if the paths are too many."""
    place = {x: k for k, x in enumerate(effects)}
    paths: list[tuple[tuple[sp.Symbol, ...], int]] = [((x,), 1) for x in effects]
    for _ in range(Effort.CANDIDATES):
        if not paths:
            return True
        path, sign = paths.pop()
        for y, effect in effects[path[-1]].items():
            if y == path[0] and sign * effect > 0:
                return False
            if place[y] > place[path[0]] and y not in path:
                paths.append(((*path, y), sign * effect))
    return False
