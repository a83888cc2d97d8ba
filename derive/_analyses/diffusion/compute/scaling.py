"""A jump process whose parameters are series in a step, and its limit as that step shrinks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import cancel, is_zero, numerator_denominator
from derive._algebra.series import Series, leading_term
from derive._algebra.tidy import tidy
from derive._analyses.diffusion.compute.conditions import Substitution
from derive._analyses.diffusion.compute.laurent import laurent_series, vanishing_conditions
from derive._analyses.diffusion.compute.sums import sum_by_mechanism
from derive._model import STEP, Table, fresh, symbols_in
from derive._syntax.printer import formula_text
from derive._theory.jump_process import JumpProcess
from derive._theory.sde import NoiseSource

# A jump changes a scaled variable by about one step. So these powers of the step in its rate give
_DRIFT_ORDER = -1  # a finite drift,
_NOISE_ORDER = -2  # and a finite variance.


def step_of(process: JumpProcess) -> sp.Symbol:
    """Return the symbol for what one individual counts for: dx, unless the model has taken that name."""
    return fresh(process.model, "h", "epsilon") if STEP in process.model else STEP


@dataclass(frozen=True)
class Divergence:
    """A coefficient that must vanish for a moment to have a limit."""

    moment: Literal["drift", "variance"]
    species: sp.Symbol
    coefficient: sp.Expr


@dataclass(frozen=True, eq=False)
class ScaledProcess:
    """A process whose parameters are series in the step. A species' symbol stands for count times step."""

    process: JumpProcess
    series: Mapping[sp.Symbol, sp.Expr]

    @cached_property
    def step(self) -> sp.Symbol:
        return step_of(self.process)

    def scaled(self, formula: sp.Expr) -> sp.Expr:
        """Return a formula of the counts and parameters in terms of the scaled variables and the series."""
        return formula.xreplace({**self.series, **{x: x / self.step for x in self.process.variables}})

    def under(self, solution: Substitution) -> ScaledProcess:
        """Return the process with some coefficients of its series replaced."""
        if not solution:
            return self
        return ScaledProcess(
            self.process, {p: series.xreplace(solution) for p, series in self.series.items()}
        )

    @cached_property
    def rates(self) -> list[Series]:
        """Each jump's rate, as far as it can matter to the drift."""
        return [self._expanded(jump.rate) for jump in self.process.jumps]

    @cached_property
    def _terms(self) -> list[tuple[dict[sp.Symbol, int], Series]]:
        """Each term of each rate, after the change that its jump makes."""
        terms = []
        for jump in self.process.jumps:
            terms += [(dict(jump.change), self._expanded(term)) for term in sp.Add.make_args(jump.rate)]
        return terms

    def _expanded(self, rate: sp.Expr) -> Series:
        return laurent_series(self.scaled(rate), self.step, _DRIFT_ORDER)

    def contributions(self, power: int, *species: sp.Symbol) -> list[sp.Expr]:
        """Return what each term of a rate adds, at this power of the step, to a drift or to a covariance."""
        order = power - len(species)
        return [
            math.prod(change[x] for x in species) * term[order]
            for change, term in self._terms
            if order in term and all(x in change for x in species)
        ]

    def moment(self, *species: sp.Symbol) -> Series:
        """Return the drift of one species or the covariance of two, up to its finite term."""
        lowest = min((power for rate in self.rates for power in rate), default=0) + len(species)
        sums = {power: cancel(sp.Add(*self.contributions(power, *species))) for power in range(lowest, 1)}
        return {power: total for power, total in sums.items() if total != 0}

    def divergences(self) -> list[Divergence]:
        """Return the steepest term of each drift that diverges, and of each rate that is too fast.

        Rates cannot offset one another in a variance, so each is taken alone.
        """
        divergences = []
        for x in self.process.variables:
            drift = self.moment(x)
            if min(drift, default=0) < 0:
                divergences.append(Divergence("drift", x, drift[min(drift)]))
        for jump, rate in zip(self.process.jumps, self.rates, strict=True):
            if min(rate, default=0) < _NOISE_ORDER:
                divergences.append(Divergence("variance", next(iter(jump.change)), rate[min(rate)]))
        return divergences

    def equations(self, divergences: Sequence[Divergence]) -> list[sp.Expr]:
        """Return what must be zero for these terms to vanish at every state and time."""
        varying = (*self.process.variables, self.process.model._time)
        return [zero for term in divergences for zero in vanishing_conditions(term.coefficient, varying)]

    @cached_property
    def leading(self) -> Mapping[sp.Symbol, tuple[int, sp.Expr]]:
        """The lowest power in each series that is not zero, and its coefficient."""
        terms = {p: leading_term(series, self.step) for p, series in self.series.items()}
        return {p: (int(term[1]), term[0]) for p, term in terms.items() if term and term[0] != 0}

    @cached_property
    def positivity(self) -> Boolean:
        """The condition that keeps the positive parameters so as the step shrinks."""
        return Facts().all_of(self.positive_coefficients)

    @cached_property
    def positive_coefficients(self) -> tuple[Boolean, ...]:
        """The parts of `positivity`: one for the first coefficient of each positive parameter."""
        conditions = (Facts().positive(first) for p, (_, first) in self.leading.items() if p.is_nonnegative)
        return tuple(condition for condition in dict.fromkeys(conditions) if condition is not sp.true)

    def is_admissible(self) -> bool:
        """Return whether every positive parameter can stay positive, and no rate divides by zero."""
        if any(p.is_positive and p not in self.leading for p in self.series):
            return False
        denominators = (self.scaled(numerator_denominator(jump.rate)[1]) for jump in self.process.jumps)
        return not any(map(is_zero, denominators)) and self.positivity is not sp.false

    def unknowns(self) -> list[sp.Symbol]:
        """Return the symbols to solve for: coefficients before fixed parameters, and deaths before births."""
        births = [jump.rate for jump in self.process.jumps if next(iter(jump.change.values())) > 0]
        in_births = symbols_in(*births)
        latest_first = self.process.model.parameters[::-1]
        parameters = sorted(latest_first, key=lambda p: p in in_births)
        fixed = [p for p in parameters if p not in self.series]
        in_series = [symbol for p in parameters if p in self.series for symbol in symbols_in(self.series[p])]
        coefficients = [symbol for symbol in dict.fromkeys(in_series) if symbol not in (*fixed, self.step)]
        return [*coefficients, *fixed]

    def divergence_message(self, divergences: Sequence[Divergence]) -> str:
        """Return, for a refusal, how the first drift and the first variance among these diverge."""
        first_species: dict[str, sp.Symbol] = {}
        for divergence in divergences:
            first_species.setdefault(divergence.moment, divergence.species)
        variables = (*self.process.variables, self.step)
        clauses = []
        for moment, x in sorted(first_species.items()):
            expansion = self.moment(x) if moment == "drift" else self.moment(x, x)
            power = min(expansion, default=0)
            clause = f"the {moment} of {x} diverges"
            if power < 0:
                term = tidy(expansion[power], variables) * self.step**power
                clause += f" as {formula_text(term, variables)}"
            clauses.append(clause)
        return " and ".join(clauses)


@dataclass(frozen=True, eq=False)
class ScalingLimit:
    """The limit of a scaled process, under one solution of the conditions on its coefficients."""

    general: ScaledProcess  # before the conditions
    solution: Substitution
    slowed: tuple[sp.Expr, ...] = ()  # if the series were found: the terms that set their orders

    @cached_property
    def scaling(self) -> ScaledProcess:
        """The process with the conditions built in."""
        return self.general.under(self.solution)

    @property
    def process(self) -> JumpProcess:
        return self.general.process

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        return self.process.variables

    @property
    def is_given(self) -> bool:
        """Whether the series are the model's own `scale` lines, and so exact as they are written."""
        return bool(self.process.model.scales)

    @cached_property
    def facts(self) -> Facts:
        """What is known of the coefficients and of the parameters that stay fixed."""
        scaled = (*self.general.series, *self.variables)
        stated = [c.xreplace(self.solution) for c in self.process.model._conditions if not c.has(*scaled)]
        return Facts([*stated, *self.scaling.positive_coefficients])

    @cached_property
    def drift(self) -> Table[sp.Expr]:
        return Table((x, self._finite_part(x)) for x in self.variables)

    @cached_property
    def covariance(self) -> Table[Table[sp.Expr]]:
        return Table((x, Table((y, self._finite_part(x, y)) for y in self.variables)) for x in self.variables)

    def _finite_part(self, *species: sp.Symbol) -> sp.Expr:
        return sum_by_mechanism(self.scaling.contributions(0, *species), self.variables)

    @cached_property
    def sources(self) -> tuple[NoiseSource, ...]:
        """One noise for each direction in which fast jumps move the state, back or forth."""
        variances: dict[tuple[tuple[sp.Symbol, sp.Expr], ...], list[sp.Expr]] = {}
        for jump, rate in zip(self.process.jumps, self.scaling.rates, strict=True):
            if _NOISE_ORDER in rate:
                steps = list(jump.change.values())
                length = math.gcd(*steps) if steps[0] > 0 else -math.gcd(*steps)
                direction = tuple((x, sp.Integer(step // length)) for x, step in jump.change.items())
                variances.setdefault(direction, []).append(length**2 * rate[_NOISE_ORDER])
        return tuple(
            NoiseSource(dict(direction), rate=sum_by_mechanism(parts, self.variables))
            for direction, parts in variances.items()
        )
