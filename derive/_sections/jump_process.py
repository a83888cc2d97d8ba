"""The jump process of a network, from which each stochastic analysis starts."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence

import sympy as sp

from derive._derivation import Derivation, Display, checked, eq, joined, notation, text
from derive._derivation.board import Board
from derive._limits import Effort, Shown
from derive._model import Model, Reaction, cached, net_change, rate_as_written
from derive._numerics.evaluate import Evaluation, Number, Values, evaluate, precise
from derive._numerics.sampling import Sample, sample_points
from derive._numerics.verify import EXACT, Outcome, attempt, first_outcome, is_close
from derive._sections.model import changes_text, explain_reactions, state_pair_convention
from derive._theory.jump_process import Jump, JumpProcess, birth_and_death, rate_at
from derive._theory.proper_rates import may_have_negative_rate
from derive._theory.symbols import Standard


@cached
def explain_jump_process(process: JumpProcess) -> Derivation:
    """Return the checked sections that lead from the reactions to the display of the jump rates."""
    check = checked(
        rates_match(process),
        "At random counts, the rates equal a tally of the ways in which each reaction can fire.",
    )
    title = "The jump process"
    if process.model is not process.given:
        title += " within its conservation laws"
    board = Board(process.model, title, after=[explain_reactions(process.given)], checks=[check])
    _introduce_counts(board, process)
    rates = birth_and_death(process.jumps)
    if len(process.variables) == 1 and rates:
        shown = _show_birth_and_death(board, process.variables[0], *rates)
    else:
        shown = _show_jumps(board, process.jumps)
    state_pair_convention(board)
    _assume_proper_rates(board, process.jumps)
    return board.derivation(shown)


def _introduce_counts(board: Board, process: JumpProcess) -> None:
    words = "Now each name stands for a number of individuals, and each reaction fires at random times."
    if board.model.fast or board.model.small:
        words += (
            " The deterministic reduction is not used here, as it would lose the noise of the fast steps."
        )
    if process.eliminated:
        counts = joined(notation.equals(x, formula) for x, formula in process.eliminated.items())
        board.say(words + " Conservation leaves {}.", counts)
    else:
        board.say(words)


def _show_birth_and_death(board: Board, n: sp.Symbol, birth: sp.Expr, death: sp.Expr) -> Display:
    B = board.symbols.standard(Standard.BIRTH_RATE)
    D = board.symbols.standard(Standard.DEATH_RATE)
    equations = [eq(notation.sub(B, n), birth), eq(notation.sub(D, n), death)]
    board.say("The count {} goes up by one and down by one at the rates", n)
    board.conclude("As a birth-death process, the model has the rates", show=equations)
    return board.show(*equations)


def _show_jumps(board: Board, jumps: Sequence[Jump]) -> Display:
    w = board.symbols.standard(Standard.JUMP_RATE)
    equations = [
        eq(notation.sub(w, number), jump.rate, note=text("for {}", changes_text(jump.change)))
        for number, jump in enumerate(jumps[: Shown.TABLE], 1)
    ]
    if len(jumps) > Shown.TABLE:
        words = f"The counts make {len(jumps):,} kinds of jump. The first {Shown.TABLE} have the rates"
    elif len(jumps) > 1:
        words = "The counts jump at the rates"
    else:
        words = "The counts jump at the rate"
    board.say(words)
    board.conclude(words, show=equations)
    return board.show(*equations)


def _assume_proper_rates(board: Board, jumps: Sequence[Jump]) -> None:
    """Record what makes the rates propensities. Mass action with a positive constant needs nothing."""
    model = board.model
    with_whole_rate = [reaction for reaction in model.reactions if reaction.constant is None]
    if with_whole_rate:
        board.assume(None, "each whole rate holds for counts as it is written")
    if any(map(_may_overdraw, with_whole_rate)):
        board.assume(None, "a jump that would make a count negative does not occur")
    if len(jumps) > Shown.TABLE or may_have_negative_rate(model):
        board.assume(None, "no rate is negative at a state that can be reached")


def _may_overdraw(reaction: Reaction) -> bool:
    """Return whether the reaction may fire when there are fewer individuals than it takes away."""
    rate = rate_as_written(reaction)
    for x, step in net_change(reaction).items():
        if -step > Effort.DEGREE:
            return True
        if any(rate_at(rate, x, too_few) != 0 for too_few in range(-int(step))):
            return True
    return False


def rates_match(process: JumpProcess) -> Outcome:
    """Return whether the jumps move a test function as the reactions do, with their reactants counted anew.

    The function is exp(Σ weight · count) with random weights, so that no two changes have the same effect.
    """
    model = process.model
    draw = random.Random(0)
    weights = dict.fromkeys(model.species, 0.0) | {x: draw.uniform(0.001, 0.002) for x in process.variables}

    def compare(values: Values) -> Outcome:
        counts = {x: draw.randint(101, 199) for x in process.variables}
        return attempt(_rates_match_at, process, weights, {**values, **counts})

    return first_outcome(map(compare, sample_points([model._time, *model.parameters], count=3)))


def _rates_match_at(process: JumpProcess, weights: Mapping[sp.Symbol, float], point: Sample) -> Outcome:
    def relative_change(change: Mapping[sp.Symbol, int | sp.Rational]) -> Number:
        return precise.expm1(precise.fsum(precise.mpf(weights[x]) * int(n) for x, n in change.items()))

    model = process.model
    at = Evaluation(point | {x: evaluate(formula, point) for x, formula in process.eliminated.items()})
    by_reactions = [_firing_rate(model, r, at) * relative_change(net_change(r)) for r in model.reactions]
    by_jumps = [at.of(jump.rate) * relative_change(jump.change) for jump in process.jumps]
    terms = [*by_reactions, *by_jumps]
    if not all(map(precise.isfinite, terms)):
        return None
    return is_close(precise.fsum(by_reactions), precise.fsum(by_jumps), EXACT, scale=max(map(abs, terms)))


def _firing_rate(model: Model, reaction: Reaction, at: Evaluation) -> Number:
    """Return the rate constant times the number of ways to choose the reactants, or the whole rate."""
    if reaction.constant is None:
        return at.of(reaction.rate)
    rate = at.of(reaction.constant)
    for x, count in reaction.reactants:
        rate *= precise.binomial(at.of(x), count)
        if not model.combinatorial:
            rate *= math.factorial(count)
    return rate
