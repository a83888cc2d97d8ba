"""The statement of a chain, and the derivation of the moments of one step."""

from __future__ import annotations

from itertools import combinations

import sympy as sp

from derive._algebra import distributions
from derive._derivation import Derivation, Display, Equation, checked, eq, joined, notation
from derive._derivation.board import Board
from derive._model import Shifted, Total, cached
from derive._sections.chain.checks import step_matches_draws
from derive._sections.compound_distributions import law_lines, state_requirements, variance_of
from derive._sections.model import equation_lines, state_assumptions
from derive._theory.chain import ChainRules, StepMoments, short_with_totals
from derive._theory.compound_distributions import with_names


def total_text(total: Total) -> sp.Expr:
    """Return `X + Y = N`, for use in a sentence."""
    return notation.equals(total.sum, total.value)


@cached
def explain_chain_rules(rules: ChainRules) -> Derivation:
    """Return the section that states the chain and what its laws require."""
    model = rules.model
    board = Board(model, "The model")
    environment = law_lines(rules.environment, rules.draws)
    if environment:
        board.say("Each generation draws anew")
        board.show(*environment)
        board.say("and then, given the present generation,")
    else:
        board.say("Given the present generation,")
    shown = board.show(*law_lines(rules.individual, rules.draws), *equation_lines(model, model.updates))
    board.conclude("The model is", show=[*environment, *shown.equations])
    state_assumptions(board)
    if len(rules.draws) > 1:
        board.assume(None, "each draw is independent of the earlier ones, save through its arguments")
    state_requirements(board, rules.requirements)
    return board.derivation(shown)


@cached
def explain_step_moments(step: StepMoments) -> Derivation:
    """Return the checked sections that lead to the moments of one step."""
    rules = step.rules
    check = checked(
        step_matches_draws(step), "The means and covariances match many random draws, within their error."
    )
    board = Board(step.model, "One step", after=[explain_chain_rules(rules)], checks=[check])
    of_laws = _state_moments_of_laws(board, rules)
    if rules.environment and rules.individual:
        _state_split(board, step)
    if rules.environment and not rules.individual:
        board.say("The mean over them gives")
    else:
        board.say("So the step has")
    results = _moment_lines(step)
    # The variance of a lone draw is already that of the step.
    is_lone_draw = len(rules.draws) == 1 and not rules.environment
    stated = [line.sides[0] for line in of_laws.equations] if is_lone_draw else []
    shown = board.show(*(line for line in results if line.sides[0] not in stated))
    board.assume(step.finite_if, "for the variance to be finite")
    board.conclude("Given the present generation, one step has", show=results)
    return board.derivation(shown)


def _state_moments_of_laws(board: Board, rules: ChainRules) -> Display:
    """Show the mean and the variance that each law has by itself."""
    model = rules.model
    lines = []
    for draw in rules.draws:
        for index, name in enumerate(draw.names):
            law = distributions.marginal(draw.law, index)
            variance = with_names(distributions.variance(law), rules.draws)
            lines.append(eq(notation.mean(name), with_names(distributions.mean(law), rules.draws)))
            lines.append(eq(variance_of(name), short_with_totals(variance, (), model.species)))
    subject = "The law has" if len(rules.draws) == 1 else "Given the draws before it, each law has"
    board.say(f"Every mean and variance here is conditional on the present generation. {subject}")
    shown = board.show(*lines)
    if model.totals:
        board.say("Where it shortens a formula, we use {}.", joined(map(total_text, model.totals)))
    return shown


def _state_split(board: Board, step: StepMoments) -> None:
    """Show the two parts of each variance that has an environmental one."""
    random = list(step.model.random)
    board.say(
        "The variance has a demographic part, its mean for given {}, and an environmental part, "
        "the variance of the mean:",
        joined(random),
    )
    lines = []
    for x, environmental in step.environmental.items():
        if environmental != 0:
            within = notation.given(Shifted(x, 1), *random)
            lines.append(eq(notation.mean(variance_of(within)), step.demographic[x]))
            lines.append(eq(variance_of(notation.mean(within)), environmental))
    if lines:
        board.show(*lines)
    else:
        board.say("the second is zero here.")


def _moment_lines(step: StepMoments) -> list[Equation]:
    """Return the mean changes of the state, its variances, and those of its covariances that are not zero."""
    state = step.rules.state
    lines = [eq(notation.mean(notation.terms(Shifted(x, 1), -x)), step.mean_change[x]) for x in state]
    lines += [eq(variance_of(Shifted(x, 1)), step.variance[x]) for x in state]
    for x, y in combinations(state, 2):
        if step.covariance[x][y] != 0:
            lines.append(eq(notation.operator("Cov", Shifted(x, 1), Shifted(y, 1)), step.covariance[x][y]))
    return lines
