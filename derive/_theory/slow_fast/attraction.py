"""Whether a slow manifold attracts: by the structure of the fast system, or by Routh–Hurwitz."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations, product
from typing import Any, Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.lattice import kernel
from derive._algebra.linear import determinant, jacobian
from derive._algebra.rational import cancel, is_finite, is_zero, numerator_denominator
from derive._algebra.signs import POSITIVE, evident, is_open
from derive._algebra.stability import diagonal_blocks
from derive._errors import TooLarge
from derive._limits import Effort
from derive._model import Reaction, net_change, symmetry_factor
from derive._syntax.size import size
from derive._theory.complexes import ComplexGraph, mass_action_constant
from derive._theory.slow_fast.expansion import SlowFastSystem, coefficient
from derive._theory.slow_fast.graph import Graph
from derive._theory.stability import hurwitz_conditions

AttractionMethod = Literal[
    "not smooth", "singular", "diagonal", "compartmental", "balanced", "hurwitz", "numerical"
]


@dataclass(frozen=True)
class Attraction:
    """Where a manifold attracts, and how that was decided."""

    condition: Boolean | None  # None if there is no short one
    method: AttractionMethod


def attraction(slow_fast: SlowFastSystem, graph: Graph, matrix: sp.Matrix, facts: Facts) -> Attraction:
    """Return when every eigenvalue of the matrix, which governs departures from the manifold, is stable."""
    if not is_finite(matrix):
        return Attraction(sp.false, "not smooth")
    blocks = [matrix.extract(block, block) for block in diagonal_blocks(matrix)]
    is_triangular = len(blocks) == matrix.rows
    if not is_triangular and _is_complex_balanced(slow_fast, graph):
        return Attraction(sp.true, "balanced")
    try:  # each is positive if its block is stable
        determinants = [(-1) ** block.rows * determinant(block) for block in blocks]
    except ZeroDivisionError:  # by a sum that cancels on the manifold
        return Attraction(sp.false, "not smooth")
    if 0 in determinants:
        return Attraction(sp.false, "singular")
    if is_triangular:
        return Attraction(_all_positive(determinants, facts), "diagonal")
    if _is_compartmental(slow_fast):
        return Attraction(_all_positive(determinants, facts), "compartmental")
    return _without_structure(matrix, determinants, facts)


def _without_structure(matrix: sp.Matrix, determinants: Sequence[sp.Expr], facts: Facts) -> Attraction:
    """Return the Routh–Hurwitz condition, or else none, unless a determinant shows instability."""
    if not _are_short(determinants):
        return Attraction(None, "numerical")
    condition = _by_hurwitz(matrix, facts)
    if condition is not None:
        return Attraction(condition, "hurwitz")
    repels = _all_positive(determinants, facts) is sp.false
    return Attraction(sp.false if repels else None, "numerical")


def _by_hurwitz(matrix: sp.Matrix, facts: Facts) -> Boolean | None:
    """Return the condition that the matrix is stable; None if it is too long or too costly."""
    criteria = hurwitz_conditions(matrix)
    if criteria is None or not _are_short(criteria):
        return None
    try:
        return _all_positive(criteria, facts)
    except TooLarge:
        return None


def _are_short(tests: Sequence[sp.Expr]) -> bool:
    """Return whether those whose sign is in doubt would make a condition that anyone could use."""
    return sum(size(test) for test in tests if is_open(evident(test))) <= Effort.MATCH


def _all_positive(formulas: Sequence[sp.Expr], facts: Facts) -> Boolean:
    conditions = (facts.positive(part) for formula in formulas for part in _root_taken_out(formula))
    return facts.all_of(_as_presence(part) for whole in conditions for part in sp.And.make_args(whole))


def _as_presence(condition: Boolean) -> Boolean:
    """Return A + B > 0 for a √A + B (b + c A) > 0, which only asks that some species be present."""
    if not isinstance(condition, sp.StrictGreaterThan) or condition.rhs != 0:
        return condition
    ways = _ways_to_be_positive(condition.lhs)
    return sp.Gt(sp.Add(*(sp.Mul(*way) for way in ways)), 0) if ways else condition


def _ways_to_be_positive(formula: sp.Expr) -> set[frozenset[sp.Symbol]]:
    """Return the least sets of species whose presence makes it positive; none if it can be negative."""
    if evident(formula) == POSITIVE:
        return {frozenset()}
    if formula.is_Symbol and formula.is_nonnegative:
        return {frozenset([formula])}
    if formula.is_Pow and formula.exp.is_positive:
        return _ways_to_be_positive(formula.base)
    if not isinstance(formula, sp.Add | sp.Mul):
        return set()
    of_parts = list(map(_ways_to_be_positive, formula.args))
    if not all(of_parts):
        return set()
    if formula.is_Add:  # one term is enough
        return _minimal_sets(set().union(*of_parts))
    return _minimal_sets({frozenset().union(*choice) for choice in product(*of_parts)})


def _minimal_sets(sets: set[frozenset[sp.Symbol]]) -> set[frozenset[sp.Symbol]]:
    return {members for members in sets if not any(other < members for other in sets)}


def _root_taken_out(formula: sp.Expr) -> list[sp.Expr]:
    """Return c and b + a√c for b√c + ac, as the derivative at a root of a quadratic has such a factor."""
    for root in sorted(formula.atoms(sp.Pow), key=sp.default_sort_key):
        if root.exp is sp.S.Half and root.base.is_Add:
            cofactor = cancel(formula * root / root.base)
            if size(numerator_denominator(cofactor)[1]) <= size(numerator_denominator(formula)[1]):
                return [root.base, cofactor]
    return [formula]


def _is_compartmental(slow_fast: SlowFastSystem) -> bool:
    """Return whether departures only pass from one fast form to another, or leak away.

    The Jacobian matrix then has no negative entry off its diagonal and no positive weighted column sum,
    so by Gershgorin's theorem its eigenvalues are stable or zero.
    """
    equations, shares = _with_eliminated_forms(slow_fast)
    weights = [share or sp.S.One for share in shares]  # a form that is in no total counts once
    if any(evident(weight) != POSITIVE for weight in weights):
        return False
    matrix = jacobian(list(equations.values()), list(equations))
    transfers = [matrix[i, j] for i, j in permutations(range(matrix.rows), 2)]
    leaks = -sp.Matrix([weights]) * matrix
    return all(-1 not in evident(cancel(entry)) for entry in (*transfers, *leaks))


def _with_eliminated_forms(slow_fast: SlowFastSystem) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Expr]]:
    """Return the fast system with the forms that totals eliminated, and each form's weight in the totals.

    Putting them back adds only zero eigenvalues.
    """
    system, moving = slow_fast.system, slow_fast.moving
    equations = {y: slow_fast.fast_rhs[y] for y in moving}
    weights = dict.fromkeys(moving, sp.S.Zero)
    for total in system.model.totals:
        others = dict(system.eliminated)
        if not total.value.is_Symbol or others.pop(total.last, None) is None:
            continue
        members = total.sum.xreplace(others)
        shares = {y: members.diff(y) for y in moving}
        if not any(shares.values()):
            continue
        equations = {y: rhs.xreplace({total.value: members}) for y, rhs in equations.items()}
        own_share = members.diff(total.last)
        equations[total.last] = -sp.Add(*(share * equations[y] for y, share in shares.items())) / own_share
        weights[total.last] = own_share
        for y, share in shares.items():
            weights[y] += share
    return equations, [weights[y] for y in equations]


def _is_complex_balanced(slow_fast: SlowFastSystem, graph: Graph) -> bool:
    """Return whether the fast network makes each complex as fast as it uses it, with all species present.

    One that is weakly reversible and of deficiency zero does so at every such equilibrium.
    """
    constants = _fast_reactions(slow_fast)
    if constants is None:
        return False
    reactions = [reaction for reaction, _ in constants]
    column = {x: j for j, x in enumerate(slow_fast.model.species)}
    changes = [{column[x]: n for x, n in net_change(reaction).items()} for reaction in reactions]
    rank = len(column) - len(kernel(changes, len(column)))
    complexes = ComplexGraph(reactions)
    if not complexes.weakly_reversible or rank != len(graph.relations):
        return False
    densities = [*slow_fast.moving, *slow_fast.system.eliminated.values()]
    if any(cancel(density.xreplace(graph.explicit)) == 0 for density in densities):
        return False
    return complexes.deficiency(rank) == 0 or _balance_on(slow_fast, graph, constants)


def _balance_on(
    slow_fast: SlowFastSystem, graph: Graph, constants: Sequence[tuple[Reaction, sp.Expr]]
) -> bool:
    """Return whether the flows into and out of each complex cancel on the graph, as in detailed balance."""
    gains: dict[frozenset[Any], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for reaction, constant in constants:
        rate = constant * sp.Mul(*(x**count for x, count in reaction.reactants))
        if reaction.constant is not None:
            rate /= symmetry_factor(slow_fast.model, reaction)
        gains[frozenset(reaction.reactants)] -= rate
        gains[frozenset(reaction.products)] += rate
    eliminated = dict(slow_fast.system.eliminated)
    on_graph = (gain.xreplace(eliminated).xreplace(graph.explicit) for gain in gains.values())
    return all(is_zero(gain.xreplace(slow_fast.constants)) for gain in on_graph)


def _fast_reactions(slow_fast: SlowFastSystem) -> list[tuple[Reaction, sp.Expr]] | None:
    """Return the reactions of the fast system, with their constants in it; None unless of mass action."""
    model = slow_fast.model
    if slow_fast.qss_species or model.kind != "network" or slow_fast.system.reduced or slow_fast.unpinned:
        return None
    rate_parameters = set(model.parameters) - {total.value for total in model.totals}
    if not rate_parameters.issuperset(slow_fast.powers):
        return None
    reactions = []
    for reaction in model.reactions:
        constant = mass_action_constant(model, reaction)
        if constant is None or evident(constant) != POSITIVE:
            return None
        leading = coefficient(constant.xreplace(slow_fast.scaling), slow_fast.leading_order)
        if leading != 0:
            reactions.append((reaction, leading))
    return reactions
