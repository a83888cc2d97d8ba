"""A model as SBML Level 3 Version 2, with its species in one compartment of size 1."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from derive._errors import NotApplicable, listing, printable
from derive._model import (
    Model,
    Reaction,
    default_values,
    initial_values,
    rate,
    rate_as_written,
    symbol_for_value,
)
from derive._syntax.printer import formula_text
from derive._syntax.sbml import load_libsbml
from derive._writers.convert.mathml import MathMLWriter, is_decimal, is_in_range
from derive._writers.convert.shorthands import abbreviator
from derive._writers.tex.words import in_ascii

# attribute of the model: its statement
_UNSAID = {
    "totals": "total",
    "fast": "fast",
    "small": "small",
    "keep": "keep",
    "inputs": "input",
    "infected": "infected",
    "scales": "scale",
    "noise": "noise",
    "environmental_noise": "noise",
    "demographic_noise": "noise",
}


def write(model: Model) -> str:
    if model.kind not in ("network", "equations"):
        raise NotApplicable(
            f"SBML holds reactions and differential equations, and no {model.kind}.", "Use --to rxn."
        )
    return _Writer(model).source()


def left_out(model: Model) -> Iterator[str]:
    if lines := dict.fromkeys(
        f"`{word}`" for attribute, word in _UNSAID.items() if getattr(model, attribute)
    ):
        yield f"its {listing(lines)} lines"
    values = default_values(model)
    declared = [p for p in model.parameters if not p.is_positive and p.name not in model._folded]
    if wider := [p for p in declared if p != symbol_for_value(p.name, values.get(p))]:
        yield f"that {listing(wider)} need not be positive"
    if foreign := [s for s in (*model.species, *model.parameters, *model.shorthands) if not s.name.isascii()]:
        yield f"the spelling of {listing(foreign)} in ids"


def caveats(model: Model) -> Iterator[str]:
    """Yield a warning for each thing that is written, but that simulators of SBML take in another way."""
    for symbol in (*model.species, *model.parameters, *model.shorthands):
        if symbol.name.lower() == "time":
            yield (
                f"Simulators such as libRoadRunner report their clock when they are asked for {symbol}. "
                "Give that quantity another name."
            )
    values = default_values(model)
    tables = (model.equations, model.shorthands, model.initial, values)
    formulas = [*map(rate_as_written, model.reactions), *(f for table in tables for f in table.values())]
    factorials = sorted(sp.Tuple(*dict.fromkeys(formulas)).atoms(sp.factorial), key=sp.default_sort_key)
    if doubtful := [f for f in factorials if not f.is_number and not _is_a_count(f.args[0], values)]:
        yield (
            "SBML defines the factorial of 0, 1, 2, … alone, so simulators give other values for "
            f"{listing(map(formula_text, doubtful))}."
        )


def _is_a_count(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    value = formula.xreplace(values)
    return bool(value.is_integer and value.is_nonnegative)


class _Ids:
    def __init__(self, names: list[str]) -> None:
        self._taken = {name for name in names if name.isascii()}
        self._tries: Counter[str] = Counter()
        self.of = {name: name if name.isascii() else self.new(name) for name in names}

    def new(self, wish: str) -> str:
        key = stem = re.sub(r"^(?![A-Za-z_])|\W+", "_", in_ascii(wish), flags=re.ASCII)
        while key in self._taken:
            self._tries[stem] += 1
            key = f"{stem}_{self._tries[stem] + 1}"
        self._taken.add(key)
        return key


class _Writer:
    def __init__(self, model: Model) -> None:
        self._model, self._libsbml = model, load_libsbml()
        self._document = self._libsbml.SBMLDocument(3, 2)
        self._sbml = self._document.createModel()
        self._ids = _Ids([symbol.name for symbol in (*model.species, *model.parameters, *model.shorthands)])
        self._math = MathMLWriter(self._ids.of, model._time, model.species)
        self._short = abbreviator(model)
        self._place = {x: n for n, x in enumerate(model.species)}

    def source(self) -> str:
        model = self._model
        _set_name(self._sbml, model.title)
        self._species()
        values = default_values(model)
        for symbol in (*model.parameters, *model.shorthands):
            parameter = self._named(self._sbml.createParameter(), symbol)
            parameter.setConstant(symbol not in model.shorthands)
            if symbol in values:
                self._set_value(parameter, parameter.setValue, values[symbol])
        for name, formula in model.shorthands.items():
            self._rule(self._sbml.createAssignmentRule(), name, formula)
        for x, formula in model.equations.items():
            self._rule(self._sbml.createRateRule(), x, self._short(formula))
        for condition in model.assumptions:
            self._sbml.createConstraint().setMath(self._math.tree(condition))
        for number, reaction in enumerate(model.reactions, 1):
            if reaction.reactants or reaction.products:
                self._reaction(reaction, number)
        return str(self._libsbml.writeSBMLToString(self._document))

    def _named(self, element: Any, symbol: sp.Symbol) -> Any:
        element.setId(self._ids.of[symbol.name])
        words = self._model._descriptions.get(symbol.name) or self._model._printed.get(symbol.name)
        _set_name(element, words or ("" if symbol.name.isascii() else symbol.name))
        return element

    def _set_value(self, element: Any, setter: Any, value: sp.Expr) -> None:
        """A formula, or a number such as 1/3, takes an initial assignment."""
        if is_in_range(value):
            setter(float(value))
        if not is_decimal(value):
            assignment = self._sbml.createInitialAssignment()
            assignment.setSymbol(element.getId())
            assignment.setMath(self._math.tree(value))

    def _rule(self, rule: Any, symbol: sp.Symbol, formula: sp.Expr) -> None:
        rule.setVariable(self._ids.of[symbol.name])
        rule.setMath(self._math.tree(formula))

    def _species(self) -> None:
        model = self._model
        compartment = self._sbml.createCompartment()
        compartment.setId(self._ids.new("compartment"))
        compartment.setSize(1)
        compartment.setSpatialDimensions(3)
        compartment.setConstant(True)
        reacting = {x for reaction in model.reactions for x, _ in (*reaction.reactants, *reaction.products)}
        for x, start in initial_values(model).items():
            species = self._named(self._sbml.createSpecies(), x)
            species.setCompartment(compartment.getId())
            species.setHasOnlySubstanceUnits(False)
            species.setBoundaryCondition(x in model.equations and x in reacting)
            species.setConstant(False)
            self._set_value(species, species.setInitialConcentration, start)

    def _reaction(self, reaction: Reaction, number: int) -> None:
        element = self._sbml.createReaction()
        element.setId(self._ids.new(reaction.label or f"reaction_{number}"))
        _set_name(element, reaction.caption)
        element.setReversible(reaction.net)
        for create, side in (
            (element.createReactant, reaction.reactants),
            (element.createProduct, reaction.products),
        ):
            for x, count in side:
                reference = create()
                reference.setSpecies(self._ids.of[x.name])
                reference.setConstant(True)
                if not isinstance(count, int):
                    reference.setId(self._ids.new(f"{element.getId()}_{x}"))
                self._set_value(reference, reference.setStoichiometry, sp.S(count))
        law = self._short(rate(self._model, reaction))
        modifiers = (law.free_symbols & self._place.keys()) - {
            x for x, _ in (*reaction.reactants, *reaction.products)
        }
        for x in sorted(modifiers, key=self._place.__getitem__):
            element.createModifier().setSpecies(self._ids.of[x.name])
        element.createKineticLaw().setMath(self._math.tree(law))


def _set_name(element: Any, words: str) -> None:
    if words:  # libSBML would take &#1; for a character, and XML has no control characters
        element.setName(printable(words).replace("&#", "& #"))
