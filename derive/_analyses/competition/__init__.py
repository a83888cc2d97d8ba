"""Lotka–Volterra competition: the coefficients, who can invade whom, and when two species coexist."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.competition.checks import check_competition
from derive._analyses.competition.compute import competitors, name_coefficients
from derive._analyses.competition.explain import explain_competition
from derive._derivation import Result, symbols_after
from derive._model import Model, Table
from derive._sections.system import explain_system


@dataclass(frozen=True, kw_only=True, eq=False)
class Competition(Result, command="competition"):
    """The coefficients of dx_i/dt = r_i x_i (1 - (x_i + Σ a_ij x_j)/K_i), and what follows from them."""

    r: Table[sp.Expr]
    K: Table[sp.Expr]
    a: Table[Table[sp.Expr]]  # a[i][j] is the effect of j on i
    condition: Boolean  # that every r and K is positive
    coexistence: Boolean | None  # of two species
    invasion: Table[Table[sp.Expr]]  # invasion[i][j] is the growth rate of a rare i where j is alone
    community_invasion: Table[sp.Expr] | None  # that of a rare i at the equilibrium of all the others


def competition(model: Model) -> Competition:
    """Return the model's Lotka–Volterra coefficients, its invasion rates, and when two species coexist."""
    community = competitors(model)
    system, coefficients = community.system, community.coefficients
    before = explain_system(system)
    symbols = symbols_after(system.model, [before])
    named = name_coefficients(symbols, coefficients)
    checks = check_competition(community)
    return Competition(
        _subject=system.model,
        _sections=explain_competition(community, named, before, checks, symbols),
        r=coefficients.r,
        K=coefficients.K,
        a=coefficients.a,
        condition=community.condition,
        coexistence=community.coexistence,
        invasion=community.invasion.pairwise,
        community_invasion=community.invasion.community,
    )
