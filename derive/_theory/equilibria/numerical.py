"""The equilibria at the default values: by exact elimination where that is cheap, and else by a search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import sympy as sp

from derive._algebra.solving import Branch
from derive._errors import TooLarge, listing
from derive._limits import Refusal
from derive._model import Model, Table, Total, cached
from derive._numerics.evaluate import Number, real_value
from derive._theory.complexes import ComplexGraph, mass_action_constant
from derive._theory.conservation import equation_laws, name_totals
from derive._theory.equilibria.balances import Balances
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.exact import exact_points
from derive._theory.equilibria.linear_stability import stability_at
from derive._theory.equilibria.points import NumericalPoint, completed_point, is_feasible
from derive._theory.system import System, eliminate
from derive._theory.values import missing_values


@dataclass(frozen=True)
class NumericalEquilibrium:
    """`stable` is None where the eigenvalues do not decide. They come with the dominant one first."""

    point: Table[float]
    stable: bool | None
    eigenvalues: tuple[complex, ...]


class Proof(Enum):
    """Why no equilibrium is missing from a list."""

    ELIMINATION = auto()  # down to equations whose real roots are all known
    LINEAR = auto()  # linear equations have one isolated solution at most
    DEFICIENCY_ZERO = auto()  # Feinberg's theorem, and no species can be absent
    SIGNS = auto()  # on every face some equation has terms of one sign, so there is none at all


@dataclass(frozen=True)
class SearchRecord:
    """What the search in floats did, and what it met besides isolated equilibria."""

    starts: int
    faces: int  # sets of absent species on which it ran
    has_all_faces: bool  # the signs of the terms rule out every other
    met_continuum: bool
    growing: tuple[sp.Symbol, ...]  # without bound, from the initial state
    only_produced: tuple[sp.Symbol, ...]
    unbalanced: tuple[sp.Symbol, ...]  # whose equations ruled out a face


@dataclass(frozen=True, eq=False)
class NumericalEquilibria:
    """The isolated feasible equilibria that were found at the default values, the emptiest first."""

    dynamics: Dynamics  # with the `further_totals` eliminated
    equilibria: tuple[NumericalEquilibrium, ...]
    points: tuple[NumericalPoint, ...]  # the same, to 50 digits
    proof: Proof | None
    search: SearchRecord | None = None  # None if elimination was enough
    further_totals: tuple[Total, ...] = ()  # conserved at these values only, and fixed by the initial state
    subject: System | None = None  # the system that was asked about, if that is not the dynamics' own

    @property
    def system(self) -> System:
        return self.subject or self.dynamics.system

    @property
    def model(self) -> Model:
        return self.system.model

    @property
    def is_complete(self) -> bool:
        return self.proof is not None


@cached
def numerical_equilibria(system: System) -> NumericalEquilibria | None:
    """Return the isolated feasible equilibria at the default values; None if a value is missing.

    They are solved for anew, so this is right at special values, and succeeds where formulas are too large.
    """
    Refusal.UNKNOWNS.require(
        len(system.variables),
        "The model is too large to search for its equilibria",
        "Follow it to rest with `simulate`.",
    )
    dynamics = Dynamics(system)
    if dynamics.default_values is None:
        return None
    balances = Balances(system, dynamics.default_values)
    if balances.has_further_laws():
        named, totals = name_totals(system.model, equation_laws(balances.changes()), balances.totals)
        narrower = Dynamics(eliminate(system, named, totals))
        if totals and narrower.default_values is not None:
            found = _solved(narrower, Balances(narrower.system, narrower.default_values))
            return replace(found, further_totals=tuple(totals), subject=system)
    return _solved(dynamics, balances)


def numbers_instead(system: System, refusal: TooLarge) -> NumericalEquilibria:
    """Return the equilibria in numbers, as `refusal` denies formulas. Without values, say which to set."""
    found = numerical_equilibria(system)
    if found is not None:
        return found
    missing = missing_values(system.model, Dynamics(system).parameters)
    if not missing:
        raise refusal
    raise TooLarge(str(refusal), f"For a result in numbers, set {listing(missing)}.") from None


def _solved(dynamics: Dynamics, balances: Balances) -> NumericalEquilibria:
    exact = exact_points(dynamics)
    roots = [[point[x] for x in balances.species] for point in exact.points]
    if exact.is_complete and (roots or not dynamics.variables):
        return _listed(dynamics, balances, roots, Proof.ELIMINATION)
    from derive._theory.equilibria.search import Search  # which loads NumPy

    search = Search(balances)
    unique = _why_unique(balances, is_interior=search.is_interior)
    search.run(roots, just_one=unique is not None)
    proof = None
    if search.is_impossible and not search.points:
        proof = Proof.SIGNS
    elif exact.is_complete and not search.points and not search.continua:
        proof = Proof.ELIMINATION
    elif len(search.points) == 1 and not search.continua:
        proof = unique

    def named(places: Sequence[int]) -> tuple[sp.Symbol, ...]:
        return tuple(balances.species[j] for j in places if j < len(balances.species))

    record = SearchRecord(
        starts=search.starts,
        faces=len(search.listed),
        has_all_faces=search.faces.is_exhaustive,
        met_continuum=bool(search.continua),
        growing=named(search.growing),
        only_produced=named(search.faces.only_produced()),
        unbalanced=named(sorted(search.faces.unbalanced)),
    )
    return replace(_listed(dynamics, balances, search.points, proof), search=record)


def _why_unique(balances: Balances, is_interior: bool) -> Proof | None:
    """Return why an isolated equilibrium is the only one, if a theorem says so."""
    if balances.is_linear:
        return Proof.LINEAR
    model = balances.system.model
    if not is_interior or model.kind != "network" or balances.system.reduced or balances.replaced:
        return None
    graph = ComplexGraph(model.reactions)
    rank = len(balances.system.variables)
    if not graph.weakly_reversible or graph.deficiency(rank) != 0:
        return None
    for reaction in model.reactions:
        constant = mass_action_constant(model, reaction)
        if constant is None or not (real_value(constant, balances.values) or 0) > 0:
            return None
    return Proof.DEFICIENCY_ZERO


def _listed(
    dynamics: Dynamics, balances: Balances, roots: Sequence[Sequence[Number]], proof: Proof | None
) -> NumericalEquilibria:
    """Return the roots that are feasible in every species, in order, with their stability."""
    feasible = []
    for root in roots:
        point = _with_fast_species(dynamics, balances, root)
        if None not in point.values() and is_feasible(point):
            feasible.append((point, root))
    feasible.sort(key=lambda pair: (sum(map(bool, pair[0].values())), *map(float, pair[0].values())))
    equilibria = []
    for point, root in feasible:
        stable, eigenvalues = stability_at(dynamics, balances, root)
        floats = Table((x, float(value)) for x, value in point.items())
        equilibria.append(NumericalEquilibrium(floats, stable, tuple(eigenvalues)))
    return NumericalEquilibria(dynamics, tuple(equilibria), tuple(point for point, _ in feasible), proof)


def _with_fast_species(dynamics: Dynamics, balances: Balances, root: Sequence[Number]) -> NumericalPoint:
    """Return every species in the model's order, with those that a reduction gives by formulas."""
    known = dict(zip(balances.species, root, strict=True))
    if balances.before_totals.eliminated:
        as_branch = Branch({x: x for x in dynamics.variables})
        known = (completed_point(dynamics, as_branch, {**balances.values, **known}) or {}) | known
    return {x: known.get(x) for x in dynamics.coordinates}
