"""Conservation laws, and the equations that remain when each has eliminated a species."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive._analyses.conservation.checks import check_totals
from derive._analyses.conservation.compute import EliminatedSpecies, RemainingEquations
from derive._analyses.conservation.explain import explain_absence, explain_totals_alone
from derive._derivation import Result
from derive._limits import Refusal
from derive._model import Model, Total
from derive._sections.system import explain_system
from derive._theory.conservation import undeclared_totals
from derive._theory.system import full_system, on_compatibility_class


@dataclass(frozen=True)
class ConservationLaw:
    """A weighted `sum` of species that keeps the value `total`."""

    total: sp.Expr
    sum: sp.Expr


@dataclass(frozen=True, kw_only=True, eq=False)
class Conservation(Result, command="conservation"):
    """Each of the `laws` gives one `eliminated` species in terms of the others, which obey `odes`."""

    laws: tuple[ConservationLaw, ...]
    eliminated: Mapping[sp.Symbol, sp.Expr]
    odes: Mapping[sp.Symbol, sp.Expr]


def conservation(model: Model) -> Conservation:
    """Return the linear conservation laws, the species that they eliminate, and the equations left."""
    if model.reactions and not Refusal.VARIABLES.allows(len(model.species)):
        return _of_large_network(model)
    system = on_compatibility_class(model)
    totals = (*model.totals, *undeclared_totals(model)[1])
    derivation = explain_system(system)
    sections = derivation._sections if totals else explain_absence(model, derivation)
    return Conservation(
        _subject=model,
        _sections=sections,
        _own=len(sections) - len(explain_system(full_system(model))._sections),
        laws=_laws(totals),
        eliminated=system.eliminated,
        odes=system.equations,
    )


def _of_large_network(model: Model) -> Conservation:
    """Return the laws alone. The equations, which take far longer, are built only if someone reads them."""
    named, undeclared = undeclared_totals(model)
    totals = (*model.totals, *undeclared)
    sections = explain_totals_alone(named, totals, check_totals(model, totals))
    eliminated = EliminatedSpecies(totals)
    return Conservation(
        _subject=named,
        _sections=sections,
        laws=_laws(totals),
        eliminated=eliminated,
        odes=RemainingEquations(model, eliminated),
    )


def _laws(totals: Sequence[Total]) -> tuple[ConservationLaw, ...]:
    return tuple(ConservationLaw(total.value, total.sum) for total in totals)
