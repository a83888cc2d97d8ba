"""The checks of the separations, which are those of a reduction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from derive._analyses.timescales.compute import Finding
from derive._derivation import Check, checked
from derive._numerics.verify import Outcome, all_passed
from derive._sections.reduction.checks import (
    check_conditions,
    check_eliminated,
    check_rate_laws,
    conditions_hold,
    eliminated_species_agree,
    rate_law_holds,
)
from derive._sections.reduction.convergence import convergence


@dataclass(frozen=True)
class SeparationOutcomes:
    """What the comparisons gave for one separation."""

    convergence: Outcome
    conditions: Outcome
    eliminated: list[Outcome]
    rate_laws: list[Outcome]


def verify_separation(finding: Finding) -> SeparationOutcomes:
    """Return the outcomes of the checks of `reduce` on one separation."""
    flow = finding.flow
    return SeparationOutcomes(
        convergence(flow).outcome,
        conditions_hold(flow.manifold),
        eliminated_species_agree(flow),
        [rate_law_holds(flow, rate) for rate in finding.named_rates],
    )


def check_separations(separations: Sequence[SeparationOutcomes]) -> list[Check]:
    """Return one check of each kind for all the separations together."""
    if not separations:
        return []
    converges = checked(
        all_passed(outcomes.convergence for outcomes in separations),
        "For each set, the full and the reduced model were integrated side by side, and the error falls "
        "as its parameters shrink.",
    )
    return [
        converges,
        *check_conditions([outcomes.conditions for outcomes in separations]),
        *check_eliminated([outcome for outcomes in separations for outcome in outcomes.eliminated]),
        *check_rate_laws([outcome for outcomes in separations for outcome in outcomes.rate_laws]),
    ]
