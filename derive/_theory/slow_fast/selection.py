"""Which equilibria of a fast system can carry a reduction, or why none can."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import sympy as sp

from derive._algebra.linear import jacobian
from derive._algebra.rational import cancel
from derive._algebra.signs import POSITIVE, evident
from derive._errors import NotApplicable, listing
from derive._limits import Effort, Shown
from derive._model import Delayed
from derive._theory.slow_fast.expansion import SlowFastSystem
from derive._theory.slow_fast.graph import Graph, solution_graphs
from derive._theory.slow_fast.manifold import SlowManifold
from derive._theory.slow_fast.states import is_usable

_SEARCH = "`derive timescales` lists the separations that work."


def slow_manifolds(slow_fast: SlowFastSystem) -> list[SlowManifold]:
    """Return the attracting manifolds by rank. Raise NotApplicable with the reason if there is none."""
    require_settling(slow_fast)
    branches = equilibrium_branches(slow_fast)
    usable = attracting_manifolds(branches)
    moves_kept_variable = not set(slow_fast.moving).isdisjoint(slow_fast.model.keep)
    if not usable and not slow_fast.qss_species and moves_kept_variable:
        usable = attracting_manifolds(equilibrium_branches(slow_fast, solve_for_still=True))
    if not usable:
        raise _refusal(slow_fast, branches)
    return usable


def equilibrium_branches(
    slow_fast: SlowFastSystem, absent: Sequence[sp.Symbol] = (), solve_for_still: bool = False
) -> list[SlowManifold]:
    """Return every branch of equilibria over the kept variables, with `absent` ones at 0, the largest first.

    A variable that the fast system leaves alone is free on any manifold that attracts. `solve_for_still`
    solves for such variables too, to make room for one that is kept.
    """
    model = slow_fast.model
    unknowns = list(slow_fast.qss_species) or [x for x in slow_fast.moving if x not in model.keep]
    if solve_for_still:
        unknowns += [x for x in slow_fast.scaled if x not in (*unknowns, *model.keep)]
    declared = {*model.fast, *slow_fast.powers}
    equations = [*absent, *(slow_fast.fast_rhs[x] for x in slow_fast.moving)]
    graphs = _by_king_altman(slow_fast, equations, unknowns) if len(unknowns) > Effort.PLAIN else []
    graphs = graphs or solution_graphs(equations, unknowns[::-1], list(declared.intersection(unknowns)))
    manifolds = [SlowManifold(slow_fast, graph, is_alone=len(graphs) == 1) for graph in graphs]
    return sorted(manifolds, key=lambda manifold: -len(manifold.slow))


def _by_king_altman(
    slow_fast: SlowFastSystem, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]
) -> list[Graph]:
    """Return the one branch on which the forms in the totals follow linearly from their ligands.

    There is none unless every form is then present. The general search would take seconds to find it.
    """
    system = slow_fast.system
    totals = sp.Tuple(*system.eliminated.values())
    forms = [y for y in unknowns if totals.has(y)]
    if len(forms) in (0, len(unknowns)) or jacobian(equations, forms).has(*forms):
        return []
    graphs = solution_graphs(equations, forms[::-1])
    if len(graphs) != 1 or len(graphs[0].explicit) < len(forms):
        return []
    amounts = [cancel(amount.xreplace(graphs[0].explicit)) for amount in (*forms, *totals)]
    is_positive = all(amount != 0 and evident(amount.as_numer_denom()[1]) == POSITIVE for amount in amounts)
    return graphs if is_positive else []


def attracting_manifolds(manifolds: Iterable[SlowManifold]) -> list[SlowManifold]:
    """Return those that can carry a reduction, by rank."""
    usable = [manifold for manifold in manifolds if manifold.slow and manifold.fast and is_usable(manifold)]
    return sorted(usable, key=lambda manifold: manifold.rank)


def require_settling(slow_fast: SlowFastSystem) -> None:
    """Raise NotApplicable if a delay or quick forcing may keep the fast system from coming to rest."""
    if any(rhs.has(Delayed) for rhs in slow_fast.fast_rhs.values()):
        raise NotApplicable("The fast system has a delay, so it need not settle.", "Make other things fast.")
    if slow_fast.is_forced and slow_fast.leading_order >= 0:
        raise NotApplicable(
            "The rates change with time as quickly as the fast system does.",
            "If they change slowly, name the fast parameters in place of the small ones.",
        )


def _refusal(slow_fast: SlowFastSystem, branches: Sequence[SlowManifold]) -> NotApplicable:
    """Return the reason why none of these branches carries a reduction."""
    moving = listing(slow_fast.moving)
    if not branches:
        return NotApplicable(f"The fast system of {moving} has no quasi-equilibrium.", _SEARCH)
    continua = [manifold for manifold in branches if manifold.slow]
    if not continua:
        return NotApplicable(
            f"The fast system brings every variable to rest ({moving}), so nothing slow is left.", _SEARCH
        )
    hyperbolic = [manifold for manifold in continua if manifold.attraction.method != "singular"]
    if not hyperbolic:
        return NotApplicable(
            f"The quasi-equilibrium {continua[0].described()} is not normally hyperbolic: the fast system of "
            f"{moving} has a zero eigenvalue across it, so it does not attract at an exponential rate.",
            _SEARCH,
        )
    faults = [f"The quasi-equilibrium {m.described()} {_fault(m)}." for m in hyperbolic[: Shown.LISTED]]
    return NotApplicable(" ".join(faults), _SEARCH)


def _fault(manifold: SlowManifold) -> str:
    if manifold.attraction.method == "not smooth":
        return "lies where the fast system may have no derivative"
    if manifold.attraction.condition is sp.false:
        return f"does not attract: a departure of {listing(manifold.fast)} from it does not die out"
    if manifold.feasible is sp.false:
        return "is negative or not real"
    return "was feasible and attracting at no point tried"
