"""The values of the parameters at which a chain is neutral: selection of 0, say, or a mean family of 1."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import sympy as sp

from derive._algebra.rational import cancel, factors, is_finite, is_zero, linear_solutions
from derive._limits import Effort
from derive._numerics.evaluate import real_value
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import EXACT

NeutralValues = dict[sp.Symbol, sp.Expr]


def neutral_values(forces: Sequence[sp.Expr], parameters: Sequence[sp.Symbol]) -> Iterator[NeutralValues]:
    """Yield ways to make every force vanish at every state, each fixing as few parameters as it can."""
    used = [p for p in parameters if sp.Tuple(*forces).has(p)]
    yield from _roots_of_common_factors(forces, used)
    yield from _zeros_and_ones(forces, used)


def _roots_of_common_factors(
    forces: Sequence[sp.Expr], parameters: Sequence[sp.Symbol]
) -> Iterator[NeutralValues]:
    """Yield the value of one parameter at which a factor that all the forces share is zero."""
    for base, power in factors(forces[0])[1]:
        if power < 0 or not base.free_symbols <= set(parameters):
            continue
        for parameter, root in linear_solutions(base, reversed(parameters)).items():
            values = {parameter: cancel(root)}
            if not values[parameter].is_negative and _all_vanish(forces, values):
                yield values


def _zeros_and_ones(forces: Sequence[sp.Expr], parameters: Sequence[sp.Symbol]) -> Iterator[NeutralValues]:
    """Yield the neutral choices of 0 or 1 for each parameter, those with the fewest ones first."""
    (point,) = sample_points(sp.Tuple(*forces).free_symbols, count=1)
    subsets = (ones for count in range(len(parameters) + 1) for ones in combinations(parameters, count))
    for ones in islice(subsets, Effort.CANDIDATES):
        values = {p: sp.Integer(p in ones) for p in parameters}
        # One point rules out nearly every choice, far faster than the exact test does.
        if all(_is_zero_at(force, point | values) for force in forces) and _all_vanish(forces, values):
            yield _without_needless(values, forces)


def _without_needless(values: NeutralValues, forces: Sequence[sp.Expr]) -> NeutralValues:
    """Return the values without those that the forces do not need in order to vanish."""
    for parameter in reversed(list(values)):
        others = {p: value for p, value in values.items() if p != parameter}
        if _all_vanish(forces, others):
            values = others
    return values


def _is_zero_at(force: sp.Expr, point: Sample) -> bool:
    value = real_value(force, point)
    return value is not None and abs(value) < EXACT


def _all_vanish(forces: Sequence[sp.Expr], values: NeutralValues) -> bool:
    remaining = sp.Tuple(*forces).xreplace(values)
    return is_finite(remaining) and all(map(is_zero, remaining))
