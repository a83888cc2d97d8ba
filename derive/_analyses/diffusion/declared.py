"""Differential equations with `noise` lines, as a diffusion."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp

from derive._algebra.rational import is_zero
from derive._algebra.tidy import tidy
from derive._analyses.diffusion.moments import Covariance, Noise
from derive._derivation.board import Board
from derive._errors import NotApplicable
from derive._model import Delayed, Model, Table
from derive._numerics.verify import all_agree
from derive._theory.system import System


def has_noise_lines(model: Model) -> bool:
    return bool(model.noise) or model.environmental_noise is not None or model.demographic_noise is not None


def declared_noises(board: Board, system: System) -> list[Noise]:
    """One Wiener process for each noisy parameter, and for each kind of noise in each species' growth."""
    model, variables = system.model, system.variables
    if any(rule.has(Delayed) for rule in system.equations.values()):
        raise NotApplicable("Equations with a delay are no diffusion, as their future depends on their past.")
    noises: list[Noise] = []
    board.say(
        "The declared noise is added to {}, in Itô's sense, so that the drift stays as it is.", system.shown
    )
    if model.totals and (model.environmental_noise is not None or model.demographic_noise is not None):
        raise NotApplicable(
            "Noise in the growth of each species would break the model's totals.",
            "Put the noise on a parameter, as in `noise b: sigma`.",
        )
    if model.environmental_noise is not None:
        board.say(
            "Environmental noise adds {} to the variance of growth per head.", model.environmental_noise**2
        )
        noises += [({x: model.environmental_noise * x}, sp.S.One) for x in variables]
    if model.demographic_noise is not None:
        board.say("Demographic noise adds the variance {} for each individual.", model.demographic_noise**2)
        noises += [({x: model.demographic_noise}, x) for x in variables]
    if noises and len(variables) > 1:
        board.assume(None, "the noises in the growth of different species are independent")
    for parameter, deviation in model.noise.items():
        slopes = {x: tidy(rule.diff(parameter), variables) for x, rule in system.equations.items()}
        board.say(
            "Noise of size {} on {} enters each equation with that equation's derivative by {}.",
            *(deviation, parameter, parameter),
        )
        if any(not is_zero(slope.diff(parameter)) for slope in slopes.values()):
            board.assume(None, "the noise on {} is small, as the equations are not linear in it", parameter)
        noises.append(({x: deviation * slope for x, slope in slopes.items() if slope != 0}, sp.S.One))
    return [(weights, variance) for weights, variance in noises if any(w != 0 for w in weights.values())]


def covariance_of(noises: Sequence[Noise], variables: Sequence[sp.Symbol]) -> Table[Table[sp.Expr]]:
    def entry(x: sp.Symbol, y: sp.Symbol) -> sp.Expr:
        return sp.Add(*(weights.get(x, 0) * weights.get(y, 0) * variance for weights, variance in noises))

    return Table((x, Table((y, entry(x, y)) for y in variables)) for x in variables)


def responses_match(system: System, covariance: Covariance) -> bool | None:
    """Whether the covariance is that of the changes which a small shift of each noisy quantity makes."""
    model, h = system.model, sp.Rational(1, 10**17)

    def response(x: sp.Symbol, shift: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        up, down = ({p: p + sign * h * size for p, size in shift.items()} for sign in (1, -1))
        return (system.equations[x].xreplace(up) - system.equations[x].xreplace(down)) / (2 * h)

    pairs = []
    for x in system.variables:
        for y in system.variables:
            own = (model.environmental_noise or 0) ** 2 * x**2 + (model.demographic_noise or 0) ** 2 * x
            shared = (response(x, {p: size}) * response(y, {p: size}) for p, size in model.noise.items())
            pairs.append((covariance[x][y], sp.Add(*shared, own if x == y else 0)))
    return all_agree(pairs, model.assumptions)
