"""Signs, which SymPy folds into a formula as it is built: abs(s) is s for a positive s.

A fold cannot be undone. So a model remembers how it was read, and is read again when a sign turns out to be
another, as it would be if the file were edited.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.core.relational import Relational

from derive._errors import Place, describe, listing
from derive._model import (
    GivenSigns,
    Model,
    cached,
    changed,
    rates_as_written,
    symbol_for_value,
    with_formulas,
    with_reader,
)
from derive._numerics.evaluate import float_value

EITHER = -1  # the sign of a symbol that may be negative


@dataclass(frozen=True)
class _Reader:
    """Reads one text with some signs given, on top of those that its own lines call for."""

    build: Callable[[GivenSigns], Model]
    signs: GivenSigns = field(default_factory=dict)

    def read(self, signs: GivenSigns) -> Model:
        reader = _Reader(self.build, {**self.signs, **signs})
        return with_reader(self.build(reader.signs), reader)


def read_with_signs(read: Callable[[GivenSigns], Model]) -> Model:
    """Return the model that `read` gives, able to be read again.

    A species whose initial value is a formula shows only then that it starts below zero.
    """
    model = _Reader(read).read({})
    negative = {x.name: EITHER for x in _negative_starts(model.initial, model.values) if x.is_nonnegative}
    signs = negative | assumed_zeros(model.assumptions)
    return with_signs(model, signs) if signs else model


def assumed_zeros(assumptions: Iterable[sp.Basic]) -> dict[str, int]:
    """Return the sign 0 for each positive symbol that is assumed to vanish, as both do in a == b == 0."""
    equalities = [condition.args for condition in assumptions if isinstance(condition, sp.Eq)]
    zeros = {sp.S.Zero}
    for sides in equalities * len(equalities):  # in as many passes as one zero can wait for another
        if zeros.intersection(sides):
            zeros.update(side for side in sides if side.is_Symbol)
    return {symbol.name: 0 for symbol in zeros if symbol.is_positive}


def changed_signs(
    model: Model, values: Mapping[sp.Symbol, sp.Expr], initial: Mapping[sp.Symbol, sp.Expr]
) -> dict[str, int]:
    """Return the signs that differ from the model's when it has these values and initial values."""
    signs = {}
    for parameter, value in values.items():
        before = model.values.get(parameter, sp.S.One)
        if value != before and sp.sign(value) != sp.sign(before):
            signs[parameter.name] = int(sp.sign(value))
    were, are = _negative_starts(model.initial, model.values), _negative_starts(initial, values)
    return signs | {x.name: EITHER if x in are else 0 for x in were ^ are}


def _negative_starts(
    initial: Mapping[sp.Symbol, sp.Expr], values: Mapping[sp.Symbol, sp.Expr]
) -> set[sp.Symbol]:
    sizes = {start: float_value(start, values) for start in set(initial.values())}
    return {x for x, start in initial.items() if (sizes[start] or 0) < 0}


@cached
def with_signs(model: Model, signs: GivenSigns) -> Model:
    """Return the model as it reads when the symbols of these names have these signs.

    One that was derived from another has no text to read again, so its symbols only get wider signs.
    """
    if model._reader is not None:
        return model._reader.read(signs)
    wider = {
        symbol: symbol_for_value(symbol.name, signs[symbol.name])
        for symbol in (*model.parameters, *model.species)
        if symbol.is_nonnegative and signs.get(symbol.name, 1) < 1
    }
    return with_formulas(model, lambda formula: formula.xreplace(wider))


def lost_cases(model: Model, signs: GivenSigns) -> Iterator[str]:
    """Yield a warning if `with_signs` cannot bring back a case of a formula that these signs call for."""
    lost = sorted(model._folded & signs.keys())
    if lost and model._reader is None:
        problem = (
            f"This model was derived for another sign of {listing(lost)}, which chose a case of a formula."
        )
        yield describe(problem, "Give the value in the call that derives the model.", Place("--set"))


def as_written(model: Model) -> Model:
    """Return the model with every case of its formulas: a symbol whose sign would choose one is real."""
    folded = model._folded
    while model._folded and model._reader is not None:
        model = with_signs(model, dict.fromkeys(sorted(model._folded), EITHER))
        folded |= model._folded
    if folded == model._folded:
        return model
    return changed(model, _folded=folded)


def with_switches_off(model: Model) -> Model:
    """Return the model in the cases that its values of 0 choose, as that of `drug` does in drug > 0.

    It is for analyses that take such a parameter to be positive, as it is in general position.
    """
    zeros = {p for p, value in model.values.items() if value == 0 and p.is_nonnegative}
    if not zeros:
        return model
    rates = set(rates_as_written(model))
    outcomes, switches = {}, set()
    for test in sp.Tuple(*rates).atoms(Relational, sp.sign, sp.ceiling):
        gap = test.lhs - test.rhs if test.is_Relational else test.args[0]
        off = {p for p in gap.free_symbols & zeros if gap.xreplace({p: sp.S.Zero}) == 0}
        if off:
            outcomes[test] = test.func(0, 0) if test.is_Relational else sp.S.Zero
            switches |= off
    if not switches:
        return model
    settled = with_formulas(model, lambda formula: formula.xreplace(outcomes))
    chosen = tuple(p for p in model.parameters if p in switches)
    steady = settled._steady and changed(settled._steady, _switches=chosen)
    return changed(settled, _switches=chosen, _steady=steady)


def folded_names(operation: Callable[..., sp.Basic], parts: Sequence[sp.Basic], value: sp.Basic) -> set[str]:
    """Return the names in the parts if their signs have made `value` of the operation, and otherwise none."""
    if value.args == tuple(parts):
        return set()
    signed = {s for part in parts for s in part.free_symbols if s.is_nonnegative and s.name != "t"}
    if not signed or set(value.args) == set(parts):
        return set()
    real = {symbol: sp.Symbol(symbol.name, real=True) for symbol in signed}
    general = operation(*(part.xreplace(real) for part in parts))
    # sqrt(k*x) is only written apart as sqrt(k)*sqrt(x), whereas sqrt(k^2) loses the case k < 0.
    is_root = general.is_Pow or general.is_Mul
    if general == value.xreplace(real) or (is_root and not general.has(sp.Abs, sp.sign)):
        return set()
    return {symbol.name for symbol in signed}
