"""The solver for chains, against roots that SciPy finds from the equations as they stand."""

import random

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import fsolve

from derive._algebra.chains import Law, solve_in_chains
from derive._algebra.facts import Facts

x, y, z = sp.symbols("x y z", nonnegative=True)
a, b, c, d, K, n = sp.symbols("a b c d K n", positive=True)


def chains_of(rates, laws=()):
    return solve_in_chains(rates, laws, Facts())


def test_each_face_and_each_factor_has_its_chain():
    found = chains_of({x: x * (a - x) * (x - b), y: y * (c * x - d * y)})
    points = {(c.written_out(x) if x not in c.absent else 0, y in c.absent) for c in found.chains}
    assert points == {(0, True), (a, True), (b, True), (a, False), (b, False)}
    assert found.omission is None


def test_a_hill_term_is_undone_where_its_root_is_real():
    (chain,) = chains_of({x: a - b * x**n / (K**n + x**n)}).chains
    at = {a: 1, b: 3, K: 5, n: sp.Rational(1, 2)}
    assert chain.written_out(x).subs(at) == sp.Rational(5, 4)  # where the Hill term is a third
    # The square of a negative number is no solution.
    assert any(chain.written_out(formula).subs(at | {a: 4}) < 0 for formula in chain.positive)


def test_a_total_bounds_the_root_of_a_quadratic():
    flux = a * x / (K + x) - b * y / (c + y)
    (chain,) = chains_of({x: -flux, y: flux}, [Law({x: 1, y: 1}, d, True)]).chains
    assert not chain.equations
    for forward in (0.5, 2.0):  # on both sides of the switch, where the leading coefficient changes its sign
        at = {a: forward, b: 1, K: 0.1, c: 0.2, d: 1}
        point = {species: chain.written_out(species).subs(at) for species in (x, y)}
        assert 0 < point[x] < 1
        assert float(flux.subs(at | point)) == pytest.approx(0, abs=1e-12)


def test_two_consumers_of_one_resource_exclude_each_other():
    rates = {x: a - x * (1 + y + z), y: y * (b * x - 1), z: z * (c * x - 1)}
    assert {frozenset(chain.absent) for chain in chains_of(rates).chains} == {
        frozenset(absent) for absent in ([y, z], [y], [z])
    }


def test_a_dependent_equation_leaves_a_continuum():
    (chain,) = [c for c in chains_of({x: b * y - a * x, y: 2 * (a * x - b * y)}).chains if not c.absent]
    assert chain.dimension == 1


def test_a_point_at_which_a_rate_is_zero_over_zero_is_left_out():
    rates = {x: a * x - b * x * y / (x + y), y: b * x * y / (x + y) - c * y}
    assert all(len(chain.absent) < 2 for chain in chains_of(rates).chains)


@pytest.mark.parametrize("seed", range(8))
def test_every_positive_root_satisfies_a_chain(seed):
    draw = random.Random(seed)
    species = sp.symbols("s:4", nonnegative=True)

    def constant():
        return sp.Rational(draw.randint(5, 20), 10)

    rates = {s: constant() - constant() * s for s in species}
    for _ in range(4):
        source, target, catalyst = draw.sample(species, 3)
        law = draw.choice([source * catalyst, source / (constant() + source), source / (1 + catalyst**2)])
        flux = constant() * law
        rates[source] -= flux
        rates[target] += flux
    residuals = sp.lambdify([species], list(rates.values()))
    root = dict(
        zip(species, np.exp(fsolve(lambda u: residuals(np.exp(u)), [0.0] * 4, xtol=1e-13)), strict=True)
    )
    (chain,) = chains_of(rates).chains
    known = {u: chain.meanings.get(u, u).xreplace(root) for u in chain.unknowns}
    for s in species:
        assert float(chain.written_out(s).xreplace(known)) == pytest.approx(root[s], rel=1e-6)
    for equation in chain.equations:
        assert float(chain.written_out(equation).xreplace(known)) == pytest.approx(0, abs=1e-7)
