"""The poles and zeros of one response, and the impulse response that its poles make."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import sympy as sp

from derive._analyses.transfer.explain.letters import FilterLetters, SignalPath
from derive._derivation import Equation, Text, eq, joined, notation, text
from derive._sections.linear_response import CoefficientNames, note_special_poles
from derive._theory.transfer_function.factored import Factors, factor_at, roots_of


def explain_poles_and_zeros(path: SignalPath, letters: FilterLetters) -> bool:
    """List them, or give their equations. Return whether the poles are those of the response before."""
    function, board, names = path.filter.function, letters.board, letters.names
    if not function.factors or not path.filter.symbolic:
        return False
    has_same_poles = bool(function.denominator) and function.denominator == letters.last_poles
    letters.last_poles = function.denominator
    clauses, equations = [], []
    products = {"pole": function.denominator, "zero": function.numerator}
    if has_same_poles:
        del products["pole"]
        clauses.append(text("the same poles"))
    for word, product in products.items():
        roots = roots_of(product)
        if roots is None:
            equations.append(_equation_of(word, product, letters))
        elif roots:
            clauses.append(_listed(word, roots, names))
    if clauses:
        board.say("As a function of {}, it has {}.", letters.s_in_omega, joined(clauses))
    if equations:
        board.say("{}", "Also," if clauses else text("In terms of {},", letters.s_in_omega))
        names.show(*equations)
    return has_same_poles


def _equation_of(word: str, product: Factors, letters: FilterLetters) -> Equation:
    left = sp.Mul(*(factor_at(factor, letters.s) for factor, _ in product))
    return eq(letters.names.written(left), 0, note=f"at each {word}")


def _listed(word: str, roots: Sequence[sp.Expr], names: CoefficientNames) -> Text:
    """Return "the poles -a (twice) and -b", or the like."""
    items = []
    for root, count in Counter(roots).items():
        times = {1: "", 2: " (twice)"}.get(count, f" ({count} times)")
        items.append(text("{}{}", names.shortest(root), times))
    noun = word if len(items) == 1 else f"{word}s"
    return text(f"the {noun} {{}}", joined(items))


def explain_impulse(path: SignalPath, letters: FilterLetters, has_same_poles: bool) -> None:
    """Give the impulse response in closed form, or else at the default values, if there is either."""
    filter_, board, names = path.filter, letters.board, letters.names
    function, t = filter_.function, filter_.time
    closed = filter_.impulse(names.shortest, names.written)
    formula = filter_.numerical_impulse if closed is None else closed
    if formula is None or formula == 0:
        return
    lead = "At the default values, a" if closed is None and filter_.symbolic else "A"
    board.say(f"{lead} unit pulse of {{}} at time 0 leaves, for {{}}, the deviation", path.parameter, t > 0)
    h = letters.impulse
    names.show(eq(notation.sub(h, t) if function.discrete else notation.call(h, t), formula))
    if function.feedthrough != 0:
        board.say("The pulse itself also passes, with the weight {}.", names.written(function.feedthrough))
    if closed is not None and not has_same_poles:
        note_special_poles(names, function)
