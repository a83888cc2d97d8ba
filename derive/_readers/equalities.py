"""Assumed equalities, which are put into the model: general formulas tend to fail just where one holds."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any, ClassVar

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import factors, is_defined, is_zero, linear_parts
from derive._algebra.roots import closed_roots, inverted
from derive._algebra.tidy import tidy
from derive._model import Equality, Model, Table, changed, default_values, symbols_in, with_formulas
from derive._readers.filling import Filler, filled, filled_equalities
from derive._readers.numbers import NumberTooLarge
from derive._syntax.printer import formula_text
from derive._syntax.size import size

Solution = tuple[sp.Symbol, sp.Expr]


def varied_parameters(model: Model) -> set[sp.Symbol]:
    """Return the parameters that fluctuate or are scaled. An equality holds of their mean values only."""
    return {*model.inputs, *model.noise, *model.scales}


def stated_equalities(model: Model) -> list[sp.Eq]:
    """Return the equalities among the assumptions, with a == b for each pair a <= b, a >= b."""
    equalities = [condition for condition in model.assumptions if isinstance(condition, sp.Eq)]
    weak = [condition for condition in model.assumptions if isinstance(condition, sp.Le | sp.Ge)]
    gaps = [condition.gts - condition.lts for condition in weak]
    for index, condition in enumerate(weak):
        if -gaps[index] in gaps[:index]:
            equalities.append(sp.Eq(*condition.args, evaluate=False))
    return equalities


def with_equalities(model: Model, keep_varied: bool = False, prefer: Collection[str] = ()) -> Model:
    """Return the model in which each assumed equality has taken out one parameter, where it can.

    With `keep_varied`, those that hold a varied parameter are left alone, lest another vary with it.
    Parameters with the names in `prefer` are the last to go. Raise DeriveError if an equality leaves a rate
    without a value.
    """
    model = with_implied_values(model)
    while True:
        spared = {
            *model.species,
            model._time,
            *model.random,
            *(varied_parameters(model) if keep_varied else ()),
        }
        open_equalities = [e for e in stated_equalities(model) if not e.free_symbols & spared]
        solved = ((e, _best_solution(model, e, prefer)) for e in open_equalities if not e.has(AppliedUndef))
        equality, solution = next((pair for pair in solved if pair[1] is not None), (None, None))
        if solution is None:
            return model
        model = _substituted(model, equality, *solution)


def with_implied_values(model: Model) -> Model:
    """Return the model with the value of each parameter that an equality and the other values give."""
    equalities = stated_equalities(model)
    values = default_values(model) if equalities else {}
    implied: dict[sp.Symbol, sp.Expr] = {}
    for equality in equalities * len(equalities):  # in as many passes as one value can wait for another
        try:
            gap = Filler(values | implied)(equality.lhs - equality.rhs)
        except NumberTooLarge:
            continue
        unset = symbols_in(gap)
        if len(unset) == 1 and unset[0] in model.parameters and not gap.has(AppliedUndef):
            value = _solved(gap, unset[0], Facts())
            if value is not None and value.is_real and _keeps_sign(unset[0], value) is sp.true:
                implied[unset[0]] = value
    return changed(model, values=Table({**model.values, **implied})) if implied else model


def _best_solution(model: Model, equality: sp.Eq, prefer: Collection[str]) -> Solution | None:
    """Return the parameter to take out, and its formula; None if the equality can be solved for none."""
    facts = Facts(condition for condition in model._conditions if not isinstance(condition, sp.Eq))
    totals = sp.Tuple(*(total.value for total in model.totals)).free_symbols

    def cost(solution: Solution) -> tuple[Any, ...]:
        parameter, formula = solution
        return (
            parameter.name in prefer,
            parameter != equality.lhs and _keeps_sign(parameter, formula) is not sp.true,
            parameter in totals,
            parameter not in equality.args,
            size(formula) + formula.count(sp.Pow),
            parameter != equality.lhs,
        )

    return min(_solutions(model, equality, facts), key=cost, default=None)


def _solutions(model: Model, equality: sp.Eq, facts: Facts) -> Iterator[Solution]:
    for parameter in symbols_in(equality):
        sides = [b for a, b in (equality.args, equality.args[::-1]) if a == parameter and not b.has(a)]
        formula = sides[0] if sides else _solved(equality.lhs - equality.rhs, parameter, facts)
        if formula is not None and _keeps_order(model, parameter, formula):
            yield parameter, formula


def _solved(gap: sp.Expr, parameter: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """Return the value of the parameter at which `gap` vanishes; None unless it is surely the only one."""
    if not is_defined(gap):
        return None
    vanishing = [base for base, power in factors(gap)[1] if power > 0 and 0 in facts.signs(base)]
    if len(vanishing) != 1:
        return None
    equation = vanishing[0]
    if undone := inverted(equation, [parameter]):
        return _solved(undone[0], parameter, facts) if facts.sign(undone[1]) == 1 else None
    if line := linear_parts(equation, parameter):
        constant, slope = line
        may_both_vanish = 0 in facts.signs(slope) and 0 in facts.signs(constant)
        return None if may_both_vanish else tidy(-constant / slope)
    roots = [
        (root, radicand)
        for root, radicand in closed_roots(equation, parameter, facts) or ()
        if facts.simplify(_keeps_sign(parameter, root)) is not sp.false
    ]
    return roots[0][0] if len(roots) == 1 and facts.sign(roots[0][1]) == 1 else None


def _keeps_sign(parameter: sp.Symbol, formula: sp.Expr) -> Boolean:
    """Return the condition that the formula has a sign that the parameter may have."""
    if parameter.is_positive:
        return Facts().positive(formula)
    return Facts().nonnegative(formula) if parameter.is_nonnegative else sp.true


def _keeps_order(model: Model, parameter: sp.Symbol, formula: sp.Expr) -> bool:
    """Return whether the formula has the order that the `fast` and `small` lines give the parameter."""
    scale = sp.Dummy(positive=True)
    scaled = {p: p * scale for p in model.fast} | {p: p / scale for p in model.small}
    return parameter not in scaled or is_zero(
        formula.xreplace(scaled) - formula * scaled[parameter] / parameter
    )


def _substituted(model: Model, equality: sp.Eq, parameter: sp.Symbol, formula: sp.Expr) -> Model:
    """Return the model without the parameter. What was known of it is assumed of its formula."""
    bounds = tuple(bound for bound in model._fractions if bound.has(parameter))
    others = tuple(condition for condition in model.assumptions if condition != equality)
    without = changed(
        model,
        parameters=tuple(p for p in model.parameters if p != parameter),
        fast=tuple(p for p in model.fast if p != parameter),
        small=tuple(p for p in model.small if p != parameter),
        inputs=tuple(p for p in model.inputs if p != parameter),
        values=_without(model.values, parameter),
        noise=_without(model.noise, parameter),
        scales=_without(model.scales, parameter),
        assumptions=(*others, *(bound for bound in bounds if not formula.is_number)),
        _fractions=tuple(bound for bound in model._fractions if bound not in bounds),
        _equalities=(),
    )
    where, remedy = f"Where {formula_text(equality)}", "Write the limit in the model, or assume less."
    result = filled(without, {parameter: formula}, where, remedy, model._place_of(equality))
    conditions = [c if c in others else Facts().simplify(c) for c in result.assumptions]
    conditions.append(Facts(conditions).simplify(_keeps_sign(parameter, formula)))
    earlier = filled_equalities(model._equalities, {parameter: formula})
    return changed(
        result,
        assumptions=tuple(dict.fromkeys(condition for condition in conditions if condition is not sp.true)),
        _equalities=(*earlier, Equality(equality, parameter, formula)),
    )


def _without(table: Table[sp.Expr], parameter: sp.Symbol) -> Table[sp.Expr]:
    return Table((key, formula) for key, formula in table.items() if key != parameter)


class _WithKnownValues(AppliedUndef):
    """An unspecified function that has given values at some arguments."""

    known: ClassVar[tuple[tuple[tuple[sp.Expr, ...], sp.Expr], ...]] = ()

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        return dict(cls.known).get(arguments)


def with_function_values(model: Model) -> Model:
    """Return the model whose unspecified functions take the values that are assumed, such as f(0) == 0."""
    stated = {e: found for e in stated_equalities(model) if (found := _function_value(model, e))}
    if not stated:
        return model
    functions = {}
    for function in {call.func for call, _ in stated.values()}:
        known = tuple((call.args, value) for call, value in stated.values() if call.func == function)
        functions[function] = sp.Function(
            function.__name__, bases=(_WithKnownValues,), real=True, known=known
        )

    def with_values(formula: sp.Basic) -> sp.Basic:
        return formula.replace(
            lambda part: part.func in functions, lambda call: functions[call.func](*call.args)
        )

    result = with_formulas(changed(model, _equalities=()), with_values)
    return changed(
        result,
        assumptions=tuple(condition for condition in result.assumptions if condition is not sp.true),
        _equalities=(*model._equalities, *(Equality(e, None, value) for e, (_, value) in stated.items())),
    )


def _function_value(model: Model, equality: sp.Eq) -> tuple[AppliedUndef, sp.Expr] | None:
    """Return the call and the value of an equality such as g(K) == 0."""
    if equality.has(*model.species, model._time):
        return None
    for call, value in (equality.args, equality.args[::-1]):
        if isinstance(call, AppliedUndef) and not sp.Tuple(value, *call.args).has(AppliedUndef):
            return call, value
    return None
