from dataclasses import replace

import pytest
import sympy as sp

import derive
from derive._errors import NotApplicable
from derive._sections.jump_process import explain_jump_process, rates_match
from derive._theory.jump_process import Jump, jump_process, require_exact_totals, require_propensities
from tests.support import assert_same


def test_undeclared_laws_eliminate_only_on_request():
    model = derive.parse("A <-> B @ k, j")
    assert len(jump_process(model).variables) == 2
    assert len(jump_process(model, every_law=True).variables) == 1


def test_without_an_undeclared_law_both_requests_share_one_section():
    model = derive.parse("0 <-> X @ a, d")
    assert explain_jump_process(jump_process(model, True)) is explain_jump_process(jump_process(model))


def test_the_generator_gives_the_moment_equations_of_immigration_and_death():
    model = derive.parse("0 <-> X @ a, d")
    process, X = jump_process(model), model["X"]
    assert_same(process.generator(X), "a - d*X")
    assert_same(process.generator(X**2), "a + (2*a + d)*X - 2*d*X^2")


def test_a_langevin_equation_needs_neither_whole_counts_nor_the_markov_property():
    model = derive.parse("A -> 0.5 B @ k")
    require_propensities(model.reactions)
    require_exact_totals(model)
    with pytest.raises(NotApplicable, match="fraction"):
        jump_process(model)


def test_the_check_fails_on_a_spoilt_rate_or_change():
    model = derive.parse("X + X -> X @ c")
    process, X = jump_process(model), model["X"]
    (jump,) = process.jumps
    assert rates_match(process) is True
    assert (
        rates_match(replace(process, jumps=(Jump(jump.change, model["c"] * X**2 / sp.Integer(2)),))) is False
    )
    assert rates_match(replace(process, jumps=(Jump({X: -2}, jump.rate),))) is False
