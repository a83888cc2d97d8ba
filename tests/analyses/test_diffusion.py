import random
from fractions import Fraction
from math import comb, prod

import pytest
import sympy as sp
from hypothesis import given, settings

import derive
from derive._analyses.diffusion.compute.cancellation import cannot_cancel
from derive._syntax.size import size
from tests.networks import Network, networks
from tests.support import assert_same, example, expected

LINEAR = "X -> 2 X @ b\nX -> 0 @ d\n"
SIS = "S + I -> 2 I @ beta\nI -> S @ delta\ntotal Nmax = I + S\n"


def limit(text):
    return derive.diffusion(derive.parse(text))


def orders(branch):
    return {p.name: order for p, order in branch.lowest_order.items()}


def conditions(branch):
    """Each condition up to its sign."""
    return {frozenset((c, -c)) for c in map(expected, branch.conditions)}


def must_vanish(*texts):
    return {frozenset((c, -c)) for c in map(expected, texts)}


def test_the_scaling_of_the_sis_model_is_found():
    result = derive.diffusion(example("sis"))
    assert orders(result) == {"beta": 1, "delta": -1, "Nmax": -2}
    assert conditions(result) == must_vanish("delta_m1 - beta_1*Nmax_m2")
    assert_same(result.drift["I"], "beta_1*I*(Nmax_m1 - I) + beta_2*Nmax_m2*I - delta_0*I")
    assert_same(result.variance["I"], "2*beta_1*Nmax_m2*I")
    assert "fast and nearly cancel" in " ".join(str(result).split())


def test_given_series():
    result = derive.diffusion(example("sis-scaled"))
    assert conditions(result) == must_vanish("b0", "d0 - b1*x0")
    assert_same(result.drift["I"], "b1*I*(x1 - I) - d1*I")
    assert_same(result.variance["I"], "2*x0*b1*I")


def test_a_high_order_term_meets_a_large_total():
    scales = "scale beta = b1*dx + b2*dx^2\nscale delta = b1*x0/dx\nscale Nmax = x0/dx^2"
    result = limit(SIS + scales)
    assert result.conditions == ()
    assert_same(result.drift["I"], "b2*x0*I - b1*I^2")


def test_quadratic_death():
    result = derive.diffusion(example("quadratic-death"))
    assert orders(result) == {"beta": -1, "delta": -1, "gamma": 1}
    assert_same(result.drift["N"], "(beta_0 - delta_0)*N - gamma_1*N^2")
    assert result.extinction_probability == 1


def test_two_types():
    result = derive.diffusion(example("two-types"))
    assert conditions(result) == must_vanish("d_m1 - b_m1", "q_m1 - p_m1")
    assert_same(result.drift["Y"], "(p_0 - q_0)*Y + a_1*X*Y")
    assert result.covariance["X"]["Y"] == 0


def test_the_moran_model_gives_kimuras_formula():
    result = derive.diffusion(example("moran"))
    assert_same(result.variance["A"], "2*a_0*A*(N_m1 - A)")
    assert_same(result.fixation_probability, "(1 - exp((b_1 - a_1)*A/a_0))/(1 - exp((b_1 - a_1)*N_m1/a_0))")


def test_three_neutral_types_have_the_wright_fisher_covariance():
    pairs = ("A + B", "A + C", "B + C")
    result = limit("\n".join(f"{p} -> 2 {x} @ k" for p in pairs for x in p[::4]) + "\ntotal N = A + B + C")
    assert result.conditions == () and result.drift["A"] == 0
    assert_same(result.covariance["A"]["B"], "-2*k_0*A*B")
    assert_same(result.variance["A"], "2*k_0*A*(N_m1 - A)")


def test_the_plants_have_a_limit_without_noise():
    result = derive.diffusion(example("plants"))
    assert set(result.variance.values()) == {0} and "no noise" in " ".join(str(result).split())
    assert_same(result.drift["P"], "beta_1*S*(e0_m1 - P) - gamma_0*P")


def test_large_jumps_weigh_more():
    result = limit("X -> 3 X @ b\nX -> 0 @ d")
    assert conditions(result) == must_vanish("d_m1 - 2*b_m1")
    assert_same(result.variance["X"], "6*b_m1*X")


def test_a_saturating_rate_has_two_branches():
    noisy, saturating = limit("X -> 2 X @ rate = b*X/(1 + X/K)\nX -> 0 @ d").branches
    assert orders(noisy) == {"b": -1, "d": -1, "K": -2}
    assert_same(noisy.drift["X"], "(b_0 - d_0)*X - b_m1*X^2/K_m2")
    assert saturating.variance["X"] == 0
    assert_same(saturating.drift["X"], "b_0*X/(1 + X/K_m1) - d_0*X")


def test_a_product_of_coefficients_vanishes_in_two_ways():
    result = limit("X -> 2 X @ b*p\nX -> 0 @ d\nscale b = b0/dx + b1\nscale p = p0 + p1*dx")
    assert {str(branch.conditions) for branch in result.branches} == {"(b0,)", "(p0,)"}


def test_rates_cannot_offset_one_another_in_the_variance():
    result = limit(LINEAR + "scale b = b0/dx^2 + b1/dx\nscale d = d0/dx^2 + d1/dx")
    assert conditions(result) == must_vanish("b0", "d0", "d1 - b1")


def test_a_season_must_be_weak():
    result = limit("X -> 2 X @ b*(1 + e*sin(w*t))\nX -> 0 @ d")
    assert orders(result) == {"b": -1, "e": 1, "d": -1}


def test_a_function_in_which_the_step_cancels():
    result = limit("X -> 2 X @ rate = b*X*exp(-X/K)\nX -> 0 @ d\nscale K = k/dx")
    assert_same(result.drift["X"], "b*X*exp(-X/k) - d*X")


def test_the_models_own_names_survive():
    result = limit("X -> 2 X @ dx\nX -> 0 @ mu\n0 -> X @ mu_0")
    assert len(result.drift["X"].free_symbols) == 4
    assert not result.drift["X"].has(result._subject["mu_0"])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (LINEAR + "scale b = 2/dx\nscale d = 1/dx", "drift of X diverges as X/dx"),
        (LINEAR + "scale b = 1/dx^2\nscale d = 1/dx^2", r"variance of X diverges as 2\*X/dx"),
        (LINEAR + "scale b = b0/sqrt(dx)", "whole powers"),
        (LINEAR + "scale b = -1/dx", "negative or zero"),
        ("2 X -> X @ 1", "cannot be scaled"),
        (SIS + "scale beta = b*dx", "count S turns negative"),
        (SIS.replace("Nmax", "100"), "fixed at 100"),
        ("X -> 0 @ rate = d*sqrt(X)", "rational rates"),
        ("dx/dt = -x", "no noise"),
        ("dx/dt = -k*x(t - 1)\nnoise k: s", "delay"),
    ],
)
def test_refusals_name_their_cause(text, reason):
    with pytest.raises(derive.DeriveError, match=reason):
        limit(text)


def test_declared_noise_in_two_species():
    result = limit("dx/dt = -k*x\ndy/dt = k*x - y\nnoise k: s\nnoise demographic: v")
    assert_same(result.covariance["x"]["y"], "-s^2*x^2")
    assert_same(result.variance["y"], "s^2*x^2 + v^2*y")


def test_a_chain_is_handed_over():
    result = limit("X[t+1] ~ Binomial(N, X[t]*(1 + s)/(N + s*X[t]))")
    assert_same(result.fixation_probability, "(1 - exp(-2*s_1*X))/(1 - exp(-2*s_1))")


def test_terms_that_only_a_sum_of_rows_shows_to_be_stuck():
    assert cannot_cancel([{0: 1, 1: -1}, {0: -1, 1: 1}, {0: 2, 1: -1}]) == {2}
    assert cannot_cancel([{0: 1, 1: -1}, {1: 1, 2: -1}, {2: 1, 0: -1}]) == set()


def exact_moments(network, constants, counts, step):
    """The mean and the variance of each species' change, from the reactions themselves."""
    rates = [
        constant * prod(comb(counts[x], left.count(x)) for x in set(left))
        for constant, (left, _) in zip(constants, network.reactions, strict=True)
    ]
    return {
        x: [
            sum((n * step) ** k * rate for n, rate in zip(network.changes(x), rates, strict=True))
            for k in (1, 2)
        ]
        for x in counts
    }


def with_opposites(network):
    """Each reaction with one that makes the opposite change, where it can: random ones seldom cancel."""
    reactions = list(network.reactions)
    for left, right in network.reactions[::2]:
        counts = {x: 2 * left.count(x) - right.count(x) for x in (*left, *right)}
        if min(counts.values()) >= 0:
            reactions.append((left, tuple(x for x in sorted(counts) for _ in range(counts[x]))))
    return Network(tuple(reactions))


@settings(derandomize=True, deadline=None, database=None, max_examples=20)
@given(networks("ABC").map(with_opposites))
def test_limits_agree_with_the_exact_jump_moments(network):
    result, draw, step = limit(network.text()), random.Random(0), Fraction(1, 10**12)
    names = sorted(set().union(*(s.free_symbols for s in result.series.values())) | {*result.drift}, key=str)
    point = {s: sp.Rational(step if s.name == "dx" else draw.randint(1, 9)) for s in names}
    leading = [result.series[f"k{j}"].xreplace(point) for j in range(len(network.reactions))]
    counts = {x.name: int(point[x] / point[sp.Symbol("dx", positive=True)]) for x in result.drift}
    for x, moments in exact_moments(network, [Fraction(k.p, k.q) for k in leading], counts, step).items():
        claimed = [float(table[x].xreplace(point)) for table in (result.drift, result.variance)]
        assert list(map(float, moments)) == pytest.approx(claimed, abs=1e-7)


def test_renaming_and_reordering_change_nothing():
    network = Network(((("A",), ("A", "A")), (("A",), ()), (("A", "B"), ("B", "B")), (("B",), ())))
    first, second = limit(network.text()), limit(network.text(lambda name: f"z{name}", reverse=True))
    assert {f"z{p}": order for p, order in orders(first).items()} == orders(second)


def test_a_limit_of_size_is_named():
    with pytest.raises(derive.DeriveError, match="the limit is 200 reactions"):
        limit("\n".join(f"X -> 0 @ k{j}" for j in range(201)))


def test_a_long_drift_is_not_blamed_on_the_mathematics():
    losses = " - ".join(f"k{j}*x/(h{j} + x)" for j in range(45))
    result = limit(f"dx/dt = a - {losses}\nnoise demographic: s")
    assert result.scale_function is None and "too long to work on" in " ".join(str(result).split())


def test_a_steep_switch_passes_the_check_of_its_noise():
    result = limit("dx/dt = a/(1 + exp(300*(x - K))) - x\nnoise K: s")
    assert_same(result.variance["x"], "(75*a*s/cosh(150*(x - K))^2)^2")


def test_the_size_of_a_noise_may_depend_on_an_eliminated_species():
    result = limit("dI/dt = b*S*I\ndS/dt = -b*S*I\ntotal N = I + S\nnoise b: s*S")
    assert_same(result.variance["I"], "s^2*I^2*(N - I)^4")


@pytest.mark.parametrize(
    ("text", "drift"),
    [
        (LINEAR + "X -> 0 @ rate = a*X/(h + X)", "(b_0 - d_0)*X - a_m1*X/(h_m1 + X)"),
        ("X -> 2 X @ rate = b*X*(1 - X/K); X -> 0 @ d", "(b_0 - d_0)*X - b_m1*X^2/K_m2"),
        ("X -> 2 X @ rate = b*X - a*X^2; X -> 0 @ rate = d*X + c*X^2", "(b_0 - d_0)*X - (a_1 + c_1)*X^2"),
        (
            "X + Y -> 2 X @ a; X + Y -> 2 Y @ b; X -> Y @ u; Y -> X @ v; total N = X + Y",
            "v_0*(N_m1 - X) + (a_1 - b_1)*X*(N_m1 - X) - u_0*X",
        ),
    ],
)
def test_a_drift_keeps_one_term_for_each_mechanism(text, drift):
    assert f'"X": "{drift}"' in derive.render(limit(text), "json")


def test_a_neutral_variance_is_a_product():
    pairs = ("A + B", "A + C", "B + C")
    reactions = (f"{pair} -> 2 {winner} @ k" for pair in pairs for winner in pair.split(" + "))
    variance = limit("\n".join([*reactions, "total N = A + B + C"])).variance["A"]
    assert_same(variance, "2*k_0*A*(N_m1 - A)")
    assert size(variance) == 5
