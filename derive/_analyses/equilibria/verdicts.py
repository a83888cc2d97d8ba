"""The stability of one equilibrium, from all the factors of its characteristic equation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._analyses.equilibria.critical import Drift, drift, preserves_volume
from derive._analyses.equilibria.dynamics import Dynamics
from derive._analyses.equilibria.linearisation import Linearisation, linearise
from derive._analyses.equilibria.spectrum import Spectrum, spectrum
from derive._analyses.equilibria.states import State
from derive._syntax.size import size

_MOST_COMPARED = 80  # names and numbers in a condition that others may imply

Ground = Literal["linear", "continuum", "drift", "volume", "critical", "delays", "not smooth", "too large"]


@dataclass(frozen=True, eq=False)
class Verdict:
    """`stable` means locally asymptotically stable, given that it is feasible. None is undecided."""

    state: State
    linear: Linearisation | None
    spectrum: Spectrum
    stable: Boolean | None
    ground: Ground
    others: Boolean = sp.true  # the roots that are neither critical nor unknown are stable
    drift: Drift | None = None
    repels_if_steep: bool = False

    @property
    def is_neutral(self) -> bool:
        """Whether a root lies on the boundary of stability for all parameters."""
        return any(factor.is_critical for factor in self.spectrum.factors) or any(
            factor.at_zero == 0 for factor in self.spectrum.delayed
        )

    @property
    def shown(self) -> Boolean | None:
        """The condition, with its long parts in terms of the equilibrium's coordinates."""
        criteria = (c for factor in self.spectrum.factors for c in factor.criteria or ())
        shorter = {c.condition: c.compact for c in criteria if c.compact is not None}
        return None if self.stable is None else self.stable.xreplace(shorter)

    @property
    def attracting(self) -> Boolean | None:
        """When a continuum attracts the points beside it, if it has no further critical root."""
        critical = [factor for factor in self.spectrum.factors if factor.is_critical]
        dimension = len(self.state.open) - len(self.state.equations)
        if self.ground != "continuum":
            return None
        decided = _obstacle(self) is None and sum(factor.degree for factor in critical) == dimension
        return self.others if decided or self.others is sp.false else None


def judge(dynamics: Dynamics, state: State, root: sp.Symbol) -> Verdict:
    """Where a finite slope rests on one exponent, and an infinite one repels, that is part of the verdict."""
    verdict = _judge(dynamics, state, root)
    assumed = verdict.linear.assumed if verdict.linear else ()
    if len(assumed) == 1 and isinstance(assumed[0], sp.Gt | sp.Lt) and verdict.stable is not None:
        otherwise = replace(state, facts=state.facts.given(assumed[0].gts < assumed[0].lts))
        if _judge(dynamics, otherwise, root).stable is sp.false:
            return replace(verdict, stable=sp.And(verdict.stable, *assumed), repels_if_steep=True)
    return verdict


def _judge(dynamics: Dynamics, state: State, root: sp.Symbol) -> Verdict:
    linear = linearise(dynamics, state)
    roots = spectrum(dynamics, state, linear, root) if linear else Spectrum((), (), 0, False)
    conditions = [condition for factor in roots.factors for condition in factor.conditions]
    long = [c.condition for f in roots.factors for c in f.criteria or () if c.compact is not None]
    long += [condition for condition in conditions if size(condition) > _MOST_COMPARED]
    short = state.facts.all_of(condition for condition in conditions if condition not in long)
    others = sp.And(
        short,
        *long,
        *(factor.stable for factor in roots.delayed if factor.stable is not None),
    )
    verdict = Verdict(state, linear, roots, others, "linear", others)
    if state.branch.is_continuum:
        return replace(verdict, stable=sp.false, ground="continuum")
    if others is sp.false:
        return verdict
    if obstacle := _obstacle(verdict):
        return replace(verdict, stable=None, ground=obstacle)
    return _beyond_linear(dynamics, verdict) if verdict.is_neutral else verdict


def _obstacle(verdict: Verdict) -> Ground | None:
    linear, roots = verdict.linear, verdict.spectrum
    if linear is None:
        return "not smooth"
    if not roots.is_whole or any(factor.criteria is None for factor in roots.factors):
        infinite = any(matrix.has(sp.nan, sp.zoo, sp.oo, -sp.oo) for matrix in linear.jacobians.values())
        return "not smooth" if infinite else "too large"
    return "delays" if any(factor.stable is None for factor in roots.delayed) else None


def _beyond_linear(dynamics: Dynamics, verdict: Verdict) -> Verdict:
    assert verdict.linear is not None
    critical = [factor for factor in verdict.spectrum.factors if factor.is_critical]
    is_simple = len(critical) == 1 and critical[0].degree == 1
    if is_simple and (found := drift(dynamics, verdict.state, verdict.linear)):
        return replace(verdict, stable=sp.And(verdict.others, found.stable), ground="drift", drift=found)
    if preserves_volume(dynamics, verdict.state, verdict.linear):
        return replace(verdict, stable=sp.false, ground="volume")
    return replace(verdict, stable=None, ground="critical")
