from dataclasses import replace

import pytest

import derive
from derive._errors import CheckFailed
from derive._model import Table
from derive._sections.population import explain_population
from derive._theory.population import population
from tests.support import assert_same

RESTATED = [
    ("S + I -> 2 I @ beta; I -> S @ gamma; total N = S + I", "I", "beta*I*(N - I) - gamma*I"),
    ("S' = b*(S + I) - c*S*(S + I) - k*S*I; I' = k*S*I - c*I*(S + I)", "S + I", "b*N - c*N^2"),
    ("X[t+1] = a + b*X[t]; real X", "exp(X)", "exp(a)*N^b"),
]


@pytest.mark.parametrize(("text", "meaning", "rhs"), RESTATED)
def test_the_population_has_an_equation_of_its_own(text, meaning, rhs):
    only = population(derive.parse(text))
    assert_same(only.meaning, meaning)
    assert_same(only.rhs, rhs)
    assert [check.status for check in explain_population(only)._sections[-1].checks] == ["passed"]


@pytest.mark.parametrize("text", [text for text, _, _ in RESTATED])
def test_a_wrong_equation_is_withheld(text):
    only = population(derive.parse(text))
    doubled = replace(only.system, equations=Table({only.size: 2 * only.rhs}))
    with pytest.raises(CheckFailed, match="as the earlier equations say"):
        explain_population(replace(only, system=doubled))


def test_a_prey_that_its_predator_does_not_harm_is_a_population():
    assert population(derive.parse("x' = x*(1 - x); y' = x - y")).size.name == "x"
