"""A system as the search for equilibria sees it: its past values as variables of their own."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._errors import NotApplicable, TooLarge
from derive._model import Delayed, Shifted, symbols_in
from derive._syntax.size import size
from derive._theory.system import System

_MOST_VARIABLES = 40
_LARGEST = 3000  # names and numbers in all the equations
_LONGEST_LAG = 12


class Dynamics:
    def __init__(self, system: System) -> None:
        self.system, self.model, self.is_map = system, system.model, system.is_map
        self.variables = system.variables
        whole = sp.Tuple(*system.equations.values())
        _verify(system, whole)
        earlier = sorted(whole.atoms(Delayed, Shifted), key=str)
        stand_ins = {value: sp.Dummy(str(value.args[0]), **value.args[0].assumptions0) for value in earlier}
        self.rules: list[sp.Expr] = list(whole.xreplace(stand_ins))
        self.present = {stand_ins[value]: value.args[0] for value in earlier}
        self.past: dict[sp.Expr, dict[sp.Symbol, sp.Symbol]] = {}  # by lag, each variable's stand-in
        for value in earlier:
            lag = -value.args[1] if self.is_map else value.args[1]
            self.past.setdefault(lag, {})[value.args[0]] = stand_ins[value]
        if self.is_map and max(self.past, default=0) > _LONGEST_LAG:
            raise TooLarge(f"A lag of more than {_LONGEST_LAG} generations is too long to analyse.")

    @cached_property
    def facts(self) -> Facts:
        return self.system.facts.given(*self.nonzero)

    @cached_property
    def nonzero(self) -> list[Boolean]:
        """A parameter whose value is zero may be zero as a symbol, which general position rules out."""
        return [p > 0 for p in self.parameters if p.is_nonnegative and not p.is_positive]

    @cached_property
    def residuals(self) -> list[sp.Expr]:
        """What vanishes at an equilibrium."""
        rules = (rule.xreplace(self.present) for rule in self.rules)
        return [rule - x if self.is_map else rule for x, rule in zip(self.variables, rules, strict=True)]

    @cached_property
    def coordinates(self) -> dict[sp.Symbol, sp.Expr]:
        """Every species and variable at rest, in terms of the variables and in the model's order."""
        known = {x: x for x in self.variables} | {
            x: formula.replace(lambda part: isinstance(part, Delayed | Shifted), lambda part: part.args[0])
            for x, formula in self.system.eliminated.items()
        }
        return {x: known[x] for x in (*self.model.species, *known) if x in known}

    @cached_property
    def parameters(self) -> list[sp.Symbol]:
        found = symbols_in(*self.residuals, *self.rules, *self.coordinates.values(), *self.past)
        return [symbol for symbol in found if symbol not in self.variables and symbol not in self.present]

    @property
    def by_lag(self) -> dict[sp.Expr, Mapping[sp.Symbol, sp.Symbol]]:
        """The symbols that stand for the variables now, under the lag 0, and at each earlier time."""
        return {sp.S.Zero: {x: x for x in self.variables}, **self.past}

    def jacobians(self, rules: list[sp.Expr] | None = None) -> dict[sp.Expr, sp.Matrix]:
        """The derivatives of the rules by the variables at each lag, for a constant history."""
        count, formulas = len(self.variables), self.rules if rules is None else rules
        return {
            lag: sp.Matrix(
                count,
                count,
                [
                    _constant_history(rule.diff(symbols[x]), self.present) if x in symbols else 0
                    for rule in formulas
                    for x in self.variables
                ],
            )
            for lag, symbols in self.by_lag.items()
        }


def _constant_history(formula: sp.Expr, present: Mapping[sp.Symbol, sp.Symbol]) -> sp.Expr:
    return formula.subs(present) if formula.has(sp.Derivative) else formula.xreplace(present)


def _verify(system: System, whole: sp.Tuple) -> None:
    if len(system.equations) > _MOST_VARIABLES or size(whole) > _LARGEST:
        raise TooLarge(
            "The model is too large to find its equilibria in symbols.",
            "Reduce it first, or follow it to rest with `simulate`.",
        )
    if whole.has(system.model._time) or sp.Tuple(*system.eliminated.values()).has(system.model._time):
        raise NotApplicable(
            "The equations depend on time itself, so they have no equilibria in the usual sense.",
            "Write a constant in place of what varies, and declare it an `input`.",
        )
    if any(value.args[0] not in system.equations for value in whole.atoms(Delayed, Shifted)):
        raise NotApplicable("A delayed quantity is no variable of the equations.", "Try --full.")
