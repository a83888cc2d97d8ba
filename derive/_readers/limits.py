"""The size of a formula that is being read, held against the limits on input."""

from collections.abc import Sequence
from typing import NamedTuple

from derive._limits import Input

SIMPLIFY = "Simplify it, or let a parameter stand for a part of it."


class Size(NamedTuple):
    """Of a formula with its shorthands written out."""

    nodes: int = 1
    depth: int = 1
    tower: int = 0

    def excess(self) -> str | None:
        if self.depth > Input.NESTING:
            return f"This formula nests deeper than the limit of {Input.NESTING}."
        if self.nodes > Input.FORMULA_NODES:
            return f"Written out, this formula is larger than the limit of {Input.FORMULA_NODES:,} parts."
        if self.tower > Input.TOWER:
            return f"This tower of exponents is higher than the limit of {Input.TOWER}."
        return None


def operation_size(parts: Sequence[Size], *, raises: bool) -> Size:
    """Return the size of an operation on parts of these sizes. If it `raises`, the last is an exponent."""
    if not parts:
        return Size()
    nodes, depths, towers = zip(*parts, strict=True)
    tower = max(*towers, towers[-1] + 1) if raises else max(towers)
    return Size(1 + sum(nodes), 1 + max(depths), tower)
