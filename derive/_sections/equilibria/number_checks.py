"""The checks of the equilibria in numbers. They use the equations as written, and no table of the search."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import sympy as sp

from derive._derivation import Check, checked
from derive._limits import Effort, Shown
from derive._numerics.evaluate import Evaluation, Number, Values, precise, real_part
from derive._numerics.matrices import determinant
from derive._numerics.verify import DIFFERENCES, Outcome, attempt, is_close, verdict, verify_at_points
from derive._sections.equilibria.samples import vanishes
from derive._syntax.size import size
from derive._theory.equilibria import NumericalEquilibria, NumericalEquilibrium
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.jacobians import characteristic_determinant, numerical_jacobians_by_lag

_STEPS = (1e-24, 1e-27)  # relative, of two differences that agree where the equations are smooth
_EIGENVALUES = 1e-4  # relative error of a product of hundreds of them, each from floats
_BESIDE = 1e-4  # relative step from a root of a delay equation, far beyond its error
_ROUGH = precise.mpf(10) ** -15  # relative; no finite difference errs by more


def check_numbers(found: NumericalEquilibria) -> list[Check]:
    """Return the check that each equilibrium solves the equations and has the right totals."""
    if not found.equilibria:
        return []
    outcome = verify_at_points(partial(is_at_rest, found.dynamics), found.equilibria)
    claim = "At the default values, each numerical equilibrium solves the equations"
    claim += ", and has the right totals." if found.dynamics.totals else "."
    return [checked(outcome, claim), *_check_delayed_roots(found)]


def is_at_rest(dynamics: Dynamics, equilibrium: NumericalEquilibrium) -> Outcome:
    """Return whether the gains and losses of every species cancel at a point in floats, in its class."""
    values = {**(dynamics.default_values or {}), **equilibrium.point}
    at = Evaluation(values)

    def is_zero(gap: sp.Expr) -> Outcome:
        return abs(at.of(gap)) <= DIFFERENCES * at.magnitude(gap) or vanishes(gap, values, DIFFERENCES)

    gaps = [*dynamics.changes.values(), *(total.sum - total.value for total in dynamics.totals)]
    return verdict(attempt(is_zero, gap) for gap in gaps)


def _check_delayed_roots(found: NumericalEquilibria) -> list[Check]:
    dynamics = found.dynamics
    pairs = [pair for pair in zip(found.equilibria, found.points, strict=True) if pair[0].eigenvalues]
    if not dynamics.has_lags or dynamics.is_map or not pairs:
        return []
    outcomes = [
        attempt(are_rightmost_roots, dynamics, {**(dynamics.default_values or {}), **point}, item.eigenvalues)
        for item, point in pairs[: Shown.IN_FULL]
    ]
    return [checked(verdict(outcomes), "Its eigenvalues solve the characteristic equation.")]


def are_rightmost_roots(dynamics: Dynamics, values: Values, roots: Sequence[complex]) -> Outcome:
    """Return whether the characteristic determinant vanishes at each, and is positive beyond the first.

    It is positive far to the right, so a negative value there would show a real root that was missed.
    """
    by_lag = numerical_jacobians_by_lag(dynamics.history, values)
    rough = [(lag, matrix.apply(lambda a: a * (1 + _ROUGH * precise.sin(a)))) for lag, matrix in by_lag]
    fastest = max(precise.mnorm(matrix, 1) for _, matrix in by_lag) or 1
    unit = fastest / (1 + fastest * max(lag for lag, _ in by_lag))

    def value_and_error(s: Number) -> tuple[Number, Number]:
        """Far to the left, exp(-s lag) magnifies the error of the differences."""
        value, other = (characteristic_determinant(own, s, discrete=False) for own in (by_lag, rough))
        return value, abs(value - other)

    for root in (precise.mpc(root) for root in roots if root.imag >= 0):
        value, error = value_and_error(root)
        beside = characteristic_determinant(by_lag, root + _BESIDE * (abs(root) + unit), discrete=False)
        if abs(value) > max(abs(beside) / 10, error):
            return False
    beyond, error = value_and_error(precise.mpf(roots[0].real) + _BESIDE * (abs(roots[0]) + unit))
    return bool(beyond >= -error)


def check_eigenvalues(found: NumericalEquilibria) -> list[Check]:
    """Return the check of the eigenvalues against finite differences, at a few points, the stable first."""
    dynamics = found.dynamics
    pairs = [pair for pair in zip(found.equilibria, found.points, strict=True) if pair[0].eigenvalues]
    if dynamics.has_lags or not pairs:
        return []
    changes = dynamics.changes
    if not all(total.exact for total in dynamics.totals):
        changes = dict(zip(dynamics.variables, dynamics.residuals, strict=True))
    is_small = len(changes) * sum(map(size, changes.values())) <= Effort.ARRAY // Effort.SPARSE
    compare = has_determinants if is_small else has_trace
    outcomes = []
    for item, point in sorted(pairs, key=lambda pair: not pair[0].stable)[: Shown.IN_FULL]:
        # These are the eigenvalues of the changes, and each total adds a zero to them.
        roots = [root - 1 if dynamics.is_map else root for root in item.eigenvalues]
        roots += [0j] * (len(changes) - len(roots))
        values = {**(dynamics.default_values or {}), **point}
        outcomes.append(attempt(compare, changes, values, roots, dynamics.is_map))
    where = "each" if len(pairs) <= Shown.IN_FULL else "three of them"
    what = "characteristic polynomial" if is_small else "trace"
    claim = f"At {where}, the eigenvalues give the {what} of a Jacobian of finite differences."
    return [checked(verdict(outcomes), claim)]


def has_determinants(
    changes: dict[sp.Symbol, sp.Expr], values: Values, roots: Sequence[complex], is_map: bool
) -> Outcome:
    """Return whether det(s - J) is the product of s - λ, at an s beyond all roots and one by the first."""
    places = [2 * max(map(abs, roots)) + is_map or 1.0]
    if roots[0] and not is_map:
        places.append(2 * abs(roots[0]))
    formulas = list(changes.values())
    matrices = [_differences(formulas, list(changes), values, step) for step in _STEPS]
    outcomes = []
    for s in places:
        coarse, fine = (
            determinant(
                [[s * (i == j) - entry for j, entry in enumerate(row)] for i, row in enumerate(matrix)]
            )
            for matrix in matrices
        )
        product = precise.fprod(s - precise.mpc(root) for root in roots)
        outcomes.append(is_close(fine, product, _EIGENVALUES) if is_close(coarse, fine) else None)
    return verdict(outcomes)


def has_trace(
    changes: dict[sp.Symbol, sp.Expr], values: Values, roots: Sequence[complex], is_map: bool
) -> Outcome:
    """Return whether the roots add up to the derivatives of each change by its own species."""
    coarse, fine = (
        precise.fsum(_differences([change], [x], values, step)[0][0] for x, change in changes.items())
        for step in _STEPS
    )
    scale = sum(map(abs, roots)) + is_map
    return is_close(fine, sum(roots), scale=scale) if is_close(coarse, fine, 1e-9, scale) else None


def _differences(
    formulas: Sequence[sp.Expr], species: Sequence[sp.Symbol], values: Values, step: float
) -> list[list[Number]]:
    """Return the forward differences of the formulas, with a row for each species."""
    at = Evaluation(values)
    held = [formula.free_symbols for formula in formulas]
    rows = []
    for x in species:
        width = step * (abs(values[x]) or precise.one)
        moved = Evaluation({**values, x: values[x] + width})
        rows.append(
            [
                real_part(moved.of(formula) - at.of(formula)) / width if x in symbols else 0
                for formula, symbols in zip(formulas, held, strict=True)
            ]
        )
    return rows
