"""The equilibria of a reduced model are the limits of the full model's, on random slow-fast models."""

import random

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy.optimize import root

import derive
from derive._errors import NotApplicable

FAST_STEPS = [
    "X <-> Z @ f1, f2",
    "X + Y <-> Z @ f1, f2",
    "2 X <-> Z @ f1, f2",
    "X -> X + Z @ f1; Z -> 0 @ f2",
    "X -> X + Z @ f1; Z + Y -> Y @ f2",
    "X -> Z @ f1; Z -> Y @ f2",
]
SLOW_STEPS = [
    "X -> Y",
    "Y -> X",
    "Z -> Y",
    "Z + Y -> 2 Y",
    "Z + X -> Z",
    "2 Y -> Y",
    "Z -> Z + X",
    "Y -> Y + Z",
]
FAST_RATES = ["x - y", "a*x - y^2", "x^2/(1 + x^2) - a*y", "y*(a + x - y)", "a - x*y", "x - y*(a + y)"]
BRANCHING_RATES = ["x - a - sqrt(y)", "a - x - sqrt(y)", "y*(y - a)*(4 - y)", "y*(a - x - y)"]
SLOW_RATES = ["b - x*y", "b - x - y", "b*y - x^2", "x*(b - y)", "b/(1 + y) - x", "b - y"]


def network(draw):
    slow = ["0 -> X", "0 -> Y", "X -> 0", "Y -> 0", "Z -> 0", *draw.sample(SLOW_STEPS, 2)]
    lines = [draw.choice(FAST_STEPS), *(f"{step} @ s{n}" for n, step in enumerate(slow))]
    return [*lines, draw.choice(["fast f1, f2", "small " + ", ".join(f"s{n}" for n in range(len(slow)))])]


def enzymes(draw):
    """Return a cycle of modification, with the members of each total in any order."""
    lines = ["W + E <-> C @ a1, d1; C -> P + E @ k1"]
    totals, small = {"ET": ["E", "C"], "WT": ["W", "P", "C"]}, ["ET"]
    if draw.random() < 0.5:
        lines.append("P + F <-> D @ a2, d2; D -> W + F @ k2")
        totals |= {"FT": ["F", "D"], "WT": [*totals["WT"], "D"]}
        small.append("FT")
    else:
        lines.append("P -> W @ g; I + E <-> B @ a2, d2")
        totals |= {"ET": ["E", "C", "B"], "IT": ["I", "B"]}
        small.append("g")
    for name, members in totals.items():
        scarce = [x for x in members if name in ("WT", "IT") and x in "BCD"]
        others = [x for x in members if x not in scarce]
        lines.append(f"total {name} = " + " + ".join([*scarce, *draw.sample(others, len(others))]))
    binding = "fast a1, d1, a2, d2"
    return [*lines, "small " + ", ".join(small), *draw.choice([[], [binding]])]


def branches(draw):
    return equations(draw, BRANCHING_RATES)


def equations(draw, rates=FAST_RATES):
    fast, slow = draw.choice(rates), draw.choice(SLOW_RATES)
    if draw.random() < 0.5:
        return [f"x' = {slow}; y' = k*({fast}); fast k"]
    return [f"x' = e*({slow}); y' = {fast}; small e"]


class FullModel:
    """The balances of a model at a given ε, in which each scarce species is measured in units of ε."""

    def __init__(self, model):
        self.species, self.epsilon = list(model.species), sp.Symbol("epsilon")
        rows = dict(derive.odes(model).odes)
        rows |= {total.last: total.sum - total.value for total in model.totals}
        scarce = {x for total in model.totals if total.value in model.small for x in total.sum.free_symbols}
        powers = dict.fromkeys([*model.small, *scarce], 1) | dict.fromkeys(model.fast, -1)
        scaling = {symbol: symbol * self.epsilon**power for symbol, power in powers.items()}
        self.rows = [row.xreplace(scaling).xreplace(dict(model.values)) for row in rows.values()]
        self.precise = sp.lambdify(
            self.species, [r.subs(self.epsilon, sp.S(10) ** -12) for r in self.rows], "mpmath"
        )

    def equilibrium_near(self, guess):
        with mpmath.workdps(60):
            found = mpmath.findroot(self.precise, [max(x, 1e-20) for x in guess], tol=1e-40, maxsteps=60)
        return np.array([complex(x) for x in found])

    def positive_equilibria(self, draw):
        """Yield those that are found at a moderate ε, and that stay positive and bounded as it falls."""
        rough = sp.lambdify([self.species], [row.subs(self.epsilon, 1e-2) for row in self.rows])
        seen = []
        for _ in range(12):
            with np.errstate(all="ignore"):
                found = root(rough, [10 ** draw.uniform(-1, 1) for _ in self.species])
            if not found.success or min(found.x) < 1e-6 or any(np.allclose(found.x, x, 1e-4) for x in seen):
                continue
            seen.append(found.x)
            try:
                limit = self.equilibrium_near(found.x)
            except (ValueError, ZeroDivisionError):
                continue
            if abs(limit.imag).max() < 1e-15 and min(limit.real) > 1e-4 and max(limit.real) < 1e4:
                yield limit.real


def compare(family, seed):
    """Return how many equilibria were compared."""
    draw = random.Random(seed)
    lines = family(draw)
    names = derive.parse("; ".join(lines)).parameters
    text = "; ".join([*lines, *(f"{p} = {draw.randint(30, 300) / 100}" for p in names)])
    model = derive.parse(text)
    try:
        result = derive.equilibria(model)
    except NotApplicable:
        return 0
    if result.numerical is None:  # a total of the reduced model has no value
        return 0
    full = FullModel(model)
    reduced = [np.array([found.point[x] for x in full.species]) for found in result.numerical]
    # A species that vanishes in the limit is given by its first term in ε, and is left out.
    for point in reduced:
        limit = full.equilibrium_near(point)
        assert np.all((abs(limit - point) < 1e-5 * (1 + point)) | (abs(limit) < 1e-9)), (text, point, limit)
    if result.numerical_complete:
        for limit in full.positive_equilibria(draw):
            assert any(np.allclose(limit, point, 1e-5) for point in reduced), (text, limit, reduced)
    return len(reduced)


@pytest.mark.parametrize(("family", "count"), [(network, 4), (enzymes, 2), (equations, 6), (branches, 8)])
def test_the_equilibria_of_a_reduced_model_are_limits_of_the_full_ones(family, count):
    assert sum(compare(family, seed) for seed in range(count)) >= count / 2
