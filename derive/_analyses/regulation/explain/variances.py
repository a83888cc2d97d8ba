"""Where the two variances come from, and the drift and variance that they give log N."""

from __future__ import annotations

import sympy as sp

from derive._analyses.regulation.compute.growth import PopulationGrowth
from derive._analyses.regulation.compute.variances import GrowthNoise, LogMoments, ito_moments
from derive._derivation import Equation, eq, joined, notation
from derive._derivation.board import Board
from derive._sections.sde import ito_equations
from derive._syntax.size import size
from derive._theory.sde import NoiseSource


def explain_noise(
    board: Board, growth: PopulationGrowth, noise: GrowthNoise, moments: LogMoments, per_head: sp.Expr
) -> None:
    """Write the variances and the moments of log N. `per_head` stands for the growth rate of a flow."""
    x = growth.size
    board.say("The growth of {} also varies by chance.", x, apart=True)
    demographic = _show_demographic(board, growth, noise)
    if growth.exact_log_drift is not None:
        board.say("The law of the step gives the change of {} the mean and variance", sp.log(x))
        results = _show_step(board, growth, moments)
    elif growth.multiplier is not None:
        _show_environmental(board, growth, noise)
        board.say(
            "To second order in the fluctuations, the change of {} has the mean and variance", sp.log(x)
        )
        results = _show_step(board, growth, moments)
    else:
        environmental = _show_environmental(board, growth, noise)
        s, v = _show_ito_equations(board, x, per_head, environmental, demographic)
        drift = _growth_first(moments.drift, growth.rate)
        results = [eq(s, drift), eq(v, moments.variance)]
        board.say("whose drift falls short of growth per head by half the variance:")
        if (environmental, demographic) == (noise.environmental, noise.demographic):
            board.show(*results)
        else:
            named = ito_moments(per_head, environmental, demographic / x)
            board.show(
                eq(s, _growth_first(named.drift, per_head), drift), eq(v, named.variance, moments.variance)
            )
    board.conclude("With noise, {} has the drift and variance", sp.log(x), show=results)


def _show_named(board: Board, variance: sp.Expr, *wishes: str, meaning: str) -> sp.Expr:
    """Show the variance as the square of a new symbol, and return that square."""
    square = board.symbols.new(*wishes, meaning=meaning) ** 2
    board.show(eq(square, variance))
    return square


def _show_demographic(board: Board, growth: PopulationGrowth, noise: GrowthNoise) -> sp.Expr:
    """Say where the variance of one individual's contribution comes from, and return what stands for it."""
    x, variance, origin = growth.size, noise.demographic, noise.demographic_origin
    if origin == "declared":
        board.say("The demographic variance is declared to be {}.", variance)
        return variance
    if origin is None and growth.model.reactions:
        why = (
            "a reduction does not carry over to noise" if growth.system.reduced else "the rates do not fix it"
        )
        board.say("The demographic variance is not derived here, as {}.", why)
        board.assume(None, "demographic noise is negligible")
    if variance == 0:
        return variance
    if origin == "draws":
        board.say("Divided by {}, the variance that the draws give a step is the demographic variance", x)
    else:
        board.say(
            "Each reaction adds its rate, times its squared step in {}, to the variance per unit of time. "
            "Per head, that is the demographic variance",
            x,
        )
    name = _show_named(board, variance, "sigma_d", "s_d", meaning="demographic standard deviation")
    if origin == "reactions":
        board.assume(None, "{} counts individuals, and is large enough for the rates in densities to hold", x)
    return name


def _show_environmental(board: Board, growth: PopulationGrowth, noise: GrowthNoise) -> sp.Expr:
    """Say where the variance that all individuals share comes from, and return what stands for it."""
    x, variance = growth.size, noise.environmental
    idle = [parameter for parameter in growth.model.noise if parameter not in noise.noisy_parameters]
    if idle:
        board.say("Noise on {} does not reach the growth of {}.", joined(idle), x)
    if noise.noisy_parameters:
        board.say(
            "Noise on {} acts on all individuals alike, in proportion to the derivative of growth per head. "
            "It gives the environmental variance",
            joined(noise.noisy_parameters),
        )
    elif growth.step and growth.step.environmental != 0:
        board.say("Divided by {}, the rest of the variance of a step is the environmental variance", x**2)
    else:
        if variance != 0:
            board.say("The environmental variance is declared to be {}.", variance)
        return variance
    name = _show_named(board, variance, "sigma_e", "s_e", meaning="environmental standard deviation")
    if noise.noisy_parameters:
        _assume_of_parameter_noise(board, growth, noise)
    return name


def _assume_of_parameter_noise(board: Board, growth: PopulationGrowth, noise: GrowthNoise) -> None:
    if len(noise.noisy_parameters) > 1 or growth.model.environmental_noise is not None:
        board.assume(None, "the sources of noise are independent")
    if not noise.is_linear:
        board.assume(None, "the noise is small, as growth is not linear in the noisy parameters")
    if growth.system.reduced:
        board.assume(None, "the noise is slow enough for the fast variables to follow it")


def _show_ito_equations(
    board: Board, x: sp.Symbol, per_head: sp.Expr, environmental: sp.Expr, demographic: sp.Expr
) -> tuple[sp.Expr, sp.Expr]:
    """Show the stochastic equations of N and of log N. Return the latter's drift and variance by name."""
    of_size = NoiseSource({x: sp.S.One}, deviation=sp.sqrt(environmental * x**2 + demographic * x))
    board.say("The population then obeys the stochastic equation")
    board.show(*ito_equations(board, {x: notation.times(per_head, x)}, [of_size]))
    board.assume(None, "noise is meant in the sense of Itô, so it leaves the mean change of {} as it is", x)
    s = notation.call(board.symbols.new("s", "m", meaning="drift on the log scale", domain="real"), x)
    v = notation.call(board.symbols.new("v", "V", meaning="variance on the log scale"), x)
    board.say("Itô's formula gives")
    board.show(*ito_equations(board, {sp.log(x): s}, [NoiseSource({sp.log(x): sp.S.One}, rate=v)]))
    return s, v


def _show_step(board: Board, growth: PopulationGrowth, moments: LogMoments) -> list[Equation]:
    """Show the mean and the variance of the change in log N over one generation, and return those lines."""
    change = notation.difference(sp.log(growth.size))
    mean, variance = notation.mean(change), notation.operator("Var", change)
    if moments.is_exact:
        lines = [eq(mean, moments.drift), eq(variance, moments.variance)]
    else:
        drift = _growth_first(moments.drift, growth.rate)
        lines = [eq(mean, drift, relation="≈"), eq(variance, moments.variance, relation="≈")]
    board.show(*lines)
    return lines


def _growth_first(drift: sp.Expr, growth: sp.Expr) -> sp.Expr:
    """Return the drift written as growth without noise, and then what noise takes from it."""
    growth_terms, drift_terms = sp.Add.make_args(growth), sp.Add.make_args(drift)
    losses = [term for term in drift_terms if term not in growth_terms]
    if not losses or len(growth_terms) + len(losses) != len(drift_terms):
        return drift
    return notation.terms(growth, *sorted(losses, key=lambda term: (size(term), str(term))))
