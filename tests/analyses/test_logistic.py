from dataclasses import replace

import pytest

import derive
from derive._algebra.facts import Facts
from derive._analyses.logistic import is_relevant
from derive._errors import CheckFailed
from derive._model import Table
from derive._sections.logistic import explain_logistic
from derive._sections.logistic.checks import check_fit
from derive._theory.logistic import Trend, logistic_fit
from tests.support import assert_same, example


def fit(text):
    return derive.logistic(derive.parse(text))


def effects(result):
    return {str(p): (effect.r, effect.K) for p, effect in result.effects.items()}


def test_contests_move_the_capacity_alone():
    result = derive.logistic(example("contest"))
    assert (result.form, result.theta) == ("logistic", 1)
    assert_same(result.r, "b - d")
    assert_same(result.K, "2*(b - d)/c")
    assert_same(result.condition, "b > d")
    assert effects(result) == {"b": ("rises", "rises"), "d": ("falls", "falls"), "c": ("constant", "falls")}


def test_every_parameter_of_the_plants_moves_both():
    result = derive.logistic(example("plants"))
    assert str(result.K) == "e0 - delta*gamma/(alpha*beta)"
    assert_same(result.r, "alpha*beta*e0/delta - gamma")
    assert effects(result) == {
        **dict.fromkeys(["alpha", "beta", "e0"], ("rises", "rises")),
        **dict.fromkeys(["gamma", "delta"], ("falls", "falls")),
    }


@pytest.mark.parametrize(
    ("text", "form", "r", "K", "theta"),
    [
        ("dN/dt = b*N - c*N^(1 + theta)", "theta-logistic", "b", "(b/c)^(1/theta)", "theta"),
        ("X -> 2 X @ b; 3 X -> 2 X @ c", "theta-logistic", "b", "sqrt(6*b/c)", "2"),
        ("dN/dt = q*N*(1 - (N^h - 1)/(C^h - 1))", "theta-logistic", "q*C^h/(C^h - 1)", "C", "h"),
        ("dw/dt = a*w^(2/3) - b*w", "theta-logistic", "-b", "(a/b)^3", "-1/3"),
        ("dN/dt = r*N*log(K/N) - h*N", "gompertz", "r", "K*exp(-h/r)", "0"),
        ("dN/dt = q*N*(1 - log(N)/log(C))", "gompertz", "q/log(C)", "C", "0"),
        ("dx/dt = K*x*(1 - x/r) - x", "logistic", "K - 1", "r*(1 - 1/K)", "1"),
        ("N[t+1] = a*N[t]*(1 - N[t])", "logistic", "a - 1", "1 - 1/a", "1"),
        ("N[t+1] = a*N[t]*exp(-b*N[t])", "logistic", "log(a)", "log(a)/b", "1"),
        ("N[t+1] = a*N[t]^b", "gompertz", "1 - b", "a^(1/(1 - b))", "0"),
        ("N[t+1] = N[t] + g*N[t]*log(K)*(1 - log(N[t])/log(K))", "gompertz", "g", "K", "0"),
        ("X[t+1] = X[t] + g*(k - X[t]); real X", "gompertz", "g", "exp(k)", "0"),
    ],
)
def test_forms_are_recognised_by_structure(text, form, r, K, theta):
    result = fit(text)
    assert result.form == form
    for got, want in ((result.r, r), (result.K, K), (result.theta, theta)):
        assert_same(got, want, where="b < 1/2" if "^b" in text else "True")


@pytest.mark.parametrize(
    ("name", "form", "measure", "r", "K"),
    [
        ("theta-logistic", "theta-logistic", "rate", "r", "K"),
        ("gompertz", "gompertz", "rate", "c", "exp(a/c)"),
        ("allee", "allee", "rate", "r", "K"),
        ("discrete-logistic", "logistic", "change", "r", "K"),
        ("discrete-gompertz", "gompertz", "log change", "gamma", "K"),
        ("discrete-theta-logistic", "theta-logistic", "log change", "r", "K"),
        ("beverton-holt", "logistic", "sampled", "log(R)", "(R - 1)/a"),
    ],
)
def test_examples(name, form, measure, r, K):
    result = derive.logistic(example(name))
    assert (result.form, result.measure) == (form, measure)
    assert_same(result.r, r)
    assert_same(result.K, K)


def test_allee_effects():
    written = fit("dN/dt = r*N*(N/Z - 1)*(1 - N/C)")
    assert (str(written.threshold), str(written.K)) == ("Z", "C")
    assert_same(written.condition, "Z < C")
    assert str(fit("dN/dt = r*N*(N/Z - 1)*(1 - N/C); assume Z > C").K) == "Z"
    pairs = fit("X -> 0 @ d; 2 X -> 3 X @ b; 3 X -> 2 X @ c; combinatorial off")
    assert_same(pairs.K, "(b + sqrt(b^2 - 4*c*d))/(2*c)")
    assert_same(pairs.condition, "b^2 > 4*c*d")
    assert_same(fit("dN/dt = r*N*(1 + N/C)*(1 - N/K)").threshold, "-C")


@pytest.mark.parametrize("total", ["", "total N = S + I", "total N = I + S"])
def test_the_variable_is_the_species_that_reproduces(total):
    result = fit(f"S + I -> 2 I @ beta; I -> S @ gamma; {total}")
    assert str(result.variable) == "I"
    assert_same(result.K, "N - gamma/beta")


def test_a_sum_of_classes_can_be_logistic():
    result = fit("S' = b*(S + I) - c*S*(S + I) - k*S*I; I' = k*S*I - c*I*(S + I)")
    assert_same(result.variable, "S + I")
    assert_same(result.K, "b/c")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("0 -> X @ a; X -> 0 @ d", "term a, which acts even when X is 0"),
        ("X -> 2 X @ b", "does not depend on density"),
        ("X -> 0 @ d; 2 X -> X @ c", "never passes through 0"),
        ("X -> 2 X @ b; 2 X -> 3 X @ c", "rises with density"),
        ("x' = b*x/(1 + x) - d*x", "not linear in x"),
        ("x' = x*f(x); function f", "not linear in x"),
        ("x' = r*x*(1 - x(t - tau))", "past densities"),
        ("x' = r*x*max(0, 1 - x)", "not a smooth function"),
        ("x' = x*(a - b*x - c*x^2)", "does not rise and then fall"),
        ("x' = x*(a - y); y' = y*(x - d)", "one each for x and y"),
    ],
)
def test_refusals_say_why(text, reason):
    with pytest.raises(derive.DeriveError, match=f"logistic form.*{reason}"):
        fit(text)


def test_reports_leave_out_what_does_not_reproduce():
    assert not is_relevant(derive.parse("A + B -> C @ k"))
    assert is_relevant(derive.parse("A + B -> 2 B @ k"))


def spoilt_form(fit, **changes):
    return replace(fit, form=replace(fit.form, **changes))


def test_the_check_sees_a_wrong_capacity():
    fit = logistic_fit(derive.parse("x' = b*x - c*x^2"))
    assert {check.status for check in check_fit(fit)} == {"passed"}
    with pytest.raises(CheckFailed, match="the form equals"):
        explain_logistic(spoilt_form(fit, K=2 * fit.form.K))


def test_the_check_sees_a_wrong_condition():
    fit = logistic_fit(example("contest"))
    reverse = fit.form.condition.negated
    with pytest.raises(CheckFailed, match="falls through zero"):
        explain_logistic(replace(spoilt_form(fit, condition=reverse), facts=Facts([reverse])))


@pytest.mark.parametrize(
    "directions", [("constant", "rises"), ("constant", "constant"), ("rises", "falls"), ("falls", "falls")]
)
def test_the_check_sees_a_wrong_effect(directions):
    model = example("contest")
    fit = logistic_fit(model)
    trends = Table({**fit.trends, model["c"]: tuple(map(Trend, directions))})
    with pytest.raises(CheckFailed, match="a small step"):
        explain_logistic(replace(fit, trends=trends))


def test_the_check_sees_a_wrong_condition_for_rising():
    model = derive.parse("x' = a*x - (1 + a^2)*x^2")  # K = a/(1 + a^2) has its maximum at a = 1
    fit, a = logistic_fit(model), model["a"]
    of_r, of_K = fit.trends[a]
    assert_same(of_K.rises_if, "a < 1")
    assert {check.status for check in check_fit(fit)} == {"passed"}
    with pytest.raises(CheckFailed, match="a small step"):
        explain_logistic(replace(fit, trends=Table({a: (of_r, Trend("depends", a > 1))})))


def test_a_rate_that_jumps_with_a_parameter_is_not_constant_in_it():
    effects = derive.logistic(derive.parse("N' = piecewise(a, b > 1, 2*a)*N - N^2")).effects
    assert (effects["a"].r, effects["b"].r) == ("rises", "depends")
