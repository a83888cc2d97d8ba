"""A filter's closed forms against a scan of its gain, and the scan's numbers against the formula of T."""

from __future__ import annotations

import math
from collections.abc import Sequence

import sympy as sp

from derive._analyses.transfer.compute import NumericalResponse, Response
from derive._numerics.evaluate import Evaluation, Number, Values, evaluate, holds, precise
from derive._numerics.verify import Outcome, attempt, is_close, verdict
from derive._theory.closed_forms import approximate, is_closed_form
from derive._theory.transfer_function import FrequencyCurve, FrequencyResponse
from derive._theory.transfer_function.peaks import PEAKED
from derive._theory.transfer_function.scan import HighestPoint, confirms_peak, highest_point, scanned_cutoff

_ROOTS = 1e-5  # relative to the largest root
_AT_DEFAULTS = 1e-4  # relative; unlike random values, a model's own may cost floats most of their digits
_NOISE = 1e-20  # of the terms of T; where they cancel this far, the response is zero
_INFINITE = 1e30  # a frequency that stands for an infinite one


def figures_match_scan(response: Response, sample: Values) -> Outcome:
    """Return whether the maximum gain, its place and the cutoff are those that a scan of the gain finds."""
    curve = FrequencyResponse(response._function, sample)
    if not curve.constant or not curve.is_stable:
        return None
    outcomes = []
    if response._is_closed_form("max_gain"):
        top = highest_point(curve.gain, curve.frequencies).height
        outcomes.append(is_close(evaluate(response.max_gain, sample), top))
        # By its height, as the place of a flat peak is hard to find.
        outcomes.append(is_close(curve.gain(float(evaluate(response.peak_frequency, sample).real)), top))
    if response._is_closed_form("cutoff"):
        cutoff = scanned_cutoff(curve.gain, curve.frequencies)
        if cutoff is not None:
            outcomes.append(is_close(evaluate(response.cutoff, sample), cutoff))
    return verdict(outcomes)


def shape_matches_scan(response: Response, sample: Values) -> Outcome:
    """Return whether the shape, the condition of resonance, the poles and the zeros are those in numbers."""
    curve = FrequencyResponse(response._function, sample)
    if not curve.constant or not curve.is_stable:
        return None
    outcomes: list[Outcome] = []
    for formulas, numbers in ((response.poles, curve.poles), (response.zeros, curve.zeros)):
        if formulas is not None and numbers is not None and all(map(is_closed_form, formulas)):
            outcomes.append(_same_roots([evaluate(root, sample) for root in formulas], numbers))
    if response.resonance is not None:
        outcomes += _compare_shapes(response, sample, curve)
    return verdict(outcomes)


def _same_roots(said: Sequence[Number], seen: Sequence[complex]) -> bool:
    """Return whether they agree, but for a root at infinity: its leading coefficient vanishes just here."""
    unmatched = [root for root in said if abs(root) < _INFINITE]
    scale = max(map(abs, seen), default=0)
    for root in seen:
        near = [other for other in unmatched if is_close(other, root, _ROOTS, scale)]
        if not near:
            return False
        unmatched.remove(min(near, key=lambda other: abs(other - root)))
    return not unmatched


def _compare_shapes(response: Response, sample: Values, curve: FrequencyResponse) -> list[Outcome]:
    seen = highest_point(curve.gain, curve.frequencies)
    is_at_an_end = False
    if response._is_closed_form("peak_frequency"):
        is_at_an_end = float(evaluate(response.peak_frequency, sample).real) in (0, curve.frequencies[-1])
    resonates = holds(response.resonance, sample)
    outcomes = [None if resonates is None else confirms_peak(seen, resonates, is_at_an_end)]
    if response.shape is not None:
        outcomes.append(_confirms_shape(seen, response.shape, is_at_an_end))
    return outcomes


def _confirms_shape(seen: HighestPoint, shape: str, is_at_an_end: bool) -> Outcome:
    """Return whether a scan bears out the shape; None if the two differ by what floats cannot show."""
    if shape == seen.shape:
        return True
    if (shape in PEAKED) != (seen.shape in PEAKED):
        return confirms_peak(seen, shape in PEAKED, is_at_an_end)
    # A dip, a gain at frequency 0 or a whole slope may be too small to see.
    if shape == "band-stop" or seen.shape in ("band-pass", "all-pass"):
        return None
    return False


def numbers_match_formula(response: Response, values: Values, omega: sp.Symbol) -> Outcome:
    """Return whether T has the figures in `numerical`, which also stand in for missing closed forms."""
    numbers, curve = response.numerical, response._frequency_response
    assert numbers is not None and curve is not None
    formula = _Formula(response.T, values, omega)
    outcomes = [
        _stand_ins_are_the_numbers(response, numbers),
        _peak_suits_shape(numbers, curve.frequencies[-1]),
        attempt(formula.has_gain, min(numbers.peak_frequency, _INFINITE), numbers.max_gain),
        attempt(_roots_make_formula, formula, numbers, curve),
    ]
    if numbers.cutoff is not None and numbers.cutoff < math.inf:
        outcomes.append(formula.has_gain(numbers.cutoff, abs(formula.at(0)) / math.sqrt(2)))
    return verdict(outcomes)


class _Formula:
    """The published T(ω) at some values, to 50 digits."""

    def __init__(self, T: sp.Expr, values: Values, omega: sp.Symbol) -> None:
        self._T, self._values, self._omega = T, values, omega
        self._evaluations: dict[float, Evaluation] = {}

    def _evaluation(self, frequency: float) -> Evaluation:
        if frequency not in self._evaluations:
            self._evaluations[frequency] = Evaluation({**self._values, self._omega: frequency})
        return self._evaluations[frequency]

    def at(self, frequency: float) -> Number:
        return self._evaluation(frequency).of(self._T)

    def noise(self, frequency: float) -> Number:
        """Return the size below which a value is what rounding leaves of zero."""
        return _NOISE * self._evaluation(frequency).magnitude(self._T)

    def has_gain(self, frequency: float, gain: float) -> bool:
        return is_close(abs(self.at(frequency)), gain, _AT_DEFAULTS, self.noise(frequency))


def _stand_ins_are_the_numbers(response: Response, numbers: NumericalResponse) -> bool:
    """Return whether each figure that has no closed form is the one in `numerical`."""
    pairs = [
        (response.max_gain, numbers.max_gain),
        (response.cutoff, numbers.cutoff),
        (response.peak_frequency, numbers.peak_frequency),
        *zip(response.poles or (), numbers.poles or (), strict=False),
        *zip(response.zeros or (), numbers.zeros or (), strict=False),
    ]
    return all(is_closed_form(formula) or formula == approximate(number) for formula, number in pairs)


def _peak_suits_shape(numbers: NumericalResponse, highest: float) -> bool:
    if numbers.shape in PEAKED:
        return 0 < numbers.peak_frequency < highest
    if numbers.shape == "band-stop":
        return numbers.peak_frequency in (0, highest)
    return numbers.peak_frequency == (highest if numbers.shape == "high-pass" else 0)


def _roots_make_formula(formula: _Formula, numbers: NumericalResponse, curve: FrequencyCurve) -> Outcome:
    """Return whether T Π(s - pole)/Π(s - zero), without a plain delay, is the same at several frequencies."""
    if numbers.poles is None or numbers.zeros is None:
        return None
    constants = []
    for frequency in _below_and_above((*numbers.poles, *numbers.zeros), curve.discrete):
        value, wave = formula.at(frequency), precise.mpc(0, frequency)
        if abs(value) <= formula.noise(frequency):
            return None
        s = precise.exp(wave) if curve.discrete else wave
        value *= precise.exp(wave * curve.delay) * precise.fprod(s - pole for pole in numbers.poles)
        constants.append(value / precise.fprod(s - zero for zero in numbers.zeros))
    return is_close(constants[0], constants[1], _AT_DEFAULTS)


def _below_and_above(roots: Sequence[complex], discrete: bool) -> tuple[float, float]:
    """Return two frequencies between which each of the roots has its effect."""
    moduli = [abs(root) for root in roots if root]
    if discrete or not moduli:
        return 0.37, 2.3
    return 0.37 * min(moduli), 2.3 * max(moduli)
