"""The variables in which a reduction is made: every fast species, and every sum that is kept."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from derive._algebra.rational import is_zero
from derive._errors import DeriveError
from derive._model import Model, Table, Total, changed, eliminations, make_symbol
from derive._theory.conservation import Weights, conservation_laws, name_totals
from derive._theory.slow_fast.expansion import scarce_species
from derive._theory.system import System, after_totals, eliminate, without_eliminated


@dataclass(frozen=True, eq=False)
class ChangeOfVariables:
    """The way from the model's declared totals to the system in which time scales are separated."""

    before: System  # after the declared totals
    totals: tuple[Total, ...]  # that had to be named
    with_totals: System  # after those too
    after: System  # in variables that include what is fast, scarce or kept


def change_of_variables(model: Model, laws: Sequence[Weights]) -> ChangeOfVariables:
    """Return the model once these laws have each eliminated a species, in the variables that it asks for."""
    before = after_totals(model)
    named, totals = name_totals(model, laws, model.totals)
    with_totals = before
    if totals:
        with_totals = eliminate(before, changed(named, totals=(*named.totals, *totals)), totals)
    return ChangeOfVariables(before, tuple(totals), with_totals, _in_chosen_variables(with_totals))


def fast_species(model: Model) -> list[sp.Symbol]:
    """Return the species that `fast` lines name, in the model's order."""
    return [x for x in model.species if x in model.fast]


def needed_laws(model: Model) -> list[Weights]:
    """Return the undeclared laws without which a quasi-steady state would go wrong.

    If a sum holds fast species and at most one other, that one does not change at all once they are
    steady, though it should give way to them. A ligand that merely shares fast species with a larger
    sum is taken to be in excess, as the substrate of an enzyme is.
    """
    fast = set(fast_species(model))
    declared = [total.sum.free_symbols & fast for total in model.totals]
    if fast <= set().union(*declared):
        return []
    laws = [law for law in conservation_laws(model) if law.keys() & fast and len(law.keys() - fast) <= 1]
    undeclared = [law.keys() & fast for law in laws]
    return [
        law for law in laws if law.keys() <= fast or not _is_shared(law.keys() & fast, declared, undeclared)
    ]


def _is_shared(
    forms: set[sp.Symbol], declared: Sequence[set[sp.Symbol]], undeclared: Sequence[set[sp.Symbol]]
) -> bool:
    """Return whether these fast species all belong to a declared total, or to a larger undeclared one."""
    return any(forms <= members for members in declared) or any(forms < members for members in undeclared)


def _in_chosen_variables(system: System) -> System:
    model = _with_signed_sums(system.model)
    for x in model.keep:
        if x in model.fast:
            raise DeriveError(f"{x} cannot be both fast and kept.", "Take it out of one of the two lists.")
    system = replace(system, model=model, origin=None)
    fast = [*fast_species(model), *scarce_species(model, model.small)]
    for x in (*fast, *model.keep):
        if x not in system.equations:
            system = _with_variable(system, x, fast)
    return system


def _with_signed_sums(model: Model) -> Model:
    """Return the model with each kept sum of non-negative species known to be non-negative itself."""
    sums = [x for x in model.keep if x in model.shorthands and model[x].is_nonnegative]
    keep = tuple(make_symbol(x.name, "nonnegative") if x in sums else x for x in model.keep)
    return changed(model, keep=keep) if keep != model.keep else model


def _with_variable(system: System, new: sp.Symbol, fast: Collection[sp.Symbol]) -> System:
    """Return the system with an eliminated species, or a named sum, in place of one of its variables."""
    formula = system.model[new].xreplace(dict(system.eliminated))
    weights = _weights(system, new, formula)
    old = _variable_to_replace(system, new, list(weights), fast)
    if old is None:
        return system
    terms = [weight * term for x, weight in weights.items() for term in sp.Add.make_args(system.equations[x])]
    variables = [new if x == old else x for x in system.equations]
    rhs = {**system.equations, new: sp.Add(*terms)}
    solved = eliminations([Total(new, formula, old)])
    eliminated = {x: value.xreplace(solved) for x, value in system.eliminated.items() if x != new}
    return replace(
        system,
        equations=Table((x, without_eliminated(rhs[x], solved, variables)) for x in variables),
        eliminated=Table(eliminated | solved),
    )


def _weights(system: System, new: sp.Symbol, formula: sp.Expr) -> Weights:
    """Return the weight of each variable in the formula of `new`, which must be a sum with constant ones."""
    derivatives = {x: formula.diff(x) for x in system.equations}
    weights = {x: weight for x, weight in derivatives.items() if not is_zero(weight)}
    if formula.has(system.model._time) or sp.Tuple(*weights.values()).has(*system.equations):
        raise DeriveError(f"{new} is no sum of species, so it cannot be kept.", "Keep species or their sums.")
    return weights


def _variable_to_replace(
    system: System, new: sp.Symbol, members: Sequence[sp.Symbol], fast: Collection[sp.Symbol]
) -> sp.Symbol | None:
    """Return the member of a sum that matters least to the fast system; None if all are needed."""
    keep = system.model.keep
    choices = [x for x in members if x not in keep]
    if new not in keep:
        choices = [x for x in choices if x not in fast]
    elif not choices:
        raise DeriveError(
            f"{new} follows from the totals and the other kept variables.", "Take it out of `keep`."
        )
    sums = sp.Tuple(*(total.sum for total in system.model.totals))

    def importance(x: sp.Symbol) -> tuple[bool, bool, int]:
        return x in fast, _reacts_with(system.model, x, fast), sums.count(x)

    return min(reversed(choices), key=importance, default=None)


def _reacts_with(model: Model, x: sp.Symbol, fast: Collection[sp.Symbol]) -> bool:
    """Return whether x is a reactant of a reaction in which a fast species takes part."""
    for reaction in model.reactions:
        taking_part = [y for y, _ in (*reaction.reactants, *reaction.products)]
        if x in dict(reaction.reactants) and any(y in fast for y in taking_part):
            return True
    return False
