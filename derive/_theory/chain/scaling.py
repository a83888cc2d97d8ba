"""The scalings under which a chain may become a diffusion: large numbers and weak forces."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import sympy as sp

from derive._algebra.series import leading_term
from derive._limits import Effort
from derive._model import STEP, fresh
from derive._model.symbols import Domain
from derive._theory.chain.moments import StepMoments
from derive._theory.chain.neutrality import neutral_values
from derive._theory.chain.rules import ChainRules

SMALL = sp.Dummy("epsilon", positive=True)
"""The inverse of the size of the population."""


@dataclass(frozen=True)
class ChainScaling:
    """Counts are measured in units of `size`, and some parameters follow a series in its inverse."""

    rules: ChainRules
    size: sp.Expr  # a symbol, or a multiple of one such as 2N
    series: Mapping[sp.Symbol, sp.Expr]  # in SMALL

    def rescale(self, formula: sp.Expr, power: int) -> sp.Expr:
        """Return a moment in counts, divided by size^power, in the scaled variables and SMALL."""
        multiple, name = self.size.as_coeff_Mul()
        changes = {x: x / SMALL for x in self.rules.variables} | {name: 1 / (multiple * SMALL)}
        parameters = {p: series.xreplace(changes) for p, series in self.series.items()}
        return (formula * SMALL**power).xreplace(self.rules.eliminated).xreplace(changes | parameters)


def candidate_scalings(step: StepMoments) -> Iterator[ChainScaling]:
    """Yield the scalings that are worth trying, the likeliest first. `scale` lines fix the series."""
    declared = {p: formula.xreplace({STEP: SMALL}) for p, formula in step.model.scales.items()}
    for size in _sizes(step.rules):
        if declared:
            yield ChainScaling(step.rules, size, declared)
        else:
            for series in islice(_weak_series(step, size), Effort.SCALINGS):
                yield ChainScaling(step.rules, size, series)


def _sizes(rules: ChainRules) -> list[sp.Expr]:
    """Return the fixed numbers of trials; failing those, some parameters and then a new symbol."""
    model = rules.model
    counts = [count for draw in rules.individual for count in draw.counts]
    fixed = [count for count in counts if count.as_coeff_Mul()[1] in model.parameters]
    if fixed:
        return list(dict.fromkeys(fixed))
    parameters = [p for p in model.parameters[: Effort.SCALINGS] if p not in model.random]
    return [*parameters, fresh(model, "N", "Omega")]


def _weak_series(step: StepMoments, size: sp.Expr) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Yield series that bring the mean change and the environmental variance down to the demographic one."""
    unscaled = ChainScaling(step.rules, size, {})
    noise = _leading_terms(step.demographic, unscaled, 2)
    drift = _leading_terms(step.mean_change, unscaled, 1)
    environment = _leading_terms(step.environmental, unscaled, 2)
    if noise is None or drift is None or environment is None:
        return
    noise_order = min((order for _, order in noise), default=sp.S.One)
    strong = [(force, order) for force, order in (*drift, *environment) if order < noise_order]
    if not strong:
        yield {}
        return
    forces, orders = zip(*strong, strict=True)
    for neutral in neutral_values(forces, _free_parameters(step, size)):
        yield {p: _series_around(step, p, value, noise_order - min(orders)) for p, value in neutral.items()}


def _leading_terms(
    moments: Mapping[sp.Symbol, sp.Expr], scaling: ChainScaling, power: int
) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """Return the coefficient and the order of each moment that is not zero; None if one has no series."""
    terms = []
    for x in scaling.rules.variables:
        term = leading_term(scaling.rescale(moments[x], power), SMALL)
        if term is None:
            return None
        if term[1] != sp.oo:
            terms.append(term)
    return terms


def _free_parameters(step: StepMoments, size: sp.Expr) -> list[sp.Symbol]:
    return [p for p in step.model.parameters if not size.has(p) and p not in step.model.random]


def _series_around(step: StepMoments, parameter: sp.Symbol, neutral: sp.Expr, order: sp.Expr) -> sp.Expr:
    """Return the neutral value plus a term of this order, such as 1 + m_1 SMALL."""
    separator = "" if "_" in parameter.name else "_"
    domain: Domain = "positive" if neutral == 0 and parameter.is_nonnegative else "real"
    coefficient = fresh(step.model, f"{parameter.name}{separator}{order}", domain=domain)
    # A standard deviation enters the moments by its square, so it needs only half the order.
    moments = sp.Tuple(*step.mean_change.values(), *step.variance.values())
    if neutral == 0 and moments.xreplace({parameter: -parameter}) == moments:
        return coefficient * SMALL ** (order / 2)
    return neutral + coefficient * SMALL**order
