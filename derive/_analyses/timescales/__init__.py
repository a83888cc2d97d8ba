"""The smallest sets of parameters whose smallness separates a model's time scales."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.timescales.checks import SeparationOutcomes, check_separations, verify_separation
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
    """A set of `small` parameters and the reduction that it gives. `name` is that of its first rate law."""

    small: tuple[sp.Symbol, ...]
    quasi_equilibrium: Table[sp.Expr]
    implicit: tuple[sp.Expr, ...]
    odes: Table[sp.Expr]
    feasible: Boolean
    attracting: Boolean | None
    name: str | None
    rate_laws: tuple[RateLaw, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Timescales(Result, command="timescales"):
    """The `separations` that were found. They are `complete` if every set was tried in symbols."""

    separations: tuple[Separation, ...]
    complete: bool


def timescales(model: Model, *, timeout: float | None = None) -> Timescales:
    """Return the separations of time scales, or those that were found and checked within `timeout`."""
    require_few_species(model)
    search = SeparationSearch(changed(model, fast=(), small=()))
    verified: dict[Finding, SeparationOutcomes] = {}

    def verify(finding: Finding) -> None:
        verified[finding] = verify_separation(finding)

    try:
        within(timeout, lambda: search.run(verify), "`timescales`")
    except OutOfTime:
        if not search.has_begun:
            raise
        search.gaps.add("time")
    findings = list(verified)
    return Timescales(
        _subject=search.change.after.model,
        _sections=explain_search(search, findings, check_separations(list(verified.values()))),
        separations=tuple(map(_separation, findings)),
        complete=not search.gaps,
    )


def _separation(finding: Finding) -> Separation:
    laws = reported_laws(finding.named_rates)
    name = laws[0].name if laws else None
    return Separation(finding.small, **vars(reduced_branch(finding.flow)), name=name, rate_laws=laws)
