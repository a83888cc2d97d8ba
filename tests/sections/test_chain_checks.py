from dataclasses import replace

import pytest
import sympy as sp

from derive._model import Table
from derive._sections.chain import explain_diffusion_limit, explain_step_moments
from derive._sections.chain.checks import limit_is_approached, step_matches_draws
from derive._theory.chain import diffusion_limit, step_moments
from tests.support import example


@pytest.fixture(scope="module")
def model():
    return example("wright-fisher-selection")


def test_spoilt_moments_fail(model):
    x, step = model["X"], step_moments(model)
    variance = Table({x: 1.2 * step.variance[x]})
    assert step_matches_draws(step) is True
    assert step_matches_draws(replace(step, mean_change=Table({x: sp.S.Zero}))) is False
    assert step_matches_draws(replace(step, variance=variance)) is False
    assert step_matches_draws(replace(step, variance=variance, covariance=Table({x: variance}))) is False


def test_a_spoilt_limit_fails(model):
    x, limit = model["X"], diffusion_limit(model)
    assert limit_is_approached(limit) is True
    for spoilt in (
        {"drift": Table({x: 2 * limit.drift[x]})},
        {"covariance": Table({x: Table({x: 2 * limit.covariance[x][x]})})},
        {"time_unit": 2 * limit.time_unit},
        {"series": Table({p: 2 * series for p, series in limit.series.items()})},
    ):
        assert limit_is_approached(replace(limit, **spoilt)) is False


def test_the_limit_builds_on_the_very_sections_of_the_step(model):
    step = explain_step_moments(step_moments(model))
    assert explain_diffusion_limit(diffusion_limit(model))._sections[:-1] == step._sections
