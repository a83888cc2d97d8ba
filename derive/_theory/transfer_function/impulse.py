"""The impulse response: the inverse transform of a transfer function, as a sum of modes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from math import comb

import sympy as sp

from derive._algebra.logs import square_root
from derive._algebra.rational import is_zero, multiplied
from derive._algebra.roots import quadratic_roots
from derive._algebra.signs import is_open
from derive._algebra.simplify import simplify
from derive._algebra.transforms import (
    Mode,
    Monic,
    PoleZeroForm,
    SeparatePair,
    WavePair,
    inverse_laplace,
    inverse_z,
    numerical_inverse,
)
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.transfer_function.coefficients import Coefficients
from derive._theory.transfer_function.delayed_feedback import delayed_feedback
from derive._theory.transfer_function.factored import TransferFunction, degree, rising_coefficients

Rewrite = Callable[[sp.Expr], sp.Expr]


def impulse_modes(function: TransferFunction, t: sp.Symbol, coefficients: Coefficients) -> list[Mode] | None:
    """Return the modes of the response for t > 0, without a plain delay; None if they have no short form.

    The function and its modes are in the stand-ins of `coefficients`.
    """
    if not function.is_rational:
        return _method_of_steps(function, t, coefficients)
    if not _is_workable(function):
        return None
    form = PoleZeroForm(function.constant, [(rising_coefficients(f), n) for f, n in function.factors])
    if function.discrete:
        modes = inverse_z(form, t, partial(_separate_pair, coefficients))
    else:
        modes = inverse_laplace(form, t, partial(_wave_pair, coefficients))
    if modes is None:
        return None
    simplified = [mode._replace(amplitude=simplify(mode.amplitude)) for mode in modes]
    return [mode for mode in simplified if mode.amplitude != 0]


def _is_workable(function: TransferFunction) -> bool:
    """Return whether the partial fractions cost little. With numbers, any count of simple poles does."""
    symbolic = [term for factor, _ in function.factors for term in factor if not term.coefficient.is_Rational]
    # A pole that is repeated k more times takes the kth derivative of the product of the other factors.
    repeats = max((n - 1 for _, n in function.denominator), default=0)
    others = max(len(function.factors) - 1, 0)
    return len(symbolic) <= Effort.COEFFICIENTS and comb(repeats + others, repeats) <= Effort.SOME_TERMS


def _wave_pair(coefficients: Coefficients, quadratic: Monic) -> WavePair:
    """Return two poles as -a/2 ± iν, which also holds for an imaginary ν, unless they are surely real."""
    product, damping, _ = quadratic
    discriminant = simplify(damping**2 / 4 - product)
    are_real = -1 not in coefficients.signs(discriminant)
    rate = coefficients.derived(square_root(discriminant if are_real else -discriminant, coefficients), "nu")
    coefficients.abbreviate_early(rate)
    return WavePair(multiplied(-sp.S.Half, damping), rate, hyperbolic=are_real)


def _separate_pair(coefficients: Coefficients, quadratic: Monic) -> SeparatePair:
    """Return stand-ins for two poles of a map."""
    product, damping, leading = quadratic
    lower, upper = quadratic_roots(leading, damping, product, lambda square: sp.sqrt(simplify(square)))
    first, second = coefficients.derived(upper, "z_1"), coefficients.derived(lower, "z_2")
    coefficients.abbreviate_early(first - second)
    return SeparatePair(first, second)


def _method_of_steps(
    function: TransferFunction, t: sp.Symbol, coefficients: Coefficients
) -> list[Mode] | None:
    """Invert 1/(s + a + c exp(-sτ)), and return None for any other function.

    It is a geometric series in the delayed term, each of whose terms starts one delay later.
    """
    loop = delayed_feedback(function)
    if loop is None:
        return None
    decay, feedback, lag = loop
    k = coefficients.symbols.new("k", "n", "j", domain="nonnegative")
    age = t - k * lag
    step = (-feedback) ** k * age**k * sp.exp(-decay * age) / sp.factorial(k)
    return [Mode(function.constant, sp.S.One, sp.Sum(step, (k, 0, sp.floor(t / lag))))]


def amplitudes_length(modes: Sequence[Mode]) -> int:
    """Return the length of all the modes' amplitudes together."""
    return sum(size(mode.amplitude) for mode in modes)


def sum_of_modes(modes: Sequence[Mode], write_amplitude: Rewrite, write_course: Rewrite) -> sp.Expr:
    """Return the sum with each part passed through its function, and what modes share written once."""
    if len(modes) == 2 and is_zero(modes[0].amplitude + modes[1].amplitude):
        modes = [Mode(modes[0].amplitude, sp.S.One, modes[0].course - modes[1].course)]
    by_envelope: dict[sp.Expr, list[sp.Expr]] = {}
    for amplitude, envelope, shape in modes:
        term = multiplied(write_amplitude(amplitude), write_course(shape))
        by_envelope.setdefault(envelope, []).append(term)
    groups = [multiplied(sp.Add(*terms), write_course(envelope)) for envelope, terms in by_envelope.items()]
    return sp.Add(*groups)


def numerical_modes(
    residues: Sequence[tuple[complex, complex]] | None, t: sp.Symbol, discrete: bool = False
) -> sp.Expr | None:
    """Return the sum of the modes of simple poles with their residues; None for many, or for a pole at 0.

    The modes of many poles nearly cancel, so that their sum in floats would keep few digits.
    """
    if residues is None or len(residues) > Effort.DEGREE or any(pole == 0 for pole, _ in residues):
        return None
    return numerical_inverse(residues, t, discrete)


def poles_may_turn_real(function: TransferFunction, coefficients: Coefficients) -> bool:
    """Return whether a pair of poles that is written as an oscillation is real for some parameters."""
    if function.discrete:
        return False
    return any(is_open(coefficients.signs(b**2 - 4 * c)) for c, b, _ in _of_degree(2, function))


def poles_may_coincide(function: TransferFunction, coefficients: Coefficients) -> bool:
    """Return whether two simple poles meet for some parameters, where their amplitudes are infinite."""
    return any(0 in coefficients.signs(a[0] - b[0]) for a, b in combinations(_of_degree(1, function), 2))


def _of_degree(wanted: int, function: TransferFunction) -> list[list[sp.Expr]]:
    """Return the coefficients of each factor of this degree in the denominator of a rational function."""
    if not function.is_rational:
        return []
    return [rising_coefficients(factor) for factor, _ in function.denominator if degree(factor) == wanted]
