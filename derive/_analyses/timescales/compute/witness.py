"""A point of a manifold in numbers, which shows that it attracts and that something moves on it.

No equation is solved. A positive flux that cancels is drawn at random, and then the parameters and species
are scaled so that the active terms have those rates.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

from derive._analyses.timescales.compute.fast_network import FastNetwork, Site
from derive._analyses.timescales.compute.terms import places_in
from derive._numerics.evaluate import holds
from derive._theory.slow_fast.floats import FloatState

_DECADES = (0.3, 0.3, 0.6, 0.6, 1, 1, 1, 1.5, 1.5, 1.5)  # from 1, within which the values of each try lie
_ROUNDING = 1e-11  # relative; less is zero
_CLEAR = 1e-6  # relative; more is not zero

_Verdict = Literal["reduction", "degenerate", "unknown"]


@dataclass(frozen=True)
class Witness:
    """A point at which the manifold of a site carries a reduction. What is small is in units of ε."""

    site: Site
    point: FloatState
    scarce: Sequence[sp.Symbol]


def witness(fast: FastNetwork, small: Sequence[sp.Symbol], site: Site) -> Witness | Literal[False] | None:
    """Return a witness; False if the site can have none, and None if the numbers do not tell.

    Whether the manifold is normally hyperbolic, and whether anything moves on it, is the same at almost all
    of its points. Whether it attracts is not, so it is never ruled out for that.
    """
    import numpy as np

    network = fast.network
    if network.tied:
        return None
    draw = np.random.default_rng(0)
    constants = [p for p in small if p not in fast.small]
    orders = fast.orders + np.array([sum(term.powers.get(p, 0) for p in constants) for term in network.terms])
    verdicts = []
    for decades in _DECADES:
        try:
            values = _point(fast, site, draw, decades)
            verdicts.append(_verdict(fast, site, orders, _rates_and_slopes(fast, values)))
        except ArithmeticError:
            return None
        if verdicts == ["degenerate", "degenerate"]:
            return False
        point = dict(zip(network.symbols, values.tolist(), strict=True))
        model = network.system.model
        totals = fast.laws @ values[: len(network.species)]
        point |= zip((total.value for total in model.totals), totals.tolist(), strict=True)
        if verdicts[-1] == "reduction" and all(holds(condition, point) for condition in model._conditions):
            return Witness(site, point, fast.scarce)
    return None


def _rates_and_slopes(fast: FastNetwork, values: Any) -> Any:
    """Return a row for each term: its rate, and then its derivative by each species."""
    import numpy as np

    table = fast.network.rates_and_slopes.at({})(values.tolist()).reshape(len(fast.network.terms), -1)
    if not np.isfinite(table).all():
        raise ArithmeticError("a rate has no derivative on this face")
    return table


def _point(fast: FastNetwork, site: Site, draw: Any, decades: float) -> Any:
    """Return values of the network's symbols at which the active terms cancel."""
    import numpy as np

    network = fast.network
    values = 10 ** draw.uniform(-decades, decades, len(network.symbols))
    values[list(places_in(site.absent))] = 0
    if not site.active:
        return values
    flux = np.zeros(len(network.terms))
    for terms, mode in (fast.modes or {}).items():
        if not terms & ~site.active:
            flux[list(mode)] += 10 ** draw.uniform(-decades, decades) * np.array(
                [*mode.values()], dtype=float
            )
    active = list(places_in(site.active))
    shortfall = np.log(flux[active] / _rates_and_slopes(fast, values)[active, 0])
    exponents = np.array([network.exponents[j] for j in active], dtype=float)
    return values * np.exp(np.linalg.lstsq(exponents, shortfall, rcond=None)[0])


def _verdict(fast: FastNetwork, site: Site, orders: Any, table: Any) -> _Verdict:
    """Return what the Jacobian matrix of the fast terms, and the slow terms, say at one point."""
    import numpy as np

    rates, slopes = table[:, 0], table[:, 1:]
    jacobian = np.where(orders == 0, fast.changes, 0) @ slopes
    slow = np.where(orders == 1, fast.changes, 0)
    # Departures from the manifold are traces of the absent species, and moves that the active terms make.
    across = np.hstack([np.eye(len(jacobian))[:, list(places_in(site.absent))], fast.span(site.active).basis])
    transverse = across.T @ jacobian @ across
    scale = (abs(np.where(orders == 0, fast.changes, 0)) @ abs(slopes)).max()
    least = np.linalg.svd(transverse, compute_uv=False)[-1]
    if least <= _CLEAR * scale:
        return "degenerate" if least <= _ROUNDING * scale else "unknown"
    push = slow @ rates
    motion = abs(push - jacobian @ across @ np.linalg.solve(transverse, across.T @ push)).max()
    if motion <= _CLEAR * (abs(slow) @ rates).max():
        return "degenerate" if motion <= _ROUNDING * (abs(slow) @ rates).max() else "unknown"
    return "reduction" if np.linalg.eigvals(transverse).real.max() < -_CLEAR * scale else "unknown"
