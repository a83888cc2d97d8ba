"""The section on density regulation: growth per head, the return to equilibrium, and noise."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._analyses.regulation.compute import RegulatedPopulation
from derive._analyses.regulation.compute.capacity import Capacity, NamedCapacity
from derive._analyses.regulation.compute.growth import PopulationGrowth
from derive._analyses.regulation.explain.capacity import explain_return, state_numbers
from derive._analyses.regulation.explain.variances import explain_noise
from derive._derivation import Check, Derivation, Section, eq, notation
from derive._derivation.board import Board
from derive._sections.chain import explain_step_moments
from derive._sections.logistic import explain_logistic
from derive._sections.operating_point import explain_operating_point
from derive._sections.population import explain_population


def explain_regulation(
    regulated: RegulatedPopulation, named: NamedCapacity | None, checks: Sequence[Check]
) -> tuple[Section, ...]:
    """Return this section after those that it builds on. `named` is given for a logistic form."""
    growth, capacity = regulated.growth, regulated.capacity
    if growth.step:
        equation = explain_step_moments(growth.step.moments)
    else:
        equation = explain_population(growth.population)
    title = "Density regulation" if capacity or regulated.refusal else "Growth with noise"
    board = Board(growth.model, title, after=[_leading_to(capacity, equation)], checks=checks)

    function = _show_growth(board, growth, equation)
    if capacity:
        explain_return(board, growth, capacity, named, function)
        if regulated.numerical and capacity.implicit:
            state_numbers(board, regulated.numerical)
    elif regulated.refusal:
        board.say("The carrying capacity is not found. {}", regulated.refusal.replace("`", '"'))
        board.conclude("The growth per head is derived, but the carrying capacity is not found.")
    elif regulated.is_ambiguous:
        board.say("No equilibrium is the obvious carrying capacity; the option --at chooses one.")
    else:
        board.say("There is no carrying capacity.")
    if regulated.noise and regulated.log_moments:
        per_head = notation.call(function, growth.size)
        explain_noise(board, growth, regulated.noise, regulated.log_moments, per_head)
    return board.sections()


def _leading_to(capacity: Capacity | None, equation: Derivation) -> Derivation:
    """Return the sections that find the carrying capacity, given those of the population's equation."""
    if capacity and capacity.fit:
        return explain_logistic(capacity.fit)
    if capacity and capacity.point:
        return explain_operating_point(capacity.point, equation)
    return equation


def _show_growth(board: Board, growth: PopulationGrowth, equation: Derivation) -> sp.Symbol:
    """Show the function whose derivative at K gives the strength of regulation, and return its name."""
    x = growth.size
    if growth.multiplier is None:
        name = board.symbols.new("g", "rho", meaning="growth rate per head", domain="real")
        board.say("By {}, the growth rate per head is", equation.shown)
        board.show(eq(notation.call(name, x), growth.rate))
    elif growth.exact_log_drift is not None:
        name = board.symbols.new("s", "g", meaning="stochastic growth rate", domain="real")
        board.say("The mean change of {} in one step, the stochastic growth rate, is", sp.log(x))
        board.show(eq(notation.call(name, x), growth.exact_log_drift))
    else:
        name = board.symbols.new("lambda", "Lambda", "R", meaning="multiplier of one generation")
        on_average = ", on average," if growth.step else ""
        board.say("By {}, one generation multiplies {}" + on_average + " by", equation.shown, x)
        board.show(eq(notation.call(name, x), growth.multiplier))
    return name
