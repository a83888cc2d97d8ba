"""The slow manifold, and why it attracts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import sympy as sp

from derive._algebra.tidy import tidy
from derive._derivation import Display, Equation, eq, joined
from derive._derivation.board import Board
from derive._limits import Effort, Shown
from derive._syntax.size import size
from derive._theory.slow_fast.flow import SlowFlow
from derive._theory.slow_fast.manifold import SlowManifold
from derive._theory.slow_fast.stages import ReductionStage

_WHY_IT_ATTRACTS = {
    "diagonal": "Its eigenvalues are its diagonal entries. They are negative",
    "compartmental": "A departure only passes from one fast form to another, or leaks away, so its "
    "eigenvalues are zero or have negative real parts. None is zero",
    "balanced": "The fast reactions make each complex as fast as they use it up, and such equilibria "
    "with all species present are stable",
    "hurwitz": "By the Routh–Hurwitz criterion, its eigenvalues have negative real parts",
}


class ShownManifold(NamedTuple):
    """The display of a manifold, and the name that it gave to each long denominator."""

    display: Display
    names: Mapping[sp.Expr, sp.Symbol]


def constraint_lines(flow: SlowFlow) -> list[Equation]:
    """Return `0 = …` for each fast variable that has no formula."""
    return [eq(0, formula) for formula in flow.implicit]


def state_manifold(board: Board, stage: ReductionStage, fast_system: Display) -> ShownManifold:
    """Show the branch of the fast system's equilibria that the reduction follows."""
    flow, manifold = stage.flow, stage.flow.manifold
    qss_species = manifold.slow_fast.qss_species
    if stage.pinned or not manifold.is_alone:
        board.say("Among the equilibria of {} is the slow manifold, or quasi-equilibrium,", fast_system)
    elif qss_species:
        derivatives = "derivatives" if len(qss_species) > 1 else "derivative"
        board.say(f"Setting the {derivatives} in {{}} to zero gives the quasi-equilibrium", fast_system)
    else:
        board.say("The equilibria of {} form the slow manifold, or quasi-equilibrium,", fast_system)
    values = flow.critical_manifold
    names = {below: board.symbols.new("Z", variable=True) for below in _shared_denominators(values.values())}
    display = board.show(
        *(eq(y, value.xreplace(names)) for y, value in values.items()),
        *(eq(name, denominator) for denominator, name in names.items()),
        *constraint_lines(flow),
    )
    if flow.implicit:
        board.say(
            "There is no short formula for {}, so this stays implicit.", joined(manifold.graph.implicit)
        )
    elif len(stage.flows) == 1 and not manifold.is_alone:
        board.say("No other branch was found to be both feasible and attracting.")
    return ShownManifold(display, names)


def _shared_denominators(formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
    """Return the long denominators that several of the formulas have."""
    factors = [factor for formula in formulas for factor in sp.Mul.make_args(formula)]
    uses = Counter(factor.base for factor in factors if factor.is_Pow and factor.exp == -1)
    return [below for below, count in uses.items() if count > 1 and size(below) > Shown.INLINE]


def state_attraction(board: Board, manifold: SlowManifold, pinned: Collection[sp.Symbol] = ()) -> None:
    """Say why departures from the manifold die out, and assume what that and its feasibility take."""
    if pinned and set(pinned).issuperset(manifold.fast):
        board.assume(manifold.feasible, "so that the quasi-equilibrium is feasible")
        return
    _state_transverse_jacobian(board, manifold, [y for y in manifold.fast if y not in pinned])
    condition, constants = manifold.attraction.condition, manifold.slow_fast.constants
    if condition is None:
        board.say("Its eigenvalues have no short criterion. They were found stable at a sample point.")
        board.assume(None, "the quasi-equilibrium attracts")
    else:
        reason = "The rate is negative"
        if len(manifold.fast) - len(pinned) > 1:
            reason = _WHY_IT_ATTRACTS[manifold.attraction.method]
        if condition is sp.true:
            board.say(f"{reason}, so the quasi-equilibrium attracts.")
        else:
            board.say(f"{reason} under the assumption below.")
        board.assume(condition.xreplace(constants), "so that the quasi-equilibrium attracts")
    feasible = manifold.feasible_if_attracting.xreplace(constants)
    board.assume(feasible, "so that the quasi-equilibrium is feasible")


def _state_transverse_jacobian(board: Board, manifold: SlowManifold, free: list[sp.Symbol]) -> None:
    rows = [manifold.fast.index(y) for y in free]
    matrix = _displayed(manifold.transverse_jacobian.extract(rows, rows), manifold.slow)
    fast = joined(free)
    if matrix is None:
        board.say("The Jacobian matrix of the fast system governs small departures from it.")
    elif matrix.rows == 1:
        board.say("A small departure of {} from it changes at the relative rate", fast)
        board.show(eq(board.symbols.new("lambda_f", domain="real"), matrix[0]))
    else:
        board.say("A small departure of {} from it is governed by the matrix", fast)
        board.show(eq(board.symbols.new("M_f", domain="real"), matrix))


def _displayed(matrix: sp.Matrix, variables: list[sp.Symbol]) -> sp.Matrix | None:
    """Return the matrix with tidy entries, or None if it is too large to show."""
    columns = 2 * matrix.cols  # its entries are sums, which are twice as wide as most
    if columns > Shown.MATRIX or sum(map(size, matrix)) > Effort.MATCH:
        return None
    tidied = matrix.applyfunc(lambda entry: tidy(entry, variables))
    return tidied if sum(map(size, tidied)) <= Shown.FORMULA else None
