"""How the equation of a model's one population was reached."""

from __future__ import annotations

import sympy as sp

from derive._derivation import Derivation, checked, eq
from derive._derivation.board import Board
from derive._model import Shifted, cached
from derive._numerics.verify import Outcome, agree
from derive._sections.model import equation_lines
from derive._sections.system import explain_system
from derive._theory.population import Population, Restatement


@cached
def explain_population(population: Population) -> Derivation:
    """Return the checked sections that lead to `population.system`."""
    step = population.system.origin
    if not isinstance(step, Restatement):
        return explain_system(population.system)
    checks = []
    if step.kind != "variable":  # whose equation is only copied
        claim = "At random points, {} changes as the earlier equations say."
        checks.append(checked(follows_earlier_equations(population, step), claim, population.size))
    before = explain_system(step.before)
    if step.kind == "exponential":
        board = Board(population.model, "From the log scale", after=[before], checks=checks)
        return _explain_exponential(board, population, before)
    board = Board(population.model, "An equation of its own", after=[before], checks=checks)
    return _explain_own_equation(board, population, step, before)


def _explain_own_equation(
    board: Board, population: Population, step: Restatement, before: Derivation
) -> Derivation:
    x = population.size
    if step.kind == "eliminated species":
        (replaced,) = step.before.variables
        substitution = sp.Eq(replaced, population.system.eliminated[replaced])
        board.say("The species that reproduces is {}. With {}, {} becomes", x, substitution, before.shown)
    elif step.kind == "variable":
        board.say("In {}, no other species acts on {}:", before.shown, x)
    else:
        _introduce(board, x, "size of the whole population")
        board.say("The equations {} add up to one for {}:", before.shown, sp.Eq(x, population.meaning))
    return board.derivation(board.show(*equation_lines(population.model, population.system.equations)))


def _explain_exponential(board: Board, population: Population, before: Derivation) -> Derivation:
    N = population.size
    (logarithm,) = population.system.eliminated
    _introduce(board, N, "population size")
    board.say("The map {} is linear in a variable of either sign.", before.shown)
    board.assume(None, "{} is the logarithm of a population size {}", logarithm, N)
    board.say("The size then obeys")
    return board.derivation(board.show(eq(Shifted(N, 1), population.rhs.xreplace({N: Shifted(N, 0)}))))


def _introduce(board: Board, variable: sp.Symbol, meaning: str) -> None:
    """List a variable that the theory has named among the symbols of the section."""
    board.symbols.meanings[variable] = meaning
    board.symbols.variables.append(variable)


def follows_earlier_equations(population: Population, step: Restatement) -> Outcome:
    """Return whether the population's equation is what the chain rule, or one step of the map, gives."""
    before = step.before
    in_variables = population.meaning.xreplace(dict(before.eliminated))
    if before.is_map:
        expected = in_variables.xreplace(dict(before.equations))
    else:
        expected = sp.Add(*(in_variables.diff(x) * rhs for x, rhs in before.equations.items()))
    derived = population.rhs.xreplace({population.size: in_variables})
    return agree(derived, expected, before.facts.conditions)
