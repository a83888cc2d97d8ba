"""The formulas of an equilibrium as the result gives them."""

from __future__ import annotations

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derive._algebra.chains import Chain
from derive._limits import Refusal
from derive._theory.equilibria.states import Point, SteadyState


def formulas_of(state: SteadyState, chain: Chain | None) -> tuple[Point, tuple[sp.Expr, ...], Boolean]:
    """Return the point, its equations and when it is feasible. `chain` is the state's, in its letters.

    They hold the parameters and the unknowns alone, unless that would be too long. Nothing is multiplied out.
    """
    if chain is None:
        return state.point, state.equations, state.feasible
    own = {*chain.links, *chain.unknowns}
    point = {x: x if x in own and value.has(*state.unknowns) else value for x, value in state.point.items()}
    feasible = state.feasible_in_species
    if not Refusal.RESULT.allows(sum(map(chain.length_written_out, (*point.values(), *chain.equations)))):
        return {x: chain.links.get(value, value) for x, value in point.items()}, chain.equations, feasible
    relations = {
        r: r.func(*map(chain.written_out, r.args), evaluate=False) for r in feasible.atoms(Relational)
    }
    return (
        {x: chain.written_out(value) for x, value in point.items()},
        tuple(map(chain.written_out, chain.equations)),
        feasible.xreplace(relations),
    )
