"""The statements of an SBML model as plain records, with their formulas as trees."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import sympy as sp

from derive._errors import DeriveError, Place, UnsupportedError, describe, listing, suggestion
from derive._readers.imported import operations as op
from derive._readers.imported.terms import Definition, Name, Term, apply, nodes
from derive._readers.mistakes import Mistakes
from derive._readers.sbml.document import SbmlDocument
from derive._readers.sbml.mathml import MathMLReader, number
from derive._readers.sbml.placeholders import meaning_of


@dataclass
class Quantity:
    """Anything that has a value. Its key is its id, or for a local parameter `id (reaction)`."""

    key: str
    kind: Literal["compartment", "species", "parameter", "stoichiometry"]
    name: str
    place: Place
    value: sp.Expr | None
    assignment: Definition | None = None  # at time 0
    rule: Definition | None = None  # at all times
    rate_rule: Definition | None = None
    # Of a species:
    compartment: str = ""
    is_concentration: bool = False  # what its id means in formulas
    value_is_concentration: bool = False
    held: bool = False  # reactions leave it alone
    conversion: str = ""


@dataclass(frozen=True)
class Process:
    """A reaction. Each participant is a species' id, -1 or 1 for its side, and its stoichiometry."""

    key: str
    name: str
    law: Definition
    participants: tuple[tuple[str, int, Term], ...]
    reversible: bool


@dataclass
class Contents:
    quantities: dict[str, Quantity] = field(default_factory=dict)
    processes: list[Process] = field(default_factory=list)
    functions: dict[str, Definition] = field(default_factory=dict)
    constraints: list[Definition] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def of_kind(self, kind: str) -> list[Quantity]:
        return [quantity for quantity in self.quantities.values() if quantity.kind == kind]

    def definitions(self) -> Iterator[Definition]:
        """Yield every formula of the model."""
        yield from self.functions.values()
        yield from self.constraints
        yield from (process.law for process in self.processes)
        for quantity in self.quantities.values():
            yield from filter(None, (quantity.assignment, quantity.rule, quantity.rate_rule))


def contents(document: SbmlDocument) -> Contents:
    reader, model, mistakes = _Reader(document), document.model, Mistakes()
    for read, elements in (
        (reader.function, model.getListOfFunctionDefinitions()),
        (reader.compartment, model.getListOfCompartments()),
        (reader.parameter, model.getListOfParameters()),
        (reader.species, model.getListOfSpecies()),
        (reader.reaction, model.getListOfReactions()),
        (reader.initial_assignment, model.getListOfInitialAssignments()),
        (reader.rule, model.getListOfRules()),
        (reader.constraint, model.getListOfConstraints()),
    ):
        for element in elements:
            with mistakes:
                read(element, document.place(element))
        mistakes.report()
    reader.complete()
    return reader.found


def _size_units(compartment: Any) -> str:
    """As in Level 2, where they default to those of the dimension."""
    usual = {1: "length", 2: "area", 3: "volume"}
    return compartment.getUnits() or usual.get(compartment.getSpatialDimensions(), "")


def _refuse(refusal: UnsupportedError) -> sp.Basic:
    raise refusal


class _Reader:
    def __init__(self, document: SbmlDocument) -> None:
        self._document = document
        self._conversion = document.model.getConversionFactor()
        self._ids: set[str] = set()
        self._compartments = {c.getId(): c for c in document.model.getListOfCompartments()}
        self._rates: set[str] = set()  # the functions that stand for rateOf
        self._stopgaps: dict[str, str] = {}  # what there is to say of a function, if it is called
        self.found = Contents()

    def _claim(self, key: str, place: Place) -> str:
        if key in self._ids or not key.partition(" ")[0].isidentifier():
            problem = f"The id {key} is used twice." if key in self._ids else "This has no valid id."
            raise DeriveError(problem, "Give each thing an id of its own.", place)
        self._ids.add(key)
        return key

    def _add(self, element: Any, kind: Any, value: float | None, key: str = "", **more: Any) -> Quantity:
        place = self._document.place(element)
        key = self._claim(key or element.getId(), place)
        exact = None if value is None else number(value, place)
        self.found.quantities[key] = Quantity(key, kind, element.getName(), place, exact, **more)
        return self.found.quantities[key]

    def _known(self, key: str, place: Place, kind: str = "") -> Quantity:
        quantity = self.found.quantities.get(key)
        if quantity is None or (kind and quantity.kind != kind):
            known = [q.key for q in self.found.of_kind(kind)] if kind else list(self.found.quantities)
            problem = f"The model has no {kind or 'quantity'} {key[:100]}."
            raise DeriveError(problem, suggestion(key[:100], known[:2000]), place)
        return quantity

    def function(self, element: Any, place: Place) -> None:
        key = self._claim(element.getId(), place)
        if element.getBody() is None:
            return
        bound = tuple(element.getArgument(n).getName() for n in range(element.getNumArguments()))
        try:
            body = MathMLReader(place, self._rates, bound=bound).tree(element.getBody())
        except UnsupportedError as refusal:  # editors export their whole library, used or not
            body = apply(partial(_refuse, refusal))
        meaning = meaning_of(key, Definition(body, place, bound), self._document.meanings.get(key, ""))
        if meaning in ("min", "max"):  # as piecewise formulas, nested ones would double at each step
            body = apply(op.BUILT_IN[meaning], *map(Name, bound))
        elif meaning == "draw":
            self._stopgaps[key] = f"{key} stands for a random draw. None is made: its formula is taken."
        elif meaning is not None:
            self._stopgaps[key] = f"{key} is a placeholder, whose formula is NaN."
        if meaning == "rate":
            self._rates.add(key)
        self.found.functions[key] = Definition(body, place, bound)

    def compartment(self, element: Any, _place: Place) -> None:
        is_point = element.getSpatialDimensionsAsDouble() == 0
        size = element.getSize() if element.isSetSize() else 1.0 if is_point else None
        self._add(element, "compartment", size)

    def parameter(self, element: Any, _place: Place, key: str = "") -> None:
        self._add(element, "parameter", element.getValue() if element.isSetValue() else None, key)

    def species(self, element: Any, place: Place) -> None:
        # Editors write NaN for what is not given.
        value, concentration = element.getInitialAmount(), element.getInitialConcentration()
        has_amount = element.isSetInitialAmount() and not math.isnan(value)
        has_concentration = element.isSetInitialConcentration() and not math.isnan(concentration)
        if has_concentration:
            value = concentration
            if has_amount:
                problem = f"{element.getId()} has an initial amount too, but its concentration is taken."
                self.found.warnings.append(describe(problem, "", place))
        conversion = element.getConversionFactor() or self._conversion
        key = self._known(element.getCompartment(), place, "compartment").key
        compartment = self._compartments[key]
        in_a_point = element.getLevel() == 2 and compartment.getSpatialDimensions() == 0
        if element.isSetSpatialSizeUnits() and element.getSpatialSizeUnits() != _size_units(compartment):
            problem = (
                f"The spatialSizeUnits of {element.getId()} are not those of {key}, and are not converted."
            )
            self.found.warnings.append(describe(problem, "", place))
        self._add(
            element,
            "species",
            value if has_amount or has_concentration else None,
            compartment=key,
            is_concentration=not (element.getHasOnlySubstanceUnits() or in_a_point),
            value_is_concentration=has_concentration,
            held=element.getBoundaryCondition() or element.getConstant(),
            conversion=conversion and self._known(conversion, place, "parameter").key,
        )

    def reaction(self, element: Any, place: Place) -> None:
        key, law = self._claim(element.getId(), place), element.getKineticLaw()
        if law is None or not law.isSetMath():
            raise UnsupportedError(f"The reaction {key} has no kinetic law.", "Give it one.", place)
        local = {}
        for parameter in map(law.getParameter, range(law.getNumParameters())):
            local[parameter.getId()] = f"{parameter.getId()} ({key})"
            self.parameter(parameter, place, local[parameter.getId()])
        participants = tuple(
            (self._known(reference.getSpecies(), place, "species").key, side, self._stoichiometry(reference))
            for side, references in ((-1, element.getListOfReactants()), (1, element.getListOfProducts()))
            for reference in references
        )
        rate = Definition(MathMLReader(place, self._rates, local).tree(law.getMath()), place)
        self.found.processes.append(
            Process(key, element.getName(), rate, participants, element.getReversible())
        )

    def _stoichiometry(self, reference: Any) -> Term:
        place = self._document.place(reference)
        if reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
            return MathMLReader(place, self._rates).tree(reference.getStoichiometryMath().getMath())
        if reference.getDenominator() != 1:  # where libSBML puts a stoichiometryMath that is a fraction
            parts = (reference.getStoichiometry(), reference.getDenominator())
            return apply(op.divide, *(number(part, place) for part in parts))
        given = reference.getLevel() == 2 or reference.isSetStoichiometry()
        given = given and not math.isnan(reference.getStoichiometry())
        key = reference.getId() or f"{reference.getSpecies()} (stoichiometry {len(self._ids)})"
        if given and not reference.getId():
            return number(reference.getStoichiometry(), place)
        return Name(
            self._add(reference, "stoichiometry", reference.getStoichiometry() if given else None, key).key
        )

    def initial_assignment(self, element: Any, place: Place) -> None:
        self._attach(element, self._known(element.getSymbol(), place), "assignment", place)

    def rule(self, element: Any, place: Place) -> None:
        if element.isAlgebraic():  # only one without a formula gets here
            return
        quantity = self._known(element.getVariable(), place)
        self._attach(element, quantity, "rate_rule" if element.isRate() else "rule", place)

    def _attach(self, element: Any, quantity: Quantity, role: str, place: Place) -> None:
        if not element.isSetMath():  # from Level 3 Version 2 on, this says nothing
            return
        if (
            quantity.rule
            or getattr(quantity, role)
            or (role == "rule" and (quantity.rate_rule or quantity.assignment))
        ):
            raise DeriveError(f"{quantity.key} is given by two rules or assignments.", "Keep one.", place)
        setattr(quantity, role, Definition(MathMLReader(place, self._rates).tree(element.getMath()), place))

    def constraint(self, element: Any, place: Place) -> None:
        if element.isSetMath():
            self.found.constraints.append(
                Definition(MathMLReader(place, self._rates).tree(element.getMath()), place)
            )

    def complete(self) -> None:
        """Refuse what reactions and a rule both change, and take 1 for a size or count that is not given."""
        for quantity in self._reacting():
            if rule := quantity.rule or quantity.rate_rule:
                problem = f"{quantity.key} is changed both by a rule and by a reaction."
                raise DeriveError(problem, "Make it a boundary species, or drop the rule.", rule.place)
        self._take_as_one("compartment", "size")
        self._take_as_one("stoichiometry", "stoichiometry")
        if self._stopgaps:
            self._point_out_stopgaps()

    def _point_out_stopgaps(self) -> None:
        for definition in self.found.definitions():
            for node in nodes(definition.body):
                if isinstance(node, Name) and node.key in self._stopgaps:
                    self.found.warnings.append(describe(self._stopgaps.pop(node.key), "", definition.place))

    def _take_as_one(self, kind: str, what: str) -> None:
        unset = [q for q in self.found.of_kind(kind) if q.value is None and not q.rule and not q.assignment]
        for quantity in unset:
            quantity.value = sp.S.One
        if unset:
            names = listing(dict.fromkeys(quantity.key.partition(" ")[0] for quantity in unset))
            problem = f"No {what} is given for {names}, so it is taken as 1."
            self.found.warnings.append(describe(problem, "", unset[0].place))

    def _reacting(self) -> Iterator[Quantity]:
        for process in self.found.processes:
            for key, _, _ in process.participants:
                if not self.found.quantities[key].held:
                    yield self.found.quantities[key]
