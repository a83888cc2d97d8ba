"""Names for the combinations in which rate constants enter a fast system, such as Michaelis constants.

Multiplied out, the quasi-equilibrium of an enzyme with n substrates has over 2ⁿ terms. In these
constants it has n, and is what a textbook prints.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp

from derive._algebra.rational import cancel, is_zero
from derive._model import Model, Table, changed, default_values
from derive._theory.slow_fast.expansion import SlowFastSystem
from derive._theory.symbols import Symbols

Group = tuple[sp.Symbol, ...]
"""Parameters of which only the sum matters to the fast system."""


def with_constants(slow_fast: SlowFastSystem, symbols: Symbols) -> SlowFastSystem:
    """Return the same equations in named constants, if there are at least two."""
    declared = {*slow_fast.qss_species, *slow_fast.powers}
    if len(slow_fast.moving) < 2 or not declared.issuperset(slow_fast.moving):
        return slow_fast
    groups = _acting_as_sums(slow_fast)
    binding = _binding_constants(slow_fast, groups)
    named = [group for group in groups if len(group) > 1 or group in binding]
    if len(named) < 2:
        return slow_fast
    constants, replacements = {}, {}
    for number, group in enumerate(named, 1):
        divisor = binding.get(group, sp.S.One)
        name = symbols.new(f"K_{number}" if group in binding else f"kappa_{number}")
        constants[name] = sp.Add(*group) / divisor
        replacements[group[0]] = name * divisor - sp.Add(*group[1:])
    scaled = {x: rhs.xreplace(replacements) for x, rhs in slow_fast.scaled.items()}
    model = _with_parameters(slow_fast.model, constants)
    return replace(slow_fast.with_model(model), scaled=scaled, constants=constants)


def _with_parameters(model: Model, constants: Mapping[sp.Symbol, sp.Expr]) -> Model:
    """Return the model with the constants as parameters, and with the values that follow for them."""
    values = dict(default_values(model))
    for name, formula in constants.items():
        value = formula.xreplace(values)
        if value.is_number:
            values[name] = value
    return changed(model, parameters=(*model.parameters, *constants), values=Table(values))


def _acting_as_sums(slow_fast: SlowFastSystem) -> list[Group]:
    """Return the parameters in which the fast system is linear, grouped by their effect on it."""
    system = slow_fast.system
    fast_rhs = sp.Tuple(*slow_fast.fast_rhs.values())
    used_elsewhere = sp.Tuple(*system.eliminated.values(), *slow_fast.powers, *system.facts.conditions)
    eligible = fast_rhs.free_symbols - used_elsewhere.free_symbols
    groups: dict[tuple[sp.Expr, ...], Group] = {}
    for p in system.model.parameters:
        if p.is_positive and p in eligible:
            effect = tuple(cancel(rhs.diff(p)) for rhs in fast_rhs)
            if not sp.Tuple(*effect).has(p):
                groups[effect] = (*groups.get(effect, ()), p)
    return list(groups.values())


def _binding_constants(slow_fast: SlowFastSystem, groups: Sequence[Group]) -> dict[Group, sp.Symbol]:
    """Return the losses of each form that one binding makes, with the rate constant of that binding."""
    moving, fast_rhs = slow_fast.moving, slow_fast.fast_rhs
    slow = [x for x in slow_fast.scaled if x not in moving]
    balances = [fast_rhs[y] for y in moving]
    for formula in slow_fast.system.eliminated.values():
        balances.append(sp.Add(*(formula.diff(y) * fast_rhs[y] for y in moving)))
    binding: dict[Group, sp.Symbol] = {}
    for balance in balances:
        binding |= _loss_and_binding(cancel(balance), groups, slow)
    return {loss: gain for loss, gain in binding.items() if (gain,) not in binding}


def _loss_and_binding(
    balance: sp.Expr, groups: Sequence[Group], slow: Sequence[sp.Symbol]
) -> dict[Group, sp.Symbol]:
    """Return {losses: k} if a form's balance is k·(a binding of a slow species) less one group of losses."""
    acting = [group for group in groups if balance.has(*group)]
    gains = [group for group in acting if len(group) == 1 and balance.diff(group[0]).has(*slow)]
    if len(acting) != 2 or len(gains) != 1:
        return {}
    gain = gains[0]
    acting.remove(gain)
    loss = acting[0]
    has_other_terms = not is_zero(balance - sp.Add(*(p * balance.diff(p) for p in (*gain, *loss))))
    return {} if has_other_terms else {loss: gain[0]}
