"""Whether a slow manifold attracts: by the structure of the fast system, or by Routh–Hurwitz."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.lattice import kernel
from derive._algebra.linear import determinant, jacobian
from derive._algebra.rational import cancel, numerator_denominator
from derive._algebra.signs import POSITIVE, evident, is_open
from derive._algebra.stability import characteristic_polynomial, diagonal_blocks, routh_hurwitz
from derive._analyses.network import ComplexGraph, mass_action_constant
from derive._analyses.reduce.branches import Solution
from derive._analyses.reduce.orders import EPSILON, Split, coefficient
from derive._errors import TooLarge
from derive._model import net_change
from derive._syntax.size import size

_LARGEST_BLOCK = 5
_LONGEST_CONDITION = 400  # names and numbers

Argument = Literal["singular", "diagonal", "compartmental", "balanced", "hurwitz", "numerical"]


@dataclass(frozen=True)
class Attraction:
    condition: Boolean | None  # None: there is no short one
    argument: Argument


def attraction(split: Split, solution: Solution, matrix: sp.Matrix, facts: Facts) -> Attraction:
    """When every eigenvalue of the matrix, which governs departures from the manifold, is stable."""
    blocks = [matrix.extract(block, block) for block in diagonal_blocks(matrix)]
    coupled = max(block.rows for block in blocks)
    if coupled > 1 and _is_complex_balanced(split, solution):
        return Attraction(sp.true, "balanced")
    determinants = [(-1) ** block.rows * determinant(block) for block in blocks]
    if 0 in determinants:
        return Attraction(sp.false, "singular")
    if coupled == 1 or _is_compartmental(split):
        argument: Argument = "diagonal" if coupled == 1 else "compartmental"
        return Attraction(_all_positive(determinants, facts), argument)
    with suppress(TooLarge):
        if coupled <= _LARGEST_BLOCK and _are_short(determinants):
            tests = [test for block in blocks for test in routh_hurwitz(characteristic_polynomial(block))]
            if _are_short(tests):
                return Attraction(_all_positive(tests, facts), "hurwitz")
    repels = _are_short(determinants) and _all_positive(determinants, facts) is sp.false
    return Attraction(sp.false if repels else None, "numerical")


def _are_short(tests: list[sp.Expr]) -> bool:
    """Whether those whose sign is in doubt would make a condition that anyone could use."""
    return sum(size(test) for test in tests if is_open(evident(test))) <= _LONGEST_CONDITION


def _all_positive(formulas: list[sp.Expr], facts: Facts) -> Boolean:
    conditions = (facts.positive(part) for formula in formulas for part in _root_taken_out(formula))
    return facts.all_of(_as_presence(part) for whole in conditions for part in sp.And.make_args(whole))


def _as_presence(condition: Boolean) -> Boolean:
    """A + B > 0 for a √A + B (b + c A) > 0, which only asks that some species be present."""
    if not isinstance(condition, sp.StrictGreaterThan) or condition.rhs != 0:
        return condition
    ways = _ways_to_be_positive(condition.lhs)
    return sp.Gt(sp.Add(*(sp.Mul(*way) for way in ways)), 0) if ways else condition


def _ways_to_be_positive(formula: sp.Expr) -> set[frozenset[sp.Symbol]]:
    """The least sets of species whose presence makes it so; none if the formula can be negative."""
    if evident(formula) == POSITIVE:
        return {frozenset()}
    if formula.is_Symbol and formula.is_nonnegative:
        return {frozenset([formula])}
    if formula.is_Pow and formula.exp.is_positive:
        return _ways_to_be_positive(formula.base)
    if not (formula.is_Add or formula.is_Mul) or not all(parts := [*map(_ways_to_be_positive, formula.args)]):
        return set()
    ways = set().union(*parts) if formula.is_Add else {frozenset().union(*way) for way in product(*parts)}
    return {way for way in ways if not any(other < way for other in ways)}


def _root_taken_out(formula: sp.Expr) -> list[sp.Expr]:
    """c and b + a√c for b√c + ac, as the slope at a root of a quadratic has such a factor."""
    for root in sorted(formula.atoms(sp.Pow), key=sp.default_sort_key):
        if root.exp is sp.S.Half and root.base.is_Add:
            rest = cancel(formula * root / root.base)
            if size(numerator_denominator(rest)[1]) <= size(numerator_denominator(formula)[1]):
                return [root.base, rest]
    return [formula]


def _is_compartmental(split: Split) -> bool:
    """Whether departures only pass from one fast form to another, or leak away.

    The Jacobian matrix then has no negative entry off its diagonal and no positive weighted column sum,
    so by Gershgorin's theorem its eigenvalues are stable or zero. Forms that a total eliminated are put
    back for this, which adds only zero eigenvalues.
    """
    system, moving = split.system, split.moving
    rules = {y: split.fast[y] for y in moving}
    weights = dict.fromkeys(moving, sp.S.Zero)
    for total in system.model.totals:
        formula = total.sum.xreplace({x: f for x, f in system.eliminated.items() if x != total.last})
        shares = {y: share for y in moving if (share := formula.diff(y)) != 0}
        if total.value.is_Symbol and total.last in system.eliminated and shares:
            rules = {y: rule.xreplace({total.value: formula}) for y, rule in rules.items()}
            own = formula.diff(total.last)
            rules[total.last] = -sp.Add(*(share * rules[y] for y, share in shares.items())) / own
            weights |= {total.last: own} | {y: weights[y] + share for y, share in shares.items()}
    slopes = jacobian(list(rules.values()), list(rules))
    weighing = sp.Matrix([[weights[y] or 1 for y in rules]])
    across = (slopes[i, j] for i in range(slopes.rows) for j in range(slopes.cols) if i != j)
    return all(evident(weight) == POSITIVE for weight in weighing) and all(
        -1 not in evident(cancel(entry)) for entry in (*across, *(-weighing * slopes))
    )


def _is_complex_balanced(split: Split, solution: Solution) -> bool:
    """Whether the fast reactions are weakly reversible and of deficiency zero, and all species present."""
    model = split.system.model
    if split.hastened or model.kind != "network" or split.system.reduced:
        return False
    if not split.powers.keys() <= set(model.parameters) - {total.value for total in model.totals}:
        return False
    scale = {symbol: symbol * EPSILON**power for symbol, power in split.powers.items()}
    quick = []
    for reaction in model.reactions:
        constant = mass_action_constant(model, reaction)
        if constant is None or evident(constant) != POSITIVE:
            return False
        if coefficient(constant.xreplace(scale), split.lead) != 0:
            quick.append(reaction)
    place = {x: j for j, x in enumerate(model.species)}
    changes = [{place[x]: n for x, n in net_change(reaction).items()} for reaction in quick]
    rank, graph = len(place) - len(kernel(changes, len(place))), ComplexGraph(quick)
    values = [
        formula.xreplace(solution.explicit) for formula in (*split.moving, *split.system.eliminated.values())
    ]
    return (
        graph.weakly_reversible
        and graph.deficiency(rank) == 0
        and rank == len(solution.relations)
        and 0 not in map(cancel, values)
    )
