"""Whether the long run of a diffusion is looked into, and the formulas that the result takes from it."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.rational import is_zero
from derive._analyses.diffusion.compute.branches import ScalingBranch
from derive._errors import TooLarge
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.diffusion_1d import Interval, LongRun, diffusion_1d, long_run
from derive._theory.symbols import Symbols


class LeftOpen(Enum):
    """Why the long run of a diffusion in one variable is not known."""

    TOO_LONG = auto()
    UNCLASSIFIED = auto()


class LongRunFormulas(NamedTuple):
    """Formulas in the variable, which is the starting point in the probabilities. None: absent or unknown."""

    scale_function: sp.Expr | None = None
    extinction_probability: sp.Expr | None = None
    fixation_probability: sp.Expr | None = None
    stationary_density: sp.Expr | None = None


def long_run_of(
    branch: ScalingBranch,
    facts: Facts,
    symbols: Symbols,
    intervals: Mapping[sp.Symbol, Interval] | None = None,
) -> LongRun | LeftOpen | None:
    """Return the long run. It is None unless there is one variable, with noise and with no explicit time."""
    if len(branch.drift) != 1:
        return None
    (x,) = branch.drift
    drift, variance = branch.drift[x], branch.variance[x]
    if is_zero(variance) or sp.Tuple(drift, variance).has(symbols.model._time):
        return None
    if size(drift) + size(variance) > Effort.REWRITE:
        return LeftOpen.TOO_LONG
    try:
        process = diffusion_1d(x, drift, variance, facts, intervals[x] if intervals else None)
    except TooLarge:
        return LeftOpen.TOO_LONG
    return LeftOpen.UNCLASSIFIED if process is None else long_run(process, symbols)


def long_run_formulas(fate: LongRun | LeftOpen | None) -> LongRunFormulas:
    """Return what the result says of the long run, in the model's own symbols."""
    if not isinstance(fate, LongRun):
        return LongRunFormulas()
    restore = fate.process.restore
    return LongRunFormulas(
        restore(fate.scale.formula),
        restore(fate.extinction.probability) if fate.extinction else None,
        restore(fate.fixation.probability) if fate.fixation else None,
        restore(fate.stationary.formula) if fate.stationary else None,
    )
