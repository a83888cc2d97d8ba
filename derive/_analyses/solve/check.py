"""Puts a solution back into its equations, or iterates its map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._model import Shifted
from derive._numerics.evaluate import evaluate, replace_undefined_functions
from derive._numerics.sampling import sample_points
from derive._numerics.verify import all_agree

Formulas = Mapping[sp.Symbol, sp.Expr]
_STEPS = 5


def satisfies(
    rules: Formulas,
    start: Formulas,
    solution: Formulas,
    implicit: Mapping[sp.Symbol, sp.Eq],
    t: sp.Symbol,
    where: Sequence[Boolean] = (),
) -> bool | None:
    """Whether each formula has the right derivative and the right initial value."""
    pairs = []
    for x, rule in rules.items():
        slope = rule.xreplace({y: formula for y, formula in solution.items() if y in rules})
        if x in implicit:
            left, right = implicit[x].args
            pairs += [(left.diff(x) * slope, right.diff(t)), (1 + left.xreplace({x: start[x]}), sp.S.One)]
        else:
            pairs += [(solution[x].diff(t), slope), (1 + solution[x].xreplace({t: sp.S.Zero}), 1 + start[x])]
    return all_agree(pairs, where)


def iterates(
    rules: Formulas, start: Formulas, solution: Formulas, t: sp.Symbol, where: Sequence[Boolean] = ()
) -> bool | None:
    """Whether the formulas give the first few iterates of the map, at random values of the parameters."""
    whole = sp.Tuple(*rules.values(), *start.values(), *solution.values())
    lags, verdict = whole.atoms(Shifted), None
    for point in sample_points(whole.free_symbols - {t, *rules}, where, count=3):
        try:
            states = [{x: evaluate(replace_undefined_functions(start[x]), point) for x in rules}]
            for step in range(_STEPS):
                now = {**point, t: step}
                scale = max(abs(value) for state in states for value in state.values()) or 1
                if any(
                    abs(evaluate(replace_undefined_functions(solution[x]), now) - states[-1][x])
                    > 1e-20 * scale
                    for x in rules
                ):
                    return False
                past = {lag: states[max(0, step + int(lag.args[1]))][lag.args[0]] for lag in lags}
                states.append(
                    {
                        x: evaluate(replace_undefined_functions(rule), now | states[-1] | past)
                        for x, rule in rules.items()
                    }
                )
        except ArithmeticError:
            continue
        verdict = True
    return verdict
