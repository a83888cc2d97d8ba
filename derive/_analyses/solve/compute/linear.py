"""Linear equations and maps with constant coefficients, by partial fractions of the resolvent.

The Laplace transform of the solution of x' = A x + b is (s - A)^-1 (x0 + b/s), and each of its poles is one
mode. The z-transform of a map's solution has the same form, with λ^t for exp(λ t). Transforms are kept in
factors, so that a long chain costs little.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from math import prod
from typing import NamedTuple

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from derive._algebra.linear import jacobian, solve_linear
from derive._algebra.rational import cancel, coefficient_list, factor, factors, multiplied, term_count
from derive._algebra.simplify import simplify
from derive._algebra.stability import as_formula, characteristic_polynomial
from derive._algebra.tidy import tidy
from derive._algebra.transforms import (
    Mode,
    Monic,
    SeparatePair,
    WavePair,
    inverse_laplace,
    inverse_z,
    pole_zero_form,
)
from derive._analyses.solve.compute.forms import collected, short
from derive._analyses.solve.compute.methods import LinearSystem
from derive._analyses.solve.compute.refusals import QUADRATIC
from derive._analyses.solve.compute.workspace import Formulas, RootCase, Workspace
from derive._errors import listing
from derive._limits import Effort, Refusal
from derive._model import Shifted
from derive._syntax.size import size
from derive._theory.symbols import Standard

_S = sp.Dummy("s")


class LinearEquations(NamedTuple):
    """x' or x[t+1] = matrix · x + forcing. After a map's own variables comes one for each lagged value."""

    variables: list[sp.Symbol]
    species: list[sp.Symbol]  # of which each row is the present or a lagged value
    matrix: sp.Matrix
    forcing: sp.Matrix


def linear_equations(equations: Formulas, t: sp.Symbol) -> LinearEquations | None:
    """Return the equations in matrix form; None unless they are linear with a constant matrix."""
    first_order, species = _without_lags(equations)
    variables, sides = list(first_order), list(first_order.values())
    matrix = jacobian(sides, variables)
    if matrix.has(*variables, t) and sum(map(size, sides)) <= Effort.SEARCH:
        matrix = matrix.applyfunc(cancel)
    if matrix.has(*variables, t):
        return None
    forcing = sp.Matrix(sides).xreplace(dict.fromkeys(variables, sp.S.Zero))
    return LinearEquations(list(equations), species, matrix, forcing)


def _without_lags(equations: Formulas) -> tuple[Formulas, list[sp.Symbol]]:
    """Return the map with a variable for each earlier generation, and the species of each variable."""
    lags = sp.Tuple(*equations.values()).atoms(Shifted)
    stand_ins, passed_on, species = {}, {}, list(equations)
    for x in equations:
        longest = max((-int(lag.args[1]) for lag in lags if lag.args[0] == x), default=0)
        newer = x
        for back in range(1, longest + 1):
            older = stand_ins[Shifted(x, -back)] = sp.Symbol(f"{x.name} {back}")
            passed_on[older], newer = newer, older
            species.append(x)
    return {x: rhs.xreplace(stand_ins) for x, rhs in equations.items()} | passed_on, species


def solve_linear_equations(work: Workspace, equations: LinearEquations, initial: Formulas) -> LinearSystem:
    """Return the solution. The eigenvalues must be rational, or simple roots of short quadratics."""
    variables, species, matrix, forcing = equations
    if work.is_map and forcing.has(work.t):
        raise work.unsolved(f"the map of {listing(variables)} depends on time")
    resolvent = _Resolvent(work, equations)
    varying = forcing.applyfunc(lambda b: b.as_independent(work.t, as_Add=True)[1])
    constant_input = (forcing - varying) / (_S - 1 if work.is_map else _S)
    solutions = resolvent.response(sp.Matrix([initial[x] for x in species]) + constant_input)
    for column, force in enumerate(varying):
        if force != 0:
            impulse_responses = resolvent.response(sp.eye(matrix.rows)[:, column])
            for x, response in impulse_responses.items():
                solutions[x] += _convolution(work, x, response, force)
    return LinearSystem(
        solutions={x: short(formula, work.t) for x, formula in solutions.items()},
        has_lags=len(species) > len(variables),
        matrix=sp.ImmutableMatrix(matrix.applyfunc(tidy)),
        matrix_name=resolvent.matrix_name,
        eigenvalue=resolvent.eigenvalue,
        eigenvalues=resolvent.eigenvalues,
        cases=tuple(resolvent.cases),
    )


def _convolution(work: Workspace, x: sp.Symbol, response: sp.Expr, force: sp.Expr) -> sp.Expr:
    """Return the integral of response(t - s) force(s) over s from 0 to t."""
    now = sp.Dummy("t", nonnegative=True)
    integral = work.integral(response.xreplace({work.t: now - work.t}) * force)
    if integral is None:
        raise work.unsolved(f"the response of {x} to what drives it cannot be integrated here")
    return collected(integral.xreplace({now: work.t}).replace(sp.Mul, multiplied), work.t)


class _Resolvent:
    """(s - A)^-1: the eigenvalues of A with their names, and the way back from transforms to time."""

    def __init__(self, work: Workspace, equations: LinearEquations) -> None:
        self._work, self._variables, self._matrix = work, equations.variables, equations.matrix
        rows = list(range(self._matrix.rows))
        links = [(i, j) for i in rows for j in rows if self._matrix[i, j] != 0]
        self._blocks = strongly_connected_components((rows, links))  # each after those that drive it
        polynomials = self._characteristic_factors()
        meaning = "matrix of the linear equations"
        self.matrix_name = work.symbols.new("A", "M", "J", meaning=meaning, domain="real")
        self.eigenvalue = work.symbols.standard(Standard.EIGENVALUE)
        self.eigenvalues: dict[sp.Symbol, sp.Expr] = {}
        self.cases: list[RootCase] = []
        self._pairs: dict[Monic, WavePair | SeparatePair] = {}
        for polynomial in polynomials:
            ((monic, _),) = pole_zero_form(polynomial, _S).factors
            if len(monic) == 2:
                self._add_eigenvalue(tidy(-monic[0]))
            else:
                self._pairs[tuple(map(cancel, monic))] = self._add_pair(monic)

    def _characteristic_factors(self) -> list[sp.Expr]:
        """Return the distinct factors of the characteristic polynomial, if all are linear or quadratic."""
        counts: Counter[sp.Expr] = Counter()
        for block in self._blocks:
            polynomial = as_formula(characteristic_polynomial(self._matrix.extract(block, block)), _S)
            counts.update({base: n for base, n in factors(polynomial)[1] if base.has(_S)})
        subject = listing(self._variables)
        for base, count in counts.items():
            degree = len(coefficient_list(base, _S) or []) - 1
            if degree > 2 or (degree == 2 and count > 1):
                kind = f"a polynomial of degree {degree}" if degree > 2 else "a repeated quadratic"
                raise self._work.unsolved(
                    f"{subject} are linear, but have eigenvalues that are roots of {kind}"
                )
            if degree == 2:
                problem = f"The eigenvalues of {subject} are too long to be of use"
                self._work.require_within(QUADRATIC, size(tidy(base, [_S])), problem)
        return sorted(counts, key=sp.default_sort_key)

    def _add_eigenvalue(self, value: sp.Expr, is_used_by_name: bool = False) -> sp.Symbol:
        number, symbols = len(self.eigenvalues) + 1, self._work.symbols
        wishes = f"{self.eigenvalue.name}_{number}", f"z_{number}"
        name = symbols.define(value, *wishes) if is_used_by_name else symbols.new(*wishes, domain="real")
        self.eigenvalues[name] = value
        return name

    def _add_pair(self, quadratic: Monic) -> WavePair | SeparatePair:
        """Name the roots of a quadratic, which are centre ± half_gap or centre ± i frequency."""
        product, damping, _ = quadratic
        centre = tidy(-damping / 2)
        case = self._work.choose_case(centre**2 - product)
        self.cases.append(case)
        if case.is_real:
            half_gap = self._work.name(case.root, "half the gap between two eigenvalues", "kappa", "w")
            first = self._add_eigenvalue(centre + half_gap, is_used_by_name=True)
            second = self._add_eigenvalue(centre - half_gap, is_used_by_name=True)
            return SeparatePair(first, second, half_gap)
        frequency = self._work.name(case.root, "frequency of free oscillation", "Omega", "w")
        self._add_eigenvalue(centre + frequency * sp.I)
        self._add_eigenvalue(centre - frequency * sp.I)
        return WavePair(centre, frequency)

    def response(self, right: sp.Matrix) -> dict[sp.Symbol, sp.Expr]:
        """Return each variable's row of the inverse transform of (s - A)^-1 right."""
        transforms: dict[int, sp.Expr] = {}
        for block in self._blocks:
            inputs = [
                right[i] + sp.Add(*(self._matrix[i, j] * X for j, X in transforms.items())) for i in block
            ]
            transforms.update(zip(block, self._through_block(block, inputs), strict=True))
        return {x: self._in_time(x, transforms[row]) for row, x in enumerate(self._variables)}

    def _through_block(self, block: list[int], inputs: Sequence[sp.Expr]) -> list[sp.Expr]:
        """Return the transforms of the variables of one diagonal block, in factors."""
        shifted = _S * sp.eye(len(block)) - self._matrix.extract(block, block)
        if len(block) == 1:
            return [self._in_factors(inputs[0] / shifted[0])]
        transforms = solve_linear(shifted, sp.Matrix([self._in_factors(entry) for entry in inputs]))
        assert transforms is not None  # s is no eigenvalue
        return [self._in_factors(transform) for transform in transforms]

    def _in_factors(self, formula: sp.Expr) -> sp.Expr:
        """Return a product with each of its factors factored. They are not multiplied out together."""
        parts = sp.Mul.make_args(formula)
        problem = "The transform of the solution is too long to work out"
        self._work.require_within(Refusal.TERMS, max(map(term_count, parts)), problem)
        return multiplied(*map(factor, parts))

    def _in_time(self, x: sp.Symbol, transform: sp.Expr) -> sp.Expr:
        def pair(quadratic: Monic) -> WavePair | SeparatePair:
            return self._pairs[tuple(map(cancel, quadratic))]

        form, t = pole_zero_form(transform, _S), self._work.t
        if self._work.is_map:
            modes = inverse_z(form, t, pair, first=0, shorten=_short_amplitude)
        else:
            modes = inverse_laplace(form, t, pair, shorten=_short_amplitude)
        assert modes is not None  # the poles are eigenvalues, or that of a constant input
        formula = _sum_of_modes(modes, t)
        self._work.require_within(
            Refusal.RESULT, size(formula), f"The solution for {x} is too long to be of use"
        )
        return formula


def _sum_of_modes(modes: Sequence[Mode], t: sp.Symbol) -> sp.Expr:
    """Return the sum, with one envelope for the two parts of an oscillation."""
    terms = []
    for envelope, group in groupby(modes, key=lambda mode: mode.envelope):
        if isinstance(envelope, sp.exp):  # with the eigenvalue as it is listed
            envelope = sp.exp(tidy(cancel(envelope.exp / t)) * t)
        parts = [(mode.amplitude, mode.shape) for mode in group]
        if any(shape.has(sp.cos, sp.sin) for _, shape in parts):
            terms.append(envelope * sp.Add(*(amplitude * shape for amplitude, shape in parts)))
        else:
            terms += [multiplied(amplitude, shape, envelope) for amplitude, shape in parts]
    return sp.Add(*terms)


def _short_amplitude(amplitude: sp.Expr) -> sp.Expr:
    """Return a short form. A product of many differences, as in a chain, is never multiplied out."""
    product = multiplied(*map(factor, sp.Mul.make_args(amplitude)))
    if max(map(_most_terms, sp.fraction(product))) <= Effort.SOME_TERMS:
        return tidy(cancel(product))
    return multiplied(*(simplify(part) if part.is_Add else part for part in sp.Mul.make_args(product)))


def _most_terms(product: sp.Expr) -> int:
    """Return a bound on the terms of a product of powers of sums, once it is multiplied out."""
    powers = [part.as_base_exp() for part in sp.Mul.make_args(product)]
    return prod(len(base.args) ** int(n) for base, n in powers if base.is_Add and n.is_Integer)
