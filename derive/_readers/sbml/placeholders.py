"""Function definitions that stand for something else.

What an editor has and its level of SBML lacks, it exports as a function whose annotation gives the meaning.
The formula is then NaN or a stopgap, such as the mean of a random draw.
"""

from __future__ import annotations

from typing import Literal

import sympy as sp

from derive._readers.imported import operations as op
from derive._readers.imported.terms import Apply, Definition, Name, Term, apply

Meaning = Literal["rate", "min", "max", "draw", "unknown"]

_ADDRESSES: dict[str, Meaning] = {
    "wikipedia.org/wiki/derivative": "rate",
    "sbml.org/annotations/function/min": "min",
    "sbml.org/annotations/function/max": "max",
    "distribution": "draw",
}


def meaning_of(key: str, function: Definition, address: str) -> Meaning | None:
    """Return what a function stands for, given the address in its annotation; None if for its formula."""
    meaning = next((meaning for part, meaning in _ADDRESSES.items() if part in address.lower()), None)
    if meaning in (None, "rate") and function.body is sp.nan:
        is_rate = meaning == "rate" or key.lower().startswith("rateof")
        return "rate" if is_rate and len(function.arguments) == 1 else "unknown"
    return meaning


def rate_of(key: str) -> str:
    """Return the key under which the rate of a quantity is defined."""
    return f"{key} (rate)"


def time_derivative(term: Term) -> Term | None:
    """Return the rate of an id, or of sums, products and quotients of ids; None for any other formula.

    Editors write a concentration as an amount over a volume, under rateOf too.
    """
    if isinstance(term, Name):
        return None if term.parts else Name(rate_of(term.key))
    if not isinstance(term, Apply):
        return sp.S.Zero
    rates = [time_derivative(part) for part in term.parts]
    if any(rate is None for rate in rates):
        return None
    if term.operation in (op.add, op.negate):
        return apply(term.operation, *rates)
    if term.operation is op.multiply:
        products = (apply(op.multiply, *term.parts[:n], r, *term.parts[n + 1 :]) for n, r in enumerate(rates))
        return apply(op.add, *products)
    if term.operation is op.divide and len(rates) == 2:
        change = apply(op.add, rates[0], apply(op.multiply, sp.S.NegativeOne, term, rates[1]))
        return apply(op.divide, change, term.parts[1])
    return None
