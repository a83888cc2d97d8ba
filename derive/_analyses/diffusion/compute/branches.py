"""The published form of a diffusion, whether it comes from jumps, from a chain or from declared noise."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._algebra.tidy import tidy
from derive._analyses.diffusion.compute.conditions import as_conditions
from derive._analyses.diffusion.compute.scaling import ScalingLimit
from derive._model import Table
from derive._theory.chain import ChainLimit
from derive._theory.sde import SDE


@dataclass(frozen=True, kw_only=True, eq=False)
class ScalingBranch:
    """One scaling with its limit. A species' symbol stands for its scaled variable."""

    lowest_order: Table[int]
    series: Table[sp.Expr]  # with the conditions built in
    conditions: tuple[sp.Expr, ...]  # each must vanish
    drift: Table[sp.Expr]
    variance: Table[sp.Expr]
    covariance: Table[Table[sp.Expr]]


def limit_branch(limit: ScalingLimit) -> ScalingBranch:
    """Return the published form of one scaling limit of a jump process."""
    return ScalingBranch(
        lowest_order=Table((p, order) for p, (order, _) in limit.scaling.leading.items()),
        series=Table(limit.scaling.series),
        conditions=tuple(map(tidy, as_conditions(limit.solution))),
        drift=limit.drift,
        variance=_diagonal(limit.covariance),
        covariance=limit.covariance,
    )


def chain_branch(limit: ChainLimit) -> ScalingBranch:
    """Return the published form of a chain's limit."""
    # A standard deviation has a fractional order, which stays a SymPy number.
    orders = {p: int(order) if order.is_Integer else order for p, order in limit.lowest_order.items()}
    return ScalingBranch(
        lowest_order=Table(orders),
        series=limit.series,
        conditions=(),
        drift=limit.drift,
        variance=_diagonal(limit.covariance),
        covariance=limit.covariance,
    )


def sde_branch(sde: SDE) -> ScalingBranch:
    """Return the published form of equations with declared noise, in which nothing is scaled."""
    return ScalingBranch(
        lowest_order=Table(),
        series=Table(),
        conditions=(),
        drift=sde.drift,
        variance=_diagonal(sde.covariance),
        covariance=sde.covariance,
    )


def _diagonal(covariance: Table[Table[sp.Expr]]) -> Table[sp.Expr]:
    return Table((x, row[x]) for x, row in covariance.items())
