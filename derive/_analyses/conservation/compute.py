"""The eliminations and the remaining equations of a large network, built when they are first read."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import sympy as sp

from derive._model import Model, Table, Total, eliminations, right_hand_sides
from derive._theory.system import in_variables


class _LazyTable(Mapping[sp.Symbol, sp.Expr]):
    """A table whose species are known at once, and whose formulas are built when one is first read."""

    def __init__(self, species: Iterable[sp.Symbol]) -> None:
        self._species = tuple(dict.fromkeys(species))

    @abstractmethod
    def _build(self) -> Mapping[sp.Symbol, sp.Expr]: ...

    @cached_property
    def _table(self) -> Table[sp.Expr]:
        return Table(self._build())

    def __getitem__(self, species: sp.Symbol) -> sp.Expr:
        return self._table[species]

    def __iter__(self) -> Iterator[sp.Symbol]:
        return iter(self._species)

    def __len__(self) -> int:
        return len(self._species)


class EliminatedSpecies(_LazyTable):
    """The last species of each total, in terms of those that no total eliminates."""

    def __init__(self, totals: Sequence[Total]) -> None:
        super().__init__(total.last for total in totals)
        self._totals = totals

    def _build(self) -> Mapping[sp.Symbol, sp.Expr]:
        return eliminations(self._totals)


class RemainingEquations(_LazyTable):
    """dx/dt of each species that is not eliminated, in terms of those."""

    def __init__(self, model: Model, eliminated: EliminatedSpecies) -> None:
        gone = set(eliminated)
        super().__init__(x for x in model.species if x not in gone)
        self._model = model
        self._eliminated = eliminated

    def _build(self) -> Mapping[sp.Symbol, sp.Expr]:
        solved = dict(self._eliminated)
        equations = right_hand_sides(self._model)
        return {x: in_variables(equations[x], solved, self._model.species) for x in self}
