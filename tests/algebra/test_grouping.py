import pytest
import sympy as sp

from derive._algebra.grouping import Grouping
from derive._algebra.rational import in_ring
from derive._algebra.tidy import tidy
from derive._syntax.size import size
from tests.support import expected


@pytest.mark.parametrize(
    "short", ["a + b", "1 + a*(b + c)", "3*a^2*(b - c) + d", "a + (b + c)*(d + f)", "a*(b + c)^2 + 2"]
)
def test_the_count_is_the_size_of_the_formula_that_it_leads_to(short):
    polynomial = sp.expand(expected(short))
    ring, fraction = in_ring(polynomial)
    counted = Grouping([1] * len(ring.generators)).best(fraction.numerator).size
    assert counted == size(tidy(polynomial)) == size(expected(short))


def test_a_threshold_is_written_as_the_difference_of_its_two_sides():
    short = expected("m*(k + m)*(g + m + d)*(w + m + v) - b*k*A*(w + m + s*v)")
    assert size(tidy(sp.expand(short))) <= size(short)
