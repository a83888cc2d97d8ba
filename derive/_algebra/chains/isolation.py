"""One equation solved for one unknown, with all that does not hold the unknown left as it is."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from derive._algebra.chains.rows import Row, added_up, split_terms, symbols_of
from derive._algebra.rational import coefficient_list, in_ring
from derive._algebra.signs import NEGATIVE, POSITIVE, evident
from derive._algebra.substitution import non_rational_parts
from derive._errors import DivisionByZero, TooLarge
from derive._limits import Effort
from derive._syntax.size import size

_INNER = sp.Dummy("inner")
_MASKS = sp.symbols(f"mask:{Effort.SOME_TERMS}", cls=sp.Dummy)


class Polynomial(NamedTuple):
    """An equation with its denominators cleared, as a polynomial in `inner`: x, or x^n, exp(x) and so on."""

    inner: sp.Expr
    coefficients: dict[int, sp.Expr]  # by rising power; three at most


def as_polynomial(row: Row, x: sp.Symbol) -> Polynomial | None:
    """Return the row as a polynomial of up to three terms in one function of x; None if it is none."""
    terms = split_terms(row.formula, {x})
    if all(kernel in (1, x) for kernel in terms):
        return Polynomial(x, {int(kernel == x): terms[kernel] for kernel in sorted(terms, key=size)})
    inner = _inner_function(sp.Tuple(*terms), x)
    if inner is None:
        return None
    masks: dict[sp.Expr, sp.Symbol] = {}
    try:
        template = sp.Add(
            *(_mask(c, masks) * _masked(kernel, inner, x, masks) for kernel, c in terms.items())
        )
    except IndexError:  # it has more parts than there are masks
        return None
    coefficients = _numerator(template)
    if coefficients is None:
        return None
    meanings = {mask: part for part, mask in masks.items()}
    return Polynomial(inner, {power: c.xreplace(meanings) for power, c in coefficients})


@lru_cache(maxsize=2**12)
def _inner_function(kernels: sp.Tuple, x: sp.Symbol) -> sp.Expr | None:
    """Return the one function of x in which the kernels are rational; None if there is none."""
    functions = non_rational_parts(kernels, [x])
    if not functions:
        return x
    return functions[0] if len(functions) == 1 and not kernels.xreplace({functions[0]: 1}).has(x) else None


def _masked(formula: sp.Expr, inner: sp.Expr, x: sp.Symbol, masks: dict[sp.Expr, sp.Symbol]) -> sp.Expr:
    """Return a rational function of `inner` with one symbol for each part that is free of x."""
    if formula == inner:
        return _INNER
    if x not in symbols_of(formula):
        return _mask(formula, masks)
    if formula.is_Pow:
        return _masked(formula.base, inner, x, masks) ** formula.exp
    varying, free = sp.sift(formula.args, lambda part: x in symbols_of(part), binary=True)
    return formula.func(
        _mask(formula.func(*free), masks), *(_masked(part, inner, x, masks) for part in varying)
    )


def _mask(part: sp.Expr, masks: dict[sp.Expr, sp.Symbol]) -> sp.Expr:
    if part.is_Rational:
        return part
    sign = -1 if evident(part) == NEGATIVE else 1
    if sign * part not in masks:
        masks[sign * part] = _MASKS[len(masks)]
    return sign * masks[sign * part]


@lru_cache(maxsize=2**12)
def _numerator(template: sp.Expr) -> tuple[tuple[int, sp.Expr], ...] | None:
    """Return the powers of `_INNER` above the line with their coefficients, unless there are over three."""
    denominators = {part.base for part in template.atoms(sp.Pow) if part.exp.is_negative}
    if len(denominators) > Effort.EXHAUSTIVE:
        return None
    try:
        ring, fraction = in_ring(template, [_INNER])
    except (DivisionByZero, TooLarge):
        return None
    numerator = fraction.numerator
    if len(numerator) > Effort.SHORT or len({powers[0] for powers in numerator.monoms()}) > 3:
        return None
    rising = coefficient_list(ring.formula(numerator), _INNER) or []
    return tuple((power, sp.factor_terms(c)) for power, c in enumerate(rising) if c != 0)


def undone(inner: sp.Expr, value: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, Sequence[sp.Expr]] | None:
    """Return the x at which `inner` has the value, and what must be positive for it; None if not unique."""
    if inner == x:
        return value, ()
    positive: list[sp.Expr] = [value]
    if isinstance(inner, sp.log):
        argument, value, positive = inner.args[0], sp.exp(value), []
    elif isinstance(inner, sp.exp):
        argument, value = inner.exp, sp.log(value)
    elif inner.is_Pow and x not in symbols_of(inner.exp) and evident(inner.base) == POSITIVE:
        argument, value = inner.base, sp.Pow(value, 1 / inner.exp, evaluate=evident(value) == POSITIVE)
    else:
        return None
    terms = split_terms(argument, {x})
    slope = terms.pop(x, None)
    if slope is None or any(kernel != 1 for kernel in terms):
        return None
    return (value - added_up(terms)) / slope, positive
