"""The equations that remain once all that depends on time has settled, as an input that decays does."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp

from derive._limits import Effort
from derive._model import Table
from derive._syntax.size import size
from derive._theory.equilibria.balances import with_values
from derive._theory.equilibria.dynamics import DependsOnTime, before_totals
from derive._theory.system import System, eliminate
from derive._theory.values import values_for


def settled_system(system: System) -> System:
    """Return the system with each function of time at its limit, for the default values.

    Raise DependsOnTime unless each has a finite limit.
    """
    base, totals = before_totals(system)
    values = values_for(system.model, [*base.equations.values(), *base.eliminated.values()])
    if values is None:
        raise DependsOnTime
    time = system.model._time

    def settled(formulas: Table[sp.Expr]) -> Table[sp.Expr]:
        return Table((x, _settled(f, time, base.variables, values)) for x, f in formulas.items())

    limit = replace(base, equations=settled(base.equations), eliminated=settled(base.eliminated))
    return eliminate(replace(limit, model=system.model), system.model, totals)


def _settled(
    formula: sp.Basic, time: sp.Symbol, species: Sequence[sp.Symbol], values: Mapping[sp.Symbol, sp.Expr]
) -> sp.Basic:
    if not formula.has(time):
        return formula
    if isinstance(formula, sp.Piecewise):  # a case that ends may well grow without bound
        cases = []
        for value, condition in (case.args for case in formula.args):
            when = _settled(condition, time, species, values)
            if when is not sp.false:
                cases.append((_settled(value, time, species, values), when))
            if when is sp.true:
                break
        return sp.Piecewise(*cases) if cases else sp.nan
    if formula.is_Relational and not formula.has(*species):
        return formula.func(_limit(sp.sign(with_values(formula.lhs - formula.rhs, values)), time), 0)
    if isinstance(formula, sp.Expr) and not formula.has(*species, sp.Piecewise):
        return _limit(with_values(formula, values), time)
    parts = formula.args
    if formula.is_Mul:  # t exp(-t) has a limit only as a whole
        parts = formula.as_independent(*species, sp.Piecewise)
        parts = (parts[0], *sp.Mul.make_args(parts[1]))
    return formula.func(*(_settled(part, time, species, values) for part in parts))


def _limit(formula: sp.Expr, time: sp.Symbol) -> sp.Expr:
    if any(part.has(time) for part in formula.atoms(sp.floor, sp.ceiling, sp.Mod, sp.tan, sp.Piecewise)):
        raise DependsOnTime
    try:
        limit = formula.xreplace({time: sp.oo})
        if limit is sp.nan and size(formula) <= Effort.SHORT and not formula.has(sp.sin, sp.cos):
            limit = sp.limit(formula, time, sp.oo)
    except (TypeError, ValueError, NotImplementedError):  # SymPy's, for what it cannot compare or expand
        raise DependsOnTime from None
    if not limit.is_number or not limit.is_real or limit.has(sp.AccumBounds):
        raise DependsOnTime
    if isinstance(formula, sp.sign) and limit == 0:  # a gap that tends to 0 may keep either sign
        raise DependsOnTime
    return limit
