"""Where a gain or a spectrum is greatest, and where the gain is cut off, in closed form.

The derivative of a squared gain has the sign of one polynomial in u, and Descartes' rule of signs says how
often that changes. All formulas here are in the stand-ins of some `Coefficients`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import gcd
from typing import Literal, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._algebra.logs import square_root
from derive._algebra.rational import factors, multiplied
from derive._algebra.signs import NEGATIVE, POSITIVE, Signs
from derive._algebra.simplify import simplify
from derive._limits import Effort
from derive._syntax.size import size
from derive._theory.transfer_function.coefficients import Coefficients
from derive._theory.transfer_function.squared_gain import SquaredGain, U, coefficients_in_u

FilterShape = Literal["low-pass", "high-pass", "band-pass", "band-stop", "resonant", "all-pass"]

PEAKED: tuple[FilterShape, ...] = ("resonant", "band-pass")
"""The shapes whose gain is greatest between the lowest and the highest frequency."""

Cases = list[tuple[sp.Expr, Boolean]]
"""Values with their conditions. The first whose condition holds applies."""


class Peak(NamedTuple):
    """Where the gain is greatest in one case, which holds if its condition does and no earlier one's."""

    condition: Boolean
    shape: FilterShape
    u: sp.Expr | None  # None if it has no closed form, as a root of a polynomial of degree above 2


_LOW_PASS = Peak(sp.true, "low-pass", sp.S.Zero)
_HIGH_PASS = Peak(sp.true, "high-pass", sp.oo)


def gain_peaks(gain: SquaredGain, coefficients: Coefficients) -> list[Peak] | None:
    """Return where the gain is greatest, case by case; None if the coefficients' signs leave that open."""
    rising = coefficients_in_u(_changing_part(gain.derivative_numerator(), coefficients))
    if not rising:
        return [Peak(sp.true, "all-pass", sp.S.Zero)]
    signs = [coefficients.signs(c) for c in rising]
    if _never(1, signs):
        return [_LOW_PASS]
    if _never(-1, signs):
        return [_HIGH_PASS]
    cases = _peaks_by_descartes(gain, rising, signs, coefficients)
    if cases is None:
        return None
    possible = [case for case in cases if case.condition is not sp.false]
    return possible[:1] if possible[0].condition is sp.true else possible


def _peaks_by_descartes(
    gain: SquaredGain, rising: Sequence[sp.Expr], signs: Sequence[Signs], coefficients: Coefficients
) -> list[Peak] | None:
    """Return the cases, if the derivative's coefficients `rising` change their sign once at most."""
    peaked: FilterShape = "band-pass" if gain.at(sp.S.Zero) == 0 else "resonant"
    if len(rising) == 1:
        return [_HIGH_PASS._replace(condition=coefficients.positive(rising[0])), _LOW_PASS]
    if signs[-1] == NEGATIVE and _never(1, signs[1:]):
        rises_at_first = coefficients.positive(rising[0])
        return [Peak(rises_at_first, peaked, _positive_root(rising, coefficients)), _LOW_PASS]
    if _changes_once(1, signs):
        return [Peak(sp.true, peaked, _positive_root(rising, coefficients))]
    if len(rising) == 2 and signs[0] == POSITIVE:
        falls_at_last = coefficients.positive(-rising[1])
        return [Peak(falls_at_last, peaked, -rising[0] / rising[1]), _HIGH_PASS]
    if _changes_once(-1, signs):
        ends_higher = coefficients.positive(simplify(gain.at(sp.oo) - gain.at(sp.S.Zero)))
        return [Peak(ends_higher, "band-stop", sp.oo), Peak(sp.true, "band-stop", sp.S.Zero)]
    return None


def _never(sign: int, signs: Sequence[Signs]) -> bool:
    return all(sign not in possible for possible in signs)


def _changes_once(first: int, signs: Sequence[Signs]) -> bool:
    """Return whether the signs go from `first` to its opposite in one change. One between may be open."""
    if signs[0] != {first} or signs[-1] != {-first}:
        return False
    return any(_never(-first, signs[:k]) and _never(first, signs[k + 1 :]) for k in range(len(signs)))


def _changing_part(polynomial: sp.Expr, coefficients: Coefficients) -> sp.Expr:
    """Return the polynomial with its sign in place of each factor that keeps one for all u > 0."""
    number, powers = factors(polynomial)
    kept = [sp.sign(number)]
    for base, n in powers:
        if n % 2:
            signs = frozenset().union(*map(coefficients.signs, coefficients_in_u(base))) - {0}
            kept.append(min(signs) if len(signs) == 1 else base)
    return sp.Mul(*kept)


def _positive_root(rising: Sequence[sp.Expr], coefficients: Coefficients) -> sp.Expr | None:
    """Return the positive root of a polynomial whose ends differ in sign; None above degree 2."""
    degree = len(rising) - 1
    if degree == 1:
        return simplify(-rising[0] / rising[1])
    if degree > 2:
        return None
    # The mean of the two roots is named, as it stands twice in the formula.
    mean = coefficients.derived(simplify(-rising[1] / (2 * rising[2])), "m")
    product = simplify(rising[0] / rising[2])
    if mean == 0:
        return square_root(-product, coefficients)
    return mean + sp.sqrt(mean**2 - product)


def peak_frequency(
    peaks: Sequence[Peak] | None, coefficients: Coefficients, discrete: bool = False
) -> Cases | None:
    """Return the frequency of each of the peaks; None unless all have a short closed form."""
    if peaks is None or any(peak.u is None for peak in peaks):
        return None
    return _if_short([(_frequency(peak.u, coefficients, discrete), peak.condition) for peak in peaks])


def maximum_gain(
    constant: sp.Expr, gain: SquaredGain, peaks: Sequence[Peak], coefficients: Coefficients
) -> Cases | None:
    """Return |constant| √gain at each of the peaks, whose places must be known; None if that is long."""
    cases = []
    for peak in peaks:
        square = gain.at_peak(peak.u)
        if square != 0 and sp.numer(square).is_number:  # the root then stands below the line
            height = 1 / square_root(1 / square, coefficients)
        else:
            height = square_root(square, coefficients)
        cases.append((multiplied(sp.Abs(constant), height), peak.condition))
    return _if_short(cases)


def resonance_condition(peaks: Sequence[Peak] | None, coefficients: Coefficients) -> Boolean | None:
    """Return when the peak lies between the ends of the frequencies, in the model's own symbols."""
    if peaks is None:
        return None
    return coefficients.published(peaks[0].condition) if peaks[0].shape in PEAKED else sp.false


def cutoff_frequency(gain: SquaredGain, coefficients: Coefficients, discrete: bool) -> Cases | None:
    """Return where the gain first falls to 1/√2 of its value at 0, which must not be zero.

    The value is infinite where that never happens. Return None if there is no short closed form.
    """
    cases = _half_power(gain, coefficients)
    if cases is None:
        return None
    return _if_short([(u if u is sp.oo else _frequency(u, coefficients, discrete), c) for u, c in cases])


def _half_power(gain: SquaredGain, coefficients: Coefficients) -> Cases | None:
    """Return the first u at which the squared gain is half its value at 0."""
    never = (sp.oo, sp.true)
    stages = gcd(*(n for _, n in gain.factors))
    if not stages:
        return [never]
    # Each of n equal stages falls by the nth root of 2. That is kept out of the algebra until the end.
    stage = SquaredGain(tuple((polynomial, n // stages) for polynomial, n in gain.factors))
    above, below = stage.numerator, stage.denominator
    fall = sp.Dummy("fall", positive=True)
    gap = fall * above * below.xreplace({U: 0}) - below * above.xreplace({U: 0})
    rising = [c.xreplace({fall: 2 ** sp.Rational(1, stages)}) for c in coefficients_in_u(gap)]
    # The gap is positive at u = 0.
    degree = len(rising) - 1
    if all(-1 not in coefficients.signs(c) for c in rising[1:]):
        return [never]
    if degree == 1:
        falls = coefficients.positive(-rising[1])
        crossing = (simplify(-rising[0] / rising[1]), falls)
        return [crossing] if falls is sp.true else [crossing, never]
    if degree == 2 and _ends_below_half(gain, rising[2], coefficients):
        return [(_positive_root(rising, coefficients), sp.true)]
    return None


def _ends_below_half(gain: SquaredGain, leading: sp.Expr, coefficients: Coefficients) -> bool:
    return 1 not in coefficients.signs(leading) or (gain.at(sp.oo) == 0 and leading != 0)


def _frequency(u: sp.Expr, coefficients: Coefficients, discrete: bool) -> sp.Expr:
    """Return the frequency at which u has this value. A map's highest frequency is π."""
    if u is sp.oo:
        return sp.pi if discrete else sp.oo
    if discrete:
        return sp.acos(simplify((1 - u) / (1 + u)))
    return square_root(u, coefficients)


def _if_short(cases: Cases) -> Cases | None:
    return cases if all(size(value) <= Effort.REWRITE for value, _ in cases) else None


def piecewise(
    cases: Cases, write_value: Callable[[sp.Expr], sp.Expr], write_condition: Callable[[Boolean], Boolean]
) -> sp.Expr:
    """Return the cases as one formula, with each value and condition passed through its function."""
    if len(cases) == 1:
        return write_value(cases[0][0])
    return sp.Piecewise(*((write_value(v), write_condition(c)) for v, c in cases), evaluate=False)
