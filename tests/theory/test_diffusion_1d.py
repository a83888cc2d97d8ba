import mpmath
import pytest
import sympy as sp

import derive
from derive._algebra.facts import Facts
from derive._analyses.diffusion.checks.long_run import check_long_run
from derive._analyses.diffusion.compute.branches import sde_branch
from derive._analyses.diffusion.compute.long_run import long_run_formulas, long_run_of
from derive._model import Table
from derive._theory.diffusion_1d import diffusion_1d, scale_function
from derive._theory.sde import SDE, NoiseSource
from derive._theory.symbols import Symbols
from tests.support import assert_same


def long_run(drift, variance, lines=""):
    model = derive.parse(f"dx/dt = {drift}\ndq/dt = {variance}\n{lines}")
    x = model["x"]
    sde = SDE(Table({x: model.equations["x"]}), (NoiseSource({x: sp.S.One}, rate=model.equations["q"]),))
    fate = long_run_of(sde_branch(sde), Facts(model.assumptions), Symbols(model))
    assert {check.status for check in check_long_run(fate)} <= {"passed"}
    return long_run_formulas(fate)


def at(formula, **values):
    return float(formula.subs({s: values[s.name] for s in formula.free_symbols}).evalf(12))


def test_kimuras_formula():
    found = long_run("s*x*(1 - x)", "x*(1 - x)/(2*N)")
    assert_same(found.fixation_probability, "(1 - exp(-4*N*s*x))/(1 - exp(-4*N*s))", "x < 1")
    assert_same(found.extinction_probability + found.fixation_probability, "1")
    assert found.stationary_density is None


def test_a_neutral_type_fixes_with_its_frequency():
    assert_same(long_run("0*x", "x*(N - x)").fixation_probability, "x/N")


def test_wrights_beta_distribution():
    found = long_run("u*(1 - x) - v*x", "x*(1 - x)")
    assert at(found.stationary_density, u=1, v=1.5, x=0.25) == pytest.approx(12 * 0.25 * 0.75**2)
    assert found.fixation_probability is None and found.extinction_probability is None


def test_one_way_mutation_makes_the_loss_certain():
    found = long_run("-u*x", "x*(1 - x)")
    assert (found.extinction_probability, found.fixation_probability) == (1, None)


def test_fellers_branching_diffusion():
    chance = long_run("(b - d)*x", "v*x").extinction_probability
    assert_same(chance, "exp(-2*(b - d)*x/v)", "b > d")
    assert_same(chance, "1", "b < d")


def test_logistic_growth_in_a_noisy_environment():
    result = derive.diffusion(derive.parse("dx/dt = r*x*(1 - x/K)\nnoise environmental: s"))
    gamma_density = 4**3 * 0.5**2 * mpmath.exp(-4 * 0.5) / 2
    assert at(result.stationary_density, r=2, K=1, s=1, x=0.5) == pytest.approx(gamma_density)
    assert_same(result.extinction_probability, "1", "2*r < s^2")
    assert_same(result.extinction_probability, "0", "2*r > s^2")
    assert any(
        item.condition is not None and item.condition.has(result._subject["r"]) for item in result.assumptions
    )


def test_the_gompertz_model_is_log_normal():
    density = long_run("r*x*log(K/x)", "s^2*x^2").stationary_density
    assert at(density, r=2, K=3, s=1, x=2) == pytest.approx(
        mpmath.npdf(mpmath.log(2), mpmath.log(3) - 0.25, 0.5) / 2
    )


def test_the_theta_logistic_density_has_mass_one():
    density = long_run("r*x*(1 - (x/K)^theta)", "s^2*x^2").stationary_density
    assert not density.has(sp.Integral)
    assert at(density, r=1, K=1, s=1, theta=2, x=1) == pytest.approx(2 / mpmath.sqrt(mpmath.pi) / mpmath.e)


def test_the_ornstein_uhlenbeck_process():
    density = long_run("a - b*x", "v", "real x").stationary_density
    assert at(density, a=2, b=2, v=1, x=0.3) == pytest.approx(mpmath.npdf(0.3, 1, 0.5))


def test_integrals_stand_where_there_is_no_closed_form():
    found = long_run("r*x^3", "x")
    weights = [mpmath.quad(lambda y: mpmath.exp(-2 * y**3 / 3), [start, 6]) for start in (0.5, 0)]
    assert at(found.extinction_probability, r=1, x=0.5) == pytest.approx(weights[0] / weights[1])


def test_an_infinite_mass_is_no_density():
    assert long_run("a + b*x", "v*x").stationary_density is None


def test_nothing_is_claimed_where_the_variance_may_vanish_in_between():
    assert set(long_run("r*x", "x*(a - b*x + x^2)^2")) == {None}


def test_a_drift_repels_only_where_it_does_not_die_out_at_the_end():
    # The scale density goes as x^(-1/2), so the end is reached. For a > 1 nothing drives the process back.
    chance = long_run("x^(a - 1)/4", "x^a").extinction_probability
    assert (at(chance, a=1.5), at(chance, a=0.5)) == (1, 0)


def test_a_coefficient_is_not_captured_by_the_variable_of_integration():
    model = derive.parse("dx/dt = x")
    x, y = model["x"], sp.Symbol("y", real=True)
    process = diffusion_1d(x, y * x**3, x, Facts())
    assert scale_function(process, Symbols(model)).formula.free_symbols == {x, y}
