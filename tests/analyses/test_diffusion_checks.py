"""Each check of `diffusion` passes on a right result and fails on a spoilt one."""

from dataclasses import replace

import pytest
import sympy as sp

import derive
from derive._algebra.facts import Facts
from derive._analyses.diffusion.checks.declared import responses_match
from derive._analyses.diffusion.checks.ends import ends_match
from derive._analyses.diffusion.checks.long_run import (
    has_mass_one,
    has_no_flux,
    is_driftless,
    is_exit_probability,
)
from derive._analyses.diffusion.checks.scaling import (
    check_chain_orders,
    conditions_match,
    moments_converge,
    orders_match,
)
from derive._analyses.diffusion.compute.branches import chain_branch, limit_branch, sde_branch
from derive._analyses.diffusion.compute.declared import declared_sde
from derive._analyses.diffusion.compute.found import find_limits
from derive._theory.chain import diffusion_limit
from derive._theory.diffusion_1d import diffusion_1d
from derive._theory.jump_process import jump_process
from derive._theory.system import after_totals
from tests.support import example

x, y, r, s = sp.symbols("x y r s", positive=True)


def sis():
    (limit,), _ = find_limits(jump_process(example("sis")))
    return limit, limit_branch(limit)


def test_jump_moments():
    limit, branch = sis()
    (i,) = branch.drift
    assert moments_converge(limit, branch) is True
    truncated = branch.drift[i].xreplace({sp.Symbol("beta_2", real=True): 0})
    assert moments_converge(limit, replace(branch, drift={i: truncated})) is False
    assert moments_converge(limit, replace(branch, covariance={i: {i: branch.variance[i] / 2}})) is False
    assert moments_converge(limit, replace(branch, variance={i: branch.variance[i] / 2})) is False
    doubled = {p: 2 * series for p, series in branch.series.items()}
    assert moments_converge(limit, replace(branch, series=doubled)) is False


def test_lowest_orders():
    limit, branch = sis()
    assert orders_match(branch.series, limit.general.step, branch.lowest_order) is True
    raised = {p: order + 1 for p, order in branch.lowest_order.items()}
    assert orders_match(branch.series, limit.general.step, raised) is False


def test_lowest_orders_of_a_chain():
    limit = diffusion_limit(derive.parse("X[t+1] ~ Binomial(N, X[t]*(1 + s)/(N + s*X[t]))"))
    branch = chain_branch(limit)
    spoilt = replace(branch, lowest_order=dict.fromkeys(branch.series, 2))
    assert [check_chain_orders(limit, each)[0].status for each in (branch, spoilt)] == ["passed", "failed"]


def test_conditions():
    limit, branch = sis()
    assert conditions_match(limit, branch) is True
    assert conditions_match(limit, replace(branch, conditions=(branch.conditions[0] + 1,))) is False
    assert conditions_match(limit, replace(branch, conditions=())) is False


@pytest.mark.parametrize("noise", ["k", "environmental", "demographic"])
def test_declared_noise(noise):
    model = derive.parse(f"dx/dt = -k*x\nnoise {noise}: s")
    system, branch, x = after_totals(model), sde_branch(declared_sde(model)), model["x"]
    assert responses_match(system, branch) is True
    for wrong in (branch.variance[x] / model["s"], branch.variance[x] * x):
        assert responses_match(system, replace(branch, covariance={x: {x: wrong}})) is False
        assert responses_match(system, replace(branch, variance={x: wrong})) is False


def test_scale_function_and_exit_probability():
    process = diffusion_1d(x, x * (1 - x), x * (1 - x), Facts())
    kimura = (1 - sp.exp(-2 * x)) / (1 - sp.exp(-2))
    assert is_exit_probability(kimura, process, process.interval, process.interior) is True
    assert is_exit_probability(1 - kimura, process, process.interval, process.interior) is False
    assert is_driftless(-sp.exp(-x), process, process.interior) is False


def test_an_exit_probability_that_stays_an_integral():
    process = diffusion_1d(x, x * (1 - x), x * (1 - x), Facts())

    def outcome(density, start, stop):
        chance = sp.Integral(density, (y, start, stop)) / sp.Integral(density, (y, 0, 1))
        return is_exit_probability(chance, process, process.interval, process.interior)

    assert outcome(sp.exp(-2 * y), 0, x) is True
    assert outcome(sp.exp(-2 * y), x, 1) is False
    assert outcome(sp.exp(-y), 0, x) is False


def test_stationary_density():
    process = diffusion_1d(x, 1 - 2 * x, x * (1 - x), Facts())
    assert has_no_flux(x * (1 - x), process, process.interior) is True
    assert has_no_flux(x, process, process.interior) is False
    assert has_mass_one(6 * x * (1 - x), process, process.interior) is True
    assert has_mass_one(5 * x * (1 - x), process, process.interior) is False


@pytest.mark.parametrize("side", ["lower", "upper"])
@pytest.mark.parametrize("kind", ["attracting", "finite_speed_measure"])
def test_kinds_of_the_ends(side, kind):
    process = diffusion_1d(x, r * x * (1 - x), s**2 * x**2, Facts())
    assert ends_match(process) is True
    end = getattr(process, side)
    spoilt = replace(end, **{kind: sp.Not(getattr(end, kind))})
    assert ends_match(replace(process, **{side: spoilt})) is False
