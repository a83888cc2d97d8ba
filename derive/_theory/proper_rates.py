"""Whether the rates of a jump process stay propensities: exact zeros, and negative values within reach."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.rational import cancel, factors
from derive._algebra.signs import is_open
from derive._algebra.tidy import tidy
from derive._limits import Effort, Refusal
from derive._model import (
    Model,
    Reaction,
    default_values,
    initial_values,
    net_change,
    propensity,
    rate_as_written,
)
from derive._numerics.evaluate import Number, Values, evaluate, precise, real_part
from derive._syntax.size import size
from derive._theory.jump_process import JumpProcess
from derive._theory.values import values_for

_SMALL = 1e-20  # a larger rate is not what 50 digits leave of a zero, even under a square root
_BESIDE = precise.mpf(10) ** -6  # a step in a count, over which a rate that does not vanish hardly changes
_DIP = 1e-15  # of the rate after such a step, below which the rate at the count is rounding error


def rate_value(rate: sp.Expr, values: Values, counts: Values) -> Number:
    """Return the rate at these counts, and exactly 0 where it vanishes. Raise ArithmeticError if it has none.

    A zero is told from a rate that is merely small, such as exp(-200), by the far larger values beside it.
    """
    point = {**values, **counts}
    value = evaluate(rate, point)
    if not precise.isfinite(value):
        raise ArithmeticError("the rate is infinite")
    if 0 < abs(value) < _SMALL:
        for x, count in counts.items():
            beside = [evaluate(rate, {**point, x: count + step}) for step in (-_BESIDE, _BESIDE)]
            if abs(value) < _DIP * max(map(abs, beside)):
                return precise.zero
    return real_part(value)


@dataclass(frozen=True)
class NegativeState:
    """Counts that the process can reach, and a rate that is negative there."""

    counts: Mapping[sp.Symbol, int]
    rate: sp.Expr


def may_have_negative_rate(model: Model) -> bool:
    """Return False only if it is proved that no rate is negative at any counts."""
    facts = Facts(model._conditions)
    rates = map(rate_as_written, model.reactions)
    return any(size(rate) > Effort.SEARCH or -1 in facts.signs(rate) for rate in rates)


def negative_state_from_start(process: JumpProcess) -> NegativeState | None:
    """Return the `negative_state` from the initial counts. If none is given, 0 and 1 are tried."""
    model = process.model
    if not Refusal.REACTIONS.allows(len(model.reactions)) or not may_have_negative_rate(model):
        return None
    defaults, initial = default_values(model), initial_values(model)
    start = {x: initial[x].xreplace(defaults) for x in process.variables}
    if not all(count.is_Integer for count in start.values()):
        return None
    found = negative_state(process, {x: int(count) for x, count in start.items()})
    if found is None and not model.initial:
        return negative_state(process, dict.fromkeys(start, 1))
    return found


def negative_state(process: JumpProcess, start: Mapping[sp.Symbol, int]) -> NegativeState | None:
    """Return the nearest state with a negative rate that jumps reach from `start`, at the default values.

    None proves nothing: a value may be missing, and only so many states are visited.
    """
    rates = [jump.rate for jump in process.jumps]
    values = values_for(process.model, [*rates, *process.eliminated.values()])
    if values is None or sp.Tuple(*rates).has(process.model._time):
        return None
    first = tuple(start[x] for x in process.variables)
    pending, seen = deque([first]), {first}
    for _ in range(Effort.CANDIDATES // len(rates)):
        if not pending:
            break
        counts = dict(zip(process.variables, pending.popleft(), strict=True))
        for rate, value, state in _jumps_from(process, counts, values):
            if value < 0:
                return NegativeState(counts, rate)
            if state not in seen:
                seen.add(state)
                pending.append(state)
    return None


def _jumps_from(
    process: JumpProcess, counts: Mapping[sp.Symbol, int], values: Values
) -> list[tuple[sp.Expr, Number, tuple[int, ...]]]:
    """Return the rate, its value and the target of each jump that occurs and leaves no count negative."""
    jumps = []
    for jump in process.jumps:
        after = {x: count + jump.change.get(x, 0) for x, count in counts.items()}
        try:
            value = rate_value(jump.rate, values, counts)
            others = [rate_value(other, values, after) for other in process.eliminated.values()]
        except ArithmeticError:
            continue
        if value and min([*after.values(), *others]) >= 0:
            jumps.append((jump.rate, value, tuple(after.values())))
    return jumps


def capacities(model: Model, facts: Facts) -> list[sp.Expr] | None:
    """Return what must be whole for linear rates never to turn negative; None if that would not suffice.

    A rate such as k (N - X) counts free places. It stops at 0 if N is whole, and if every reaction that
    fills a place fills one, at a rate in proportion to the free places.
    """
    needed = []
    for reaction in model.reactions:
        rate = propensity(model, reaction)
        if -1 not in facts.signs(rate) or _keeps_its_sign(rate, model, facts):
            continue
        whole_rate = [_free_places(rate, model, facts)]
        doubtful = [term for term in sp.Add.make_args(rate) if -1 in facts.signs(term)]
        each_term = [_free_places(term, model, facts) for term in doubtful]
        places = each_term if None in whole_rate else whole_rate
        if None in places:
            return None
        needed += sp.Tuple(*places).xreplace(dict.fromkeys(model.species, sp.S.Zero))
    return list(dict.fromkeys(map(tidy, needed)))


def _keeps_its_sign(rate: sp.Expr, model: Model, facts: Facts) -> bool:
    """Return whether a linear rate has the same sign at all counts that the totals allow."""
    as_sums = {total.value: total.sum for total in model.totals if total.value.is_Symbol}
    varying = sp.Mul(*(base for base, _ in factors(rate)[1] if base.has(*model.species)))
    return any(not is_open(facts.signs(form)) for form in (varying, varying.xreplace(as_sums)))


def _free_places(rate: sp.Expr, model: Model, facts: Facts) -> sp.Expr | None:
    """Return a linear rate in units of what one jump takes from it, if no jump can overdraw that."""

    def change_in(formula: sp.Expr, by: Reaction) -> sp.Expr:
        return cancel(sp.Add(*(step * formula.diff(x) for x, step in net_change(by).items())))

    losses = (-change_in(rate, reaction) for reaction in model.reactions)
    unit = next((loss for loss in losses if facts.sign(loss) == 1), None)
    if unit is None:
        return None
    places = cancel(rate / unit)
    if not all(places.diff(x).is_Integer for x in model.species):
        return None
    for reaction in model.reactions:
        change = change_in(places, reaction)
        stops_with_them = not cancel(propensity(model, reaction) / places).has(*model.species)
        if change < -1 or (change == -1 and not stops_with_them):
            return None
    return places


def is_whole_by_default(model: Model, formula: sp.Expr) -> bool | None:
    """Return whether the formula is a whole number at the default values; None if one is missing."""
    value = formula.xreplace(default_values(model))
    return bool(value.is_Integer) if value.is_number else None
