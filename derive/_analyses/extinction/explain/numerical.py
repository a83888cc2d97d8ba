"""The numbers at the default values, and how the counts were cut."""

from __future__ import annotations

import sympy as sp

from derive._analyses.extinction.compute.count import FreeCount
from derive._analyses.extinction.compute.rates import LargeCounts
from derive._analyses.extinction.compute.truncation import TruncatedSolution
from derive._analyses.extinction.compute.values import NumericalExtinction
from derive._analyses.extinction.compute.zeros import FARTHEST
from derive._analyses.extinction.explain.letters import QUASI_STATIONARY_TIME
from derive._derivation import Text, eq, joined, notation, text
from derive._derivation.board import Board

_ROUNDING = 1e-15  # no smaller error is claimed


def explain_numbers(board: Board, count: FreeCount, numerical: NumericalExtinction) -> None:
    """Write the steps, and put the results into the summary."""
    n, values = count.species, numerical.values
    settings = []
    for parameter, value in numerical.parameters.items():
        settings.append(notation.equals(parameter, value if value.is_Integer else value.evalf()))
    settings.append(notation.equals(notation.call(n, 0), values.start))
    board.say("Now take {}.", joined(settings), apart=True)
    if not numerical.is_start_given:
        board.assume(None, "{} starts at {}, as the model gives no count", n, int(values.start))
    if numerical.truncated is not None:
        _explain_cut(board, count, numerical.truncated, numerical.large_counts)
    outlook = _outlook(n, numerical)
    board.say("From this start, {}", outlook)
    board.conclude("At the default values, {}", outlook)
    if values.quasi_stationary:
        _state_quasi_stationary(board, n, numerical)
    elif numerical.is_certain:
        board.say("No quasi-stationary distribution was found.")


def _explain_cut(board: Board, count: FreeCount, truncated: TruncatedSolution, far: LargeCounts) -> None:
    method = "The equations are solved count by count with no subtraction, so that no digits cancel."
    if truncated.cut is None:
        board.say(method)
        return
    beyond = "counts as survival" if far.is_transient else "is left out"
    one_digit = str(sp.Float(max(float(truncated.error), _ROUNDING), 1))
    board.say(
        f"{method} A jump past the count {truncated.cut:,} {beyond}. "
        "The last widening of this cut changed no result by more than a fraction {}.",
        sp.Float(one_digit),
    )
    is_rational = all(rate.is_rational_function(count.species) for rate in count.rates.values())
    if far.end is None and not is_rational:
        board.assume(None, "the rates keep the trend that they have up to the count {}", sp.Float(FARTHEST))


def _outlook(n: sp.Symbol, numerical: NumericalExtinction) -> Text:
    """Return the clause that says whether, and when, the species dies out."""
    values = numerical.values
    if values.probability == 0:
        return text("no sequence of jumps takes {} to 0.", n)
    if not numerical.is_certain:
        time = values.mean_time_given_extinction
        duration = () if time is None else text(" If it does, that takes the mean time {}.", time)
        return text("{} dies out with probability {}.{}", n, values.probability, duration)
    time = values.mean_time_from_start
    if time is None:
        return text("{} dies out with certainty. The mean time is finite, but its sum did not settle.", n)
    if time is sp.oo:
        return text("{} dies out with certainty, but the mean time is infinite.", n)
    return text("{} dies out with certainty, after the mean time {}.", n, time)


def _state_quasi_stationary(board: Board, n: sp.Symbol, numerical: NumericalExtinction) -> None:
    mean, deviation = numerical.quasi_stationary_moments()
    time = numerical.values.mean_time
    board.say(
        "Given survival, {} settles to a quasi-stationary distribution with mean {} and standard deviation "
        "{}. From there the mean time to extinction is",
        *(n, mean, round(deviation, 6)),
    )
    board.show(eq(board.symbols.standard(QUASI_STATIONARY_TIME), time, relation="≈"))
    board.conclude("From the quasi-stationary distribution, the mean time is {}.", time)
