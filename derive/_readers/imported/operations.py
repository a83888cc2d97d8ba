"""The operations of imported formulas.

As in floating point, a result that is not real is NaN. A condition counts as 1 or 0 where a number is
needed, and a number is true unless it is 0.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from itertools import pairwise

import sympy as sp

from derive._algebra.rational import is_finite
from derive._limits import Input
from derive._numerics.evaluate import float_value
from derive._readers import numbers
from derive._syntax.functions import FUNCTIONS

Operation = Callable[..., sp.Basic]


def quantity(value: sp.Basic) -> sp.Expr:
    return value if isinstance(value, sp.Expr) else piecewise(sp.S.One, value, sp.S.Zero)


def truth(value: sp.Basic) -> sp.Basic:
    return comparison("!=")(value, sp.S.Zero) if isinstance(value, sp.Expr) else value


def add(*terms: sp.Basic) -> sp.Expr:
    return numbers.bounded(sp.Add(*map(quantity, terms)))


def multiply(*factors: sp.Basic) -> sp.Expr:
    split = [quantity(factor).as_coeff_Mul() for factor in factors]
    coefficient = reduce(lambda a, b: numbers.bounded(a * b), (number for number, _ in split), sp.S.One)
    return numbers.bounded(sp.Mul(coefficient, *(rest for _, rest in split)))


def negate(value: sp.Basic) -> sp.Expr:
    return -quantity(value)


def invert(value: sp.Basic) -> sp.Expr:
    return power(value, sp.S.NegativeOne)


def divide(numerator: sp.Basic, denominator: sp.Basic) -> sp.Expr:
    return multiply(numerator, invert(denominator))


def power(base: sp.Basic, exponent: sp.Basic) -> sp.Expr:
    base, exponent = quantity(base), quantity(exponent)
    if base == 0 and exponent.is_negative:
        return sp.oo
    if sp.nan in (base, exponent) or exponent.is_infinite or base.as_coeff_Mul()[0].is_infinite:
        return _real(base**exponent)
    number, rest = base.as_coeff_Mul(rational=True)
    if exponent.is_Rational and exponent.q > Input.EXPONENT and abs(number) not in (0, 1):
        # The exact root for an exponent such as 0.333333333 would take for ever.
        size = float_value(sp.Pow(abs(number), exponent, evaluate=False), {})
        if size is not None and size < Input.MAGNITUDE:
            return multiply(numbers.exact(repr(size)), power(sp.sign(number) * rest, exponent))
    return _real(numbers.power(base, exponent))


def exp(exponent: sp.Basic) -> sp.Expr:
    return _real(numbers.exp(quantity(exponent)))


def log(value: sp.Basic, base: sp.Basic = sp.E) -> sp.Expr:
    logarithm = -sp.oo if value == 0 else _real(sp.log(quantity(value)))
    return logarithm if base is sp.E else divide(logarithm, log(base))


def factorial(value: sp.Basic) -> sp.Expr:
    return _real(numbers.factorial(quantity(value)))


def quotient(a: sp.Basic, b: sp.Basic) -> sp.Expr:
    """Rounded towards zero."""
    ratio = divide(a, b)
    return sp.sign(ratio) * sp.floor(abs(ratio))


def remainder(a: sp.Basic, b: sp.Basic) -> sp.Expr:
    return add(a, -multiply(b, quotient(a, b)))


def piecewise(*parts: sp.Basic) -> sp.Expr:
    """value, condition, …, otherwise"""
    return FUNCTIONS["piecewise"][0](*(truth(p) if n % 2 else quantity(p) for n, p in enumerate(parts)))


def comparison(relation: str) -> Operation:
    def compare(*sides: sp.Basic) -> sp.Basic:
        values = [quantity(side) for side in sides]
        _verify_cases(case_count(sp.Tuple(*values)))
        return sp.And(*(_compared(a, b, relation) for a, b in pairwise(values)))

    return compare


def _compared(a: sp.Expr, b: sp.Expr, relation: str) -> sp.Basic:
    """Case by case, as SymPy takes no piecewise formula in a condition unless its cases are complete."""
    if sp.nan in (a, b):
        return sp.true if relation == "!=" else sp.false
    cases = next((part for part in sp.preorder_traversal((a, b)) if isinstance(part, sp.Piecewise)), None)
    if cases is None:
        return sp.Rel(a, b, relation)
    whole = _compared(sp.nan, b, relation)
    for value, condition in reversed(cases.args):
        here = _compared(a.xreplace({cases: value}), b.xreplace({cases: value}), relation)
        whole = (condition & here) | (~condition & whole)
    return whole


def _verify_cases(count: int) -> None:
    if count > Input.CASES:
        raise numbers.NumberTooLarge(f"condition has more than the limit of {Input.CASES} cases")


def case_count(formula: sp.Basic) -> int:
    """Into how many cases a formula unfolds when it stands in a condition."""
    if isinstance(formula, sp.Piecewise):
        return sum(case_count(value) for value, _ in formula.args)
    return reduce(lambda count, part: count * case_count(part), formula.args, 1)


def connective(function: Operation) -> Operation:
    return lambda *parts: function(*map(truth, parts))


def exclusive_or(*parts: sp.Basic) -> sp.Basic:
    condition = sp.Xor(*map(truth, parts))
    _verify_cases(2 ** len(condition.atoms(sp.core.relational.Relational)) if condition.has(sp.Xor) else 1)
    return condition.to_nnf(simplify=False) if condition.has(sp.Xor) else condition


def _built_in(name: str) -> Operation:
    def function(*arguments: sp.Basic) -> sp.Expr:
        return sp.nan if sp.nan in arguments else _real(FUNCTIONS[name][0](*map(quantity, arguments)))

    return function


def _real(value: sp.Expr) -> sp.Expr:
    if value.is_Rational or not value.is_number or value in (sp.oo, -sp.oo):
        return value
    if value.has(sp.AccumBounds) or not is_finite(value):
        return sp.nan
    return sp.nan if float_value(numbers.within_range(value), {}) is None else value


# The model language's functions, under its names.
BUILT_IN: dict[str, Operation] = {name: _built_in(name) for name in FUNCTIONS} | {
    "exp": exp,
    "ln": lambda value: log(value),
    "log10": lambda value: log(value, sp.Integer(10)),
    "sqrt": lambda value: power(value, sp.S.Half),
    "factorial": factorial,
}
ARITHMETIC = (quantity, add, multiply, negate, invert, divide)  # no sign changes what these give
RAISING = (power, exp, factorial, BUILT_IN["sinh"], BUILT_IN["cosh"])  # their last part is an exponent
