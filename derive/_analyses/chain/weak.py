"""Which parameters must be weak, and around which values, for a chain to move in small steps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import sympy as sp

from derive._algebra.rational import cancel, coefficient_list, factors, is_zero
from derive._numerics.evaluate import float_value, replace_undefined_functions
from derive._numerics.sampling import sample_points

_MOST_PARAMETERS = 12
_MOST_ONES = 4

Neutral = dict[sp.Symbol, sp.Expr]


def neutral_values(formulas: Sequence[sp.Expr], parameters: Sequence[sp.Symbol]) -> Iterator[Neutral]:
    """Ways to make every formula vanish at every state, each fixing as few parameters as it can.

    First come the roots of a factor that all the formulas share, and then sets of zeros and ones.
    """
    present = [p for p in parameters if sp.Tuple(*formulas).has(p)]
    for base, power in factors(formulas[0])[1]:
        for p in reversed(present) if power > 0 and base.free_symbols <= set(present) else ():
            line = coefficient_list(base, p) or []
            if (
                len(line) == 2
                and not (root := cancel(-line[0] / line[1])).is_negative
                and _vanish(formulas, {p: root})
            ):
                yield {p: root}
    if len(present) > _MOST_PARAMETERS:
        present_ones = [()]
    else:
        present_ones = [ones for count in range(_MOST_ONES + 1) for ones in combinations(present, count)]
    (point,) = sample_points(sp.Tuple(*formulas).free_symbols, count=1)
    stand_ins = [replace_undefined_functions(formula) for formula in formulas]
    for ones in present_ones:
        fixed = {p: sp.Integer(p in ones) for p in present}
        numbers = (float_value(formula, point | fixed) for formula in stand_ins)
        if all(number is not None and abs(number) < 1e-30 for number in numbers) and _vanish(formulas, fixed):
            for p in reversed(present):
                others = {q: value for q, value in fixed.items() if q != p}
                fixed = others if _vanish(formulas, others) else fixed
            yield fixed


def _vanish(formulas: Sequence[sp.Expr], values: Neutral) -> bool:
    left = [formula.xreplace(values) for formula in formulas]
    return not sp.Tuple(*left).has(sp.nan, sp.zoo) and all(map(is_zero, left))
