"""The limit of a jump process under one scaling, and its check against the exact jump moments."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import cancel
from derive._algebra.taylor import leading_term
from derive._analyses.diffusion.conditions import Solution
from derive._analyses.diffusion.laurent import Expansion, expand, vanishing
from derive._analyses.diffusion.moments import Covariance, Drift, Noise
from derive._analyses.diffusion.sums import written
from derive._analyses.master import JumpProcess
from derive._model import STEP, Table, fresh, symbols_in
from derive._numerics.evaluate import evaluate, precise, replace_undefined_functions
from derive._numerics.sampling import sample_points

_STEPS = ("1e-8", "1e-14")


def step_of(process: JumpProcess) -> sp.Symbol:
    return fresh(process.model, "h", "epsilon") if STEP in process.model else STEP


@dataclass(frozen=True)
class Divergence:
    """A coefficient that must vanish for a moment to have a limit."""

    moment: str
    species: sp.Symbol
    coefficient: sp.Expr


@dataclass(frozen=True, eq=False)
class Scaling:
    """A process whose parameters are series in the step. A species' symbol stands for count times step."""

    process: JumpProcess
    series: Mapping[sp.Symbol, sp.Expr]

    @cached_property
    def step(self) -> sp.Symbol:
        return step_of(self.process)

    def scaled(self, formula: sp.Expr) -> sp.Expr:
        return formula.xreplace({**self.series, **{x: x / self.step for x in self.process.variables}})

    def under(self, solution: Solution) -> Scaling:
        if not solution:
            return self
        return Scaling(self.process, {p: formula.xreplace(solution) for p, formula in self.series.items()})

    @cached_property
    def rates(self) -> list[Expansion]:
        """Each jump's rate, as far as it can matter to the drift."""
        return [expand(self.scaled(jump.rate), self.step, -1) for jump in self.process.jumps]

    @cached_property
    def _terms(self) -> list[tuple[Table[int], Expansion]]:
        return [
            (jump.change, expand(self.scaled(term), self.step, -1))
            for jump in self.process.jumps
            for term in sp.Add.make_args(jump.rate)
        ]

    def contributions(self, power: int, *species: sp.Symbol) -> list[sp.Expr]:
        """What each term of a rate adds, at this power of the step, to a drift or to a covariance."""
        return [
            math.prod(change.get(x, 0) for x in species) * term.get(power - len(species), sp.S.Zero)
            for change, term in self._terms
        ]

    def moment(self, *species: sp.Symbol) -> Expansion:
        """The drift of one species or the covariance of two, up to its finite term."""
        lowest = min((power for rate in self.rates for power in rate), default=0) + len(species)
        sums = {power: sp.Add(*self.contributions(power, *species)) for power in range(lowest, 1)}
        return {power: total for power, formula in sums.items() if (total := cancel(formula)) != 0}

    def divergences(self) -> list[Divergence]:
        """Rates cannot offset one another in a variance, so each is taken alone."""
        found = [
            Divergence("drift", x, coefficient)
            for x in self.process.variables
            for power, coefficient in list(self.moment(x).items())[:1]
            if power < 0
        ]
        for jump, rate in zip(self.process.jumps, self.rates, strict=True):
            if (power := min(rate, default=0)) < -2:
                found.append(Divergence("variance", next(iter(jump.change)), rate[power]))
        return found

    def equations(self, divergences: Sequence[Divergence]) -> list[sp.Expr]:
        """What must be zero for these terms to vanish at every state and time."""
        varying = (*self.process.variables, self.process.model._time)
        return [equation for term in divergences for equation in vanishing(term.coefficient, varying)]

    @cached_property
    def leading(self) -> dict[sp.Symbol, tuple[int, sp.Expr]]:
        """The lowest power in each series that is not zero, and its coefficient."""
        terms = {p: leading_term(formula, self.step) for p, formula in self.series.items()}
        return {p: (int(term[1]), term[0]) for p, term in terms.items() if term and term[0] != 0}

    @cached_property
    def positivity(self) -> list[Boolean]:
        """What keeps the positive parameters so as the step shrinks."""
        conditions = (Facts().positive(lead) for p, (_, lead) in self.leading.items() if p.is_nonnegative)
        return [condition for condition in dict.fromkeys(conditions) if condition is not sp.true]


@dataclass(frozen=True, eq=False)
class Limit:
    general: Scaling  # before the conditions
    solution: Solution
    slowed: tuple[sp.Expr, ...] | None = None  # if the series were found: the terms that set their orders

    @cached_property
    def scaling(self) -> Scaling:
        return self.general.under(self.solution)

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        return self.general.process.variables

    @cached_property
    def facts(self) -> Facts:
        stated = self.general.process.model.assumptions
        kept = (c.xreplace(self.solution) for c in stated if not c.has(*self.general.series, *self.variables))
        return Facts([*kept, *self.scaling.positivity])

    @cached_property
    def drift(self) -> Table[sp.Expr]:
        return Table((x, written(self.scaling.contributions(0, x), self.variables)) for x in self.variables)

    @cached_property
    def covariance(self) -> Table[Table[sp.Expr]]:
        every = self.variables
        return Table(
            (x, Table((y, written(self.scaling.contributions(0, x, y), every)) for y in every)) for x in every
        )

    @cached_property
    def noises(self) -> list[Noise]:
        """One for each line along which fast jumps move the state."""
        lines: dict[tuple[tuple[sp.Symbol, int], ...], list[sp.Expr]] = {}
        for jump, rate in zip(self.general.process.jumps, self.scaling.rates, strict=True):
            if -2 in rate:
                steps = list(jump.change.values())
                length = math.gcd(*steps) * (1 if steps[0] > 0 else -1)
                line = tuple((x, change // length) for x, change in jump.change.items())
                lines.setdefault(line, []).append(length**2 * rate[-2])
        return [(dict(line), written(parts, self.variables)) for line, parts in lines.items()]


def moments_converge(limit: Limit, drift: Drift, covariance: Covariance) -> bool | None:
    """Whether the exact moments of the jumps close in on these as the step shrinks.

    A series that was found gets a further term at random, which must make no difference.
    """
    scaling, process = limit.scaling, limit.general.process
    series, draw = dict(scaling.series), random.Random(0)
    if limit.slowed is not None:
        for p, (order, _) in scaling.leading.items():
            series[p] += sp.Rational(draw.randint(20, 99), 50) * scaling.step ** (order + 2)
    claims = {(x,): drift[x] for x in process.variables}
    claims |= {(x, y): covariance[x][y] for x in process.variables for y in process.variables}
    rates = [replace_undefined_functions(jump.rate) for jump in process.jumps]

    def gaps(point: Mapping[sp.Symbol, Any], step: Any) -> list[Any]:
        at = {**point, scaling.step: step}
        exact = at | {p: evaluate(replace_undefined_functions(formula), at) for p, formula in series.items()}
        exact |= {x: evaluate(x, point) / step for x in process.variables}
        flows = [
            (jump.change, evaluate(rate, exact)) for jump, rate in zip(process.jumps, rates, strict=True)
        ]
        return [
            abs(
                precise.fsum(math.prod(change.get(x, 0) * step for x in key) * flow for change, flow in flows)
                - evaluate(replace_undefined_functions(claim), point)
            )
            for key, claim in claims.items()
        ]

    verdict = None
    symbols = symbols_in(*rates, *series.values(), *claims.values(), *process.variables)
    for point in sample_points(symbols, limit.facts.conditions, 2):
        try:
            coarse, fine = (gaps(point, precise.mpf(step)) for step in _STEPS)
        except ArithmeticError:
            continue
        if any(small > 1e-3 * large + 1e-18 for small, large in zip(fine, coarse, strict=True)):
            return False
        verdict = True
    return verdict
