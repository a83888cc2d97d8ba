"""The limits of a jump process under the series that its `scale` lines give."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from derive._algebra.series import leading_term
from derive._algebra.tidy import tidy
from derive._analyses.diffusion.compute.conditions import ConditionSolver, Substitution, most_general
from derive._analyses.diffusion.compute.laurent import require_rational
from derive._analyses.diffusion.compute.scaling import Divergence, ScaledProcess, ScalingLimit
from derive._errors import NotApplicable, listing
from derive._model import symbols_in
from derive._syntax.printer import formula_text
from derive._theory.jump_process import JumpProcess


def given_limits(process: JumpProcess) -> list[ScalingLimit]:
    """Return one limit for each branch of the conditions on the coefficients, the noisiest first."""
    general = ScaledProcess(process, process.model.scales)
    for series in general.series.values():
        require_rational(series, general.step)
    if not general.is_admissible():
        raise NotApplicable(
            "The `scale` lines make a positive parameter negative or zero as the step shrinks.",
            "Start each series with a positive term, or declare the parameter `real`.",
        )
    limits = [ScalingLimit(general, solution) for solution in _CoefficientSearch(general).solutions()]
    negative = {limit: _negative_quantity(limit) for limit in limits}
    proper = [limit for limit in limits if negative[limit] is None]
    if not proper:
        raise NotApplicable(
            f"Under this scaling {negative[limits[0]]} turns negative as the step shrinks.",
            "A total or a capacity must grow with the counts, as in `scale N = n/dx`.",
        )
    return sorted(proper, key=lambda limit: -len(limit.sources))


class _CoefficientSearch:
    """Makes the steepest terms vanish and expands what is left anew, until every moment is finite."""

    def __init__(self, general: ScaledProcess) -> None:
        self._general = general
        self._solver = ConditionSolver(general.unknowns(), self._signed_coefficients)
        self._dead_ends: list[Substitution] = []

    def solutions(self) -> list[Substitution]:
        """Return the most general solutions. Raise NotApplicable, with what diverges, if there is none."""
        solutions = most_general(list(self._completions({})))
        if not solutions:
            raise self._no_limit(self._dead_ends[0])
        return solutions

    def _completions(self, known: Substitution) -> Iterator[Substitution]:
        divergences = self._general.under(known).divergences()
        if not divergences:
            yield known
            return
        extensions = self._extensions(known, divergences)
        if not extensions:
            self._dead_ends.append(known)
        for extension in extensions:
            yield from self._completions(extension)

    def _extensions(self, known: Substitution, divergences: Sequence[Divergence]) -> list[Substitution]:
        """Return the admissible ways to make these terms vanish."""
        solutions = self._solver.solutions(self._general.equations(divergences), known)
        return most_general([each for each in solutions if self._general.under(each).is_admissible()])

    def _signed_coefficients(self, known: Substitution) -> dict[sp.Symbol, sp.Expr]:
        """Return stand-ins that say: the first coefficient of a positive parameter is positive or zero."""
        stand_ins = {}
        for p, (_, first) in self._general.under(known).leading.items():
            number, symbol = first.as_coeff_Mul()
            if p.is_nonnegative and symbol.is_Symbol and not symbol.is_nonnegative:
                stand_ins[symbol] = sp.sign(number) * sp.Dummy(symbol.name, nonnegative=True)
        return stand_ins

    def _no_limit(self, known: Substitution) -> NotApplicable:
        scaling = self._general.under(known)
        divergences = scaling.divergences()
        hopeless = [divergence for divergence in divergences if not self._extensions(known, [divergence])]
        reason = scaling.divergence_message(hopeless or divergences)
        if known:
            values = listing(f"{symbol} = {formula_text(tidy(value))}" for symbol, value in known.items())
            reason = f"even with {values}, {reason}"
        return NotApplicable(
            f"There is no diffusion limit under this scaling: {reason}. No coefficients that keep the "
            "parameters positive prevent that.",
            "Change the `scale` lines, or leave them all out to have a scaling found.",
        )


def _negative_quantity(limit: ScalingLimit) -> str | None:
    """Return the name of a count or a rate that is negative at every state in the limit, if there is one."""
    process = limit.process
    used = set(symbols_in(*(jump.rate for jump in process.jumps), *process.variables))
    for x, count in process.eliminated.items():
        if count.free_symbols <= used and _is_negative(count, limit):
            return f"the count {x}"
    for jump in process.jumps:
        if _is_negative(jump.rate, limit):
            return f"the rate {formula_text(jump.rate, process.variables)}"
    return None


def _is_negative(formula: sp.Expr, limit: ScalingLimit) -> bool:
    term = leading_term(limit.scaling.scaled(formula), limit.scaling.step)
    return term is not None and term[0] != 0 and 1 not in limit.facts.signs(term[0])
