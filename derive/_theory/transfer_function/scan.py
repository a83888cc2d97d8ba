"""The peak, the shape and the cutoff of a gain or a spectrum in numbers, by a scan of the frequencies."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from derive._numerics.roots import float_root, maximize
from derive._theory.transfer_function.peaks import PEAKED, FilterShape

Height = Callable[[float], float]
"""A gain or a spectrum as a function of the frequency, which may be infinite."""

_PER_DECADE = 24  # frequencies; away from complex roots, no feature of a curve is narrower
_MARGIN = 1e3  # this far past its outermost corners, a curve is a power of the frequency
_PER_RIPPLE = 32  # frequencies in one period of the ripple that a delay makes
_RIPPLE_REACH = 5  # times the highest corner, past which ripples lie far below the peak
_RIPPLE_NODES = 20_000  # frequencies spent on ripples, which is a tenth of a second
_ROUNDING = 1e-11  # relative; heights that differ by less are equal
_DISTINCT = 1e-6  # relative; a dip or a bump of this size is surely no rounding


class HighestPoint(NamedTuple):
    """Where a scan of the frequencies finds a curve highest, and the shape that the curve has."""

    frequency: float
    height: float
    shape: FilterShape
    end_height: float  # at the higher of the two ends of the frequencies


def frequency_grid(corners: Sequence[float], roots: Sequence[complex], lags: Sequence[float]) -> list[float]:
    """Return frequencies from 0 to inf that are close enough to miss no peak.

    They are geometric about the `corners`, and denser beside complex `roots` and where `lags` make ripples.
    """
    low, high = min(corners) / _MARGIN, max(corners) * _MARGIN
    steps = math.ceil(_PER_DECADE * math.log10(high / low))
    grid = {low * (high / low) ** (k / steps) for k in range(steps + 1)}
    for root in roots:
        if root.imag:
            grid.update(abs(root.imag) + k * abs(root.real) / 2 for k in range(-2, 3))
    if lags:
        step = 2 * math.pi / (_PER_RIPPLE * max(lags))
        count = min(_RIPPLE_NODES, int(_RIPPLE_REACH * max(corners) / step) + 2)
        grid.update(k * step for k in range(count))
    return [0.0, *sorted(omega for omega in grid if omega > 0), math.inf]


def highest_point(height: Height, frequencies: Sequence[float]) -> HighestPoint:
    """Return where a curve is highest, and the name of its shape."""
    heights = [height(omega) for omega in frequencies]
    first, last, top = heights[0], heights[-1], max(heights)
    end, end_height = (0.0, first) if first >= last * (1 - _ROUNDING) else (frequencies[-1], last)
    best, best_height = end, end_height
    for omega in _local_maxima(height, frequencies, heights):
        if height(omega) > best_height * (1 + _ROUNDING):
            best, best_height = omega, height(omega)

    shape: FilterShape
    if best_height > end_height:
        shape = "band-pass" if first <= _ROUNDING * top else "resonant"
    elif min(heights) >= top * (1 - _ROUNDING):
        shape = "all-pass"
    elif min(heights) < min(first, last) * (1 - _DISTINCT):
        shape = "band-stop"
    else:
        shape = "high-pass" if end else "low-pass"
    return HighestPoint(best, best_height, shape, end_height)


def _local_maxima(height: Height, frequencies: Sequence[float], heights: Sequence[float]) -> list[float]:
    """Return the place of each maximum that three finite neighbours of the grid enclose."""
    places = []
    for k in range(1, len(heights) - 1):
        lower, higher = sorted((heights[k - 1], heights[k + 1]))
        if heights[k] >= higher and heights[k] > lower * (1 + _ROUNDING) and frequencies[k + 1] < math.inf:
            places.append(_maximum_between(height, frequencies[k - 1], frequencies[k + 1]))
    return places


def _maximum_between(height: Height, left: float, right: float) -> float:
    # The search is in the distance from the left end, so that a very sharp peak keeps its digits too.
    return left + maximize(lambda distance: height(left + distance), 0, right - left)


def scanned_cutoff(gain: Height, frequencies: Sequence[float]) -> float | None:
    """Return where the gain first falls to 1/√2 of its value at 0; inf if never, None if that value is 0."""
    level = gain(0.0) / math.sqrt(2)
    if level <= _ROUNDING * max(map(gain, frequencies)):
        return None
    for left, right in pairwise(frequencies):
        if gain(right) < level * (1 - _ROUNDING):
            return _crossing(gain, level, left, right)
    return math.inf


def _crossing(gain: Height, level: float, left: float, right: float) -> float:
    """Return where the gain falls to the level, between two frequencies of which the last may be infinite."""
    if gain(left) <= level:  # by rounding alone
        return left
    if right == math.inf:
        while gain(2 * left) >= level:
            left *= 2
        right = 2 * left
    return float_root(lambda omega: gain(omega) - level, left, right)


def confirms_peak(seen: HighestPoint, is_claimed: bool, is_placed_at_an_end: bool) -> bool | None:
    """Return whether a scan bears out a claim that the curve has a peak, or that it has none.

    Return None if the peak in question is too flat for floats, as it is where it first appears. A claim
    of a peak fails if the frequency that is given for it lies at an end.
    """
    if is_claimed == (seen.shape in PEAKED):
        return True
    if is_claimed:
        return False if is_placed_at_an_end else None
    return False if seen.height > seen.end_height * (1 + _DISTINCT) else None
