import random

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derive._algebra.facts import Facts

a, b, c, d = sp.symbols("a b c d", positive=True)
x = sp.Symbol("x", nonnegative=True)
s = sp.Symbol("s", real=True)


@pytest.mark.parametrize(
    ("formula", "conditions", "signs"),
    [
        (a - b, [], {-1, 0, 1}),
        (a - c, [a > b, b > c], {1}),
        (a - b, [a >= b], {0, 1}),
        (a**2 - a * b + b**2, [], {1}),
        ((a - b) ** 2, [], {0, 1}),
        (x * a, [], {0, 1}),
        (x * a, [x > 0], {1}),
        (1 - x**2, [x < 1], {1}),
        (s**2 + a, [], {1}),
        (c - b, [a * (c - b) > d], {1}),
        ((a - 1) * (b - 1), [(a - 1) * (c - 1) > 0, (b - 1) * (c - 1) > 0], {1}),
        (b * c * (1 + a) - (1 - a) ** 2, [a < 1, a + b * c > 1], {1}),
        (2 - a, [a**2 + a < 1], {1}),
        (sp.sqrt(a**2 + b) - a, [], {1}),
        (sp.sqrt(a**2 + b) - c, [], {-1, 0, 1}),
        (a * sp.log(a) - a + 1, [a > 1], {1}),
        (sp.log(3) - sp.log(4), [], {-1}),
        (a**b - 1, [a < 1], {-1}),
        (a + a * sp.tanh(s), [], {1}),
        (sp.tanh(s - a) ** 2 - 1, [], {-1}),
        (1 + 2 * sp.tanh(s), [], {-1, 0, 1}),
    ],
)
def test_signs(formula, conditions, signs):
    assert Facts(conditions).signs(formula) == signs


def test_conditions_lose_their_logarithms_and_known_factors():
    assert Facts().positive(b * sp.log(a)) == (a > 1)
    assert Facts().positive(a**b - 1) == (a > 1)
    assert Facts([c > d]).positive((c - d) * (a - b) / c) == (a > b)


def test_implied_conditions_are_dropped():
    assert Facts().all_of([a > b, a > b + c]) == (a > b + c)
    assert Facts().any_of([a > b, a > b + c]) == (a > b)
    assert Facts().all_of([a > b + c, a < b]) is sp.false


_monomials = st.lists(st.sampled_from([a, b, x, s]), max_size=2).map(lambda parts: sp.Mul(*parts))
_terms = st.tuples(st.sampled_from([-2, -1, 1, 1, 3]), _monomials).map(lambda pair: pair[0] * pair[1])
_polynomials = st.lists(_terms, min_size=1, max_size=3).map(lambda terms: sp.Add(*terms))


@settings(max_examples=80, derandomize=True, deadline=None)
@given(_polynomials, _polynomials, _polynomials, st.booleans())
def test_no_sign_that_occurs_is_ruled_out(first, second, rest, strict):
    formula = first + 2 * second + rest**2 * a if strict else first * second + rest
    signs = Facts([first > 0 if strict else first >= 0, second > 0]).signs(formula)
    values = sp.lambdify([a, b, x, s], [first, second, formula], "math")
    draw = random.Random(0)
    for _ in range(100):
        point = [
            *draw.choices([0.25, 0.5, 1, 2, 4], k=2),
            draw.choice([0, 0.5, 1, 2]),
            draw.randint(-4, 4) / 2,
        ]
        p, q, value = values(*point)
        if (p > 0 or (p == 0 and not strict)) and q > 0:
            assert (value > 0) - (value < 0) in signs
