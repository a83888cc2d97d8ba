"""Solves a system one block of coupled equations at a time, each after those that drive it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean
from sympy.utilities.iterables import strongly_connected_components

from derive._algebra.rational import CORNERS, is_defined, is_zero
from derive._analyses.solve.compute.bounds import rates_have_values
from derive._analyses.solve.compute.flows import bernoulli, exponential_rate, linear_flow, riccati
from derive._analyses.solve.compute.forms import with_tidy_constants
from derive._analyses.solve.compute.linear import linear_equations, solve_linear_equations
from derive._analyses.solve.compute.maps import linear_map, power_law, reciprocal_map
from derive._analyses.solve.compute.methods import LinearSystem, Method, ScalarMethod, StaysAtEquilibrium
from derive._analyses.solve.compute.refusals import DRIVEN_EQUATIONS, no_closed_form, remedy
from derive._analyses.solve.compute.separable import separable
from derive._analyses.solve.compute.workspace import Formulas, Workspace
from derive._errors import listing
from derive._limits import Refusal
from derive._model import Shifted
from derive._syntax.size import size

_FLOW_METHODS = (linear_flow, bernoulli, exponential_rate, riccati, separable)
_MAP_METHODS = (linear_map, reciprocal_map, power_law)


@dataclass(frozen=True, eq=False)
class SolvedBlock:
    """Equations that were solved together. Its formulas may hold names for constants."""

    equations: Formulas  # with the solutions of the earlier blocks put in
    is_driven: bool  # those have changed them
    method: Method
    solutions: Mapping[sp.Symbol, sp.Expr | sp.Eq]  # an equation for one that is implicit
    generic_if: Boolean  # what had to be assumed so that no denominator vanishes
    defined_while: Boolean  # the rates have had a value at all times so far


def _coupled_blocks(equations: Formulas) -> list[list[sp.Symbol]]:
    """Return the variables that act on one another, each block after those on which it depends."""
    variables = list(equations)
    links = [(x, y) for x in variables for y in variables if equations[x].has(y)]
    return [sorted(block, key=variables.index) for block in strongly_connected_components((variables, links))]


def require_solvable_coupling(equations: Formulas, t: sp.Symbol) -> None:
    """Raise NotApplicable if equations that are coupled or lagged are not linear with a constant matrix."""
    earlier: list[sp.Symbol] = []
    for block in _coupled_blocks(equations):
        own = {x: equations[x] for x in block}
        if len(block) > 1 or sp.Tuple(*own.values()).has(Shifted):
            linear = linear_equations(own, t)
            if linear is None or linear.forcing.has(Shifted):
                kind = "are coupled, and not linear" if len(block) > 1 else "has a lag, and is not linear"
                raise no_closed_form(f"{listing(block)} {kind} with constant coefficients", earlier)
        earlier += block


def solve_blocks(work: Workspace, equations: Formulas, initial: Formulas) -> tuple[SolvedBlock, ...]:
    """Solve every block, and put the solutions into `work` with all names written out."""
    blocks = _coupled_blocks(equations)
    if len(blocks) > 1 and _is_autonomous_and_linear(equations, work.t):
        blocks = [list(equations)]
    _require_short_drivers(equations, blocks)
    return tuple(_solve_block(work, {x: equations[x] for x in block}, initial) for block in blocks)


def _is_autonomous_and_linear(equations: Formulas, t: sp.Symbol) -> bool:
    return not sp.Tuple(*equations.values()).has(t, *CORNERS) and linear_equations(equations, t) is not None


def _require_short_drivers(equations: Formulas, blocks: list[list[sp.Symbol]]) -> None:
    """Refuse at once if coupled equations of many parameters drive others, which could not be integrated."""
    earlier: list[sp.Symbol] = []
    long: list[sp.Symbol] = []
    for block in blocks:
        sides = sp.Tuple(*(equations[x] for x in block))
        if sides.has(*long):
            raise Refusal.DRIVER.refusal(_too_long_to_integrate(block), remedy(earlier))
        if len(block) > 1 and not Refusal.DRIVER.allows(len(sides.free_symbols - equations.keys())):
            long += block
        earlier += block


def _too_long_to_integrate(block: list[sp.Symbol]) -> str:
    return f"No solution is sought, as what drives {listing(block)} is too long to integrate"


def _solve_block(work: Workspace, given: Formulas, initial: Formulas) -> SolvedBlock:
    equations = given
    if work.solved:
        equations = {x: work.symbols.expand(rhs).xreplace(work.explicit) for x, rhs in given.items()}
    if sp.Tuple(*equations.values()).has(*work.implicit):
        raise work.unsolved(f"{listing(given)} depends on {listing(work.implicit)}, which is implicit")
    _require_integrable(work, equations)
    defined_while = sp.true if work.is_map else rates_have_values(work, given)
    method = _apply_method(work, equations, initial)
    solutions = method.solutions if isinstance(method, LinearSystem) else {method.x: method.solution}
    for x, solution in solutions.items():
        _record(work, x, solution)
    work.solved += solutions
    generic_if = work.assume_generic(sp.Tuple(*map(work.symbols.expand, solutions.values())))
    return SolvedBlock(equations, equations != given, method, solutions, generic_if, defined_while)


def _record(work: Workspace, x: sp.Symbol, solution: sp.Expr | sp.Eq) -> None:
    if work.symbols.definitions:
        solution = with_tidy_constants(work.symbols.expand(solution), work.t)
    work.require_within(Refusal.RESULT, size(solution), f"The solution for {x} is too long to be of use")
    if not is_defined(solution):
        raise work.unsolved(f"the formula for {x} has no value from this start")
    if isinstance(solution, sp.Eq):
        work.implicit[x] = solution
    else:
        work.explicit[x] = solution


def _require_integrable(work: Workspace, equations: Formulas) -> None:
    variables, sides = list(equations), sp.Tuple(*equations.values())
    if any(corner.has(work.t, *variables) for corner in sides.atoms(*CORNERS)):
        raise work.unsolved(f"the rates of {listing(variables)} have a corner or a jump")
    if sides.has(work.t):
        work.require_within(DRIVEN_EQUATIONS, size(sides), _too_long_to_integrate(variables))


def _apply_method(work: Workspace, equations: Formulas, initial: Formulas) -> Method:
    variables, sides = list(equations), sp.Tuple(*equations.values())
    # A map that forgets its variable has the eigenvalue 0, whose mode is a single pulse.
    is_forgetful = work.is_map and not sides.has(*variables)
    if len(variables) == 1 and not sides.has(Shifted) and not is_forgetful:
        (x,) = variables
        return _solve_scalar(work, x, equations[x], initial[x])
    linear = linear_equations(equations, work.t)
    if linear is None or linear.forcing.has(Shifted):
        raise work.unsolved(f"the coefficients of {listing(variables)} vary with time")
    return solve_linear_equations(work, linear, initial)


def _solve_scalar(work: Workspace, x: sp.Symbol, rhs: sp.Expr, start: sp.Expr) -> ScalarMethod:
    at_start = rhs.xreplace({x: start})
    if not is_defined(at_start):
        raise work.unsolved(f"the rate of {x} has no value at {x} = {start}")
    if is_zero(at_start - start if work.is_map else at_start):
        if not work.is_map and not is_defined(rhs.diff(x).subs(x, start)):
            raise work.unsolved(f"from {x} = {start} there may be many solutions")
        return StaysAtEquilibrium(x, start)
    methods = _MAP_METHODS if work.is_map else _FLOW_METHODS
    for method in methods:
        solved = method(work, x, rhs, start)
        if solved is not None:
            return solved
    if work.is_map:
        raise work.unsolved(f"the map of {x} is not linear in {x}, in its reciprocal or in its logarithm")
    raise work.unsolved(f"the equation of {x} is of no kind that can be integrated here")
