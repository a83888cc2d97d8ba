"""Linear equations and maps with constant coefficients, by partial fractions of the resolvent.

The Laplace transform of the solution of x' = A x + b is (s - A)^-1 (x0 + b/s), and each of its partial
fractions is one mode. The z-transform of a map's solution has the same form, with λ^t for exp(λ t).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from derive._algebra.linear import determinant, jacobian, solve_linear
from derive._algebra.logs import square_root
from derive._algebra.partial import Part, partial_fractions
from derive._algebra.rational import cancel, coefficient_list, factors, multiplied
from derive._algebra.tidy import tidy
from derive._analyses.solve.working import Working
from derive._derivation import Equation, eq
from derive._syntax.size import size

_MOST_EQUATIONS = 8
_LONGEST_QUADRATIC = 60  # names and numbers
_LONGEST_CANCELLED = 60
_S = sp.Dummy("s")


@dataclass(frozen=True)
class _Pair:
    """The eigenvalues centre ± spread, or centre ± i spread."""

    centre: sp.Expr
    spread: sp.Expr
    oscillates: bool
    names: tuple[sp.Expr, ...] = ()  # of the two, if they are real


def linear_parts(rules: Mapping[sp.Symbol, sp.Expr], t: sp.Symbol) -> tuple[sp.Matrix, sp.Matrix] | None:
    """A and b, if the rules are A x + b with a constant A."""
    variables = list(rules)
    matrix = jacobian(list(rules.values()), variables)
    if matrix.has(*variables, t) and sum(map(size, rules.values())) <= _LONGEST_CANCELLED:
        matrix = matrix.applyfunc(cancel)
    if matrix.has(*variables, t):
        return None
    return matrix, sp.Matrix([rule.xreplace(dict.fromkeys(variables, sp.S.Zero)) for rule in rules.values()])


def solve_linear_system(
    work: Working, matrix: sp.Matrix, forcing: sp.Matrix, start: sp.Matrix
) -> list[sp.Expr] | None:
    """None unless the eigenvalues are short: rational, or simple roots of short quadratics."""
    if matrix.rows > _MOST_EQUATIONS or (work.is_map and forcing.has(work.t)):
        return None
    shifted = _S * sp.eye(matrix.rows) - matrix
    bases = [(base, n) for base, n in factors(determinant(shifted))[1] if base.has(_S) and n > 0]
    for base, n in bases:
        degree = len(coefficient_list(base, _S) or []) - 1
        if degree > 2 or (degree == 2 and (n > 1 or size(tidy(base, [_S])) > _LONGEST_QUADRATIC)):
            return None
    work.board.say("The equations are linear, with the matrix")
    A = work.board.symbol("A", "M", "J", meaning="matrix of the linear equations", domain="real")
    work.board.show(eq(A, matrix.applyfunc(tidy)))
    modes = _Modes(work, A, [base for base, _ in bases])
    varying = forcing.applyfunc(lambda b: b.as_independent(work.t, as_Add=True)[1])
    steady = (forcing - varying) / (_S - 1 if work.is_map else _S)
    solution = modes.inverse(shifted, start + steady)
    for column, force in enumerate(varying):
        if force != 0 and solution is not None:
            response = modes.inverse(shifted, sp.eye(matrix.rows)[:, column])
            driven = None if response is None else [_convolved(work, mode, force) for mode in response]
            solution = None if driven is None or None in driven else [*map(sp.Add, solution, driven)]
    if solution is not None:
        mode = modes.eigenvalue**work.t if work.is_map else sp.exp(modes.eigenvalue * work.t)
        work.board.say("Each eigenvalue contributes a mode {}, and the initial values fix the weights:", mode)
    return None if solution is None else [work.short(formula) for formula in solution]


def _convolved(work: Working, response: sp.Expr, force: sp.Expr) -> sp.Expr | None:
    """The integral of response(t - s) force(s) over s from 0 to t."""
    now = sp.Dummy("t", nonnegative=True)
    found = work.integral(response.xreplace({work.t: now - work.t}) * force)
    if found is None:
        return None
    return work.collected(found.xreplace({now: work.t}).replace(sp.Mul, lambda *parts: multiplied(*parts)))


class _Modes:
    """The eigenvalues, written on the board, and the way back from a transform to functions of time."""

    def __init__(self, work: Working, matrix: sp.Symbol, bases: list[sp.Expr]) -> None:
        self._work = work
        self._pairs: dict[sp.Expr, _Pair] = {}
        self.eigenvalue = work.board.symbol("lambda", "mu", "z", meaning="eigenvalue", domain="real")
        work.board.say("The eigenvalues of {} are", matrix)
        shown: list[Equation] = []
        for base in sorted(bases, key=sp.default_sort_key):
            *lower, leading = coefficient_list(base, _S) or []
            if len(lower) == 1:
                shown.append(eq(self._next_name(len(shown)), tidy(-lower[0] / leading)))
                continue
            pair = self._pair(lower[0] / leading, lower[1] / leading)
            unit = sp.I if pair.oscillates else 1
            values = {
                self._next_name(len(shown) + k): pair.centre + (-1) ** k * pair.spread * unit for k in (0, 1)
            }
            shown += [eq(*item) for item in values.items()]
            self._pairs[cancel(base / leading)] = replace(pair, names=tuple(values))
            work.names |= {} if pair.oscillates else values
        work.board.show(*shown, *work.definitions(*(line.sides[1] for line in shown)))

    def _next_name(self, count: int) -> sp.Symbol:
        return self._work.board.symbol(f"{self.eigenvalue.name}_{count + 1}", f"z_{count + 1}", domain="real")

    def _pair(self, product: sp.Expr, minus_sum: sp.Expr) -> _Pair:
        work = self._work
        centre = tidy(-minus_sum / 2)
        gap = centre**2 - product
        sign = 1 if work.likely_positive(gap) else -1
        gap = gap if sign > 0 else -gap
        reason = "so that the eigenvalues are " + ("real" if sign > 0 else "complex")
        work.require(work.facts.positive(gap), reason + "; otherwise the square root is imaginary")
        spread = square_root(gap, work.facts)
        if sign > 0:
            return _Pair(
                centre, work.name(spread, "half the gap between two eigenvalues", "kappa", "w"), False
            )
        return _Pair(centre, work.name(spread, "frequency of free oscillation", "Omega", "w"), True)

    def inverse(self, shifted: sp.Matrix, right: sp.Matrix) -> list[sp.Expr] | None:
        transforms = solve_linear(shifted, right)
        splits = [partial_fractions(transform, _S) for transform in transforms or ()]
        found = [sp.Add(*map(self._mode, split[1])) for split in splits if split is not None]
        return found if len(found) == shifted.rows else None

    def _mode(self, part: Part) -> sp.Expr:
        t = self._work.t
        *lower, leading = coefficient_list(part.base, _S) or []
        if len(lower) == 2:
            return self._two_modes(part.numerator / leading, self._pairs[cancel(part.base / leading)])
        value, order = tidy(-lower[0] / leading), part.power - 1
        weight = part.numerator / leading**part.power
        if not self._work.is_map:
            return multiplied(tidy(weight / sp.factorial(order)), t**order, sp.exp(value * t))
        if value == 0:
            return multiplied(tidy(weight), sp.Piecewise((1, sp.Eq(t, order)), (0, True)))
        falling = (t - k for k in range(order))
        return multiplied(tidy(weight / sp.factorial(order)), *falling, value ** (t - order))

    def _two_modes(self, numerator: sp.Expr, pair: _Pair) -> sp.Expr:
        t, centre, spread = self._work.t, pair.centre, pair.spread
        even, odd = tidy(numerator.diff(_S)), tidy(numerator.xreplace({_S: centre})) / spread
        if not pair.oscillates:
            values = dict(zip((1, -1), pair.names, strict=True))
            modes = {sign: z**t if self._work.is_map else sp.exp(z * t) for sign, z in values.items()}
            return sp.Add(*(multiplied(sp.S.Half, even + sign * odd, mode) for sign, mode in modes.items()))
        envelope, angle = sp.exp(centre * t), spread * t
        if self._work.is_map:
            envelope = tidy(self._work.written_out(centre**2 + spread**2)) ** (t / 2)
            angle = sp.atan2(spread, centre) * t
        return envelope * (even * sp.cos(angle) + odd * sp.sin(angle))
