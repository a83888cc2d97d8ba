"""Puts the model together: its formulas are written out with real symbols, and then given their signs."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath

import sympy as sp

from derive._errors import DeriveError, Place, describe, listing, one_line
from derive._model import TIME, GivenSigns, Model, Reaction, Table, net_change
from derive._numerics.evaluate import float_value, holds
from derive._readers.imported import operations as op
from derive._readers.imported.formulas import UNDEFINED, is_real_and_finite
from derive._readers.imported.terms import Name, apply
from derive._readers.sbml.contents import Contents, Quantity
from derive._readers.sbml.kinetics import Point, recognised
from derive._readers.sbml.meanings import ANY_TIME, Meanings
from derive._readers.sbml.names import Naming
from derive._readers.sbml.reactions import read_reaction
from derive._readers.sbml.signs import folded_parameters, real_roots, signs


class SbmlBuilder:
    def __init__(self, contents: Contents, place: Place, given: GivenSigns) -> None:
        self._contents, self._place = contents, place
        self._naming = Naming(contents)
        self._meanings = meanings = Meanings(contents, self._naming.names, place)
        self._readings = {p.key: read_reaction(p, meanings, contents.quantities) for p in contents.processes}
        self._reactions = [whole for reading in self._readings.values() for whole in reading.reactions]
        self._notices = [*self._naming.notices, *self._changes_of_meaning()]
        self._equations = {
            meanings.variables[key]: meanings.now.finite(quantity.rate_rule.body, quantity.rate_rule.place)
            for key, quantity in contents.quantities.items()
            if quantity.rate_rule
        }
        self._shorthands = dict(self._formulas_with_names())
        self._constraints = self._constant_constraints()
        tables = (self._equations, meanings.initial, self._shorthands)
        self._formulas = [
            *(r.rate for r in self._reactions),
            *(f for table in tables for f in table.values()),
        ]
        terms = self._terms()
        reacting = terms.keys() - self._equations.keys()
        self._signed = signs(meanings.values, meanings.initial, terms, reacting, self._formulas, given)

    def model(self, title: str) -> Model:
        meanings, signed = self._meanings, self._signed
        given = {p: meanings.values[p] for p in meanings.symbols.values() if p in meanings.values}
        idle = dict.fromkeys(self._idle(given), sp.nan)
        values = {signed[p]: value for p, value in given.items() if value is not None}
        initial = self._table(meanings.initial)
        species = dict.fromkeys(signed[x] for x in meanings.variables.values())
        start = _starting_point(species, initial, values)
        return Model(
            species=tuple(species),
            parameters=tuple(signed[p] for p in given if p not in idle),
            title=title,
            reactions=tuple(self._final_reactions(species, start)),
            combinatorial=False,  # a kinetic law is a whole rate
            equations=self._table(self._equations),
            values=Table(values),
            initial=initial,
            shorthands=Table(self._real_shorthands()),
            assumptions=tuple(self._assumptions(values)),
            _source=PurePath(self._place.source).stem,
            _printed=self._naming.printed,
            _descriptions=dict(self._descriptions()),
            _held=tuple(self._held_species()),
            _outputs={key: self._output(formula, idle) for key, formula in self._outputs()},
            _folded=folded_parameters(self._formulas, signed, meanings.values),
            _warnings=(*self._contents.warnings, *(describe(n, "", self._place) for n in self._notices)),
        )

    def _idle(self, given: Mapping[sp.Symbol, sp.Expr | None]) -> list[sp.Symbol]:
        """Return the parameters that have neither a value nor a use."""
        used = sp.Tuple(*self._formulas, *self._constraints).free_symbols
        return [p for p, value in given.items() if value is None and p not in used]

    def _with_signs(self, formula: sp.Basic, instead: Mapping[sp.Symbol, sp.Expr] | None = None) -> sp.Basic:
        try:
            formula = formula.xreplace(instead) if instead else formula
            signed = real_roots(formula.xreplace(self._signed))
            if not _is_complex(signed):
                return signed
        except UNDEFINED:
            pass
        problem = f"A formula in {listing(sorted(map(str, formula.free_symbols)))} has no real value."
        raise DeriveError(problem, "Look for the root or logarithm of a negative quantity.", self._place)

    def _output(self, formula: sp.Expr, idle: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
        """Return what an id reports. Its lack of a value is no reason to refuse the model."""
        try:
            return self._with_signs(formula, idle)
        except DeriveError:
            return sp.nan

    def _table(self, formulas: Mapping[sp.Symbol, sp.Expr]) -> Table[sp.Expr]:
        return Table(
            (self._signed.get(key, key), self._with_signs(formula)) for key, formula in formulas.items()
        )

    def _real_shorthands(self) -> Iterator[tuple[sp.Symbol, sp.Basic]]:
        for name, formula in self._shorthands.items():
            if (signed := self._output(formula, {})) is not sp.nan:
                yield name, signed

    def _reaction(self, whole: Reaction) -> Reaction:
        used, made = (
            tuple((self._signed[x], n) for x, n in side) for side in (whole.reactants, whole.products)
        )
        return replace(whole, reactants=used, products=made, rate=self._with_signs(whole.rate))

    def _final_reactions(self, species: Collection[sp.Symbol], start: Point) -> Iterator[Reaction]:
        for reading in self._readings.values():
            for whole in map(self._reaction, reading.reactions):
                yield from recognised(whole, species, start) if reading.keeps_jumps else [whole]

    def _changes_of_meaning(self) -> Iterator[str]:
        if unknown := self._meanings.taken_as_zero:
            yield f"A formula needs the initial value of {listing(unknown)}. None is given, so 0 is taken."
        if fixed := sorted(map(str, self._meanings.fixed)):
            yield f"An initial value divides by zero. It is taken for the present signs of {listing(fixed)}."
        if altered := [key for key, reading in self._readings.items() if not reading.keeps_jumps]:
            yield (
                f"In {listing(altered)}, a conversion factor or a stoichiometry that is a formula goes into "
                "the rate. The equations hold, but complexes and conservation laws may differ, and "
                "stochastic analyses do not apply."
            )
        if any(map(self._meanings.counts_amount, self._contents.of_kind("species"))):
            yield (
                "A reaction joins species of different compartments or units, or a compartment changes in "
                "size. So the equations are for amounts, not concentrations."
            )

    def _terms(self) -> dict[sp.Symbol, list[sp.Expr]]:
        """The terms of each variable's derivative."""
        terms = {
            x: [self._equations[x]] if x in self._equations else [] for x in self._meanings.variables.values()
        }
        for reaction in self._reactions:
            for x, count in net_change(reaction).items():
                terms[x].append(sp.Mul(count, reaction.rate))
        return terms

    def _now(self, key: str, place: Place) -> sp.Expr:
        return self._meanings.now.written_out(apply(op.quantity, Name(key)), place)

    def _outputs(self) -> Iterator[tuple[str, sp.Expr]]:
        """Every id. That of a species is its amount, and in square brackets its concentration."""
        for key, quantity in self._contents.quantities.items():
            if quantity.kind == "species":
                own, other = (f"[{key}]", key) if quantity.is_concentration else (key, f"[{key}]")
                converted = apply(
                    op.multiply if quantity.is_concentration else op.divide,
                    Name(key),
                    Name(quantity.compartment),
                )
                yield own, self._now(key, quantity.place)
                yield other, self._meanings.now.written_out(converted, quantity.place)
            elif key.isidentifier():
                yield key, self._now(key, quantity.place)
        for process in self._contents.processes:
            yield process.key, self._now(process.key, process.law.place)

    def _formulas_with_names(self) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
        """What a rule or an initial assignment gives by a formula."""
        meanings = self._meanings
        for key, symbol in meanings.symbols.items():
            if key not in meanings.variables and symbol not in meanings.values:
                formula = self._now(key, self._contents.quantities[key].place)
                if is_real_and_finite(formula) and not formula.is_number:
                    yield symbol, formula

    def _constant_constraints(self) -> list[sp.Basic]:
        varying = {ANY_TIME, *self._meanings.variables.values()}
        conditions = [
            self._meanings.now.written_out(apply(op.truth, c.body), c.place)
            for c in self._contents.constraints
        ]
        constant = [condition for condition in conditions if not condition.free_symbols & varying]
        if len(constant) < len(conditions):
            self._notices.append("Constraints on quantities that vary are not checked.")
        return constant

    def _assumptions(self, values: Mapping[sp.Symbol, sp.Expr]) -> Iterator[sp.Basic]:
        for condition in map(self._with_signs, self._constraints):
            if holds(condition, values) is False:
                self._notices.append("The values break a constraint of the model, so it is not assumed.")
            elif condition is not sp.true:
                yield from sorted(sp.And.make_args(condition), key=sp.default_sort_key)

    def _held_species(self) -> Iterator[str]:
        for key, name in self._naming.names.items():
            quantity = self._contents.quantities[key]
            if quantity.kind == "species" and quantity.held and key not in self._meanings.variables:
                yield name

    def _descriptions(self) -> Iterator[tuple[str, str]]:
        for key, name in self._naming.names.items():
            words = self._description(self._contents.quantities[key], name)
            if words and words != name:
                yield name, words

    def _description(self, quantity: Quantity, name: str) -> str:
        words = one_line(quantity.name)
        own, _, reaction = quantity.key.removesuffix(")").partition(" (")
        if self._meanings.counts_amount(quantity):
            return f"amount of {words or own}"
        return f"{words or own} in {reaction}" if reaction and name != own else words


def _is_complex(formula: sp.Basic) -> bool:
    """SymPy writes the square root of -1 as I, and leaves its other roots as powers."""
    return formula.has(sp.I) or any(
        power.base == -1 and power.exp.is_Rational for power in formula.atoms(sp.Pow)
    )


def _starting_point(species: Collection[sp.Symbol], initial: Table[sp.Expr], values: Point) -> Point:
    """Return the time, the parameters and the species at the start, as far as they have values."""
    sizes = {x: float_value(initial.get(x, sp.S.Zero), values) for x in species}
    return {TIME: 0, **values, **{x: size for x, size in sizes.items() if size is not None}}
