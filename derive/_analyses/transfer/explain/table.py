"""Responses in numbers that are too many or too long to tell one by one: a table of their figures."""

from __future__ import annotations

import math
from collections.abc import Sequence

import sympy as sp

from derive._analyses.transfer.compute import LinearResponse, Response
from derive._analyses.transfer.explain.letters import FilterLetters
from derive._derivation import grid, joined, notation, text
from derive._limits import Shown
from derive._numerics.matrices import dominant_first
from derive._theory.closed_forms import approximate
from derive._theory.transfer_function.peaks import PEAKED


def is_tabulated(linear: LinearResponse, species: Sequence[sp.Symbol]) -> bool:
    """Return whether the responses of these species are told in a table, and not by their formulas."""
    if linear.point.symbolic:
        return False
    functions = [row[x].function for row in linear.filters.values() for x in species]
    poles = max(sum(factor[0].power * n for factor, n in function.denominator) for function in functions)
    return len(functions) > Shown.IN_FULL or poles > Shown.LISTED


def tabulate_responses(linear: LinearResponse, letters: FilterLetters, parameter: sp.Symbol) -> None:
    """Give the figures of each species' response to one input, and the poles that die out last."""
    board, responses = letters.board, linear.responses[parameter]
    responding = {x: response for x, response in responses.items() if response.numerical}
    silent = [x for x, response in responses.items() if response.T == 0]
    if responding:
        header = (
            "Species",
            notation.call(letters.T, 0),
            "Shape",
            letters.max_gain,
            letters.peak,
            letters.cutoff,
        )
        rows = [(x, *_cells(response)) for x, response in list(responding.items())[: Shown.TABLE]]
        board.say("The responses to {} have these figures:", parameter, apart=True)
        board.table(header, rows)
        letters.introduce([letters.max_gain, letters.peak, letters.cutoff])
        if len(responding) > len(rows):
            board.say(
                "The other {} are in the JSON output, and --of picks species.", len(responding) - len(rows)
            )
        lead = "At the default values, the responses to {} " + (
            "begin with" if rows[Shown.LISTED :] else "are"
        )
        board.conclude(lead, parameter, table=grid(header, rows[: Shown.LISTED]))
        _state_dominant_poles(letters, list(responding.values()))
    if silent:
        who = joined(silent) if len(silent) <= Shown.LISTED else text("{} species", len(silent))
        words = "To first order, there is no response of {} to {}."
        board.say(words, who, parameter)
        if not responding:
            board.conclude(words, who, parameter)


def _cells(response: Response) -> tuple[sp.Expr | str, ...]:
    numbers, curve = response.numerical, response._frequency_response
    assert numbers is not None and curve is not None
    steady = complex(curve(0.0)).real
    return (
        sp.Float(steady) if steady else sp.S.Zero,
        numbers.shape,
        sp.Float(numbers.max_gain),
        sp.Float(numbers.peak_frequency) if numbers.shape in PEAKED else "none",
        "none" if numbers.cutoff in (None, math.inf) else sp.Float(numbers.cutoff),
    )


def _state_dominant_poles(letters: FilterLetters, responses: Sequence[Response]) -> None:
    poles = {pole for response in responses if response.numerical for pole in response.numerical.poles or ()}
    ordered = dominant_first(poles, is_map=responses[0]._function.discrete)
    shown = ordered[: Shown.LISTED]
    if shown and shown[-1].imag > 0:  # a pair is not split
        shown.pop()
    if not shown:
        return
    lead = "poles" if len(shown) == len(ordered) else f"slowest of the {len(ordered)} poles"
    letters.board.say(
        f"In terms of {{}}, the {lead} are {{}}. The JSON output has each {{}}, with its poles and zeros.",
        letters.s_in_omega,
        joined(map(approximate, shown)),
        notation.call(letters.T, letters.omega),
    )
