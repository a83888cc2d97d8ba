"""Signs at the positive solutions of equations, and squares that outweigh negative terms."""

import pytest
import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.linear import derivative
from derive._algebra.parametrisation import Parametrisation
from derive._algebra.ring import Ring
from derive._algebra.squares import is_positive_by_squares
from derive._algebra.stability import may_factor

a, b, c, p, x, y = sp.symbols("a b c p x y", positive=True)


def sign(formula, equations=(), facts=()):
    proof = Parametrisation([formula], list(equations), Facts(facts), [x, y]).prove(formula)
    return proof and proof.sign


def test_an_equation_of_gains_and_losses_gives_a_sign():
    balance = a * x * y - b * y - c * y**2
    assert sign(a * x - b) is None
    assert sign(a * x - b, [balance]) == 1
    assert sign(c * y - a * x, [balance]) == -1
    assert sign(a * x - b - c * y, [balance]) == 0
    assert sign(a * x - 2 * b, [balance]) is None


def test_quantities_that_share_a_sum():
    assert sign(1 - x * y - x**2, [1 - x - y]) == 1
    assert sign(1 - 5 * x * y, [1 - x - y]) is None
    assert sign(a - p**2 * a, facts=[p < 1]) == 1
    assert sign(a - p**2 * a, facts=[p <= 1]) is None
    assert sign(a - 2 * p * a, facts=[p < 1]) is None


def test_a_quantity_of_either_sign_proves_nothing():
    z = sp.Symbol("z", real=True)
    assert sign(a - b, [a - b - z]) is None
    assert sign(a - b, [a - b - x]) == 1


@pytest.mark.parametrize(
    ("formula", "is_positive"),
    [
        (a**2 - a * b + b**2, True),
        (4 * a**2 - 11 * a * b + 9 * b**2, True),
        (4 * a**2 - 13 * a * b + 10 * b**2, False),
        ((a + b) * (b + c) * (c + a) - 7 * a * b * c, True),
        ((a + b) * (b + c) * (c + a) - 8 * a * b * c, False),  # it vanishes where all are equal
        (a**2 + b**2 + c**2 - 2 * a * b - 2 * b * c + 5, False),
    ],
)
def test_squares(formula, is_positive):
    assert is_positive_by_squares(Ring(formula).fraction(formula).numerator) is is_positive


def test_a_polynomial_that_cannot_factor():
    assert may_factor(sp.Matrix([[a, b], [b, a]]))
    assert not may_factor(sp.Matrix([[a, b], [c, a]]))


def test_derivatives_are_those_of_sympy():
    for formula in (a * x / (b + x + y) ** 2, x**p / (1 + x**p), sp.sqrt(x + a) * sp.exp(-x), a**x):
        assert derivative(formula, x) == formula.diff(x)
