"""Growth of a population with a life table: the renewal equation, R0 and the Malthusian parameter."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._analyses.growth.checks import check_growth
from derive._analyses.growth.compute.life_table import life_table
from derive._analyses.growth.compute.renewal import solve_renewal
from derive._analyses.growth.explain import explain_growth
from derive._derivation import Result
from derive._model import Model
from derive._theory.symbols import Symbols


@dataclass(frozen=True, kw_only=True, eq=False)
class Growth(Result, command="growth"):
    """A quantity without a closed form is a number at the default values, and None without those."""

    R0: sp.Expr | None
    generation_time: sp.Expr | None
    malthusian: sp.Expr | None


def growth(model: Model) -> Growth:
    """Return R0, the generation time and the Malthusian parameter of a life table."""
    symbols = Symbols(model)
    table = life_table(model, symbols)
    renewal = solve_renewal(table)
    results = renewal.results
    return Growth(
        _subject=model,
        _sections=explain_growth(table, renewal, check_growth(table, results), symbols),
        R0=results.R0,
        generation_time=results.generation_time,
        malthusian=results.malthusian,
    )
