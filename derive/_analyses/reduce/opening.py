"""The first steps of a reduction: what is supposed to be fast or small, and the fast system."""

from __future__ import annotations

import sympy as sp

from derive._analyses.reduce.orders import EPSILON, Split, collected
from derive._derivation import Display, eq, notation, series, text
from derive._derivation.board import Board
from derive._sections.model import equation_lines


def state_fast_system(board: Board, split: Split, epsilon: sp.Symbol) -> Display:
    if split.hastened:
        return _steady_species(board, split)
    scaled = _scaling(board, split, epsilon)
    time, opening = board.model._time, text("As")
    if split.lead:
        time = board.symbol("tau", "t_f", meaning="time on the fast scale")
        opening = text(
            "In the fast time {}, and as", notation.equals(time, board.model._time * epsilon**split.lead)
        )
    board.say("{} {}, {} tends to the fast system", opening, notation.tends(epsilon, 0), scaled)
    return board.show(*(eq(notation.derivative(x, time), rule) for x, rule in split.fast.items()))


def _steady_species(board: Board, split: Split) -> Display:
    one, fast = len(split.hastened) == 1, series(split.hastened)
    board.say(
        f"Suppose that {{}} {'settles' if one else 'settle'} much faster than the rest changes. With {{}} "
        "held constant, {} leaves the fast system",
        fast,
        series(x for x in split.scaled if x not in split.hastened),
        split.system.shown,
    )
    shown = board.show(*equation_lines(board.model, {y: split.system.equations[y] for y in split.hastened}))
    board.assume(None, f"{{}} {'is' if one else 'are'} in quasi-steady state", fast)
    return shown


def _scaling(board: Board, split: Split, epsilon: sp.Symbol) -> Display:
    def written(symbols: list[sp.Symbol]) -> list[sp.Expr]:
        return [notation.times(epsilon, p) if split.powers[p] > 0 else p / epsilon for p in symbols]

    parameters = [p for p in split.powers if p not in split.scaled]
    scarce = [x for x in split.powers if x in split.scaled]
    claims = series(
        text(f"{{}} {'is' if len(group) == 1 else 'are'} {word}", series(group))
        for word, power in (("large", -1), ("small", 1))
        if (group := [p for p in parameters if split.powers[p] == power])
    )
    them = "it" if len(parameters) == 1 else "them"
    board.assume(None, "{}, compared with the other parameters", claims)
    board.say(f"Write {{}} for {them}, with {{}} small.", series(written(parameters)), epsilon)
    bounded = text("A small total bounds {}, so write {} too. ", series(scarce), series(written(scarce)))
    board.say("{}Then {} reads", bounded if scarce else "", split.system.shown)
    rules = {
        x: notation.terms(*parts) if len(parts := collected(rule)) > 1 else parts[0]
        for x, rule in split.scaled.items()
    }
    return board.show(
        *equation_lines(board.model, {x: rule.xreplace({EPSILON: epsilon}) for x, rule in rules.items()})
    )
