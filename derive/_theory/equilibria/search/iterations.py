"""Two ways to an equilibrium in floats, from many states at once: along the flow, and by Newton's method.

A density that starts at zero stays there, so the zeros of a start choose its face. With the totals there are
more equations than species, and each step solves them by least squares.
"""

from __future__ import annotations

import numpy as np

from derive._limits import Effort
from derive._theory.equilibria.search.floats import Array, FloatBalances

SMALLEST, LARGEST = 1e-120, 1e40  # of a density; past them an iteration is running away

_NEWTON_STEPS = 60  # it takes about ten, after a few for each decade that the start is off
_IDLE_STEPS = 12  # without a smaller residual, after which a start is given up
_TRUST_RADII = (2.0, 3.0, 5.0, 8.0, 1.0)  # in a logarithm; the starts take turns, as none is always best
_SOLVED = 1e-13  # relative gap between gains and losses, near the rounding error
_NEARLY_SOLVED = 1e-9  # enough to try the point in more digits
_DAMPING = 1e-4  # times the residual; it keeps steps short along a continuum (Levenberg and Marquardt)
_LEAST_DAMPING = 1e-14
_HORIZON = 1e22  # the last step along the flow, in units of the first
_NOTICED = 1e-3  # share of its peak below which a species no longer limits the step


def newton(
    floats: FloatBalances,
    starts: Array,
    known: Array | None = None,
    first_row: int = 0,
    damping: float = _DAMPING,
) -> Array:
    """Return the states, of those that the starts lead to, at which the rows from `first_row` on vanish.

    It solves log(gains/losses) = 0 for the logarithms of the densities. That is linear wherever one gain and
    one loss dominate, so it converges from many decades away. The `known` roots are deflated.
    With a `damping` of 1 it goes to the nearest point of a continuum.
    """
    states, turns = starts.copy(), np.arange(starts.shape[1])
    roots = [starts[:, :0]]
    least, last_gain = np.full(len(turns), np.inf), np.full(len(turns), _NEWTON_STEPS)
    for remaining in reversed(range(_NEWTON_STEPS)):
        if not len(turns):
            break
        # From every other start, a real variable keeps its sign and is treated like a density.
        is_linear = floats.is_real[:, None] & ((turns % 2 == 0) | (states == 0))
        sizes = np.where(is_linear, floats.sizes(states), states)
        residuals, matrices = _in_logarithms(floats, states, sizes, is_linear.any(axis=0))
        residuals, matrices = residuals[first_row:], matrices[:, first_row:]
        errors = abs(residuals).max(axis=0)
        steps = _least_squares(matrices, -residuals, damping * np.minimum(errors, 1))
        lengths = abs(steps).max(axis=0)
        gaining = turns[errors < 0.95 * least[turns]]
        least[turns], last_gain[gaining] = np.minimum(least[turns], errors), remaining
        is_stuck = (lengths < 1e-9) | (remaining == 0) | (last_gain[turns] - remaining > _IDLE_STEPS)
        is_root = (errors < _SOLVED) | (is_stuck & (errors < _NEARLY_SOLVED))
        roots.append(states[:, is_root])
        if known is not None:
            steps *= _deflation(states, steps * sizes, known)
        steps = _shortened(steps, turns)
        states = np.where(is_linear, states + steps * sizes, states * np.exp(steps))
        is_within = (abs(states) < LARGEST) & ((abs(states) > SMALLEST) | (states == 0) | is_linear)
        goes_on = is_within.all(axis=0) & ~is_root & ~is_stuck
        states, turns = states[:, goes_on], turns[goes_on]
    return np.hstack(roots)


def _in_logarithms(
    floats: FloatBalances, states: Array, sizes: Array, is_linear: Array
) -> tuple[Array, Array]:
    """Return log(gains/losses) and its derivatives; for a row whose terms may change sign, their sum."""
    table = floats.table(states)
    entries = floats.entries(table)
    gains, losses = floats.by_row(np.maximum(entries, 0)), floats.by_row(np.maximum(-entries, 0))
    is_ratio = (gains > 0) & (losses > 0) & (floats.is_signed[:, None] | ~is_linear)
    rows = floats.row_of
    weights = np.where(is_ratio[rows], 1 / np.where(entries > 0, gains[rows], losses[rows]), 1)
    matrices = floats.jacobians(table, sizes, weights)
    scales = np.where(is_ratio, 1, gains + losses + abs(matrices).sum(axis=2).T)
    scales[scales == 0] = 1
    residuals = np.where(is_ratio, np.log(gains / losses), gains - losses)
    return residuals / scales, matrices / scales.T[:, :, None]


def _least_squares(matrices: Array, targets: Array, damping: Array) -> Array:
    """Return the damped solution for each matrix and column of targets; NaN where those are not finite."""
    batch, height, width = matrices.shape
    stacked = np.zeros((batch, height + width, width + 1))
    stacked[:, :height, :width], stacked[:, :height, width] = matrices, targets.T
    is_finite = np.isfinite(stacked).all(axis=(1, 2))
    stacked[~is_finite] = 0
    diagonal = np.arange(width)
    stacked[:, height + diagonal, diagonal] = np.fmax(damping, _LEAST_DAMPING)[:, None]
    triangles = np.asarray(np.linalg.qr(stacked, mode="r"))[:, :width]
    solutions = np.linalg.solve(triangles[:, :, :width], triangles[:, :, width:])[:, :, 0]
    return np.where(is_finite, solutions.T, np.nan)


def _shortened(steps: Array, turns: Array) -> Array:
    """Return steps within their bounds: mostly scaled as a whole, and every third cut in each coordinate."""
    bounds = np.array(_TRUST_RADII)[turns % len(_TRUST_RADII)]
    scaled = steps / np.maximum(abs(steps).max(axis=0) / bounds, 1)
    return np.where(turns % 3 == 2, np.clip(steps, -bounds, bounds), scaled)


def _deflation(states: Array, changes: Array, known: Array) -> Array:
    """Return the factor of each step if the equations are multiplied by 1 + 1/d² for each known root.

    The distance d is taken in logarithms (after Farrell, Birkisson and Funke).
    """
    gaps = np.log(abs(states) + SMALLEST) - np.log(abs(known.T) + SMALLEST)[:, :, None]
    squares = (gaps**2).sum(axis=1)
    along = (gaps * np.where(states == 0, 0, changes / states)).sum(axis=1)
    return 1 / (1 + (2 * along / (squares * (1 + squares))).sum(axis=0))


def in_class(floats: FloatBalances, states: Array) -> Array:
    """Return states near these that have the right totals."""
    if not floats.balances.totals:
        return states
    return newton(floats, states, first_row=floats.count)


def relax(floats: FloatBalances, starts: Array) -> tuple[Array, Array]:
    """Return where implicit Euler steps of growing length lead, and each species' peak on the way.

    This is pseudo-transient continuation. It follows the flow loosely, and may end at an unstable focus.
    """
    states, peaks = starts.copy(), abs(starts)
    changing = np.array([j for j in range(floats.count) if j not in floats.balances.replaced], dtype=int)
    rates = abs(floats.jacobians(floats.table(states), floats.sizes(states))[:, changing, changing])
    first = 0.1 / np.fmax.reduce(rates / floats.sizes(states)[changing].T, axis=1, initial=SMALLEST)
    first[first > LARGEST] = 1 / _HORIZON**0.5
    times, moving = first.copy(), np.arange(starts.shape[1])
    for _ in range(Effort.ITERATIONS):
        if not len(moving):
            break
        now, peak = states[:, moving], peaks[:, moving]
        changes = _implicit_step(floats, now, times[moving], changing)
        noticed = _NOTICED * np.maximum(peak, floats.typical[:, None])
        lengths = (abs(changes) / (floats.sizes(now) + noticed)).max(axis=0)
        stays_positive = (now + changes >= -_NOTICED * peak) | floats.is_real[:, None]
        is_taken = (lengths < 3) & stays_positive.all(axis=0)
        lowest = np.where(floats.is_real[:, None], -np.inf, np.where(now > SMALLEST**0.5, _NOTICED, 1) * now)
        states[:, moving] = np.where(is_taken, np.maximum(now + changes, lowest), now)
        peaks = np.maximum(peaks, abs(states))
        times[moving] *= np.where(is_taken, np.clip(1.5 / lengths, 0.7, 4), 0.3)
        spans = times[moving] / first[moving]
        moving = moving[
            (spans < _HORIZON) & (spans > 1 / _HORIZON) & (peaks[:, moving].max(axis=0) < LARGEST)
        ]
    return states, peaks


def _implicit_step(floats: FloatBalances, states: Array, times: Array, changing: Array) -> Array:
    table, sizes = floats.table(states), floats.sizes(states)
    residuals = floats.by_row(floats.entries(table))
    matrices = floats.jacobians(table, sizes)
    matrices[:, changing, changing] -= (sizes[changing] / times).T
    matrices[:, : floats.count][sizes.T == 0] = 0
    residuals[: floats.count][sizes == 0] = 0
    scales = abs(matrices).max(axis=2)
    scales[scales == 0] = 1
    return sizes * _least_squares(matrices / scales[:, :, None], -residuals / scales.T, np.zeros(len(times)))


def with_products(floats: FloatBalances, states: Array, amounts: Array) -> Array:
    """Return the states with its amount in place of each zero density that does not stay zero there."""
    for _ in range(floats.count):
        entries = floats.entries(floats.table(states))
        net, gross = floats.by_row(entries)[: floats.count], floats.by_row(abs(entries))[: floats.count]
        is_made = (states == 0) & (amounts != 0) & (net > _SOLVED * gross)
        if not is_made.any():
            break
        states = np.where(is_made, amounts, states)
    return states
