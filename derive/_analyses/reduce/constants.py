"""Names for the combinations in which rate constants enter a fast system, such as Michaelis constants.

Multiplied out, the quasi-equilibrium of an enzyme with n substrates has over 2ⁿ terms. In these
constants it has n, and is what a textbook prints.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from derive._algebra.rational import cancel, is_zero
from derive._analyses.reduce.orders import Split
from derive._derivation import eq
from derive._derivation.board import Board
from derive._model import Table, changed, default_values

Group = tuple[sp.Symbol, ...]


def with_constants(board: Board, split: Split) -> Split:
    """The same equations in named constants, if there are at least two."""
    if len(split.moving) < 2 or not all(y in split.hastened or y in split.powers for y in split.moving):
        return split
    groups = _acting_as_sums(split)
    binding = _binding_constants(split, groups)
    named = [group for group in groups if len(group) > 1 or group in binding]
    if len(named) < 2:
        return split
    constants, written = {}, {}
    for number, group in enumerate(named, 1):
        name = board.symbol(f"K_{number}" if group in binding else f"kappa_{number}")
        constants[name] = sp.Add(*group) / binding.get(group, 1)
        written[group[0]] = name * binding.get(group, 1) - sp.Add(*group[1:])
    board.say("What follows is shorter in the constants")
    board.show(*(eq(name, formula) for name, formula in constants.items()))
    model = split.system.model
    values = default_values(model)
    values |= {name: value for name, f in constants.items() if (value := f.xreplace(values)).is_number}
    model = changed(model, parameters=(*model.parameters, *constants), values=Table(values))
    scaled = {x: rule.xreplace(written) for x, rule in split.scaled.items()}
    return replace(split, system=replace(split.system, model=model), scaled=scaled, constants=constants)


def _acting_as_sums(split: Split) -> list[Group]:
    """The parameters in which the fast system is linear, grouped by their effect on it."""
    rules = sp.Tuple(*split.fast.values())
    fixed = sp.Tuple(*split.system.eliminated.values(), *split.powers, *split.system.facts.conditions)
    groups: dict[tuple[sp.Expr, ...], Group] = {}
    for p in split.system.model.parameters:
        if p.is_positive and p in rules.free_symbols and p not in fixed.free_symbols:
            effect = tuple(cancel(rule.diff(p)) for rule in rules)
            if not sp.Tuple(*effect).has(p):
                groups[effect] = (*groups.get(effect, ()), p)
    return list(groups.values())


def _binding_constants(split: Split, groups: Sequence[Group]) -> dict[Group, sp.Symbol]:
    """The losses of each form that one binding makes, and the rate constant of that binding."""
    moving = split.moving
    slow = [x for x in split.scaled if x not in moving]
    rules = [split.fast[y] for y in moving]
    rules += [sp.Add(*(f.diff(y) * split.fast[y] for y in moving)) for f in split.system.eliminated.values()]
    found: dict[Group, sp.Symbol] = {}
    for rule in map(cancel, rules):
        acting = [group for group in groups if rule.has(*group)]
        gains = [group[0] for group in acting if len(group) == 1 and rule.diff(group[0]).has(*slow)]
        members = [p for group in acting for p in group]
        if len(acting) == 2 and len(gains) == 1 and is_zero(rule - sum(p * rule.diff(p) for p in members)):
            (loss,) = (group for group in acting if gains[0] not in group)
            found[loss] = gains[0]
    return {loss: gain for loss, gain in found.items() if (gain,) not in found}
