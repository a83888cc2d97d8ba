"""A parameter that stands as 1 - p in a factor of a rate is a fraction."""

import json

import pytest
import sympy as sp

import derive
from derive._numerics.sampling import sample_points
from derive._theory.system import full_system

VACCINATION = "0 -> S @ (1 - p)*b\nS -> 0 @ mu\nS + I -> 2 I @ beta\nI -> 0 @ g\n"


def assumed(model, **options):
    result = derive.conservation(model, **options)
    return [str(item.condition) for item in result.assumptions if item.condition is not None]


@pytest.mark.parametrize(
    ("text", "conditions"),
    [
        (VACCINATION, ["p < 1"]),
        ("A -> B @ 1 - p\nA -> C @ (1 - q)/2", ["p < 1", "q < 1"]),
        ("dx/dt = a - b*x*(y + (1 - p)*x)\ndy/dt = x - y", ["p < 1"]),
        ("dx/dt = (1 - p - q)*a - (1 - p)*x", ["p + q < 1"]),
        ("N[t+1] = (1 - d)^2*N[t] + b", ["d < 1"]),
        ("q = 1 - p\ndx/dt = q*a - x", ["p < 1"]),
        (VACCINATION + "p = 0.3", ["p < 1"]),
        (VACCINATION + "p = 0", ["p < 1"]),
        (VACCINATION + "p = 1", ["p <= 1"]),
        (VACCINATION + "p = 3", []),
        (VACCINATION + "real p", []),
        (VACCINATION + "assume p > 2", ["p > 2"]),
        (VACCINATION + "assume p <= 1", ["p <= 1"]),
        (VACCINATION + "assume p > g", ["p > g", "p < 1"]),
        ("dx/dt = (1 - p)*a - (1 - q)*x\nassume p*q > 1", ["p*q > 1", "p < 1"]),
        ("dx/dt = (1 - p - q)*a - x\np = 0.7\nq = 0.6", []),
        ("dx/dt = r*x*(1 - x/K)*(1 - x)*(1 - a - x)*(R - 1)*(1 - a*b)", []),
        ("dx/dt = x^(1 - b) - (1 - exp(-a))*x*exp(c*(1 - d))", []),
    ],
)
def test_which_parameters_are_fractions(text, conditions):
    assert assumed(derive.parse(text)) == conditions


def test_options_say_otherwise_as_lines_do():
    assert assumed(derive.parse(VACCINATION), set={"p": 2}) == []
    assert assumed(derive.parse(VACCINATION), assume="p > 1") == ["p > 1"]
    assert assumed(derive.parse(VACCINATION + "p = 2"), set={"p": 0.5}) == ["p < 1"]


def test_the_bound_is_used_and_stated():
    result = derive.equilibria(derive.parse(VACCINATION))
    assert result.equilibria[0].feasible is sp.true
    assert "is a fraction" in str(result)
    assert "p < 1" in json.dumps(json.loads(derive.render(result, "json"))["assumptions"])


@pytest.mark.parametrize("to", ["rxn", "sbml"])
def test_the_bound_is_no_line_of_the_model(to):
    model = derive.parse(VACCINATION)
    again = derive.parse(derive.convert(model, to=to).source)
    assert model.assumptions == again.assumptions == ()
    assert assumed(again) == ["p < 1"]


def test_equations_from_sympy():
    x, p = sp.symbols("x p")
    assert assumed(derive.from_odes({x: 1 - x * (1 - p)})) == ["p < 1"]


def test_random_points_are_found_among_many_fractions():
    model = derive.parse("dx/dt = " + "*".join(f"(1 - p{i})" for i in range(30)) + " - x")
    points = list(sample_points(model.parameters, full_system(model).facts.conditions))
    assert len(points) == 5
    assert all(0 < point[p] < 1 for point in points for p in model.parameters)
