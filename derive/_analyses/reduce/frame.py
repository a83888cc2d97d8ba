"""The variables in which a reduction is made: every fast species, and every sum that is kept."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import sympy as sp

from derive._algebra.rational import is_zero
from derive._analyses.reduce.orders import scarce_species
from derive._derivation import eq, notation, series
from derive._derivation.board import Board
from derive._errors import DeriveError
from derive._model import Model, Table, Total, changed, eliminations, make_symbol
from derive._sections.model import equation_lines
from derive._theory.conservation import Weights, conservation_laws, name_totals
from derive._theory.system import System, without_eliminated


def fast_species(model: Model) -> list[sp.Symbol]:
    return [x for x in model.species if x in model.fast]


def needed_laws(model: Model) -> list[Weights]:
    """The undeclared laws without which a quasi-steady state would go wrong.

    If a sum holds fast species and at most one other, that one does not change at all once they are
    steady, though it should give way to them. A ligand that merely shares fast species with a larger
    sum is taken to be in excess, as the substrate of an enzyme is.
    """
    fast = set(fast_species(model))
    declared = [total.sum.free_symbols & fast for total in model.totals]
    if fast <= set().union(*declared):
        return []
    laws = [law for law in conservation_laws(model) if law.keys() & fast and len(law.keys() - fast) <= 1]
    return [
        law
        for law in laws
        if law.keys() <= fast
        or not (
            any(law.keys() & fast <= held for held in declared)
            or any(law.keys() & fast < other.keys() & fast for other in laws)
        )
    ]


def with_laws(board: Board, system: System, laws: Sequence[Weights]) -> System:
    """The system once these laws have each named a total and eliminated a species."""
    model, totals = name_totals(system.model, laws, system.model.totals)
    if not totals:
        return system
    board.model = model = changed(model, totals=(*model.totals, *totals))
    board.say("The equations {} also conserve", system.shown)
    board.show(*(eq(total.value, total.sum) for total in totals))
    solved = eliminations([Total(t.value, t.sum.xreplace(dict(system.eliminated)), t.last) for t in totals])
    equations = {x: rule for x, rule in system.equations.items() if x not in solved}
    system = _rewritten(replace(system, model=model), equations, solved)
    if not equations:
        return system
    board.say("With {} eliminated they become", series(solved))
    return replace(system, shown=board.show(*equation_lines(model, system.equations)))


def in_chosen_variables(board: Board, system: System) -> System:
    """The system in variables that include what is fast, scarce or kept."""
    board.model = model = _with_signed_sums(system.model)
    system = replace(system, model=model)
    quick = [*fast_species(model), *scarce_species(model, model.small)]
    for x in model.keep:
        if x in model.fast:
            raise DeriveError(f"{x} cannot be both fast and kept.", "Take it out of one of the two lists.")
    before = system
    for x in (*quick, *model.keep):
        if x not in system.equations:
            system = _with_variable(system, x, quick)
    if system is before:
        return system
    new = [x for x in system.equations if x not in before.equations]
    old = [x for x in before.equations if x not in system.equations]
    named = (notation.equals(x, model[x]) if x in model.shorthands else x for x in new)
    board.say("Take {} in place of {}, so that", series(named), series(old))
    board.show(*(eq(x, system.eliminated[x]) for x in old))
    board.say("Then {} becomes", before.shown)
    return replace(system, shown=board.show(*equation_lines(model, system.equations)))


def _with_signed_sums(model: Model) -> Model:
    """A kept sum of species that cannot be negative cannot be negative either."""
    sums = [x for x in model.keep if x in model.shorthands and model[x].is_nonnegative]
    keep = tuple(make_symbol(x.name, "nonnegative") if x in sums else x for x in model.keep)
    return changed(model, keep=keep) if keep != model.keep else model


def _with_variable(system: System, new: sp.Symbol, quick: Collection[sp.Symbol]) -> System:
    """Exchange one variable for an eliminated species, or for a sum that has a name."""
    model = system.model
    formula = model[new].xreplace(dict(system.eliminated))
    weights = {x: weight for x in system.equations if not is_zero(weight := formula.diff(x))}
    if any(weight.has(model._time, *system.equations) for weight in weights.values()) or formula.has(
        model._time
    ):
        raise DeriveError(f"{new} is no sum of species, so it cannot be kept.", "Keep species or their sums.")
    choices = [x for x in weights if x not in model.keep and (new in model.keep or x not in quick)]
    if not choices:
        if new in model.keep:
            raise DeriveError(
                f"{new} follows from the totals and the other kept variables.", "Take it out of `keep`."
            )
        return system
    bound = sp.Tuple(*(total.sum for total in model.totals))
    old = min(reversed(choices), key=lambda x: (x in quick, _feeds(system, x, quick), bound.count(x)))
    change = sp.Add(*(w * term for x, w in weights.items() for term in sp.Add.make_args(system.equations[x])))
    equations = {(new if x == old else x): change if x == old else f for x, f in system.equations.items()}
    return _rewritten(system, equations, eliminations([Total(new, formula, old)]))


def _feeds(system: System, x: sp.Symbol, quick: Collection[sp.Symbol]) -> bool:
    """Whether the rates at which the fast species change hold x, as written."""
    reactions = system.model.reactions
    return any(
        x in dict(reaction.reactants)
        and any(y in quick for y, _ in (*reaction.reactants, *reaction.products))
        for reaction in reactions
    )


def _rewritten(
    system: System, equations: dict[sp.Symbol, sp.Expr], solved: dict[sp.Symbol, sp.Expr]
) -> System:
    variables = list(equations)
    eliminated = {x: value.xreplace(solved) for x, value in system.eliminated.items() if x not in equations}
    return replace(
        system,
        equations=Table((x, without_eliminated(rule, solved, variables)) for x, rule in equations.items()),
        eliminated=Table(eliminated | solved),
    )
