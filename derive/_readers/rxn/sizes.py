"""Measures a formula with its shorthands written out, before any of it is built."""

from __future__ import annotations

from collections.abc import Mapping

from lark import Token, Tree

from derive._limits import Input
from derive._readers.limits import SIMPLIFY, Size, operation_size
from derive._readers.rxn.parser import position
from derive._readers.rxn.scope import Scope
from derive._readers.rxn.statements import Statement
from derive._syntax.names import canonical


class Sizes:
    """Refuses formulas that are circular or past the limits."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._known: dict[tuple[str, tuple[Size, ...]], Size] = {}

    def verify(self, tree: Tree[Token], statement: Statement) -> None:
        self._measure(tree, statement, {}, (), 0)

    def _measure(
        self, tree: Tree[Token], at: Statement, bound: Mapping[str, Size], path: tuple[str, ...], level: int
    ) -> Size:
        size = Size(depth=level) if level > Input.NESTING else self._size(tree, at, bound, path, level + 1)
        if problem := size.excess():
            raise at.error(problem, SIMPLIFY, position(tree))
        return size

    def _size(
        self, tree: Tree[Token], at: Statement, bound: Mapping[str, Size], path: tuple[str, ...], level: int
    ) -> Size:
        name = canonical(str(tree.children[0])) if tree.data in ("name", "call") else ""
        if name in bound:
            return bound[name]
        children = tree.children[1].children if tree.data == "call" else tree.children  # type: ignore[union-attr]
        parts = [
            self._measure(child, at, bound, path, level) for child in children if isinstance(child, Tree)
        ]
        if name in self._scope.shorthands:
            return self._written_out(name, parts, at, path, level)
        return operation_size(
            parts, raises=tree.data == "power" or name in ("exp", "sinh", "cosh", "factorial")
        )

    def _written_out(
        self, name: str, parts: list[Size], at: Statement, path: tuple[str, ...], level: int
    ) -> Size:
        """Return the size of a shorthand with arguments of these sizes, inside the shorthands of `path`."""
        shorthands = self._scope.shorthands
        shorthand = shorthands[name]
        if name in path:
            circle = path[path.index(name) :]
            first = min(circle, key=lambda member: shorthands[member].statement.line)
            if first != name:  # report each circle once, from its first line
                return self._measure(shorthands[first].body, at, {}, (first,), 0)
            raise shorthand.statement.error(
                f"The definition of {name} is circular: {' -> '.join((*circle, name))}.",
                "Give one of these names a value instead.",
            )
        key = (name, tuple(parts))
        if key not in self._known:
            arguments = dict(zip(shorthand.arguments, parts, strict=False))
            self._known[key] = self._measure(
                shorthand.body, shorthand.statement, arguments, (*path, name), level
            )
        body = self._known[key]
        return Size(body.nodes + sum(part.nodes for part in parts), body.depth + 1, body.tower)
