"""A model that is converted to SBML has the same values by libSBML's own arithmetic, or gets a warning."""

import math
import random
import re

import libsbml
import pytest

import derive

pytestmark = pytest.mark.filterwarnings("error")

# Words that some tool or other gives a meaning.
NAMES = "avogadro exponentiale inf INF nan NaN true false delay rateOf sin e lambda compartment plus"
FUNCTIONS = {
    "sin({})": math.sin,
    "sec({})": lambda a: 1 / math.cos(a),
    "acot({})": lambda a: math.atan(1 / a),
    "asinh({})": math.asinh,
    "coth({})": lambda a: 1 / math.tanh(a),
    "abs({})": abs,
    "sign({})": lambda a: (a > 0) - (a < 0),
    "floor({})": math.floor,
    "ceil({})": math.ceil,
    "exp(-({})^2)": lambda a: math.exp(-a * a),
    "log(1 + ({})^2, 3)": lambda a: math.log(1 + a * a, 3),
    "log10(2 + tanh({}))": lambda a: math.log10(2 + math.tanh(a)),
    "(1 + ({})^2)^(-1/3)": lambda a: (1 + a * a) ** (-1 / 3),
    "({})*factorial(2.5)": lambda a: a * math.gamma(3.5),
    "acos(-1) - ({})/3": lambda a: math.pi - a / 3,
    "({}) - ({})": lambda a, b: a - b,
    "({})/(1 + abs({}))": lambda a, b: a / (1 + abs(b)),
    "atan2({}, {})": math.atan2,
    "min({}, 0.7) + max({}, 0.2)": lambda a, b: min(a, 0.7) + max(b, 0.2),
    "piecewise({}, not {} < 0.4, 2)": lambda a, b: a if b >= 0.4 else 2,
}


def rate_by_libsbml(text):
    document = libsbml.readSBMLFromString(derive.convert(derive.parse(text), to="sbml").source)
    assert document.getNumErrors() == 0
    model = document.getModel()
    libsbml.SBMLTransforms.clearComponentValues(model)
    return libsbml.SBMLTransforms.evaluateASTNode(model.getRule("x").getMath(), model)


@pytest.mark.parametrize("pattern", FUNCTIONS)
def test_random_formulas_keep_their_values(pattern):
    draw = random.Random(pattern)
    for _ in range(3):
        values = {name: round(draw.uniform(-2, 2), 3) for name in draw.sample(NAMES.split(), 4)}
        names = iter(values)
        arguments = []
        for _ in range(pattern.count("{}")):
            inner = draw.choice([other for other in FUNCTIONS if "piecewise" not in other])
            used = [next(names) for _ in range(inner.count("{}"))]
            value = FUNCTIONS[inner](*(values[name] for name in used))
            arguments.append((f"{inner.format(*used)} + 0.123", value + 0.123))
        formula = pattern.format(*(text for text, _ in arguments))
        want = FUNCTIONS[pattern](*(value for _, value in arguments))
        used = values.keys() & set(re.findall(r"\w+", formula))
        text = "\n".join([f"dx/dt = {formula}", *(f"{name} = {values[name]}" for name in used)])
        assert rate_by_libsbml(text) == pytest.approx(want, rel=1e-9), text


@pytest.mark.parametrize(("a", "b"), [(0, 0), (0, -1), (1, 0), (-1, 0), (1e-12, -1), (-1e-12, -1)])
def test_an_angle_on_and_near_the_axes(a, b):
    text = f"dx/dt = atan2(p - 2e-12, q - 2)\np = {a} + 2e-12\nq = {b} + 2"
    assert rate_by_libsbml(text) == pytest.approx(math.atan2(a, b), rel=1e-14)


def test_a_number_at_the_end_of_floating_point():
    source = derive.convert(derive.parse("dx/dt = k\nk = 1e-310"), to="sbml").source
    assert float(derive.parse(source).values["k"]) == pytest.approx(1e-310, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("dx/dt = factorial(k) - x\nk = 2.5", r"factorial\(k\)"),
        ("x -> 0 @ rate = 1/factorial(x)", r"factorial\(x\)"),
        ("time -> 0 @ k", "asked for time"),
        ("parameter Time\ndx/dt = Time", "asked for Time"),
    ],
)
def test_what_simulators_take_otherwise_is_pointed_out(text, words):
    with pytest.warns(UserWarning, match=words):
        derive.convert(derive.parse(text), to="sbml")


def test_the_factorial_of_a_count_needs_no_warning():
    assert rate_by_libsbml("dx/dt = factorial(k + 1)\nk = 3") == 24
