import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derive._algebra.lattice import kernel, nonnegative_basis
from derive._algebra.linear import determinant, null_space, solve_linear
from derive._algebra.rational import cancel, coefficient_list, factor, factors, is_zero, resultant
from derive._errors import TooLarge
from derive._numerics.evaluate import float_value, holds
from derive._numerics.sampling import sample_points
from derive._numerics.verify import agree

a, b, x = sp.symbols("a b x", positive=True)
QUICK = settings(derandomize=True, deadline=None, database=None, max_examples=30)
ENTRIES = st.sampled_from([0, 0, 1, -2, a, b, a - b, a * b, 1 / (a + b)])


def test_cancel_and_factor():
    assert cancel((a**2 - b**2) / (a + b)) == a - b
    assert factor(2 * a**2 / x - 2 * b**2 / x) == 2 / x * (a - b) * (a + b)


@pytest.mark.parametrize(
    "zero",
    [
        (sp.sqrt(a) + 1) * (sp.sqrt(a) - 1) - a + 1,
        (sp.I * a + b) * (b - sp.I * a) - a**2 - b**2,
        x ** (1 + a) / x**a - x,
        (x / b) ** a * b**a - x**a,
        sp.log(a * b) - sp.log(a) - sp.log(b),
        sp.sin(a) ** 2 + sp.cos(a) ** 2 - 1,
    ],
)
def test_zeros_behind_roots_and_functions(zero):
    assert is_zero(zero)
    assert not is_zero(zero + a / 10**12)


def test_what_vanishes_only_in_a_region_is_not_zero():
    assert not is_zero(sp.Max(a - 1000, 0))
    assert not is_zero(sp.sqrt(a**2 - 2 * a * b + b**2) - a + b)


def test_coefficients():
    assert coefficient_list((x + a) ** 2 / b, x) == [a**2 / b, 2 * a / b, 1 / b]
    assert coefficient_list(x / (1 + x), x) is None
    assert coefficient_list(x + sp.exp(x), x) is None
    assert resultant(x**2 - a, x - b, x) == sp.resultant(x**2 - a, x - b, x)


def test_huge_expansions_are_refused():
    with pytest.raises(TooLarge):
        cancel(sum(sp.symbols("y:30")) ** 40 + 1)


@QUICK
@given(st.lists(ENTRIES, min_size=9, max_size=9))
def test_linear_algebra_against_numbers(entries):
    matrix, point = sp.Matrix(3, 3, entries), {a: sp.Rational(17, 7), b: sp.Rational(5, 13)}
    numbers = matrix.subs(point)
    assert determinant(matrix).subs(point) == numbers.det()
    assert len(null_space(matrix)) == 3 - numbers.rank()
    inverse = solve_linear(matrix, sp.eye(3))
    assert inverse is None if numbers.det() == 0 else inverse.subs(point) == numbers.inv()


@QUICK
@given(st.lists(st.lists(st.integers(0, 2), min_size=6, max_size=6), min_size=1, max_size=3))
def test_a_nonnegative_basis_is_found_whenever_one_exists(laws):
    space = sp.Matrix(laws)
    rows = [dict(enumerate(vector)) for vector in space.nullspace()]
    basis = sp.Matrix(
        [[v.get(j, 0) for j in range(6)] for v in nonnegative_basis(kernel(rows, 6), 6)] or sp.zeros(0, 6)
    )
    assert all(entry >= 0 for entry in basis)
    assert basis.rows == basis.rank() == space.rank() == space.col_join(basis).rank()


def test_sampling():
    assert agree((a + b) ** 2, a**2 + b**2) is False
    assert agree(sp.Abs(a - b), a - b, where=[a > b]) is True
    assert agree(a, a, where=[a > b, b > a]) is None
    assert all(holds(sp.Eq(a, 2 * b), point) for point in sample_points([a, b], [sp.Eq(a, 2 * b)]))
    assert float_value(sp.sqrt(a - b), {a: 1, b: 2}) is None
    assert float_value(sp.LambertW(a) + sp.Max(a, b), {a: sp.E, b: 3}) == pytest.approx(4)


def test_factors_with_huge_coefficients():
    u, v = sp.symbols("u v")
    parts = [(u + 10**30 * v, 1), (7 * u + 10**31 * v, 2)]
    number, found = factors(sp.expand(-6 * parts[0][0] * parts[1][0] ** 2))
    assert number == -6 and set(found) == set(parts)
