"""A system as the search for equilibria sees it: autonomous, with a symbol for each past value."""

from __future__ import annotations

from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.domain import radicands
from derive._algebra.facts import Facts
from derive._errors import NotApplicable
from derive._limits import Refusal
from derive._model import Total, symbols_in
from derive._theory.history import History, constant_history, past_values
from derive._theory.system import Elimination, System
from derive._theory.values import values_for


class DependsOnTime(NotApplicable):
    """The equations hold time itself. In numbers they may still settle to a limit that has equilibria."""

    def __init__(self, problem: str = "") -> None:
        super().__init__(
            problem
            or "The equations depend on time itself, so they have no equilibria in the usual sense. "
            "Write a constant in place of what varies, and declare it an `input`."
        )


class Dynamics:
    """The equations of a system, and what follows from them at any equilibrium."""

    def __init__(self, system: System) -> None:
        """Raise NotApplicable if the equilibria of the system cannot be sought."""
        _require_autonomous(system)
        self.system = system
        self.model = system.model
        self.is_map = system.is_map
        self.variables = system.variables
        self.history = History(system.equations.values(), self.variables)
        self.right_hand_sides = self.history.formulas  # in the history's stand-ins
        self.has_lags = bool(self.history.lags)
        if self.is_map:
            longest = max(self.history.lags, default=0)
            Refusal.LAG.require(longest, "The lag is too long to analyse", "Shorten it, or use `simulate`.")

    @cached_property
    def facts(self) -> Facts:
        return self.system.facts.given(*self.taken_positive)

    @cached_property
    def taken_positive(self) -> list[Boolean]:
        """That each parameter whose value is zero is positive, as general position has it."""
        return [p > 0 for p in self.parameters if p.is_nonnegative and not p.is_positive]

    @cached_property
    def residuals(self) -> list[sp.Expr]:
        """The formulas that vanish at an equilibrium, one for each variable."""
        residuals = []
        for x, rhs in self.system.equations.items():
            residuals.append(constant_history(rhs) - x if self.is_map else constant_history(rhs))
        return residuals

    @cached_property
    def totals(self) -> list[Total]:
        """The totals that have eliminated a species each."""
        return before_totals(self.system)[1]

    @cached_property
    def changes(self) -> dict[sp.Symbol, sp.Expr]:
        """The `residuals` before that. A total that holds only on average replaces its species' with 0."""
        changes = {}
        for x, rhs in before_totals(self.system)[0].equations.items():
            changes[x] = constant_history(rhs) - x if self.is_map else constant_history(rhs)
        return changes | {total.last: sp.S.Zero for total in self.totals if not total.exact}

    @cached_property
    def radicands(self) -> list[sp.Expr]:
        """What must not be negative for the `changes` to be real, apart from those that have cases."""
        unconditional = sp.Tuple(*(f for f in self.changes.values() if not f.has(sp.Piecewise)))
        return radicands(unconditional, self.changes)

    @cached_property
    def coordinates(self) -> dict[sp.Symbol, sp.Expr]:
        """Every species and variable at rest, in terms of the variables and in the model's order."""
        known = {x: x for x in self.variables}
        known |= {x: constant_history(formula) for x, formula in self.system.eliminated.items()}
        return {x: known[x] for x in (*self.model.species, *known) if x in known}

    @cached_property
    def parameters(self) -> list[sp.Symbol]:
        """The parameters on which the equilibria or their stability can depend."""
        used = symbols_in(*self.system.equations.values(), *self.coordinates.values())
        return [symbol for symbol in used if symbol not in self.variables]

    @cached_property
    def default_values(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The model's values, if each of `parameters` has one."""
        values = values_for(self.model, [*self.system.equations.values(), *self.coordinates.values()])
        if values is None or not all(p in values for p in self.parameters):
            return None
        return values


def before_totals(system: System) -> tuple[System, list[Total]]:
    """Return the system as it was before totals eliminated species, and those totals in their order."""
    totals: list[Total] = []
    while isinstance(system.origin, Elimination):
        totals[:0] = system.origin.totals
        system = system.origin.before
    return system, totals


def depends_on_time(system: System) -> bool:
    base = before_totals(system)[0]
    return bool(sp.Tuple(*base.equations.values(), *base.eliminated.values()).has(system.model._time))


def _require_autonomous(system: System) -> None:
    if depends_on_time(system):
        raise DependsOnTime
    equations = sp.Tuple(*system.equations.values())
    if any(past.args[0] not in system.equations for past in past_values(equations)):
        raise NotApplicable("A delayed quantity is no variable of the equations.", "Try --full.")
