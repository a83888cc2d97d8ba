"""The check of the tables of effects. The quantities themselves are checked where they are derived."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.compare.compute import QUANTITIES, Mechanism, MechanismColumn, Study
from derive._derivation import Check, checked
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import verdict
from derive._sections.sensitivity import DirectionClaim, directions_hold


def check_effects(columns: Sequence[MechanismColumn], omega: sp.Symbol) -> list[Check]:
    """Return the check of every direction that is stated. A phase is taken at the frequency 1."""
    outcomes = []
    for column in columns:
        claims = _claims(column.mechanism)
        if claims:
            points = [{**point, omega: 1} for point in _points(column.study)]
            outcomes.append(directions_hold(claims, points, column.study.implicit))
    claim = "At random parameters, a small step in each moves every quantity the way that the tables say."
    return [checked(verdict(outcomes), claim)]


def _claims(mechanism: Mechanism) -> list[DirectionClaim]:
    claims = []
    for parameter, effect in mechanism.effects.items():
        for quantity in QUANTITIES:
            direction = getattr(effect, quantity)
            if direction not in (None, "depends"):
                claims.append(DirectionClaim(getattr(mechanism, quantity), parameter, direction))
    return claims


def _points(study: Study) -> list[Sample]:
    if study.point:
        return study.point.samples
    return list(sample_points([study.model._time, *study.parameters], study.facts.conditions, count=2))
