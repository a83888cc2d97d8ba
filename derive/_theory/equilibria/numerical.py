"""The equilibria at the default values: by exact elimination where that is cheap, and else by a search."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import sympy as sp

from derive._algebra.solving import Branch
from derive._errors import TooLarge, listing
from derive._limits import Refusal
from derive._model import Model, Table, Total, cached
from derive._numerics.evaluate import Number, holds
from derive._theory.complexes import is_complex_balanced
from derive._theory.conservation import equation_laws, name_totals
from derive._theory.equilibria.balances import Balances
from derive._theory.equilibria.dynamics import DependsOnTime, Dynamics, depends_on_time
from derive._theory.equilibria.exact import chain_points, exact_points
from derive._theory.equilibria.linear_stability import stability_at
from derive._theory.equilibria.points import NumericalPoint, completed_point, is_feasible
from derive._theory.equilibria.settling import settled_system
from derive._theory.equilibria.singular import singularity_in_numbers
from derive._theory.system import System, eliminate
from derive._theory.values import missing_values

Roots = Sequence[Sequence[Number]]  # each in the order of the species of the balances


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

    system: System
    dynamics: Dynamics  # of its limit if it depends on time, and with the `further_totals` eliminated
    equilibria: tuple[NumericalEquilibrium, ...]
    points: tuple[NumericalPoint, ...]  # the same, to 50 digits
    proof: Proof | None
    search: SearchRecord | None  # None if elimination was enough
    further_totals: tuple[Total, ...]  # conserved at these values only, and fixed by the initial state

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
    dynamics = Dynamics(settled_system(system) if depends_on_time(system) else system)
    if dynamics.default_values is None:
        return None
    balances = Balances(dynamics, dynamics.default_values)
    totals: list[Total] = []
    if balances.has_further_laws():
        named, laws = name_totals(system.model, equation_laws(balances.changes()), balances.totals)
        narrower = Dynamics(eliminate(dynamics.system, named, laws))
        if laws and narrower.default_values is not None:
            dynamics, balances, totals = narrower, Balances(narrower, narrower.default_values), laws
    roots, proof, search = _solved(dynamics, balances)
    points, equilibria = _listed(dynamics, balances, roots)
    if system.is_partial:  # a proof concerns the reduced equations alone
        proof = None
    return NumericalEquilibria(system, dynamics, equilibria, points, proof, search, tuple(totals))


def numbers_instead(system: System, refusal: TooLarge | DependsOnTime) -> NumericalEquilibria:
    """Return the equilibria in numbers, as `refusal` denies formulas. Without values, say which to set."""
    found = numerical_equilibria(system)
    if found is not None:
        return found
    missing = missing_values(system.model, [*system.equations.values(), *system.eliminated.values()])
    if not missing:
        raise refusal
    raise TooLarge(str(refusal), f"For a result in numbers, set {listing(missing)}.") from None


def searched_points(dynamics: Dynamics, values: Mapping[sp.Symbol, sp.Expr]) -> list[NumericalPoint]:
    """Return the isolated equilibria that a brief search finds at any values, where all rates have one."""
    from derive._theory.equilibria.search import Search  # which loads NumPy

    balances = Balances(dynamics, values)
    search = Search(balances)
    search.run_briefly()
    points = [point for point, _ in _feasible(dynamics, balances, search.points)]
    return [point for point in points if singularity_in_numbers(dynamics, {**values, **point}) is None]


def _solved(dynamics: Dynamics, balances: Balances) -> tuple[Roots, Proof | None, SearchRecord | None]:
    """Return the isolated roots of the balances, why there is no other, and the record of any search."""
    exact = exact_points(dynamics)
    roots = [[point[x] for x in balances.species] for point in exact.points]
    if exact.is_complete and (roots or not dynamics.variables):
        return roots, Proof.ELIMINATION, None
    from derive._theory.equilibria.search import Search  # which loads NumPy

    search = Search(balances)
    unique = _why_unique(balances, is_interior=search.is_interior)
    if not exact.is_complete and unique is None and not search.is_impossible:
        exact = max(exact, chain_points(dynamics), key=lambda found: (found.is_complete, len(found.points)))
        roots = [[point[x] for x in balances.species] for point in exact.points]
    search.run(roots, just_one=unique is not None)
    proof = None
    if search.is_impossible and not search.points:
        proof = Proof.SIGNS
    elif exact.is_complete and len(search.points) == len(roots) and not search.continua:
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
    return search.points, proof, record


def _why_unique(balances: Balances, is_interior: bool) -> Proof | None:
    """Return why an isolated equilibrium is the only one, if a theorem says so."""
    if balances.is_linear:
        return Proof.LINEAR
    return Proof.DEFICIENCY_ZERO if is_interior and is_complex_balanced(balances.system) else None


def _feasible(
    dynamics: Dynamics, balances: Balances, roots: Roots
) -> list[tuple[NumericalPoint, Sequence[Number]]]:
    """Return each root at which no density is negative and no rate 0/0, after its point in all species."""
    feasible = []
    for root in roots:
        point = _with_fast_species(dynamics, balances, root)
        if None in point.values() or not is_feasible(point):
            continue
        known = {**balances.values, **point}
        if holds(dynamics.system.region, known) is False:
            continue
        if singularity_in_numbers(dynamics, known) != "undefined":
            feasible.append((point, root))
    return feasible


def _listed(
    dynamics: Dynamics, balances: Balances, roots: Roots
) -> tuple[tuple[NumericalPoint, ...], tuple[NumericalEquilibrium, ...]]:
    """Return the roots that are feasible in every species, in order, with their stability."""
    feasible = _feasible(dynamics, balances, roots)
    feasible.sort(key=lambda pair: (sum(map(bool, pair[0].values())), *map(float, pair[0].values())))
    equilibria = []
    for point, root in feasible:
        stable, eigenvalues = stability_at(dynamics, balances, root)
        floats = Table((x, float(value)) for x, value in point.items())
        equilibria.append(NumericalEquilibrium(floats, stable, tuple(eigenvalues)))
    return tuple(point for point, _ in feasible), tuple(equilibria)


def _with_fast_species(dynamics: Dynamics, balances: Balances, root: Sequence[Number]) -> NumericalPoint:
    """Return every species in the model's order, with those that a reduction gives by formulas."""
    known = dict(zip(balances.species, root, strict=True))
    if len(dynamics.coordinates) > len(known):
        as_branch = Branch({x: x for x in dynamics.variables})
        known = (completed_point(dynamics, as_branch, {**balances.values, **known}) or {}) | known
    return {x: known.get(x) for x in dynamics.coordinates}
