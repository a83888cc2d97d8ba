"""The immutable model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Protocol

import sympy as sp

from derive._errors import DeriveError, Place, suggestion
from derive._model.parts import Distribution, Draw, Equality, Reaction, Stated, Total
from derive._model.symbols import TIME, GivenSigns, Table

Kind = Literal["network", "equations", "map", "chain", "branching", "life table"]


class Reader(Protocol):
    """Reads the text of a model again, with other signs."""

    def read(self, signs: GivenSigns) -> Model: ...


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Model:
    """A population model or reaction network. `model["alpha"]` is the symbol of that name.

    Its attributes mirror the statements of the model language. Shorthands are already written out in
    every formula.
    """

    species: tuple[sp.Symbol, ...] = ()
    parameters: tuple[sp.Symbol, ...] = ()
    title: str = ""

    reactions: tuple[Reaction, ...] = ()
    combinatorial: bool = True
    equations: Table[sp.Expr] = field(default_factory=Table)  # dx/dt, for species that no reaction changes
    updates: Table[sp.Expr] = field(default_factory=Table)  # X[t+1]
    draws: tuple[Draw, ...] = ()
    offspring: Distribution | None = None
    random: Table[Distribution] = field(default_factory=Table)  # parameters drawn anew in each generation
    survival: sp.Lambda | None = None
    fecundity: sp.Lambda | None = None

    values: Table[sp.Expr] = field(default_factory=Table)  # exact numbers
    initial: Table[sp.Expr] = field(default_factory=Table)  # formulas in the parameters
    shorthands: Table[sp.Expr] = field(default_factory=Table)  # each can be asked for as an output
    assumptions: tuple[sp.Basic, ...] = ()

    totals: tuple[Total, ...] = ()
    fast: tuple[sp.Symbol, ...] = ()
    small: tuple[sp.Symbol, ...] = ()
    keep: tuple[sp.Symbol, ...] = ()  # species, or shorthands for sums of them
    inputs: tuple[sp.Symbol, ...] = ()
    infected: tuple[sp.Symbol, ...] = ()
    scales: Table[sp.Expr] = field(default_factory=Table)  # series in the symbol STEP
    noise: Table[sp.Expr] = field(default_factory=Table)  # standard deviation of white noise on a parameter
    environmental_noise: sp.Expr | None = None
    demographic_noise: sp.Expr | None = None

    _time: sp.Symbol = TIME
    _source: str = "model"  # the file's name without its folder and ending
    _printed: Mapping[str, str] = field(default_factory=dict)  # `species P as p`
    _descriptions: Mapping[str, str] = field(default_factory=dict)  # what a name means, in words
    _outputs: Mapping[str, sp.Expr] = field(default_factory=dict)  # `of` looks here first: SBML's S1, [S1]
    _held: tuple[str, ...] = ()  # names of the parameters that are species held constant
    _functions: tuple[str, ...] = ()  # names of the unspecified functions
    _warnings: tuple[str, ...] = ()
    _fractions: tuple[sp.Basic, ...] = ()  # p < 1, where 1 - p is a factor of a rate
    _symbols: tuple[str, ...] | None = None  # the names in the option `symbols`, if it was given
    _numbers: Table[sp.Expr] = field(default_factory=Table)  # the values that it put in for other parameters
    _equalities: tuple[Equality, ...] = ()  # the assumed ones that have been put in
    _steady: Model | None = None  # with those on varied parameters put in too, if there are any
    _stated: tuple[Stated, ...] = ()  # where the assumptions stand
    _region: sp.Basic = sp.true  # of the species; a reduced model holds nowhere else
    _switches: tuple[sp.Symbol, ...] = ()  # parameters whose value of 0 has chosen a case
    _folded: frozenset[str] = frozenset()  # names whose signs choose a case of a formula, as in abs(s)

    # This is no field, so that a changed copy does not inherit it.
    _reader: ClassVar[Reader | None] = None

    @property
    def kind(self) -> Kind:
        if self.offspring is not None:
            return "branching"
        if self.survival is not None:
            return "life table"
        if self.draws or self.updates:
            return "chain" if self.draws or self.random else "map"
        return "network" if self.reactions and not self.equations else "equations"

    def __getitem__(self, name: str | sp.Symbol) -> sp.Expr:
        """The symbol of a species or parameter, or the formula of a shorthand."""
        try:
            return self._names[str(name)]
        except KeyError:
            remedy = suggestion(str(name), self._names)
            raise DeriveError(f"The model has nothing called {name}.", remedy) from None

    def __contains__(self, name: object) -> bool:
        return str(name) in self._names

    def __repr__(self) -> str:
        counts = f"{len(self.species)} species, {len(self.parameters)} parameters"
        return f"<Model {self.title or self._source!r}: {self.kind}, {counts}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_memo"}

    @property
    def _conditions(self) -> tuple[sp.Basic, ...]:
        """All that an analysis may take for granted: the `assume` lines, and the bounds on fractions."""
        return (*self.assumptions, *self._fractions)

    def _place_of(self, assumption: sp.Basic) -> Place:
        places = (stated.place for stated in self._stated if stated.condition == assumption)
        return next(places, Place(self._source))

    @cached_property
    def _names(self) -> dict[str, sp.Expr]:
        symbols = {symbol.name: symbol for symbol in (self._time, *self.species, *self.parameters)}
        solved = {known.parameter: known.formula for known in self._equalities if known.parameter is not None}
        written_out = {**self._numbers, **solved, **self.shorthands}
        return {name.name: formula for name, formula in written_out.items()} | symbols

    @cached_property
    def _bare_names(self) -> frozenset[str]:
        return frozenset(name.replace("_", "") for name in (*self._names, *self._printed.values()))

    @cached_property
    def _memo(self) -> dict[Any, Any]:
        """What analyses have worked out for this model, so that a report derives nothing twice."""
        return {}


def changed(model: Model, **changes: Any) -> Model:
    """A copy of the model with some attributes replaced."""
    return replace(model, **changes)


def with_reader(model: Model, reader: Reader | None, **changes: Any) -> Model:
    """A copy of the model that `reader` can read again. The changes must leave it the model of that text."""
    copy = changed(model, **changes)
    object.__setattr__(copy, "_reader", reader)
    return copy


def with_formulas(part: Any, rewrite: Callable[[sp.Basic], sp.Basic]) -> Any:
    """A model, or any part of it, with every formula and symbol in it rewritten."""
    if isinstance(part, sp.Basic):
        return rewrite(part)
    if isinstance(part, tuple):
        return tuple(with_formulas(item, rewrite) for item in part)
    if isinstance(part, Table | dict):
        return type(part)(with_formulas(tuple(part.items()), rewrite))
    if is_dataclass(part) and not isinstance(part, type):
        return replace(part, **{f.name: with_formulas(getattr(part, f.name), rewrite) for f in fields(part)})
    return part
