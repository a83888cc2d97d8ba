"""The flow on a slow manifold, by the theorem of Tikhonov and Fenichel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive._algebra.linear import jacobian, solve_linear
from derive._algebra.rational import is_zero
from derive._algebra.simplify import term_count
from derive._algebra.tidy import tidy
from derive._analyses.reduce.chain_rule import quotients
from derive._analyses.reduce.forms import Forms, upright
from derive._analyses.reduce.manifold import Manifold
from derive._analyses.reduce.orders import EPSILON, coefficient
from derive._errors import NotApplicable
from derive._model import Delayed, Table
from derive._syntax.size import size
from derive._theory.system import in_variables

_HIGHEST_ORDER = 3
_FEW_TERMS = 7  # above and below the line, in a rate that is short as one fraction
_MOST_TERMS = 16  # in one that may be


@dataclass(frozen=True, eq=False)
class Flow:
    manifold: Manifold
    order: int  # the first power of ε, on the fast time scale, at which the slow variables move
    odes: Table[sp.Expr]
    quasi_equilibrium: Table[sp.Expr]  # the first term of each that is not zero
    corrected: Mapping[sp.Symbol, int]  # the order of that term, where it is not 0

    @property
    def implicit(self) -> tuple[sp.Expr, ...]:
        """The equations of the fast variables that have no formula, as formulas that vanish."""
        equations = self.manifold.solution.implicit
        return tuple(tidy(formula, list(equations)) for formula in equations.values())

    @property
    def is_still(self) -> bool:
        return all(rule == 0 for rule in self.odes.values())


def slow_flow(manifold: Manifold, is_hasty: bool = False) -> Flow:
    """Order by order, y = φ0 + ε φ1 + … stays invariant while x moves. This stops at the first motion.

    At first order, that is the projection (1 - P (Dμ P)⁻¹ Dμ) h1. In haste, no other is tried.
    """
    split, slow, fast = manifold.split, manifold.slow, manifold.fast
    _verify_steady(manifold)
    forms = Forms(slow, split.constants, is_hasty)
    graph = {y: [manifold.on(y)] for y in fast}
    last = 1 if is_hasty or split.hastened or manifold.solution.implicit else _HIGHEST_ORDER
    for order in range(1, last + 1):
        forcing = split.terms(1) if order == 1 else _forcing(manifold, graph, order)
        terms = {x: [_on(term, manifold) for term in sp.Add.make_args(forcing[x])] for x in slow}
        vanishing = not split.hastened and any(not any(values) for values in graph.values())
        shift = _correction(manifold, forcing) if vanishing else None
        if not manifold.is_standard:
            for x, drag in zip(slow, _drag(manifold, forcing, shift), strict=True):
                terms[x] += sp.Add.make_args(drag)
        odes = _written(manifold, terms, forms, order)
        moves = any(rule != 0 for rule in odes.values())
        if shift is None and not moves and order < last:
            shift = _correction(manifold, forcing)
        for y, value in zip(fast, shift, strict=True) if shift is not None else ():
            graph[y].append(value)
        if moves:
            break
    corrected = {
        y: k for y, values in graph.items() if (k := next((k for k, v in enumerate(values) if v), 0))
    }
    leading = {y: values[corrected.get(y, 0)] for y, values in graph.items()}
    others = {
        x: formula.xreplace(leading) if corrected else manifold.dependent[x]
        for x, formula in split.system.eliminated.items()
        if x in manifold.dependent
    }
    values = {y: forms.rate(value) for y, value in (leading | others).items() if value != y}
    odes, values = ({x: upright(f, manifold.known) for x, f in part.items()} for part in (odes, values))
    return Flow(manifold, order, Table(odes), Table(values), corrected)


def _written(
    manifold: Manifold, terms: Mapping[sp.Symbol, Sequence[sp.Expr]], forms: Forms, order: int
) -> dict[sp.Symbol, sp.Expr]:
    """Each sum of terms in short form, or as the chain rule gives it if that is shorter."""
    dragged = {x: term_count(sp.Add(*terms[x])) for x in terms if manifold.split.fast[x] != 0}
    long = order == 1 and any(count > _FEW_TERMS for count in dragged.values())
    chained, odes = quotients(manifold, forms) if long else {}, {}
    for x, parts in terms.items():
        options = [chained[x]] if x in chained else []
        if not options or dragged.get(x, 0) <= _MOST_TERMS:
            options.insert(0, forms.sum(parts, x in dragged))
        odes[x] = min(options, key=size)
    return odes


def _verify_steady(manifold: Manifold) -> None:
    split = manifold.split
    if not manifold.is_standard and sp.Tuple(*split.fast.values()).has(split.system.model._time):
        raise NotApplicable(
            "The fast system depends on time and also changes the slow variables.",
            "Name the sums that it conserves, and `keep` them.",
        )
    past = sp.Tuple(*split.scaled.values()).atoms(Delayed)
    if any(value.args[0] in manifold.solution.implicit for value in past):
        raise NotApplicable("A delayed fast variable has no explicit quasi-equilibrium.", "Use --full.")


def _on(formula: sp.Expr, manifold: Manifold) -> sp.Expr:
    """On the manifold, now and in the past."""
    varying = [*manifold.slow, *manifold.solution.implicit]
    time, explicit = manifold.split.system.model._time, manifold.solution.explicit
    earlier = {
        past: explicit[past.args[0]].xreplace(
            {x: Delayed(x, past.args[1]) for x in varying} | {time: time - past.args[1]}
        )
        for past in formula.atoms(Delayed)
        if past.args[0] in explicit
    }
    return in_variables(formula.xreplace(earlier), explicit, varying)


def _drag(manifold: Manifold, forcing: Mapping[sp.Symbol, sp.Expr], shift: sp.Matrix | None) -> sp.Matrix:
    """How fast the fast system moves the slow variables, as it undoes what the slow terms do to the manifold.

    Where it conserves enough sums, they give this through one equation for each slow variable. The
    projection takes one for each fast variable.
    """
    slow, fast = manifold.slow, manifold.fast
    if shift is None and len(slow) < len(fast) and (sums := manifold.conserved_sums):
        along, across = (sp.Matrix([_on(forcing[x], manifold) for x in part]) for part in (slow, fast))
        weights, tangent = jacobian(sums, fast), manifold.tangent(slow)
        drag = solve_linear(jacobian(sums, slow) + weights * tangent, weights * (across - tangent * along))
        if drag is not None:
            return drag
    return manifold.directions(slow) * (_correction(manifold, forcing) if shift is None else shift)


def _forcing(
    manifold: Manifold, graph: Mapping[sp.Symbol, Sequence[sp.Expr]], order: int
) -> dict[sp.Symbol, sp.Expr]:
    """The terms of this order in the equations, with the manifold known up to the order before."""
    known = {
        y: sp.Add(*(value * EPSILON**k for k, value in enumerate(values))) for y, values in graph.items()
    }
    orders = [manifold.split.terms(k) for k in range(order + 1)]
    return {
        x: sp.Add(*(coefficient(h[x].xreplace(known), order - k) for k, h in enumerate(orders)))
        for x in manifold.split.scaled
    }


def _correction(manifold: Manifold, forcing: Mapping[sp.Symbol, sp.Expr]) -> sp.Matrix:
    """The departure -(Dμ P)⁻¹ Dμ h at which the fast system balances the slow terms h."""
    across = sp.Matrix([_on(forcing[y], manifold) for y in manifold.fast])
    along = sp.Matrix([_on(forcing[x], manifold) for x in manifold.slow])
    tangent = manifold.tangent(manifold.slow)
    shift = solve_linear(manifold.relaxation, tangent * along - across)
    if shift is None:
        raise NotApplicable(f"The quasi-equilibrium {manifold.described()} is not normally hyperbolic.")
    return shift.applyfunc(lambda value: sp.S.Zero if is_zero(value) else value)
