"""Equilibria in floats, many at once and each with parameters of its own.

The equilibria of all parameter values form a manifold in the space of species and parameters. Newton's
method reaches it from almost anywhere if it may move both, and works on the logarithm of gains over losses
in logarithmic coordinates: a balance of two monomials is then linear.

A *point* is a row of such coordinates, one for each of `Manifold.symbols`. A symbol that may have either
sign is the hyperbolic sine of its coordinate. A *face* marks the symbols that are held at zero.
"""

from __future__ import annotations

from itertools import count, product
from math import prod
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from derive._algebra.signs import evident, is_open
from derive._codegen import numeric_function
from derive._limits import Effort
from derive._model import symbols_in
from derive._numerics.evaluate import ARBITRARY_FUNCTIONS, Evaluation, precise, replace_undefined_functions
from derive._numerics.sampling import Sample
from derive._theory.equilibria.dynamics import Dynamics

Array = Any

_TRUST_RADIUS = 3.0  # of a step of Newton's method, in each coordinate
_BALANCED = 1e-11  # relative gap between gains and losses
_POLISHED = 1e-33  # the same at 50 digits
_DIFFERENCE = 1e-5  # relative step of a central difference
_ABOVE_ZERO = 1e-9  # step of a difference at a density of zero


class Derivatives(NamedTuple):
    """Those of the variables' equations, as the eliminated species follow. The first axis is the point."""

    by_lag: dict[sp.Expr, Array]  # of the right-hand sides, by the variables
    at_rest: Array  # of the residuals, by every coordinate
    gross: Array  # for the variables, what `at_rest` would be in size if nothing cancelled
    turnover: Array  # the gains and losses of each variable


class Manifold:
    """The terms of each equation at rest, compiled. Each eliminated species has an equation of its own."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        history, variables = dynamics.history, list(dynamics.variables)
        eliminated = {y: formula for y, formula in dynamics.coordinates.items() if y not in variables}
        # What is left of a total is a difference that can cancel most digits, unless it has a name.
        names = {formula: y for y, formula in eliminated.items() if formula.is_Add}
        rows = [_terms(formula.xreplace(names)) for formula in history.formulas]
        if dynamics.is_map:
            rows = [[*terms, -x] for terms, x in zip(rows, variables, strict=True)]
        rows += [[*_terms(formula), -y] for y, formula in eliminated.items()]
        rows += [_terms(part.lhs - part.rhs) for part in dynamics.facts.conditions if isinstance(part, sp.Eq)]
        self._rows = [[replace_undefined_functions(term) for term in terms] for terms in rows]
        self._eliminated = slice(len(variables), len(variables) + len(eliminated))

        others = [*dynamics.parameters, *symbols_in(*dynamics.facts.conditions)]
        self.symbols = list(dict.fromkeys([*variables, *eliminated, *others]))
        self.is_signed = np.array([not (x.is_nonnegative or x.is_nonpositive) for x in self.symbols])
        self._sign = np.array([-1.0 if x.is_nonpositive else 1.0 for x in self.symbols])
        self._arguments = [*self.symbols, *history.present]
        self._symbol_of = np.array([self.symbols.index(history.present.get(a, a)) for a in self._arguments])
        self._merged = np.eye(len(self.symbols))[self._symbol_of]  # adds each past value to its present one

        terms = [term for row in self._rows for term in row]
        self._function = numeric_function(terms, self._arguments)
        self._row_of = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        self._row_starts = np.searchsorted(self._row_of, np.arange(len(rows)))
        self._floor = np.array([[float(_may_lack_a_side(row))] for row in self._rows])
        self._plan_differences(terms)
        self.cost = len(terms) + Effort.SHORT  # of one step of Newton's method
        self.spent = 0

    def _plan_differences(self, terms: list[sp.Expr]) -> None:
        """Group the arguments that share no term, so that one difference gives the derivatives by all."""
        place = {argument: k for k, argument in enumerate(self._arguments)}
        held = [sorted(place[x] for x in term.free_symbols) for term in terms]
        groups: list[int] = []
        for k in range(len(place)):
            taken = {groups[other] for own in held if k in own for other in own if other < k}
            groups.append(next(group for group in count() if group not in taken))
        self._group_of = np.array(groups)
        self._term, self._argument = np.array([(t, k) for t, own in enumerate(held) for k in own]).T

    def values(self, points: Array, face: Array) -> Array:
        """Return the value of each symbol, with a row for each point."""
        return np.where(face, 0.0, np.where(self.is_signed, np.sinh(points), self._sign * np.exp(points)))

    def point(self, values: Array) -> Array:
        """Return the coordinates of these values, with 0 where there is none."""
        coordinates = np.where(self.is_signed, np.arcsinh(values), np.log(np.abs(values)))
        return np.where(np.isfinite(coordinates), coordinates, 0.0)

    def _stretch(self, points: Array, face: Array) -> Array:
        """Return the derivative of each value by its coordinate, or 1 for those held at zero."""
        return np.where(face, 1.0, np.where(self.is_signed, np.cosh(points), self._sign * np.exp(points)))

    def _terms_and_slopes(self, points: Array, face: Array) -> tuple[Array, Array]:
        """Return each term, and its derivative by each of its arguments. The last axis is the point."""
        self.spent += self.cost
        step = _DIFFERENCE * np.abs(self._stretch(points, face))
        is_empty = face & ~self.is_signed
        up, down = np.where(is_empty, _ABOVE_ZERO, step), np.where(is_empty, 0.0, step)
        values, up, down = (array[:, self._symbol_of].T for array in (self.values(points, face), up, down))
        arguments, groups = np.arange(len(values)), self._group_of
        moved = np.repeat(values[:, None, :], 2 * groups.max() + 3, axis=1)
        moved[arguments, 2 * groups + 1] += up
        moved[arguments, 2 * groups + 2] -= down
        terms = np.real(self._function(*moved))
        first = 2 * groups[self._argument] + 1
        rise = terms[self._term, first] - terms[self._term, first + 1]
        return terms[:, 0], rise / (up + down)[self._argument]

    def _matrices(self, slopes: Array) -> Array:
        """Return, for each point, the sums of the slopes by equation and argument."""
        shape = (slopes.shape[1], len(self._rows), len(self._arguments))
        cells = self._row_of[self._term] * shape[2] + self._argument
        places = cells[:, None] + shape[1] * shape[2] * np.arange(shape[0])
        return np.bincount(places.ravel(), slopes.ravel(), prod(shape)).reshape(shape)

    def _linearised(self, points: Array, face: Array) -> tuple[Array, Array, Array]:
        """Return the logarithms of gains over losses, their derivatives by the coordinates, and the gains."""
        terms, slopes = self._terms_and_slopes(points, face)
        gains, losses = (np.add.reduceat(np.maximum(s * terms, 0), self._row_starts) for s in (1, -1))
        floor = self._floor + (gains + losses == 0)
        gains, losses = gains + floor, losses + floor
        side = np.where(terms > 0, gains[self._row_of], losses[self._row_of])
        moves = ~face[self._symbol_of][self._argument, None]
        matrices = self._matrices(np.where(moves, slopes / side[self._term], 0.0)) @ self._merged
        return np.log(gains / losses).T, matrices * self._stretch(points, face)[:, None, :], gains.T

    def balanced(self, starts: Array, face: Array) -> Array:
        """Return an equilibrium near each point, or a row of NaN where Newton's method reaches none."""
        reached = np.full(starts.shape, np.nan)
        points, places = starts, np.arange(len(starts))
        for _ in range(Effort.ROUNDS):
            gaps, matrices, _ = self._linearised(points, face)
            worst = np.abs(gaps).max(axis=1)
            reached[places[worst < _BALANCED]] = points[worst < _BALANCED]
            goes_on = np.isfinite(worst) & (worst >= _BALANCED) & (np.abs(matrices).max(axis=(1, 2)) < 1e6)
            if goes_on.sum() <= len(starts) // 8:
                break
            points, places, gaps, matrices = (part[goes_on] for part in (points, places, gaps, matrices))
            transposed = matrices.transpose(0, 2, 1)
            normal = matrices @ transposed
            diagonal = np.arange(normal.shape[1])
            normal[:, diagonal, diagonal] *= 1 + 1e-14  # for equations that depend on one another
            normal[:, diagonal, diagonal] += 1e-20  # and those that hold all over the face
            steps = (transposed @ np.linalg.solve(normal, gaps[:, :, None]))[:, :, 0]
            points = points - steps / np.maximum(1, np.abs(steps).max(axis=1, keepdims=True) / _TRUST_RADIUS)
        return reached

    def polished(self, point: Array, face: Array) -> Sample | None:
        """Return the equilibrium beside the point to 50 digits; None if rounding alone made it one."""
        _, (matrix,), (gains,) = self._linearised(point[None], face)
        if not np.isfinite(matrix).all():
            return None
        inverse = np.linalg.pinv(matrix, rcond=1e-12) * ~face[:, None]
        stretch = self._stretch(point, face)
        values = [precise.mpf(value) for value in self.values(point, face)]
        for _ in range(Effort.ORDER):  # each step gains about nine digits
            self.spent += 2 * self.cost
            sample: Sample = dict(zip(self.symbols, values, strict=True))
            at = Evaluation(dict(zip(self._arguments, (values[k] for k in self._symbol_of), strict=True)))
            gaps = np.array([float(precise.fsum(map(at.of, row)).real) for row in self._rows]) / gains
            if np.abs(gaps).max() < _POLISHED:
                return sample | {ARBITRARY_FUNCTIONS: sp.S.One}
            steps = inverse @ gaps
            if not np.abs(steps).max() < 1e-6:
                return None
            values = [value - step for value, step in zip(values, steps * stretch, strict=True)]
        return None

    def derivatives(self, points: Array, face: Array) -> Derivatives:
        """Return the derivatives at these equilibria."""
        size, eliminated = len(self.dynamics.variables), self._eliminated
        terms, slopes = self._terms_and_slopes(points, face)
        slopes = np.where(np.isfinite(slopes), slopes, 1e100)  # so that it spoils no other block
        net, gross = self._matrices(slopes), self._matrices(np.abs(slopes))
        net, gross = (m[:, :size] + m[:, :size, eliminated] @ m[:, eliminated] for m in (net, gross))
        by_lag = {}
        for lag, symbols in self.dynamics.history.by_lag.items():
            by_lag[lag] = np.zeros((len(points), size, size))
            for j, x in enumerate(self.dynamics.variables):
                if x in symbols:
                    by_lag[lag][:, :, j] = net[:, :, self._arguments.index(symbols[x])]
        if self.dynamics.is_map:
            by_lag[sp.S.Zero] += np.eye(size)
        stretch = np.abs(self._stretch(points, face))[:, None, :]
        gross = (gross @ self._merged * stretch)[:, :, :size]
        turnover = np.add.reduceat(np.abs(terms), self._row_starts)[:size].T
        return Derivatives(by_lag, net @ self._merged * stretch, gross, turnover)


def _terms(formula: sp.Expr) -> list[sp.Expr]:
    """Return the formula as gains and losses: a short product with a difference is multiplied out."""
    if formula.is_Add:
        return [term for part in formula.args for term in _terms(part)]
    if not formula.is_Mul:
        return [formula]
    sums = [_terms(part) if part.is_Add and is_open(evident(part)) else [part] for part in formula.args]
    if not 1 < prod(map(len, sums)) <= Effort.SOME_TERMS:
        return [formula]
    return [sp.Mul(*parts) for parts in product(*sums)]


def _may_lack_a_side(terms: list[sp.Expr]) -> bool:
    """Return whether the terms can balance with no gain or no loss among them."""
    has_signed_symbol = any(not x.is_nonnegative for term in terms for x in term.free_symbols)
    return has_signed_symbol or len(terms) == 1
