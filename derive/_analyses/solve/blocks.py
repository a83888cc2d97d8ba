"""Solves a system one group of equations at a time, each after those that drive it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from derive._algebra.rational import CORNERS, factor, is_zero
from derive._algebra.tidy import tidy
from derive._analyses.solve.flows import bernoulli, linear, riccati
from derive._analyses.solve.linear import linear_parts, solve_linear_system
from derive._analyses.solve.maps import linear_map, logarithmic_map, reciprocal_map
from derive._analyses.solve.separable import separable
from derive._analyses.solve.working import Working
from derive._derivation import Equation, eq
from derive._errors import NotApplicable, listing
from derive._model import Shifted
from derive._syntax.size import size

Formulas = Mapping[sp.Symbol, sp.Expr]
_LONGEST = 500  # names and numbers in a solution
_LONGEST_DRIVEN = 60
_LONGEST_FOLLOWING = 30
_MOST_IN_DRIVER = 6  # parameters


@dataclass
class Solution:
    explicit: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    implicit: dict[sp.Symbol, sp.Eq] = field(default_factory=dict)
    lines: dict[sp.Symbol, Equation] = field(default_factory=dict)  # as shown, with named constants

    def follows(self, work: Working, formula: sp.Expr) -> sp.Expr:
        """A formula in the variables as a function of time. In a long one, named constants stay whole."""
        in_time = formula.xreplace(self.explicit)
        if size(in_time) > _LONGEST_FOLLOWING:
            return in_time if work.names else work.short(in_time)
        return min(work.short(in_time), _with_mode_inverted(in_time, work.t), key=size)


def _with_mode_inverted(formula: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """1/(1 + exp(t)) for 1 - 1/(1 + exp(-t)): what a logistic curve leaves of a total is one too."""
    mode = next((m for m in sorted(formula.atoms(sp.exp), key=sp.default_sort_key) if m.has(t)), None)
    if mode is None or not any(power.exp == -1 and power.has(mode) for power in formula.atoms(sp.Pow)):
        return formula
    inverse = sp.Dummy("mode", positive=True)
    joined = tidy(factor(formula.xreplace({mode: 1 / inverse})), [inverse])
    return joined.xreplace({inverse: sp.exp(-mode.exp)}) if joined.count(inverse) == 1 else formula


def no_closed_form(reason: str, solved: list[sp.Symbol] | None = None) -> NotApplicable:
    partly = f"--of {','.join(map(str, solved))} may give a part of it. " if solved else ""
    return NotApplicable(
        f"No solution in closed form was found: {reason}.", f"{partly}`simulate` gives it in numbers."
    )


def groups(rules: Formulas) -> list[list[sp.Symbol]]:
    """The variables that act on one another, each group after those on which it depends."""
    variables = list(rules)
    edges = [(x, y) for x in variables for y in variables if rules[x].has(y)]
    return [sorted(group, key=variables.index) for group in strongly_connected_components((variables, edges))]


def screen(rules: Formulas, t: sp.Symbol) -> None:
    """Refuse, before any work is done, equations that are coupled in a way that no method here undoes."""
    earlier: list[sp.Symbol] = []
    for group in groups(rules):
        own = {x: rules[x] for x in group}
        if len(group) > 1 or sp.Tuple(*own.values()).has(Shifted):
            parts = linear_parts(_without_lags(own), t)
            if parts is None or parts[1].has(Shifted):
                kind = "are coupled, and not linear" if len(group) > 1 else "has a lag, and is not linear"
                raise no_closed_form(f"{listing(group)} {kind} with constant coefficients", earlier)
        earlier += group


def solve_all(work: Working, rules: Formulas, start: Formulas) -> Solution:
    solution, ordered = Solution(), groups(rules)
    if len(ordered) > 1 and _is_linear(work, rules) and not sp.Tuple(*rules.values()).has(work.t):
        ordered = [list(rules)]
    _screen_drivers(rules, ordered)
    for group in ordered:
        own = {
            x: work.written_out(rules[x]).xreplace(solution.explicit) if solution.lines else rules[x]
            for x in group
        }
        try:
            if sp.Tuple(*own.values()).has(*solution.implicit):
                raise _Unsolved(
                    f"{listing(group)} depends on {listing(solution.implicit)}, which is implicit"
                )
            if any(own[x] != rules[x] for x in group):
                work.board.say("With this known, the next step is")
                work.board.show(*(work.law(x, rule) for x, rule in own.items()))
            found = _solve_group(work, own, start)
        except _Unsolved as reason:
            raise no_closed_form(str(reason), list(solution.lines)) from None
        _record(work, solution, dict(zip(group, found, strict=False)))
    return solution


def _screen_drivers(rules: Formulas, ordered: list[list[sp.Symbol]]) -> None:
    """Coupled equations with many parameters take seconds to solve, and are then too long to drive others."""
    long: list[sp.Symbol] = []
    for place, group in enumerate(ordered):
        own = sp.Tuple(*(rules[x] for x in group))
        if own.has(*long):
            earlier = [x for before in ordered[:place] for x in before]
            raise no_closed_form(f"what drives {listing(group)} is too long to integrate", earlier)
        if len(group) > 1 and len(own.free_symbols - rules.keys()) > _MOST_IN_DRIVER:
            long += group


class _Unsolved(Exception):
    """Why one group has no closed form."""


def _is_linear(work: Working, rules: Formulas) -> bool:
    return (
        not sp.Tuple(*rules.values()).has(*CORNERS) and linear_parts(_without_lags(rules), work.t) is not None
    )


def _solve_group(work: Working, rules: Formulas, start: Formulas) -> list[sp.Expr | sp.Eq]:
    whole = sp.Tuple(*rules.values())
    if any(part.has(work.t, *rules) for part in whole.atoms(*CORNERS)):
        raise _Unsolved(f"the rates of {listing(rules)} have a corner or a jump")
    if whole.has(work.t) and size(whole) > _LONGEST_DRIVEN:
        raise _Unsolved(f"what drives {listing(rules)} is too long to integrate")
    if len(rules) == 1 and not whole.has(Shifted) and (whole.has(*rules) or not work.is_map):
        ((x, rule),) = rules.items()
        return [_solve_one(work, x, rule, start[x])]
    extended = _without_lags(rules)
    parts = linear_parts(extended, work.t)
    if parts is None or parts[1].has(Shifted):
        raise _Unsolved(f"the coefficients of {listing(rules)} vary with time")
    if whole.has(Shifted):
        work.board.say("Each lagged value counts as a further variable.")
        work.board.assume(None, "before the start, each species has its initial value")
    first = {x: start[x] for x in rules}
    for older, newer in extended.items():
        first.setdefault(older, first.get(newer))
    found = solve_linear_system(work, *parts, sp.Matrix(list(first.values())))
    if found is None:
        raise _Unsolved(f"{listing(rules)} are linear, but their modes have no short form")
    return found


def _solve_one(work: Working, x: sp.Symbol, rule: sp.Expr, start: sp.Expr) -> sp.Expr | sp.Eq:
    at_start = rule.xreplace({x: start})
    if at_start.has(sp.nan, sp.zoo):
        raise _Unsolved(f"the rate of {x} has no value at {x} = {start}")
    if is_zero(at_start - (start if work.is_map else 0)):
        if not work.is_map and rule.diff(x).subs(x, start).has(sp.nan, sp.zoo):
            raise _Unsolved(f"from {x} = {start} there may be many solutions")
        work.board.say("As {} starts at an equilibrium, it stays there:", x)
        return start
    methods = (
        (linear_map, reciprocal_map, logarithmic_map)
        if work.is_map
        else (linear, bernoulli, riccati, separable)
    )
    for method in methods:
        if (found := method(work, x, rule, start)) is not None:
            return found
    if work.is_map:
        raise _Unsolved(f"the map of {x} is not linear in {x}, in its reciprocal or in its logarithm")
    raise _Unsolved(f"the equation of {x} is of no kind that can be integrated here")


def _record(work: Working, solution: Solution, found: Mapping[sp.Symbol, sp.Expr | sp.Eq]) -> None:
    shown = {x: eq(*f.args) if isinstance(f, sp.Eq) else eq(work.at(x), f) for x, f in found.items()}
    work.board.show(*shown.values())
    for x, formula in found.items():
        plain = work.spelt_out(formula)
        if size(plain) > _LONGEST or plain.has(sp.nan, sp.zoo):
            raise no_closed_form(f"that of {x} is too long to be of use", list(solution.lines))
        if isinstance(formula, sp.Eq):
            solution.implicit[x] = plain
        else:
            solution.explicit[x] = plain
    work.require_generic(sp.Tuple(*map(work.written_out, found.values())))
    solution.lines |= shown


def _without_lags(rules: Formulas) -> dict[sp.Symbol, sp.Expr]:
    """The same map of first order, with a variable for each earlier generation."""
    lags = sp.Tuple(*rules.values()).atoms(Shifted)
    earlier, passed_on = {}, {}
    for x in rules:
        newer = x
        for back in range(1, 1 + max((-int(lag.args[1]) for lag in lags if lag.args[0] == x), default=0)):
            earlier[Shifted(x, -back)] = older = sp.Symbol(f"{x.name} {back}")
            passed_on[older], newer = newer, older
    return {x: rule.xreplace(earlier) for x, rule in rules.items()} | passed_on
