import pytest
import sympy as sp

from derive._algebra.facts import Facts
from derive._algebra.real_solutions import real_solutions
from derive._algebra.solving import solve_system
from derive._algebra.substitution import limit_at
from derive._errors import TooLarge

a, b, n = sp.symbols("a b n", positive=True)
x, y = sp.symbols("x y", nonnegative=True)
u, v = sp.symbols("u v", real=True)


def points(equations, unknowns):
    return {tuple(branch.values.values()) for branch in solve_system(equations, unknowns).branches}


def test_boundary_solutions_are_kept_and_negative_ones_are_not():
    assert points([x * (a - y), y * (x - b)], [x, y]) == {(0, 0), (b, a)}
    assert points([x**2 - a], [x]) == {(sp.sqrt(a),)}
    assert points([u**2 - a], [u]) == {(sp.sqrt(a),), (-sp.sqrt(a),)}


def test_a_pole_is_no_solution():
    solutions = solve_system([x * y / (x + y) - x, y - a * x], [x, y])
    assert not solutions.branches
    assert solutions.poles == (x + y,)


def test_a_coefficient_that_can_vanish_is_a_case_of_its_own():
    assert points([(u - 1) * v + u**2 - 1, v**2 + u**2 - 5], [u, v]) == {(1, 2), (1, -2), (-2, 1)}


def test_equations_with_no_linear_unknown():
    found = solve_system([u**2 + v**2 - 5, u**3 + v**3 - 9], [u, v], radicals=False).branches
    real = [
        tuple(round(float(value.subs(roots)), 9) for value in branch.values.values())
        for branch in found
        for roots in real_solutions(branch.equations, branch.open, {})
    ]
    # Their sum s solves (s - 3)(s² + 3s - 6) = 0, and they are real where s² ≤ 10.
    assert sorted(map(sum, real)) == pytest.approx([(33**0.5 - 3) / 2] * 2 + [3, 3])
    assert {(1, 2), (2, 1)} <= set(real)


def test_functions_are_undone():
    assert points([a * sp.exp(-b * x) - 1], [x]) == {(sp.log(a) / b,)}
    assert points([a * x - x ** (n + 1)], [x]) == {(0,), (a ** (1 / n),)}


def graphs(equations, unknowns, prefer):
    branches = solve_system(equations, unknowns, prefer=prefer).branches
    return [{z: sp.factor(branch.values[z]) for z, _ in branch.steps} for branch in branches]


def test_a_manifold_is_solved_for_the_preferred_unknown():
    assert graphs([a * x - b * y], [x, y], [x]) == [{x: b * y / a}]
    assert graphs([a * x - b * y], [x, y], [y]) == [{y: a * x / b}]
    assert graphs([a * x - b * y, u - x], [x, y, u], [y, u]) == [{y: a * x / b, u: x}]


def test_manifolds_that_cross_are_each_listed_once():
    assert graphs([x * (a - y), x * y * (a - y)], [x, y], [x, y]) in ([{x: 0}, {y: a}], [{y: a}, {x: 0}])


def test_a_manifold_is_listed_though_it_is_negative():
    assert graphs([y**2 - 2 * y - 1], [y], [y]) == [{y: 1 + sp.sqrt(2)}, {y: 1 - sp.sqrt(2)}]


def test_functions_are_undone_on_a_manifold_unless_that_loses_a_branch():
    assert graphs([x - sp.log(y)], [y], [y]) == [{y: sp.exp(x)}]
    (branch,) = solve_system([sp.exp(u) - v], [u], prefer=[u]).branches
    assert branch.values == {u: sp.log(v)} and branch.positive == (v,)
    (branch,) = solve_system([y**n - a * y], [y], prefer=[y]).branches
    assert branch.equations[0].subs(y, 0) == 0


def test_limits_at_zero():
    assumed = []
    assert limit_at(x * sp.log(x), {x: sp.S.Zero}, Facts()) == 0
    assert limit_at(a - sp.log(x), {x: sp.S.Zero}, Facts()) == sp.oo
    assert limit_at(x**n / x + a, {x: sp.S.Zero}, Facts()) is sp.nan
    assert limit_at(x**n / x + a, {x: sp.S.Zero}, Facts(), assumed) == a
    assert assumed == [n > 1]


def test_a_dense_system_is_refused():
    unknowns, names = sp.symbols("z:4", real=True), sp.numbered_symbols("k", positive=True)
    equations = [sum(next(names) * p * q for p in (1, *unknowns) for q in (1, *unknowns)) for _ in unknowns]
    with pytest.raises(TooLarge, match="the limit is"):
        solve_system(equations, unknowns)
