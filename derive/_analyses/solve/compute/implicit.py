"""Which root of an implicit solution G(x) = H(t) of x' = h(t) g(x) is meant, and until when there is one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.facts import Facts
from derive._algebra.rational import factors, is_finite, solve_linear_in
from derive._algebra.series import leading_term
from derive._algebra.tidy import tidy
from derive._analyses.solve.compute.lifetime import Gap, with_first_sign
from derive._analyses.solve.compute.workspace import Workspace

_RECIPROCAL = sp.Dummy("reciprocal", positive=True)  # of |x|, as x grows without bound


def stays_on_branch(work: Workspace, solution: sp.Eq, g: sp.Expr, x: sp.Symbol, start: sp.Expr) -> Boolean:
    """Assume that no zero or pole of g parts x from the start, and that x has reached no end of that span.

    G is monotone on the span, so it has one root there at most.
    """
    bases = [base for base, _ in factors(g)[1] if base.has(x) and base.xreplace({x: start}) != 0]
    sides = [with_first_sign(base, base.xreplace({x: start}), work.facts) for base in bases]
    left, right = solution.args
    ends = [*_at_poles(left, g, x, sides, work.facts), *_at_infinity(left, g, x, sides, work.facts)]
    in_time = [work.assume_lasting(Gap(with_first_sign(end - right, end, work.facts))) for end in ends]
    facts = work.facts.given(x > 0) if x.is_nonnegative else work.facts
    return sp.And(work.assume(facts.all_of(map(facts.positive, sides))), *in_time)


def _at_poles(
    G: sp.Expr, g: sp.Expr, x: sp.Symbol, sides: Sequence[sp.Expr], facts: Facts
) -> Iterator[sp.Expr]:
    """Yield G at each pole of g that is proved to end the span. For a density, 0 stands for those below."""
    poles = [solve_linear_in(base, x) for base, power in factors(g)[1] if power < 0 and base.has(x)]
    places = [pole for pole in poles if pole is not None]
    if x.is_nonnegative:
        places = [sp.S.Zero, *(pole for pole in places if 1 in facts.signs(pole))]
    for place in places:
        value = G.xreplace({x: place})
        is_next = all(-1 not in facts.signs(side.xreplace({x: place})) for side in sides)
        if is_next and is_finite(value) and value != 0:
            yield tidy(value)


def _at_infinity(
    G: sp.Expr, g: sp.Expr, x: sp.Symbol, sides: Sequence[sp.Expr], facts: Facts
) -> Iterator[sp.Expr]:
    """Yield the limit of G at each infinite end of the span, if g is rational and grows fast enough."""
    if not g.is_rational_function(x):
        return
    for direction in (1,) if x.is_nonnegative else (1, -1):
        far = {x: direction / _RECIPROCAL}
        growth, *bounds = (leading_term(part.xreplace(far), _RECIPROCAL) for part in (g, *sides))
        if growth and growth[1] < -1 and all(bound and facts.sign(bound[0]) == 1 for bound in bounds):
            limit = _limit(G.xreplace(far), facts)
            if limit is not None:
                yield limit


def _limit(integral: sp.Expr, facts: Facts) -> sp.Expr | None:
    """Return the limit of a convergent integral of a rational function, in which the logarithms cancel."""
    limits = {}
    for part in integral.atoms(sp.log, sp.atan):
        if part.has(_RECIPROCAL):
            term = leading_term(part.args[0], _RECIPROCAL)
            sign = facts.sign(term[0]) if term else None
            if term is None or sign is None:
                return None
            limits[part] = sp.log(term[0]) if isinstance(part, sp.log) else sign * sp.pi / 2
    term = leading_term(integral.xreplace(limits), _RECIPROCAL)
    return tidy(term[0]) if term and term[1] == 0 else None
