import pytest

import derive
from derive._derivation.board import Board
from derive._errors import NotApplicable
from derive._sections.sde import ito_equations
from derive._syntax.order import is_loss
from derive._theory.sde import declared_sources, declares_noise, langevin_equation, require_totals_kept
from derive._theory.system import after_totals, full_system, on_compatibility_class
from tests.support import assert_same


def equation(text):
    return langevin_equation(after_totals(derive.parse(text)))


def test_the_chemical_langevin_equation_of_an_isomerisation():
    sde = equation("A -> B @ k\nB -> A @ q\ntotal N = A + B")
    assert [source.kind for source in sde.sources] == ["reaction", "reaction"]
    assert_same(sde.covariance["A"]["A"], "k*A + q*(N - A)")


def test_noise_in_growth_is_independent_between_species():
    sde = equation("dx/dt = -k*x\ndy/dt = k*x - y\nnoise environmental: e\nnoise demographic: d\nnoise k: s")
    assert_same(sde.covariance["y"]["y"], "e^2*y^2 + d^2*y + s^2*x^2")
    assert_same(sde.covariance["x"]["y"], "-s^2*x^2")


def test_demographic_noise_takes_the_place_of_the_reactions():
    sde = equation("X -> 2 X @ b\nX -> 0 @ d\nnoise demographic: v")
    assert_same(sde.covariance["X"]["X"], "v^2*X")


def test_noise_in_growth_would_break_a_total():
    text = "A -> B @ k\nB -> C @ q\nnoise environmental: s"
    with pytest.raises(NotApplicable, match="totals"):
        declared_sources(on_compatibility_class(derive.parse(text)))
    with pytest.raises(NotApplicable, match="totals"):
        require_totals_kept(derive.parse(text + "\ntotal N = A + B + C"))


def test_a_derivative_for_numbers_has_a_value_at_zero():
    model = derive.parse("dx/dt = (a*x)^n - x\nnoise a: s")
    (source,) = declared_sources(full_system(model), for_numbers=True)
    assert declares_noise(model) and source.is_approximate
    assert source.amplitude(model["x"]).subs({model["n"]: 2, model["x"]: 0}) == 0


def test_a_loss_has_its_sign_in_front():
    model = derive.parse("0 -> X @ a\nX -> 0 @ d")
    sde = langevin_equation(full_system(model))
    (shown,) = ito_equations(Board(model, "An equation"), sde.drift, sde.sources)
    assert [is_loss(term) for term in shown.sides[1].operands] == [False, False, True]
