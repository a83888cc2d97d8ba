"""Finds linear conservation laws, and names their totals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cmp_to_key
from typing import Any

import sympy as sp

from derive._algebra.lattice import kernel, large_kernel, nonnegative_basis, nonnegative_by_blocks
from derive._algebra.linear import null_space
from derive._algebra.rational import coefficients, is_zero, numerator_denominator
from derive._algebra.ring import Ring
from derive._algebra.tidy import tidy
from derive._errors import TooLarge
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
from derive._numerics.evaluate import float_value
from derive._syntax.size import size

Weights = dict[sp.Symbol, sp.Expr]
"""A law: the weight of each species in a sum that never changes."""
_Pivots = dict[sp.Symbol, tuple[int, Weights]]  # for an eliminated species: its turn, and its law

_MOST_SYMBOLIC = 12  # equations whose laws may have parameters as weights
_LONGEST_SYMBOLIC = 600
_LARGE = 100  # species, past which it pays to use the structure of a network
_UNITS = frozenset([sp.S.One, sp.S.NegativeOne])


@cached
def conservation_laws(model: Model) -> list[Weights]:
    """A basis of the laws. Those of a network follow from its stoichiometry, whatever the rates."""
    changes = (
        {x: rule - x for x, rule in model.updates.items()} if model.kind == "map" else dict(model.equations)
    )
    if not model.reactions:
        return equation_laws({x: changes.get(x, sp.S.Zero) for x in model.species})
    place = {x: j for j, x in enumerate(model.species)}
    rows: dict[tuple[Any, ...], None] = {}
    for reaction in model.reactions:
        if row := sorted([(place[x], n) for x, n in net_change(reaction).items()]):
            rows[tuple(row if row[0][1] > 0 else [(j, -n) for j, n in row])] = None
    return _integer_laws([*map(dict, rows), *_term_rows(changes, place)], model.species)


def equation_laws(changes: Mapping[sp.Symbol, sp.Expr]) -> list[Weights]:
    """The laws of equations that are given directly."""
    variables = list(changes)
    if len(variables) <= _MOST_SYMBOLIC and sum(map(size, changes.values())) <= _LONGEST_SYMBOLIC:
        try:
            return _exact_laws(changes)
        except TooLarge:
            pass
    return _integer_laws(_term_rows(changes, {x: j for j, x in enumerate(variables)}), variables)


def _integer_laws(rows: Iterable[Mapping[int, Any]], species: Sequence[sp.Symbol]) -> list[Weights]:
    if len(species) > _LARGE:
        basis = nonnegative_by_blocks(large_kernel(list(rows), len(species)))
    else:
        basis = nonnegative_basis(kernel(rows, len(species)), len(species))
    basis.sort(key=lambda law: (min(law.values()) < 0, len(law), list(law)))
    return [{species[j]: sp.Integer(weight) for j, weight in law.items()} for law in basis]


def _term_rows(changes: Mapping[sp.Symbol, sp.Expr], place: Mapping[sp.Symbol, int]) -> list[dict[int, Any]]:
    """Each distinct term of the equations, taken as a reaction."""
    rows: dict[sp.Expr, dict[int, Any]] = {}
    for x, change in changes.items():
        for term in sp.Add.make_args(change) if change != 0 else ():
            number, rest = term.as_coeff_Mul(rational=True)
            rows.setdefault(rest, {})[place[x]] = number
    return list(rows.values())


def _exact_laws(changes: Mapping[sp.Symbol, sp.Expr]) -> list[Weights]:
    """All weights w, in the parameters, with which Σ w f vanishes identically."""
    variables = list(changes)
    unknowns = [sp.Dummy("w") for _ in variables]
    combination = numerator_denominator(
        sp.Add(*(w * changes[x] for w, x in zip(unknowns, variables, strict=True)))
    )[0]
    varying = [g for g in Ring(combination).generators if g.has(*variables, TIME)]
    stand_ins = {g: sp.Dummy("v") for g in varying}
    groups = (
        coefficients(combination.xreplace(stand_ins), [*stand_ins.values()]) if varying else {(): combination}
    )
    if groups is None:
        raise TooLarge("The equations are no polynomials in their own parts.")
    matrix = sp.Matrix(len(groups), len(unknowns), [c.diff(w) for c in groups.values() for w in unknowns])
    basis = null_space(matrix)
    if all(weight.is_Rational for law in basis for weight in law):
        return _integer_laws(kernel((dict(enumerate(law)) for law in basis), len(variables)), variables)
    return [
        {x: tidy(weight) for x, weight in zip(variables, law, strict=True) if weight != 0} for law in basis
    ]


def weighted_sum(law: Weights) -> sp.Expr:
    if len(law) <= _LARGE or not all(weight.is_Integer and weight.p for weight in law.values()):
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
    """A total for each law that the known totals do not imply, and the model with these as parameters.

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
        rest = _without(pivots, law)
        free = [
            x for x, weight in rest.items() if not (weight.p == 0 if weight.is_Rational else is_zero(weight))
        ]
        if free:
            last = min(
                reversed(free), key=lambda x: (x in spared, x not in law, uses[x], rest[x] not in _UNITS)
            )
            pivots[last] = len(pivots), rest
            own = [x for x in law if uses[x] == 1]
            wishes = [f"{x.name}_tot" for x in own[:1] if "_" not in x.name and len(laws) > 1] or [
                "N",
                f"N_{len(added) + 1}",
            ]
            signed = not all(weight.is_positive and x.is_nonnegative for x, weight in law.items())
            name = _new_name(model, wishes, "real" if signed else "positive", names)
            added[Total(name, weighted_sum(law), last)] = law
    return _with_parameters(model, added), list(added)


def _new_name(model: Model, wishes: Sequence[str], domain: Domain, given: dict[str, sp.Symbol]) -> sp.Symbol:
    """A name unlike those given so far, which it joins. There may be thousands, so few are looked at."""
    rivals = [given[bare] for wish in wishes if (bare := wish.replace("_", "")) in given]
    name = fresh(model, *wishes, domain=domain, avoid=rivals)
    if name.name.replace("_", "") in given:
        name = fresh(model, *wishes, domain=domain, avoid=given.values())
    given[name.name.replace("_", "")] = name
    return name


def _without(pivots: _Pivots, law: Weights) -> Weights:
    """The law, less the multiples of earlier ones that take their eliminated species out of it."""
    rest = dict(law)
    while eliminated := [x for x in rest if x in pivots]:
        last = min(eliminated, key=lambda x: pivots[x][0])
        row = pivots[last][1]
        factor = rest.pop(last) / row[last]
        for x, weight in row.items():
            if x != last:
                rest[x] = rest.get(x, 0) - factor * weight
    return rest


def linear_weights(formula: sp.Expr, species: set[sp.Symbol]) -> Weights:
    """The weight of each species in a formula that is linear in them."""
    weights: Weights = {}
    for term in sp.Add.make_args(formula):
        number, rest = term.as_coeff_Mul()
        for x in [rest] if rest in species else sorted(term.free_symbols & species, key=str):
            weight = number if rest is x else term.diff(x)
            weights[x] = weights[x] + weight if x in weights else weight
    return weights


def _with_parameters(model: Model, totals: Mapping[Total, Weights]) -> Model:
    if not totals:
        return model
    values, start = default_values(model), initial_values(model)
    found = {}
    for total, law in totals.items():
        if any(x in model.initial for x in law):
            present = (
                weight * start.get(x, x) for x, weight in law.items() if start.get(x, x) is not sp.S.Zero
            )
            amount = float_value(sp.Add(*present), values)
            if amount is not None and abs(amount) < float("inf"):
                found[total.value] = sp.Rational(f"{amount:.15g}")
    parameters = (*model.parameters, *(total.value for total in totals))
    return changed(model, parameters=parameters, values=Table({**model.values, **found}))
