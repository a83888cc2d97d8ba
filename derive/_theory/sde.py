"""The noise of a model as independent white noises, and the Itô equation that they make of its equations.

    dx = drift[x] dt + Σ direction[x] · deviation · √rate · dW,    with one term for each source.

Whether the rates of the reactions are propensities is a question for `jump_process`, and is not asked here.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import sympy as sp

from derive._codegen.slopes import Slopes
from derive._errors import NotApplicable
from derive._model import Model, Reaction, Table, net_change, rate
from derive._theory.system import System, in_variables

NoiseKind = Literal["reaction", "environmental", "demographic", "parameter"]


@dataclass(frozen=True)
class NoiseSource:
    """One Wiener process W, which adds `direction[x] · deviation · √rate · dW` to each variable x.

    | kind          | direction  | deviation | rate     |
    |---------------|------------|-----------|----------|
    | reaction      | net change | 1         | its rate |
    | environmental | 1          | σ x       | 1        |
    | demographic   | 1          | σ         | x        |
    | parameter p   | ∂drift/∂p  | σ         | 1        |
    """

    direction: Mapping[sp.Symbol, sp.Expr]  # without the variables that it does not move, so it may be empty
    deviation: sp.Expr = sp.S.One
    rate: sp.Expr = sp.S.One
    kind: NoiseKind | None = None  # None for one that was derived, as in a diffusion limit
    reaction: Reaction | None = None
    parameter: sp.Symbol | None = None

    @property
    def intensity(self) -> sp.Expr:
        """The variance per unit of time along the direction."""
        return self.deviation**2 * self.rate

    @property
    def is_approximate(self) -> bool:
        """Whether the noisy parameter enters other than linearly, so that only its first order is kept."""
        return self.parameter is not None and sp.Tuple(*self.direction.values()).has(self.parameter)

    def along(self, variables: Sequence[sp.Symbol]) -> tuple[sp.Expr, ...]:
        """Return the direction as a vector, with its zeros."""
        return tuple(self.direction.get(x, sp.S.Zero) for x in variables)

    def weight(self, x: sp.Symbol) -> sp.Expr:
        """Return the factor of `√rate · dW` in the equation of x."""
        return self.deviation * self.direction.get(x, sp.S.Zero)

    def amplitude(self, x: sp.Symbol) -> sp.Expr:
        """Return the factor of dW in the equation of x."""
        return self.weight(x) * sp.sqrt(self.rate)


@dataclass(frozen=True, eq=False)
class SDE:
    """A stochastic differential equation in Itô's sense."""

    drift: Table[sp.Expr]
    sources: tuple[NoiseSource, ...]

    @property
    def variables(self) -> list[sp.Symbol]:
        return list(self.drift)

    @cached_property
    def covariance(self) -> Table[Table[sp.Expr]]:
        """The covariance per unit of time of each pair of variables, with one term for each source."""

        def entry(x: sp.Symbol, y: sp.Symbol) -> sp.Expr:
            shared = [source for source in self.sources if x in source.direction and y in source.direction]
            return sp.Add(*(source.weight(x) * source.weight(y) * source.rate for source in shared))

        return Table((x, Table((y, entry(x, y)) for y in self.drift)) for x in self.drift)


def declares_noise(model: Model) -> bool:
    """Return whether the model has a `noise` line of any kind."""
    return bool(model.noise) or declares_growth_noise(model)


def declares_growth_noise(model: Model) -> bool:
    """Return whether the model declares environmental or demographic noise."""
    return model.environmental_noise is not None or model.demographic_noise is not None


def noisy_reactions(model: Model) -> tuple[Reaction, ...]:
    """Return the reactions that make noise: none if declared demographic noise takes the place of theirs."""
    return model.reactions if model.demographic_noise is None else ()


def require_totals_kept(model: Model) -> None:
    """Raise NotApplicable if the model declares both a total and noise in the growth of each species."""
    if model.totals and declares_growth_noise(model):
        raise _broken_totals()


def _broken_totals() -> NotApplicable:
    return NotApplicable(
        "Noise in the growth of each species would break the model's totals.",
        "Put the noise on a parameter, as in `noise b: sigma`.",
    )


def langevin_equation(system: System) -> SDE:
    """Return the system with the noise of its reactions, and then the declared noise.

    For all the species of a model, pass its `full_system`. A reduced system has lost the noise of its
    fast steps, and does not serve.
    """
    return SDE(system.equations, (*reaction_sources(system), *declared_sources(system)))


def reaction_sources(system: System) -> list[NoiseSource]:
    """Return a source for each of the `noisy_reactions` that changes a variable. Rates are in densities."""
    sources = []
    for reaction in noisy_reactions(system.model):
        change = net_change(reaction)
        direction = {x: sp.S(change[x]) for x in system.equations if x in change}
        if direction:
            speed = in_variables(rate(system.model, reaction), system.eliminated, system.variables)
            sources.append(NoiseSource(direction, rate=speed, kind="reaction", reaction=reaction))
    return sources


def declared_sources(system: System, *, for_numbers: bool = False) -> list[NoiseSource]:
    """Return the sources of the `noise` lines: environmental, demographic, and then one for each parameter.

    `for_numbers` is as in `parameter_sources`.
    """
    deviations = {
        parameter: in_variables(deviation, system.eliminated, system.variables)
        for parameter, deviation in system.model.noise.items()
    }
    on_parameters = parameter_sources(system.equations, deviations, for_numbers=for_numbers)
    return [*_growth_sources(system), *on_parameters]


def _growth_sources(system: System) -> list[NoiseSource]:
    """Return environmental and demographic noise, which each variable has independently of the others.

    A lone variable is the population that is meant, whatever a total has eliminated. Among several, the
    noise would depend on which species had been eliminated, and NotApplicable is raised.
    """
    model, variables = system.model, system.variables
    if declares_growth_noise(model) and system.eliminated and len(variables) > 1:
        raise _broken_totals()
    sources = []
    if model.environmental_noise is not None:
        for x in variables:
            sources.append(NoiseSource({x: sp.S.One}, model.environmental_noise * x, kind="environmental"))
    if model.demographic_noise is not None:
        for x in variables:
            sources.append(NoiseSource({x: sp.S.One}, model.demographic_noise, x, kind="demographic"))
    return sources


def parameter_sources(
    drift: Mapping[sp.Symbol, sp.Expr], deviations: Mapping[sp.Symbol, sp.Expr], *, for_numbers: bool = False
) -> list[NoiseSource]:
    """Return one source for each parameter in `deviations`, even if it does not enter the drift.

    `for_numbers` takes the derivatives in the form that is safe to compile, in which a step is flat.
    """
    gradient = Slopes(list(deviations))
    sources = []
    for parameter, deviation in deviations.items():
        direction = {}
        for x, rhs in drift.items():
            derivative = gradient(rhs).get(parameter, sp.S.Zero) if for_numbers else rhs.diff(parameter)
            if derivative != 0:
                direction[x] = derivative
        sources.append(NoiseSource(direction, deviation, kind="parameter", parameter=parameter))
    return sources
