"""Which way a quantity at an equilibrium moves as one parameter grows."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import sympy as sp

from derive._algebra.linear import jacobian, solve_linear
from derive._algebra.real_solutions import real_solutions
from derive._analyses.logistic import Logistic
from derive._analyses.transfer.checks import is_closed
from derive._analyses.transfer.effort import MANY, terms_in
from derive._analyses.transfer.rest import Rest, Sample
from derive._model import Model
from derive._numerics.evaluate import precise, real_value, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._numerics.verify import verdict
from derive._theory.working import working_system

_STEP = precise.mpf(10) ** -12
_WORDS = {frozenset(): "constant", frozenset({1}): "rises", frozenset({-1}): "falls"}


class Trends:
    """Wherever the model is logistic, if it is, and its equilibrium is feasible and stable."""

    def __init__(self, model: Model, fit: Logistic | None, rest: Rest | None, omega: sp.Symbol) -> None:
        self.rest, self.omega = rest, omega
        system = rest.system if rest else working_system(model)
        self.variables = system.variables
        self.unknowns = rest.unknowns if rest else ()
        self.equations = rest.operating.equations if rest and rest.operating and self.unknowns else ()
        self.facts = rest.facts if rest else system.facts.given(*([fit.condition] if fit else []))
        used = sp.Tuple(
            *system.equations.values(), *system.eliminated.values(), *([fit.r, fit.K] if fit else [])
        )
        self.parameters = [
            p for p in (fit._subject if fit and not rest else system.model).parameters if used.has(p)
        ]

    def word(self, formula: sp.Expr | None, parameter: sp.Symbol) -> str | None:
        """Each branch of a formula in cases must move the same way, or stand still."""
        if formula is None or not is_closed(formula) or (self.rest and self.rest.in_numbers):
            return None
        branches = [case.expr for case in formula.args] if formula.is_Piecewise else [formula]
        jumps = formula.has(sp.sign) or (formula.is_Piecewise and formula.has(sp.oo))
        if jumps and self._switches(formula, parameter):
            return "depends"
        steady = (branch.replace(sp.sign, lambda _: sp.S.One) for branch in branches)
        signs = frozenset().union(*(self._signs(self._slope(branch, parameter)) for branch in steady))
        return _WORDS.get(signs - {0}, "depends")

    def _switches(self, formula: sp.Expr, parameter: sp.Symbol) -> bool:
        switches = formula.atoms(sp.sign, sp.core.relational.Relational)
        return any(switch.has(parameter, *self.unknowns) for switch in switches)

    def _signs(self, slope: sp.Expr | None) -> frozenset[int]:
        known = (
            slope is not None
            and terms_in(slope) <= MANY
            and not slope.has(sp.Derivative, sp.Subs, sp.re, sp.im)
        )
        return self.facts.signs(slope) if known else frozenset({-1, 1})

    def _slope(self, formula: sp.Expr, parameter: sp.Symbol) -> sp.Expr | None:
        """A coordinate with no closed form moves too, as the implicit function theorem says."""
        if not formula.has(*self.unknowns):
            return formula.diff(parameter)
        equations, unknowns = list(self.equations), list(self.unknowns)
        moves = solve_linear(jacobian(equations, unknowns), -jacobian(equations, [parameter]))
        return None if moves is None else formula.diff(parameter) + (jacobian([formula], unknowns) * moves)[0]

    @cached_property
    def _samples(self) -> list[Sample]:
        return (
            self.rest.samples if self.rest else list(sample_points(self.parameters, self.facts.conditions, 2))
        )

    def confirm(
        self, formulas: Mapping[str, sp.Expr | None], words: Mapping[sp.Symbol, Mapping[str, str | None]]
    ) -> bool | None:
        """Whether a small step in each parameter moves each formula as the word for it says."""
        outcomes = []
        for sample in self._samples:
            here = {p: real_value(p, sample) for p in sample} | {self.omega: precise.one}
            for parameter, said in words.items():
                there = self._stepped(here, parameter)
                for name, word in said.items():
                    if word in _WORDS.values() and there is not None:
                        before, after = (
                            real_value(replace_undefined_functions(formulas[name]), values)
                            for values in (here, there)
                        )
                        outcomes.append(_moves(before, after, word))
        return verdict(outcomes)

    def _stepped(self, here: Sample, parameter: sp.Symbol) -> Sample | None:
        there = here | {parameter: here[parameter] + _STEP * (abs(here[parameter]) or 1)}
        fixed = {p: value for p, value in there.items() if p not in self.unknowns}
        roots = real_solutions(
            [replace_undefined_functions(equation) for equation in self.equations], self.unknowns, fixed
        )
        nearest = min(roots, key=lambda root: sum(abs(root[x] - here[x]) for x in root), default=None)
        return None if nearest is None else there | nearest


def _moves(before: object, after: object, word: str | None) -> bool | None:
    if before is None or after is None:
        return None
    change = precise.mpf(after) - before
    return abs(change) <= 1e-30 * abs(precise.mpf(before)) or word == ("rises" if change > 0 else "falls")
