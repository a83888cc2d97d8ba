"""Density regulation of one population: K, its strength, the return time, and noise on the log scale."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.products import quotient
from derive._analyses.population import reproduces_itself
from derive._analyses.regulation.capacity import Capacity, capacity, restores
from derive._analyses.regulation.growth import Growth, growth_of
from derive._analyses.regulation.variances import is_noisy, log_scale
from derive._derivation import Result, eq, notation
from derive._derivation.board import Board
from derive._errors import NotApplicable, TooLarge
from derive._model import Model
from derive._sections.logistic import name_for


@dataclass(frozen=True, kw_only=True, eq=False)
class Regulation(Result, command="regulation"):
    variable: sp.Expr
    growth_rate: sp.Expr
    multiplier: sp.Expr | None
    K: sp.Expr | None
    implicit: tuple[sp.Expr, ...]  # vanishes at K, if that has no formula
    strength: sp.Expr | None
    return_time: sp.Expr | None
    condition: Boolean
    environmental_variance: sp.Expr | None
    demographic_variance: sp.Expr | None
    log_drift: sp.Expr | None
    log_variance: sp.Expr | None


def is_relevant(model: Model) -> bool:
    """Not for a pool that is fed from outside, nor for the types within a population of fixed size."""
    if model.kind != "chain":
        return reproduces_itself(model)
    from derive._analyses.chain.step import rules

    try:
        return not rules(model).ceilings
    except (NotApplicable, TooLarge):
        return False


def regulation(model: Model, *, at: Any = None) -> Regulation:
    growth = growth_of(model)
    found, why_none = _capacity(model, growth, at)
    subject = model if model.kind == "chain" else growth.system.model
    board = Board(
        subject, "Density regulation" if found else "Growth with noise", after=[found or growth.system]
    )
    rate = _show_growth(board, growth)
    condition, return_time = sp.true, None
    if found:
        condition, return_time = _show_return(board, growth, found, rate)
        board.check(
            restores(growth, found), "A central difference at the equilibrium gives the same strength."
        )
    else:
        board.say("{}", why_none)
    noise = log_scale(board, model, growth, notation.call(rate, growth.size))
    return board.result(
        Regulation,
        variable=growth.meaning,
        growth_rate=growth.rate,
        multiplier=growth.multiplier,
        K=found.K if found else None,
        implicit=found.implicit if found else (),
        strength=found.strength if found else None,
        return_time=return_time,
        condition=condition,
        environmental_variance=noise.environmental,
        demographic_variance=noise.demographic,
        log_drift=noise.log_drift,
        log_variance=noise.log_variance,
    )


def _capacity(model: Model, growth: Growth, at: Any) -> tuple[Capacity | None, str]:
    """Without a carrying capacity, only noise leaves something to derive."""
    try:
        return capacity(model, growth, at), ""
    except (NotApplicable, TooLarge) as reason:
        if at is not None or type(reason) is not NotApplicable or not is_noisy(model, growth):
            raise
        if "--at" in str(reason):
            return None, "No equilibrium is the obvious carrying capacity; the option --at chooses one."
        return None, "There is no carrying capacity."


def _show_growth(board: Board, growth: Growth) -> sp.Symbol:
    """Gives the name of the function whose slope at K is the strength of regulation."""
    x, shown = growth.size, growth.system.shown
    if growth.multiplier is None:
        name = board.symbol("g", "rho", meaning="growth rate per head", domain="real")
        board.say("By {}, the growth rate per head is", shown)
        board.show(eq(notation.call(name, x), growth.rate))
        return name
    if growth.chance and growth.chance.log_drift is not None:
        name = board.symbol("s", "g", meaning="stochastic growth rate", domain="real")
        board.say("The mean change of {} in one step, the stochastic growth rate, is", sp.log(x))
        board.show(eq(notation.call(name, x), growth.chance.log_drift))
        return name
    name = board.symbol("lambda", "Lambda", "R", meaning="multiplier of one generation")
    board.say(f"By {{}}, one generation multiplies {{}}{', on average,' * bool(growth.chance)} by", shown, x)
    board.show(eq(notation.call(name, x), growth.multiplier))
    return name


def _show_capacity(board: Board, growth: Growth, found: Capacity) -> sp.Expr:
    """Gives what stands for the carrying capacity."""
    level = int(growth.multiplier is not None and not (growth.chance and growth.chance.log_drift is not None))
    if found.named:
        board.say("This is {} at the carrying capacity {}.", level, found.named[0])
        return found.named[0]
    K = (
        found.K
        if found.K.is_Symbol
        else name_for(board.symbols, found.K, "K", "K_eff", meaning="carrying capacity", domain="positive")
    )
    if found.implicit:
        board.say("This is {} at the carrying capacity {}, which has no short formula and solves", level, K)
        board.show(*(eq(0, gap) for gap in found.implicit))
    elif K == found.K:
        board.say("This is {} at the carrying capacity {}.", level, K)
    else:
        board.say("This is {} at the carrying capacity", level)
        board.show(eq(K, found.K))
        board.conclude("The carrying capacity is", show=[eq(K, found.K)])
    board.assume(found.condition, "so that {} is a positive equilibrium", K)
    return K


def _show_return(
    board: Board, growth: Growth, found: Capacity, rate: sp.Symbol
) -> tuple[Boolean, sp.Expr | None]:
    """The strength of regulation and the return time. Gives the condition for both, and the time."""
    K, in_steps = _show_capacity(board, growth, found), growth.multiplier is not None
    in_names = found.named[1] if found.named else found.strength
    gamma = board.symbol("gamma", "Gamma", "kappa", meaning="strength of density regulation", domain="real")
    xi = board.symbol(
        "xi", "zeta", meaning="relative deviation from equilibrium", domain="real", variable=True
    )
    change = notation.difference(xi) if in_steps else notation.derivative(xi, board.model._time)
    board.say(
        "A small relative deviation {} obeys {}, where the strength of density regulation is",
        notation.equals(xi, notation.over(notation.terms(growth.size, -K), K)),
        notation.equals(change, -gamma * xi),
    )
    board.show(eq(gamma, -K * notation.call(notation.prime(rate), K), in_names, found.strength))
    facts = growth.system.facts.given(found.condition)
    stable = sp.And(
        facts.positive(found.strength), facts.positive(2 - found.strength) if in_steps else sp.true
    )
    if stable is sp.false:
        board.say("At that rate the deviation does not die out, so there is no return time.")
        board.conclude(
            "There is no return time to {}, as the strength is", K, show=[eq(gamma, found.strength)]
        )
        return found.condition, None
    board.assume(stable, "so that the deviation dies out")
    time, return_time = board.symbol("T_R", "tau_R", meaning="return time"), quotient(1 / found.strength)
    subject = "Under weak regulation it" if in_steps else "It"
    board.say(subject + " shrinks to the fraction {} of its size in the return time", sp.exp(-1))
    board.show(eq(time, 1 / gamma, quotient(1 / in_names)))
    if in_steps and found.strength == 1:
        board.say("Here regulation is not weak: to first order, the deviation is gone after one generation.")
    elif in_steps:
        board.say("In general that takes {} generations.", -1 / sp.log(notation.modulus(1 - gamma)))
    results = [eq(gamma, found.strength), eq(time, return_time)]
    board.conclude("At {}, the strength of density regulation and the return time are", K, show=results)
    return sp.And(found.condition, stable), return_time
