"""The sign of each symbol. SBML declares none, and a wrong one would simplify formulas wrongly."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from derive._model import TIME, Delayed, GivenSigns, make_symbol, symbol_for_value
from derive._numerics.evaluate import float_value
from derive._readers.imported.formulas import UNDEFINED
from derive._readers.sbml.mathml import OddRoot
from derive._readers.sbml.meanings import ANY_TIME
from derive._readers.signs import folded_names

_CORNERS = (sp.Abs, sp.sign, sp.Min, sp.Max, sp.core.relational.Relational)
Signed = dict[sp.Symbol, sp.Symbol]
Terms = Mapping[sp.Symbol, Sequence[sp.Expr]]


def signs(
    values: Mapping[sp.Symbol, sp.Expr | None],
    initial: Mapping[sp.Symbol, sp.Expr],
    terms: Terms,
    reacting: Collection[sp.Symbol],
    formulas: Sequence[sp.Basic],
    given: GivenSigns,
) -> Signed:
    """For each real symbol, the one with its sign. `terms` are those of each variable's derivative.

    A parameter has the sign of its value, unless the model tests that sign. A variable is non-negative
    if it starts so and provably stays so. A reacting species needs no proof, as in the model language,
    unless the model tests its sign or is seen to drive it below zero. The signs that are `given`
    take the place of those of the values.
    """
    corners = sp.Tuple(*formulas).atoms(*_CORNERS)
    sizes = {p: given.get(p.name, value) for p, value in values.items()}
    signed = {ANY_TIME: TIME} | _parameter_signs(sizes, corners)
    start, point = _start(values, initial, terms)
    candidates = [x for x, value in start.items() if given.get(x.name, value or 0) >= 0]
    tested = sp.Tuple(*corners).free_symbols
    trusted = {x for x in candidates if x in reacting and x not in tested and not _falls(x, terms[x], point)}
    if len(trusted) < len(candidates):
        trusted |= _invariant(candidates, terms, signed)
    return signed | {x: make_symbol(x.name, "nonnegative" if x in trusted else "real") for x in terms}


def folded_parameters(
    formulas: Sequence[sp.Basic], signed: Signed, parameters: Collection[sp.Symbol]
) -> frozenset[str]:
    """Return the names of the parameters whose signs choose a case of one of the formulas."""
    names: set[str] = set()
    for corner in sp.Tuple(*formulas).atoms(*_CORNERS, sp.atan2):
        with suppress(*UNDEFINED):
            parts = [part.xreplace(signed) for part in corner.args]
            names |= folded_names(corner.func, parts, corner.func(*parts))
    return frozenset(names & {p.name for p in parameters})


def _parameter_signs(values: Mapping[sp.Symbol, Any], corners: Collection[sp.Basic]) -> Signed:
    switches = {corner.free_symbols.pop() for corner in corners if _tests_a_sign(corner)}
    return {p: p if p in switches else symbol_for_value(p.name, value) for p, value in values.items()}


def _start(
    values: Mapping[sp.Symbol, sp.Expr | None],
    initial: Mapping[sp.Symbol, sp.Expr],
    variables: Collection[sp.Symbol],
) -> tuple[dict[sp.Symbol, float | None], dict[sp.Symbol, Any]]:
    """Return each variable's initial value or None, and the point of all that has a value at the start."""
    known = {p: value for p, value in values.items() if value is not None}
    start = {x: float_value(real_roots(initial.get(x, sp.S.Zero)), known) for x in variables}
    return start, {**known, ANY_TIME: 0, **{x: value for x, value in start.items() if value is not None}}


def _tests_a_sign(corner: sp.Basic) -> bool:
    """As in k > 0, abs(k) and max(k, 0)."""
    sides = [side for side in corner.args if not (side.is_number and side.is_nonpositive)]
    return len(sides) == 1 and sides[0].is_Symbol


def _falls(x: sp.Symbol, terms: Sequence[sp.Expr], point: dict[sp.Symbol, Any]) -> bool:
    """Whether x would fall below zero if it were zero at the start."""
    parts = [float_value(real_roots(term), ChainMap({x: 0}, point)) for term in terms]
    sizes = [part for part in parts if part is not None]
    return len(sizes) == len(parts) and sum(sizes) < -1e-12 * sum(map(abs, sizes))


def _invariant(candidates: Sequence[sp.Symbol], terms: Terms, signed: Signed) -> set[sp.Symbol]:
    """The largest set of variables of which none can fall at zero while all are non-negative."""
    assumed = signed | {x: make_symbol(x.name, "nonnegative") for x in candidates}
    readers: dict[sp.Symbol, list[sp.Symbol]] = {x: [] for x in candidates}
    for x in candidates:
        for other in sp.Tuple(*terms[x]).free_symbols & readers.keys():
            readers[other].append(x)
    waiting = dict.fromkeys(candidates)
    while waiting:
        x, _ = waiting.popitem()
        if x in assumed and not _holds_at_zero(x, sp.Add(*terms[x]), assumed):
            del assumed[x]
            waiting |= dict.fromkeys(readers[x])
    return assumed.keys() & set(candidates)


def _holds_at_zero(x: sp.Symbol, derivative: sp.Expr, assumed: Signed) -> bool:
    past = {
        earlier: sp.Dummy(nonnegative=True) if earlier.args[0] in assumed else sp.Dummy(real=True)
        for earlier in derivative.atoms(Delayed)
    }
    try:
        at_zero = derivative.xreplace({s: assumed.get(s, s) for s in derivative.free_symbols} | past | {x: 0})
        at_zero = sp.S(at_zero).replace(
            lambda part: part.is_Pow and part.base == 0 and part.exp.is_positive, lambda _: 0
        )
    except UNDEFINED:  # a comparison with 0/0
        return False
    return never_negative(at_zero)


def real_roots(formula: sp.Basic) -> sp.Basic:
    """Odd roots as powers, with the sign of the radicand apart where that can be negative."""

    def written_out(radicand: sp.Expr, degree: sp.Integer) -> sp.Expr:
        if never_negative(radicand):
            return radicand ** (1 / degree)
        return sp.sign(radicand) * abs(radicand) ** (1 / degree)

    return formula.replace(OddRoot, written_out) if formula.has(OddRoot) else formula


def never_negative(formula: sp.Expr) -> bool:
    """Whether its form shows that a formula is not negative wherever it has a value."""
    if isinstance(formula, sp.Piecewise):
        return all(never_negative(value) for value, _ in formula.args)
    if isinstance(formula, Delayed | OddRoot):
        return never_negative(formula.args[0])
    if formula.is_Pow:
        return never_negative(formula.base) or bool(formula.exp.is_even)
    if formula.is_Add or formula.is_Mul:
        return all(map(never_negative, formula.args))
    return bool(formula.is_nonnegative)
