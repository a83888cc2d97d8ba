"""The steps that decide the roots of a characteristic equation with a delay."""

from __future__ import annotations

import sympy as sp

from derive._algebra.tidy import tidy
from derive._derivation import eq, notation
from derive._sections.equilibria.page import Page
from derive._theory.equilibria.delays import DelayedFactor, HayesEquation


def explain_delayed_factor(page: Page, factor: DelayedFactor, root: sp.Symbol) -> None:
    """Show a factor of the characteristic equation that has a delay, and what is known of its roots."""
    board, hayes = page.board, factor.hayes
    board.say("The roots solve")
    if hayes is None:
        board.show(eq(page.starred(factor.formula(root)), 0))
        if factor.stable is sp.false:
            board.say("The left-hand side is negative at 0 and grows without bound, so a root is positive.")
        return
    delayed = page.formula(hayes.b) * sp.exp(-root * hayes.delay)
    board.show(eq(root, notation.terms(page.formula(hayes.a), delayed) if hayes.a else delayed))
    if hayes.critical_delay is None:
        board.say("Whatever the delay, no pair of roots can be the first to cross the imaginary axis.")
    else:
        _explain_crossing(page, hayes, root)


def _explain_crossing(page: Page, hayes: HayesEquation, root: sp.Symbol) -> None:
    board = page.board
    if hayes.oscillates is not sp.true:
        page.say_with_condition("The delay matters only if", hayes.oscillates)
    omega = page.frequency
    angle = notation.times(omega, hayes.delay)
    board.say(
        "Stability is lost where {} is a root. The real and imaginary parts give",
        notation.equals(root, sp.I * omega),
    )
    board.show(
        eq(notation.operator("cos", angle), page.formula(tidy(-hayes.a / hayes.b))),
        eq(notation.operator("sin", angle), omega / page.formula(tidy(-hayes.b))),
    )
    board.say(
        "Their squares add up to 1, which fixes {}, and with it the critical delay and the period:", omega
    )
    delay = hayes.delay if hayes.delay.is_Symbol else notation.words("delay")
    board.show(
        eq(notation.sub(delay, notation.words("crit")), page.formula(hayes.critical_delay)),
        eq(notation.words("period"), page.formula(hayes.period)),
    )
