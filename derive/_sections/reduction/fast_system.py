"""The first steps of a reduction: its variables, what is fast or small, and the fast system."""

from __future__ import annotations

import sympy as sp

from derive._algebra.series import finite_series
from derive._derivation import Display, Scheme, Text, eq, joined, notation, text
from derive._derivation.board import Board
from derive._sections.model import equation_lines
from derive._theory.slow_fast.change_of_variables import ChangeOfVariables
from derive._theory.slow_fast.expansion import EPSILON, SlowFastSystem
from derive._theory.slow_fast.stages import ReductionStage
from derive._theory.system import System


def state_change_of_variables(
    board: Board, change: ChangeOfVariables, equations: Display | Scheme
) -> Display | Scheme:
    """Show any further totals and new variables, and return the display of the equations after them."""
    if change.totals:
        board.say("The equations {} also conserve", equations)
        board.show(*(eq(total.value, total.sum) for total in change.totals))
        board.say("With {} eliminated they become", joined(total.last for total in change.totals))
        equations = board.show(*equation_lines(board.model, change.with_totals.equations))
    return _state_new_variables(board, change.with_totals, change.after, equations)


def _state_new_variables(
    board: Board, before: System, after: System, equations: Display | Scheme
) -> Display | Scheme:
    model = board.model
    new = [x for x in after.equations if x not in before.equations]
    old = [x for x in before.equations if x not in after.equations]
    if not new:
        return equations
    defined = [notation.equals(x, model[x]) if x in model.shorthands else x for x in new]
    board.say("Take {} in place of {}, so that", joined(defined), joined(old))
    board.show(*(eq(x, after.eliminated[x]) for x in old))
    board.say("Then {} becomes", equations)
    return board.show(*equation_lines(model, after.equations))


def state_fast_system(
    board: Board, stage: ReductionStage, equations: Display | Scheme, epsilon: sp.Symbol
) -> Display:
    """Show how the fast system comes from the equations, and any constants in it. Return its display."""
    if stage.slow_fast.qss_species:
        shown = _state_fast_species(board, stage.slow_fast, equations)
    else:
        shown = _state_limit(board, stage.slow_fast, equations, epsilon)
    constants = stage.flow.manifold.slow_fast.constants
    for name in constants:
        board.symbols.new(name.name)  # so that no later symbol takes its name
    board.show_definitions(constants, "What follows is shorter in the constants")
    return shown


def _state_fast_species(board: Board, slow_fast: SlowFastSystem, equations: Display | Scheme) -> Display:
    fast = slow_fast.qss_species
    settle, are = ("settles", "is") if len(fast) == 1 else ("settle", "are")
    board.say(
        f"Suppose that {{}} {settle} much faster than the rest changes. "
        "With {} held constant, {} leaves the fast system",
        joined(fast),
        joined(x for x in slow_fast.scaled if x not in fast),
        equations,
    )
    shown = board.show(*equation_lines(board.model, {y: slow_fast.system.equations[y] for y in fast}))
    board.assume(None, f"{{}} {are} in quasi-steady state", joined(fast))
    return shown


def _state_limit(
    board: Board, slow_fast: SlowFastSystem, equations: Display | Scheme, epsilon: sp.Symbol
) -> Display:
    scaled = _state_scaling(board, slow_fast, equations, epsilon)
    time, opening = board.model._time, text("As")
    if slow_fast.leading_order:
        time = board.symbols.new("tau", "t_f", meaning="time on the fast scale")
        definition = notation.equals(time, board.model._time * epsilon**slow_fast.leading_order)
        opening = text("In the fast time {}, and as", definition)
    board.say("{} {}, {} tends to the fast system", opening, notation.tends(epsilon, 0), scaled)
    return board.show(*(eq(notation.derivative(x, time), rhs) for x, rhs in slow_fast.fast_rhs.items()))


def _state_scaling(
    board: Board, slow_fast: SlowFastSystem, equations: Display | Scheme, epsilon: sp.Symbol
) -> Display:
    powers = slow_fast.powers

    def with_epsilon(symbols: list[sp.Symbol]) -> Text:
        return joined(notation.times(epsilon, p) if powers[p] > 0 else p / epsilon for p in symbols)

    parameters = [p for p in powers if p not in slow_fast.scaled]
    scarce = [x for x in powers if x in slow_fast.scaled]
    board.assume(None, "{}, compared with the other parameters", _sizes({p: powers[p] for p in parameters}))
    them = "it" if len(parameters) == 1 else "them"
    board.say(f"Write {{}} for {them}, with {{}} small.", with_epsilon(parameters), epsilon)
    bounded: Text = ()
    if scarce:
        bounded = text("A small total bounds {}, so write {} too. ", joined(scarce), with_epsilon(scarce))
    board.say("{}Then {} reads", bounded, equations)
    collected = {x: _by_powers(rhs).xreplace({EPSILON: epsilon}) for x, rhs in slow_fast.scaled.items()}
    return board.show(*equation_lines(board.model, collected))


def _sizes(powers: dict[sp.Symbol, int]) -> Text:
    """Return "a and b are large and c is small"."""
    claims = []
    for word, power in (("large", -1), ("small", 1)):
        group = [p for p in powers if powers[p] == power]
        if group:
            verb = "is" if len(group) == 1 else "are"
            claims.append(text(f"{{}} {verb} {word}", joined(group)))
    return joined(claims)


def _by_powers(formula: sp.Expr) -> sp.Expr:
    """Return the formula with one term for each power of ε, where it is a finite sum of them."""
    by_power = finite_series(formula, EPSILON)
    if by_power is None:
        return formula
    terms = [by_power[k] * EPSILON**k for k in sorted(by_power)]
    return notation.terms(*terms) if len(terms) > 1 else terms[0]
