import pytest
import sympy as sp

from derive._algebra.facts import Facts
from derive._sections.sensitivity import DirectionClaim, directions_hold
from derive._theory.sensitivity import ImplicitCoordinates, direction, sensitivity
from tests.support import assert_same

a, b, u, x = sp.symbols("a b u x", positive=True)
CUBIC = ImplicitCoordinates((x,), (u - a * x - x**3,))


def test_an_implicit_coordinate_moves_with_the_parameter():
    # The root of x exp(x) = a is Lambert's W(a), whose derivative is W/(a (1 + W)).
    lambert = ImplicitCoordinates((x,), (x * sp.exp(x) - a,))
    assert_same(sensitivity(x, a, lambert).subs(x, sp.LambertW(a)), sp.LambertW(a).diff(a))


def test_a_singular_equation_gives_no_sensitivity():
    y = sp.Symbol("y", positive=True)
    line = ImplicitCoordinates((x, y), (x + y - a, 2 * x + 2 * y - 2 * a))
    assert sensitivity(x, a, line) is None
    assert direction(x, a, Facts(), line) == "depends"


@pytest.mark.parametrize(
    ("quantity", "facts", "wanted"),
    [
        (a / (a + b), [], "rises"),
        (b / (a + b), [], "falls"),
        (b, [], "constant"),
        (a * (b - 1), [], "depends"),
        (a * (b - 1), [b < 1], "falls"),
        (sp.Piecewise((a, a > 1), (1, True)), [], "rises"),
        (a + sp.sign(1 - a), [], "depends"),
        (a * sp.sign(1 - b), [], "depends"),
    ],
)
def test_directions_are_proved_or_left_open(quantity, facts, wanted):
    assert direction(quantity, a, Facts(facts)) == wanted


def outcomes(quantity, point, *implicit):
    claims = (DirectionClaim(quantity, a, claimed) for claimed in ("rises", "falls", "constant"))
    return [directions_hold([claim], [point], *implicit) for claim in claims]


def test_the_check_passes_one_direction_only():
    assert outcomes(a * b, {a: 2, b: 3}) == [True, False, False]
    assert outcomes((a * b + a) / a, {a: 2, b: 3}) == [False, False, True]
    assert outcomes(x, {a: 1, u: 2, x: 1}, CUBIC) == [False, True, False]


def test_a_flat_case_or_a_saturation_neither_confirms_nor_refutes():
    assert outcomes(sp.Max(a, b), {a: 2, b: 3})[:2] == [None, None]
    assert outcomes(1 - sp.exp(-a), {a: 500})[:2] == [None, None]
