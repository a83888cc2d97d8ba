"""The checks of the separations: those of a reduction, or for a set without formulas, its eigenvalues."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from derive._analyses.timescales.compute import Finding
from derive._derivation import Check, checked
from derive._numerics.evaluate import float_value
from derive._numerics.integration import Vector, float_jacobian
from derive._numerics.verify import Outcome, all_passed, attempt, verdict
from derive._sections.reduction.checks import (
    check_conditions,
    check_eliminated,
    check_rate_laws,
    conditions_hold,
    eliminated_species_agree,
    rate_law_holds,
)
from derive._sections.reduction.convergence import convergence
from derive._theory.slow_fast.floats import FloatFormulas
from derive._theory.slow_fast.flow import SlowFlow
from derive._theory.slow_fast.rate_laws import NamedRate
from derive._theory.system import System

_EPSILON = 1e-12  # so that the slow terms are below what differences can see
_NEUTRAL = 1e-5  # share of a Jacobian matrix's entries, below which differences take an eigenvalue for zero
_CLEAR = 1e-2  # and above which it is surely none, however ill-conditioned it is


@dataclass(frozen=True)
class SeparationOutcomes:
    """What the comparisons gave for one separation."""

    convergence: Outcome
    conditions: Outcome
    eliminated: list[Outcome]
    rate_laws: list[Outcome]


def verify_separation(flow: SlowFlow, rates: Sequence[NamedRate]) -> SeparationOutcomes:
    """Return the outcomes of the checks of `reduce` on one separation."""
    return SeparationOutcomes(
        convergence(flow).outcome,
        conditions_hold(flow.manifold),
        eliminated_species_agree(flow),
        [rate_law_holds(flow, rate) for rate in rates],
    )


def check_witnesses(system: System, findings: Sequence[Finding]) -> list[Check]:
    """Return the check of the sets that have no formulas, on the equations as the totals left them."""
    equations = FloatFormulas(system.equations.values(), system.variables)
    outcomes = [attempt(_has_manifold, system, equations, f) for f in findings if f.witness is not None]
    claim = (
        "For each set without formulas, the equations are at rest at a point that was drawn for it, and "
        "finite differences there give one zero eigenvalue for each slow variable, and stable ones otherwise."
    )
    return [checked(verdict(outcomes), claim)] if outcomes else []


def _has_manifold(system: System, equations: FloatFormulas, finding: Finding) -> Outcome:
    import numpy as np

    assert finding.witness is not None
    scaled = {*finding.small, *finding.witness.scarce}
    point = {s: value * (_EPSILON if s in scaled else 1) for s, value in finding.witness.point.items()}
    units = np.array([[_EPSILON if x in scaled else 1] for x in system.variables])
    state = np.array(
        [[point[x] if x in point else float_value(system.model[x], point)] for x in system.variables]
    )
    unscaled = equations.at(point)

    def field(columns: Vector) -> Vector:
        return unscaled(columns * units) / units

    jacobian = float_jacobian(field, (state / units)[:, 0])
    scale = abs(jacobian).max()
    if abs(field(state / units)).max() > _NEUTRAL * scale * abs(state / units).max():
        return False
    eigenvalues = sorted(np.linalg.eigvals(jacobian) / scale, key=abs)
    along, across = eigenvalues[: finding.dimension], eigenvalues[finding.dimension :]
    growth, drift = max(value.real for value in across), abs(along[-1])
    if growth > _CLEAR or drift > _CLEAR:
        return False
    return True if drift < _NEUTRAL < -growth else None


def check_separations(separations: Sequence[SeparationOutcomes]) -> list[Check]:
    """Return one check of each kind for all the separations together."""
    if not separations:
        return []
    converges = checked(
        all_passed(outcomes.convergence for outcomes in separations),
        "For each set with formulas, the full and the reduced model were integrated side by side, and "
        "the error falls as its parameters shrink.",
    )
    return [
        converges,
        *check_conditions([outcomes.conditions for outcomes in separations]),
        *check_eliminated([outcome for outcomes in separations for outcome in outcomes.eliminated]),
        *check_rate_laws([outcome for outcomes in separations for outcome in outcomes.rate_laws]),
    ]
