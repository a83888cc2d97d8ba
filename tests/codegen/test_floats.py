"""Exported formulas at values where plain floats overflow, cancel or give 0/0, against many digits."""

import inspect
import itertools
import random
import warnings

import mpmath
import numpy as np
import pytest
import sympy as sp

import derive
from derive._budget import within
from derive._codegen import compile_model
from derive._codegen.floats.limits import removable_singularities
from derive._writers.numpy_ import _leaves, _Place
from tests.support import example
from tests.writers.test_numpy import holding, module

a, b, c, r, K, N, n = sp.symbols("a b c r K N n", positive=True)
t, x = sp.symbols("t x", nonnegative=True)
s = sp.Symbol("s", real=True)
exp, log, sqrt = sp.exp, sp.log, sp.sqrt


def reference(formula, values):
    """The value to 50 digits. Each input is moved by its own 1e-60, which turns 0/0 into its limit."""
    symbols = sorted(formula.free_symbols, key=str)
    draw = random.Random(0)
    with mpmath.workdps(350):
        point = [mpmath.mpf(float(values[p.name])) + mpmath.mpf(draw.random()) / 10**60 for p in symbols]
        return complex(sp.lambdify(symbols, formula, "mpmath")(*point))


def assert_right(function, formula, values, tolerance=1e-6, floor=1e-40):
    given = {name: values[name.rstrip("_")] for name in inspect.signature(function).parameters}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        value = function(**given)
    expected = reference(formula, values)
    assert value == pytest.approx(expected, rel=tolerance, abs=floor), (function.__doc__, values)
    return value


BATEMAN = sum(exp(-u * t) / ((v - u) * (w - u)) for u, v, w in [(a, b, c), (b, c, a), (c, a, b)])
DAMPED = exp(-a * t) * (sp.cos(t * sqrt(b - a**2)) + a * sp.sin(t * sqrt(b - a**2)) / sqrt(b - a**2))
FORMS = [
    (exp(a * t) / (1 + exp(a * t)), {"a": [2], "t": [0, 1, 1000]}),
    (K * x * exp(s * t) / (K + x * (exp(s * t) - 1)), {"K": [9], "x": [2], "s": [-3, 0, 3], "t": [0, 500]}),
    (exp(s * t) / (1 + exp(s * t)) ** 2, {"s": [-3, 3], "t": [1, 200]}),
    (exp(a * t) / (exp(a * t) + exp(b * t) + 1), {"a": [2, 3], "b": [2], "t": [1, 900]}),
    ((x**n + t**a) / (1 + x**n + t**a), {"x": [0, 2], "t": [0, 3], "n": [2, 2000], "a": [3]}),
    ((1 - r**x) / (1 - r**N), {"r": [1 - 5e-9, 1, 1 + 5e-9], "x": [1], "N": [1e9]}),
    (
        a * sp.sinh(t * sqrt(s**2 - 4 * x / a)) / (b + c),
        {"a": [2], "b": [1], "c": [1], "s": [3], "t": [1], "x": [1]},
    ),
    (log(1 + exp(s)), {"s": [-1, 2, 5000]}),
    ((1 - r**x) / (1 - r**N), {"r": [0.5, 1, 1 + 1e-12, 1.0001, 2], "x": [0, 3, 4990], "N": [5000]}),
    (
        ((a / b) ** x - (a / b) ** N) / (1 - (a / b) ** N),
        {"a": [1, 2, 3], "b": [2], "x": [5], "N": [9, 4000]},
    ),
    ((1 - exp(-2 * s * x)) / (1 - exp(-2 * s)), {"s": [-900, -1e-13, 0, 1], "x": [0.25, 0.999]}),
    ((exp(-a * t) - exp(-b * t)) / (b - a), {"a": [0.3, 0.1 * 3, 2], "b": [0.3], "t": [0, 2, 3000]}),
    ((1 - exp(-a * t)) / a, {"a": [0, 1e-15, 1], "t": [2]}),
    (BATEMAN, {"a": [1, 2], "b": [1, 2], "c": [1, 3], "t": [1.5]}),
    (r * log(r) / (r - 1), {"r": [0, 1, 2]}),
    (exp(-a * t) * sp.sinh(b * t) / b, {"a": [1], "b": [0, 0.999], "t": [1, 2000]}),
    (sp.sinh(a * x) / sp.cosh(a * N), {"a": [1], "x": [1, 999], "N": [1000]}),
    (DAMPED, {"a": [0.5, 1, 20], "b": [1], "t": [0, 1, 500]}),
    (sp.Piecewise((DAMPED, t > 1), (0, True)), {"a": [0.5, 3], "b": [1], "t": [0, 2]}),
    (a**n * exp(-a) / sp.factorial(n), {"a": [3, 400], "n": [2, 400]}),
    (sp.gamma(n + a) / sp.gamma(n), {"a": [0.5], "n": [1, 500]}),
    (sp.erfi(x) / sp.erfi(N), {"x": [1, 39.99], "N": [40]}),
    (x**n / (K**n + x**n), {"x": [0, 99, 101, 10**6], "K": [100], "n": [1, 400]}),
    (K**n / (K**n + x**n), {"x": [0, 1e-4, 1], "K": [1e-4], "n": [2, 400]}),
    (x**n / (1 + x**n), {"x": [0, 0.5, 100], "n": [400]}),
    (x**200 / (K**200 + x**200), {"x": [0, 999], "K": [1000]}),
    (n * K**n * x ** (n - 1) / (K**n + x**n) ** 2, {"x": [0, 99], "K": [100], "n": [2, 400]}),
    (x**n / K**n, {"x": [99], "K": [100], "n": [400]}),
    (x**s + x**12, {"x": [2, 1000], "s": [-2, 30]}),
    (x * log(K / x) + x * (1 - log(x)), {"x": [0, 2], "K": [3]}),
    (x * log(x) + (1 - x) * log(1 - x), {"x": [0, 0.5, 1]}),
    ((sqrt(b**2 + 4 * a * c) - b) / (2 * a), {"a": [0, 1e-20, 1], "b": [1, 1e9], "c": [1]}),
    ((s - sqrt(s**2 - 4 * (a - b) * c)) / (2 * (a - b)), {"s": [5, 1e9], "a": [1, 2], "b": [1], "c": [1]}),
    (4 * (a - b) / (1 - sqrt(1 - 4 * (a - b))), {"a": [0.5, 1], "b": [1]}),
    (-s / (a - b) + sqrt(s**2 + a - b) / (a - b), {"s": [3], "a": [1, 2], "b": [1]}),
    (sp.LambertW(x * exp(x - t)), {"x": [0, 1, 5000], "t": [0, 6000]}),
    (-sp.LambertW(-a * exp(-a)) / a, {"a": [0.5, 1, 2]}),
    (sp.LambertW(s * exp(s - t)), {"s": [-0.5, 2000], "t": [1]}),
    (sp.Piecewise((log(a - 1) / (a - 1), a > 1), (0, True)), {"a": [0.5, 1, 3]}),
]


@pytest.mark.parametrize(("formula", "grid"), FORMS, ids=str)
def test_a_formula_has_its_value(formula, grid):
    function = holding(formula)["value"]
    points = [dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values())]
    if formula.is_Piecewise:
        points = [point for point in points if point.get("a") != 1] + points[:1]
    values = [assert_right(function, formula, point) for point in points]
    assert not np.iscomplexobj(values)
    assert function(**{name: np.array([p[name] for p in points]) for name in grid}) == pytest.approx(values)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("solve", name) for name in ("beverton-holt", "contest", "damped-oscillator", "decay-chain")),
        *(("solve", name) for name in ("gene-expression", "gompertz", "michaelis-menten")),
        *(("solve", name) for name in ("sis", "theta-logistic")),
        ("noise", "gene-expression"),
        ("equilibria", "haemoglobin"),
        ("diffusion", "wright-fisher-selection"),
    ],
)
def test_the_examples_at_their_defaults_at_equal_parameters_and_at_long_times(command, name):
    result = getattr(derive, command)(example(name))
    functions = {f.__doc__: f for f in module(result).values() if inspect.isfunction(f)}
    draw = random.Random(1)
    for place, formula in _leaves(result, _Place()):
        if not isinstance(formula, sp.Expr) or not formula.has(sp.exp, sp.Pow) or formula.has(sp.Piecewise):
            continue
        function = functions[place.path]
        parameters = inspect.signature(function).parameters.values()
        defaults = {
            p.name.rstrip("_"): draw.random() if p.default is p.empty else p.default for p in parameters
        }
        for values, time in itertools.product([defaults, dict.fromkeys(defaults, 1)], [0, 1, 10_000]):
            point = {**values, "t": time, "tau": time}
            if abs(reference(formula, point)) < 1e20:  # and so no true pole
                assert_right(function, formula, point, floor=1e-12)


def test_a_substrate_far_above_its_michaelis_constant():
    text = "S -> P @ rate = V*S/(K + S); S(0) = s0; s0 = 100; K = 0.1; V = 1"
    assert module(derive.solve(derive.parse(text)))["solution_S"]([0, 10]) == pytest.approx([100, 90.0105])


def test_the_switch_of_goldbeter_and_koshland_at_its_midpoint():
    text = "W -> Wp @ rate = v1*W/(J1 + W); Wp -> W @ rate = v2*Wp/(J2 + Wp); total 1 = Wp + W"
    result = derive.equilibria(derive.parse(text))
    midpoint = {"v1": 2, "v2": 2, "J1": sp.Rational(1, 10), "J2": sp.Rational(1, 10)}
    for species, formula in result.equilibria[0].point.items():
        assert formula.xreplace({p: midpoint[p.name] for p in formula.free_symbols}) == sp.S.Half
        assert module(result)[f"point_{species}"](v1=2, v2=2, J1=0.1, J2=0.1) == pytest.approx(0.5)


def test_a_true_pole_gets_no_limit():
    assert holding(exp(-a * t) / (a - b))["value"](t=1, a=2, b=2) == np.inf


def test_a_ratio_of_sums_of_vast_products():
    result = derive.extinction(derive.parse("X -> 2 X @ b; X -> 0 @ rate = d*X*(X - 200)^2"))
    probability = module(result)["probability"](X=[3, 199, 200], b=1, d=1)
    weights = list(itertools.accumulate(((k - 200) ** 2 for k in range(1, 200)), int.__mul__, initial=1))
    assert probability == pytest.approx([1, weights[-1] / sum(weights), 0])


@pytest.mark.parametrize(
    ("text", "state", "rate", "slope"),
    [
        ("x' = exp(a*x)/(1 + exp(a*x)); a = 100", 50, 1, 0),
        ("x' = x^n/(K^n + x^n); K = 100; n = 400", 100, 0.5, 1),
        ("x' = x^n/(K^n + x^n); K = 100; n = 400", 0, 0, 0),
    ],
)
def test_a_steep_switch_in_the_model_itself(text, state, rate, slope):
    code = compile_model(derive.parse(text))
    y, p = np.array([float(state)]), code.parameters()
    assert (code.rhs(0, y, p)[0], code.jacobian(0, y, p)[0, 0]) == pytest.approx((rate, slope))


def test_an_ordinary_hill_term_stays_as_it_is_written():
    assert "scale" not in derive.code(derive.parse("x' = x^n/(K^n + x^n); n = 4")).source


def test_exact_runs_of_gompertz_births_reach_zero():
    text = "X -> 2 X @ rate = X*log(3/X); X -> 0 @ 5; X(0) = 2"
    derive.simulate(derive.parse(text), method="ssa", until=50)


def test_a_formula_that_swells_is_exported_without_a_search_for_limits():
    """Multiplied out, this short formula has millions of terms. A hang ends at the time limit."""
    a, b, *others = sp.symbols("a:h", positive=True)
    formula = sum(1 / (a - b + sum(others) / (k + c)) ** 2 for k, c in enumerate(others, 1)) / (a - b)
    assert within(20, lambda: removable_singularities(formula)) == []
