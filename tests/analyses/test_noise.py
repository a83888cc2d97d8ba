import math
from functools import cache

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad

import derive
from derive._analyses.noise import is_relevant
from derive._model import default_values
from derive._syntax.size import size
from tests.support import assert_same, example

LEVINS = "X + E -> 2 X @ c; X -> E @ m; total n0 = X + E"


def noise(text, **options):
    return derive.noise(derive.parse(text), **options)


@cache
def of_example(name):
    return derive.noise(example(name))


def at_defaults(result, formula):
    return formula.xreplace(default_values(result._subject))


def test_two_stage_expression():
    """Thattai and van Oudenaarden (2001)."""
    result = of_example("gene-expression")
    assert result.exact
    assert result.fano["M"] == 1
    assert_same(result.fano["P"], "1 + k_p/(gamma_m + gamma_p)")
    assert_same(result.autocorrelation["M"], "exp(-gamma_m*tau)")
    assert (result.peak_frequency["P"], result.resonance["P"]) == (0, False)


def test_a_switching_promoter():
    """Peccoud and Ycart (1995)."""
    result = noise("G0 <-> G1 @ a, b; G1 -> G1 + M @ k; M -> 0 @ g; total 1 = G1 + G0")
    assert result.exact
    assert_same(result.fano["M"], "1 + k*b/((a + b)*(a + b + g))")
    assert_same(result.covariance["G0"]["G1"], "-a*b/(a + b)^2")


def test_bursts_and_pairs():
    assert noise("0 -> 5 X @ k; X -> 0 @ g").fano["X"] == 3
    pairs = noise("0 -> X @ k; 2 X -> 0 @ c")
    assert (pairs.fano["X"], pairs.exact) == (sp.Rational(3, 4), False)


def test_an_undeclared_law_gives_the_binomial_variance():
    assert_same(noise("A <-> B @ f, r").covariance["B"]["B"], "N*f*r/(f + r)^2")


def test_binding_has_the_variance_of_chemical_equilibrium():
    result = noise("A + B <-> C @ f, r; total a = C + A; total b = C + B")
    assert_same(1 / result.covariance["C"]["C"], sum(1 / mean for mean in result.mean.values()))


def test_a_total_and_its_eliminated_species():
    result = noise(LEVINS)
    assert_same(result.covariance["X"]["E"], "-m/c")
    assert_same(result.spectrum["E"], "2*m*(n0 - m/c)/(omega^2 + (c*n0 - m)^2)")


def test_the_reduction_is_not_used():
    model = example("plants")
    result = derive.noise(model, of=["S"])
    assert_same(result.mean["S"], "(alpha - gamma)*(e0 - gamma*delta/(beta*(alpha - gamma)))/delta")
    assert "reduction is not used" in " ".join(str(result).split())
    assert not is_relevant(model)


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("0 -> M @ k; M -> 0 @ 1; M -> M + P @ b; P -> 0 @ 1/2; k = 1; b = 4; M(0) = 1; P(0) = 8", "P"),
        (LEVINS + "; c = 0.01; m = 0.5; n0 = 200; X(0) = 150", "X"),
    ],
)
def test_against_exact_simulation(text, x):
    result = noise(text)
    counts = derive.simulate(result._subject, method="ssa", times=[0, 7, 8], runs=2000, seed=1).columns[x][1:]
    correlation = result.autocorrelation[x].subs(result.lag, 1)
    mean, variance, correlation = (
        float(at_defaults(result, formula))
        for formula in (result.mean[x], result.covariance[x][x], correlation)
    )
    assert counts.mean() == pytest.approx(mean, rel=0.05)
    assert counts.var() == pytest.approx(variance, rel=0.12)
    assert np.corrcoef(counts)[0, 1] == pytest.approx(correlation, abs=0.07)


def test_the_spectrum_peaks_where_it_is_said_to_and_integrates_to_the_variance():
    result = of_example("noisy-predator-prey")
    assert not result.spectrum["Y"].has(sp.I)
    spectrum = sp.lambdify(result.frequency, at_defaults(result, result.spectrum["Y"]))
    omegas = np.linspace(0, 2, 20001)
    peak = float(at_defaults(result, result.peak_frequency["Y"]))
    assert peak == pytest.approx(omegas[spectrum(omegas).argmax()], abs=1e-4)
    variance = float(at_defaults(result, result.covariance["Y"]["Y"]))
    assert quad(spectrum, 0, np.inf)[0] / math.pi == pytest.approx(variance)


def test_a_noisy_parameter_of_an_equation():
    result = noise("dx/dt = r*x*(1 - x/K); noise K: sigma")
    assert_same(result.spectrum["x"], "sigma^2*r^2/(omega^2 + r^2)")
    assert_same(result.covariance["x"]["x"], "sigma^2*r/2")
    assert not result.exact


def test_a_noisy_parameter_adds_to_the_reactions_own_noise():
    result = noise("0 -> X @ k; X -> 0 @ g; noise k: sigma")
    assert_same(result.parameter_spectrum["k"]["X"], "sigma^2/(omega^2 + g^2)")
    assert_same(result.spectrum["X"], "(2*k + sigma^2)/(omega^2 + g^2)")


def test_a_noisy_total_reaches_its_last_species_unfiltered():
    result = noise(LEVINS + "; noise n0: s")
    assert (result.covariance["E"]["E"], result.autocorrelation["E"]) == (sp.oo, None)


def test_declared_noise_of_a_population():
    result = noise("dN/dt = r*N*(1 - N/K); noise environmental: e; noise demographic: d")
    assert_same(result.covariance["N"]["N"], "(e^2*K^2 + d^2*K)/(2*r)")


def test_declared_noise_acts_on_each_of_several_variables_independently():
    """x is an Ornstein-Uhlenbeck process, and y filters it and adds noise of its own."""
    text = "dx/dt = a - x; dy/dt = 2*x - y; noise environmental: e; noise demographic: d"
    result = noise(text)
    on_x, on_y = "(e^2*a^2 + d^2*a)", "(4*e^2*a^2 + 2*d^2*a)"
    assert_same(result.covariance["x"]["x"], f"{on_x}/2")
    assert_same(result.covariance["x"]["y"], f"{on_x}/2")
    assert_same(result.covariance["y"]["y"], f"{on_x} + {on_y}/2")


def test_declared_noise_of_several_variables_is_that_which_simulate_draws():
    equations = "dx/dt = 50 - x; dy/dt = 2*x - y; x(0) = 50; y(0) = 100"
    result = noise(equations + "; noise environmental: 0.1; noise demographic: 1")
    paths = derive.simulate(result._subject, method="sde", times=[0, 5], runs=2000, seed=1).columns
    sampled = np.cov(paths["x"][-1], paths["y"][-1])
    derived = [list(row.values()) for row in result.numerical.covariance.values()]
    assert sampled == pytest.approx(np.array(derived), rel=0.15)


@pytest.mark.parametrize(("a", "b"), [(0.5, 1.0), (2.0, 1.0), (2.0, -1.0)])
def test_a_delay(a, b):
    result = noise(
        "dx/dt = u - a*x - b*x(t - tau); real b, x; noise u: s",
        set={"a": a, "b": b, "u": 1, "tau": 1, "s": 1},
    )

    def density(omega):
        return 1 / abs(1j * omega + a + b * np.exp(-1j * omega)) ** 2

    variance = (quad(density, 0, 300, limit=500)[0] + 1 / 300) / math.pi
    assert complex(at_defaults(result, result.covariance["x"]["x"])) == pytest.approx(variance, rel=1e-4)
    assert result.numerical.covariance["x"]["x"] == pytest.approx(variance, rel=1e-4)


def test_a_large_linear_network_is_poisson_at_its_values():
    steps = [f"X{i} <-> X{i + 1} @ f{i}, b{i}; f{i} = {i + 1}; b{i} = 1" for i in range(6)]
    result = noise("; ".join(["0 -> X0 @ u; X6 -> 0 @ g; u = 1; g = 2", *steps]), of=["X0", "X6"])
    assert not result.symbolic
    assert [float(fano) for fano in result.fano.values()] == pytest.approx([1, 1])
    assert float(result.covariance["X0"]["X6"]) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 <-> X @ rate = a - b*X", "each direction"),
        ("X -> 2 X @ rate = r*X*(1 - X/K)", "net rate"),
        ("dx/dt = a - b*x", "noise b: sigma"),
        ("X -> 0 @ d", "No noise acts"),
        ("0 -> S @ m*N; S -> R @ g; S -> 0 @ m; R -> 0 @ m; total N = S + R", "on average"),
        ("A <-> B @ a, b; B <-> C @ c, d; total N = A + B + C; noise environmental: s", "break the"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(derive.DeriveError, match=words):
        noise(text)


def test_three_stage_expression_has_one_term_for_each_stage():
    """Paulsson (2005)."""
    result = noise(
        "G <-> H @ a, b; H -> H + M @ k; M -> 0 @ g; M -> M + P @ p; P -> 0 @ d; total 1 = G + H", of=["P"]
    )
    gene = "k*p*b*(a + b + g + d)/((a + b)*(g + d)*(a + b + g)*(a + b + d))"
    assert_same(result.fano["P"], f"1 + p/(g + d) + {gene}")
    assert size(result.fano["P"]) <= 21
    assert size(result.covariance["P"]["P"]) <= 28


def test_a_spectrum_has_no_bracket_above_that_cancels_one_below():
    spectrum = of_example("brusselator").spectrum["X"]
    assert all(sp.denom(term).is_Atom for s in spectrum.atoms(sp.Add) for term in s.args)


def test_a_formula_that_cancels_at_the_default_values_is_not_withheld():
    # Here N is close to m/d, and obeys dξ = -d ξ dt + s N² dW, whose variance is (s N²)²/(2 d).
    result = noise("dN/dt = m - d*N - c*N^2; noise c: s; m = 1e-6; d = 1; c = 1e-9; s = 1e-10")
    (row,) = result.numerical.covariance.values()
    assert list(row.values()) == [pytest.approx((1e-10 * 1e-12) ** 2 / 2, rel=1e-6, abs=0)]


def test_an_absent_species_that_a_total_eliminates_does_not_fluctuate():
    model = derive.parse("""
    C -> B @ 0.4; B -> C @ rate = 2*B^3/(1 + B^2); B + C -> 2 C @ 1.6; A + B -> 2 B @ 1
    A(0) = 1; B(0) = 1; C(0) = 2
    total N = B + C + A
    """)
    result = derive.noise(model)
    assert (result.mean["A"], result.covariance["A"]["A"], result.autocorrelation["A"]) == (0, 0, None)
    assert result.numerical.covariance["B"]["C"] == pytest.approx(-result.numerical.covariance["B"]["B"])
