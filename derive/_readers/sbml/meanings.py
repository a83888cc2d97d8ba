"""What each id of an SBML model stands for, at the start and at any time.

All symbols are real here, so that no formula is simplified by a sign that has not been settled yet.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

import sympy as sp

from derive._errors import Place, UnsupportedError
from derive._model import Delayed, make_symbol
from derive._readers.imported import operations as op
from derive._readers.imported.formulas import ImportedFormulas, is_real_and_finite
from derive._readers.imported.terms import Definition, Name, Term, apply, is_numeral
from derive._readers.sbml.contents import Contents, Quantity
from derive._readers.sbml.mathml import CLOCK, DELAY
from derive._readers.sbml.placeholders import rate_of

ANY_TIME = sp.Dummy("t", real=True)  # a delay looks back past 0


def _settle_constant_rules(contents: Contents) -> None:
    """Turn each rule that only gives a number into an initial assignment, so that it makes a parameter."""
    for quantity in contents.quantities.values():
        if quantity.rule and quantity.kind != "species" and is_numeral(quantity.rule.body):
            quantity.assignment, quantity.rule = quantity.rule, None


class Meanings:
    def __init__(self, contents: Contents, names: Mapping[str, str], place: Place) -> None:
        self._contents, self._quantities = contents, contents.quantities
        self.symbols = {key: make_symbol(name, "real") for key, name in names.items()}
        self.values: dict[sp.Symbol, sp.Expr | None] = {}  # of the parameters
        self.taken_as_zero: list[str] = []  # variables whose missing initial value a formula needs
        self.fixed: set[sp.Symbol] = set()  # parameters whose values were needed beside an infinity
        self._start_uses_time = False
        _settle_constant_rules(contents)
        self._unit_sizes = all(
            self._size(c.key) == 1 and not _varies(c) for c in contents.of_kind("compartment")
        )
        self.in_amounts = self._needs_amounts()
        self.variables = {
            key: self.symbols[key] for key, q in self._quantities.items() if q.rate_rule or _floats(q)
        }
        shared = {**contents.functions, **{p.key: p.law for p in contents.processes}, **self._rates()}
        self.start = ImportedFormulas(
            shared
            | {key: self._at_start(quantity) for key, quantity in self._quantities.items()}
            | {
                CLOCK: Definition(apply(self._time_zero), place),
                DELAY: _binary(partial(_no_delay, place), place),
            }
        )
        self.now = ImportedFormulas(
            shared
            | {key: self._at_any_time(quantity) for key, quantity in self._quantities.items()}
            | {CLOCK: Definition(ANY_TIME, place), DELAY: _binary(partial(self._delayed, place), place)}
        )
        self.initial = self._initial_values()

    def _initial_values(self) -> dict[sp.Symbol, sp.Expr]:
        return {
            symbol: self.start.finite(
                apply(self._at_the_values, self._state(key, Name(key))), self._quantities[key].place
            )
            for key, symbol in self.variables.items()
            if self._quantities[key].value not in (None, sp.nan) or self._quantities[key].assignment
        }

    def counts_amount(self, quantity: Quantity) -> bool:
        """Whether the variable is the amount of a species whose id means its concentration."""
        return self.in_amounts and _floats(quantity) and quantity.is_concentration

    def gain(self, key: str) -> Term:
        """By how much a species' variable changes for each unit of stoichiometry."""
        return self._state(key, self._gain_of_id(self._quantities[key]))

    def _state(self, key: str, meaning: Term) -> Term:
        quantity = self._quantities[key]
        return (
            apply(op.multiply, meaning, Name(quantity.compartment))
            if self.counts_amount(quantity)
            else meaning
        )

    def _gain_of_id(self, species: Quantity) -> Term:
        factor = Name(species.conversion) if species.conversion else sp.S.One
        return apply(op.divide, factor, Name(species.compartment)) if species.is_concentration else factor

    def _size(self, key: str) -> Term:
        """A compartment's size at the start: a number, if it is given as one."""
        compartment = self._quantities[key]
        return Name(key) if compartment.rule or compartment.assignment else compartment.value

    def _dilutes(self, quantity: Quantity) -> bool:
        """Whether a concentration changes because its compartment does."""
        by_rule = quantity.rule or quantity.rate_rule
        return quantity.is_concentration and not by_rule and _varies(self._quantities[quantity.compartment])

    def _needs_amounts(self) -> bool:
        """In concentrations, a reaction across compartments or in a growing one has no fixed counts."""
        if self._unit_sizes:
            return False
        for process in self._contents.processes:
            changed = [q for key, _, _ in process.participants if _floats(q := self._quantities[key])]
            if len({q.compartment if q.is_concentration else "" for q in changed}) > 1:
                return True
        return any(_floats(q) and self._dilutes(q) for q in self._quantities.values())

    def _at_start(self, quantity: Quantity) -> Definition:
        if quantity.rule:
            return quantity.rule
        given = quantity.assignment or Definition(self._declared(quantity), quantity.place)
        is_plain_number = quantity.kind == "stoichiometry" or (
            quantity.kind == "compartment" and self._unit_sizes
        )
        if quantity.key in self.variables or is_plain_number or self._dilutes(quantity):
            return given
        return Definition(apply(partial(self._constant, self.symbols[quantity.key]), given.body), given.place)

    def _declared(self, quantity: Quantity) -> Term:
        """The value in the file, in the units that the id has in formulas."""
        if quantity.value in (None, sp.nan):
            if quantity.key in self.variables:
                return apply(partial(self._unknown_start, quantity.key))
            self.values[self.symbols[quantity.key]] = None
            return self.symbols[quantity.key]
        if quantity.is_concentration == quantity.value_is_concentration:
            return quantity.value
        size = (
            Name(quantity.compartment) if quantity.key in self.variables else self._size(quantity.compartment)
        )
        return apply(op.divide if quantity.is_concentration else op.multiply, quantity.value, size)

    def _constant(self, symbol: sp.Symbol, value: sp.Basic) -> sp.Expr:
        """A constant that comes out as a number is a parameter with that value. Any other is written out."""
        value = self._at_the_values(value)
        if not (value.is_number and is_real_and_finite(value)):
            return value
        self.values[symbol] = value
        return symbol

    def _at_the_values(self, value: sp.Basic) -> sp.Expr:
        """Return a formula for the start, finite if it is so at the values of the parameters beside infinity.

        In 1/(1 + (K/x)^n) with x = 0, it takes the signs of K and n to tell that the whole is 0.
        """
        formula = op.quantity(value)
        if not formula.has(sp.oo, -sp.oo, sp.zoo):
            return formula
        known = {p: number for p, number in self.values.items() if number is not None}
        used: set[sp.Symbol] = set()

        def settled(part: sp.Expr) -> sp.Expr:
            used.update(part.free_symbols & known.keys())
            return part.xreplace(known)

        finite = formula.replace(_has_infinite_part, settled)
        if not is_real_and_finite(finite):
            return formula
        self.fixed |= used
        return finite

    def _at_any_time(self, quantity: Quantity) -> Definition:
        if quantity.rule:
            return quantity.rule
        body: Term
        if quantity.key in self.variables:
            body = self.variables[quantity.key]
            if self.counts_amount(quantity):
                body = apply(op.divide, body, Name(quantity.compartment))
        elif self._dilutes(quantity):
            amount = apply(op.multiply, Name(quantity.key), Name(quantity.compartment))
            body = apply(
                op.divide, self.start.written_out(amount, quantity.place), Name(quantity.compartment)
            )
        else:
            body = self.start.written_out(Name(quantity.key), quantity.place)
        return Definition(body, quantity.place)

    def _rates(self) -> dict[str, Definition]:
        """What rateOf gives for each id. SBML forbids it for one that an assignment rule sets."""
        flows: dict[str, list[Term]] = defaultdict(list)
        for process in self._contents.processes:
            for key, side, count in process.participants:
                flows[key].append(apply(op.multiply, sp.Integer(side), count, Name(process.key)))
        rates = {}
        for key, quantity in self._quantities.items():
            terms = []
            if quantity.rule:
                terms.append(apply(partial(_no_rate, quantity)))
            if _floats(quantity):
                terms.append(apply(op.multiply, apply(op.add, *flows[key]), self._gain_of_id(quantity)))
            if self._dilutes(quantity):
                growth = apply(op.divide, Name(rate_of(quantity.compartment)), Name(quantity.compartment))
                terms.append(apply(op.multiply, sp.S.NegativeOne, Name(key), growth))
            rates[rate_of(key)] = quantity.rate_rule or Definition(apply(op.add, *terms), quantity.place)
        return rates

    def _unknown_start(self, key: str) -> sp.Expr:
        self.taken_as_zero.append(key)
        return sp.S.Zero

    def _time_zero(self) -> sp.Expr:
        self._start_uses_time = True
        return sp.S.Zero

    def _delayed(self, place: Place, formula: sp.Basic, lag: sp.Basic) -> sp.Basic:
        lag, variables = op.quantity(lag), set(self.variables.values())
        if lag.free_symbols & {ANY_TIME, *variables} or lag.is_negative:
            raise UnsupportedError(
                "The model has a delay that varies or is negative.", "Make it constant.", place
            )
        if self._start_uses_time:
            problem = "The model has a delay, and a past that an initial assignment makes depend on time."
            raise UnsupportedError(problem, "Only a constant past is read.", place)
        if lag == 0:
            return formula
        earlier = {past: Delayed(past.args[0], past.args[1] + lag) for past in formula.atoms(Delayed)}
        earlier |= {x: Delayed(x, lag) for x in formula.free_symbols & variables}
        return formula.xreplace(earlier | {ANY_TIME: ANY_TIME - lag})


def _floats(quantity: Quantity) -> bool:
    """Whether it is a species that reactions, and nothing else, can change."""
    return quantity.kind == "species" and not (quantity.held or quantity.rule or quantity.rate_rule)


def _has_infinite_part(formula: sp.Basic) -> bool:
    """Whether it is a product with an infinite factor, or a power with an infinite base."""
    return (formula.is_Mul or formula.is_Pow) and formula.args[0] in (sp.oo, -sp.oo, sp.zoo)


def _varies(quantity: Quantity) -> bool:
    return bool(quantity.rule or quantity.rate_rule)


def _binary(operation: op.Operation, place: Place) -> Definition:
    return Definition(apply(operation, Name("x"), Name("y")), place, ("x", "y"))


def _no_delay(place: Place, *_: sp.Basic) -> sp.Basic:
    raise UnsupportedError(
        "The model has a delay in an initial value.", "Give that value as a number.", place
    )


def _no_rate(quantity: Quantity) -> sp.Basic:
    problem = f"rateOf needs the rate of {quantity.key}, which an assignment rule sets."
    raise UnsupportedError(problem, "SBML does not allow that: write the derivative out.", quantity.place)
