"""Equations in powers of the small number ε, split into a fast system and what perturbs it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp

from derive._algebra.rational import is_zero
from derive._algebra.series import NoSeries, lowest_power, series_coefficient, times_power
from derive._errors import NotApplicable
from derive._limits import Effort
from derive._model import Delayed, Model, changed
from derive._syntax.printer import formula_text
from derive._theory.slow_fast.floats import FloatFormulas
from derive._theory.system import System, in_variables

EPSILON = sp.Dummy("epsilon", positive=True)


@dataclass(frozen=True, eq=False)
class SlowFastSystem:
    """dx/dt = ε^m (h0 + ε h1 + …), where h0 is the fast system."""

    system: System
    scaled: Mapping[sp.Symbol, sp.Expr]  # dx/dt, with ε written in
    powers: Mapping[sp.Symbol, int]  # of ε, by which parameters and variables were multiplied
    qss_species: tuple[sp.Symbol, ...] = ()  # variables that were declared to be in quasi-steady state
    constants: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # names that `scaled` is written in
    unpinned: SlowFastSystem | None = None  # the system of which this is a `pinned` one

    @property
    def model(self) -> Model:
        return self.system.model

    @property
    def held(self) -> list[sp.Symbol]:
        """The parameters that are species held constant."""
        return [p for p in self.model.parameters if p.name in self.model._held]

    @property
    def scaling(self) -> dict[sp.Symbol, sp.Expr]:
        """Each fast or small symbol, times its power of ε."""
        return {symbol: symbol * EPSILON**power for symbol, power in self.powers.items()}

    def order_of(self, formula: sp.Expr) -> int:
        """Return the power of ε of the largest terms of an eliminated species."""
        return lowest_power(formula.xreplace(self.scaling), EPSILON) if formula.has(*self.powers) else 0

    @cached_property
    def eliminated(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The eliminated species as the fast system has them: a total leaves out its scarce members."""
        return {
            x: leading_part(formula.xreplace(self.scaling)) for x, formula in self.system.eliminated.items()
        }

    @cached_property
    def leading_order(self) -> int:
        """The order m of the fastest terms."""
        try:
            lowest = min(lowest_power(rhs, EPSILON) for rhs in self.scaled.values())
        except NoSeries as reason:
            raise _without_series(reason) from None
        for order in range(lowest, lowest + Effort.ORDER):  # the lowest terms may cancel
            if not all(is_zero(coefficient(rhs, order)) for rhs in self.scaled.values()):
                return order
        raise NotApplicable("Nothing changes in this model, so it has no time scales.")

    def terms(self, order: int) -> dict[sp.Symbol, sp.Expr]:
        """Return h0 for the order 0, h1 for 1, and so on."""
        return {x: coefficient(rhs, self.leading_order + order) for x, rhs in self.scaled.items()}

    @cached_property
    def fast_rhs(self) -> Mapping[sp.Symbol, sp.Expr]:
        """h0, with a plain 0 for each variable that it leaves alone."""
        return {x: sp.S.Zero if is_zero(rhs) else rhs for x, rhs in self.terms(0).items()}

    @property
    def moving(self) -> list[sp.Symbol]:
        """The variables that the fast system changes."""
        return [x for x, rhs in self.fast_rhs.items() if rhs != 0]

    @cached_property
    def fast_field(self) -> FloatFormulas:
        """h0 in floats, for the `moving` variables."""
        return FloatFormulas([self.fast_rhs[x] for x in self.moving], self.moving)

    @property
    def is_forced(self) -> bool:
        """Whether the fast system depends on time."""
        return any(rhs.has(self.model._time) for rhs in self.fast_rhs.values())

    @property
    def has_delay(self) -> bool:
        return any(rhs.has(Delayed) for rhs in self.scaled.values())

    def with_model(self, model: Model) -> SlowFastSystem:
        return replace(self, system=replace(self.system, model=model))

    def pinned(self, values: Mapping[sp.Symbol, sp.Expr]) -> SlowFastSystem:
        """Return a system that is this one where some variables have these values, and that draws them there.

        If this one never leaves that set, the two have the same solutions in it.
        """
        scaled = {x: in_variables(rhs, values, self.scaled) for x, rhs in self.scaled.items()}
        scaled |= {y: (value - y) * EPSILON**self.leading_order for y, value in values.items()}
        qss_species = tuple(dict.fromkeys([*self.qss_species, *values])) if self.qss_species else ()
        model = changed(self.model, keep=tuple(x for x in self.model.keep if x not in values))
        return replace(self.with_model(model), scaled=scaled, qss_species=qss_species, unpinned=self)

    def without_keep(self) -> SlowFastSystem:
        """Return the same equations, free to be reduced to any of their variables."""
        return self.with_model(changed(self.model, keep=())) if self.model.keep else self


def by_parameters(system: System, fast: Sequence[sp.Symbol], small: Sequence[sp.Symbol]) -> SlowFastSystem:
    """Return the system with each fast parameter divided by ε, and each small one multiplied by it."""
    powers = dict.fromkeys(fast, -1) | dict.fromkeys(small, 1)
    powers |= {x: 1 for x in scarce_species(system.model, small) if x in system.equations}
    scaling = {symbol: symbol * EPSILON**power for symbol, power in powers.items()}
    for past in sp.Tuple(*system.equations.values()).atoms(Delayed):
        if past.args[0] in powers:
            scaling[past] = past * EPSILON
    scaled = {
        x: times_power(rhs.xreplace(scaling), EPSILON, -powers.get(x, 0))
        for x, rhs in system.equations.items()
    }
    return SlowFastSystem(system, scaled, powers)


def by_species(system: System, fast: Sequence[sp.Symbol]) -> SlowFastSystem:
    """Return the system with the whole equation of each fast species divided by ε."""
    scaled = dict(system.equations)
    for y in fast:
        scaled[y] = times_power(scaled[y], EPSILON, -1)
    return SlowFastSystem(system, scaled, {}, tuple(fast))


def scarce_species(model: Model, small: Sequence[sp.Symbol]) -> list[sp.Symbol]:
    """Return the species that are small because a small total bounds them."""
    scarce: set[sp.Symbol] = set()
    for total in model.totals:
        members = total.sum.free_symbols & set(model.species)
        is_bound = all(x.is_nonnegative and total.sum.diff(x).is_number for x in members)
        if total.value in small and is_bound and total.sum.is_nonnegative:
            scarce |= members
    return [x for x in model.species if x in scarce]


def coefficient(formula: sp.Expr, order: int) -> sp.Expr:
    """Return the coefficient of ε^order, which keeps the formula's brackets wherever it can."""
    try:
        return series_coefficient(formula, EPSILON, order)
    except NoSeries as reason:
        raise _without_series(reason) from None


def leading_part(formula: sp.Expr) -> sp.Expr:
    """Return the coefficient of the lowest power of ε. Without a series, it is the formula at ε = 1."""
    if not formula.has(EPSILON):
        return formula
    try:
        return series_coefficient(formula, EPSILON, lowest_power(formula, EPSILON))
    except NoSeries:
        return formula.xreplace({EPSILON: sp.S.One})


def _without_series(reason: NoSeries) -> NotApplicable:
    """Return the refusal in the user's terms, which have no ε."""
    term = formula_text(reason.term.xreplace({EPSILON: sp.S.One}))
    return NotApplicable(
        f"The term {term} has no series in the parameters that are fast or small.",
        "Name other parameters, or name the fast species instead.",
    )
