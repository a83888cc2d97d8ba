"""The checks of a reduction: its flows, its conditions, its eliminated species and its named rates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import sympy as sp

from derive._algebra.substitution import non_rational_parts
from derive._derivation import Check, checked, notation, text
from derive._numerics.evaluate import Evaluation, float_value, holds
from derive._numerics.sampling import Sample
from derive._numerics.verify import Outcome, all_agree, all_passed, verdict, verify_at_points
from derive._sections.reduction.convergence import convergence
from derive._sections.reduction.layer_checks import check_initial_layer
from derive._theory.history import constant_history
from derive._theory.slow_fast import Reduction
from derive._theory.slow_fast.change_of_variables import ChangeOfVariables
from derive._theory.slow_fast.enzyme_forms import K_EQ, EnzymeForm
from derive._theory.slow_fast.expansion import EPSILON
from derive._theory.slow_fast.floats import FloatState, in_floats
from derive._theory.slow_fast.flow import SlowFlow
from derive._theory.slow_fast.manifold import SlowManifold
from derive._theory.slow_fast.rate_laws import NamedRate, RateLaw
from derive._theory.slow_fast.states import on_manifold, sample_off_manifold, transverse_growth
from derive._theory.system import full_system, in_variables

_POINTS = 3  # for each comparison of formulas or of conditions
_CLEAR_DENSITY = 1e-9  # the least that floats tell from zero, where parameters are near 1
_CLEAR_GROWTH = 1e-4  # the least share of a Jacobian matrix's entries that differences tell from zero
_ON_MANIFOLD = 1e-6  # the share of its terms that floats and a root-finder may leave of a fast equation
_VANISHING = sp.Rational(1, 10**40)  # an ε whose terms lie below the tolerance of a comparison


def check_reduction(reduction: Reduction, epsilon: sp.Symbol) -> list[Check]:
    """Return the checks of every stage and branch. `epsilon` is the small number's symbol in the text."""
    checks = _check_variables(reduction.change)
    for stage in reduction.stages:
        if not stage.flow.is_still:
            checks.append(_check_convergence(stage.flow, epsilon))
        others = [convergence(flow).outcome for flow in stage.flows[1:] if not flow.is_still]
        if others:
            checks.append(checked(all_passed(others), "The error falls likewise on every other branch."))
        checks += check_initial_layer(stage)
    flows = [flow for stage in reduction.stages for flow in stage.flows]
    checks += check_conditions([conditions_hold(flow.manifold) for flow in flows])
    checks += check_eliminated([outcome for flow in flows for outcome in eliminated_species_agree(flow)])
    last = reduction.stages[-1].flow
    return checks + check_rate_laws([rate_law_holds(last, rate) for rate in reduction.named_rates])


def _check_variables(change: ChangeOfVariables) -> list[Check]:
    """Return the check of any new variables and totals against the model's own equations."""
    after = change.after
    if list(after.equations) == list(change.before.equations):
        return []
    written = full_system(change.before.model).equations
    pairs = []
    for x, rhs in after.equations.items():
        meaning = after.model[x]
        rate = sp.Add(*(meaning.diff(y) * written[y] for y in written if meaning.has(y)))
        pairs.append((rhs, in_variables(rate, after.eliminated, after.variables)))
    outcome = all_agree(((a, b) for a, b in pairs if a != b), after.facts.conditions, _POINTS)
    return [checked(outcome, "At random points, the new variables change as the model's equations say.")]


def _check_convergence(flow: SlowFlow, epsilon: sp.Symbol) -> Check:
    trial = convergence(flow)
    opening = text("The")
    if flow.manifold.slow_fast.qss_species:
        opening = text("With the fast equations divided by {}, the", epsilon)
    claim = text("{} full and the reduced model were integrated side by side", opening)
    if not trial.outcome:
        return checked(trial.outcome, "{}, to see the error fall with {}.", claim, epsilon)
    first, second = (
        text("{} at {}", float(f"{error:.2g}"), notation.equals(epsilon, float(f"{at:.1g}")))
        for at, error in trial.errors
    )
    if trial.is_exact:
        return checked(trial.outcome, "{}. The relative error, {}, is the integrator's own.", claim, second)
    return checked(trial.outcome, "{}. The relative error falls from {} to {}.", claim, first, second)


def _one_check(outcomes: Sequence[Outcome], claim: str) -> list[Check]:
    """Return the check made of like outcomes, or no check if there was nothing to compare."""
    return [checked(verdict(outcomes), claim)] if outcomes else []


def check_conditions(outcomes: Sequence[Outcome]) -> list[Check]:
    """Return one check from the outcomes of `conditions_hold`; none if there are none."""
    claim = "Feasibility and attraction match the densities and eigenvalues at random points."
    return _one_check(outcomes, claim)


def check_eliminated(outcomes: Sequence[Outcome]) -> list[Check]:
    """Return one check from the outcomes of `eliminated_species_agree`; none if there are none."""
    claim = "The totals hold at the quasi-equilibrium, to leading order."
    return _one_check(outcomes, claim)


def check_rate_laws(outcomes: Sequence[Outcome]) -> list[Check]:
    """Return one check from the outcomes of `rate_law_holds`; none if there are none."""
    claim = "Each named law, with its constants, gives back its term of the equations."
    return _one_check(outcomes, claim)


def conditions_hold(manifold: SlowManifold) -> Outcome:
    """Return whether the conditions of feasibility and attraction are true just where the numbers say so."""
    domain = manifold.domain.conditions

    def compare(point: Sample) -> Outcome:
        state = on_manifold(manifold, in_floats(point))
        if state is None or not all(holds(condition, state) for condition in domain):
            return None
        if _is_at_rest(manifold, state) is False:
            return False
        is_feasible = _is_feasible_at(manifold, state)
        outcomes = [_matches(holds(manifold.feasible, state), is_feasible)]
        if is_feasible and manifold.attraction.condition is not None:
            outcomes.append(_matches(holds(manifold.attraction.condition, state), _attracts(manifold, state)))
        return all_passed(outcomes)

    return verify_at_points(compare, sample_off_manifold(manifold, [*domain, manifold.is_real], _POINTS))


def _is_at_rest(manifold: SlowManifold, state: FloatState) -> bool | None:
    """Return whether the fast equations, as they are written, vanish at a point of the manifold.

    The point is known in floats, so they must be small beside what a slight move of it makes of them.
    """
    rates = [constant_history(rhs) for rhs in manifold.slow_fast.fast_rhs.values()]
    scale = max(abs(state[x]) for x in manifold.slow_fast.scaled)
    here = Evaluation(state)
    nearby = [Evaluation(state | {y: state[y] + _ON_MANIFOLD * scale}) for y in manifold.fast]
    try:
        for rate in rates:
            value = here.of(rate)
            changes = [abs(there.of(rate) - value) for there in nearby]
            if abs(value) > max(_ON_MANIFOLD * here.magnitude(rate), *changes):
                return False
    except ArithmeticError:
        return None
    return True


def _matches(claimed: bool | None, seen: bool | None) -> Outcome:
    return None if claimed is None or seen is None else claimed == seen


def _is_feasible_at(manifold: SlowManifold, state: FloatState) -> bool | None:
    """Return whether no density is negative; None if floats cannot tell."""
    is_feasible = True
    for density in manifold.densities:
        value = float_value(density, state)
        if value is None or 0 < abs(value) < _CLEAR_DENSITY:
            return None
        is_feasible = is_feasible and value >= 0
    return is_feasible


def _attracts(manifold: SlowManifold, state: FloatState) -> bool | None:
    """Return whether the numerical eigenvalues across the manifold are stable; None if they cannot tell."""
    slow_fast = manifold.slow_fast
    absent = [y for y in slow_fast.moving if state[y] == 0]
    if absent and non_rational_parts(sp.Tuple(*slow_fast.fast_rhs.values()), absent):
        return None  # differences misjudge the derivative of y^n or |y| at 0
    growth = transverse_growth(manifold, state)
    return growth < 0 if abs(growth) > _CLEAR_GROWTH else None


def eliminated_species_agree(flow: SlowFlow) -> list[Outcome]:
    """Return for each eliminated species that moves whether its quasi-equilibrium matches its total."""
    slow_fast, values = flow.manifold.slow_fast, flow.quasi_equilibrium
    fast = {y: values[y] * EPSILON ** flow.corrected.get(y, 0) for y in flow.manifold.fast if y in values}
    outcomes = []
    for x, formula in slow_fast.system.eliminated.items():
        if x in values:
            scaled = formula.xreplace(slow_fast.scaling).xreplace(fast) / EPSILON ** slow_fast.order_of(
                formula
            )
            # Both get 1 added, as a relative error means nothing at a value of 0.
            outcomes.append(_all_agree(flow, [(1 + values[x], 1 + scaled.xreplace({EPSILON: _VANISHING}))]))
    return outcomes


def rate_law_holds(flow: SlowFlow, rate: NamedRate) -> Outcome:
    """Return whether each standard form, with the reported constants, is the rate that stands in the flow."""
    names, term = flow.manifold.slow_fast.constants, rate.term
    in_variables = flow.manifold.bystanders
    pairs = [(_change_of(flow, term.species), sp.Add(term.sign * term.rate, term.remainder, evaluate=False))]
    for reading in rate.readings:
        constants = {stand_in: reading.law.constants[stand_in.name] for stand_in in reading.values}
        pairs.append((reading.formula.xreplace(constants).xreplace(in_variables), reading.law.rate))
    whole = rate.readings[0].law.rate
    if rate.enzyme is not None:
        whole -= sum(reading.law.rate for reading in rate.readings[1:])
        for reading in rate.readings:
            identities = _enzyme_identities(rate.enzyme.form, reading.law, whole)
            pairs += [(left.xreplace(in_variables), right) for left, right in identities]
    pairs.append((whole, term.rate.xreplace(names)))
    return _all_agree(flow, dict.fromkeys(pairs))


def _change_of(flow: SlowFlow, total: sp.Expr) -> sp.Expr:
    """Return the rate at which the reduced equations change a variable, or a sum with fast ones in it."""
    on_manifold = total.xreplace(flow.critical_manifold)
    return sp.Add(*(on_manifold.diff(x) * rhs for x, rhs in flow.odes.items() if on_manifold.has(x)))


def _enzyme_identities(form: EnzymeForm, law: RateLaw, net_rate: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Return pairs that are equal if the reported constants give the rate, and obey Haldane's relation."""
    reported = {role: law.ligands[role.name] for role in form.roles}
    reported |= {stand_in: law.constants[stand_in.name] for stand_in in form.definitions}
    pairs = [(form.formula.xreplace(reported), net_rate)]
    if form.haldane is not None:
        pairs.append((form.haldane.xreplace(reported), reported[K_EQ]))
    return pairs


def _all_agree(flow: SlowFlow, pairs: Iterable[tuple[sp.Expr, sp.Expr]]) -> Outcome:
    where = [*flow.manifold.slow_fast.system.facts.conditions, flow.manifold.is_real]
    return all_agree(((a, b) for a, b in pairs if a != b), where, _POINTS)
