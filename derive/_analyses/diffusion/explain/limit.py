"""The derivation of a scaling limit: from the moments of the jumps to the conditions on the coefficients."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.rational import multiplied
from derive._algebra.series import Series
from derive._algebra.tidy import tidy
from derive._analyses.diffusion.compute.expansions import (
    moments_before_conditions,
    nearly_cancelling,
    terms_that_matter,
)
from derive._analyses.diffusion.compute.long_run import LeftOpen
from derive._analyses.diffusion.compute.scaling import ScaledProcess, ScalingLimit
from derive._analyses.diffusion.explain.equations import show_fokker_planck, show_ito
from derive._analyses.diffusion.explain.jump_moments import moment_notation, state_jump_moments
from derive._analyses.diffusion.explain.long_run import state_long_run
from derive._analyses.diffusion.explain.names import MomentNames
from derive._derivation import Check, Derivation, Display, Equation, Section, Text, eq, joined, notation, text
from derive._derivation.board import Board
from derive._limits import Shown
from derive._model import symbols_in
from derive._sections.model import equation_lines
from derive._syntax.size import size
from derive._theory.diffusion_1d import LongRun
from derive._theory.sde import declares_noise
from derive._theory.symbols import Symbols


def explain_limits(
    limits: Sequence[ScalingLimit],
    tried_all: bool,
    fate: LongRun | LeftOpen | None,
    before: Derivation,
    checks: Sequence[Check],
    symbols: Symbols,
) -> tuple[Section, ...]:
    """Return the sections that derive the first limit in full, with its long run, and list the others."""
    limit = limits[0]
    board = Board(symbols.model, "The diffusion limit", after=[before], checks=checks, symbols=symbols)
    names = MomentNames(symbols, limit.variables)
    state_jump_moments(board, limit.general, before)
    shown = _state_given_series(board, limit) if limit.is_given else _state_found_series(board, limit)
    if shown is not None:
        _state_conditions(board, limit, shown)
    if limit.sources:
        _state_diffusion(board, names, limit)
    else:
        _state_noiseless_limit(board, limit)
    state_long_run(board, names, limit.variables[0], fate)
    _list_other_branches(board, names, limits)
    if not tried_all:
        board.say("So many parameters share terms that only their likeliest orders were tried.")
    if declares_noise(board.model):
        board.say("The declared noise is not part of this limit, which has the noise of the jumps alone.")
    return board.sections()


def _state_given_series(board: Board, limit: ScalingLimit) -> Display:
    board.say("The model scales its parameters as", apart=True)
    shown = board.show(*_series_equations(limit, limit.general))
    in_rates = symbols_in(*(jump.rate for jump in limit.process.jumps))
    if set(in_rates) - {*limit.general.series, *limit.variables, board.model._time}:
        board.say("and keeps the others fixed.")
    return shown


def _state_found_series(board: Board, limit: ScalingLimit) -> Display | None:
    """Write why the parameters have their orders. Return the display of their series, if there are any."""
    step, slowed = limit.general.step, limit.slowed
    argument = text(
        "Expand each parameter in powers of {}. No rate may outgrow {}, or the variance would diverge, and "
        "a term of a rate can outgrow {} only if others cancel it in the drift.",
        step,
        step**-2,
        1 / step,
    )
    if not limit.sources:
        argument = text("{} Here none can be cancelled.", argument)
    elif 0 < len(slowed) <= Shown.IN_FULL and sum(map(size, slowed)) <= Shown.LINE:
        noun = "terms" if len(slowed) > 1 else "term"
        argument = text("{} Nothing can cancel the {} in {}.", argument, noun, joined(slowed))
    if not limit.general.series:
        board.say("{} The rates have no parameter to scale.", argument, apart=True)
        return None
    board.say("{} The lowest orders that this allows are", argument, apart=True)
    return board.show(*_series_equations(limit, limit.general))


def _state_conditions(board: Board, limit: ScalingLimit, series_shown: Display) -> None:
    if limit.solution:
        equations = []
        for species, expansion in moments_before_conditions(limit).items():
            equations.append(
                eq(moment_notation(board, *species), _truncated(expansion, limit.general.step, 1))
            )
        board.say("With {}, the moments of the jumps are, order by order,", series_shown)
        expansions = board.show(*equations)
        board.say("The negative powers in {} must vanish at every state, which gives", expansions)
        board.show(*_condition_equations(limit))
        _state_meaning(board, limit)
    board.assume(limit.scaling.positivity, "so that the parameters stay positive")


def _state_diffusion(board: Board, names: MomentNames, limit: ScalingLimit) -> None:
    step = limit.general.step
    board.say(
        "Each higher moment has a further factor {}, and vanishes as {}. So the limit is a diffusion, "
        "with the drift and the variance",
        step,
        notation.tends(step, 0),
        apart=True,
    )
    shown = board.show(*names.equations(limit.drift, limit.covariance))
    scaled = _series_equations(limit, limit.scaling)
    board.conclude("The counts have a diffusion limit if the parameters scale as", show=scaled)
    board.conclude("Its drift and variance are", show=shown.equations)
    show_fokker_planck(board, names, limit.drift, limit.covariance)
    show_ito(board, names, limit.drift, limit.sources)


def _state_noiseless_limit(board: Board, limit: ScalingLimit) -> None:
    board.say("No jump is then fast enough to leave a variance, so the limit has no noise:")
    board.show(*equation_lines(board.model, limit.drift))
    if len(limit.variables) == 1 and limit.process.eliminated and not limit.is_given:
        board.say(
            "Scaling {} in place of {} can give another limit: a total eliminates its last species.",
            joined(limit.process.eliminated, "or"),
            limit.variables[0],
        )
    circumstance = "Under the given scaling" if limit.is_given else "With many individuals"
    board.conclude(f"{circumstance} the limit of the jump process has no noise.")


def _list_other_branches(board: Board, names: MomentNames, limits: Sequence[ScalingLimit]) -> None:
    for number, limit in enumerate(limits[1 : Shown.LISTED], 2):
        opening = f"That is one of {len(limits)} branches. " if number == 2 else ""
        board.say(f"{opening}Branch {number} has", apart=True)
        if limit.is_given:
            board.show(*_condition_equations(limit))
        else:
            board.show(*_series_equations(limit, limit.scaling))
        _state_meaning(board, limit)
        if limit.scaling.positivity is not sp.true:
            board.say("It needs {}.", limit.scaling.positivity)
        board.say("Its limit is" if limit.sources else "Its limit has no noise, and the drift")
        board.show(*names.equations(limit.drift, limit.covariance))
    if len(limits) > Shown.LISTED:
        board.say("The remaining branches stand in the result, under the key branches.")


def _series_equations(limit: ScalingLimit, scaling: ScaledProcess) -> list[Equation]:
    """Return `parameter = series`. One that was found is cut after the last coefficient that matters."""
    step = scaling.step
    if limit.is_given:
        return [eq(p, _by_rising_power(formula, step)) for p, formula in scaling.series.items()]
    expansions = terms_that_matter(scaling)
    return [eq(p, _truncated(expansion, step, max(expansion) + 1)) for p, expansion in expansions.items()]


def _by_rising_power(formula: sp.Expr, step: sp.Symbol) -> sp.Expr:
    if not formula.is_Add:
        return formula
    return notation.terms(*sorted(formula.args, key=lambda term: term.as_coeff_exponent(step)[1]))


def _truncated(expansion: Series, step: sp.Symbol, remainder_order: int) -> sp.Expr:
    terms = [multiplied(coefficient, step**power) for power, coefficient in expansion.items()]
    return notation.terms(*terms, notation.order_of(step**remainder_order))


def _condition_equations(limit: ScalingLimit) -> list[Equation]:
    zeros_first = sorted(limit.solution.items(), key=lambda item: item[1] != 0)
    return [eq(symbol, tidy(value)) for symbol, value in zeros_first]


def _state_meaning(board: Board, limit: ScalingLimit) -> None:
    """Say in words what the conditions ask for."""
    sentences = _lost_orders(limit)
    if any(value != 0 for value in limit.solution.values()):
        sentences.append(_cancellation(limit))
    if sentences:
        board.say(" ".join("{}" for _ in sentences), *sentences)


def _lost_orders(limit: ScalingLimit) -> list[Text]:
    """Return a sentence for each parameter whose first term the conditions make vanish."""
    sentences = []
    for p, (order, _) in limit.general.leading.items():
        if p not in limit.scaling.leading:
            sentences.append(text("The parameter {} must vanish.", p))
            continue
        new_order, _ = limit.scaling.leading[p]
        if new_order > order:
            power = limit.general.step**new_order
            sentences.append(text("The parameter {} must be smaller, of order {}.", p, power))
    return sentences


def _cancellation(limit: ScalingLimit) -> Text:
    fast = nearly_cancelling(limit)
    if not fast:
        return text("The leading terms of the parameters must offset one another.")
    if len(limit.variables) == 1:
        return text("Births and deaths must be fast and nearly cancel.")
    return text("The gains and losses of {} must be fast and nearly cancel.", joined(fast))
