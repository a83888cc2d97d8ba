"""The eigenvalues at an equilibrium in numbers, from the exact Jacobian within the conservation class."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from derive._algebra.rational import CORNERS
from derive._model import cached
from derive._numerics.evaluate import Number, Values, precise, real_value
from derive._numerics.matrices import dominant_first, spectrum
from derive._numerics.verify import is_close
from derive._theory.conservation import linear_weights
from derive._theory.equilibria.balances import Balances, added_up
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.roots import characteristic_roots, is_stable

_CORNERS = (*CORNERS, sp.Mod)
_TINY = precise.mpf(10) ** -32  # a density
_NUDGE = precise.mpf(10) ** -20  # relative step to each side of a point that may lie on a corner


def stability_at(
    dynamics: Dynamics, balances: Balances, point: Sequence[Number]
) -> tuple[bool | None, list[complex]]:
    """Return whether an equilibrium is stable (None if undecided), and its roots, the dominant first."""
    roots = None if dynamics.has_lags else _eigenvalues(balances, tuple(point))
    if roots is None:
        return _by_differences(dynamics, balances, point)
    if dynamics.is_map:
        multipliers = dominant_first([1 + root for root in roots], is_map=True)
        return is_stable(dynamics, multipliers), multipliers
    ordered = dominant_first(roots, is_map=False)
    if not ordered:
        return True, []
    return (ordered[0].real < 0 if ordered[0].real else None), ordered


def slowest_share(balances: Balances, point: Sequence[Number]) -> float | None:
    """Return the least modulus of the balances' eigenvalues over the greatest. It is 0 along a continuum."""
    roots = _eigenvalues(balances, tuple(point))
    if roots is None:
        return None
    moduli = list(map(abs, roots)) or [1.0]
    return min(moduli) / (max(moduli) or 1)


@cached
def _eigenvalues(balances: Balances, point: tuple[Number, ...]) -> list[complex] | None:
    """Return those of the balances within the class; None at a corner, or where a slope has no value."""
    if _is_on_corner(balances, point):
        return None
    try:
        jacobian = balances.jacobian(point)
    except ArithmeticError:
        return None
    shares = _shares(balances)
    rows = []
    for x in balances.system.variables:
        slopes = jacobian[balances.place[x]]
        rows.append(added_up((k, slope * share) for j, slope in slopes.items() for k, share in shares[j]))
    return spectrum(rows)


@cached
def _shares(balances: Balances) -> list[list[tuple[int, Number]]]:
    """Return, for each species, how it changes with each variable of the class."""
    system = balances.system
    places = {x: k for k, x in enumerate(system.variables)}
    weights = [linear_weights(system.eliminated.get(x, x), set(places)) for x in balances.species]
    return [[(places[x], real_value(w, balances.values)) for x, w in own.items()] for own in weights]


def _is_on_corner(balances: Balances, point: Sequence[Number]) -> bool:
    """Return whether a factor or its slope jumps at the point. A zero density has only one side."""
    for factor, gradient in zip(balances.factors, balances.gradients, strict=True):
        if not factor.has(*_CORNERS):
            continue
        at = dict(zip(balances.species, point, strict=True))
        for x in factor.free_symbols:
            step = _NUDGE * (abs(at[x]) or _NUDGE)
            sides = [at[x] + step] if at[x] == 0 and x.is_nonnegative else [at[x] + step, at[x] - step]
            for formula in (factor, *gradient.values()):
                here, *beside = (real_value(formula, at | {x: place}) for place in (at[x], *sides))
                if here is None or not all(y is not None and is_close(here, y, 1e-12, 1) for y in beside):
                    return True
    return False


def _by_differences(
    dynamics: Dynamics, balances: Balances, point: Sequence[Number]
) -> tuple[bool | None, list[complex]]:
    values = {**balances.values, **dict(zip(balances.species, point, strict=True))}
    roots = characteristic_roots(dynamics, values)
    if roots is not None:
        return is_stable(dynamics, roots), roots
    if dynamics.has_lags:
        return _has_real_unstable_root(dynamics, balances, point), []
    if len(dynamics.variables) == 1:
        return attracts_from_each_side(dynamics, values), []
    return (False if _is_invaded_at_once(balances, point) else None), []


def _has_real_unstable_root(dynamics: Dynamics, balances: Balances, point: Sequence[Number]) -> bool | None:
    """Return False, for unstable, if the characteristic function is negative at 0, whatever the delays."""
    roots = _eigenvalues(balances, tuple(point))
    if roots is None or 0 in roots:
        return None
    return False if sum(root.real > 0 and not root.imag for root in roots) % 2 else None


def attracts_from_each_side(dynamics: Dynamics, values: Values) -> bool | None:
    """Return whether a single variable moves back after a tiny step. A density of zero has one side."""
    (x,) = dynamics.variables
    step = _NUDGE * abs(values[x]) or _TINY
    if values[x] == 0 and x.is_nonnegative:
        steps = [step]
    elif dynamics.is_map:  # it may overshoot
        return None
    else:
        steps = [step, -step]
    changes = [real_value(dynamics.residuals[0], {**values, x: values[x] + step}) for step in steps]
    if not all(changes):
        return None
    return all(change * step < 0 for change, step in zip(changes, steps, strict=True))


def _is_invaded_at_once(balances: Balances, point: Sequence[Number]) -> bool:
    """Return whether an absent species grows ever faster per head as it gets rare, as in Gompertz's law."""
    for j, x in enumerate(balances.species):
        if point[j] == 0 and x.is_nonnegative:
            with suppress(ArithmeticError):
                rare, rarer = (
                    balances.residuals([*point[:j], n, *point[j + 1 :]])[j] / n for n in (_TINY, _TINY**2)
                )
                if 0 < 1.5 * rare < rarer:
                    return True
    return False
