"""Equations with one square root. The expected roots come from the quadratic in that square root."""

import pytest

import derive
from tests.support import assert_same


def of(text):
    return derive.equilibria(derive.parse(text))


@pytest.mark.parametrize(
    ("rate", "roots", "feasible"),
    [
        ("sqrt(x) - x + 2", ["4"], "True"),
        ("sqrt(x + 7) - x - 1", ["2"], "True"),
        ("sqrt(x^2 + a) - x - b", ["(a - b**2)/(2*b)"], "a > b**2"),
        ("1 - v*x/sqrt(K^2 + x^2)", ["K/sqrt(v**2 - 1)"], "v > 1"),
        ("x - a - c*sqrt(x - a)", ["a", "a + c**2"], "True"),
        ("3*sqrt(x) - x - 2", ["1", "4"], "True"),
    ],
)
def test_squaring_keeps_just_the_true_roots(rate, roots, feasible):
    result = of(f"x' = {rate}")
    assert result.complete
    found = sorted(result.equilibria, key=lambda item: (len(str(item.point["x"])), str(item.point["x"])))
    for equilibrium, root in zip(found, roots, strict=True):
        assert_same(equilibrium.point["x"], root, feasible)
        assert_same(equilibrium.feasible, feasible)


def test_an_equation_stays_if_its_root_would_nest_radicals():
    (only,) = of("x' = a - x - sqrt(x)").equilibria
    assert len(only.equations) == 1


def test_no_assumption_holds_an_imaginary_number():
    tanks = of("x' = q - a*sqrt(x - y); y' = a*sqrt(x - y) - b*sqrt(y)")
    assert_same(tanks.equilibria[0].point["x"], "q**2/a**2 + q**2/b**2")
    assert "sqrt(-1)" not in derive.render(tanks, "json")
