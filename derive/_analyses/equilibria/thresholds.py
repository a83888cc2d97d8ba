"""Names for the ratios that decide whether an equilibrium exists, where they shorten its formulas."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.rational import coefficient_list, factor, is_zero, numerator_denominator
from derive._algebra.signs import POSITIVE, evident
from derive._algebra.simplify import simplify, term_count
from derive._algebra.substitution import is_finite, substitute
from derive._algebra.tidy import tidy
from derive._analyses.equilibria.dynamics import Dynamics
from derive._analyses.equilibria.states import State
from derive._analyses.equilibria.verdicts import Verdict
from derive._derivation.board import Board
from derive._model import symbols_in
from derive._syntax.size import size

_MOST = 3
_SHORTEST, _LONGEST = 3, 40  # names and numbers in a ratio that is worth a name
_LONGEST_REWRITTEN = 200
_MOST_TERMS = 60


class Thresholds:
    def __init__(self, board: Board, dynamics: Dynamics, verdicts: Sequence[Verdict]) -> None:
        self.ratios: dict[sp.Symbol, sp.Expr] = {}
        self.reproduction_number: sp.Symbol | None = None
        self._variables = dynamics.variables
        for verdict in verdicts if len(dynamics.variables) > 1 or dynamics.model.infected else ():
            state = verdict.state
            for ratio in _ratios(state.feasible) if not state.is_root else ():
                if self._is_new(ratio) and self._is_worth_a_name(ratio, state, dynamics):
                    self.ratios[self._name(board, dynamics, ratio)] = ratio
        for verdict in verdicts if dynamics.model.infected else ():
            for ratio in _ratios(verdict.others) if not verdict.state.open else ():
                if self._is_new(inverse := factor(1 / ratio)) and _is_reproduction_number(dynamics, inverse):
                    self.ratios[self._name(board, dynamics, inverse)] = simplify(inverse)

    def _is_new(self, ratio: sp.Expr) -> bool:
        return len(self.ratios) < _MOST and not any(is_zero(ratio - known) for known in self.ratios.values())

    def _is_worth_a_name(self, ratio: sp.Expr, state: State, dynamics: Dynamics) -> bool:
        name = sp.Dummy("R", positive=True)
        before = [self.formula(value) for value in state.point.values() if size(value) < _LONGEST_REWRITTEN]
        savings = [size(value) - size(self._in_terms_of(value, name, ratio)) for value in before]
        saved = [saving for saving in savings if saving > 0]
        return (len(saved) > 1 and sum(saved) > size(ratio)) or bool(saved and dynamics.model.infected)

    def _name(self, board: Board, dynamics: Dynamics, ratio: sp.Expr) -> sp.Symbol:
        if self.reproduction_number is None and _is_reproduction_number(dynamics, ratio):
            self.reproduction_number = board.symbol("R_0", "R_b", meaning="basic reproduction number")
            return self.reproduction_number
        return board.symbol("Q", "Q_1", "Q_2", meaning=f"threshold ratio {len(self.ratios) + 1}")

    def formula(self, formula: sp.Expr) -> sp.Expr:
        if not self.ratios or size(formula) > _LONGEST_REWRITTEN:
            return formula
        for name, ratio in self.ratios.items():
            formula = self._in_terms_of(formula, name, ratio)
        return formula

    def _in_terms_of(self, formula: sp.Expr, name: sp.Symbol, ratio: sp.Expr) -> sp.Expr:
        """The ratio can stand in for any one of its parameters. The two best such forms are tidied."""
        if size(formula) < size(ratio) or not is_finite(formula):
            return formula
        forms = [substitute(formula, {p: value}) for p, value in _solved(ratio, name) if formula.has(p)]
        factored = sorted((factor(form) for form in forms if term_count(form) <= _MOST_TERMS), key=size)
        return min([formula, *(simplify(form, self._variables) for form in factored[:2])], key=size)

    def condition(self, condition: Boolean) -> Boolean:
        if isinstance(condition, sp.And | sp.Or):
            return condition.func(*map(self.condition, condition.args))
        if condition.is_Relational and size(condition) < _LONGEST_REWRITTEN:
            for name, ratio in self.ratios.items():
                if is_zero(condition.lhs - ratio * condition.rhs) and evident(condition.rhs) == POSITIVE:
                    return condition.func(name, 1, evaluate=False)
                if is_zero(condition.rhs - ratio * condition.lhs) and evident(condition.lhs) == POSITIVE:
                    return condition.reversed.func(name, 1, evaluate=False)
        return condition


@lru_cache(maxsize=16)
def _solved(ratio: sp.Expr, name: sp.Symbol) -> list[tuple[sp.Symbol, sp.Expr]]:
    relation = numerator_denominator(ratio - name)[0]
    lines = ((p, coefficient_list(relation, p)) for p in symbols_in(ratio))
    return [(p, -line[0] / line[1]) for p, line in lines if line is not None and len(line) == 2]


def _ratios(condition: Boolean) -> Iterator[sp.Expr]:
    for part in sorted(sp.And.make_args(condition), key=str):
        if isinstance(part, sp.Gt | sp.Lt | sp.Ge | sp.Le) and size(part) <= 2 * _LONGEST:
            ratio = (
                min(tidy(part.gts / part.lts), factor(part.gts / part.lts), key=size) if part.lts else None
            )
            if ratio is not None and evident(ratio) == POSITIVE and _SHORTEST <= size(ratio) <= _LONGEST:
                yield ratio


def _is_reproduction_number(dynamics: Dynamics, ratio: sp.Expr) -> bool:
    from derive._analyses.r0 import reproduction_number

    number = None if dynamics.is_map else reproduction_number(dynamics.system)
    return number is not None and is_zero(number - ratio)
