"""The steps that decide the roots of a characteristic equation with a delay."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive._derivation import eq, notation
from derive._limits import Shown
from derive._sections.equilibria.page import Page
from derive._syntax.size import size
from derive._theory.equilibria.crossings import FREQUENCY, Crossing
from derive._theory.equilibria.delays import DelayedFactor, OneDelay


def explain_delayed_factor(page: Page, factor: DelayedFactor, root: sp.Symbol) -> None:
    """Show a factor of the characteristic equation that has a delay, and what is known of its roots."""
    board, equation = page.board, factor.one_delay
    board.say("The roots solve")
    if equation is None:
        board.show(eq(page.starred(factor.formula(root)), 0))
        if factor.stable is sp.false:
            board.say("The left-hand side is negative at 0 and grows without bound, so a root is positive.")
    elif equation.parts.degree == 1:
        _explain_first_order(page, equation, root)
    else:
        _explain_higher_order(page, equation, root)


def _shift(equation: OneDelay, root: sp.Symbol) -> sp.Expr:
    return sp.exp(-equation.multiple * root * equation.delay)


def _explain_first_order(page: Page, equation: OneDelay, root: sp.Symbol) -> None:
    board = page.board
    present, past = (page.formula(-part[1]) for part in (equation.parts.present, equation.parts.past))
    delayed = past * _shift(equation, root)
    board.show(eq(root, notation.terms(present, delayed) if present else delayed))
    if equation.onset is None:
        board.say("Whatever the delay, no pair of roots can be the first to cross the imaginary axis.")
        return
    if equation.oscillates not in (None, sp.true):
        page.say_with_condition("The delay matters only if", equation.oscillates)
    board.say(
        "Stability is lost where {} is a root. The real and imaginary parts give",
        notation.equals(root, sp.I * page.frequency),
    )
    _show_cosine_and_sine(page, equation)
    board.say(
        "Their squares add up to 1, which fixes {}, and with it the critical delay and the period:",
        page.frequency,
    )
    board.show(
        eq(_critical(equation), page.formula(equation.critical_delay)),
        eq(notation.words("period"), page.formula(equation.period)),
    )
    _say_if_implicit(page, equation)


def _explain_higher_order(page: Page, equation: OneDelay, root: sp.Symbol) -> None:
    board, parts, omega = page.board, equation.parts, page.frequency
    past = _terms(page, parts.past, root)
    delayed = notation.times(notation.terms(*past) if len(past) > 1 else past[0], _shift(equation, root))
    board.show(eq(notation.terms(*_terms(page, parts.present, root), delayed), 0))
    if equation.undelayed in (sp.true, sp.false):
        verdict = "all its roots are" if equation.undelayed else "not all its roots are"
        board.say(f"With no delay it is a polynomial, and by the Routh–Hurwitz criterion {verdict} stable.")
    else:
        page.say_with_condition(
            "With no delay, by the Routh–Hurwitz criterion, they are stable if", equation.undelayed
        )
    words = "A delay can change that only through a root {}, at which the parts with and without the delay"
    words += " have the same modulus"
    on_axis = notation.equals(root, sp.I * omega)
    if sum(map(size, parts.crossing_polynomial)) <= Shown.LONG_FORMULA:
        board.say(words + ":", on_axis)
        board.show(eq(notation.terms(*_terms(page, parts.crossing_polynomial, omega**2)), 0))
    else:
        board.say(words + ".", on_axis)
    _explain_count(page, equation)
    if equation.onset is not None:
        _explain_onset(page, equation, equation.onset)
    if equation.recovery is not None:
        _explain_recovery(page, equation, equation.recovery)


def _explain_count(page: Page, equation: OneDelay) -> None:
    """Say how many frequencies cross."""
    board, crosses = page.board, equation.crosses
    if equation.oscillates is None:
        board.say("Its positive roots cannot be counted for all parameters.")
    elif crosses is None and equation.switches is sp.false:
        board.say("It has one positive root at most, at which a growing delay can only destabilise.")
    elif crosses is None:
        board.say("It can have two positive roots, and at the smaller a growing delay may bring stability.")
    elif crosses is sp.false:
        lead = "It has" if equation.undelayed is sp.true else "Where they are stable with no delay, it has"
        board.say(f"{lead} no positive root, so the delay does not change the stability.")
    elif crosses is sp.true:
        count = "two positive roots" if equation.switches is sp.true else "a positive root"
        board.say(f"It has {count}.")
    else:
        page.say_with_condition("It has a positive root, so that the delay matters, only if", crosses)
    if crosses not in (None, sp.false) and equation.onset is None:
        board.say("That root has no short formula, and so neither has the critical delay.")


def _explain_onset(page: Page, equation: OneDelay, onset: Crossing) -> None:
    board, omega = page.board, page.frequency
    which = "that" if equation.switches is sp.false else "the largest"
    board.say(f"As the delay grows, a pair enters the right half-plane at {which} root,")
    board.show(eq(omega, page.formula(onset.frequency)))
    if sum(map(size, equation.parts.cosine_and_sine)) <= Shown.LONG_FORMULA:
        board.say("The real and imaginary parts of the equation give")
        _show_cosine_and_sine(page, equation)
    board.say("So the critical delay and the period there are")
    angle = page.formula(onset.angle_in_frequency).xreplace({FREQUENCY: omega})
    board.show(
        eq(_critical(equation), angle / (equation.multiple * omega)),
        eq(notation.words("period"), 2 * sp.pi / omega),
    )
    _say_if_implicit(page, equation)


def _explain_recovery(page: Page, equation: OneDelay, recovery: Crossing) -> None:
    board = page.board
    if equation.switches is not sp.true:
        page.say_with_condition("There is a second root if", equation.switches)
    slower = notation.prime(page.frequency)
    board.say("At the smaller root a pair leaves the right half-plane again, first where")
    board.show(
        eq(slower, page.formula(recovery.frequency)),
        eq(
            _phase_lag(equation, slower),
            page.formula(recovery.angle_in_frequency).xreplace({FREQUENCY: slower}),
        ),
    )
    board.say(
        "Each crossing recurs with every full turn of its angle. The roots are stable whenever as many pairs "
        "have left as have entered, so stability may return for some delays beyond the critical one."
    )


def _show_cosine_and_sine(page: Page, equation: OneDelay) -> None:
    angle = _phase_lag(equation, page.frequency)
    cosine, sine = (
        page.formula(part).xreplace({FREQUENCY: page.frequency}) for part in equation.parts.cosine_and_sine
    )
    page.board.show(eq(notation.operator("cos", angle), cosine), eq(notation.operator("sin", angle), sine))


def _say_if_implicit(page: Page, equation: OneDelay) -> None:
    if equation.is_implicit:
        page.board.say(
            "The coefficients hold the delay too, so this is an equation for the critical delay. It may have "
            "no solution or several, between which stability comes and goes."
        )


def _phase_lag(equation: OneDelay, frequency: sp.Expr) -> sp.Expr:
    multiple = [equation.multiple] if equation.multiple > 1 else []
    return notation.times(*multiple, frequency, equation.delay)


def _critical(equation: OneDelay) -> sp.Expr:
    """Return the name of the critical value of the delay, which may be a sum or a number."""
    delay = equation.delay if equation.delay.is_Symbol else notation.words("delay")
    return notation.sub(delay, notation.words("crit"))


def _terms(page: Page, polynomial: Sequence[sp.Expr], variable: sp.Expr) -> list[sp.Expr]:
    """Return the terms of a polynomial by falling powers."""
    degree = len(polynomial) - 1
    return [page.formula(c) * variable ** (degree - k) for k, c in enumerate(polynomial) if c != 0]
