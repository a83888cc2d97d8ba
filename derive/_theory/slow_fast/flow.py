"""The flow on a slow manifold, by the theorem of Tikhonov and Fenichel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.linear import jacobian, solve_linear
from derive._algebra.rational import from_coefficients, is_zero, term_count
from derive._algebra.tidy import tidy
from derive._errors import NotApplicable
from derive._limits import Effort, Refusal
from derive._model import Delayed, Table
from derive._syntax.size import size
from derive._theory.slow_fast.chain_rule import chain_rule_quotients, change_of_sum
from derive._theory.slow_fast.expansion import EPSILON, coefficient
from derive._theory.slow_fast.forms import RateForms, with_positive_brackets
from derive._theory.slow_fast.manifold import SlowManifold
from derive._theory.system import in_variables

_LAST_ORDER = 3  # of the expansion in ε; floats could not check a slower motion

Forcing = Mapping[sp.Symbol, sp.Expr]
"""The terms of one order of ε in the equation of each variable."""

ManifoldSeries = Mapping[sp.Symbol, Sequence[sp.Expr]]
"""The coefficients in y = φ0 + ε φ1 + … of each fast variable, as far as they are known."""


@dataclass(frozen=True, eq=False)
class SlowFlow:
    """The motion on a slow manifold, at the lowest order at which there is any."""

    manifold: SlowManifold
    order: int  # the first power of ε, on the fast time scale, at which the slow variables move
    odes: Table[sp.Expr]
    quasi_equilibrium: Table[sp.Expr]  # the first term of each that is not zero
    corrected: Mapping[sp.Symbol, int]  # the order of that term, where it is not 0
    is_quick: bool = False  # whether its formulas were shortened with little effort

    @cached_property
    def implicit(self) -> tuple[sp.Expr, ...]:
        """The equations of the fast variables that have no formula, as formulas that vanish."""
        equations = self.manifold.graph.implicit
        return tuple(tidy(formula, list(equations)) for formula in equations.values())

    @property
    def is_still(self) -> bool:
        return all(rhs == 0 for rhs in self.odes.values())

    @property
    def critical_manifold(self) -> dict[sp.Symbol, sp.Expr]:
        """The explicit fast variables at ε = 0."""
        explicit = [y for y in self.manifold.fast if y in self.manifold.graph.explicit]
        return {y: sp.S.Zero if y in self.corrected else self.quasi_equilibrium[y] for y in explicit}

    @property
    def is_substitution(self) -> bool:
        """Whether putting the manifold into the slow terms gives the same equations."""
        slow_terms = self.manifold.slow_fast.terms(1)
        return all(is_zero(self.manifold.restrict(slow_terms[x]) - rhs) for x, rhs in self.odes.items())

    @cached_property
    def changes_of_sums(self) -> dict[sp.Expr, sp.Expr]:
        """The rate of change of each sum of moving variables that the fast system conserves."""
        manifold, forms = self.manifold, RateForms(self.manifold.slow)
        sums = [total for total in manifold.conserved_sums if total.has(*manifold.slow_fast.moving)]
        return {total: change_of_sum(manifold, total, forms) for total in sums}


def slow_flow(manifold: SlowManifold, is_quick: bool = False) -> SlowFlow:
    """Return the first motion that keeps y = φ0 + ε φ1 + … invariant, found order by order.

    At first order, that is the projection (1 - P (Dμ P)⁻¹ Dμ) h1. A quick flow goes no further.
    """
    _require_steady(manifold)
    slow_fast = manifold.slow_fast
    forms = RateForms(manifold.slow, slow_fast.constants, is_quick, slow_fast.held)
    series = {y: [manifold.restrict(y)] for y in manifold.fast}
    last = 1 if is_quick or slow_fast.qss_species or manifold.graph.implicit else _LAST_ORDER
    for order in range(1, last + 1):
        odes, correction = _at_order(manifold, series, order, forms, is_last=order == last)
        if correction is not None:
            for y, value in zip(manifold.fast, correction, strict=True):
                series[y].append(value)
        if any(rhs != 0 for rhs in odes.values()):
            break
    corrected = _first_orders(series)
    values = _quasi_equilibrium(manifold, series, corrected, forms)
    return SlowFlow(manifold, order, _signed(odes, manifold), _signed(values, manifold), corrected, is_quick)


def _require_steady(manifold: SlowManifold) -> None:
    slow_fast = manifold.slow_fast
    if not manifold.is_standard and slow_fast.is_forced:
        raise NotApplicable(
            "The fast system depends on time and also changes the slow variables.",
            "Name the sums that it conserves, and `keep` them.",
        )
    past_values = sp.Tuple(*slow_fast.scaled.values()).atoms(Delayed)
    if any(past.args[0] in manifold.graph.implicit for past in past_values):
        raise NotApplicable("A delayed fast variable has no explicit quasi-equilibrium.", "Use --full.")


def _at_order(
    manifold: SlowManifold, series: ManifoldSeries, order: int, forms: RateForms, is_last: bool
) -> tuple[dict[sp.Symbol, sp.Expr], sp.Matrix | None]:
    """Return the motion at this order, and the manifold's correction at this order if it is needed.

    It is needed for a fast variable that has been zero so far, and to go on to the next order.
    """
    forcing = _forcing(manifold, series, order)
    is_zero_so_far = not all(any(known) for known in series.values())
    correction = None
    if is_zero_so_far and not manifold.slow_fast.qss_species:
        correction = _correction(manifold, forcing)
    odes = _shortened(manifold, _motion(manifold, forcing, correction), forms, order)
    if correction is None and not is_last and all(rhs == 0 for rhs in odes.values()):
        correction = _correction(manifold, forcing)
    return odes, correction


def _forcing(manifold: SlowManifold, series: ManifoldSeries, order: int) -> Forcing:
    """Return the terms of this order in the equations, with the manifold known up to the order before."""
    slow_fast = manifold.slow_fast
    if order == 1:
        return slow_fast.terms(1)
    known = {y: from_coefficients(phis, EPSILON) for y, phis in series.items()}
    forcing = dict.fromkeys(slow_fast.scaled, sp.S.Zero)
    for k in range(order + 1):
        for x, h_k in slow_fast.terms(k).items():
            forcing[x] += coefficient(h_k.xreplace(known), order - k)
    return forcing


def _motion(
    manifold: SlowManifold, forcing: Forcing, correction: sp.Matrix | None
) -> dict[sp.Symbol, list[sp.Expr]]:
    """Return the terms of dx/dt for each slow variable: its own slow terms, and the drag."""
    terms = {x: [_restricted(manifold, term) for term in sp.Add.make_args(forcing[x])] for x in manifold.slow}
    if not manifold.is_standard:
        for x, drag in zip(manifold.slow, _drag(manifold, forcing, correction), strict=True):
            terms[x] += sp.Add.make_args(drag)
    return terms


def _restricted(manifold: SlowManifold, formula: sp.Expr) -> sp.Expr:
    """Return the formula on the manifold, now and in the past."""
    varying = [*manifold.slow, *manifold.graph.implicit]
    time, explicit = manifold.slow_fast.model._time, manifold.graph.explicit
    past_values = {}
    for past in formula.atoms(Delayed):
        y, lag = past.args
        if y in explicit:
            earlier = {x: Delayed(x, lag) for x in varying} | {time: time - lag}
            past_values[past] = explicit[y].xreplace(earlier)
    return manifold.with_signed_roots(in_variables(formula.xreplace(past_values), explicit, varying))


def _column(manifold: SlowManifold, forcing: Forcing, variables: Sequence[sp.Symbol]) -> sp.Matrix:
    return sp.Matrix([_restricted(manifold, forcing[x]) for x in variables])


def _drag(manifold: SlowManifold, forcing: Forcing, correction: sp.Matrix | None) -> sp.Matrix:
    """Return how the fast system moves the slow variables, as it undoes what the slow terms do across it.

    Where it conserves enough sums, they give this through one equation for each slow variable. The
    projection takes one for each fast variable.
    """
    slow, fast = manifold.slow, manifold.fast
    if correction is not None:
        return manifold.directions(slow) * correction
    if len(slow) < len(fast) and manifold.conserved_sums:
        sums, tangent = manifold.conserved_sums, manifold.tangent(slow)
        weights = jacobian(sums, fast)
        across = _column(manifold, forcing, fast) - tangent * _column(manifold, forcing, slow)
        drag = _solved(manifold, jacobian(sums, slow) + weights * tangent, weights * across)
        if drag is not None:
            return drag
    return manifold.directions(slow) * _correction(manifold, forcing)


def _correction(manifold: SlowManifold, forcing: Forcing) -> sp.Matrix:
    """Return the departure -(Dμ P)⁻¹ Dμ h at which the fast system balances the slow terms h."""
    along = manifold.tangent(manifold.slow) * _column(manifold, forcing, manifold.slow)
    departure = _solved(
        manifold, manifold.transverse_jacobian, along - _column(manifold, forcing, manifold.fast)
    )
    if departure is None:
        raise NotApplicable(f"The quasi-equilibrium {manifold.described()} is not normally hyperbolic.")
    return departure.applyfunc(lambda value: sp.S.Zero if is_zero(value) else value)


def _solved(manifold: SlowManifold, matrix: sp.Matrix, right: sp.Matrix) -> sp.Matrix | None:
    """Return `solve_linear`, within a limit unless the chain rule may still give a short quotient."""
    return solve_linear(matrix, right, Refusal.TERMS if len(manifold.dragged) > 2 else None)


def _shortened(
    manifold: SlowManifold, terms: Mapping[sp.Symbol, Sequence[sp.Expr]], forms: RateForms, order: int
) -> dict[sp.Symbol, sp.Expr]:
    """Return each sum of terms in short form, or as the chain rule gives it if that is shorter."""
    counts = {x: term_count(sp.Add(*terms[x])) for x in manifold.dragged}
    quotients = {}
    if order == 1 and max(counts.values(), default=0) > Effort.PLAIN:
        quotients = chain_rule_quotients(manifold, forms)
    odes = {}
    for x in manifold.slow:
        candidates = []
        if x not in quotients or counts.get(x, 0) <= Effort.FEW_TERMS:
            candidates.append(forms.sum(terms[x], are_processes=x not in counts))
        if x in quotients:
            candidates.append(quotients[x])
        odes[x] = min(candidates, key=size)
    return odes


def _first_orders(series: ManifoldSeries) -> dict[sp.Symbol, int]:
    """Return the order of the first term that is not zero, for each variable that vanishes at ε = 0."""
    orders = {}
    for y, known in series.items():
        nonzero = [k for k, phi in enumerate(known) if phi != 0]
        if nonzero and nonzero[0] > 0:
            orders[y] = nonzero[0]
    return orders


def _quasi_equilibrium(
    manifold: SlowManifold, series: ManifoldSeries, corrected: Mapping[sp.Symbol, int], forms: RateForms
) -> dict[sp.Symbol, sp.Expr]:
    """Return the leading term of each explicit fast variable, and the species that follow at ε = 0."""
    leading = {y: known[corrected.get(y, 0)] for y, known in series.items()}
    values = {y: forms.rate(value) for y, value in leading.items() if value != y}
    at_zero = values | dict.fromkeys(corrected, sp.S.Zero)
    for x, formula in manifold.slow_fast.eliminated.items():
        if x in manifold.dependent:
            joined = forms.rate(manifold.dependent[x])
            # What is left of a total may be far shorter as a difference than over one denominator.
            values[x] = (
                min(joined, formula.xreplace(at_zero), key=size) if size(joined) > Effort.SEARCH else joined
            )
    return values


def _signed(formulas: Mapping[sp.Symbol, sp.Expr], manifold: SlowManifold) -> Table[sp.Expr]:
    """Return the formulas with denominators that are positive where the manifold attracts."""
    condition = manifold.attraction.condition
    facts = None if condition in (None, sp.true) else Facts([condition])
    return Table((x, with_positive_brackets(formula, facts)) for x, formula in formulas.items())
