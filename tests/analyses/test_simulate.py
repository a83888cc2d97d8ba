"""Simulations, held against closed forms and published values."""

import math
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import derive


def simulated(text, **options):
    return derive.simulate(derive.parse(text), **options).columns


def last(text, name="X", **options):
    return simulated(text, points=2, **options)[name][-1]


def assert_moments(sample, mean, variance):
    """Within four standard errors."""
    squares = (sample - mean) ** 2
    assert sample.mean() == pytest.approx(mean, abs=4 * math.sqrt(variance / len(sample)))
    assert squares.mean() == pytest.approx(variance, abs=4 * squares.std() / math.sqrt(len(sample)))


def test_robertsons_stiff_kinetics():
    text = "A -> B @ 0.04; 2 B -> B + C @ 3e7; B + C -> A + C @ 1e4; A(0) = 1; combinatorial off"
    columns = simulated(text, times=[40])
    assert [columns[name][0] for name in "ABC"] == pytest.approx(
        [0.7158271, 9.185535e-6, 0.2841637], rel=1e-6
    )


def test_a_large_network_is_integrated_with_its_sparse_jacobian():
    text = "\n".join([*(f"X{i} -> X{i + 1} @ 1" for i in range(450)), "X0(0) = 1"])
    assert last(text, "X3", until=2) == pytest.approx(math.exp(-2) * 2**3 / 6, rel=1e-5)


def test_times_may_start_late_repeat_and_come_in_any_order():
    times = [2, 0.5, 2]
    assert simulated("X -> 0 @ 1; X(0) = 1", times=times)["X"] == pytest.approx(np.exp(-np.array(times)))


def test_tiny_amounts_keep_their_digits():
    assert last("X -> 0 @ 1; X(0) = 1e-20", until=3) == pytest.approx(1e-20 * math.exp(-3), rel=1e-6, abs=0)


def test_of_takes_shorthands_and_parameters():
    model = derive.parse("X -> 0 @ k; k = 1; X(0) = 1; h = X*exp(k*t)")
    columns = derive.simulate(model, of=["h", "k", model["X"]], until=1, points=3).columns
    assert list(columns) == ["h", "k", "X"]
    assert [*columns["h"], *columns[model["k"]]] == pytest.approx([1] * 6)


def test_concentrations_are_headed_as_such_and_are_no_counts():
    model = derive.parse("X -> 0 @ 1; X(0) = 4")
    model = replace(model, _outputs={"X": model["X"] / 2, "[X]": model["X"]})
    assert dict(derive.simulate(model, times=[0]).columns) == {"[X]": [4]}
    assert derive.simulate(model, times=[0], of="X").columns["X"] == [2]
    with pytest.raises(derive.DeriveError, match="need counts"):
        derive.simulate(model, method="ssa")


def test_a_model_without_species_has_its_outputs():
    model = derive.parse("x' = 0")
    outputs = {"a": 2 * model["t"], "b": sp.oo}
    empty = replace(model, species=(), equations=type(model.equations)(), _outputs=outputs)
    columns = derive.simulate(empty, of=["a", "b"], times=[0, 1]).columns
    assert [columns["a"].tolist(), columns["b"].tolist()] == [[0, 2], [np.inf, np.inf]]


@pytest.mark.parametrize(
    ("rate", "dose"),
    [
        ("piecewise(1e6, t > 5 and t < 5.000001, 0)", 1),
        ("piecewise(1e6, t - floor(t) < 1e-6, 0)", 10),
        ("max(0, 1e8*(1e-4 - abs(t - 1/3)))", 1),
        ("piecewise(1, t == 3, 0)", 0),
        ("floor(t)", 40.5),
        ("exp(-100*(t - 7)^2)", math.sqrt(math.pi) / 10),
    ],
)
def test_no_dose_is_stepped_over(rate, dose):
    assert last(f"X' = {rate}", until=9.5) == pytest.approx(dose, rel=1e-5)


def test_a_root_may_run_out():
    assert simulated("X' = -sqrt(X); X(0) = 1", times=[1, 5])["X"] == pytest.approx([1 / 4, 0], abs=1e-7)


def test_a_delay_by_the_method_of_steps():
    columns = simulated("x' = -h; h = x(t - 1); x(0) = 1; real x", times=[1, 2, 3, 4], of="x,h")
    assert columns["x"] == pytest.approx([0, -1 / 2, -1 / 6, 5 / 24], abs=1e-6)
    assert columns["h"] == pytest.approx([1, 0, -1 / 2, -1 / 6], abs=1e-6)


def test_a_delay_of_zero_is_none():
    assert last("X' = -X(t - tau); X(0) = 1; tau = 0", until=1) == pytest.approx(math.exp(-1))


@pytest.mark.parametrize("method", ["ssa", "sde"])
def test_birth_and_death_have_kendalls_moments(method):
    sample = last("X -> 2 X @ 0.1; X -> 0 @ 0.11; X(0) = 100", until=50, method=method, runs=1500)
    growth = math.exp(-0.5)
    assert_moments(sample, 100 * growth, 100 * 21 * growth * (1 - growth))


@pytest.mark.parametrize("runs", [1, 50])
def test_pairs_fire_as_pairs_of_individuals(runs):
    """Two molecules are bound half of the time when binding and unbinding have one constant."""
    columns = simulated("2 A <-> B @ 1, 1; A(0) = 2", until=4000 / runs, points=2000, method="ssa", runs=runs)
    assert columns["B"].mean() == pytest.approx(0.5, abs=0.04)
    assert np.all(columns["A"] + 2 * columns["B"] == 2)


@pytest.mark.parametrize(
    ("rate", "mean"),
    [("3*(1 + sin(t))", 3 * (11 - math.cos(10))), ("piecewise(1e4, abs(t - 5.005) < 2e-4, 0)", 4)],
)
def test_arrivals_at_a_changing_rate_are_poisson(rate, mean):
    assert_moments(last(f"0 -> X @ {rate}", method="ssa", runs=600), mean, mean)


@pytest.mark.parametrize("method", ["ssa", "sde"])
def test_a_net_rate_that_cannot_be_negative_is_a_propensity(method):
    one_way, marked = (
        last(f"X {arrow} Y @ rate = X; X(0) = 50", until=1, method=method) for arrow in ("->", "<->")
    )
    assert one_way == marked < 50


def test_environmental_noise_is_itos():
    sample = last("X' = 0.1*X; X(0) = 1; noise environmental: 0.5", until=1, method="sde", runs=2000)
    assert_moments(np.log(sample), 0.1 - 0.25 / 2, 0.25)


def test_demographic_noise_is_fellers_diffusion():
    sample = last("X' = 0; X(0) = 1; noise demographic: 1", until=2, method="sde", runs=2000)
    assert_moments(sample, 1, 2)
    assert np.mean(sample == 0) == pytest.approx(math.exp(-1), abs=0.05)


def test_a_noisy_parameter_gives_the_ornstein_uhlenbeck_variance():
    sample = last("X' = 2*(b - X); b = 5; X(0) = 5; noise b: 0.5", until=4, method="sde", runs=2000)
    assert_moments(sample, 5, 1 / 4)


def test_a_noisy_map():
    text = "X[t+1] = 2*X[t]; X(0) = 100; noise environmental: 0.1; noise demographic: 1"
    assert last(text, until=1) == 200
    assert_moments(last(text, until=1, method="sde", runs=4000), 200, 200)


def test_wright_fisher_loses_heterozygosity_at_its_known_rate():
    text = "X[t+1], Y[t+1] ~ Multinomial(N, X[t]/N, Y[t]/N); N = 10; X(0) = 3; Y(0) = 7"
    columns = simulated(text, until=8, runs=4000)
    assert_moments(columns["X"][-1], 3, 21 * (1 - 0.9**8))
    assert np.all(columns["X"] + columns["Y"] == 10)


@pytest.mark.parametrize(
    ("law", "extinction"),
    [
        ("{0: 1/4, 2: 3/4}", 1 / 3),
        ("Geometric(1/3)", 1 / 2),
        ("Poisson(2)", 0.2032),
        ("Binomial(2, 3/4)", 1 / 9),
    ],
)
def test_a_branching_process_dies_out_with_its_known_probability(law, extinction):
    assert np.mean(last(f"offspring {law}", "Z", until=25, runs=4000) == 0) == pytest.approx(
        extinction, abs=0.03
    )


def test_a_random_parameter_is_shared_within_a_generation():
    sample = last("X[t+1] ~ Poisson(m*X[t]); m ~ Gamma(4, 1/4); X(0) = 100", until=1, runs=4000)
    assert_moments(sample, 100, 100 + 100**2 / 4)


@pytest.mark.parametrize("method", ["ssa", "sde"])
def test_the_seed_decides_the_run(method):
    first, again, other = (
        simulated("0 -> X @ 50", until=1, method=method, seed=seed)["X"].tolist() for seed in (None, 0, 1)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("X -> 0 @ k*c", {}, "value for k and c.*--set k=1,c=1"),
        ("X' = X^2; X(0) = 1", {}, "X grows without bound by t = 1"),
        ("X' = log(X)", {}, "no value at t = 0.*--set X=1"),
        ("X' = -sign(X); X(0) = 1; real X", {}, "cannot get past t = 1"),
        ("X[t+1] = X[t]^2; X(0) = 2", {}, "X grows without bound by t = 10"),
        ("X[t+1] = X[t]", {"until": 2.5}, "whole numbers"),
        ("X[t+1] ~ Binomial(3, 2)", {}, "probability is outside"),
        ("offspring Poisson(30)", {}, "too large to draw"),
        ("X -> 0 @ 1", {"of": "Y"}, "Y is none"),
        ("X -> 0 @ 1", {"times": [-1]}, "from 0 up"),
        ("X -> 0 @ 1", {"times": [1], "until": 2}, "given twice"),
        ("X -> 0 @ 1", {"points": 10**9}, "too many"),
        ("X -> 0 @ 1", {"runs": 5}, "--method ssa"),
        ("X -> 0 @ 1", {"runs": 10**9, "method": "ssa"}, "limit"),
        ("X -> 0 @ 1; X(0) = 0.5", {"method": "ssa"}, "whole counts"),
        ("X -> 0 @ rate = 1", {"method": "ssa"}, "X is made negative"),
        ("X -> 0 @ rate = 1", {"method": "ssa", "runs": 20}, "X is made negative"),
        ("0 -> X @ rate = 1.5 - X", {"method": "ssa", "until": 99}, "is -0.5"),
        ("X -> 0 @ 1; X(0) = 1e20", {"method": "ssa"}, "too often"),
        ("X <-> Y @ rate = X - Y", {"method": "ssa"}, "net rate"),
        ("X <-> Y @ rate = X - Y", {"method": "sde"}, "net rate"),
        ("0 -> X @ rate = X(t - 1)", {"method": "ssa"}, "no delays"),
        ("X' = -X", {"method": "ssa"}, "no jumps"),
        ("X -> 0.5 Y @ 1", {"method": "ssa"}, "by a fraction"),
        ("X' = -1e12*X; X(0) = 1; noise environmental: 1", {"method": "sde"}, "limit is 1,000,000,000 steps"),
        ("X[t+1] = X[t]", {"method": "sde"}, "no source of noise"),
        ("X' = -X", {"method": "sde"}, "no source of noise"),
        ("X' = -X; noise environmental: s", {"method": "sde"}, "value for s"),
    ],
)
def test_what_cannot_be_run_says_why(text, options, message):
    with pytest.raises(derive.DeriveError, match=message):
        simulated(text, **options)


@pytest.mark.parametrize("method", ["ode", "ssa"])
def test_a_long_run_obeys_the_time_limit(method):
    text = "X -> 2 X @ 1; X + Y -> 2 Y @ 1e-6; Y -> 0 @ 1; X(0) = 1e6; Y(0) = 2e6"
    with pytest.raises(derive.DeriveError, match="ran out of time"):
        simulated(text, until=1e5, method=method, timeout=0.3)
