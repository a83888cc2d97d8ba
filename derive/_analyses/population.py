"""The one population of a model, and the single equation that it obeys."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from derive._algebra.logs import exponential
from derive._algebra.rational import cancel, coefficient_list
from derive._algebra.tidy import tidy
from derive._analyses.system import told
from derive._derivation import eq
from derive._derivation.board import Board
from derive._errors import NotApplicable, TooLarge, listing
from derive._model import Delayed, Model, Shifted, Table, cached, fresh, net_change
from derive._numerics.verify import agree
from derive._sections.model import equation_lines
from derive._syntax.size import size
from derive._theory.growth_forms import growth_form
from derive._theory.system import System
from derive._theory.working import independent_system, working_system

_MOST_SPECIES = 200
_LONGEST = 600  # names and numbers in the equations that are searched


@dataclass(frozen=True, eq=False)
class Population:
    system: System  # of one equation
    meaning: sp.Expr  # its variable in terms of the model's species

    @property
    def size(self) -> sp.Symbol:
        return self.system.variables[0]

    @property
    def rule(self) -> sp.Expr:
        return self.system.equations[self.size]


@dataclass(frozen=True)
class _Candidate:
    size: sp.Symbol
    meaning: sp.Expr
    rule: sp.Expr
    replaces: tuple[sp.Symbol, sp.Expr] | None = None  # the system's only variable, in terms of the size


@cached
def population(model: Model) -> Population:
    """Of the quantities that obey an equation of their own, the one that reproduces itself.

    That may be a variable, a species that a total has eliminated, or the sum of all variables.
    """
    if len(model.species) > _MOST_SPECIES:
        raise NotApplicable(f"One equation is needed, and the model has {len(model.species):,} species.")
    system = working_system(model)
    if len(system.variables) > 1:
        system = independent_system(model)
    if len(system.variables) == 1 and not system.eliminated:
        return _from_logarithm(system) or Population(system, system.variables[0])
    found = (c for c in _candidates(system) if _reproduces(c.size, c.rule, system))
    if len(system.variables) == 1:
        return _restated(system, next(found, None) or next(_candidates(system)))
    growing = list(found)
    if growing and sum(c.size in system.variables for c in growing) < 2:
        return _restated(system, growing[0])
    if not system.variables:
        raise NotApplicable("One equation is needed, and the conservation laws leave none.")
    raise NotApplicable(
        f"One equation is needed, and the model has one each for {listing(system.variables)}.",
        "A `fast` or `small` line may reduce it to one; `timescales` looks for such lines.",
    )


@cached
def reproduces_itself(model: Model) -> bool:
    """Whether there is one population that arises from itself, so that growth per head has a meaning."""
    try:
        one = population(model)
    except (NotApplicable, TooLarge):
        return False
    return _reproduces(one.size, one.rule, one.system)


def _candidates(system: System) -> Iterator[_Candidate]:
    variables, rules = system.variables, system.equations
    for x, rule in rules.items():
        if not rule.has(*(y for y in variables if y != x)):
            yield _Candidate(x, x, rule)
    if (
        not variables
        or sum(map(size, rules.values())) > _LONGEST
        or sp.Tuple(*rules.values()).has(Delayed, Shifted)
    ):
        return
    x = variables[0]
    if len(variables) > 1:
        whole = sp.Add(*rules.values())
        if not agree(whole, whole.xreplace({x: variables[1], variables[1]: x}), count=1):
            return  # a function of the sum would not notice two of its parts changing places
        total = fresh(system.model, "N", "N_tot", domain="nonnegative")
        rule = cancel(whole.xreplace({x: total - sp.Add(*variables[1:])}))
        if not rule.has(*variables):
            yield _Candidate(total, sp.Add(*variables), tidy(rule, [total]))
        return
    for y, formula in system.eliminated.items():
        line = coefficient_list(formula, x)
        if line is not None and len(line) == 2 and line[0] != 0:
            inverse = tidy((y - line[0]) / line[1], [y])
            rule = (line[0] * int(system.is_map) + line[1] * rules[x]).xreplace({x: inverse})
            yield _Candidate(y, y, tidy(rule, [y]), (x, inverse))


def _reproduces(x: sp.Symbol, rule: sp.Expr, system: System) -> bool:
    """Whether nothing comes from nothing, and growth at some density is not ruled out."""
    gains = [n > 0 for reaction in system.model.reactions if (n := net_change(reaction).get(x))]
    if gains and not any(gains):
        return False
    if rule.xreplace({x: sp.S.Zero}).has(sp.nan):
        return growth_form(rule, x, system.facts, system.is_map) is not None
    if size(rule) > _LONGEST or cancel(rule.xreplace({x: sp.S.Zero})) != 0:
        return False
    line = coefficient_list(rule / x - int(system.is_map), x)
    if line is not None and len(line) == 2 and system.facts.sign(line[1]) == 1:
        return False
    return 1 in system.facts.signs(rule - x if system.is_map else rule)


def _restated(system: System, chosen: _Candidate) -> Population:
    """The system of the chosen quantity alone, with the step that leads to it."""
    x = chosen.size
    if system.variables == [x]:
        return Population(system, x)
    board = Board(system.model, "An equation of its own", after=[system])
    eliminated = {}
    if chosen.replaces:
        old, formula = chosen.replaces
        board.say(
            "The species that reproduces is {}. With {}, {} becomes", x, sp.Eq(old, formula), system.shown
        )
        others = {y: tidy(f.xreplace({old: formula}), [x]) for y, f in system.eliminated.items() if y != x}
        eliminated = {old: formula} | others
    elif x in system.variables:
        board.say("In {}, no other species acts on {}:", system.shown, x)
    else:
        x = board.symbol(x.name, meaning="size of the whole population", domain="nonnegative", variable=True)
        board.say("The equations {} add up to one for {}:", system.shown, sp.Eq(x, chosen.meaning))
    equations = Table({x: chosen.rule.xreplace({chosen.size: x})})
    shown = board.show(*equation_lines(system.model, equations))
    alone = told(system.model, equations, Table(eliminated), shown, board.sections(), system.reduced)
    return Population(alone, chosen.meaning)


def _from_logarithm(system: System) -> Population | None:
    """A linear map of a variable that is declared real is a population's map on the log scale."""
    ((x, rule),) = system.equations.items()
    if not system.is_map or x.is_nonnegative or rule.has(Shifted) or len(coefficient_list(rule, x) or []) > 2:
        return None
    if rule.diff(x).has(x):
        return None
    board = Board(system.model, "From the log scale", after=[system])
    N = board.symbol("N", "n", meaning="population size", domain="nonnegative", variable=True)
    board.say("The map {} is linear in a variable of either sign.", system.shown)
    board.assume(None, "{} is the logarithm of a population size {}", x, N)
    board.say("The size then obeys")
    equations = Table({N: exponential(rule.xreplace({x: sp.log(N)}))})
    shown = board.show(eq(Shifted(N, 1), equations[N].xreplace({N: Shifted(N, 0)})))
    sized = told(system.model, equations, Table({x: sp.log(N)}), shown, board.sections())
    return Population(sized, sp.exp(x))
