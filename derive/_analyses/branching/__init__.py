"""The Bienaymé-Galton-Watson process: moments, extinction, and the limit of its martingale."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.branching.checks import check_constant_environment, check_random_environment
from derive._analyses.branching.compute.constant import solve_constant_environment
from derive._analyses.branching.compute.environment import solve_random_environment
from derive._analyses.branching.compute.process import branching_process
from derive._analyses.branching.explain.constant import explain_constant_environment
from derive._analyses.branching.explain.environment import explain_random_environment
from derive._derivation import Result
from derive._model import Model
from derive._theory.symbols import Symbols


@dataclass(frozen=True, kw_only=True, eq=False)
class Branching(Result, command="branching"):
    """With random parameters, the generating function is for given values of them."""

    variable: sp.Symbol
    generating_function: sp.Expr
    mean: sp.Expr
    variance: sp.Expr
    demographic_variance: sp.Expr
    environmental_variance: sp.Expr
    growth_rate: sp.Expr | None
    supercritical: Boolean | None
    extinction_probability: sp.Expr | None
    limit_variance: sp.Expr | None


def branching(model: Model) -> Branching:
    """Return the moments and the fate of a line of descent, in a constant or a random environment."""
    symbols = Symbols(model)
    process = branching_process(model, symbols)
    if process.environment_varies:
        random = solve_random_environment(process)
        fate = random.fate
        sections = explain_random_environment(
            process, random, check_random_environment(process, fate), symbols
        )
    else:
        constant = solve_constant_environment(process)
        fate = constant.fate
        checks = check_constant_environment(process, fate)
        sections = explain_constant_environment(process, constant, checks, symbols)
    return Branching(
        _subject=model,
        _sections=sections,
        variable=process.letters.variable,
        generating_function=process.generating_function,
        mean=process.mean,
        variance=process.variance,
        demographic_variance=process.demographic_variance,
        environmental_variance=process.environmental_variance,
        growth_rate=fate.growth_rate,
        supercritical=fate.supercritical,
        extinction_probability=fate.extinction_probability,
        limit_variance=fate.limit_variance,
    )
