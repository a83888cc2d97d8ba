"""Where a fast network can have a manifold of equilibria, by its stoichiometry alone.

Such a manifold lies in a face, on which some species are absent. They silence the terms that need them. The
other terms are active: none may change an absent species, and some positive flux through all of them must
cancel. If the rates can be scaled independently, then by Sard's theorem, for almost all parameters,

    dimension = species present - rank of the active terms - totals.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import flint
import sympy as sp

from derive._algebra.lattice import extreme_rays
from derive._analyses.timescales.compute.terms import Mask, Network, mask_of, places_in
from derive._limits import Effort
from derive._theory.slow_fast.expansion import scarce_species

_ROUNDING = 1e-9  # less is zero, in linear algebra on small whole numbers


@dataclass(frozen=True)
class Face:
    """Some absent species, and what that does to the fast terms."""

    absent: Mask
    silent: Mask
    forbidden: Mask  # the other terms that change an absent species
    drains: tuple[Mask, ...]  # for each absent species, the terms that remove a trace of it


class Site(NamedTuple):
    """A face on which the `active` terms have a manifold of equilibria of this dimension."""

    dimension: int
    absent: Mask
    active: Mask


class Span(NamedTuple):
    """The space in which some terms move the state."""

    basis: Any  # orthonormal columns
    flat: Mask  # all the fast terms that stay within it

    @property
    def rank(self) -> int:
        return self.basis.shape[1]


class FastNetwork:
    """The terms of order 1 when some totals are `small`, before any rate constant is.

    A species in a small total is measured in units of ε, so a term may be fast for it and slow for others.
    """

    def __init__(self, network: Network, small: Sequence[sp.Symbol]) -> None:
        import numpy as np

        self.network = network
        self.small = small
        self.scarce = scarce_species(network.system.model, small)
        species, terms = network.species, network.terms
        changes = np.array([[float(term.changes.get(x, 0)) for term in terms] for x in species])
        of_terms = np.array([sum(term.powers.get(s, 0) for s in (*small, *self.scarce)) for term in terms])
        self.changes = changes
        self.orders = of_terms - np.array([[x in self.scarce] for x in species])  # of ε, in each change
        self.stoichiometry = np.where(self.orders == 0, changes, 0)
        self.fast = mask_of(np.flatnonzero(self.stoichiometry.any(axis=0)).tolist())
        self._spans: dict[Mask, Span] = {}
        self._independent: dict[Mask, bool] = {}
        self._consistent: dict[Mask, bool] = {}

    @cached_property
    def is_regular(self) -> bool:
        """Whether the small totals do no more than scale their species, and slow some terms down."""
        system, scaled = self.network.system, {*self.small, *self.scarce}
        if scaled & self.network.inner or (self.orders[self.changes != 0] < 0).any():
            return False
        small_sums = sp.Tuple(*(total.sum for total in system.model.totals if total.value in self.small))
        formulas = [formula for x, formula in system.eliminated.items() if x in self.scarce]
        has_number = any(formula.as_coeff_Add()[0] for formula in formulas)
        return not has_number and sp.Tuple(small_sums, *formulas).free_symbols <= scaled

    @cached_property
    def laws(self) -> Any:
        """The weights of each total, as rows. A scarce species has none in a total that is not small."""
        import numpy as np

        network, rows = self.network, []
        for total, law in zip(network.system.model.totals, network.laws, strict=True):
            negligible = [] if total.value in self.small else self.scarce
            rows.append([0.0 if x in negligible else float(law.get(x, 0)) for x in network.species])
        return np.array(rows).reshape(len(rows), len(network.species))

    @cached_property
    def modes(self) -> dict[Mask, dict[int, Any]] | None:
        """The elementary flux modes by their terms; None if there are too many."""
        network, places = self.network, list(places_in(self.fast))
        columns = []
        for j in places:
            rows = self.stoichiometry[:, j].nonzero()[0].tolist()
            columns.append({i: network.terms[j].changes[network.species[i]] for i in rows})
        rays = extreme_rays(columns, Effort.CANDIDATES)
        if rays is None:
            return None
        modes = [{places[k]: flux for k, flux in ray.items()} for ray in rays]
        return {mask_of(mode): mode for mode in modes}

    def modes_within(self, terms: Mask) -> list[Mask]:
        return [mode for mode in self.modes or {} if not mode & ~terms]

    @cached_property
    def faces(self) -> list[Face] | None:
        """The faces that can attract, from the largest down; None if there are too many.

        A trace of each absent species must be removed in proportion to itself, and no total may be empty.
        """
        faces = [Face(0, 0, 0, ())]
        for face in faces:  # it grows as it is read
            for place in range(face.absent.bit_length(), len(self.network.species)):
                smaller = self._face(face.absent | 1 << place)
                if all(smaller.drains) and self._holds_every_total(smaller.absent):
                    faces.append(smaller)
            if len(faces) > Effort.CANDIDATES:
                return None
        return faces

    @cached_property
    def _by_species(self) -> list[tuple[Mask, Mask, Mask]]:
        """For each species, the fast terms that need it, that change it, and that can drain a trace of it."""
        terms, masks = self.network.terms, []
        for x, row in zip(self.network.species, self.stoichiometry.tolist(), strict=True):
            needing = [j for j in places_in(self.fast) if x in terms[j].reactants]
            draining = [j for j in needing if row[j] < 0 and terms[j].powers.get(x, 1) == 1]
            masks.append((mask_of(needing), mask_of(j for j, n in enumerate(row) if n), mask_of(draining)))
        return masks

    def _face(self, absent: Mask) -> Face:
        own = [self._by_species[place] for place in places_in(absent)]
        silent = twice_silent = changing = 0
        for needing, changes, _ in own:
            twice_silent |= silent & needing
            silent |= needing
            changing |= changes
        return Face(absent, silent, changing & ~silent, tuple(drains & ~twice_silent for _, _, drains in own))

    def _holds_every_total(self, absent: Mask) -> bool:
        import numpy as np

        present = [not absent >> place & 1 for place in range(len(self.network.species))]
        return not len(self.laws) or np.linalg.matrix_rank(self.laws[:, present]) == len(self.laws)

    def span(self, terms: Mask) -> Span:
        import numpy as np

        if terms not in self._spans:
            basis = self.stoichiometry[:, :0]
            if terms:
                directions, lengths, _ = np.linalg.svd(self.stoichiometry[:, list(places_in(terms))])
                basis = directions[:, : int(sum(lengths > _ROUNDING))]
            outside = abs(self.stoichiometry - basis @ (basis.T @ self.stoichiometry)).max(axis=0)
            flat = mask_of(np.flatnonzero(outside < _ROUNDING).tolist()) & self.fast
            self._spans[terms] = Span(basis, flat)
        return self._spans[terms]

    def _dimension(self, face: Face, active: Mask) -> int:
        return len(self.network.species) - face.absent.bit_count() - self.span(active).rank - len(self.laws)

    def are_independent(self, terms: Mask) -> bool:
        """Return whether scaling the parameters and species can give these terms any positive rates."""
        if terms not in self._independent:
            rows = [self.network.exponents[j] for j in places_in(terms)]
            self._independent[terms] = not rows or flint.fmpz_mat(rows).rank() == len(rows)
        return self._independent[terms]

    def obstacles(self, face: Face, to_beat: int) -> Iterator[Mask]:
        """Yield the terms that must be slow for each manifold on the face of a dimension above `to_beat`.

        Its active terms can be taken to be a flat of the network's matroid: a term that is silent, or in the
        span of the active ones, leaves the manifold and the motion on it in place if it is weak enough.
        """
        modes = self.modes_within(self.fast & ~face.silent & ~face.forbidden)
        flats, seen = [0], {0}
        for flat in flats:  # it grows as it is read
            if self._dimension(face, flat) <= to_beat:
                continue
            yield self.fast & ~face.silent & ~flat
            larger = {self.span(flat | mode).flat for mode in modes if mode & ~flat} - seen
            seen |= larger
            flats += sorted(larger)

    def sites(self, remaining: Mask, to_beat: int) -> list[Site]:
        """Return where these fast terms have a manifold of a dimension above `to_beat`, the largest first."""
        sites = []
        for face in self.faces or []:
            if remaining & face.forbidden or not all(remaining & drains for drains in face.drains):
                continue
            active = remaining & ~face.silent
            if self._is_consistent(active) and self._dimension(face, active) > to_beat:
                sites.append(Site(self._dimension(face, active), face.absent, active))
        return sorted(sites, key=lambda site: -site.dimension)

    def _is_consistent(self, active: Mask) -> bool:
        """Return whether some positive flux through all these terms cancels."""
        if active not in self._consistent:
            idle = active
            for mode in self.modes_within(active):
                idle &= ~mode
            self._consistent[active] = not idle
        return self._consistent[active]

    def couplings(self, site: Site) -> int:
        """Return how many active terms are not linear in the species that the active terms change."""
        active = list(places_in(site.active))
        moving = {self.network.species[i] for i in self.stoichiometry[:, active].nonzero()[0].tolist()}
        terms = [self.network.terms[j] for j in active]
        return sum(bool(t.inner & moving) or sum(t.powers.get(x, 0) for x in moving) > 1 for t in terms)
