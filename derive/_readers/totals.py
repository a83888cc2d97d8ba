"""Verifies `total` lines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import sympy as sp

from derive._algebra.rational import is_zero
from derive._algebra.tidy import tidy
from derive._errors import DeriveError, Place
from derive._model import Model, Shifted, Total, changed, eliminations, net_change, rate
from derive._numerics.evaluate import float_value
from derive._readers.equalities import with_equalities
from derive._syntax.printer import formula_text


class Claim(NamedTuple):
    """A `total` line before it is verified."""

    value: sp.Expr
    sum: sp.Expr
    order: Sequence[sp.Symbol]  # the species as written
    text: str
    place: Place


def with_totals(model: Model, claims: Sequence[Claim], **changes: Any) -> Model:
    """The model with these totals, each of which must be conserved."""
    totals: list[Total] = []
    for claim in claims:
        _verify_form(model, claim)
        rest = claim.sum.xreplace(eliminations(totals))
        choices = [*reversed(claim.order), *reversed(model.species)]
        last = next((x for x in choices if not is_zero(rest.diff(x))), None)
        if last is None:
            raise DeriveError(
                f"{claim.text} follows from the totals before it.", "Leave the line out.", claim.place
            )
        exact = is_zero(_change(model, claim.sum))
        totals.append(Total(claim.value, claim.sum, last, exact))
    model = changed(model, totals=tuple(totals), **changes)
    assumed = model if all(total.exact for total in totals) else with_equalities(model)
    for claim, total in zip(claims, assumed.totals, strict=True):
        remedy = "Correct the sum. Without this line, `derive conservation` lists the laws that hold."
        _verify_conserved(assumed, total, claim.text, remedy, claim.place)
        _verify_start(model, claim)
    return model


def with_verified_totals(model: Model) -> Model:
    """Return the model with its totals judged anew, as one may rest on an assumed equality."""
    if all(total.exact for total in model.totals):
        return model
    remedy = "It rests on an assumed equality, which must stay assumed, and of no parameter that fluctuates."
    for total in model.totals:
        _verify_conserved(model, total, formula_text(total.sum), remedy, Place(model._source))
    totals = tuple(replace(total, exact=is_zero(_change(model, total.sum))) for total in model.totals)
    return model if totals == model.totals else changed(model, totals=totals)


def _verify_conserved(model: Model, total: Total, text: str, remedy: str, place: Place) -> None:
    change = sp.S.Zero if total.exact else _change(model, total.sum)
    if change != 0 and not is_zero(change.xreplace(eliminations(model.totals))):
        speed = formula_text(tidy(change, model.species), model.species)
        raise DeriveError(f"{text} is not conserved: it changes by {speed} in unit time.", remedy, place)


def _verify_form(model: Model, claim: Claim) -> None:
    varying = {*model.species, model._time}
    present = claim.sum.free_symbols & varying
    linear = not any(claim.sum.diff(x).free_symbols & varying for x in present)
    if (
        not present
        or model._time in present
        or not linear
        or claim.sum.xreplace(dict.fromkeys(present, 0)) != 0
    ):
        raise DeriveError("A total is a sum of species.", "Write it like `total e0 = E + 2*C`.", claim.place)
    if claim.value.free_symbols & varying:
        raise DeriveError(
            "A total's value is a constant.", "Give it a name that no species has.", claim.place
        )


def _change(model: Model, whole: sp.Expr) -> sp.Expr:
    """Return by how much a sum of species changes in unit time, or in one generation."""
    weights = {x: whole.diff(x) for x in whole.free_symbols & set(model.species)}
    if model.kind in ("map", "chain"):
        return _change_in_a_generation(model, weights)
    terms = [weights[x] * formula for x, formula in model.equations.items() if x in weights]
    for reaction in model.reactions:
        gain = sum(weights[x] * count for x, count in net_change(reaction).items() if x in weights)
        if gain:
            terms.append(gain * rate(model, reaction))
    return sp.Add(*terms)


def _change_in_a_generation(model: Model, weights: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    upcoming = {x: Shifted(x, 1) for x in model.species} | dict(model.updates)
    change = sp.Add(*(weight * (upcoming[x] - x) for x, weight in weights.items()))
    for draw in model.draws:
        if draw.law.name == "Multinomial":  # its counts add up to the number of trials
            *others, last = (Shifted(x, 1) for x in draw.targets)
            change = change.xreplace({last: draw.law.arguments[0] - sp.Add(*others)})
    return change


def _verify_start(model: Model, claim: Claim) -> None:
    if not claim.sum.free_symbols & set(model.species) <= set(model.initial):
        return
    start, value = (
        float_value(side, model.values) for side in (claim.sum.xreplace(dict(model.initial)), claim.value)
    )
    if start is not None and value is not None and abs(start - value) > 1e-9 * abs(value):
        raise DeriveError(
            f"The initial values give {claim.text} = {start:g}, but the total is {value:g}.",
            "Correct one of them, or leave out one initial value: it then follows from the total.",
            claim.place,
        )
