import cmath
import math
from functools import cache

import control
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import derive
from tests.support import assert_same, example, expected

I = "sqrt(-1)"
PLANTS = "alpha*beta*e0 > gamma*delta"
HUTCHINSON = "dx/dt = r*x*(1 - x(t - tau)/K); input K; r = 1; tau = 1; K = 5"


def only(text, **options):
    (row,) = derive.transfer(derive.parse(text), **options).responses.values()
    return next(iter(row.values()))


@cache
def oscillator():
    return derive.transfer(example("damped-oscillator"))


def value(formula, **numbers):
    return complex(formula.subs({s: numbers[s.name] for s in formula.free_symbols}).doit())


def test_the_birth_rate_of_plants():
    responses = derive.transfer(example("plants")).responses["alpha"]
    r = "(alpha*beta*e0/delta - gamma)"
    assert_same(responses["P"].max_gain, "gamma*delta/(beta*alpha^2)", PLANTS)
    assert_same(responses["P"].cutoff, r, PLANTS)
    assert_same(responses["P"].phase, f"-atan(omega/{r})", PLANTS)
    assert_same(responses["P"].impulse, f"gamma*delta*{r}*exp(-{r}*t)/(beta*alpha^2)", PLANTS)
    assert responses["P"].shape == "low-pass"
    assert_same(responses["E"].T, -responses["P"].T)
    assert_same(responses["S"].instant, "(e0 - gamma*delta/(alpha*beta))/delta")


def test_a_total_as_the_input():
    responses = derive.transfer(example("plants"), input=["e0"]).responses["e0"]
    assert responses["P"].max_gain == 1
    assert_same(responses["P"].T + responses["E"].T, "1")
    assert (responses["E"].shape, responses["E"].cutoff, responses["E"].peak_frequency) == (
        "high-pass",
        None,
        sp.oo,
    )


def test_a_death_rate_inverts_the_response():
    response = derive.transfer(example("contest"), input=["d"]).responses["d"]["X"]
    assert_same(response.phase, "pi - atan(omega/(b - d))", "b > d")
    assert_same(response.max_gain, "2/c")


def test_unspecified_r_and_k():
    model = example("general-logistic")
    result = derive.transfer(model)
    response, theta = result.responses["theta"]["x"], model["theta"]
    r, K = sorted(model.equations["x"].atoms(sp.Function), key=lambda f: f.func.__name__, reverse=True)
    assert sp.simplify(response.T - r * K.diff(theta) / (sp.I * result.frequency + r)) == 0
    assert (response.max_gain, response.cutoff) == (abs(K.diff(theta)), r)
    for shape, turn in ((theta, ""), (1 / theta, "pi")):
        assert_same(response.phase.subs({K: shape, r: 2}).doit(), f"{turn} - atan(omega/2)")


@pytest.mark.parametrize("zeta", [0.15, 0.9, 2.0])
def test_an_oscillator_against_python_control(zeta):
    responses = oscillator().responses["F"]
    system, at = control.tf([1], [1, 3 * zeta, 2.25]), {"zeta": zeta, "omega_0": 1.5}
    x = responses["x"]
    assert value(x.T, omega=0.8, **at) == pytest.approx(system(0.8j))
    assert value(x.phase, omega=4, **at) == pytest.approx(cmath.phase(system(4j)))
    assert value(x.cutoff, **at) == pytest.approx(control.bandwidth(system, -10 * math.log10(2)), rel=1e-6)
    assert value(x.max_gain, **at) == pytest.approx(
        abs(system(1j * np.linspace(0, 3, 30001))).max(), rel=1e-6
    )
    assert bool(x.resonance.subs(dict.fromkeys(x.resonance.free_symbols, zeta))) == (2 * zeta**2 < 1)
    assert np.sort_complex([value(p, **at) for p in x.poles]) == pytest.approx(
        np.sort_complex(system.poles())
    )
    assert value(x.impulse, t=2, **at) == pytest.approx(
        control.impulse_response(system, [0, 1, 2]).outputs[-1]
    )
    assert (responses["v"].shape, responses["v"].cutoff, responses["v"].zeros) == ("band-pass", None, (0,))
    assert_same(responses["v"].peak_frequency, "omega_0")


def test_equal_stages():
    stages = "0 -> A @ u; A -> B @ g; B -> C @ g; C -> 0 @ g; input u"
    response = only(stages, of=["C"])
    assert_same(response.cutoff, "g*sqrt(2^(1/3) - 1)")
    assert_same(response.impulse, "g^2*t^2*exp(-g*t)/2")


def test_two_unequal_stages():
    response = derive.transfer(example("gene-expression")).responses["k_m"]["P"]
    system = control.tf([10], [1, 1.2, 0.2])
    cutoff = control.bandwidth(system, -10 * math.log10(2))
    assert value(response.cutoff, gamma_m=1, gamma_p=0.2) == pytest.approx(cutoff, rel=1e-6)
    assert response.numerical.cutoff == pytest.approx(cutoff, rel=1e-6)


def test_numbers_stand_in_where_there_is_no_closed_form():
    stages = "0 -> A @ u; A -> B @ a; B -> C @ b; C -> 0 @ c; input u"
    assert only(stages, of=["C"]).cutoff is None
    response = only(stages + "; u = 1; a = 1; b = 2; c = 3", of=["C"])
    assert_same(response.max_gain, "1/c")
    wanted = control.bandwidth(control.zpk([], [-1, -2, -3], 2), -10 * math.log10(2))
    assert float(response.cutoff) == pytest.approx(wanted, rel=1e-6)


def test_a_large_model_is_taken_at_its_values():
    steps = [f"X{i} <-> X{i + 1} @ f{i}, b{i}; f{i} = {i + 1}; b{i} = 1" for i in range(6)]
    response = only("; ".join(["0 -> X0 @ u; X6 -> 0 @ g; u = 1; g = 2; input u", *steps]), of=["X6"])
    forward, backward = np.arange(1.0, 7), np.ones(6)
    matrix = np.diag(forward, -1) + np.diag(backward, 1) - np.diag(np.r_[forward, 2] + np.r_[0, backward])
    system = control.ss(matrix, np.eye(7)[:, :1], np.eye(7)[6:], 0)
    assert value(response.T, omega=0.4) == pytest.approx(system(0.4j))
    assert float(response.max_gain) == pytest.approx(0.5)
    assert value(response.impulse, t=2) == pytest.approx(
        control.impulse_response(system, [0, 1, 2]).outputs[-1]
    )


def test_an_impulse_response_that_starts_very_flat():
    steps = [f"X{i} -> X{i + 1} @ k{i}; k{i} = {3**i}/7" for i in range(8)]
    response = only("; ".join(["0 -> X0 @ u; X8 -> 0 @ g; u = 1; g = 2; input u", *steps]), of=["X8"])
    rates = [3**i / 7 for i in range(8)]
    system = control.zpk([], [-2, *(-rate for rate in rates)], math.prod(rates))
    assert value(response.impulse, t=2) == pytest.approx(
        control.impulse_response(system, [0, 1, 2]).outputs[-1]
    )


def driven(rhs, start, omega, settle):
    """The complex amplitude of each variable, once a sinusoidal input has acted for long."""
    times = settle + np.linspace(0, 2 * math.pi / omega, 64, endpoint=False)
    states = solve_ivp(rhs, (0, times[-1]), start, "LSODA", times, rtol=1e-10, atol=1e-12).y
    return 2 * (states * np.exp(-1j * omega * times)).mean(axis=1)


def test_against_a_simulated_sinusoid():
    model = "X -> 2 X @ b; 2 X -> X @ c; X + Y -> 2 Y @ a; Y -> 0 @ d; input d"
    responses = derive.transfer(derive.parse(model)).responses["d"]

    def rhs(t, state):
        x, y = state
        return [2 * x - x**2 / 2 - x * y, x * y - (1 + 1e-4 * math.cos(1.3 * t)) * y]

    for response, seen in zip(responses.values(), driven(rhs, [1, 1.5], 1.3, 60), strict=True):
        gain, phase = (value(f, omega=1.3, a=1, b=2, c=1, d=1) for f in (response.gain, response.phase))
        assert cmath.rect(gain.real, phase.real) == pytest.approx(seen / 1e-4, rel=1e-3)


def test_an_input_that_moves_a_fast_equilibrium():
    model = "0 -> A @ u; A <-> B @ f, r; B -> 0 @ g; fast f, r; keep A; input f"
    responses = derive.transfer(derive.parse(model)).responses["f"]

    def rhs(t, state):
        flow = 2e4 * (1 + 1e-4 * math.cos(0.7 * t)) * state[0] - 1e4 * state[1]
        return [1 - flow, flow - state[1]]

    for x, seen in zip("AB", driven(rhs, [0.5, 1], 0.7, 25), strict=True):
        assert value(responses[x].T, omega=0.7, u=1, g=1, f=2e4, r=1e4) == pytest.approx(seen / 2, rel=3e-3)


def test_a_delay():
    response = only(HUTCHINSON)
    assert_same(response.T, f"r/({I}*omega + r*exp(-{I}*omega*tau))")
    omegas = np.linspace(0, 5, 50001)
    gains = abs(1 / (1j * omegas + np.exp(-1j * omegas)))
    assert float(response.max_gain) == pytest.approx(gains.max(), rel=1e-6)
    assert float(response.peak_frequency) == pytest.approx(omegas[gains.argmax()], abs=1e-3)
    assert float(response.cutoff) == pytest.approx(omegas[np.argmax(gains < 0.5**0.5)], abs=1e-3)
    assert (response.poles, response.numerical.shape) == (None, "resonant")
    assert value(response.impulse, r=1, tau=1, t=sp.Rational(5, 2)) == pytest.approx(1 - 1.5 + 0.5**2 / 2)


def test_a_delay_outside_any_loop_shifts_the_phase_alone():
    response = only("dx/dt = u - a*x; dy/dt = x(t - tau) - a*y; input u", of=["y"])
    assert_same(response.cutoff, "a*sqrt(sqrt(2) - 1)")
    assert_same(response.phase, "-omega*tau - 2*atan(omega/a)")
    assert [value(response.impulse, a=1, tau=2, t=t) for t in (1, 3)] == pytest.approx([0, 1 / math.e])


@pytest.mark.parametrize(("r", "peak", "top"), [(0.5, 0, 1), (1.5, math.pi, 3)])
def test_a_map(r, peak, top):
    response = only("N[t+1] = N[t]*exp(r*(1 - N[t]/K)); input K")
    system = control.tf([r], [1, r - 1], True)
    assert value(response.T, omega=1, r=r) == pytest.approx(system(cmath.exp(1j)))
    assert (value(response.peak_frequency, r=r), value(response.max_gain, r=r)) == pytest.approx((peak, top))
    assert value(response.impulse, r=r, t=3) == pytest.approx(r * (1 - r) ** 2)
    cutoff = value(response.cutoff, r=r).real
    assert cutoff == math.inf if peak else abs(system(cmath.exp(1j * cutoff))) == pytest.approx(0.5**0.5)


def test_a_map_with_a_lag_resonates():
    response = only("N[t+1] = r*N[t]*(1 - N[t-1]); input r")
    assert_same(response.resonance, "r > 4/3")
    assert_same(response.peak_frequency, "acos(r/(4*(r - 1)))", "(r > 4/3) & (r < 2)")


def test_an_equilibrium_with_no_closed_form():
    response = only("dx/dt = k/(1 + x^3) - x; input k; k = 2")
    assert response.numerical.max_gain == pytest.approx(0.5 / 2.5)
    assert value(response.cutoff, k=2, x_eq=1) == pytest.approx(2.5)


def test_no_response():
    response = only("dx/dt = r*x*(1 - x/K); input r")
    assert (response.T, response.max_gain, response.cutoff, response.shape) == (0, 0, None, "none")


def test_the_models_own_names_survive():
    result = derive.transfer(derive.parse("0 -> T @ omega; T -> 0 @ s; input omega"))
    assert result.frequency.name != "omega"
    assert_same(result.responses["omega"]["T"].T, expected(f"1/({I}*{result.frequency} + s)"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 -> X @ a; X -> 0 @ b", "--input"),
        ("X -> 2 X @ a; X + Y -> 2 Y @ b; Y -> 0 @ c; input a", "never asymptotically stable"),
        ("dx/dt = a*sin(t) - x; input a", "depend on time"),
        ("0 -> S @ m*N; S -> R @ g; S -> 0 @ m; R -> 0 @ m; total N = S + R; input N", "`total` line"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(derive.DeriveError, match=words):
        derive.transfer(derive.parse(text))


def test_an_oscillation_has_its_decay_written_once():
    assert oscillator().responses["F"]["v"].impulse.count(sp.exp) == 1


def test_the_cutoff_of_a_lag_filter():
    """|T|² is (ω² + q²)/(ω² + p²), up to a constant."""
    response = derive.transfer(example("plants")).responses["alpha"]["S"]
    cutoff = value(response.cutoff, alpha=2, beta=1, gamma=1, delta=1, e0=1)
    assert cutoff == pytest.approx(2 * 1 / math.sqrt(2**2 - 2 * 1**2))


def stages(count, rate):
    steps = [f"X{i} -> X{i + 1} @ {rate(i)}" for i in range(count - 1)]
    return "; ".join(["0 -> X0 @ u", *steps, f"X{count - 1} -> 0 @ {rate(count - 1)}", "input u"])


def test_a_long_chain_with_numerical_rates():
    """With the rates 1 to n, the time through the chain is the greatest of n unit exponential times."""
    result = derive.transfer(derive.parse(stages(26, lambda i: i + 1) + "; u = 1"), of=["X25"])
    response = result.responses["u"]["X25"]
    assert result.symbolic
    assert sorted(response.poles) == list(range(-26, 0))
    assert value(response.T, omega=0.3) == pytest.approx(math.prod(k / (k + 0.3j) for k in range(1, 27)) / 26)
    assert float(response.max_gain) == pytest.approx(1 / 26)
    assert value(response.impulse, t=3) == pytest.approx(math.exp(-3) * (1 - math.exp(-3)) ** 25)


def test_a_long_chain_with_named_rates_stays_a_product():
    values = "; ".join(f"k{i} = {i + 1}" for i in range(26))
    result = derive.transfer(derive.parse(f"{stages(26, lambda i: f'k{i}')}; u = 1; {values}"), of=["X25"])
    response = result.responses["u"]["X25"]
    assert result.symbolic
    at_values = value(response.T, omega=0.3, **{f"k{i}": i + 1 for i in range(26)})
    assert at_values == pytest.approx(math.prod(k / (k + 0.3j) for k in range(1, 27)) / 26)


def test_a_refusal_for_size_names_its_limit_and_the_missing_values():
    steps = [f"X{i} <-> X{i + 1} @ f{i}, b" for i in range(8)]
    with pytest.raises(
        derive.DeriveError, match=r"the limit is 500 terms.* set u, g, f0, b, .*--symbols u,g"
    ):
        derive.transfer(derive.parse("; ".join(["0 -> X0 @ u; X0 -> 0 @ g; input u", *steps])))


def test_five_stages_have_the_impulse_response_of_bateman():
    """Bateman (1910)."""
    rates = "abcdg"
    modes = [f"exp(-{k}*t)/({'*'.join(f'({j} - {k})' for j in rates if j != k)})" for k in rates]
    assert_same(only(stages(5, rates.__getitem__), of=["X4"]).impulse, f"a*b*c*d*({' + '.join(modes)})")


def test_it_is_said_when_the_default_values_are_unstable():
    result = derive.transfer(derive.parse(HUTCHINSON), set={"tau": 2})
    assert result.responses["K"]["x"].numerical is None
    assert "is not stable, so no numbers are given" in " ".join(str(result).split())


def test_a_cutoff_that_is_infinite_at_the_default_values_only():
    """At other values the gain does fall to 1/√2 of its value at 0, so no check may take it for a formula."""
    text = "x[t+1] = u - b*x[t]/3 - a*y[t]/3; y[t+1] = x[t] + 2*u - y[t]/2; real x, y; input u"
    response = only(text + "; u = 1; a = 0.24; b = 2", of=["y"])
    system = control.ss([[-2 / 3, -0.08], [1, -0.5]], [[1], [2]], [[0, 1]], 0, True)
    gains = abs(system(np.exp(1j * np.linspace(0, math.pi, 1001))))
    assert gains.min() > gains[0] / math.sqrt(2)
    assert response.cutoff == sp.oo
