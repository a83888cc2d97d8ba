"""The sums that stay constant while there is no infection, so that only the initial state fixes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from derive._algebra.linear import jacobian, row_reduce
from derive._algebra.rational import cancel, is_finite
from derive._model import Model, default_values, fresh, initial_values
from derive._theory.conservation import Weights, equation_laws, weighted_sum
from derive._theory.next_generation.flows import Compartments
from derive._theory.next_generation.rare_infection import Point


class InitialSum(NamedTuple):
    """A sum of uninfected classes, and its value: from the model, or a new symbol such as S_0."""

    sum: sp.Expr
    value: sp.Expr


def initial_sums(
    parts: Compartments,
    infected: Sequence[sp.Symbol],
    equations: Mapping[sp.Symbol, sp.Expr],
    totals: Sequence[sp.Expr],
    new_infections: sp.Matrix,
) -> list[InitialSum]:
    """Return the sums that the disease-free `equations` conserve, beyond what the `totals` say.

    Those that start empty are fixed first, so that a total goes to the susceptible.
    """
    laws = equation_laws(equations) if equations else []
    if not laws:
        return []
    classes, model = list(equations), parts.model
    known = _initial_state(parts, infected, classes, new_infections)

    def empty_ones_first(law: Weights) -> tuple[bool, bool]:
        return any(known.get(x) != 0 for x in law), not any(x in model.initial for x in law)

    laws = sorted(laws, key=empty_ones_first)
    weights = jacobian([*totals, *map(weighted_sum, laws)], classes)
    independent = [laws[j - len(totals)] for j in row_reduce(weights.T)[1] if j >= len(totals)]
    sums: list[InitialSum] = []
    for law in independent:
        sums.append(InitialSum(weighted_sum(law), _initial_value(model, law, known, sums)))
    return sums


def _initial_value(model: Model, law: Weights, known: Point, earlier: Sequence[InitialSum]) -> sp.Expr:
    """Return the sum at the start. If nothing is known to be in it, but something may be, it gets a name."""
    value = weighted_sum(law).xreplace({x: known.get(x, sp.S.Zero) for x in law})
    unset = [x for x in law if x not in known]
    if value != 0 or not unset:
        return value
    name = unset[0].name
    taken = [other.value for other in earlier if other.value.is_Symbol]
    return fresh(model, f"{name}0" if "_" in name else f"{name}_0", avoid=taken)


def _initial_state(
    parts: Compartments,
    infected: Sequence[sp.Symbol],
    classes: Sequence[sp.Symbol],
    new_infections: sp.Matrix,
) -> Point:
    """Return the initial values that the model gives, and 0 for the classes that must start empty."""
    model = parts.model
    known = {x: model.initial[x] for x in classes if x in model.initial}
    susceptible = [x for x in known if new_infections.has(x)]
    bound_to_susceptible = sp.Tuple(*(total.sum for total in model.totals if total.sum.has(*susceptible)))
    for x in reversed(classes):
        if x in known:
            continue
        if bound_to_susceptible.has(x):
            is_empty = _totals_leave_nothing(model, x)
        else:
            is_empty = _only_infection_fills(parts, infected, x, known, new_infections)
        if is_empty:
            known[x] = sp.S.Zero
    return known


def _totals_leave_nothing(model: Model, x: sp.Symbol) -> bool:
    """Return whether the initial values use up the totals. One without a value is what they add up to."""
    values = default_values(model)
    sizes = {total.value: values[total.value] for total in model.totals if total.value in values}
    remainder = cancel(initial_values(model)[x].xreplace(sizes))
    own_totals = {total.value for total in model.totals if total.sum.has(x)}
    return remainder == 0 or (remainder.is_Add and remainder.free_symbols <= own_totals)


def _only_infection_fills(
    parts: Compartments, infected: Sequence[sp.Symbol], x: sp.Symbol, known: Point, new_infections: sp.Matrix
) -> bool:
    """Return whether an infection can start without the class, which is not susceptible or else recovered."""
    empty = {y: sp.S.Zero for y in (x, *known) if known.get(y, 0) == 0}
    left = [entry.xreplace(empty) for entry in new_infections.values() if x in entry.free_symbols]
    if any(entry == 0 or not is_finite(entry) for entry in left):
        return False
    if not left:
        return not any(flow.converts(infected) and x in flow.consumed(infected) for flow in parts.flows)
    return any(flow.filled([x]) and flow.involved & set(infected) for flow in parts.flows)
