"""No sign is folded into a formula before the values are known."""

import math
import pickle
import random
import warnings
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import derive

SWITCH = "A -> 0 @ piecewise(kA, drug > 0, kB); drug = 1; kA = 2; kB = 0.5; A(0) = 1"
NET = """
begin parameters
  1 drug 1
  2 kA 2
  3 kB 0.5
end parameters
begin species
  1 A() 1
end species
begin functions
  1 k() if(drug>0,kA,kB)
end functions
begin reactions
  1 1 0 k
end reactions
"""


def at_one(model, name, **options):
    return derive.simulate(model, times=[1], **options).columns[name][-1]


def as_sbml(text):
    pytest.importorskip("libsbml")
    return derive.parse(derive.convert(derive.parse(text), to="sbml").source)


@pytest.mark.parametrize(
    "read",
    [
        lambda: derive.parse(SWITCH),
        lambda: derive.parse(NET),
        lambda: as_sbml(SWITCH),
        lambda: as_sbml(SWITCH.replace("drug > 0", "ceil(drug) > 0")),
        lambda: as_sbml(SWITCH.replace("drug > 0", "kA*drug > 0")),
        lambda: derive.parse(derive.convert(derive.parse(SWITCH)).source),
        lambda: pickle.loads(pickle.dumps(derive.parse(SWITCH))),
    ],
)
def test_a_value_that_is_set_takes_its_own_branch(read):
    model = read()
    assert at_one(model, "A", set={"drug": 0}) == pytest.approx(math.exp(-0.5), rel=1e-5)
    assert at_one(model, "A") == pytest.approx(math.exp(-2), rel=1e-5)
    rate = derive.odes(model, set={"drug": 0}).odes["A"]
    assert rate.subs({s: {"drug": 0, "kA": 2, "kB": 5, "A": 1}[s.name] for s in rate.free_symbols}) == -5


def test_equilibria_are_those_of_the_case_that_is_set():
    model = derive.parse("x' = piecewise(a - x, u > 0, b - x^2); u = 1; a = 1; b = 4")
    result = derive.equilibria(model, set={"u": 0})
    assert [state.point["x"] for state in result.equilibria] == [sp.sqrt(model["b"])]
    assert [state.point["x"] for state in result.numerical] == [pytest.approx(2)]
    assert {check.status for check in result.checks} == {"passed"}


def test_generated_code_keeps_every_branch():
    module = {}
    exec(derive.code(derive.parse(SWITCH)).source, module)
    assert module["rhs"](0, np.ones(1), module["parameters"](drug=0)) == [-0.5]
    assert module["rhs"](0, np.ones(1), module["parameters"]()) == [-2]


def test_formulas_from_sympy_keep_their_corners():
    x, s = sp.symbols("x s")
    model = derive.from_odes({x: -abs(s) * x})
    assert at_one(model, "x", set={"s": -1, "x": 1}) == pytest.approx(math.exp(-1), rel=1e-5)


def test_a_run_that_goes_below_zero_keeps_abs():
    model = derive.parse("x' = -1; y' = abs(x)")
    assert at_one(model, "y") == pytest.approx(0.5, rel=1e-5)


def test_a_start_that_a_parameter_makes_negative_has_either_sign():
    text = "x' = -abs(x); x(0) = x0; x0 = {}"
    assert not derive.parse(text.format(-1))["x"].is_nonnegative
    assert derive.odes(derive.parse(text.format(1)), set={"x0": -1}).odes["x"].has(sp.Abs)


def test_a_derivation_says_which_case_it_took():
    assert "drug > 0" in derive.render(derive.odes(derive.parse(SWITCH)))
    assert "k > 0" not in derive.render(derive.odes(derive.parse("x' = -sqrt(k*x)")))


def test_conversion_declares_no_new_sign():
    assert derive.parse(derive.convert(derive.parse(SWITCH)).source)["drug"].is_positive


def test_a_changed_copy_is_not_read_again():
    copy = replace(derive.parse(SWITCH), title="Copy")
    with pytest.warns(UserWarning, match="another sign of drug"):
        derive.odes(copy, set={"drug": 0})


CORNERS = [
    "abs({p})",
    "sign({p})",
    "max({p}, 0)",
    "min({p}*{q}, 0)",
    "sqrt({p}^2)",
    "piecewise({q}, {p} > 0, 3)",
    "piecewise(1, {p} == 0, 2)",
    "piecewise(1, {p} + {q} <= 0, 2)",
    "piecewise(1, ceil({p}) >= 1, 2)",
    "atan2({q}, {p} + 1/7)",
    "abs(x*{p})",
    "max(x, -{p}^2)",
    "(1 - {p})",
]


@pytest.mark.parametrize("seed", range(30))
def test_set_equals_editing_the_file(seed):
    draw = random.Random(seed)
    terms = [draw.choice(CORNERS).format(p=draw.choice("abc"), q=draw.choice("abc")) for _ in range(3)]
    equations = "x' = {} - x*{}; y' = h - y; h = x*{}".format(*terms)
    sizes = [-2, -0.5, 0, 0.5, 1, 2]
    values = {name: draw.choice(sizes[2:]) for name in ("a", "b", "c", "x(0)")}
    settings = {name: draw.choice(sizes) for name in draw.sample(sorted(values), 3)}

    def read(numbers):
        return derive.parse("; ".join([equations, *(f"{name} = {size}" for name, size in numbers.items())]))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        given, edited = read(values), read(values | settings)
        first, second = derive.odes(given, set=settings), derive.odes(edited)
        assert dict(first.odes) == dict(second.odes)
        assert derive.render(first) == derive.render(second)
        assert derive.code(given, set=settings).source == derive.code(edited).source


def test_a_total_below_an_initial_value_is_an_error_in_a_run():
    model = derive.parse("A <-> B @ k1, k2; total T = A + B; k1 = 1; k2 = 1; T = 6; A(0) = 5")
    with pytest.raises(derive.DeriveError, match="leaves B a negative start, -1"):
        derive.simulate(model, set={"T": 4})
    with pytest.warns(UserWarning, match="negative start"):
        derive.odes(model, set={"T": 4})


def test_an_initial_value_that_a_total_would_replace_is_an_error():
    model = derive.parse("A <-> B @ 1, 1; total T = A + B; T = 4; A(0) = 3; B(0) = 1")
    with pytest.raises(derive.DeriveError, match=r"B\(0\) = 1, not 2"):
        derive.simulate(model, set={"B": 2})
    assert derive.simulate(model, set={"A": 2, "B": 2}, times=[0]).columns["B"][0] == 2


@pytest.mark.parametrize("command", [derive.transfer, derive.equilibria])
def test_a_negative_delay_is_refused(command):
    model = derive.parse("x' = u - a*x(t - tau); input u; u = 1; a = 1; tau = 1")
    with pytest.raises(derive.DeriveError, match="delay tau is negative"):
        command(model, set={"tau": -1})
