"""The value of a formula at a point, to 50 digits.

Prefer this to substituting exact values, which can take forever in powers such as 12^0.333333333.
"""

from __future__ import annotations

import copyreg
import math
import random
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

DIGITS = 50
precise = mpmath.mp.clone()  # a context of our own, as the global one belongs to the user
precise.dps = DIGITS

Number = Any
"""A real or complex number of the context `precise`."""

Values = Mapping[Any, Any]
"""For each symbol or other part of a formula, a number of any kind, or a formula in the other symbols."""

ARBITRARY_FUNCTIONS = sp.Dummy("functions")
"""Values that hold this key, as random points do, give each unspecified function an arbitrary form."""

_EQUAL = precise.mpf(10) ** -30  # relative; the two sides of a condition differ by rounding alone
_REAL = precise.mpf(10) ** -25  # relative; half the digits, as a square root of rounding error has
_CANCELLED = precise.mpf(10) ** -34  # relative to its terms; a smaller sum has fewer digits than a float
_OVERFLOW = 10**9  # an exponent whose power mpmath would take for ever to work out

_CONSTANTS = {sp.true: True, sp.false: False, sp.oo: precise.inf, -sp.oo: precise.ninf, sp.I: precise.j}
_OPERATIONS: dict[type, Callable[..., Any]] = {
    sp.Add: lambda *terms: precise.fsum(terms),
    sp.Mul: lambda *factors: precise.fprod(factors),
    sp.log: precise.log,
    sp.atan: precise.atan,
    sp.Abs: abs,
    sp.And: lambda *parts: all(parts),
    sp.Or: lambda *parts: any(parts),
    sp.Not: lambda part: not part,
    sp.ITE: lambda test, then, otherwise: then if test else otherwise,
}
_per_thread = threading.local()


def _restored(parts: tuple[Any, ...], is_complex: bool) -> Number:
    return precise.make_mpc(parts) if is_complex else precise.make_mpf(parts)


# Results may hold such numbers, and mpmath can pickle only those of its global context.
copyreg.pickle(precise.mpf, lambda number: (_restored, (number._mpf_, False)))
copyreg.pickle(precise.mpc, lambda number: (_restored, (number._mpc_, True)))


def solver_context() -> Any:
    """Return this thread's context for mpmath's solvers, which change its precision as they run."""
    if not hasattr(_per_thread, "context"):
        _per_thread.context = precise.clone()
    _per_thread.context.dps = DIGITS
    return _per_thread.context


def evaluate(formula: sp.Basic, values: Values) -> Number:
    """Return the value, or a bool for a condition. Raise ArithmeticError if there is none."""
    return Evaluation(values).of(formula)


def significant_value(formula: sp.Expr, values: Values) -> Number:
    """Return the value. Raise ArithmeticError if there is none, or if cancellation leaves too few digits."""
    at = Evaluation(values)
    value = at.of(formula)
    if abs(value) < _CANCELLED * at.magnitude(formula):
        raise ArithmeticError("the terms cancel")
    return value


def real_value(formula: sp.Expr, values: Values) -> Number | None:
    """Return the value if it is real and finite, and otherwise None."""
    return Evaluation(values).real(formula)


def float_value(formula: sp.Expr, values: Values) -> float | None:
    """Return `real_value` as a float."""
    number = real_value(formula, values)
    return None if number is None else float(number)


def matrix_value(matrix: sp.Matrix, values: Values) -> Any:
    """Return the matrix as an array of floats; None unless every entry is real and finite."""
    import numpy as np

    at, array = Evaluation(values), np.zeros(matrix.shape)
    try:
        for place, entry in matrix.todok().items():
            array[place] = float(real_part(at.of(entry)))
    except ArithmeticError:
        return None
    return array if np.isfinite(array).all() else None


def required_value(formula: sp.Expr, values: Values) -> Number:
    """Return `real_value`. Raise ArithmeticError if there is none, or if it is too large for a float."""
    number = real_value(formula, values)
    if number is None or not math.isfinite(number):
        raise ArithmeticError("the formula has no real value")
    return number


def required_float(formula: sp.Expr, values: Values) -> float:
    """Return `required_value` as a float."""
    return float(required_value(formula, values))


def holds(condition: Boolean, values: Values) -> bool | None:
    """Return whether the condition holds, or None if that rests on something that has no real value."""
    if isinstance(condition, sp.And | sp.Or):
        decisive = isinstance(condition, sp.Or)
        parts = [holds(part, values) for part in condition.args]
        if decisive in parts:
            return decisive
        return None if None in parts else not decisive
    try:
        return bool(evaluate(condition, values))
    except ArithmeticError:
        return None


def real_part(number: Number) -> Number:
    """Return a number that is real but for rounding as a real one. Raise ArithmeticError for any other."""
    if abs(number.imag) > _REAL * abs(number):
        raise ArithmeticError("not real")
    return number.real


def replace_undefined_functions(formula: sp.Basic) -> sp.Basic:
    """Return the formula with an arbitrary but fixed positive function in place of each unspecified one.

    `evaluate` does this by itself at a random point. Call it only to compile or to solve such a formula.
    """
    if not formula.has(AppliedUndef):
        return formula
    replaced = formula.replace(lambda part: isinstance(part, AppliedUndef), _arbitrary_function)
    return replaced.doit(integrals=False)


def _arbitrary_function(call: AppliedUndef) -> sp.Expr:
    """Return a formula for an unspecified function that takes the values which it is `known` to have."""
    known = getattr(call.func, "known", ())
    free = _arbitrary_quadratic(call.func.__name__, call.args)
    terms = [sp.Mul(free, *(_offset(call.args, node) for node, _ in known))]
    for node, value in known:  # Lagrange's interpolation
        others = [other for other, _ in known if other != node]
        terms.append(sp.Mul(value, *(_offset(call.args, other) / _offset(node, other) for other in others)))
    return sp.Add(*terms)


def _offset(arguments: Sequence[sp.Expr], node: Sequence[sp.Expr]) -> sp.Expr:
    """Return a linear form that vanishes at the node, and by chance alone at another."""
    return sp.Add(*((a - b) / sp.sqrt(k) for k, (a, b) in enumerate(zip(arguments, node, strict=False), 1)))


def _arbitrary_quadratic(name: str, arguments: Sequence[sp.Expr]) -> sp.Expr:
    """Return a positive quadratic in the arguments, whose coefficients follow from the function's name."""
    draw = random.Random(name)
    terms = [sp.Rational(draw.randint(30, 170), 100)]
    for argument in arguments:
        weight = sp.Rational(draw.randint(30, 170), 100)
        centre = sp.Rational(draw.randint(9, 99), 37)
        terms.append(weight * (argument - centre) ** 2)
    return sp.Add(*terms)


class Evaluation:
    """Formulas at one point. A part that they share is worked out once."""

    def __init__(self, values: Values) -> None:
        self._values = values
        self._known: dict[sp.Basic, Number] = dict(_CONSTANTS)

    def of(self, formula: sp.Basic) -> Number:
        """Return the value, or a bool for a condition. Raise ArithmeticError if there is none."""
        return self._value(self._specified(formula))

    def real(self, formula: sp.Expr) -> Number | None:
        """Return the value if it is real and finite, and otherwise None."""
        try:
            number = real_part(self.of(formula))
        except ArithmeticError:
            return None
        return number if precise.isfinite(number) else None

    def magnitude(self, formula: sp.Expr) -> Number:
        """Return the size of the value if nothing in it cancelled, which sets its rounding error."""
        return self._magnitude(self._specified(formula))

    def _specified(self, formula: sp.Basic) -> sp.Basic:
        return replace_undefined_functions(formula) if ARBITRARY_FUNCTIONS in self._values else formula

    def _magnitude(self, formula: sp.Expr) -> Number:
        if formula.is_Add:
            return max(self._magnitude(term) for term in formula.args)
        if formula.is_Mul:
            return precise.fprod(self._magnitude(factor) for factor in formula.args)
        if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
            return abs(self._value(formula.base)) ** (formula.exp.p - 1) * self._magnitude(formula.base)
        if isinstance(formula, sp.log):  # near 1 it keeps the absolute error of its argument
            return max(abs(self._value(formula)), 1)
        return abs(self._value(formula))

    def _value(self, formula: sp.Basic) -> Number:
        value = self._known.get(formula)
        if value is None:
            value = self._known[formula] = self._compute(formula)
        return value

    def _compute(self, formula: sp.Basic) -> Number:
        if formula.is_Rational:
            return precise.mpf(formula.p) / formula.q
        if formula in self._values:
            return self._given(formula)
        if formula.is_Float:
            return precise.make_mpf(formula._mpf_)
        if type(formula) in _OPERATIONS:
            return _OPERATIONS[type(formula)](*map(self._value, formula.args))
        if formula.is_Pow or isinstance(formula, sp.exp):
            return self._power(formula)
        if formula.is_Relational:
            return self._relation(formula)
        if isinstance(formula, sp.Piecewise):
            return self._piecewise(formula)
        if _is_finite_sum(formula):
            return self._finite_sum(formula)
        return self._by_sympy(formula)

    def _given(self, symbol: sp.Basic) -> Number:
        given = self._values[symbol]
        if given is None:
            raise ArithmeticError("a symbol has no value")
        if isinstance(given, sp.Rational):
            return self._compute(given)
        if isinstance(given, sp.Basic) and not given.is_Float:
            return self.of(given)
        return precise.convert(given)

    def _power(self, power: sp.Expr) -> Number:
        if power.is_Pow and power.exp.is_Integer and abs(power.exp.p) <= _OVERFLOW:
            return self._value(power.base) ** power.exp.p
        exponent = self._value(power.exp)
        if abs(exponent) > _OVERFLOW and precise.isfinite(exponent):
            raise OverflowError
        if isinstance(power, sp.exp):
            return precise.exp(exponent)
        return self._value(power.base) ** exponent

    def _relation(self, relation: sp.Basic) -> bool:
        left, right = (real_part(self._value(side)) for side in relation.args)
        scale = max(abs(left), abs(right))
        if relation.rel_op in ("==", "!="):  # one side is often 0, and the other a sum that cancels
            scale = max(map(self._magnitude, relation.args))
        gap = left - right
        if left == right or (precise.isfinite(gap) and abs(gap) <= _EQUAL * scale):
            return relation.rel_op in ("==", "<=", ">=")
        return relation.rel_op in (("!=", "<", "<=") if left < right else ("!=", ">", ">="))

    def _piecewise(self, formula: sp.Piecewise) -> Number:
        for value, condition in formula.args:
            if self._value(condition):
                return self._value(value)
        raise ArithmeticError("no case holds")

    def _finite_sum(self, formula: sp.Sum) -> Number:
        index, first, last = formula.limits[0]
        indices = range(int(real_part(self._value(first))), int(real_part(self._value(last))) + 1)
        return precise.fsum(evaluate(formula.function, {**self._values, index: k}) for k in indices)

    def _by_sympy(self, formula: sp.Basic) -> Number:
        """Return the value of a special function, a constant or an integral, as SymPy works it out."""
        if formula.is_Symbol or formula.has(AppliedUndef) or formula in (sp.nan, sp.zoo):
            raise ArithmeticError("a symbol or function has no value")
        parts = formula.args if formula.is_Function else formula.free_symbols
        numbers = {part: _as_formula(self._value(part)) for part in parts}
        # SymPy has no one exception for a formula that is no number.
        try:
            if formula.is_Function:
                number = formula.func(*(numbers[part] for part in formula.args))
            else:
                number = formula.xreplace(numbers)
            real, imaginary = (
                precise.make_mpf(sp.Float(part, DIGITS)._mpf_) for part in number.evalf(DIGITS).as_real_imag()
            )
        except (
            TypeError,
            ValueError,
            AttributeError,
            NotImplementedError,
            mpmath.libmp.NoConvergence,
        ) as why:
            raise ArithmeticError(why) from None
        return precise.mpc(real, imaginary) if imaginary else real


def _is_finite_sum(formula: sp.Basic) -> bool:
    return isinstance(formula, sp.Sum) and len(formula.limits) == 1 and not formula.limits[0].has(sp.oo)


def _as_formula(number: Number) -> sp.Expr:
    return sp.sympify(number) if number.imag else sp.Float(number.real, DIGITS)
