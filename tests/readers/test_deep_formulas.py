"""Formulas that SymPy alone takes exponential or quadratic time to build. A hang ends at the time limit."""

import math

import pytest
import sympy as sp

import derive
from derive._numerics.evaluate import float_value

FORMS = {
    "1/(1 + x*{})": lambda x, inner: 1 / (1 + x * inner),
    "1/(1 + a*x*{})": lambda x, inner: 1 / (1 + 2 * x * inner),
    "x/(2 - {})": lambda x, inner: x / (2 - inner),
    "sqrt(1 + x*{})": lambda x, inner: math.sqrt(1 + x * inner),
    "(1 - x*{})^2": lambda x, inner: (1 - x * inner) ** 2,
    "log(1 + x*{})": lambda x, inner: math.log(1 + x * inner),
    "abs(1 - x*{})": lambda x, inner: abs(1 - x * inner),
    "abs(x/(3 - {}))": lambda x, inner: abs(x / (3 - inner)),
    "max(x, 1 - {})": lambda x, inner: max(x, 1 - inner),
    "min(x, 1/(1 + {}))": lambda x, inner: min(x, 1 / (1 + inner)),
    "sign(x - 1/(2 + {}))": lambda x, inner: math.copysign(1, x - 1 / (2 + inner)),
    "floor(3*x + {}/2)": lambda x, inner: math.floor(3 * x + inner / 2),
    "tanh(1 - x*{})": lambda x, inner: math.tanh(1 - x * inner),
    "piecewise(1 + x*{}, x < 1, 0)": lambda x, inner: 1 + x * inner,
}


@pytest.mark.parametrize("form", FORMS)
def test_deep_nesting(form):
    text, value = "x", 0.7
    for _ in range(22):
        text, value = form.format(f"({text})"), FORMS[form](0.7, value)
    model = derive.parse(f"x' = {text}; a = 2", timeout=10)
    assert float_value(model.equations["x"], {model["x"]: 0.7, **model.values}) == pytest.approx(value)


def test_cases_within_a_condition():
    model = derive.parse("x' = piecewise(1, piecewise(x, x < 2, 0) > 1, 0)")
    assert [float_value(model.equations["x"], {model["x"]: x}) for x in (0.5, 1.5, 2.5)] == [0, 1, 0]
    steps = " + ".join(f"piecewise(1, x > a{k}, 0)" for k in range(30))
    with pytest.raises(derive.DeriveError, match="limit of 64 cases"):
        derive.parse(f"x' = piecewise(1, {steps} > 3, 0)", timeout=20)


def test_the_greatest_of_many_terms():
    terms = ", ".join(f"a{k}*x" for k in range(100))
    values = "; ".join(f"a{k} = {(37 * k) % 101}/100" for k in range(100))
    model = derive.parse(f"x' = -max({terms}, 0, -1); x(0) = 1; {values}", timeout=10)
    run = derive.simulate(model, times=[1], timeout=30)
    assert run.columns["x"][0] == pytest.approx(math.exp(-1), rel=1e-5)
    assert model.equations["x"].has(sp.Max)
