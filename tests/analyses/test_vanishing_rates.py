"""Rates that vanish or turn negative at some count, against a direct solution of the first-step equations."""

import math
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import derive
from derive._analyses.extinction.checks import check_extinction
from derive._analyses.extinction.compute import solve_extinction
from derive._analyses.extinction.compute.count import free_count
from derive._theory.symbols import Symbols
from tests.support import assert_same

TOP = 60
VALUES = {"b": 1.5, "d": 1.25, "c": 0.25, "A": 3, "K": 6, "L": 6.5, "p": 7, "q": 12}


def network(birth, death, *lines):
    return derive.parse("; ".join([f"X -> 2 X @ rate = {birth}", f"X -> 0 @ rate = {death}", *lines]))


def direct(birth, death, start):
    """The probability and the mean time by a dense solve. A birth at the top counts as survival."""

    def rate(text, X):
        names = {**vars(math), **VALUES, "X": X, "piecewise": lambda a, holds, b: a if holds else b}
        return round(eval(text.replace("^", "**"), names), 13)

    if any(rate(death, n) == 0 for n in range(1, start + 1)):
        return 0, math.inf
    last = start
    while last < TOP and rate(birth, last) > 0 and rate(death, last + 1) > 0:
        last += 1
    up, down = (np.array([rate(text, n) for n in range(1, last + 1)]) for text in (birth, death))
    matrix = np.diag(up + down) - np.diag(up[:-1], 1) - np.diag(down[1:], -1)
    probability = np.linalg.solve(matrix, np.eye(last)[0] * down[0])[start - 1]
    is_endless = up[-1] > 0 and (last < TOP or up[-1] > down[-1])
    return probability, math.inf if is_endless else np.linalg.solve(matrix, np.ones(last))[start - 1]


def value(formula, point):
    """A formula with sums, term by term and in floats."""
    if isinstance(formula, sp.Sum | sp.Product):
        *inner, (index, low, high) = formula.limits
        term = formula.func(formula.function, *inner) if inner else formula.function
        indices = range(round(value(low, point)), round(min(value(high, point), TOP // 2)) + 1)
        terms = [value(term, {**point, index.name: k}) for k in indices]
        return sum(terms) if isinstance(formula, sp.Sum) else math.prod(terms)
    if isinstance(formula, sp.Piecewise):
        return next(value(case, point) for case, holds in formula.args if value(holds, point))
    if formula.is_Symbol:
        return point[formula.name]
    if not formula.args:
        return float(bool(formula) if formula is sp.true else formula)
    parts = [value(part, point) for part in formula.args]
    quick = {sp.Add: sum, sp.Mul: math.prod, sp.Pow: lambda pair: pair[0] ** pair[1], sp.Max: max}
    if formula.is_Relational:
        return bool(formula.func(*parts))
    return quick[formula.func](parts) if formula.func in quick else float(formula.func(*parts))


FORMS = [
    ("b*X*(X - 3)^2", "d*X"),
    ("b*X", "d*X*(X - 2)^2"),
    ("b*X*max(0, 1 - X/K)", "d*X"),
    ("b*X*max(0, 1 - X/L)", "d*X"),
    ("piecewise(b*X, X < K, 0)", "d*X"),
    ("piecewise(0, X <= A, b*X^2)", "d*X"),
    ("b*X*(X - 1)", "d*X"),
    ("b*X*(X - 2)^2", "d*X*(X - 5)^2"),
    ("b*X*(X - 5)^2", "d*X*(X - 2)^2"),
    ("b*X*(X - 4)^2", "d*X*(X - 4)^2"),
    ("b*X*(X - A)^2", "d*X"),
    ("b*X", "d*X*abs(X - K)"),
    ("b*X", "d*X*max(0, 1 - X/L)"),
    ("b*X*max(0, (X - A)*(1 - X/K))", "d*X"),
    ("b*X*(X - 3)*(X - 4)", "d*X"),
    ("b*X*(2*X - 5)^2", "d*X"),
    ("b*X*max(0, X - A)", "piecewise(d*X, X < L, 0)"),
    ("b*X*max(0, 1 - (X/K)^c)", "d*X"),
    ("b*X*max(0, log(K/X))", "d*X"),
    ("b*X*floor(X/3)", "d*X"),
]


@pytest.mark.parametrize(("birth", "death"), FORMS)
def test_the_formulas_hold_from_every_start(birth, death):
    result = derive.extinction(network(birth, death))
    assert {check.status for check in result.checks} == {"passed"}
    for start in (1, 2, 3, 4, 5, 6, 7, 9):
        probability, time = direct(birth, death, start)
        point = {**VALUES, "X": start}
        assert value(result.probability, point) == pytest.approx(probability, abs=1e-9)
        if time < math.inf or "extinction is certain, as far" not in " ".join(str(result).split()):
            assert value(result.mean_time_from_start, point) == pytest.approx(time)


@pytest.mark.parametrize(
    ("birth", "death"),
    [*FORMS[:3], FORMS[7], FORMS[12], ("b*X*(X^2 - p*X + q)", "d*X"), ("b*X", "d*X*sin(pi*X/K)^2")],
)
def test_the_numbers_hold_on_both_sides_of_a_zero(birth, death):
    used = [f"{name} = {number}" for name, number in VALUES.items() if name in network(birth, death)]
    for start in (1, 8):
        result = derive.extinction(network(birth, death, *used, f"X(0) = {start}"))
        probability, time = direct(birth, death, start)
        assert float(result.probability) == pytest.approx(probability, abs=1e-9)
        assert float(result.mean_time_from_start) == pytest.approx(time)


def test_a_barrier_below_the_start_lowers_the_chance_of_extinction():
    result = derive.extinction(network("X*(X - 3)^2", "X", "X(0) = 5"))
    weights = [1 / math.factorial(k) ** 2 for k in range(20)]
    assert float(result.probability) == pytest.approx(1 - 2 / sum(weights))


def test_a_lone_count_below_a_refuge_has_a_short_formula():
    assert_same(derive.extinction(network("b*X", "d*X*(X - 2)^2", "X(0) = 1")).probability, "d/(b + d)")
    assert derive.extinction(network("b*X", "d*X*(X - 2)^2", "X(0) = 3")).probability == 0


def test_default_values_place_the_zeros_of_a_formula():
    birth = "b*X*(X^2 - p*X + q)"
    result = derive.extinction(network(birth, "d*X", "p = 7; q = 12"))
    assert "p = 7 and q = 12" in str(result)
    assert value(result.probability, {**VALUES, "X": 5}) == pytest.approx(direct(birth, "d*X", 5)[0])
    between_counts = derive.extinction(network("b*X", "d*X*(X - A)^2", "A = 2.5"))
    assert between_counts.probability == 1


def test_a_distant_refuge_makes_the_mean_time_infinite():
    result = derive.extinction(network("X", "2*X*(1 - X/301)^2 + X*(X - 301)^2"))
    assert result.mean_time_from_start == sp.oo


def test_immigration_that_is_set_to_zero():
    model = derive.parse("0 -> X @ a; X -> 2 X @ 2; X -> 0 @ 1; a = 0; X(0) = 3")
    assert float(derive.extinction(model).probability) == pytest.approx(1 / 8)


@pytest.mark.parametrize(
    ("birth", "lines", "where"),
    [
        ("b*X*(1 - X/8.5)", [], "X = 9"),
        ("b*X*(1 - X/K)", ["K = 8.5"], "X = 9"),
        ("b*X*(1 - X/K)", ["K = 8", "X(0) = 12"], "X = 9"),
        ("b*X*(X - 3)", [], "X = 1"),
        ("b*X*(X - A)*(1 - X/K)", ["A = 3", "K = 9"], "X = 1"),
    ],
)
def test_a_negative_rate_within_reach_is_refused(birth, lines, where):
    with pytest.raises(derive.DeriveError, match=f"negative at {where}"):
        derive.extinction(network(birth, "d*X", *lines))


def test_logistic_births_hold_up_to_their_capacity():
    result = derive.extinction(network("b*X*(1 - X/K)", "d*X"))
    assert "K is a whole number" in str(result) and "as a rate is negative above" in str(result)
    time = value(result.mean_time_from_start, {**VALUES, "X": 4})
    assert time == pytest.approx(direct("b*X*(1 - X/K)", "d*X", 4)[1])


def test_the_quasi_stationary_distribution_from_above_the_capacity():
    result = derive.extinction(network("3*X*max(0, 1 - X/3)", "X", "X(0) = 7"))
    rates, vectors = np.linalg.eig(np.array([[-3, 2, 0], [2, -4, 2], [0, 3, -3]]).T)
    shares = vectors[:, rates.argmax()] / vectors[:, rates.argmax()].sum()
    assert [result.quasi_stationary[n] for n in (1, 2, 3)] == pytest.approx(shares)


@pytest.mark.parametrize(("birth", "death"), FORMS[:2])
def test_the_check_fails_on_certainty_that_a_zero_rules_out(birth, death):
    count = free_count(network(birth, death))
    solution = solve_extinction(count, Symbols(count.model))
    sums = solution.birth_death
    for spoilt in (replace(sums, sums=None), replace(sums, mean_time=sp.S.One)):
        assert "failed" in {check.status for check in check_extinction(replace(solution, birth_death=spoilt))}


FILLING = "0 -> X @ rate = a - b*X; X -> 0 @ d; "
PROMOTER = "0 -> G @ rate = u*(1 - G); G -> 0 @ v; M -> 0 @ g; "


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        (FILLING + "a = 1.5; b = 1; d = 0.01", False),
        (FILLING + "a = 0.3; b = 0.1; d = 0.01", True),
        (FILLING, False),
        ("0 -> 2 X @ rate = 3 - X; X -> 0 @ 1", False),
        ("0 -> X @ rate = 5 - X; 0 -> X @ 1; X -> 0 @ 1", False),
        ("0 -> X @ 9; X -> 0 @ 1; 0 -> Y @ rate = X - 1; Y -> 0 @ 1", False),
        ("0 -> X @ 1; X -> 0 @ 1; 0 -> Y @ rate = 20 - X; Y -> 0 @ 1", False),
        ("0 -> X @ rate = k*(7 - X - Y); X -> Y @ u; Y -> 0 @ v", True),
        (PROMOTER + "0 -> M @ rate = k*(1 - G) + l*G", True),
        ("0 -> X @ (1 - p)*k; X -> 0 @ d", True),
    ],
)
def test_linear_rates_are_exact_only_if_none_can_turn_negative(text, exact):
    assert derive.noise(derive.parse(text.rstrip("; "))).exact is exact


def test_the_check_fails_on_a_false_claim_of_exactness(monkeypatch):
    monkeypatch.setattr("derive._analyses.noise.compute.is_whole_by_default", lambda *_: True)
    with pytest.raises(derive.DeriveError, match="negative rate"):
        derive.noise(derive.parse(FILLING + "a = 2.5; b = 1; d = 0.01"))


@pytest.mark.parametrize(
    ("text", "where"),
    [
        (FILLING + "a = 1.5; b = 1; d = 0.01", "X = 2"),
        (FILLING + "a = 0.3; b = 0.1; d = 0.01", None),
        ("X -> 2 X @ rate = X*(1 - X/8.5); X -> 0 @ 1", "X = 9"),
        ("X -> 2 X @ rate = X*(1 - X/8); X -> 0 @ 1; X(0) = 12", "X = 12"),
        ("X -> 2 X @ rate = X*(1 - X/8); X -> 0 @ 1; X(0) = 2", None),
        ("0 -> X @ 1; 0 -> Y @ rate = 2 - X", "X = 3 and Y = 0"),
    ],
)
def test_the_master_equation_names_a_negative_rate_within_reach(text, where):
    summary = " ".join(derive.render(derive.master(derive.parse(text)), brief=True).split())
    assert f"is negative at {where}," in summary if where else "is negative at X" not in summary


def test_exact_runs_stop_at_a_zero_that_floats_miss():
    assert 0.3 - 0.1 * 3 < 0
    derive.simulate(derive.parse(FILLING + "a = 0.3; b = 0.1; d = 0.001"), method="ssa", until=500)
    with pytest.raises(derive.DeriveError, match="not negative"):
        derive.simulate(derive.parse(FILLING + "a = 0.25; b = 0.1; d = 0.001"), method="ssa", until=500)
