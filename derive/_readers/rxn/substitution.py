"""Writes out rules that refer to one another, such as `S(0) = N - I(0)` or `I[t+1] = S[t] - S[t+1]`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from derive._limits import Input
from derive._readers.rxn.statements import Statement
from derive._syntax.printer import formula_text


def resolved(
    rules: Mapping[sp.Expr, sp.Expr], stated: Callable[[sp.Expr], Statement]
) -> dict[sp.Expr, sp.Expr]:
    """Return the rules, none of which refers to another any more. `stated` gives the statement of each."""
    parts = {key: list(sp.preorder_traversal(rule)) for key, rule in rules.items()}
    needs = {key: [part for part in parts[key] if part in rules] for key in rules}
    done: dict[sp.Expr, sp.Expr] = {}
    sizes: dict[sp.Expr, int] = {}
    for key in _in_order(needs, stated):
        sizes[key] = len(parts[key]) + sum(sizes[need] for need in needs[key])
        if sizes[key] > Input.FORMULA_NODES or _numbers_explode(parts[key], needs[key], done):
            raise stated(key).error("Written out, this rule is larger than the limit.", "Simplify it.")
        done[key] = rules[key].xreplace(done)
    return {key: done[key] for key in rules}


def _in_order(
    needs: Mapping[sp.Expr, list[sp.Expr]], stated: Callable[[sp.Expr], Statement]
) -> list[sp.Expr]:
    """Return the keys, each after those that it needs."""
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1]
        problem = f"These rules are circular: {' -> '.join(map(formula_text, circle))}."
        raise stated(circle[0]).error(problem, "Break the circle.") from None


def _numbers_explode(parts: list[sp.Basic], needs: list[sp.Expr], done: Mapping[sp.Expr, sp.Expr]) -> bool:
    """Return whether a number in the needed rules has too many digits, or is too large as an exponent."""
    if not needs:
        return False
    numbers = [number for need in needs for number in done[need].atoms(sp.Rational)]
    bits = max(((abs(number.p) + number.q).bit_length() for number in numbers), default=0)
    if any(part.is_Pow and part.exp.has(*needs) for part in parts):
        return bits > Input.EXPONENT.bit_length()
    return bits > 3 * Input.DIGITS
