"""The smallest sets of parameters whose smallness separates a model's time scales."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.timescales.checks import (
    SeparationOutcomes,
    check_separations,
    check_witnesses,
    verify_separation,
)
from derive._analyses.timescales.compute import Finding, SeparationSearch
from derive._analyses.timescales.explain import explain_search
from derive._budget import within
from derive._derivation import Result
from derive._errors import OutOfTime
from derive._model import Model, Table, changed
from derive._theory.slow_fast.rate_laws import RateLaw, reported_laws
from derive._theory.slow_fast.reduction import reduced_branch, require_few_species


@dataclass(frozen=True)
class Separation:
    """A set of `small` parameters and the reduction that it gives. `name` is that of its first rate law.

    `dimension` is the number of slow variables. If the formulas were not derived, the tables are empty and
    the conditions are None.
    """

    small: tuple[sp.Symbol, ...]
    quasi_equilibrium: Table[sp.Expr]
    implicit: tuple[sp.Expr, ...]
    odes: Table[sp.Expr]
    feasible: Boolean | None
    attracting: Boolean | None
    name: str | None
    rate_laws: tuple[RateLaw, ...]
    dimension: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Timescales(Result, command="timescales"):
    """The `separations` that were found. They are `complete` if every other set was ruled out."""

    separations: tuple[Separation, ...]
    complete: bool


def timescales(model: Model, *, timeout: float | None = None) -> Timescales:
    """Return the separations of time scales, or those that were found and checked within `timeout`."""
    require_few_species(model)
    search = SeparationSearch(changed(model, fast=(), small=()))
    findings: list[Finding] = []
    outcomes: list[SeparationOutcomes] = []

    def verify(finding: Finding) -> None:
        if finding.flow is not None:
            outcomes.append(verify_separation(finding.flow, finding.named_rates))
        findings.append(finding)

    try:
        within(timeout, lambda: search.run(verify), "`timescales`")
    except OutOfTime:
        if not search.has_begun:
            raise
        search.gaps.add("time")
    checks = [*check_separations(outcomes), *check_witnesses(search.change.after, findings)]
    return Timescales(
        _subject=search.change.after.model,
        _sections=explain_search(search, findings, checks),
        separations=tuple(map(_separation, findings)),
        complete=not search.gaps,
    )


def _separation(finding: Finding) -> Separation:
    if finding.flow is None:
        return Separation(finding.small, Table(), (), Table(), None, None, None, (), finding.dimension)
    laws = reported_laws(finding.named_rates)
    name = laws[0].name if laws else None
    branch = vars(reduced_branch(finding.flow))
    return Separation(finding.small, **branch, name=name, rate_laws=laws, dimension=finding.dimension)
