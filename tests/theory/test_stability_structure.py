"""Stability from the structure of the Jacobian, against published conditions."""

from dataclasses import replace
from functools import cache

import pytest
import sympy as sp

import derive
from derive._sections.equilibria import stability_checks
from derive._syntax.size import size
from derive._theory.equilibria.classification import classify_stability
from derive._theory.equilibria.dynamics import Dynamics
from derive._theory.equilibria.formulas import find_states
from derive._theory.working import independent_system
from tests.support import assert_same, expected

STAGED = """
S' = b - b*S - S*(b1*I1 + b2*I2 + b3*I3)
I1' = S*(b1*I1 + b2*I2 + b3*I3) - (n1 + d1)*I1
I2' = n1*I1 - (n2 + d2)*I2
I3' = n2*I2 - (n3 + d3)*I3
"""
BLOWER = "S' = P - b*S*T - m*S; L' = (1 - p)*b*S*T - (v + m)*L; T' = p*b*S*T + v*L - (m + d)*T"
INFECTIVITY = """
F = b1*I1 + b2*I2
S' = m*(1 - S) - F*S; I1' = p*F*S - (m + n1)*I1; I2' = (1 - p)*F*S - (m + n2)*I2
"""
CTL = "x' = s - d*x - b*x*v; y' = b*x*v - a*y - p*y*z; v' = k*y - u*v; z' = c*y*z - e*z"
DELAYED_VIRUS = "x' = s - d*x - b*x*v; y' = b*x(t - tau)*v(t - tau) - a*y; v' = k*y - u*v"
DELAYED_MALARIA = "x' = a*y(t - tau)*(1 - x) - r*x; y' = c*x(t - sigma)*(1 - y) - m*y"
SEIR = """
N = S + E + I + R
S' = A - b*S*I/N - m*S; E' = b*S*I/N - (m + k)*E; I' = k*E - (m + g + a)*I; R' = g*I - m*R
"""
THREE_GROUPS = "x' = (1 - x)*(a*x + y) - x; y' = (1 - y)*(x + b*z) - y; z' = (1 - z)*y - c*z"
FOOD_CHAIN = "x' = x*(r - a*x - b*y); y' = y*(c*x - d - e*z); z' = z*(g*y - f - h*w); w' = w*(l*z - k)"
COMPARTMENTS = "A' = u - (k + a + c)*A + b*B + d*C; B' = a*A - b*B; C' = c*A - d*C"
RING = "A' = f*D - a*A + b*B; B' = a*A - (b + c)*B; C' = c*B - d*C + e*D; D' = d*C - (e + f)*D"
NETWORK = "A <-> 2 B @ a, b; 2 B <-> C @ c, d"
GOODWIN = "x' = a/(1 + z^{}) - b*x; y' = x - c*y; z' = y - d*z"
LOOP = "x' = a/(1 + w^n) - b*x; y' = x - b*y; z' = y - b*z; u' = z - b*u; v' = u - b*v; w' = v - b*w"


@cache
def dynamics_of(text):
    return Dynamics(independent_system(derive.parse(text)))


@cache
def classified(text):
    dynamics = dynamics_of(text)
    return [classify_stability(dynamics, state) for state in find_states(dynamics)[0]]


def theorems(item):
    return [type(structure).__name__ for structure in item.factors.structures]


@pytest.mark.parametrize(
    ("text", "onset"),
    [
        ("x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y", "criterion"),
        ("N' = r*N*(1 - N(t - tau)/K)", "criterion"),
        (BLOWER, "impossible"),
        (DELAYED_VIRUS, "impossible"),
        ("x' = a - x - b*y(t - tau); y' = x(t - sigma) - y - y(t - tau)", "unknown"),
    ],
)
def test_onset_of_oscillation(text, onset):
    assert classified(text)[-1].onset == onset


@pytest.mark.parametrize(
    ("text", "published"),
    [
        (STAGED, "b1/(n1 + d1) + b2*n1/((n1 + d1)*(n2 + d2)) + b3*n1*n2/((n1 + d1)*(n2 + d2)*(n3 + d3)) < 1"),
        (BLOWER, "b*P*(p + (1 - p)*v/(v + m))/(m*(m + d)) < 1"),
        (INFECTIVITY, "p*b1/(m + n1) + (1 - p)*b2/(m + n2) < 1"),
        (DELAYED_VIRUS, "b*s*k < a*d*u"),
        (DELAYED_MALARIA, "a*c < r*m"),
        ("A[t+1] = f*B[t] + g*C[t]; B[t+1] = s*A[t]; C[t+1] = u*B[t]", "f*s + g*s*u < 1"),
        ("N[t+1] = a*N[t] + b*N[t-3]", "a + b < 1"),
    ],
)
def test_a_metzler_block_has_the_published_threshold(text, published):
    item = classified(text)[0]
    assert theorems(item) == ["Metzler"] and item.onset == "impossible"
    assert_same(item.stable, published, where="p < 1")
    assert size(item.stable) <= size(expected(published))


def test_two_groups_that_each_sustain_the_infection():
    item = classified("x' = (1 - x)*(a*x + b*y) - x; y' = (1 - y)*(c*x + d*y) - y")[0]
    assert_same(item.stable, "(a + d + sqrt((a - d)^2 + 4*b*c))/2 < 1")


def test_a_long_progression_is_not_multiplied_out():
    stages = range(1, 15)
    births = " + ".join(f"b{k}*x{k}" for k in stages)
    lines = [f"x1' = {births} - d1*x1", *(f"x{k}' = g{k}*x{k - 1} - d{k}*x{k}" for k in stages[1:])]
    routes = [f"b{k}/d1" + "".join(f"*g{j}/d{j}" for j in range(2, k + 1)) for k in stages]
    (item,) = classified("\n".join(lines))
    assert_same(item.stable.lhs, " + ".join(routes))
    assert size(item.stable) <= 3 * len(stages)


@pytest.mark.parametrize(
    ("text", "theorem"),
    [
        (BLOWER, []),
        (CTL, []),
        (SEIR, []),
        (STAGED, ["Depletion"]),
        (DELAYED_VIRUS, ["Depletion"]),
        (DELAYED_MALARIA, ["Dominance"]),
        (THREE_GROUPS, ["Dominance"]),
        (COMPARTMENTS, ["Dominance"]),
        (FOOD_CHAIN, ["SignPattern"]),
        (RING, ["ClosedCompartments"]),
        (NETWORK, ["ComplexBalance"]),
        (GOODWIN.format(8), ["NegativeLoop"]),
    ],
)
def test_states_that_are_always_stable(text, theorem):
    item = classified(text)[-1]
    assert item.stable is sp.true and theorems(item) == theorem
    assert stability_checks.stable_where_said(dynamics_of(text), [item]) is True


@pytest.mark.parametrize(
    "text",
    [
        GOODWIN.format(9),  # Griffith: it can oscillate once the exponent is above 8
        "x' = s - x - x*v^2; y' = x*v^2 - y; w' = y - w; v' = w - u*v",  # superlinear gains
        "S' = A - b*S*I - m*S; I' = b*S(t - tau)*I - g*I",  # the depletion comes late
        "x' = x*(1 - y); y' = y*(x - y - z); z' = z*(y + a*z - 2)",  # one diagonal entry is positive
        FOOD_CHAIN.replace(" - a*x", ""),  # nothing damps it
        "combinatorial off; 0 <-> X @ a, b; 2 X <-> 3 X @ c, d; X <-> Y @ e, f",  # bistable
    ],
)
def test_no_theorem_claims_too_much(text):
    assert not all(item.stable is sp.true for item in classified(text) if not item.state.absent)


def test_the_secant_condition_is_exact_for_equal_rates():
    (item,) = classified(LOOP)
    assert_same(item.stable, "n*w^n/(1 + w^n) < 64/27")


def test_the_repressilator():
    """Elowitz and Leibler: it is stable if (b + 1)²/b > 3 X²/(4 + 2 X), for the slope X of repression."""
    genes = [f"m{i}' = 1 - s*p{(i + 2) % 3} - m{i}; p{i}' = b*(m{i} - p{i})" for i in range(3)]
    assert_same(classified("\n".join(genes))[-1].stable, "(b + 1)^2*(4 - 2*s) > 3*b*s^2")


def test_a_long_criterion_is_kept_in_the_coordinates():
    """With quarantine, the endemic state is stable under no short condition."""
    text = """
    F = b*S*I/(S + I + R)
    S' = A - F - d*S; I' = F - (g + e + d)*I; Q' = e*I - (h + d)*Q; R' = g*I + h*Q - d*R
    """
    item = classified(text)[-1]
    assert item.stable_as_given.has(*item.state.point) and 2 * size(item.stable_as_given) < size(item.stable)


def test_the_steps_are_shown():
    text = " ".join(derive.render(derive.equilibria(derive.parse(BLOWER)), "text").split())
    assert "has no negative entry off its diagonal" in text and "G = " in text
    assert "The steady-state equations give" in text and "positive terms" in text


def test_a_spoilt_loop_gain_or_trade_fails_its_check():
    dynamics, (free, endemic) = dynamics_of(BLOWER), classified(BLOWER)
    assert stability_checks.has_steps(dynamics, free) is stability_checks.has_steps(dynamics, endemic) is True
    (structure,) = free.factors.structures
    doubled = replace(structure, determinant=2 * structure.determinant)
    spoilt = replace(free, factors=replace(free.factors, structures=(doubled,)))
    assert stability_checks.has_steps(dynamics, spoilt) is False
    (factor,) = endemic.factors.polynomial
    criterion = factor.criteria[-1]
    proof = replace(criterion.proof, trades=tuple((a, 2 * b) for a, b in criterion.proof.trades))
    factor = replace(factor, criteria=(replace(criterion, proof=proof),))
    spoilt = replace(endemic, factors=replace(endemic.factors, polynomial=(factor,)))
    assert stability_checks.has_steps(dynamics, spoilt) is False


def test_a_spoilt_necessary_condition_fails_its_check():
    dynamics, endemic = dynamics_of(BLOWER), classified(BLOWER)[-1]
    spoilt = replace(endemic, stable=None, necessary=dynamics.model["p"] > 1)
    assert stability_checks.unstable_where_necessary_fails(dynamics, spoilt) == [False]
