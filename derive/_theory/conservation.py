"""Finds linear conservation laws, and names their totals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cmp_to_key
from typing import Any

import sympy as sp

from derive._algebra.lattice import kernel, large_kernel, nonnegative_basis, nonnegative_by_blocks
from derive._algebra.linear import jacobian, null_space
from derive._algebra.rational import coefficients, is_zero, numerator_denominator
from derive._algebra.ring import Ring
from derive._algebra.tidy import tidy
from derive._errors import TooLarge
from derive._limits import Effort
from derive._model import (
    TIME,
    Model,
    Table,
    Total,
    cached,
    changed,
    default_values,
    fresh,
    initial_values,
    net_change,
)
from derive._model.symbols import Domain
from derive._numerics.evaluate import float_value, matrix_value
from derive._numerics.sampling import sample_points
from derive._syntax.size import size

Weights = dict[sp.Symbol, sp.Expr]
"""A law: the weight of each species in a sum that never changes."""
_Pivots = dict[sp.Symbol, tuple[int, Weights]]  # for an eliminated species: its turn, and its law

_UNITS = frozenset([sp.S.One, sp.S.NegativeOne])


@cached
def conservation_laws(model: Model) -> list[Weights]:
    """Return a basis of the laws. Those of a network follow from its stoichiometry, whatever the rates."""
    changes = dict(model.equations)
    if model.kind == "map":
        changes = {x: next_value - x for x, next_value in model.updates.items()}
    if not model.reactions:
        return equation_laws({x: changes.get(x, sp.S.Zero) for x in model.species})
    place = {x: j for j, x in enumerate(model.species)}
    return _integer_laws([*_reaction_rows(model, place), *_term_rows(changes, place)], model.species)


def _reaction_rows(model: Model, place: Mapping[sp.Symbol, int]) -> list[dict[int, Any]]:
    """Return the distinct reaction vectors, sparse. A reaction and its reverse give one."""
    rows: dict[tuple[Any, ...], None] = {}
    for reaction in model.reactions:
        row = sorted([(place[x], n) for x, n in net_change(reaction).items()])
        if row:
            rows[tuple(row if row[0][1] > 0 else [(j, -n) for j, n in row])] = None
    return list(map(dict, rows))


def equation_laws(changes: Mapping[sp.Symbol, sp.Expr]) -> list[Weights]:
    """Return a basis of the laws of these rates of change.

    In a small system the weights may hold parameters. In a large one each term counts as a reaction.
    """
    variables = list(changes)
    termwise = _integer_laws(_term_rows(changes, {x: j for j, x in enumerate(variables)}), variables)
    if len(variables) <= Effort.DEGREE and sum(map(size, changes.values())) <= Effort.SOLVE:
        with suppress(TooLarge):
            matrix = _conditions_on_weights(changes)
            if matrix is not None and not _are_all_laws(termwise, matrix):
                return _exact_laws(matrix, variables)
    return termwise


def _are_all_laws(laws: Sequence[Weights], conditions: sp.Matrix) -> bool:
    """Return whether the rank at a random point leaves room for no more, which spares a large elimination."""
    if conditions.cols <= Effort.BLOCK:
        return False
    import numpy as np

    array = matrix_value(conditions, next(sample_points(conditions.free_symbols, count=1)))
    return array is not None and np.linalg.matrix_rank(array) + len(laws) == conditions.cols


def _integer_laws(rows: Iterable[Mapping[int, Any]], species: Sequence[sp.Symbol]) -> list[Weights]:
    """Return a basis of the weights that annihilate the rows: whole, small, and non-negative if it can be."""
    if len(species) > Effort.SPARSE:
        basis = nonnegative_by_blocks(large_kernel(list(rows), len(species)))
    else:
        basis = nonnegative_basis(kernel(rows, len(species)), len(species))
    basis.sort(key=lambda law: (min(law.values()) < 0, len(law), list(law)))
    return [{species[j]: sp.Integer(weight) for j, weight in law.items()} for law in basis]


def _term_rows(changes: Mapping[sp.Symbol, sp.Expr], place: Mapping[sp.Symbol, int]) -> list[dict[int, Any]]:
    """Return a sparse row for each distinct term of the equations, taken as a reaction."""
    rows: dict[sp.Expr, dict[int, Any]] = {}
    for x, change in changes.items():
        for term in sp.Add.make_args(change):
            if term != 0:
                number, rate = term.as_coeff_Mul(rational=True)
                rows.setdefault(rate, {})[place[x]] = number
    return list(rows.values())


def _exact_laws(conditions: sp.Matrix, variables: Sequence[sp.Symbol]) -> list[Weights]:
    """Return all weights w, in the parameters, with which Σ w f vanishes identically."""
    basis = null_space(conditions)
    if all(weight.is_Rational for law in basis for weight in law):
        return _integer_laws(kernel((dict(enumerate(law)) for law in basis), len(variables)), variables)
    return [
        {x: tidy(weight) for x, weight in zip(variables, law, strict=True) if weight != 0} for law in basis
    ]


def _conditions_on_weights(changes: Mapping[sp.Symbol, sp.Expr]) -> sp.Matrix | None:
    """Return a row for each monomial of Σ w f in what varies; None if that sum is no polynomial in it."""
    weights = {x: sp.Dummy("w") for x in changes}
    combination = numerator_denominator(sp.Add(*(weights[x] * change for x, change in changes.items())))[0]
    stand_ins = {part: sp.Dummy("v") for part in Ring(combination).generators if part.has(*changes, TIME)}
    if not stand_ins:
        return jacobian([combination], list(weights.values()))
    by_monomial = coefficients(combination.xreplace(stand_ins), list(stand_ins.values()))
    return None if by_monomial is None else jacobian(list(by_monomial.values()), list(weights.values()))


def weighted_sum(law: Weights) -> sp.Expr:
    """Return the conserved sum of a law."""
    if len(law) <= Effort.SPARSE or not all(weight.is_Integer and weight.p for weight in law.values()):
        return sp.Add(*(weight * x for x, weight in law.items()))
    # Nothing can combine, so the sum is put together as SymPy would leave it, at a fraction of the cost.
    ordered = sorted(law, key=lambda x: (law[x].p, x.name))
    terms = [x if law[x].p == 1 else sp.Mul(law[x], x, evaluate=False) for x in ordered]
    return sp.Add(*sorted(terms, key=cmp_to_key(sp.Basic.compare)), evaluate=False)


@cached
def undeclared_totals(model: Model, spare: tuple[sp.Symbol, ...] = ()) -> tuple[Model, list[Total]]:
    """Return `name_totals` for the laws that the model's `total` lines do not imply."""
    return name_totals(model, conservation_laws(model), model.totals, spare)


def name_totals(
    model: Model, laws: Sequence[Weights], known: Sequence[Total], spare: Iterable[sp.Symbol] = ()
) -> tuple[Model, list[Total]]:
    """Return the model with a parameter for each law that the known totals do not imply, and its totals.

    A law eliminates a species that is its alone if it has one, and one of `spare` only if it must.
    """
    spared = {*spare, *model.keep, *model.infected, *model.fast}
    uses = Counter(x for law in laws for x in law)
    pivots: _Pivots = {}
    names: dict[str, sp.Symbol] = {}
    for total in known:
        pivots[total.last] = len(pivots), _without(pivots, linear_weights(total.sum, {*uses, *model.species}))
    added: dict[Total, Weights] = {}
    for law in laws:
        remainder = _without(pivots, law)
        last = _species_to_eliminate(law, remainder, spared, uses)
        if last is not None:
            pivots[last] = len(pivots), remainder
            wishes = _wishes(law, uses, len(added) + 1) if len(laws) > 1 else ["N", "N_1"]
            name = _new_name(model, wishes, _domain(law), names)
            added[Total(name, weighted_sum(law), last)] = law
    if model._symbols is None:
        return _with_parameters(model, added), list(added)
    totals = _with_amounts(model, added)
    still_named = {total: added[total] for total in totals if total in added}
    return _with_parameters(model, still_named), totals


def _with_amounts(model: Model, totals: Mapping[Total, Weights]) -> list[Total]:
    """Return the totals with their initial amounts for names, but for those that `symbols` keeps."""
    start = initial_values(model)
    return [
        replace(total, value=total.sum.xreplace(start))
        if total.value.name not in (model._symbols or ()) and any(x in model.initial for x in law)
        else total
        for total, law in totals.items()
    ]


def _species_to_eliminate(
    law: Weights, remainder: Weights, spared: set[sp.Symbol], uses: Mapping[sp.Symbol, int]
) -> sp.Symbol | None:
    """Return the species of the remainder that is best to go; None if earlier laws imply this one."""

    def reluctance(x: sp.Symbol) -> tuple[bool, bool, int, bool]:
        return x in spared, x not in law, uses[x], remainder[x] not in _UNITS

    present = [x for x, weight in remainder.items() if not _is_zero_weight(weight)]
    return min(reversed(present), key=reluctance, default=None)


def _is_zero_weight(weight: sp.Expr) -> bool:
    return weight.p == 0 if weight.is_Rational else is_zero(weight)


def _wishes(law: Weights, uses: Mapping[sp.Symbol, int], number: int) -> list[str]:
    """Return names for one total among several: E_tot, after the first species that is its alone, or N."""
    own = next((x for x in law if uses[x] == 1), None)
    if own is None or "_" in own.name:
        return ["N", f"N_{number}"]
    return [f"{own.name}_tot"]


def _domain(law: Weights) -> Domain:
    return "positive" if all(weight.is_positive and x.is_nonnegative for x, weight in law.items()) else "real"


def _new_name(model: Model, wishes: Sequence[str], domain: Domain, given: dict[str, sp.Symbol]) -> sp.Symbol:
    """Return a name unlike those `given`, which it joins. There may be thousands, so few are looked at."""
    bare_wishes = [wish.replace("_", "") for wish in wishes]
    name = fresh(model, *wishes, domain=domain, avoid=[given[bare] for bare in bare_wishes if bare in given])
    if name.name.replace("_", "") in given:
        name = fresh(model, *wishes, domain=domain, avoid=given.values())
    given[name.name.replace("_", "")] = name
    return name


def _without(pivots: _Pivots, law: Weights) -> Weights:
    """Return the law, less the multiples of earlier ones that take their eliminated species out of it."""
    remainder = dict(law)
    while eliminated := [x for x in remainder if x in pivots]:
        last = min(eliminated, key=lambda x: pivots[x][0])
        row = pivots[last][1]
        multiple = remainder.pop(last) / row[last]
        for x, weight in row.items():
            if x != last:
                remainder[x] = remainder.get(x, 0) - multiple * weight
    return remainder


def linear_weights(formula: sp.Expr, species: set[sp.Symbol]) -> Weights:
    """Return the weight of each species in a formula that is linear in them."""
    weights: Weights = {}
    for term in sp.Add.make_args(formula):
        number, body = term.as_coeff_Mul()
        if body in species:  # by far the commonest case, which needs no derivative
            own = {body: number}
        else:
            own = {x: term.diff(x) for x in sorted(term.free_symbols & species, key=str)}
        for x, weight in own.items():
            weights[x] = weights[x] + weight if x in weights else weight
    return weights


def _with_parameters(model: Model, totals: Mapping[Total, Weights]) -> Model:
    """Return the model with the totals as parameters, and the values that its initial state gives them."""
    if not totals:
        return model
    values, start = default_values(model), initial_values(model)
    amounts = {}
    for total, law in totals.items():
        if any(x in model.initial for x in law):
            present = (
                weight * start.get(x, x) for x, weight in law.items() if start.get(x, x) is not sp.S.Zero
            )
            amount = float_value(sp.Add(*present), values)
            if amount is not None and abs(amount) < float("inf"):
                amounts[total.value] = sp.Rational(f"{amount:.15g}")
    parameters = (*model.parameters, *(total.value for total in totals))
    return changed(model, parameters=parameters, values=Table({**model.values, **amounts}))
