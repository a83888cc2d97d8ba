"""The state at rest without infection, in an open or a closed population."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isclose
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.linear import jacobian, row_reduce
from derive._algebra.rational import cancel, is_zero
from derive._algebra.solving import Branch, solve_system
from derive._algebra.stability import characteristic_polynomial, diagonal_blocks, routh_hurwitz
from derive._algebra.substitution import is_finite, limit_at, substitute
from derive._algebra.tidy import tidy
from derive._analyses.r0.flows import Compartments
from derive._errors import DeriveError, NotApplicable, TooLarge, listing
from derive._model import default_values, fresh, initial_values
from derive._numerics.evaluate import float_value
from derive._syntax.printer import formula_text
from derive._theory.conservation import Weights, equation_laws, weighted_sum

_LARGEST_BLOCK = 3  # of the uninfected classes' Jacobian, for conditions of stability

Point = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class DiseaseFree:
    point: Point  # of the uninfected classes
    exists: Boolean
    stable: Boolean | None  # in the absence of infection; None if that was not worked out
    starts: tuple[tuple[sp.Expr, sp.Expr], ...]  # sums that only the initial state fixes, and their values


def without_infection(parts: Compartments, infected: Sequence[sp.Symbol]) -> Point:
    """The equations of the other classes, once the infected ones are empty."""
    empty = dict.fromkeys(infected, sp.S.Zero)
    left = {x: limit_at(formula, empty, parts.system.facts, []) for x, formula in parts.equations.items()}
    for x in infected:
        if not is_finite(left[x]) or not is_zero(left[x]):
            sources = [y for y in parts.species if left[x].has(y)]
            raise NotApplicable(
                f"There is no disease-free state: with {listing(infected)} empty, {x} is still filled "
                + (f"at a rate that depends on {listing(sources)}." if sources else "from outside."),
                "Name every class that carries the infection, and leave out any import of it.",
            )
    return {x: formula for x, formula in left.items() if x not in empty}


def disease_free_states(
    parts: Compartments, infected: Sequence[sp.Symbol], gains: sp.Matrix, others: sp.Matrix
) -> list[DiseaseFree]:
    """Those at which an infection can occur. The matrices are F and V, in the uninfected classes."""
    facts = parts.system.facts
    totals = [total.xreplace(dict.fromkeys(infected, sp.S.Zero)) for total in parts.totals]
    equations = _that_matter(without_infection(parts, infected), sp.Tuple(*gains, *others, *totals))
    unknowns = list(equations)
    starts = tuple(_fixed_by_start(parts, infected, equations, totals, gains))
    constraints = [*totals, *(whole - value for whole, value in starts)]
    branches = (
        solve_system([*equations.values(), *constraints], unknowns, facts).branches
        if unknowns
        else [Branch({})]
    )
    states, unsolved = [], False
    for branch in branches:
        matrices = [_at(matrix, branch.values, facts) for matrix in (gains, others)]
        if not is_finite(sp.Tuple(*matrices[0], *matrices[1])) or all(map(is_zero, matrices[0])):
            continue
        unsolved |= bool(branch.open)
        point = {x: tidy(value) for x, value in branch.values.items()}
        present = facts.nonnegative if starts else facts.positive
        signs = [present(value) for x, value in point.items() if x.is_nonnegative and value != 0]
        exists = facts.all_of([*signs, *map(facts.positive, branch.positive), *branch.conditions])
        if exists is not sp.false:
            stable = _stable(equations, point, facts.given(exists), closed=bool(constraints))
            states.append(DiseaseFree(point, exists, stable, starts))
    if unsolved or not states:
        raise NotApplicable(
            "The disease-free state has no closed form, or is not isolated."
            if unsolved
            else "The model has no disease-free state at rest in which an infection can occur.",
            "If the uninfected classes hardly change during an outbreak, declare them `constant`.",
        )
    return states


def _at(matrix: sp.Matrix, point: Point, facts: Facts) -> sp.Matrix:
    return matrix.applyfunc(lambda entry: limit_at(entry, point, facts))


def _that_matter(equations: Point, used: sp.Tuple) -> Point:
    """Without the tallies, such as the count of the dead, which grow for ever and act on nothing."""
    read = used.free_symbols.union(*(formula.free_symbols for formula in equations.values()))
    return {x: formula for x, formula in equations.items() if x in read}


def _fixed_by_start(
    parts: Compartments,
    infected: Sequence[sp.Symbol],
    equations: Point,
    totals: Sequence[sp.Expr],
    gains: sp.Matrix,
) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The sums that are constant only while there is no infection, each with its initial value.

    Those that start empty are fixed first, so that a total goes to the susceptible.
    """
    laws = equation_laws(equations) if equations else []
    if not laws:
        return
    unknowns, model = list(equations), parts.model
    known = _initial_state(parts, infected, unknowns, gains)
    named: list[sp.Symbol] = []

    def rank(law: Weights) -> tuple[bool, bool]:
        return any(known.get(x) != 0 for x in law), not any(x in model.initial for x in law)

    rows = [[total.diff(x) for x in unknowns] for total in totals]
    independent = len(row_reduce(sp.Matrix(rows))[1]) if rows else 0
    for law in sorted(laws, key=rank):
        rows.append([law.get(x, sp.S.Zero) for x in unknowns])
        if len(row_reduce(sp.Matrix(rows))[1]) > independent:
            independent += 1
            start = weighted_sum(law).xreplace({x: known.get(x, sp.S.Zero) for x in law})
            if start == 0 and (unset := [x for x in law if x not in known]):
                named.append(
                    fresh(model, f"{unset[0].name}{'0' if '_' in unset[0].name else '_0'}", avoid=named)
                )
                start = named[-1]
            yield weighted_sum(law), start


def _initial_state(
    parts: Compartments, infected: Sequence[sp.Symbol], unknowns: Sequence[sp.Symbol], gains: sp.Matrix
) -> Point:
    """The values that the model gives, and 0 for the classes that only an infection fills."""
    model = parts.model
    known = {x: model.initial[x] for x in unknowns if x in model.initial}
    sizes = {t.value: v for t in model.totals if (v := default_values(model).get(t.value)) is not None}
    implied = initial_values(model)
    for x in reversed([x for x in unknowns if x not in known]):
        totals = [total for total in model.totals if total.sum.has(x)]
        if any(total.sum.has(y) for total in totals for y in known if y in model.initial and gains.has(y)):
            rest = cancel(implied[x].xreplace(sizes))
            # A total without a value is what the given numbers add up to.
            if rest == 0 or (rest.is_Add and rest.free_symbols <= {total.value for total in totals}):
                known[x] = sp.S.Zero
            continue
        inflows = [flow for flow in parts.flows if flow.gains([x])]
        emptied = gains.xreplace({y: sp.S.Zero for y in (x, *known) if known.get(y, 0) == 0})
        still = all(a == 0 or (b != 0 and is_finite(b)) for a, b in zip(gains, emptied, strict=True))
        if still and (not gains.has(x) or any(flow.involved & set(infected) for flow in inflows)):
            known[x] = sp.S.Zero
    return known


def _stable(equations: Point, point: Point, facts: Facts, closed: bool) -> Boolean | None:
    """By the Routh-Hurwitz criterion. In a closed population, zero eigenvalues are let pass."""
    if not equations:
        return sp.true
    matrix = jacobian(list(equations.values()), list(equations)).applyfunc(
        lambda entry: substitute(entry, point)
    )
    blocks = diagonal_blocks(matrix)
    if max(map(len, blocks)) > _LARGEST_BLOCK or not is_finite(matrix):
        return None
    try:
        needed = []
        for rows in blocks:
            polynomial = characteristic_polynomial(matrix.extract(rows, rows))
            while closed and is_zero(polynomial[-1]):
                polynomial.pop()
            needed += routh_hurwitz(polynomial)
        return None if any(map(is_zero, needed)) else facts.all_of(map(facts.positive, needed))
    except TooLarge:
        return None


def choose(states: Sequence[DiseaseFree], at: Any, parts: Compartments) -> DiseaseFree:
    """The only state, or the one that `at` names, or else the only one that can be stable."""
    if len(states) == 1:
        return states[0]
    if at is None:
        matching = [state for state in states if state.stable is not sp.false]
    elif str(at).strip().isdecimal():
        matching = [state for number, state in enumerate(states, 1) if number == int(str(at))]
    else:
        pairs = at.items() if isinstance(at, Mapping) else (p.partition("=")[::2] for p in str(at).split(","))
        wanted = {str(name).strip(): str(value) for name, value in pairs}
        values = default_values(parts.model)
        matching = [s for s in states if all(_has(s, name, text, values) for name, text in wanted.items())]
    if len(matching) == 1:
        return matching[0]
    listed = "; ".join(
        f"{number}: " + ", ".join(f"{x} = {formula_text(value)}" for x, value in state.point.items())
        for number, state in enumerate(states, 1)
    )
    remedy = "Pick one with --at, by its number here or by a coordinate."
    if at is None:
        raise NotApplicable(f"There are {len(states)} disease-free states ({listed}).", remedy)
    raise DeriveError(f"--at {at} does not single out one of the disease-free states ({listed}).", remedy)


def _has(state: DiseaseFree, name: str, text: str, values: Point) -> bool:
    value = next((value for x, value in state.point.items() if x.name == name), sp.S.Zero)
    if formula_text(value).replace(" ", "") == text.replace(" ", ""):
        return True
    try:
        number = float_value(value, values)
        return number is not None and isclose(number, float(text), rel_tol=1e-3)
    except ValueError:
        return False
