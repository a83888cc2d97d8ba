"""The bifurcations of real roots that no formula in the parameters shows at once.

These are the folds of a state that is the root of an equation, and the invasions of such a state.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import coefficient_list, factors, is_finite, multiplied, resultant, term_count
from derive._algebra.relations import equality
from derive._algebra.signs import is_open
from derive._algebra.simplify import simplify
from derive._algebra.surds import square_roots
from derive._limits import Effort
from derive._numerics.boundaries import transversals
from derive._numerics.evaluate import holds
from derive._syntax.size import size
from derive._theory.equilibria.boundary import (
    Bifurcation,
    DiagonalBlock,
    Evidence,
    Finding,
    Gap,
    is_short,
    lone_crossing,
    open_factors,
    states_after_invasion,
    zero_of,
)
from derive._theory.equilibria.classification import ClassifiedState
from derive._theory.equilibria.collisions import BESIDE
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.points import points_on
from derive._theory.equilibria.states import SteadyState
from derive._theory.equilibria.witnesses import Witness, Witnesses


class RealCrossings:
    """The real roots that cross at one state, beside the `collisions` that are known."""

    def __init__(
        self,
        dynamics: Dynamics,
        witnesses: Witnesses,
        classified: Sequence[ClassifiedState],
        collisions: Sequence[Bifurcation],
        number: int,
    ) -> None:
        self.dynamics = dynamics
        self.witnesses = witnesses
        self.states = [item.state for item in classified]
        self.number = number
        self.item = classified[number - 1]
        self.state = self.item.state
        self._met = {n for known in collisions if number in known.equilibria for n in known.equilibria}
        seen = [known._evidence for known in collisions if known._evidence is not None]
        self._crossed = {evidence.block for evidence in seen if evidence.number == number}

    def _arising(self, invaders: Sequence[sp.Symbol]) -> list[int]:
        """Return the numbers of the states that arise where these species invade."""
        return [k + 1 for k in states_after_invasion(self.dynamics, self.states, self.number - 1, invaders)]

    def _is_open(self, block: DiagonalBlock) -> bool:
        """Return whether no proof keeps a real root of the block from crossing."""
        if self.item.stable is sp.true:
            return False
        criteria = [factor.real_criterion for factor in block.factors]
        if not block.has_real_criteria:
            return True
        if any(is_open(self.state.facts.signs(factor.at_zero)) for factor in block.delayed):
            return True
        return any(c is not None and c.condition not in (sp.true, sp.false) for c in criteria)

    def invasions(self, blocks: Sequence[DiagonalBlock], are_all: bool) -> Iterator[Finding]:
        """Yield the thresholds of absent species, each with the listed states that arise there."""
        for block in blocks:
            if not block.is_absent or not self._is_open(block):
                continue
            partners = self._arising(block.variables)
            if self._met.intersection(partners) or block.variables in self._crossed:
                continue
            witness = self.witnesses.of_real_root(self.item, block.variables)
            if witness is None:
                yield Gap(self.number, "invasion", self.witnesses.last_failure)
            else:
                kind = "transcritical" if partners else lone_crossing(self.dynamics, not are_all)
                yield self._at_witness(kind, partners, block, witness)

    def folds(self, blocks: Sequence[DiagonalBlock]) -> Iterator[Finding]:
        """Yield the collisions among the roots of the state, and with other states that lack the same."""
        state = self.state
        blocks = [block for block in blocks if not block.is_absent and self._is_open(block)]
        if not state.is_root and not all(block.has_real_criteria for block in blocks):
            yield Gap(self.number, "collision", "not sought")
        if not state.is_root or not blocks:
            return
        if self._may_be_invaded_unseen():
            yield Gap(self.number, "invasion", "not sought")
        double_roots = _double_roots(self.dynamics, state) if _can_have_several_roots(state) else []
        for condition, where in double_roots or ():
            yield from self._at_double_root(condition, where, blocks)
        if double_roots is None or self._may_meet_neighbour():
            for block in blocks:
                yield from self._in_block(block, may_fold=double_roots is None)
        for block in blocks:
            yield from self._at_standstills(block)

    def _at_standstills(self, block: DiagonalBlock) -> Iterator[Finding]:
        """Yield where a factor in the parameters alone turns a root, as r does in x' = r f(x).

        The equation of the state has lost that factor, so no double root shows it.
        """
        certain = [gap for x in block.variables for gap in self._parameter_factors(_speed(self.dynamics, x))]
        criteria = [factor.real_criterion for factor in block.factors]
        determinants = [criterion.value for criterion in criteria if criterion is not None]
        determinants += [factor.at_zero for factor in block.delayed]
        suspects = [gap for formula in determinants for gap in self._parameter_factors(formula)]
        for gap in dict.fromkeys([*certain, *suspects]):
            if gap in certain and self._is_feasible_beside(gap):
                kind, evidence = lone_crossing(self.dynamics), Evidence(self.number, block.variables)
                yield Bifurcation(kind, (self.number,), equality(gap), self.state.feasible, None, evidence)
            else:
                yield Gap(self.number, "collision", "not found")

    def _is_feasible_beside(self, gap: sp.Expr) -> bool:
        """Return whether a feasible point of the state is found where the gap all but vanishes."""
        dynamics, state = self.dynamics, self.state
        known = [part for part in sp.And.make_args(state.feasible) if not part.has(*state.unknowns)]
        for segment in transversals(gap, dynamics.parameters, [*dynamics.facts.conditions, *known]):
            values = segment.point(BESIDE)
            if any(holds(state.feasible, values | at) for at in points_on(dynamics, state.branch, values)):
                return True
        return False

    def _parameter_factors(self, formula: sp.Expr) -> list[sp.Expr]:
        """Return those of its numerator that hold no root, and may take either sign where it is feasible."""
        if not is_finite(formula) or term_count(formula) > Effort.SOME_TERMS:
            return []
        parameters = set(self.dynamics.parameters)
        bases = [base for base, power in factors(formula)[1] if power > 0 and power % 2]
        rational = [base for base in bases if base.free_symbols <= parameters and not square_roots(base)]
        return [base for base in rational if is_open(self.state.facts.signs(base))]

    def _may_be_invaded_unseen(self) -> bool:
        """Return whether a species that a total eliminates may invade. It has no block of its own."""
        eliminated = [x for x in self.state.absent if x not in self.dynamics.variables]
        return any(self._met.isdisjoint(fuller) for x in eliminated if (fuller := self._arising([x])))

    def _may_meet_neighbour(self) -> bool:
        """Return whether another state lacks the same species, and is not known to meet this one."""
        absent = self.state.absent
        neighbours = {n for n, state in enumerate(self.states, 1) if state.absent == absent}
        return bool(neighbours - self._met - {self.number})

    def _in_block(self, block: DiagonalBlock, may_fold: bool) -> Iterator[Finding]:
        is_invaded_here = any(
            x not in self.dynamics.variables and self.dynamics.coordinates[x].has(*block.variables)
            for x in self.state.absent
        )
        witness = None if is_invaded_here else self.witnesses.of_real_root(self.item, block.variables)
        if witness is None:
            yield Gap(
                self.number, "collision", "not sought" if is_invaded_here else self.witnesses.last_failure
            )
        elif witness.collision == "saddle-node" and may_fold:
            yield self._at_witness(witness.collision, [], block, witness)
        else:
            if witness.collision not in (None, "saddle-node") and not self._met:
                yield self._at_witness(witness.collision, [], block, witness)
            yield Gap(self.number, "collision", "not found")

    def _at_witness(
        self, kind: str, partners: Sequence[int], block: DiagonalBlock, witness: Witness
    ) -> Bifurcation:
        """Return the bifurcation, with the equation of the criterion that changes there if that is short."""
        numbers = tuple(sorted([self.number, *partners]))
        evidence = Evidence(self.number, block.variables, witness)
        for factor in block.factors:
            criterion = factor.real_criterion
            zero = None if criterion is None else zero_of(criterion, self.state)
            if criterion is not None and zero is not None and witness.separates(criterion.shortest):
                where = sp.And(self.state.feasible, zero.where)
                return Bifurcation(kind, numbers, zero.equation, where, None, evidence)
        return Bifurcation(kind, numbers, None, self.state.feasible, None, evidence)

    def _at_double_root(
        self, condition: Boolean, where: Boolean, blocks: Sequence[DiagonalBlock]
    ) -> Iterator[Finding]:
        dynamics, gap = self.dynamics, condition.lhs - condition.rhs
        if where is sp.false or 0 not in dynamics.facts.given(where).signs(gap):
            return
        fold = Bifurcation("saddle-node", (self.number,), condition, where, None, Evidence(self.number))
        for block in blocks:
            witness = self.witnesses.of_real_root(self.item, block.variables)
            if witness is not None and witness.touches(condition) and holds(where, witness.sides[0]):
                yield replace(fold, _evidence=Evidence(self.number, block.variables, witness))
                return
        # A discriminant may have several factors, and the search ends at the first that it finds.
        from derive._theory.equilibria.witnesses.draws import rare_transversals  # which loads NumPy

        conditions = [*dynamics.facts.conditions, where]
        segments = chain(
            transversals(gap, dynamics.parameters, conditions), rare_transversals(gap, conditions)
        )
        if any(holds(where, segment.point()) for segment in segments):
            yield fold
        else:
            yield Gap(self.number, "collision", self.witnesses.last_failure)


def _speed(dynamics: Dynamics, x: sp.Symbol) -> sp.Expr:
    """Return a formula that vanishes only where the variable is at rest. For x exp(g) in a map it is g."""
    change = dynamics.residuals[dynamics.variables.index(x)]
    growth = (change + x) / x
    return growth.exp if dynamics.is_map and isinstance(growth, sp.exp) else change


def _can_have_several_roots(state: SteadyState) -> bool:
    if not (state.chain or state).equations or state.is_monotone:
        return False
    return state.descartes is None or state.descartes.most > 1


def _double_roots(dynamics: Dynamics, state: SteadyState) -> list[tuple[Boolean, Boolean]] | None:
    """Return each equation in the parameters for a double root, and when that is feasible.

    Return None unless the state solves a short quadratic or cubic.
    """
    if len(state.unknowns) != 1:
        return None
    (x,), equation, facts = state.unknowns, state.equations[0], dynamics.facts
    rising = coefficient_list(equation, x) or []
    if len(rising) == 3 and size(equation) <= Effort.REWRITE:
        c, b, a = map(simplify, rising)
        double_root = -b / (2 * a)
        conditions = [sp.Eq(b**2, multiplied(4, a, c), evaluate=False)]
    elif len(rising) == 4 and size(equation) <= Effort.SEARCH:
        d, c, b, a = rising
        double_root = (9 * a * d - b * c) / (2 * (b**2 - 3 * a * c))
        gaps = open_factors(resultant(equation, equation.diff(x), x) / a, facts)
        if gaps is None or not all(map(is_short, gaps)):
            return None
        # Where the two highest coefficients vanish, the double root is infinite.
        conditions = [equality(gap) for gap in gaps if not _all_vanish((a, b), gap)]
    else:
        return None
    where = _feasible_at(double_root, state, rising, facts)
    return [(condition, where) for condition in conditions]


def _all_vanish(coefficients: Sequence[sp.Expr], gap: sp.Expr) -> bool:
    return all(c == 0 or gap in (open_factors(c, Facts()) or ()) for c in coefficients)


def _feasible_at(root: sp.Expr, state: SteadyState, rising: Sequence[sp.Expr], facts: Facts) -> Boolean:
    """Return when this root of the state's polynomial, whose coefficients are `rising`, is feasible."""
    (x,) = state.unknowns
    if state.feasible == (x > 0) and all(facts.sign(p * q) == -1 for p, q in pairwise(rising)):
        return sp.true  # with alternating signs, every real root is positive
    return sp.And(*map(facts.simplify, sp.And.make_args(state.feasible.xreplace({x: root}))))
