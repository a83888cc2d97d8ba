"""The section on the responses: the linear equations, and then each response as a filter."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._algebra.simplify import simplify
from derive._analyses.transfer.compute import LinearResponse
from derive._analyses.transfer.explain.filters import explain_filter, summarize_filter
from derive._analyses.transfer.explain.letters import FilterLetters, LogisticResponse, SignalPath
from derive._analyses.transfer.explain.linear_equations import explain_linear_equations
from derive._analyses.transfer.explain.table import is_tabulated, tabulate_responses
from derive._derivation import Check, Derivation, Section, eq, joined, notation
from derive._derivation.board import Board
from derive._limits import Shown
from derive._sections.linear_response import CoefficientNames, linear_term, state_form
from derive._sections.logistic import LogisticDerivation
from derive._sections.operating_point import state_operating_point
from derive._syntax.size import size


def explain_responses(
    linear: LinearResponse,
    checks: Sequence[Check],
    before: Sequence[Derivation],
    equations: Derivation,
    logistic: LogisticDerivation | None,
    picked: bool,
) -> tuple[Section, ...]:
    """Return the sections `before` and this one. `equations` leads to the system, and `logistic` to its fit.

    If species were `picked`, each is told as a filter. Otherwise the variables are.
    """
    point = linear.point
    board = Board(
        point.system.model, "The response to fluctuations", before, checks, linear.coefficients.symbols
    )
    names = CoefficientNames(board, linear.coefficients, _logistic_groups(linear, logistic))
    letters = FilterLetters(names, linear.frequency)
    state_operating_point(board, point, equations)
    state_form(board, linear.linearization)
    explain_linear_equations(linear, letters, equations)

    species = list(next(iter(linear.filters.values())))
    told = [x for x in species if picked or x in point.system.variables]
    if is_tabulated(linear, told):
        for parameter in linear.filters:
            tabulate_responses(linear, letters, parameter)
        return board.sections()
    in_full = len(told) * len(linear.filters) <= Shown.IN_FULL
    for parameter in linear.filters:
        for x in told:
            path = _path(linear, letters, parameter, x)
            explain_filter(path, letters, in_full, _explain_by_logistic(linear, logistic, path, board))
            if in_full:
                summarize_filter(path, letters)
        _explain_eliminated(linear, letters, parameter, [x for x in species if x not in told])
    if not in_full:
        board.conclude("The responses to {} are derived below.", joined(linear.filters))
    if linear.is_unstable_at_defaults:
        board.say("At the default values this equilibrium is not stable, so no numbers are given.")
    return board.sections()


def _path(linear: LinearResponse, letters: FilterLetters, parameter: sp.Symbol, x: sp.Symbol) -> SignalPath:
    """Return one response, whose letter T is marked with whatever tells it from the others."""
    marks = []
    if len(linear.filters[parameter]) > 1:
        marks.append(x)
    if len(linear.filters) > 1:
        marks.append(parameter)
    label = notation.sub(letters.T, *marks) if marks else letters.T
    return SignalPath(parameter, x, linear.filters[parameter][x], label)


def _logistic_groups(linear: LinearResponse, logistic: LogisticDerivation | None) -> dict[sp.Symbol, sp.Expr]:
    """Return the symbols for r and K, with what they stand for."""
    if logistic is None or linear.fit is None:
        return {}
    groups = {logistic.named.r: linear.fit.form.r, logistic.named.K: linear.fit.form.K}
    return {name: value for name, value in groups.items() if name.is_Symbol}


def _explain_by_logistic(
    linear: LinearResponse, logistic: LogisticDerivation | None, path: SignalPath, board: Board
) -> LogisticResponse | None:
    """Lead to T = r K'/(iω + r), which holds whatever the mechanism; return None where it does not apply."""
    derivative = linear.inputs[path.parameter].capacity_derivative
    if logistic is None or linear.fit is None or derivative is None:
        return None
    r, K = logistic.named.r, logistic.named.K
    if path.species != linear.fit.population.meaning or not K.is_Symbol or K == linear.fit.form.K:
        return None
    K_prime = notation.partial(K, path.parameter)
    board.say(
        "The equation is logistic, so at {} the derivative of its right-hand side is {} with respect to "
        "{}, and {} with respect to {}. With",
        notation.equals(path.species, K),
        -r,
        path.species,
        notation.times(r, K_prime),
        path.parameter,
    )
    board.show(eq(K_prime, derivative))
    T = notation.over(notation.times(r, K_prime), sp.I * linear.frequency + r)
    return LogisticResponse(T, max_gain=notation.modulus(K_prime), cutoff=r)


def _explain_eliminated(
    linear: LinearResponse, letters: FilterLetters, parameter: sp.Symbol, species: Sequence[sp.Symbol]
) -> None:
    """Give the transfer function of each of the species, and no more."""
    if not species:
        return
    equations = []
    for x in species:
        path = _path(linear, letters, parameter, x)
        multiple = _as_multiple(linear, letters, path)
        equations.append(letters.equation(path) if multiple is None else eq(letters.T_of(path), multiple))
    verb = "follows" if len(species) == 1 else "follow"
    letters.board.say(f"The eliminated species {{}} {verb} with", joined(species))
    letters.names.show(*equations)


def _as_multiple(linear: LinearResponse, letters: FilterLetters, path: SignalPath) -> sp.Expr | None:
    """Return the response as a short multiple of a variable's, if it is one."""
    own = path.filter.original
    if not linear.point.symbolic or own.is_zero:
        return None
    for x in linear.point.system.variables:
        other = _path(linear, letters, path.parameter, x)
        function = other.filter.original
        if not function.is_zero and (function.factors, function.delay) == (own.factors, own.delay):
            multiple = simplify(own.constant / function.constant)
            if size(multiple) <= Shown.UNNAMED:
                return linear_term(multiple, letters.T_of(other))
    return None
