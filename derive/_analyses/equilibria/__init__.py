"""Equilibria and their stability. The theory computes them, and a shared section checks and explains them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.equilibria.compute import formulas_of
from derive._derivation import Derivation, Result
from derive._errors import NotApplicable, TooLarge
from derive._model import Model, Table
from derive._sections.equilibria import EquilibriaSection, explain_equilibria
from derive._sections.equilibria.numbers import explain_numbers
from derive._sections.system import explain_system
from derive._theory.accumulation import settling_system, sinks_of
from derive._theory.equilibria import (
    Bifurcation,
    ClassifiedState,
    NumericalEquilibria,
    NumericalEquilibrium,
    find_equilibria,
)
from derive._theory.equilibria.dynamics import DependsOnTime
from derive._theory.equilibria.numerical import numbers_instead
from derive._theory.symbols import Standard, Symbols
from derive._theory.system import System
from derive._theory.working import independent_system


@dataclass(frozen=True, kw_only=True, eq=False)
class Equilibrium:
    """A species whose entry in `point` is its own symbol solves `equations`, or runs along a continuum.

    With a `chain`, `point` is that chain written out, or if that is too long, the chain's own formulas.
    `stable` means locally asymptotically stable, given that it is `feasible`. None is undecided.
    """

    point: Table[sp.Expr]
    feasible: Boolean
    stable: Boolean | None
    equations: tuple[Boolean, ...]
    continuum: bool
    attracting: Boolean | None  # of a continuum as a whole
    neutral: bool  # a root lies on the boundary of stability, whatever the parameters
    characteristic: sp.Expr | None  # vanishes at each eigenvalue
    eigenvalues: tuple[sp.Expr, ...]  # those that split off as linear factors
    critical_delay: sp.Expr | None
    period: sp.Expr | None  # at the critical delay
    unknowns: tuple[sp.Symbol, ...]  # that solve the `equations`, or run along the continuum
    chain: Table[sp.Expr]  # named groups and species, each in the `unknowns` and those before it
    singular: bool  # a rate has no value there as written, and only a limit


@dataclass(frozen=True, eq=False)
class SteadyStates:
    """What `Equilibria` says of a whole model, for the species that settle while others pile up."""

    equilibria: tuple[Equilibrium, ...]
    boundaries: tuple[Bifurcation, ...]
    complete: bool
    numerical: tuple[NumericalEquilibrium, ...] | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Equilibria(Result, command="equilibria"):
    """The `equilibria` from the emptiest to the fullest, and the `boundaries` at which they bifurcate."""

    equilibria: tuple[Equilibrium, ...]
    boundaries: tuple[Bifurcation, ...]
    thresholds: Table[sp.Expr]  # the ratios that the text names
    complete: bool  # False if an equation is left whose solutions cannot be counted
    numerical: tuple[NumericalEquilibrium, ...] | None  # at the default values, if there are all
    eigenvalue: sp.Symbol  # the variable of each characteristic equation
    symbolic: bool  # False if there are numbers alone
    boundaries_complete: bool  # whether no bifurcation can be missing
    numerical_complete: bool | None  # whether `numerical` is proved to hold all; None without it
    accumulating: tuple[sp.Symbol, ...] = ()  # species that only pile up
    rest: SteadyStates | None = None  # of the other species, if some pile up


_UNKNOWN: dict[str, Any] = {
    "equilibria": (),
    "boundaries": (),
    "complete": False,
    "boundaries_complete": False,
    "numerical": None,
    "numerical_complete": None,
}


def equilibria(model: Model) -> Equilibria:
    """Return the equilibria of the reduced model in one conservation class, and their bifurcations.

    Where a species only piles up, the text is about the steady states of the others.
    """
    whole = independent_system(model)
    settling = settling_system(whole)
    if settling is whole:
        return _equilibria_of(whole)
    rest = _equilibria_of(settling)
    try:
        true_ones = _equilibria_of(whole)
    except (TooLarge, NotApplicable):
        true_ones = replace(rest, **_UNKNOWN)
    accumulating = tuple(x for sink in sinks_of(settling) for x in sink.species)
    return replace(
        true_ones,
        _subject=rest._subject,
        _sections=rest._sections,
        accumulating=accumulating,
        rest=SteadyStates(rest.equilibria, rest.boundaries, rest.complete, rest.numerical),
    )


def _equilibria_of(system: System) -> Equilibria:
    before = explain_system(system)
    try:
        found = find_equilibria(system)
        section = explain_equilibria(found, before)
    except (TooLarge, DependsOnTime) as refusal:
        return _in_numbers(numbers_instead(system, refusal), str(refusal), before)
    return Equilibria(
        _subject=system.model,
        _sections=section._sections,
        equilibria=tuple(_published(item, section) for item in found.classified),
        boundaries=found.bifurcations,
        thresholds=section.thresholds,
        complete=found.is_complete,
        numerical=None if found.numerical is None else found.numerical.equilibria,
        eigenvalue=section.eigenvalue,
        symbolic=True,
        boundaries_complete=found.bifurcations_are_complete and found.is_complete,
        numerical_complete=None if found.numerical is None else found.numerical.is_complete,
    )


def _in_numbers(found: NumericalEquilibria, refusal: str, before: Derivation) -> Equilibria:
    return Equilibria(
        _subject=found.model,
        _sections=explain_numbers(found, refusal, before)._sections,
        equilibria=(),
        boundaries=(),
        thresholds=Table(),
        complete=False,
        numerical=found.equilibria,
        eigenvalue=Symbols(found.model).standard(Standard.EIGENVALUE),
        symbolic=False,
        boundaries_complete=False,
        numerical_complete=found.is_complete,
    )


def _published(item: ClassifiedState, section: EquilibriaSection) -> Equilibrium:
    state, crossings = item.state, item.delay_crossings
    crossing = crossings[0] if len(crossings) == 1 else None
    chain = None if state.chain is None else section.lettered[state.chain]
    point, equations, feasible = formulas_of(state, chain)
    return Equilibrium(
        point=Table(point),
        feasible=feasible,
        stable=item.stable_as_given,
        equations=tuple(sp.Eq(equation, 0, evaluate=False) for equation in equations),
        continuum=state.is_continuum,
        attracting=item.attracting,
        neutral=item.is_neutral,
        characteristic=item.factors.formula(section.eigenvalue),
        eigenvalues=item.factors.eigenvalues(),
        critical_delay=crossing.critical_delay if crossing else None,
        period=crossing.period if crossing else None,
        unknowns=(chain or state).unknowns,
        chain=Table(chain.links if chain else {}),
        singular=state.is_limit,
    )
