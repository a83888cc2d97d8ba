"""Exact numbers and powers, refused before they grow past the limits."""

from __future__ import annotations

import sympy as sp

from derive._limits import Input

_BITS = Input.DIGITS * 10 // 3


class NumberTooLarge(ArithmeticError):
    """Its message completes the sentence "This … ." in a reader's error."""


def exact(text: str) -> sp.Rational:
    """The number that a decimal numeral spells."""
    digits, _, exponent = text.lower().partition("e")
    if len(digits) > Input.DIGITS or len(exponent) > 6 or abs(int(exponent or 0)) > Input.DIGITS:
        raise NumberTooLarge(f"number has more than the limit of {Input.DIGITS} digits")
    whole, _, part = digits.partition(".")
    return bounded(sp.Integer(int(whole + part)) * sp.Integer(10) ** (int(exponent or 0) - len(part)))


def bounded(formula: sp.Expr) -> sp.Expr:
    """The formula, if its numerical coefficients and exponents are within the limits."""
    for term in sp.Add.make_args(formula):
        for factor in sp.Mul.make_args(term):
            if factor.is_Rational and (
                _bits(factor) > _BITS or abs(factor.p) > factor.q * int(Input.MAGNITUDE)
            ):
                raise NumberTooLarge(
                    f"number is past the limits of {Input.MAGNITUDE:g} and {Input.DIGITS} digits"
                )
            if factor.is_Pow and factor.exp.is_Rational and abs(factor.exp) > Input.EXPONENT:
                raise NumberTooLarge(f"exponent is larger than the limit of {Input.EXPONENT}")
    return formula


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    number = exponent.as_coeff_Add()[0] if not exponent.is_number else exponent
    if abs(number) > Input.EXPONENT:
        raise NumberTooLarge(f"exponent is larger than the limit of {Input.EXPONENT}")
    coefficient = base.as_coeff_Mul()[0]
    if number.is_Rational and abs(coefficient) not in (0, 1):
        if (_bits(coefficient) - 1) * abs(number) > _BITS:
            raise NumberTooLarge(f"power has more than the limit of {Input.DIGITS} digits")
        if _bits(coefficient) * min(abs(number.p), number.q) > 100 * _BITS:
            raise NumberTooLarge("root of a number is too fine to take exactly")
    return bounded(base**exponent)


def exp(exponent: sp.Expr) -> sp.Expr:
    for term in sp.Add.make_args(exponent):  # SymPy turns exp(n*log(b)) into b^n
        count, rest = term.as_coeff_Mul()
        if isinstance(rest, sp.log):
            power(rest.args[0], count)
    return sp.exp(exponent)


def factorial(value: sp.Expr) -> sp.Expr:
    if value.is_number and abs(value) > Input.FACTORIAL:
        raise NumberTooLarge(f"number is larger than the limit of {Input.MAGNITUDE:g}")
    return sp.factorial(value)


def within_range(formula: sp.Expr) -> sp.Expr:
    """The formula, unless it is a number that floating point cannot hold."""
    if formula.is_number and not formula.is_Rational and abs(formula.evalf(3)) > Input.MAGNITUDE:
        raise NumberTooLarge(f"number is larger than the limit of {Input.MAGNITUDE:g}")
    return formula


def _bits(number: sp.Rational) -> int:
    return max(abs(number.p).bit_length(), number.q.bit_length())
