"""Steady states as papers give them: each unknown from those before it, down to as few equations as can be.

Nothing is multiplied out, so the work and the result grow with the equations and not with their solution.

| Module | What it holds |
|---|---|
| `faces` | The equations on each set of unknowns that can be zero together |
| `rows` | An equation as a sum of terms, each a known coefficient times a function of the unknowns |
| `groups` | Names for long coefficients |
| `isolation` | One equation solved for one unknown |
| `elimination` | The moves that take an unknown out of the equations |
| `tearing` | The choice of the unknown that is left to the last equation |
| `chain`, `polish` | The result, and its short form |
| `exact` | A chain at given values, as a quotient of polynomials in its unknown |
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import sympy as sp

from derive._algebra.chains.chain import Chain, Omission
from derive._algebra.chains.elimination import Unsolved
from derive._algebra.chains.faces import Face, faces
from derive._algebra.chains.groups import GenericPoint, Groups
from derive._algebra.chains.tearing import TearSearch
from derive._algebra.facts import Facts
from derive._algebra.linear import row_reduce
from derive._algebra.rational import factors, term_count
from derive._algebra.signs import evident
from derive._limits import Effort
from derive._progress import progress
from derive._syntax.size import size

__all__ = ["Chain", "Chains", "Law", "Omission", "solve_in_chains"]


@dataclass(frozen=True)
class Law:
    """A weighted sum of the unknowns, held at a total. It is `conserved` if their equations keep it."""

    weights: Mapping[sp.Symbol, sp.Expr]
    total: sp.Expr
    conserved: bool


@dataclass(frozen=True)
class Chains:
    """The solutions, for parameters in general position."""

    chains: tuple[Chain, ...]
    omission: Omission | None  # why a solution may be missing
    hold_at_values: bool  # the values that were given are in general position


def solve_in_chains(
    rates: Mapping[sp.Symbol, sp.Expr],
    laws: Sequence[Law],
    facts: Facts,
    values: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> Chains:
    """Return where the rate of each unknown vanishes and the laws hold, with no negative density.

    A law that is not conserved takes the place of an equation, which the caller gives as the rate 0.
    The result says whether the chains hold at the `values` too, which must meet the facts.
    """
    groups = Groups(facts, list(rates), values or {})
    sums = [sp.Add(*(w * x for x, w in law.weights.items())) - law.total for law in laws]
    equations = [groups.with_evident_signs(equation) for equation in (*rates.values(), *sums)]
    listed, are_all = faces(equations, list(rates), facts)
    omission: Omission | None = None if are_all else "faces"
    search = TearSearch(groups)
    chains = []
    with progress("Equilibria", len(listed)) as advance:
        for done, face in enumerate(listed):
            balances = _independent(dict(zip(rates, face.equations, strict=False)), laws)
            if groups.hold_at_values:
                at_values = GenericPoint(groups.values, groups.definitions)
                groups.hold_at_values = not any(map(at_values.is_zero, balances))
            for case in _cases(balances, face):
                try:
                    chain = search.chain(face, case, face.equations[len(rates) :])
                except Unsolved as reason:
                    omission = omission or reason.omission
                    continue
                if chain is not None:
                    chains.append(chain)
            advance(done + 1)
    if omission is None and not all(chain.is_exhaustive for chain in chains):
        omission = "pivots"
    return Chains(tuple(chains), omission, groups.hold_at_values)


def _independent(rates: Mapping[sp.Symbol, sp.Expr], laws: Sequence[Law]) -> list[sp.Expr]:
    """Return the rates without those that the laws make redundant. The longest are the ones to go."""
    changing = sorted((x for x in rates if rates[x] != 0), key=lambda x: -size(rates[x]))
    weights = [[law.weights.get(x, sp.S.Zero) for x in changing] for law in laws if law.conserved]
    pivots = row_reduce(sp.Matrix(weights))[1] if weights and changing else []
    redundant = {changing[column] for column in pivots}
    return [rate for x, rate in rates.items() if rate != 0 and x not in redundant]


def _cases(equations: Sequence[sp.Expr], face: Face) -> list[tuple[sp.Expr, ...]]:
    """Return the equations with each product replaced by one of its factors, in every way."""
    choices = [_vanishing_factors(equation, face) for equation in equations]
    cases = 1
    for index, own in enumerate(choices):
        if cases * len(own) > Effort.FACES:
            choices[index] = [equations[index]]
        cases *= len(choices[index])
    return list(product(*choices))


def _vanishing_factors(equation: sp.Expr, face: Face) -> list[sp.Expr]:
    """Return the factors that can vanish, if it has several, and otherwise the equation as it is written."""

    def can_vanish(base: sp.Expr, power: sp.Expr) -> bool:
        return not power.is_negative and base.has(*face.unknowns) and 0 in evident(base)

    if equation.is_Mul:
        powers = [part.as_base_exp() for part in equation.args]
        bases = [base for base, power in powers if can_vanish(base, power) and power.is_Integer]
        if all(power.is_Integer or not can_vanish(base, power) for base, power in powers):
            return [part for base in bases for part in _vanishing_factors(base, face)]
    if size(equation) > Effort.SHORT or term_count(equation) > Effort.SOME_TERMS:
        return [equation]
    bases = [base for base, power in factors(equation)[1] if can_vanish(base, sp.Integer(power))]
    return bases if len(bases) > 1 else [equation]
