import math
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import derive
from derive._analyses.extinction.checks import (
    check_extinction,
    satisfies_master_equation,
    solves_backward_equation,
)
from derive._analyses.extinction.compute import solve_extinction
from derive._analyses.extinction.compute.count import free_count
from derive._errors import TooLarge
from derive._limits import Limit, Refusal
from derive._theory.symbols import Symbols
from tests.support import assert_same, example

LINEAR = "X -> 2 X @ b\nX -> 0 @ d\n"
SIS = "S + I -> 2 I @ beta\nI -> S @ delta\n"


def fate(text):
    return derive.extinction(derive.parse(text))


def exact_mean_time(birth, death, top, start):
    """The classical double sum, in fractions."""
    steps, later = [], 0
    for n in range(top, 0, -1):
        later = (1 + birth(n) * later) / death(n)
        steps.append(later)
    return sum(steps[::-1][:start])


def generator(rates, top):
    """The dense generator on the counts 1 to top."""
    matrix = np.zeros((top + 1, top + 1))
    for n in range(1, top + 1):
        for step, rate in rates(n).items():
            if 0 <= n + step <= top:
                matrix[n, n + step] += rate
                matrix[n, n] -= rate
    return matrix[1:, 1:]


def test_the_sis_example_against_an_eigenvector():
    result = derive.extinction(example("sis"))
    values, vectors = np.linalg.eig(generator(lambda n: {1: 0.01 * n * (50 - n), -1: 0.2 * n}, 50).T)
    slowest = np.argmax(values.real)
    assert float(result.mean_time) == pytest.approx(-1 / values[slowest].real, rel=1e-5)
    shares = vectors[:, slowest].real / vectors[:, slowest].real.sum()
    assert list(result.quasi_stationary.values()) == pytest.approx(shares, abs=1e-9)
    assert float(result.mean_time) == pytest.approx(1 / (0.2 * result.quasi_stationary[1]))


@pytest.mark.parametrize("top", [400, 2100])
def test_times_beyond_double_precision(top):
    result = fate(SIS + f"total N = I + S\nN = {top}\nbeta = 0.5/{top}\ndelta = 0.2\nI(0) = 240")
    exact = exact_mean_time(lambda n: Fraction(n * (top - n), 2 * top), lambda n: Fraction(n, 5), top, 240)
    assert exact > 10**54
    for time in (result.mean_time_from_start, result.mean_time):
        assert abs(time / sp.Rational(exact.numerator, exact.denominator) - 1) < 1e-10


def test_an_unbounded_process_is_cut():
    result = derive.extinction(example("quadratic-death"))
    exact = exact_mean_time(lambda n: Fraction(2 * n), lambda n: n + Fraction(n * n, 50), 400, 5)
    assert float(result.mean_time_from_start) == pytest.approx(float(exact), rel=1e-9)
    assert "cut" in str(result)


def test_a_subcritical_linear_process():
    result = fate(LINEAR + "b = 1\nd = 2\nX(0) = 1")
    assert float(result.mean_time_from_start) == pytest.approx(math.log(2))
    assert float(result.mean_time) == pytest.approx(1)
    assert result.quasi_stationary[3] == pytest.approx(1 / 8)


def test_a_supercritical_process_may_survive():
    result = derive.extinction(example("birth-death"))
    assert float(result.probability) == pytest.approx(0.8**3)
    assert (result.mean_time_from_start, result.mean_time, result.quasi_stationary) == (sp.oo, None, None)
    swapped = fate(LINEAR + "b = 0.8\nd = 1\nX(0) = 3")
    assert float(result.mean_time_given_extinction) == pytest.approx(float(swapped.mean_time_from_start))


def test_a_critical_process_dies_out_in_an_infinite_mean_time():
    result = fate(LINEAR + "b = 1\nd = 1\nX(0) = 3")
    assert (result.probability, result.mean_time_from_start) == (1, sp.oo)


def test_a_far_refuge_is_not_cut_off():
    result = fate("2 X -> 3 X @ 0.02\nX -> 0 @ 1\n3 X -> 2 X @ 0.0001")
    birth, death = (lambda n: Fraction(n * (n - 1), 100)), (lambda n: n + Fraction(math.comb(n, 3), 10**4))
    exact = exact_mean_time(birth, death, 1200, 2)
    assert float(result.mean_time_from_start) == pytest.approx(float(exact))
    assert max(result.quasi_stationary, key=result.quasi_stationary.get) > 400


def test_the_moran_process_may_fix():
    ratio = 1 / 1.1
    assert float(derive.extinction(example("moran")).probability) == pytest.approx(
        1 - (1 - ratio**10) / (1 - ratio**100)
    )


def test_large_jumps():
    assert float(fate("X -> 3 X @ 1\nX -> 0 @ 1\nX(0) = 1").probability) == pytest.approx((5**0.5 - 1) / 2)
    result = fate("X -> 4 X @ 0.5\n2 X -> 0 @ 0.3\nX -> 0 @ 1\nX(0) = 4")
    matrix = generator(lambda n: {3: 0.5 * n, -2: 0.15 * n * (n - 1), -1: n}, 120)
    assert float(result.mean_time_from_start) == pytest.approx(np.linalg.solve(-matrix, np.ones(120))[3])


def test_a_jump_longer_than_the_usual_cut():
    assert float(fate("X -> 66 X @ 0.00001\nX -> 0 @ 1\nX(0) = 1").mean_time) == pytest.approx(1 / 0.99935)


def test_an_odd_count_cannot_vanish_in_pairs():
    assert fate("2 X -> 0 @ 1\nX(0) = 5").probability == 0
    assert float(fate("2 X -> 0 @ 1\nX(0) = 4").mean_time_from_start) == pytest.approx(1 + 1 / 6)


@pytest.mark.parametrize("total", ["", "total N = S + I", "total N = I + S"])
def test_the_species_that_dies_out_is_found(total):
    result = fate(SIS + f"{total}\nbeta = 0.05\ndelta = 0.2\nS(0) = 4\nI(0) = 6")
    exact = exact_mean_time(lambda n: Fraction(n * (10 - n), 20), lambda n: Fraction(n, 5), 10, 6)
    assert result.species.name == "I"
    assert float(result.mean_time_from_start) == pytest.approx(float(exact))


def test_a_rate_that_is_not_rational():
    result = fate("X -> 2 X @ rate = 2*X*exp(-X/10)\nX -> 0 @ 1\nX(0) = 2")
    exact = exact_mean_time(lambda n: 2 * n * math.exp(-n / 10), lambda n: n, 100, 2)
    assert float(result.mean_time_from_start) == pytest.approx(exact)


def test_formulas_without_values():
    assert_same(fate(LINEAR + "assume b > d").probability, "(d/b)^X")
    assert fate(LINEAR + "assume b < d").probability == 1
    assert_same(fate("A + B -> 2 A @ k\nA + B -> 2 B @ k\ntotal N = A + B").probability, "1 - A/N")
    result = fate(SIS + "total N = I + S\nI(0) = 2")
    values = {result._subject[p]: sp.Integer(v) for p, v in (("N", 4), ("beta", 2), ("delta", 3))}
    time = result.mean_time_from_start.xreplace(values)
    (j, _, top), (i, _, start) = time.limits
    total = sum(
        time.function.subs({i: a, j: b}).doit() for a in range(1, start + 1) for b in range(a, top + 1)
    )
    assert total == exact_mean_time(lambda n: Fraction(2 * n * (4 - n)), lambda n: 3 * n, 4, 2)


def test_a_linear_process_has_its_times_in_closed_form():
    result = fate(LINEAR + "X(0) = 1")
    assert_same(result.mean_time_from_start, "-log(1 - b/d)/b", "b < d")
    assert_same(result.mean_time, "1/(d - b)")
    assert "Assumption: b < d" in str(result)
    later = fate(LINEAR + "X(0) = 4\nassume b < d")
    time = later.mean_time_from_start.subs({later._subject["b"]: 2, later._subject["d"]: 5})
    assert float(time) == pytest.approx(exact_mean_time(lambda n: 2.0 * n, lambda n: 5 * n, 200, 4))
    assert_same(fate("X -> 0 @ d\nX(0) = 3").mean_time_from_start, "(1 + 1/2 + 1/3)/d")


@pytest.mark.parametrize(
    "text",
    [
        LINEAR + "assume b > d",
        "X -> 2 X @ b\nX -> 0 @ b",
        "A + B -> 2 A @ a\nA + B -> 2 B @ b\ntotal N = A + B",
        "2 X -> 3 X @ b\nX -> 0 @ d\nX(0) = 2",
    ],
)
def test_a_mean_time_that_is_known_to_be_infinite(text):
    result = fate(text)
    assert result.mean_time_from_start == sp.oo
    assert "Assumption: extinction is certain" not in " ".join(str(result).split())


def test_a_lone_individual_that_cannot_breed_just_dies():
    assert_same(fate("2 X -> 3 X @ b\nX -> 0 @ d\nX(0) = 1").mean_time_from_start, "1/d")


def test_litters_without_values():
    litters = "X -> 3 X @ b\nX -> 0 @ d\nX(0) = 2\n"
    assert_same(fate(litters).probability, "((sqrt(1 + 4*d/b) - 1)/2)^2", "d < 2*b")
    assert_same(fate(litters).probability, "1", "d > 2*b")
    result = fate(litters + "assume d > 2*b")
    slowest = np.linalg.eigvals(generator(lambda n: {2: n, -1: 5 * n}, 60)).real.max()
    time = result.mean_time.subs({result._subject["b"]: 1, result._subject["d"]: 5})
    assert float(time) == pytest.approx(-1 / slowest)


def test_a_formula_where_it_takes_two_to_breed():
    result = fate("2 X -> 3 X @ b\nX -> 0 @ d")
    assert result.probability.subs(result.species, 1) == 1
    assert {check.status for check in result.checks} == {"passed"}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("0 -> X @ a\nX -> 0 @ d", "rises again"),
        ("X -> 2 X @ b\n2 X -> X @ c", "impossible"),
        ("X -> Y @ a\nY -> 0 @ b", "one species"),
        ("X -> 2 X @ b\n2 X -> 0 @ c", "Give values to b and c"),
        ("X -> 0 @ 1\nX(0) = 0.5", "whole numbers"),
        ("X -> 0 @ k*t", "time"),
        ("X -> 2 X @ rate = 2*X*(1 - X/8.5)\nX -> 0 @ 1", "negative at X = 9"),
        ("X -> 2 X @ 2\nX -> 0 @ 1\n2 X -> X @ 1e-9", "too many"),
    ],
)
def test_refusals_name_their_cause(text, reason):
    with pytest.raises(derive.DeriveError, match=reason):
        fate(text)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("X -> 2 X @ 2\nX -> 0 @ 1\n2 X -> X @ 1e-9", "200,000 counts"),
        ("X -> 20 X @ b\nX -> 0 @ d", "13 offspring"),
        ("X -> 0 @ 1\n" * 201, "200 reactions"),
    ],
    ids=["counts", "litter", "reactions"],
)
def test_a_limit_is_named(text, limit):
    with pytest.raises(TooLarge, match=f"the limit is {limit}"):
        fate(text)


def test_a_probability_that_does_not_settle_comes_from_its_formula_or_is_refused(monkeypatch):
    monkeypatch.setattr(Refusal, "COUNTS", Limit(1000, "counts"))
    assert float(fate(LINEAR + "b = 1.00001\nd = 1").probability) == pytest.approx(1 / 1.00001, rel=1e-12)
    with pytest.raises(TooLarge, match=r"nearly critical.*the limit is 100 counts"):
        fate("X -> 5 X @ 0.250001\nX -> 0 @ 1")


def solved(text):
    count = free_count(derive.parse(text))
    return solve_extinction(count, Symbols(count.model))


def statuses(solution):
    return {check.status for check in check_extinction(solution)}


def test_the_backward_equation_tells_a_ratio_from_its_inverse():
    model = derive.parse(LINEAR)
    count, (b, d, x) = free_count(model), (model[name] for name in "bdX")
    assert solves_backward_equation((d / b) ** x, count, 0, 1) is True
    assert solves_backward_equation((b / d) ** x, count, 0, 1) is False


@pytest.mark.parametrize(
    ("text", "part", "name"),
    [
        (SIS + "total N = I + S", "birth_death", "mean_time"),
        (LINEAR, "linear", "mean_time"),
        (LINEAR, "linear", "time_from_one"),
        (LINEAR, "linear", "quasi_stationary_time"),
        ("X -> 3 X @ b\nX -> 0 @ d", "linear", "probability"),
        (LINEAR + "X(0) = 3", "values", "mean_time_from_start"),
    ],
)
def test_a_check_fails_on_a_spoilt_formula(text, part, name):
    solution = solved(text)
    record = getattr(solution, part)
    spoilt = replace(record, **{name: 2 * getattr(record, name)})
    assert statuses(solution) == {"passed"}
    assert "failed" in statuses(replace(solution, **{part: spoilt}))


def test_a_check_fails_on_spoilt_sums_for_the_probability():
    solution = solved("2 X -> 3 X @ b\nX -> 0 @ d")
    sums = solution.birth_death.sums
    spoilt = replace(solution.birth_death, sums=replace(sums, formula=sums.formula**2))
    assert "failed" in statuses(replace(solution, birth_death=spoilt))


@pytest.mark.parametrize(
    ("birth", "name"),
    [(1, "from_start"), (1, "quasi_stationary"), (3, "probability"), (3, "given_extinction")],
)
def test_the_check_fails_on_a_spoilt_number(birth, name):
    truncated = solved(LINEAR + f"b = {birth}\nd = 2").numerical.truncated
    nearly_one = Decimal("1.000001")
    assert satisfies_master_equation(truncated)
    values = {**truncated.values, name: truncated.values[name] * nearly_one}
    assert not satisfies_master_equation(replace(truncated, values=values))
    assert not satisfies_master_equation(replace(truncated, times=[t * nearly_one for t in truncated.times]))


def test_the_check_fails_on_a_spoilt_distribution():
    truncated = solved(LINEAR + "b = 1\nd = 2").numerical.truncated
    shares = truncated.distribution
    assert not satisfies_master_equation(
        replace(truncated, distribution={**shares, 2: shares[3], 3: shares[2]})
    )


def test_a_start_of_zero_is_not_replaced():
    with pytest.raises(derive.DeriveError, match="extinct already"):
        derive.extinction(derive.parse("X -> 2 X @ b; X -> 0 @ d; b = 2; d = 1; X(0) = 0"))
