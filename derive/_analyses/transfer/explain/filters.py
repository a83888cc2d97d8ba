"""One response, told as a filter: its gain and phase, its shape, and its figures at the default values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from derive._analyses.transfer.explain.letters import FilterLetters, LogisticResponse, SignalPath
from derive._analyses.transfer.explain.poles import explain_impulse, explain_poles_and_zeros
from derive._derivation import Equation, Text, eq, joined, notation, text
from derive._limits import Effort, Shown
from derive._sections.linear_response import CoefficientNames, explain_delayed_feedback
from derive._syntax.size import size
from derive._theory.closed_forms import approximate
from derive._theory.transfer_function import Peak
from derive._theory.transfer_function.delayed_feedback import delayed_feedback
from derive._theory.transfer_function.factored import roots_of
from derive._theory.transfer_function.peaks import PEAKED, piecewise

_SHAPES = {
    "low-pass": "a low-pass filter, whose gain falls with the frequency",
    "high-pass": "a high-pass filter, whose gain rises with the frequency",
    "band-pass": "a band-pass filter, whose gain rises from zero to one peak",
    "band-stop": "a band-stop filter, whose gain dips between low and high frequencies",
    "resonant": "a resonant filter, whose gain rises to a peak before it falls",
    "all-pass": "an all-pass filter, with one gain at all frequencies",
}
_NO_CUTOFF = [(sp.oo, sp.true)]


def explain_filter(
    path: SignalPath, letters: FilterLetters, in_full: bool, logistic: LogisticResponse | None
) -> None:
    """Tell one response. If it follows from a `logistic` form, the first sentence carries on from that."""
    board = letters.board
    if path.filter.function.is_zero:
        lead = "nothing follows: to" if logistic else "To"
        board.say(f"{lead} first order, {{}} does not respond to {{}}.", path.species, path.parameter)
        return
    lead = "the" if logistic else "The"
    board.say(f"{lead} response of {{}} to {{}} is", path.species, path.parameter, apart=not logistic)
    letters.names.show(letters.equation(path, logistic))
    if in_full:
        _explain_gain_and_phase(path, letters)
    _explain_shape(path, letters, logistic)
    if path.filter.symbolic:
        _explain_open_figures(path, letters)
    has_same_poles = False
    if in_full:
        has_same_poles = explain_poles_and_zeros(path, letters)
        explain_impulse(path, letters, has_same_poles)
    _explain_numbers(path, letters, has_same_poles)


def _explain_gain_and_phase(path: SignalPath, letters: FilterLetters) -> None:
    function, names = path.filter.function, letters.names
    has_one_sign = function.constant.is_positive or function.constant.is_negative
    upright = function if has_one_sign else replace(function, constant=sp.S.One)
    gain = names.written(function.gain(letters.omega))
    phase = names.written(upright.phase(letters.omega))
    if size(gain) + size(phase) > Shown.LONG_FORMULA:
        return
    T = letters.T_of(path)
    letters.board.say("Its gain and phase are")
    names.show(eq(notation.modulus(T), gain), eq(notation.operator("arg", T), phase))
    if not has_one_sign:
        negative = names.written(names.coefficients.positive(-function.constant))
        letters.board.say("Where {} the response is inverted, and the phase is {} more.", negative, sp.pi)


def _explain_shape(path: SignalPath, letters: FilterLetters, logistic: LogisticResponse | None) -> None:
    filter_, board, names = path.filter, letters.board, letters.names
    figures = _figures(path, letters, logistic)
    loop = delayed_feedback(filter_.function) if filter_.peaks else None
    if loop is not None:
        explain_delayed_feedback(loop, names, letters.omega, "gain")
    if filter_.peaks:
        kind = _kind_of_filter(filter_.peaks, names, has_ripples=loop is not None)
        board.say("This is {}{}", kind, ". It has" if figures else ".")
    elif figures:
        board.say("It has")
    if figures:
        board.show(*figures)
    names.define()
    letters.introduce(figure.sides[0] for figure in figures)
    if filter_.cutoff == _NO_CUTOFF:
        board.say("The gain never falls to {} of its value at zero frequency.", 1 / sp.sqrt(2))
    elif filter_.blocks_slow_inputs:
        words = "A lasting change of {} leaves {} where it was, so there is no cutoff."
        board.say(words, path.parameter, path.species)


def _kind_of_filter(peaks: Sequence[Peak], names: CoefficientNames, has_ripples: bool) -> Text:
    first, last = peaks[0], peaks[-1]
    if first.shape == last.shape:
        return text(f"a {first.shape} filter" if has_ripples else _SHAPES[first.shape])
    words = f"a {first.shape} filter if {{}}, and a {last.shape} filter otherwise"
    return text(words, names.written(first.condition))


def _figures(path: SignalPath, letters: FilterLetters, logistic: LogisticResponse | None) -> list[Equation]:
    """Return the equations of G_m, ω_c and the peak's frequency, where those have closed forms."""
    filter_, names, figures = path.filter, letters.names, []
    if filter_.max_gain:
        steps = [logistic.max_gain] if logistic else []
        figures.append(
            eq(letters.max_gain, *steps, piecewise(filter_.max_gain, names.shortest, names.written))
        )
    if filter_.cutoff and filter_.cutoff != _NO_CUTOFF:
        # After ω_c = r, the formula is written out, as it would otherwise be r again.
        steps = [logistic.cutoff] if logistic else []
        write = names.coefficients.published_short if logistic else names.shortest
        figures.append(eq(letters.cutoff, *steps, piecewise(filter_.cutoff, write, names.written)))
    if filter_.peak_frequency and filter_.peaks and filter_.peaks[0].shape in PEAKED:
        figures.append(eq(letters.peak, piecewise(filter_.peak_frequency, names.shortest, names.written)))
    return figures


def _explain_open_figures(path: SignalPath, letters: FilterLetters) -> None:
    """Say what defines each figure for which there is no closed form."""
    filter_, board, names = path.filter, letters.board, letters.names
    gain = notation.modulus(letters.T_of(path))
    if filter_.is_past_limit:
        words = "{} is the supremum of {}. No closed form is sought past {} poles, zeros or coefficients."
        board.say(words, letters.max_gain, gain, Effort.COEFFICIENTS)
    elif filter_.max_gain is None:
        board.say("{}, the supremum of {}, has no short closed form.", letters.max_gain, gain)

    rises = filter_.rises_at_first
    if rises is sp.true:
        board.say("The gain rises at low frequencies, so the filter is resonant.")
    elif rises not in (None, sp.false) and size(rises) <= Shown.LINE:
        board.say(
            "If {}, the gain rises at low frequencies, so the filter is resonant.", names.written(rises)
        )

    if filter_.steady_gain is not None:
        at_cutoff = notation.modulus(notation.call(path.label, letters.cutoff))
        at_zero = notation.modulus(notation.call(path.label, 0))
        board.say("The cutoff is the first root of")
        names.show(
            eq(at_cutoff, notation.over(at_zero, sp.sqrt(2))),
            eq(at_zero, names.shortest(filter_.steady_gain)),
        )


def _explain_numbers(path: SignalPath, letters: FilterLetters, has_same_poles: bool) -> None:
    filter_, numbers = path.filter, path.filter.numerical
    if numbers is None:
        return
    values = {letters.max_gain: numbers.max_gain}
    if numbers.shape in PEAKED:
        values[letters.peak] = numbers.peak_frequency
    if numbers.cutoff is not None and numbers.cutoff < math.inf:
        values[letters.cutoff] = numbers.cutoff
    figures = joined(notation.equals(letter, sp.Float(number)) for letter, number in values.items())
    letters.board.say(f"At the default values the filter is {numbers.shape}, with {{}}.", figures)
    if has_same_poles or (filter_.symbolic and roots_of(filter_.function.denominator)):
        return
    if numbers.poles and len(numbers.poles) <= Shown.LISTED:
        letters.board.say("Its poles there are {}.", joined(map(approximate, numbers.poles)))


def summarize_filter(path: SignalPath, letters: FilterLetters) -> None:
    """Add the response to the summary, with those of its formulas that are short without names."""
    filter_, board = path.filter, letters.board
    if filter_.function.is_zero:
        board.conclude("To first order, {} does not respond to {}.", path.species, path.parameter)
        return
    if filter_.shape is not None:
        article = "an" if filter_.shape == "all-pass" else "a"
        manner = f"as {article} {filter_.shape} filter"
    elif filter_.numerical:
        manner = f"as a filter that is {filter_.numerical.shape} at the default values"
    else:
        manner = "as a linear filter"
    equations = [
        equation for equation in _unnamed(path, letters) if size(equation.sides[-1]) <= Shown.SUMMARY
    ]
    ending = ":" if equations else "."
    board.conclude("{} responds to {} {}{}", path.species, path.parameter, manner, ending, show=equations)


def _unnamed(path: SignalPath, letters: FilterLetters) -> list[Equation]:
    """Return T, and G_m and ω_c where each is one finite formula, with no names but r and K."""
    filter_, grouped, coefficients = path.filter, letters.names.grouped, letters.names.coefficients
    function = filter_.function.mapped(lambda coefficient: grouped(coefficients.published(coefficient)))
    equations = [eq(letters.T_of(path), function.at_frequency(letters.omega))]
    if filter_.max_gain and len(filter_.max_gain) == 1:
        equations.append(eq(letters.max_gain, grouped(coefficients.published_short(filter_.max_gain[0][0]))))
    if filter_.cutoff and len(filter_.cutoff) == 1 and filter_.cutoff != _NO_CUTOFF:
        equations.append(eq(letters.cutoff, grouped(coefficients.published_short(filter_.cutoff[0][0]))))
    return equations
