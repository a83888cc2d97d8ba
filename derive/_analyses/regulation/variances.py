"""Environmental and demographic variance, and what they do to the logarithm of population size."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._algebra.rational import cancel, multiplied
from derive._algebra.tidy import tidy
from derive._analyses.regulation.growth import Growth
from derive._derivation import eq, notation, series
from derive._derivation.board import Board
from derive._model import Model, net_change, rate
from derive._numerics.evaluate import evaluate, precise, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._syntax.size import size
from derive._theory.conservation import linear_weights


@dataclass(frozen=True)
class Noise:
    """Growth per head has the variance `environmental + demographic/N`. Drift and variance are of log N."""

    environmental: sp.Expr | None = None
    demographic: sp.Expr | None = None
    log_drift: sp.Expr | None = None
    log_variance: sp.Expr | None = None


def is_noisy(model: Model, growth: Growth) -> bool:
    declared = model.noise or model.environmental_noise is not None or model.demographic_noise is not None
    return bool(declared) or growth.chance is not None or _from_reactions(model, growth) is not None


def log_scale(board: Board, model: Model, growth: Growth, rate_name: sp.Expr) -> Noise:
    """Write the variances and the moments of log N. `rate_name` stands for the growth rate per head."""
    x = growth.size
    if not is_noisy(model, growth):
        return Noise() if model.reactions else Noise(sp.S.Zero, sp.S.Zero, growth.rate, sp.S.Zero)
    board.say("The growth of {} also varies by chance.", x, apart=True)
    demographic, of_individuals = _demographic(board, model, growth)
    environmental, of_environment = _environmental(board, model, growth)
    if growth.multiplier is None:
        drift, variance = _moments(growth.rate, environmental, demographic, x)
        s, v = _show_ito(board, x, rate_name, of_environment, of_individuals)
        in_names = _moments(rate_name, of_environment, of_individuals, x)
        results = [eq(s, _growth_first(drift, growth.rate)), eq(v, variance)]
        board.say("whose drift falls short of growth per head by half the variance:")
        if (of_environment, of_individuals) == (environmental, demographic):
            board.show(*results)
        else:
            board.show(
                eq(s, _growth_first(in_names[0], rate_name), results[0].sides[1]),
                eq(v, in_names[1], variance),
            )
        board.check(
            follows_ito(growth, Noise(environmental, demographic, drift, variance)),
            "The drift and variance of the logarithm are those of a tiny random step, at random points.",
        )
    else:
        drift, variance, exact = _in_generations(board, model, growth, environmental, demographic)
        change = notation.difference(sp.log(x))
        left = [notation.mean(change), notation.operator("Var", change)]
        right = [drift if exact else _growth_first(drift, growth.rate), variance]
        results = [eq(a, b, relation="=" if exact else "≈") for a, b in zip(left, right, strict=True)]
        board.show(*results)
    board.conclude("With noise, {} has the drift and variance", sp.log(x), show=results)
    neglected = demographic == 0 and bool(model.reactions)
    return Noise(environmental, None if neglected else demographic, drift, variance)


def _growth_first(drift: sp.Expr, growth: sp.Expr) -> sp.Expr:
    """The drift as growth without noise, and then what noise takes from it."""
    own, every = sp.Add.make_args(growth), sp.Add.make_args(drift)
    losses = [term for term in every if term not in own]
    if not losses or len(own) + len(losses) != len(every):
        return drift
    return notation.terms(growth, *sorted(losses, key=lambda term: (size(term), str(term))))


def _moments(
    mean: sp.Expr, environmental: sp.Expr, demographic: sp.Expr, x: sp.Symbol
) -> tuple[sp.Expr, sp.Expr]:
    parts = [environmental, demographic / x]
    return mean + sp.Add(*(multiplied(-sp.S.Half, part) for part in parts)), sp.Add(*parts)


def _show_named(board: Board, variance: sp.Expr, meaning: str, *wishes: str) -> sp.Expr:
    square = board.symbol(*wishes, meaning=meaning) ** 2
    board.show(eq(square, variance))
    return square


def _demographic(board: Board, model: Model, growth: Growth) -> tuple[sp.Expr, sp.Expr]:
    """The variance of one individual's contribution, and what stands for it."""
    x = growth.size
    if model.demographic_noise is not None:
        board.say("The demographic variance is declared to be {}.", model.demographic_noise**2)
        return model.demographic_noise**2, model.demographic_noise**2
    variance = growth.chance.demographic if growth.chance else _from_reactions(model, growth)
    if variance is None and model.reactions:
        why = (
            "a reduction does not carry over to noise" if growth.system.reduced else "the rates do not fix it"
        )
        board.say("The demographic variance is not derived here, as " + why + ".")
        board.assume(None, "demographic noise is negligible")
    if variance is None or variance == 0:
        return sp.S.Zero, sp.S.Zero
    if growth.chance:
        board.say("Divided by {}, the variance that the draws give a step is the demographic variance", x)
    else:
        board.say(
            "Each reaction adds its rate, times its squared step in {}, to the variance per unit of time. "
            "Per head, that is the demographic variance",
            x,
        )
    name = _show_named(board, variance, "demographic standard deviation", "sigma_d", "s_d")
    if not growth.chance:
        board.assume(None, "{} counts individuals, and is large enough for the rates in densities to hold", x)
    return variance, name


def _from_reactions(model: Model, growth: Growth) -> sp.Expr | None:
    """Σ step² rate/N, if the reactions are random events whose rates depend on N alone."""
    x, system = growth.size, growth.system
    exact = all(total.exact for total in model.totals) and not any(r.net for r in model.reactions)
    if model.kind != "network" or system.reduced or not exact:
        return None
    weights = linear_weights(growth.meaning, set(model.species))
    steps = (
        sum(weights.get(y, 0) * n for y, n in net_change(reaction).items()) for reaction in model.reactions
    )
    terms = [
        step**2 * rate(model, reaction) / x for step, reaction in zip(steps, model.reactions, strict=True)
    ]
    first = next(iter(weights))
    variance = sp.Add(*terms).xreplace(dict(system.eliminated) | {first: first + x - growth.meaning})
    others = [y for y in model.species if y != x]
    variance = cancel(variance) if variance.has(*others) else variance
    return None if variance.has(*others) else tidy(variance, [x])


def _environmental(board: Board, model: Model, growth: Growth) -> tuple[sp.Expr, sp.Expr]:
    """The variance of growth per head that all individuals share, and what stands for it."""
    x, parts = growth.size, []
    if model.environmental_noise is not None:
        parts.append(model.environmental_noise**2)
    if growth.chance and growth.chance.log_drift is not None:
        return sp.Add(*parts, growth.chance.environmental), sp.Add(*parts)
    acting = {p: sigma for p, sigma in model.noise.items() if growth.rate.has(p)}
    if idle := [p for p in model.noise if p not in acting]:
        board.say("Noise on {} does not reach the growth of {}.", series(idle), x)
    shared = growth.chance.environmental if growth.chance else sp.S.Zero
    parts += [
        shared,
        *(multiplied(sigma, tidy(growth.rate.diff(p), [x])) ** 2 for p, sigma in acting.items()),
    ]
    variance = sp.Add(*parts)
    if not acting and shared == 0:
        if variance != 0:
            board.say("The environmental variance is declared to be {}.", variance)
        return variance, variance
    if acting:
        board.say(
            "Noise on {} acts on all individuals alike, in proportion to the derivative of growth per head. "
            "It gives the environmental variance",
            series(acting),
        )
    else:
        board.say("Divided by {}, the rest of the variance of a step is the environmental variance", x**2)
    name = _show_named(board, variance, "environmental standard deviation", "sigma_e", "s_e")
    if len(acting) + (model.environmental_noise is not None) > 1:
        board.assume(None, "the sources of noise are independent")
    if any(cancel(growth.rate.diff(p, 2)) != 0 for p in acting):
        board.assume(None, "the noise is small, as growth is not linear in the noisy parameters")
    if acting and growth.system.reduced:
        board.assume(None, "the noise is slow enough for the fast variables to follow it")
    return variance, name


def _show_ito(
    board: Board, x: sp.Symbol, growth: sp.Expr, environmental: sp.Expr, demographic: sp.Expr
) -> tuple[sp.Expr, sp.Expr]:
    """The stochastic equations of N and of log N. Gives the names of the latter's drift and variance."""
    W = board.symbol("W", "B", meaning="standard Wiener process", domain="real")
    s = notation.call(board.symbol("s", "m", meaning="drift on the log scale", domain="real"), x)
    v = notation.call(board.symbol("v", "V", meaning="variance on the log scale"), x)
    dt, dW = notation.differential(board.model._time), notation.differential(W)
    spread = sp.sqrt(environmental * x**2 + demographic * x)
    board.say("The population then obeys the stochastic equation")
    board.show(eq(notation.differential(x), notation.terms(notation.times(growth, x, dt), spread * dW)))
    board.assume(None, "noise is meant in the sense of Itô, so it leaves the mean change of {} as it is", x)
    board.say("Itô's formula gives")
    board.show(eq(notation.differential(sp.log(x)), notation.terms(s * dt, sp.sqrt(v) * dW)))
    return s, v


def _in_generations(
    board: Board, model: Model, growth: Growth, environmental: sp.Expr, demographic: sp.Expr
) -> tuple[sp.Expr, sp.Expr, bool]:
    """The mean and variance of the change in log N, and whether they are exact.

    Declared variances are on the log scale already. Those of a chain's draws are of the step itself, and
    are divided by the squared multiplier. Noise on a parameter shifts the mean by its second derivative.
    """
    x, chance = growth.size, growth.chance
    declared = [
        sp.S.Zero if s is None else s**2 for s in (model.environmental_noise, model.demographic_noise)
    ]
    if chance and chance.log_drift is not None:
        drift, variance = _moments(chance.log_drift, declared[0], declared[1], x)
        board.say("The law of the step gives the change of {} the mean and variance", sp.log(x))
        return drift, variance + chance.environmental, not any(declared)
    drawn = sp.S.Zero
    if chance and growth.multiplier is not None:
        drawn = chance.environmental + (chance.demographic / x if model.demographic_noise is None else 0)
        drawn = tidy(drawn / growth.multiplier**2, [x])
    drift, variance = _moments(growth.rate, declared[0] + drawn, declared[1], x)
    for p, sigma in model.noise.items():
        drift += tidy(sigma**2 * growth.rate.diff(p, 2) / 2, [x])
        variance += multiplied(sigma, tidy(growth.rate.diff(p), [x])) ** 2
    board.say("To second order in the fluctuations, the change of {} has the mean and variance", sp.log(x))
    return drift, variance, False


def follows_ito(growth: Growth, noise: Noise) -> bool | None:
    """Compares with a step up or down, with even chances, that has the right mean and variance."""
    x, verdict = growth.size, None
    formulas = replace_undefined_functions(sp.Tuple(x, growth.rhs, *vars(noise).values()))
    for point in sample_points(formulas.free_symbols, growth.system.facts.conditions, count=3):
        try:
            N, change, environmental, demographic, drift, variance = (evaluate(f, point) for f in formulas)
        except ArithmeticError:
            continue
        dt = precise.mpf(10) ** -25
        spread = precise.sqrt((environmental * N**2 + demographic * N) * dt)
        up, down = (precise.log(1 + (change * dt + sign * spread) / N) for sign in (1, -1))
        gaps = [(up + down) / (2 * dt) - drift, (up - down) ** 2 / (4 * dt) - variance]
        if all(map(precise.isfinite, gaps)):
            if max(map(abs, gaps)) > 1e-10 * (1 + abs(drift) + abs(variance)):
                return False
            verdict = True
    return verdict
