"""A chain in generations: the moments of one step, martingales, fixation and thresholds of invasion."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from derive._analyses.chain.checks import check_invasions, check_martingales
from derive._analyses.chain.compute.invasion import Invasion, growth_when_rare
from derive._analyses.chain.compute.martingales import find_martingales
from derive._analyses.chain.explain.invasion import explain_invasions
from derive._analyses.chain.explain.martingales import explain_martingales
from derive._derivation import Result, symbols_after
from derive._model import Model, Table
from derive._sections.chain import explain_step_moments
from derive._theory.chain import step_moments


@dataclass(frozen=True, kw_only=True, eq=False)
class Chain(Result, command="chain"):
    """The moments are those of one step, given the present generation."""

    mean_change: Table[sp.Expr]
    variance: Table[sp.Expr]
    covariance: Table[Table[sp.Expr]]
    martingales: tuple[sp.Expr, ...]
    fixation_probability: Table[sp.Expr]
    invasions: tuple[Invasion, ...]


def chain(model: Model) -> Chain:
    """Return the moments of one step of a chain, its martingales, and the growth of rare types."""
    step = step_moments(model)
    one_step = explain_step_moments(step)
    sections = one_step._sections

    martingales = find_martingales(step)
    if martingales.steady or martingales.multiplied:
        checks = check_martingales(step.rules, martingales.formulas, martingales.fixation_probability)
        sections += (explain_martingales(step, martingales, one_step, checks),)

    symbols = symbols_after(model, [one_step])
    growths = growth_when_rare(step, symbols)
    if growths:
        sections += (explain_invasions(growths, one_step, check_invasions(step, growths), symbols),)

    return Chain(
        _subject=model,
        _sections=sections,
        mean_change=step.mean_change,
        variance=step.variance,
        covariance=step.covariance,
        martingales=martingales.formulas,
        fixation_probability=martingales.fixation_probability,
        invasions=tuple(growth.invasion for growth in growths),
    )
