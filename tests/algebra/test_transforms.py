import pytest
import sympy as sp

from derive._algebra.transforms import SeparatePair, WavePair, inverse_laplace, inverse_z, pole_zero_form

a, s, t = sp.symbols("a s t", positive=True)


def _total(modes):
    return sum(mode.amplitude * mode.course for mode in modes)


def _parts(quadratic):
    centre = -quadratic[1] / 2
    return centre, sp.sqrt(centre**2 - quadratic[0])


def _waves(quadratic):
    centre, half_gap = _parts(quadratic)
    return WavePair(centre, half_gap / sp.I)


def _poles(quadratic):
    centre, half_gap = _parts(quadratic)
    return SeparatePair(centre + half_gap, centre - half_gap)


def _poles_and_gap(quadratic):
    return _poles(quadratic)._replace(half_gap=_parts(quadratic)[1])


def test_entries_of_a_table_of_laplace_transforms():
    assert (
        _total(inverse_laplace(pole_zero_form(1 / (s + a) ** 3, s), t, _waves)) == t**2 * sp.exp(-a * t) / 2
    )
    damped = pole_zero_form((s + 1) / (s**2 + 2 * s + 5), s)
    assert _total(inverse_laplace(damped, t, _waves)) == sp.exp(-t) * sp.cos(2 * t)
    hyperbolic = inverse_laplace(pole_zero_form(s / (s**2 - 2), s), t, lambda q: WavePair(*_parts(q), True))
    assert _total(hyperbolic) == sp.cosh(sp.sqrt(2) * t)
    assert inverse_laplace(pole_zero_form(1 / (s**3 + s + 1), s), t, _waves) is None


@pytest.mark.parametrize("pair", [_waves, _poles, _poles_and_gap])
def test_an_inverse_z_transform_gives_the_coefficients_in_one_over_z(pair):
    transform = (s + 3) / (s**2 * (2 * s - 1) ** 2 * (s**2 + s + 1))
    total = _total(inverse_z(pole_zero_form(transform, s), t, pair))
    expansion = sp.series(sp.cancel(transform.subs(s, 1 / s)), s, 0, 9)
    for step in range(1, 9):
        assert complex(total.subs(t, step)) == pytest.approx(float(expansion.coeff(s, step)), abs=1e-9)
