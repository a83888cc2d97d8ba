"""The equilibria at the default values by exact elimination, where that is cheap."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from derive._algebra.chains.exact import has_exact_roots
from derive._algebra.facts import Facts
from derive._algebra.roots import is_monotone
from derive._algebra.solving import Branch
from derive._algebra.solving.cases import Case
from derive._algebra.solving.points import PointSearch
from derive._algebra.substitution import non_rational_parts
from derive._errors import NotApplicable, TooLarge
from derive._limits import Effort
from derive._numerics.evaluate import Values
from derive._numerics.roots import ROOT_ERROR
from derive._numerics.verify import is_close
from derive._syntax.size import size
from derive._theory.equilibria.balances import with_values
from derive._theory.equilibria.chains import find_chains
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.formulas import outside_continua
from derive._theory.equilibria.points import NumericalPoint, is_feasible, points_along, points_on

_SAME = 1e-12  # relative gap between two routes to a coordinate, each of which has far more digits


class ExactPoints(NamedTuple):
    """Feasible equilibria that lie on no continuum that the elimination knows."""

    points: list[NumericalPoint]
    is_complete: bool  # there is no other equilibrium, and so no continuum


class _BriefSearch(PointSearch):
    """Gives up after about a tenth of a second, as the search in floats takes no longer."""

    _length = 0  # of the equations of all cases so far

    def require_small(self, case: Case) -> None:
        self._length += sum(map(size, case.equations))
        if self._length > Effort.EXPAND or any(map(_is_costly, case.equations)):
            raise TooLarge("Exact elimination is too costly.")
        super().require_small(case)


def _is_costly(equation: sp.Expr) -> bool:
    if size(equation) > Effort.REWRITE:
        return True
    return any(power.exp.is_Rational and abs(power.exp.p) > Effort.SHORT for power in equation.atoms(sp.Pow))


def exact_points(dynamics: Dynamics) -> ExactPoints:
    """Return the points of each branch that ends in one equation at most; none if the system is not small."""
    values = dynamics.default_values or {}
    if len(dynamics.variables) > Effort.DEGREE or sum(map(size, dynamics.residuals)) > Effort.REWRITE:
        return ExactPoints([], False)
    residuals = [with_values(residual, values) for residual in dynamics.residuals]
    search = _BriefSearch(dynamics.variables, Facts(), radicals=False)
    try:
        branches = outside_continua(list(search.branches(tuple(residuals))))
    except (TooLarge, NotApplicable):
        return ExactPoints([], False)
    points: list[NumericalPoint] = []
    is_complete = not sp.Tuple(*residuals).has(sp.Float)
    for branch in branches:
        if branch.is_continuum or not _is_triangular(branch):
            is_complete = False
            continue
        own = points_on(dynamics, branch, values)
        is_complete = is_complete and _is_counted(branch, len(own))
        for point in filter(is_feasible, own):
            if not any(is_same_point(point, other, float(ROOT_ERROR)) for other in points):
                points.append(point)
    return ExactPoints(points, is_complete)


def chain_points(dynamics: Dynamics) -> ExactPoints:
    """Return the points of the chains that end in one polynomial at most; none unless all is rational."""
    values = dynamics.default_values or {}
    changes = sp.Tuple(*dynamics.changes.values())
    if len(dynamics.variables) > Effort.DEGREE or size(changes) > Effort.MATCH or dynamics.taken_positive:
        return ExactPoints([], False)
    if non_rational_parts(with_values(changes, values), list(dynamics.changes)):
        return ExactPoints([], False)
    found = find_chains(dynamics.system)
    if not found.hold_at_values:
        return ExactPoints([], False)
    solvable = [chain for chain in found.chains if has_exact_roots(chain, values)]
    points = [point for chain in solvable for point in points_along(dynamics, chain, values)]
    is_complete = found.omission is None and len(solvable) == len(found.chains)
    return ExactPoints(list(filter(is_feasible, points)), is_complete)


def is_same_point(a: Values, b: Values, tolerance: float = _SAME) -> bool:
    """Return whether two precise points agree in every coordinate, be it ever so small."""
    return all(is_close(a[x], b[x], tolerance) for x in a)


def _is_triangular(branch: Branch) -> bool:
    """Return whether its equations can be solved one after another, each for one unknown."""
    unsolved = set(branch.open)
    for _ in branch.equations:
        held = [equation.free_symbols & unsolved for equation in branch.equations]
        unsolved -= next((symbols for symbols in held if len(symbols) == 1), set())
    return not unsolved and len(branch.equations) == len(branch.open)


def _is_counted(branch: Branch, found: int) -> bool:
    """Return whether the branch has no more points than the `found` ones."""
    if not non_rational_parts(sp.Tuple(*branch.equations), branch.open):
        return True
    if len(branch.open) > 1 or not branch.open[0].is_nonnegative:
        return False
    return found == 1 and is_monotone(branch.equations[0], branch.open[0])
