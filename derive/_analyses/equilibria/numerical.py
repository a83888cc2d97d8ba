"""Equilibria and their eigenvalues as numbers. The Jacobian here is one of finite differences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.real_solutions import real_solutions
from derive._algebra.solving import Branch, solve_system
from derive._algebra.substitution import limit_at
from derive._analyses.equilibria.dynamics import Dynamics
from derive._analyses.equilibria.states import distinct
from derive._model import Table, default_values
from derive._numerics.evaluate import Number, Values, holds, precise, real_value, replace_undefined_functions
from derive._numerics.roots import eigenvalues

_STEP = precise.mpf(10) ** -16
_NEGLIGIBLE = 1e-13  # of the largest eigenvalue
_ROUNDING = precise.mpf(10) ** -35
_MOST_NODES = 400  # rows of the matrix that stands for a delay equation
_LEADING = 6  # roots given of the infinitely many that a delay equation has

Rows = list[list[Number]]


@dataclass(frozen=True)
class NumericalEquilibrium:
    """`stable` is None where the eigenvalues do not decide. They come with the dominant one first."""

    point: Table[float]
    stable: bool | None
    eigenvalues: tuple[complex, ...]


def known_values(dynamics: Dynamics) -> dict[sp.Symbol, sp.Expr] | None:
    """The default values, if every parameter of the equations has one."""
    values = default_values(dynamics.model)
    whole = sp.Tuple(*dynamics.rules, *dynamics.coordinates.values())
    if replace_undefined_functions(whole) != whole or not all(p in values for p in dynamics.parameters):
        return None
    return values


def at_values(dynamics: Dynamics, values: Mapping[sp.Symbol, sp.Expr]) -> tuple[NumericalEquilibrium, ...]:
    """The isolated feasible equilibria. They are solved for anew, as the values may be special ones."""
    residuals = [with_values(residual, values) for residual in dynamics.residuals]
    solutions = solve_system(residuals, dynamics.variables, radicals=False)
    found: list[dict[sp.Symbol, Number]] = []
    for branch in distinct(solutions.branches):
        for point in instances(dynamics, branch, values):
            if is_feasible(point) and all(distance(point, other) > 1e-20 for other in found):
                found.append(point)
    found.sort(key=lambda point: (sum(map(bool, point.values())), *point.values()))
    return tuple(_described(dynamics, point, values) for point in found)


def with_values(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """An exponent that is no simple fraction becomes a decimal, as exact work with it can take forever."""
    awkward = {
        power: sp.Pow(power.base.xreplace(values), sp.Float(exponent, precise.dps))
        for power in formula.atoms(sp.Pow)
        if (exponent := power.exp.xreplace(values)).is_Rational and exponent.q > 12
    }
    return formula.xreplace({**values, **awkward})


def instances(dynamics: Dynamics, branch: Branch, values: Values) -> list[dict[sp.Symbol, Number]]:
    """The real points of a branch that is no continuum, with every species."""
    if branch.is_continuum:
        return []
    found = []
    for roots in real_solutions(
        [replace_undefined_functions(e) for e in branch.equations], branch.open, values
    ):
        if any(x in branch.nonzero and abs(root) < _ROUNDING for x, root in roots.items()):
            continue
        known = {**values, **roots}
        point = {
            x: real_value(replace_undefined_functions(value), known) for x, value in branch.values.items()
        }
        required = [*branch.conditions, *(sp.Ge(r, 0, evaluate=False) for r in branch.positive)]
        if None not in point.values() and all(
            holds(replace_undefined_functions(c), known | point) for c in required
        ):
            whole = {x: _coordinate(formula, known | point) for x, formula in dynamics.coordinates.items()}
            found += [whole] if None not in whole.values() else []
    return found


def _coordinate(formula: sp.Expr, values: Values) -> Number | None:
    """What is left of a difference by rounding alone is zero."""
    terms = [real_value(replace_undefined_functions(term), values) for term in sp.Add.make_args(formula)]
    if None in terms:
        return None
    total = precise.fsum(terms)
    return total if abs(total) > _ROUNDING * precise.fsum(terms, absolute=True) else precise.zero


def is_feasible(point: Mapping[sp.Symbol, Number]) -> bool:
    return all(value >= 0 or not x.is_nonnegative for x, value in point.items())


def distance(a: Mapping[sp.Symbol, Number], b: Mapping[sp.Symbol, Number]) -> Number:
    """Relative to the size of the points, or to 1 if they are smaller."""
    return max((abs(a[x] - b[x]) for x in a), default=0) / max([1, *map(abs, a.values())])


def _described(dynamics: Dynamics, point: Mapping[sp.Symbol, Number], values: Values) -> NumericalEquilibrium:
    roots = roots_at(dynamics, point, values)
    stable = is_stable(dynamics, roots)
    if roots is None and len(dynamics.variables) == 1 and not dynamics.past:
        stable = _attracts_from_zero(dynamics, point, values)
    return NumericalEquilibrium(Table((x, float(v)) for x, v in point.items()), stable, tuple(roots or ()))


def _attracts_from_zero(dynamics: Dynamics, point: Mapping[sp.Symbol, Number], values: Values) -> bool | None:
    (x,) = dynamics.variables
    change = real_value(dynamics.residuals[0], {**values, x: _STEP**2})
    return bool(change < 0) if change and point[x] == 0 and x.is_nonnegative else None


def is_stable(dynamics: Dynamics, roots: Sequence[complex] | None) -> bool | None:
    if not roots:
        return None if roots is None else True
    if dynamics.is_map:
        margin, scale = abs(roots[0]) - 1, 1.0
    else:
        margin, scale = roots[0].real, max(map(abs, roots)) * (1e5 if dynamics.past else 1)
    return None if abs(margin) <= _NEGLIGIBLE * scale or abs(margin) < 1e-25 else margin < 0


def roots_at(dynamics: Dynamics, point: Mapping[sp.Symbol, Number], values: Values) -> list[complex] | None:
    """The characteristic roots, the dominant first; None if the equations are not smooth there."""
    matrices = _differences(dynamics, point, values)
    if matrices is None:
        return None
    if dynamics.past and not dynamics.is_map:
        delays = [real_value(replace_undefined_functions(delay), values) for delay in matrices]
        return None if None in delays else _delayed_roots(delays, list(matrices.values()))
    roots = [complex(precise.chop(root, 1e-28)) for root in eigenvalues(_companion(matrices))]
    return sorted(roots, key=lambda z: (-abs(z) if dynamics.is_map else -z.real, -z.imag))


def _differences(
    dynamics: Dynamics, point: Mapping[sp.Symbol, Number], values: Values
) -> dict[sp.Expr, Rows] | None:
    """One-sided differences of second order, as a density of zero has no other side."""
    rest = {**values, **point, **{past: point[x] for past, x in dynamics.present.items()}}
    rules = [replace_undefined_functions(rule) for rule in dynamics.rules]

    def slope(rule: sp.Expr, centre: Number, x: sp.Symbol | None) -> Number | None:
        if x is None or not rule.has(x):
            return precise.zero
        h = _STEP * (abs(rest[x]) or 1)
        steps = (1, 2, -1) if rest[x] or not x.is_nonnegative else (1, 2)
        moved = [real_value(rule, {**rest, x: rest[x] + n * h}) for n in steps]
        if None in moved:
            return None
        slopes = [(value - centre) / (n * h) for n, value in zip(steps, moved, strict=True)]
        smooth = max(slopes) - min(slopes) <= 1e-6 * abs(slopes[0]) + 1e-11
        return precise.chop(2 * slopes[0] - slopes[1], 1e-28) if smooth else None

    centres = [_value_or_limit(rule, rest) for rule in rules]
    if None in centres:
        return None
    matrices = {
        lag: [
            [slope(rule, centre, symbols.get(x)) for x in dynamics.variables]
            for rule, centre in zip(rules, centres, strict=True)
        ]
        for lag, symbols in dynamics.by_lag.items()
    }
    return None if any(None in row for rows in matrices.values() for row in rows) else matrices


def _value_or_limit(rule: sp.Expr, values: Values) -> Number | None:
    value = real_value(rule, values)
    if value is None:
        zeros = {x: sp.S.Zero for x, number in values.items() if number == 0}
        return real_value(limit_at(rule, zeros, Facts()), values)
    return value


def _companion(matrices: Mapping[sp.Expr, Rows]) -> Rows:
    """The Jacobian of a map whose state holds the earlier generations too."""
    count, depth = len(matrices[sp.S.Zero]), int(max(matrices)) + 1
    nothing = [[0] * count] * count
    top = [[e for lag in range(depth) for e in matrices.get(sp.S(lag), nothing)[i]] for i in range(count)]
    return top + [[int(i == j) for j in range(count * depth)] for i in range(count * (depth - 1))]


def _delayed_roots(delays: Sequence[Number], matrices: Sequence[Rows]) -> list[complex] | None:
    """The rightmost roots, by Chebyshev collocation of the history (Breda, Maset and Vermiglio)."""
    import numpy as np

    parts, lags = np.array(matrices, dtype=float), np.array(delays, dtype=float)
    count, longest = len(parts[0]), lags.max()
    bound = float(np.abs(np.linalg.eigvals(np.abs(parts).sum(axis=0))).max())  # on any unstable root
    degree = int(bound * longest) + 24
    if longest <= 0 or lags.min() < 0 or count * degree > _MOST_NODES:
        return None
    basis = np.polynomial.chebyshev
    nodes = np.cos(np.pi * np.arange(degree + 1) / degree)
    to_series = np.linalg.inv(basis.chebvander(nodes, degree))
    slopes = basis.chebvander(nodes, degree - 1) @ basis.chebder(to_series) * 2 / longest
    generator = np.kron(slopes, np.eye(count))
    weights = basis.chebvander(1 - 2 * lags / longest, degree) @ to_series
    generator[:count] = sum(np.kron(row, part) for row, part in zip(weights, parts, strict=True))
    roots = [complex(z) for z in np.linalg.eigvals(generator) if abs(z) * longest < degree]
    roots = [complex(float(f"{z.real:.10g}"), float(f"{z.imag:.10g}")) for z in roots]
    return sorted(roots, key=lambda z: (-z.real, -z.imag))[:_LEADING]
