"""The equilibria of a system as chains of formulas, written out where that is short."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from derive._algebra.chains import Chain, Chains, Law, solve_in_chains
from derive._algebra.chains.polish import tidied
from derive._algebra.facts import Facts
from derive._algebra.rational import (
    coefficient_list,
    factors,
    from_coefficients,
    is_finite,
    is_zero,
    term_count,
)
from derive._algebra.signs import evident
from derive._algebra.simplify import simplify
from derive._algebra.solving import Branch, Solutions
from derive._algebra.substitution import non_rational_parts, substitute
from derive._algebra.surds import square_roots
from derive._limits import Effort, Refusal, Shown
from derive._model import cached
from derive._numerics.evaluate import holds
from derive._syntax.size import size
from derive._theory.conservation import linear_weights
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.system import System


def chain_solutions(dynamics: Dynamics) -> Solutions:
    """Return a branch for each chain that is short enough to be of use. Raise TooLarge if none is."""
    problem = "The steady-state equations do not come down to a short chain of formulas"
    # A flux is written in two equations or three, and once in a chain.
    Refusal.CHAIN.require(size(sp.Tuple(*dynamics.changes.values())) // 2, problem)
    found = find_chains(dynamics.system)
    usable = [_with_real_rates(dynamics, chain) for chain in found.chains if _is_of_use(chain)]
    if not usable and (found.chains or found.omission):
        raise Refusal.CHAIN.refusal(problem)
    branches = [_as_branch(dynamics, part) for chain in usable for part in _by_factors(chain, dynamics.facts)]
    omission = found.omission if len(usable) == len(found.chains) else "length"
    return Solutions(tuple(filter(None, branches)), (), (), is_chained=True, omission=omission)


@cached
def find_chains(system: System) -> Chains:
    """Return the chains of the equations as they were before any total eliminated a species."""
    dynamics = Dynamics(system)
    species = set(dynamics.changes)
    laws = [Law(linear_weights(total.sum, species), total.value, total.exact) for total in dynamics.totals]
    values = dynamics.default_values or {}
    if not all(holds(condition, values) for condition in dynamics.facts.conditions):
        values = {}
    found = solve_in_chains(dynamics.changes, laws, dynamics.facts, values)
    return found if dynamics.parameters else replace(found, hold_at_values=True)


def _with_real_rates(dynamics: Dynamics, chain: Chain) -> Chain:
    """Return the chain with the condition that no root or logarithm in the rates has a negative argument."""
    if dynamics.system.reduced:  # whose radicands are not the user's
        return chain
    zeros = dict.fromkeys(chain.absent, sp.S.Zero)
    positive = list(chain.positive)
    for radicand in dynamics.radicands:
        on_face = radicand.xreplace(zeros)
        if is_finite(on_face) and -1 in dynamics.facts.signs(on_face) and on_face not in positive:
            is_short = chain.length_written_out(on_face) <= Effort.SOLVE
            if not (is_short and is_zero(chain.written_out(on_face))):
                positive.append(on_face)
    return replace(chain, positive=tuple(positive))


def _is_of_use(chain: Chain) -> bool:
    """With several equations left, a long chain says less than the model's own equations do."""
    length = size(sp.Tuple(*chain.links.values(), *chain.equations))
    return length <= Shown.EQUATIONS or (len(chain.equations) <= 1 and Refusal.CHAIN.allows(length))


def _by_factors(chain: Chain, facts: Facts) -> list[Chain]:
    """Return a chain for each factor of the one equation, if that is a short polynomial once written out."""
    if not len(chain.unknowns) == len(chain.equations) == 1:
        return [chain]
    (x,), (equation,) = chain.unknowns, chain.equations
    if chain.length_written_out(equation) > Effort.SOLVE:
        return [chain]
    written = chain.written_out(equation)
    if non_rational_parts(written, [x]) or term_count(written) > Effort.MANY_TERMS:
        return [chain]
    positive = {x: sp.Dummy("x", positive=True)} if x.is_nonnegative else {}
    singular = _singular_factors(chain)
    bases = [
        base for base, power in factors(written)[1] if power > 0 and base.has(x) and base not in singular
    ]
    possible = [base for base in bases if 0 in facts.signs(base.xreplace(positive))]
    parts = [_with_polynomial(chain, polynomial) for polynomial in possible]
    if len(parts) == 1 and parts[0].equations and not _is_readable(parts[0].equations[0], x):
        return [chain]
    return parts


def _is_readable(polynomial: sp.Expr, x: sp.Symbol) -> bool:
    """Papers write out a quadratic at length, as its coefficients tell of a backward bifurcation."""
    is_quadratic = len(coefficient_list(polynomial, x) or ()) == 3
    return size(polynomial) <= (Shown.LONG_FORMULA if is_quadratic else Shown.FORMULA)


def _singular_factors(chain: Chain) -> set[sp.Expr]:
    """Return the factors at whose roots a link is infinite, or a density is zero, and so off its face."""
    singular = set()
    for name in chain.links:
        if not name.is_Dummy and chain.length_written_out(name) <= Effort.SOLVE:
            value = chain.written_out(name)
            if term_count(value) <= Effort.MANY_TERMS:
                singular |= {base for base, power in factors(value)[1] if power < 0 or name.is_nonnegative}
    return singular


def _with_polynomial(chain: Chain, polynomial: sp.Expr) -> Chain:
    """Return the chain with this equation, or with its root as the first link if it is linear."""
    (x,) = chain.unknowns
    rising = coefficient_list(polynomial, x) or []
    if len(rising) == 2:
        links = {x: simplify(-rising[0] / rising[1]), **chain.links}
        positive = (x, *chain.positive) if x.is_nonnegative else chain.positive
        closed = replace(chain, unknowns=(), links=links, equations=(), positive=positive, meanings={})
        return closed.without_spare_names()
    sign = -1 if evident(rising[-1]) == {-1} else 1
    equation = from_coefficients([simplify(sign * c) for c in rising], x)
    return replace(chain, equations=(equation,)).without_spare_names()


def _as_branch(dynamics: Dynamics, chain: Chain) -> Branch | None:
    """Return the chain written out if that is short, and otherwise in its own coordinates."""
    species = [x for x in chain.links if not x.is_Dummy]
    length = sum(map(chain.length_written_out, (*species, *chain.equations)))
    if any(equation.has(*chain.links) for equation in chain.equations):
        longest = Shown.FORMULA  # its equation is no short polynomial
    elif chain.unknowns or square_roots(sp.Tuple(*chain.links.values())):
        longest = Effort.REWRITE
    else:
        longest = Effort.SOLVE
    if length <= longest and len(chain.equations) <= 1 and not chain.meanings:
        return _written_out(dynamics, chain)
    return _in_own_coordinates(dynamics, tidied(chain))


def _written_out(dynamics: Dynamics, chain: Chain) -> Branch | None:
    """Return the branch in the parameters and the open variables; None if it has no finite value."""
    if not set(chain.unknowns) <= set(dynamics.variables):
        return _in_own_coordinates(dynamics, tidied(chain))
    values = dict.fromkeys(chain.absent, sp.S.Zero) | {x: x for x in chain.unknowns}
    for name, link in chain.links.items():
        values[name] = simplify(substitute(link, values), chain.unknowns)
    if not is_finite(sp.Tuple(*values.values())):
        return None
    groups = {name: values[name] for name in chain.groups}
    steps = [(x, chain.links[x].xreplace(groups)) for x in reversed(list(chain.links)) if x not in groups]
    return Branch(
        values={x: values[x] for x in dynamics.variables},
        open=chain.unknowns,
        equations=tuple(substitute(equation, values) for equation in chain.equations),
        positive=tuple(substitute(formula, values) for formula in chain.positive if formula not in values),
        nonzero=tuple(x for x in chain.unknowns if x.is_nonnegative),
        steps=tuple(steps),
    )


def _in_own_coordinates(dynamics: Dynamics, chain: Chain) -> Branch:
    """Return the branch whose variables stand for themselves, but for zeros and short closed forms."""
    solved = dict.fromkeys(chain.absent, sp.S.Zero)
    for x in chain.links:
        if not x.is_Dummy and not chain.unknowns_in(x) and chain.length_written_out(x) <= Shown.INLINE:
            solved[x] = simplify(chain.written_out(x))
    unknowns = tuple(x for x in dynamics.variables if x not in solved)
    return Branch(
        values={x: solved.get(x, x) for x in dynamics.variables},
        open=unknowns,
        equations=_own_equations(dynamics, solved, unknowns),
        chain=chain,
    )


def _own_equations(
    dynamics: Dynamics, solved: dict[sp.Symbol, sp.Expr], unknowns: Sequence[sp.Symbol]
) -> tuple[sp.Expr, ...]:
    """Return the steady-state equations that still hold an unknown, once the solved variables are put in."""
    equations = (residual.xreplace(solved) for residual in dynamics.residuals)
    return tuple(equation for equation in equations if is_finite(equation) and equation.has(*unknowns))
