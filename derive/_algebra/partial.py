"""Partial fractions in one variable, for parameters in general position."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from derive._algebra.linear import solve_linear
from derive._algebra.rational import cancel, coefficient_list, factors, numerator_denominator
from derive._limits import Effort


class Part(NamedTuple):
    """numerator / base**power. The base is irreducible, and the numerator is of lower degree."""

    numerator: sp.Expr
    base: sp.Expr
    power: int


def partial_fractions(formula: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, list[Part]] | None:
    """Return the polynomial part and the proper fractions; None unless it is rational and of low degree."""
    numerator, denominator = numerator_denominator(formula)
    below = coefficient_list(denominator, x)
    if below is None or len(below) - 1 > Effort.DEGREE or coefficient_list(numerator, x) is None:
        return None
    remainder, parts = formula, []
    for base, multiplicity in factors(denominator)[1]:
        if not base.has(x):
            continue
        for power in range(multiplicity, 0, -1):
            residue = _modulo(remainder * base**power, base, x)
            if residue is None:
                return None
            if residue != 0:
                parts.append(Part(residue, base, power))
                remainder = cancel(remainder - residue / base**power)
    return remainder, parts


def _modulo(fraction: sp.Expr, base: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Return the polynomial of lower degree than the base that equals the fraction at each root of it."""
    above, below = numerator_denominator(fraction)
    modulus = coefficient_list(base, x) or []
    degrees = range(len(modulus) - 1)
    products = sp.Matrix([_remainder(below * x**k, modulus, x) for k in degrees]).T
    solution = solve_linear(products, sp.Matrix(_remainder(above, modulus, x)))
    return None if solution is None else sp.Add(*(solution[k] * x**k for k in degrees))


def _remainder(polynomial: sp.Expr, modulus: Sequence[sp.Expr], x: sp.Symbol) -> list[sp.Expr]:
    """Return the rising coefficients of the remainder, by long division."""
    degree = len(modulus) - 1
    rising = coefficient_list(polynomial, x) or []
    while len(rising) > degree:
        quotient = rising.pop() / modulus[-1]
        rising[-degree:] = [c - quotient * m for c, m in zip(rising[-degree:], modulus, strict=False)]
    return rising + [sp.S.Zero] * (degree - len(rising))
