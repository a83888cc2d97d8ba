"""The past values in delay equations, x(t - τ), and in maps with a lag, X[t - n]."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import sympy as sp

from derive._model import Delayed, Shifted


def past_values(*formulas: sp.Basic) -> list[sp.Expr]:
    """Return the past values in the formulas, in a fixed order."""
    return sorted(sp.Tuple(*formulas).atoms(Delayed, Shifted), key=str)


def constant_history(formula: sp.Basic) -> sp.Basic:
    """Return the formula with the present value in place of each past one, as at an equilibrium."""
    return formula.xreplace({past: past.args[0] for past in formula.atoms(Delayed, Shifted)})


class History:
    """Formulas with a symbol of its own for each past value, by which they can then be differentiated."""

    def __init__(self, formulas: Iterable[sp.Expr], variables: Sequence[sp.Symbol]) -> None:
        given = list(formulas)
        self.variables = list(variables)
        self.stand_ins: dict[sp.Expr, sp.Symbol] = {}  # of each past value
        self.present: dict[sp.Symbol, sp.Symbol] = {}  # the variable of each stand-in
        self.by_lag = {sp.S.Zero: {x: x for x in variables}}  # the symbol of each variable at each lag
        for past in past_values(*given):
            x, shift = past.args
            stand_in = sp.Dummy(x.name, **x.assumptions0)
            self.stand_ins[past] = stand_in
            self.present[stand_in] = x
            lag = -shift if isinstance(past, Shifted) else shift
            self.by_lag.setdefault(lag, {})[x] = stand_in
        self.formulas = [formula.xreplace(self.stand_ins) for formula in given]

    @property
    def lags(self) -> list[sp.Expr]:
        """The delays, or a map's lags in generations, without the lag 0."""
        return list(self.by_lag)[1:]

    def at_present(self, formula: sp.Expr) -> sp.Expr:
        """Return a formula in the stand-ins for a constant history."""
        if formula.has(sp.Derivative):
            return formula.subs(self.present)
        return formula.xreplace(self.present)
