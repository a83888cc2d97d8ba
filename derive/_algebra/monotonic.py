"""A bound on the one search of SymPy's that can take exponential time when a formula is merely built.

To learn the sign of 1 + f(x), SymPy puts f over one denominator and isolates the roots of its derivative. It
asks for that sign whenever the sum is divided by or raised to a power, and it offers no switch. So its
function is wrapped: within `bounded_sign_search` it gives up on a formula of high degree, as it may on any.
Other threads, and the caller's own use of SymPy, get the original.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import sympy as sp
from sympy.core import exprtools

from derive._limits import Effort

_is_bounded: ContextVar[bool] = ContextVar("is_bounded", default=False)
_monotonic_sign = exprtools._monotonic_sign


def _bounded(formula: sp.Expr) -> sp.Expr | None:
    if _is_bounded.get() and _degree(formula, Effort.DEGREE) > Effort.DEGREE:
        return None
    return _monotonic_sign(formula)


exprtools._monotonic_sign = _bounded


@contextmanager
def bounded_sign_search() -> Iterator[None]:
    token = _is_bounded.set(True)
    try:
        yield
    finally:
        _is_bounded.reset(token)


def _degree(formula: sp.Basic, most: int) -> int:
    """Return how often symbols occur with the powers written out, or some number past `most`."""
    if formula.is_Symbol:
        return 1
    if formula.is_Pow and formula.exp.is_Rational:
        return abs(formula.exp.p) * _degree(formula.base, most)
    total = 0
    for part in formula.args:
        total += _degree(part, most - total)
        if total > most:
            break
    return total
