"""One criterion for the stability of a steady state, as the shortest condition that can be found."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.parametrisation import SignProof
from derive._algebra.rational import factors, is_zero, linear_parts, term_count
from derive._algebra.roots import positive_without_root
from derive._algebra.substitution import substitute
from derive._algebra.surds import square_roots
from derive._limits import Effort, Limit, Refusal
from derive._numerics.verify import agree
from derive._syntax.size import size
from derive._theory.equilibria.blocks import Block
from derive._theory.equilibria.states import SteadyState

_TOO_LONG = "A criterion for stability is too long"

Crossing = Literal["real", "flip", "pair", "none"]
"""The root that leaves the stable region where a criterion vanishes: 0 or 1, -1, a complex pair, or none."""


@dataclass(frozen=True)
class Criterion:
    """A formula that must be positive for stability."""

    crossing: Crossing
    value: sp.Expr
    condition: Boolean  # that the value is positive
    vanishes: bool = False  # for all parameters
    in_coordinates: Boolean | None = None  # the condition in the state's coordinates, if much shorter
    gap: sp.Expr | None = None  # the value without its factors of known sign; None if its own sign is known
    proof: SignProof | None = None  # of that sign, where the steady-state equations give one
    frequency: sp.Expr | None = None  # of the pair that crosses, if a theorem gives it

    @property
    def shortest(self) -> Boolean:
        return self.condition if self.in_coordinates is None else self.in_coordinates


def criterion_at(
    block: Block,
    crossing: Crossing,
    formula: sp.Expr,
    written: Boolean | None = None,
    given: Sequence[Criterion] = (),
) -> Criterion:
    """Return the criterion that `formula`, in the state's coordinates, is positive where those `given` hold.

    Its sign is sought in the coordinates, and then in the parameters. `written` is the same condition in the
    coordinates, and is kept unless a shorter one is found. Raise TooLarge if it is too long.
    """
    value = block.in_parameters(formula)
    proof = block.prove(formula) if len(block) > 1 or block.state.unknowns else None
    if proof is not None and proof.sign == 0:
        return Criterion(crossing, sp.S.Zero, sp.false, vanishes=True)
    if proof is not None:
        return Criterion(crossing, value, sp.true if proof.sign > 0 else sp.false, proof=proof)
    if _is_worth_rewriting(block, formula, written):
        return _rewritten(block, crossing, formula, written, given)
    return criterion_as_written(block, crossing, formula, written)


def criterion_as_written(
    block: Block, crossing: Crossing, formula: sp.Expr, written: Boolean | None = None
) -> Criterion:
    """Return `criterion_at` without any algebra, so that its condition keeps its brackets."""
    value = block.in_parameters(formula)
    _longest(block).require(size(value), _TOO_LONG)
    if not block.state.unknowns and agree(value, sp.S.Zero, count=2):
        return Criterion(crossing, sp.S.Zero, sp.false, vanishes=True)
    in_coordinates = sp.Gt(formula, 0, evaluate=False) if written is None else written
    condition = _in_parameters(in_coordinates, block.state)
    return _with_forms(Criterion(crossing, value, condition, gap=value), in_coordinates)


def _longest(block: Block) -> Limit:
    return Refusal.EQUATIONS if block.state.chain is None else Refusal.CRITERION


def _is_worth_rewriting(block: Block, formula: sp.Expr, written: Boolean | None) -> bool:
    """Return whether multiplying out may shorten it. A sum over routes only grows by that."""
    is_chained = block.state.chain is not None
    if written is None and not is_chained:
        return size(formula) <= Effort.SOLVE and term_count(formula) <= Effort.MOST_TERMS
    if size(formula) > Effort.SEARCH or term_count(formula) > Effort.SOME_TERMS // 2:
        return False
    return not is_chained or term_count(block.in_parameters(formula)) <= Effort.SOME_TERMS


def _rewritten(
    block: Block, crossing: Crossing, formula: sp.Expr, written: Boolean | None, given: Sequence[Criterion]
) -> Criterion:
    """Return the criterion without its factors of known sign, in the shortest of several forms."""
    state = block.state
    facts = block.facts.given(*(other.condition for other in given)) if given else block.facts
    coordinate_facts = block.jacobians.coordinate_facts
    value = block.in_parameters(formula)
    core = _without_signed_factors(formula, coordinate_facts)
    gap = block.in_parameters(core)
    Refusal.EQUATIONS.require(size(gap), _TOO_LONG)
    if term_count(gap) <= Effort.MOST_TERMS and is_zero(gap):
        return Criterion(crossing, sp.S.Zero, sp.false, vanishes=True)
    gaps = _equivalent_gaps(gap, state, facts)
    for known in gaps:
        if known in (1, -1):
            return Criterion(crossing, value, sp.true if known > 0 else sp.false)
    conditions = [_positive(form, facts) for form in gaps if _may_be_short(form)]
    if written is not None:
        conditions.append(_in_parameters(written, state))
    is_short = bool(conditions) and min(map(size, conditions)) <= Effort.SHORT
    if is_short and not state.unknowns:
        return Criterion(crossing, value, min(conditions, key=size), gap=gap)
    forms = [_positive_in_coordinates(core, coordinate_facts), *_traded_forms(block, formula)]
    in_coordinates = min(forms if written is None else [written, *forms], key=size)
    best = min([*conditions, *(_in_parameters(form, state) for form in forms)], key=size)
    criterion = Criterion(crossing, value, best, gap=gap)
    return criterion if is_short else _with_forms(criterion, in_coordinates)


def _may_be_short(gap: sp.Expr) -> bool:
    """Return whether it has few terms. Squaring a root away squares their number."""
    return term_count(gap) <= (Effort.FEW_TERMS if square_roots(gap) else Effort.SOME_TERMS)


def _with_forms(criterion: Criterion, in_coordinates: Boolean) -> Criterion:
    """Return the criterion with its condition in the coordinates too, if that is much shorter."""
    if 2 * size(in_coordinates) < size(criterion.condition):
        return replace(criterion, in_coordinates=in_coordinates)
    return criterion


def _traded_forms(block: Block, formula: sp.Expr) -> list[Boolean]:
    """Return `formula > 0` with parameters traded for coordinates, if that has few terms."""
    traded = block.traded(formula) if len(block) > 1 else None
    if traded is None or term_count(traded) > Effort.SOME_TERMS // 2:
        return []
    condition = block.jacobians.coordinate_facts.positive(traded)
    return [condition] if isinstance(condition, sp.Gt | sp.Lt) else []


def _equivalent_gaps(gap: sp.Expr, state: SteadyState, facts: Facts) -> list[sp.Expr]:
    """Return formulas that have the sign of `gap` at the state.

    Where the state is the root of an equation, that equation can be solved for a parameter instead, and so
    takes the parameter out of the gap.
    """
    forms = [gap]
    if len(state.equations) <= Effort.EXHAUSTIVE and term_count(gap) <= Effort.MANY_TERMS:
        for equation in state.equations:
            parameters = (equation.free_symbols & gap.free_symbols) - set(state.unknowns)
            for parameter in sorted(parameters, key=str):
                parts = linear_parts(equation, parameter)
                if parts is not None and 0 not in facts.signs(parts[1]):
                    forms.append(substitute(gap, {parameter: -parts[0] / parts[1]}))
    return [_without_signed_factors(form, facts) for form in forms if term_count(form) <= Effort.MOST_TERMS]


def _without_signed_factors(formula: sp.Expr, facts: Facts) -> sp.Expr:
    """Return a formula of the same sign, without the factors whose sign is known; 1, 0 or -1 if all are."""
    if term_count(formula) <= Effort.MOST_TERMS:
        sign = facts.sign(formula)
        if sign is not None:
            return sp.Integer(sign)
    if term_count(formula) > Effort.MANY_TERMS:
        return formula
    number, powers = factors(formula)
    rest = sp.Mul(sp.sign(number), *(sp.S(facts.sign(base) or base) ** power for base, power in powers))
    return rest if size(rest) <= Effort.EXPAND else formula


def _positive(gap: sp.Expr, facts: Facts) -> Boolean:
    """Return `gap > 0`, with a square root squared away unless that is longer."""
    direct = facts.positive(gap)
    if direct in (sp.true, sp.false):
        return direct
    return min(positive_without_root(gap, facts), direct, key=size)


def _positive_in_coordinates(core: sp.Expr, coordinate_facts: Facts) -> Boolean:
    """Return `core > 0`, left in its brackets where multiplying them out is dear or makes it long."""
    as_it_stands = sp.Gt(core, 0, evaluate=False)
    if term_count(core) > Effort.MANY_TERMS:
        return as_it_stands
    condition = coordinate_facts.positive(core)
    return condition if size(condition) <= Effort.REWRITE else min(condition, as_it_stands, key=size)


def _in_parameters(condition: Boolean, state: SteadyState) -> Boolean:
    """Return the condition with the state's formulas for its coordinates, not multiplied out."""
    substituted = {}
    for relation in condition.atoms(Relational):
        sides = (substitute(side, state.solved) for side in relation.args)
        substituted[relation] = relation.func(*sides, evaluate=False)
    return condition.xreplace(substituted)
