"""The linear noise approximation: dξ = A ξ dt + noise, for the deviation ξ from a stable equilibrium.

A species deviates by C ξ, and by D η where a noisy parameter η enters the formula that eliminates it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import coefficients
from derive._errors import NotApplicable, TooLarge
from derive._limits import Effort, Refusal, Shown
from derive._model import Delayed, Model, Reaction, net_change, propensity, rate, rate_as_written
from derive._syntax.size import size
from derive._theory.covariance_chain import covariance_chain
from derive._theory.history import History
from derive._theory.jump_process import reaction_text
from derive._theory.linearization import Linearization
from derive._theory.lyapunov import simplify_moment, stationary_covariance
from derive._theory.proper_rates import capacities
from derive._theory.sde import NoiseSource, noisy_reactions
from derive._theory.system import System
from derive._theory.transfer_function import Resolvent, TransferFunction
from derive._theory.transfer_function.factored import degree
from derive._theory.transfer_function.resolvent import transfer_function


class LinearNoiseApproximation:
    """The fluctuations of some `species`, which its methods take by their place k in that list."""

    def __init__(
        self, linearization: Linearization, sources: Sequence[NoiseSource], species: Sequence[sp.Symbol]
    ) -> None:
        """Raise NotApplicable if a rate is no propensity there, and TooLarge if the formulas are."""
        self.linearization = linearization
        self.point = linearization.point
        self.species = tuple(species)
        self.sources = tuple(sources)
        self.intrinsic = [source for source in sources if source.parameter is None]
        self.extrinsic = [source for source in sources if source.parameter is not None]
        self.conditions = _nonnegative_rates(linearization, sources)  # under which each is a propensity

        self.names = linearization.names
        self.jacobian = linearization.jacobians[sp.S.Zero]
        self.outputs = [sp.S.Zero if self._stays_absent(x) else x for x in species]
        self.output_matrix = linearization.derivatives(self.outputs)[sp.S.Zero]
        self.feedthrough = [linearization.by_parameter(species, s.parameter) for s in self.extrinsic]
        self.diffusion = self._diffusion_matrix(self.sources)

    def _stays_absent(self, x: sp.Symbol) -> bool:
        """Return whether nothing makes a species there. As a total less the others it would not show that."""
        is_of_reactions = self.point.system.model.kind == "network" and not self.extrinsic
        is_of_reactions = is_of_reactions and all(source.reaction is not None for source in self.sources)
        return bool(is_of_reactions and x.is_nonnegative and self.point.point[x] == 0)

    @cached_property
    def _resolvent(self) -> Resolvent:
        resolvent = Resolvent(self.linearization)
        if not self.linearization.has_named_entries:  # the cofactors are multiplied out in pairs
            Refusal.EXPANSION.require(resolvent.terms**2, "A spectrum is too long to be of use")
        return resolvent

    @cached_property
    def _responses(self) -> list[list[sp.Expr]]:
        return [self._resolvent.left_times(row) for row in self.output_matrix.tolist()]

    @cached_property
    def _responses_in_factors(self) -> list[list[TransferFunction]]:
        return [list(map(self._resolvent.factored, row)) for row in self._responses]

    @property
    def has_delay(self) -> bool:
        return len(self.linearization.jacobians) > 1

    def is_white(self, k: int) -> bool:
        """Return whether white noise reaches the species unfiltered, so that its variance is infinite."""
        return any(column[k] != 0 for column in self.feedthrough)

    @cached_property
    def intrinsic_diffusion(self) -> sp.Matrix:
        """The part of `diffusion` that does not come from noisy parameters."""
        return self._diffusion_matrix(self.intrinsic) if self.extrinsic else self.diffusion

    def _diffusion_matrix(self, sources: Sequence[NoiseSource]) -> sp.Matrix:
        """Return Σ intensity · direction directionᵀ at the equilibrium."""
        place = {x: i for i, x in enumerate(self.point.system.variables)}
        terms: dict[tuple[int, int], list[sp.Expr]] = {}
        for source in sources:
            intensity = self._intensity(source)
            for x, y in combinations_with_replacement(sorted(source.direction, key=place.__getitem__), 2):
                terms.setdefault((place[x], place[y]), []).append(
                    intensity * source.direction[x] * source.direction[y]
                )
        matrix = sp.zeros(len(place))
        for (i, j), shares in sorted(terms.items()):
            matrix[i, j] = matrix[j, i] = self.linearization.diffusion_entry(sp.Add(*shares), i, j)
        return matrix

    def _intensity(self, source: NoiseSource) -> sp.Expr:
        """Return it as the model has it, if the entries are named, so that eliminated species stay in it."""
        if source.reaction is None or not self.linearization.has_named_entries:
            return source.intensity
        return rate(self.point.system.model, source.reaction)

    @cached_property
    def state_covariance(self) -> sp.Matrix | None:
        """The covariances of the variables, which may be `names` in a chain; None without formulas."""
        if not self.point.symbolic:
            return None
        if self.has_delay:
            return stationary_covariance(self.linearization.jacobians, self.diffusion)
        whole = None
        if not self.linearization.has_named_entries:
            whole = stationary_covariance(self.linearization.jacobians, self.diffusion)
            if whole is not None and max(map(size, whole)) <= Shown.LONG_FORMULA:
                return whole
        chain = covariance_chain(self.jacobian, self.diffusion, self.names)
        if chain is None or whole is None:
            return whole if chain is None else chain
        is_shorter = all(
            size(self.names.written_out(a)) <= size(b) for a, b in zip(chain, whole, strict=True)
        )
        return chain if is_shorter else whole

    @cached_property
    def covariance(self) -> sp.Matrix | None:
        """The covariances of the species, apart from unfiltered white noise; None without formulas."""
        state = self.state_covariance
        if state is None:
            return None
        whole = self.output_matrix * state * self.output_matrix.T
        return whole.applyfunc(lambda entry: entry if entry in state else simplify_moment(entry))

    def responses_to_equations(self, k: int) -> list[TransferFunction]:
        """Return the response of the species to a force in the equation of each variable."""
        return self._responses_in_factors[k]

    def responses_to_parameters(self, k: int) -> list[TransferFunction]:
        """Return the response of the species to the parameter of each of the `extrinsic` sources."""
        if not self.point.symbolic:  # there, paths that cancel leave a trace, which this route removes
            output = self.outputs[k]
            return [
                transfer_function(self.linearization, source.parameter, output) for source in self.extrinsic
            ]
        functions = []
        for source, feedthrough in zip(self.extrinsic, self.feedthrough, strict=True):
            drive = [*self.linearization.drive(source.parameter), feedthrough[k]]
            functions.append(
                self._resolvent.factored(self._resolvent.dot([*self._responses[k], sp.S.One], drive))
            )
        return functions

    def correlation_transform(self, k: int) -> TransferFunction | None:
        """Return the Laplace transform of the species' autocorrelation; None if it has no short formula.

        That is c (s - A)⁻¹ Σ cᵀ over the variance, for its row c of C and the `state_covariance` Σ.
        """
        if self.state_covariance is None or self.has_delay or self.is_white(k):
            return None
        if any(degree(factor) > 2 for own in self.responses_to_equations(k) for factor, _ in own.denominator):
            return None  # its poles have no short formulas
        row = self.output_matrix[k, :]
        column = self.state_covariance * row.T
        variance = (row * column)[0]
        if sum(map(size, column)) > Effort.TRANSFORM or self.names.vanishes(variance):
            return None
        try:
            transform = self._resolvent.factored(
                self._resolvent.dot(self._responses[k], list(column)) / variance
            )
        except TooLarge:
            return None
        return transform if size(transform.at(sp.Dummy())) <= Effort.TRANSFORM else None


def _nonnegative_rates(linearization: Linearization, sources: Sequence[NoiseSource]) -> list[Boolean]:
    """Return the conditions under which no rate is negative at the equilibrium."""
    point, system, conditions = linearization.point, linearization.point.system, []
    for source in sources:
        reaction = source.reaction
        if reaction is None or -1 not in system.facts.signs(rate_as_written(reaction)):
            continue
        value = linearization.names.written_out(linearization.value_of(source.intensity))
        condition = point.facts.nonnegative(value)
        # A rate that vanishes though all its species are present changes its sign there.
        involved = [x for x in point.point if rate(system.model, reaction).has(x)]
        if condition is sp.false or (value == 0 and all(point.point[x] != 0 for x in involved)):
            raise NotApplicable(
                f"The rate of {reaction_text(reaction)} is negative at the equilibrium or beside it, so it "
                "is a net rate and no propensity.",
                "Write its gains and its losses as reactions of their own.",
            )
        conditions.append(condition)
    return conditions


def exact_if_whole(system: System, sources: Sequence[NoiseSource]) -> list[sp.Expr] | None:
    """Return what must be whole numbers for the approximation to be exact; None if it never is."""
    if not _moments_are_closed(system, sources):
        return None
    return capacities(system.model, system.facts) if noisy_reactions(system.model) else []


def _moments_are_closed(system: System, sources: Sequence[NoiseSource]) -> bool:
    """Return whether the equations of the first two moments are closed, and are the approximation's."""
    model = system.model
    reactions = noisy_reactions(model)
    if reactions and sp.Tuple(*system.equations.values()).has(Delayed):
        return False
    if any(source.is_approximate for source in sources):
        return False
    formulas = [*system.equations.values(), *(propensity(model, reaction) for reaction in reactions)]
    for source in sources:
        formulas += [source.intensity * entry**2 for entry in source.direction.values()]
    if not all(_is_affine(formula, model.species) for formula in formulas):
        return False
    return all(_stops_at_zero(model, reaction) for reaction in reactions)


def _is_affine(formula: sp.Expr, species: Sequence[sp.Symbol]) -> bool:
    """Return whether the formula is of degree 1 at most in the species and their past values."""
    history = History([formula], species)
    by_powers = coefficients(history.formulas[0], [*species, *history.present])
    return by_powers is not None and all(sum(powers) <= 1 for powers in by_powers)


def _stops_at_zero(model: Model, reaction: Reaction) -> bool:
    """Return whether the reaction's propensity, as it is written, keeps every count from turning negative."""
    for x, change in net_change(reaction).items():
        if change < 0 and (change != -1 or propensity(model, reaction).xreplace({x: sp.S.Zero}) != 0):
            return False
    return True
