"""Where a model's noise comes from: its reactions, and the lines that declare noise."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import coefficients
from derive._analyses.transfer.rest import Rest
from derive._errors import NotApplicable
from derive._model import Delayed, Model, Reaction, net_change, propensity, rate
from derive._syntax.printer import formula_text, side_text
from derive._theory.system import System, in_variables

_BOTH_RATES = "Give the rate of each direction, as in `A <-> B @ rate = forward, backward`."


@dataclass(frozen=True)
class Source:
    """One white noise. It adds `direction` times the root of `intensity` to the variables' equations."""

    direction: tuple[sp.Expr, ...]
    intensity: sp.Expr
    reaction: Reaction | None = None
    parameter: sp.Symbol | None = None

    @property
    def is_approximate(self) -> bool:
        """Whether the noisy parameter enters other than linearly."""
        return self.parameter is not None and sp.Tuple(*self.direction).has(self.parameter)


def is_declared(model: Model) -> bool:
    return bool(model.noise) or model.environmental_noise is not None or model.demographic_noise is not None


def noisy_reactions(model: Model) -> tuple[Reaction, ...]:
    """Declared demographic noise takes the place of the reactions' own."""
    return model.reactions if model.demographic_noise is None else ()


def verify_noisy(model: Model) -> None:
    if not model.reactions and not is_declared(model):
        raise NotApplicable(
            "Differential equations alone do not say how noisy a model is.",
            "Write it as reactions, or put noise on a parameter with a line such as `noise b: sigma`.",
        )
    for reaction in noisy_reactions(model):
        if reaction.net:
            raise NotApplicable(
                f"The reaction {_written(reaction, '<->')} has one net rate, which is no propensity: it does "
                "not say how often the reaction fires.",
                _BOTH_RATES,
            )
    for total in model.totals:
        if not total.exact:
            raise NotApplicable(
                f"The total {formula_text(total.sum)} is constant on average only, and noise changes it.",
                "Leave out its `total` line for a stochastic analysis.",
            )


def _written(reaction: Reaction, arrow: str = "->") -> str:
    return f"{side_text(reaction.reactants)} {arrow} {side_text(reaction.products)}"


def sources_of(model: Model, system: System) -> list[Source]:
    variables, found = system.variables, []
    for reaction in noisy_reactions(model):
        change = net_change(reaction)
        if any(x in change for x in variables):
            direction = tuple(sp.S(change.get(x, 0)) for x in variables)
            found.append(Source(direction, _in_variables(rate(model, reaction), system), reaction))
    for deviation, power in ((model.demographic_noise, 1), (model.environmental_noise, 2)):
        if deviation is not None and len(variables) > 1:
            raise NotApplicable(
                "Demographic and environmental noise are declared for one population, and here are several.",
                "Put the noise on parameters, with lines such as `noise b: sigma`.",
            )
        if deviation is not None:
            found.append(Source((sp.S.One,), deviation**2 * variables[0] ** power))
    for parameter, deviation in model.noise.items():
        direction = tuple(rule.diff(parameter) for rule in system.equations.values())
        found.append(Source(direction, _in_variables(deviation, system) ** 2, parameter=parameter))
    return found


def _in_variables(formula: sp.Expr, system: System) -> sp.Expr:
    return in_variables(formula, system.eliminated, system.variables)


def proper_rates(rest: Rest, sources: list[Source]) -> list[Boolean]:
    """The conditions under which no rate is negative at the equilibrium."""
    conditions = []
    for source in sources:
        reaction = source.reaction
        written = reaction and (reaction.rate if reaction.constant is None else reaction.constant)
        if reaction is None or -1 not in rest.system.facts.signs(written):
            continue
        value = rest.at(source.intensity)
        present = all(rest.point[x] != 0 for x in rest.point if rate(rest.system.model, reaction).has(x))
        conditions.append(rest.facts.nonnegative(value))
        if conditions[-1] is sp.false or (value == 0 and present):
            raise NotApplicable(
                f"The rate of {_written(reaction)} is negative at the equilibrium or beside it, so it is a "
                "net rate and no propensity.",
                "Write its gains and its losses as reactions of their own.",
            )
    return conditions


def diffusion_matrix(rest: Rest, sources: list[Source]) -> sp.Matrix:
    """Σ intensity · direction directionᵀ at the equilibrium."""
    count = len(rest.system.variables)
    return sp.Matrix(
        count,
        count,
        lambda i, j: rest.at(sp.Add(*(s.intensity * s.direction[i] * s.direction[j] for s in sources))),
    )


def is_exact(model: Model, system: System, sources: list[Source]) -> bool:
    """Whether the equations of the first two moments are closed, and are those of the approximation."""
    if sp.Tuple(*system.equations.values()).has(Delayed) and noisy_reactions(model):
        return False

    def is_affine(formula: sp.Expr) -> bool:
        present = sorted(formula.atoms(Delayed), key=str)
        stand_ins = {past: sp.Dummy() for past in present}
        found = coefficients(formula.xreplace(stand_ins), [*model.species, *stand_ins.values()])
        return found is not None and all(sum(powers) <= 1 for powers in found)

    def stops_at_zero(reaction: Reaction) -> bool:
        losses = [(x, -n) for x, n in net_change(reaction).items() if n < 0]
        return all(n == 1 and propensity(model, reaction).xreplace({x: sp.S.Zero}) == 0 for x, n in losses)

    return (
        all(map(is_affine, system.equations.values()))
        and all(is_affine(propensity(model, r)) and stops_at_zero(r) for r in noisy_reactions(model))
        and not any(source.is_approximate for source in sources)
        and all(is_affine(s.intensity * entry**2) for s in sources for entry in s.direction)
    )
