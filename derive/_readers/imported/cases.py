"""Formulas with piecewise parts, taken apart into their cases.

A test that several parts share is made once, so a switch that a model reads in twenty places gives two cases.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import count

import sympy as sp

from derive._limits import Input
from derive._readers import numbers
from derive._readers.imported import operations as op

_Join = Callable[[sp.Basic, sp.Basic, sp.Basic], sp.Basic]  # a test, the outcome if it holds, and if not


def comparison(relation: str) -> op.Operation:
    """Return `operations.comparison`, for sides whose piecewise parts are too many to take one by one."""
    compare = op.comparison(relation)

    def compare_by_cases(*sides: sp.Basic) -> sp.Basic:
        try:
            condition = compare(*sides)
        except numbers.NumberTooLarge:
            condition = _by_cases(sp.Tuple(*map(op.quantity, sides)), lambda case: compare(*case), _either)
        # It holds each test of its sides twice, so a chain of switches that read one another doubles.
        if _comparisons_in(condition) > Input.COMPARISONS:
            limit = f"the limit of {Input.COMPARISONS:,} comparisons"
            raise numbers.NumberTooLarge(f"condition, with its cases written out, has more than {limit}")
        return condition

    return compare_by_cases


def with_cases_outside(formula: sp.Expr) -> sp.Expr:
    """Return f(piecewise(a, c, b)) as piecewise(f(a), c, f(b))."""
    return _by_cases(formula, lambda case: case, lambda test, then, other: op.piecewise(then, test, other))


def _comparisons_in(condition: sp.Basic) -> int:
    return 1 if condition.is_Relational else sum(map(_comparisons_in, condition.args))


def _either(test: sp.Basic, then: sp.Basic, otherwise: sp.Basic) -> sp.Basic:
    return then if then == otherwise else (test & then) | (~test & otherwise)


def _by_cases(whole: sp.Basic, outcome: Callable[[sp.Basic], sp.Basic], join: _Join) -> sp.Basic:
    """Return the `outcome` of each case, joined test by test. Raise NumberTooLarge if they are too many."""
    splits = count(1)

    def split(formula: sp.Basic) -> sp.Basic:
        parts = sp.preorder_traversal(formula)
        first = next((part for part in parts if isinstance(part, sp.Piecewise)), None)
        if first is None:
            return outcome(formula)
        if next(splits) >= Input.CASES:
            raise numbers.NumberTooLarge(f"condition has more than the limit of {Input.CASES} cases")
        test = first.args[0].cond
        then, otherwise = (split(formula.xreplace({test: answer})) for answer in (sp.true, sp.false))
        return join(test, then, otherwise)

    return split(whole)
