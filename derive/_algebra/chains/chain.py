"""A chain of formulas."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import sympy as sp

from derive._algebra.chains.rows import symbols_of
from derive._algebra.substitution import non_rational_parts
from derive._limits import Shown
from derive._syntax.size import size

Omission = Literal["faces", "length", "overdetermined", "pivots"]
"""Too many faces; a chain too long to give; more equations than unknowns; a link that may be 0/0."""


@dataclass(frozen=True, eq=False)
class Chain:
    """Solutions on one face. Each link is a formula in the parameters, the `unknowns` and earlier links.

    The `unknowns` solve the `equations`, and run along a continuum if those are fewer. A link or an unknown
    that is a Dummy is a name that the chain brings in.
    """

    absent: tuple[sp.Symbol, ...]
    unknowns: tuple[sp.Symbol, ...]
    links: Mapping[sp.Symbol, sp.Expr]
    equations: tuple[sp.Expr, ...]  # each vanishes
    positive: tuple[sp.Expr, ...] = ()  # what must be positive for the links to be real, and to be densities
    meanings: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # of the unknowns that are names
    is_exhaustive: bool = True  # no link is 0/0 at a solution, which would be lost

    @property
    def dimension(self) -> int:
        return len(self.unknowns) - len(self.equations)

    @property
    def groups(self) -> list[sp.Symbol]:
        """The links that name a part of other links."""
        return [name for name in self.links if name.is_Dummy]

    @property
    def is_algebraic(self) -> bool:
        """Whether the unknowns stand under no function but roots, so that the solutions are finitely many."""
        varying = [*self.unknowns, *(name for name in self.links if self.unknowns_in(name))]
        reached = symbols_reached(self.equations, self.links)
        formulas = sp.Tuple(*self.equations, *(link for name, link in self.links.items() if name in reached))
        return all(part.is_Pow and part.exp.is_Rational for part in non_rational_parts(formulas, varying))

    def unknowns_in(self, formula: sp.Basic) -> list[sp.Symbol]:
        """Return the unknowns on which a formula in the links depends."""
        reached = symbols_reached([formula], self.links)
        return [x for x in self.unknowns if x in reached]

    def length_written_out(self, formula: sp.Basic) -> int:
        """Return about how long `written_out` would be, without writing it."""
        return _length(formula, self._lengths)

    def written_out(self, formula: sp.Basic) -> sp.Basic:
        """Return the formula in the parameters and the `unknowns`, nested and not multiplied out."""
        reached = symbols_reached([formula], self.links)
        written: dict[sp.Symbol, sp.Expr] = {}
        for name, link in self.links.items():
            if name in reached:
                written[name] = link.xreplace(written)
        return formula.xreplace(written)

    def without_groups(self, formula: sp.Basic) -> sp.Basic:
        """Return the formula in the symbols of the system alone."""
        for name in reversed(self.groups):
            formula = formula.xreplace({name: self.links[name]})
        return formula.xreplace(self.meanings)

    @cached_property
    def _lengths(self) -> dict[sp.Symbol, int]:
        lengths: dict[sp.Symbol, int] = {}
        for name, link in self.links.items():
            lengths[name] = _length(link, lengths)
        return lengths

    def renamed(self, names: Mapping[sp.Symbol, sp.Symbol]) -> Chain:
        """Return the chain with other symbols for some of its own."""
        return replace(
            self,
            unknowns=tuple(names.get(x, x) for x in self.unknowns),
            links={names.get(x, x): link.xreplace(names) for x, link in self.links.items()},
            equations=tuple(equation.xreplace(names) for equation in self.equations),
            positive=tuple(formula.xreplace(names) for formula in self.positive),
            meanings={names.get(x, x): meaning.xreplace(names) for x, meaning in self.meanings.items()},
        )

    def without_spare_names(self) -> Chain:
        """Return the chain in order, without the groups that are unused or save next to nothing."""
        ends = [*self.equations, *self.positive, *self.meanings.values()]
        chain = replace(self, links=in_order(self.links, [*(x for x in self.links if not x.is_Dummy), *ends]))
        for name in chain.groups:
            if chain._is_spare(name):
                chain = chain._without(name)
        return chain

    def _is_spare(self, name: sp.Symbol) -> bool:
        """A name costs a line. It is spare if its formula can stand in its place, and leave no line long."""
        definition = self.links[name]
        users = [f for f in (*self.links.values(), *self.equations) if name in symbols_of(f)]
        lengths = [(size(formula), size(formula.xreplace({name: definition}))) for formula in users]
        if any(after > max(before + 1, Shown.LINE) for before, after in lengths):
            return False
        return sum(after - before for before, after in lengths) <= size(definition) + 2

    def _without(self, name: sp.Symbol) -> Chain:
        def inlined(formula: sp.Expr) -> sp.Expr:
            return formula.xreplace({name: self.links[name]}) if name in symbols_of(formula) else formula

        return replace(
            self,
            links={other: inlined(link) for other, link in self.links.items() if other != name},
            equations=tuple(map(inlined, self.equations)),
            positive=tuple(map(inlined, self.positive)),
            meanings={other: inlined(meaning) for other, meaning in self.meanings.items()},
        )


def symbols_reached(formulas: Iterable[sp.Basic], links: Mapping[sp.Symbol, sp.Expr]) -> set[sp.Symbol]:
    """Return the symbols in the formulas, and in the links that those use. The links must be in order."""
    reached = set(symbols_of(sp.Tuple(*formulas)))
    for name, link in reversed(list(links.items())):
        if name in reached:
            reached |= symbols_of(link)
    return reached


def _length(formula: sp.Basic, lengths: Mapping[sp.Symbol, int]) -> int:
    extra = sum(lengths[part] - 1 for part in sp.preorder_traversal(formula) if part in lengths)
    return size(formula) + extra


def in_order(links: Mapping[sp.Symbol, sp.Expr], wanted: Iterable[sp.Basic]) -> dict[sp.Symbol, sp.Expr]:
    """Return the links that the wanted formulas need, each after those that it uses."""
    place = {name: index for index, name in enumerate(links)}
    ordered: dict[sp.Symbol, sp.Expr] = {}

    def visit(formula: sp.Basic) -> None:
        for name in sorted(symbols_of(formula) & place.keys(), key=place.__getitem__):
            if name not in ordered:
                visit(links[name])
                ordered[name] = links[name]

    for formula in wanted:
        visit(formula)
    return ordered
