"""What ends a solution besides its own blow-up: a rate that has no value, a species that runs out, or the
edge of a slow manifold."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.domain import restrictions
from derive._algebra.rational import factors, is_defined
from derive._analyses.solve.compute.lifetime import Gap, has_lasted, with_first_sign
from derive._analyses.solve.compute.workspace import Formulas, Workspace
from derive._theory.system import System, full_system


def rates_have_values(work: Workspace, equations: Formulas) -> Boolean:
    """Assume that the parts of the equations that time and the solved variables fix have had a value."""
    conditions = []
    sides = work.symbols.expand(sp.Tuple(*equations.values()))
    for part, is_divisor, strict in restrictions(sides, [work.t, *work.explicit]):
        if part.has(*equations):
            continue
        in_time = part.xreplace(work.explicit)
        pieces = [base for base, power in factors(in_time)[1] if power > 0] if is_divisor else [in_time]
        for piece in pieces:
            start = piece.xreplace({work.t: sp.S.Zero})
            if not piece.has(work.t) or not is_defined(start):
                continue
            if start == 0:  # the integral has been found to converge there
                gap = Gap(with_first_sign(piece, _first_slope(piece, work.t), work.facts), strict=False)
            else:
                gap = Gap(with_first_sign(piece, start, work.facts) if is_divisor else piece, strict)
            conditions.append(work.assume_lasting(gap))
    return sp.And(*conditions)


def _first_slope(formula: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """Return the slope at the start, or 1 if that is zero or infinite."""
    slope = formula.diff(t).xreplace({t: sp.S.Zero})
    return slope if is_defined(slope) and slope != 0 else sp.S.One


def species_last(work: Workspace, system: System, solution: Formulas) -> dict[sp.Symbol, Boolean]:
    """Assume that no species has run out whose losses go on without it. Return what is new, by species.

    Equations may be meant to change sign although no `real` line says so. There it is asked only of a
    species that is present at first and that no other drains, and only if it has a closed form.
    """
    model = system.model
    equations = system.equations if system.reduced else full_system(model).equations
    is_monotone = len(system.equations) == 1 and not system.reduced and not _is_forced(system)
    conditions = {}
    for x, rhs in equations.items():
        if x not in solution or not x.is_nonnegative:
            continue
        when_absent = rhs.xreplace({x: sp.S.Zero})
        if not is_defined(when_absent) or -1 not in work.facts.signs(when_absent):
            continue
        gap = Gap(solution[x], strict=False, is_monotone=is_monotone)
        if model.kind == "network":
            conditions[x] = work.assume_lasting(gap)
        elif not when_absent.has(*equations) and _is_present_at_first(work, solution[x]):
            lasted = has_lasted(gap, work.t, work.facts_in_time)
            conditions[x] = sp.true if lasted is None else work.assume(lasted)
    return conditions


def _is_forced(system: System) -> bool:
    return any(rhs.has(system.model._time) for rhs in system.equations.values())


def _is_present_at_first(work: Workspace, formula: sp.Expr) -> bool:
    return 1 in work.facts.signs(formula.xreplace({work.t: sp.S.Zero}))


def stays_on_manifold(work: Workspace, region: Boolean, fixed: Mapping[sp.Symbol, sp.Expr]) -> Boolean:
    """Assume that the solution has kept to the region in which its reduced equations hold."""
    conditions = []
    for part in sp.And.make_args(region.xreplace(fixed)):
        if isinstance(part, sp.Gt | sp.Ge | sp.Lt | sp.Le) and not part.has(*work.implicit):
            gap = (part.gts - part.lts).xreplace(work.explicit)
            conditions.append(work.assume_lasting(Gap(gap, strict="=" not in part.rel_op)))
        else:
            conditions.append(work.assume_so_far(part.xreplace(work.explicit)))
    return sp.And(*conditions)
