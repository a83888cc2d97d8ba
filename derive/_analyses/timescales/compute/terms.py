"""A model as a network: each distinct term of its equations is a reaction, with the changes that it makes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod

import sympy as sp
from sympy.core.function import AppliedUndef

from derive._algebra.signs import POSITIVE, evident
from derive._limits import Refusal
from derive._model import Delayed, right_hand_sides
from derive._theory.conservation import Weights, linear_weights
from derive._theory.slow_fast.floats import FloatFormulas
from derive._theory.system import System

Mask = int
"""A set of terms, species or parameters: bit i stands for the one at place i."""


def mask_of(places: Iterable[int]) -> Mask:
    return sum(1 << place for place in set(places))


def places_in(mask: Mask) -> Iterator[int]:
    return (place for place in range(mask.bit_length()) if mask >> place & 1)


@dataclass(frozen=True, eq=False)
class Term:
    """A rate that is positive wherever its `reactants` are, and vanishes with each of them."""

    rate: sp.Expr
    changes: Mapping[sp.Symbol, sp.Rational]
    powers: Mapping[sp.Symbol, int]  # of the symbols that are plain factors of it
    inner: frozenset[sp.Symbol]  # those in its other factors, such as 1/(K + S)
    reactants: frozenset[sp.Symbol]


@dataclass(frozen=True, eq=False)
class Network:
    """The terms of a system before its totals eliminated species, and the law of each total."""

    system: System
    terms: Sequence[Term]
    laws: Sequence[Weights]

    @property
    def species(self) -> Sequence[sp.Symbol]:
        return self.system.model.species

    @cached_property
    def symbols(self) -> list[sp.Symbol]:
        return [*self.species, *self.system.model.parameters]

    @cached_property
    def inner(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*(term.inner for term in self.terms))

    @cached_property
    def tied(self) -> frozenset[sp.Symbol]:
        """The symbols of the totals that are not free to follow the species: numbers, or those in a rate."""
        in_rates = sp.Tuple(*(term.rate for term in self.terms)).free_symbols
        totals = [t for t in self.system.model.totals if not t.value.is_Symbol or t.value in in_rates]
        return frozenset().union(*((total.value + total.sum).free_symbols for total in totals))

    @cached_property
    def exponents(self) -> list[list[int]]:
        """For each term, the power of each of the `symbols` that can be scaled with no other effect."""
        fixed = self.inner | self.tied
        return [[0 if s in fixed else term.powers.get(s, 0) for s in self.symbols] for term in self.terms]

    @cached_property
    def rates_and_slopes(self) -> FloatFormulas:
        """For each term in turn, its rate and its derivative by each species, in the `symbols`."""
        formulas = []
        for term in self.terms:
            formulas += [term.rate, *(term.rate.diff(x) for x in self.species)]
        return FloatFormulas(formulas, self.symbols)


def network_of(system: System) -> Network | None:
    """Return the network; None if a term or a symbol can change sign, or if a total is not conserved."""
    model = system.model
    equations = right_hand_sides(model)
    formulas = sp.Tuple(*equations.values())
    values = [total.value for total in model.totals]
    are_own_symbols = all(value.is_Symbol for value in values) and len(set(values)) == len(values)
    if formulas.has(model._time, Delayed, AppliedUndef) or sp.Tuple(*model._conditions).has(sp.Eq):
        return None
    if not all(s.is_nonnegative for s in formulas.free_symbols) or (len(values) > 1 and not are_own_symbols):
        return None
    if not Refusal.MONOMIALS.allows(sum(map(_count, formulas))):
        return None
    changes: dict[sp.Expr, dict[sp.Symbol, sp.Rational]] = {}
    for x, rhs in equations.items():
        for part in sp.Add.make_args(sp.Add(*_multiplied_out(rhs))):
            number, rate = part.as_coeff_Mul(rational=True)
            if number:
                changes.setdefault(rate, {})[x] = number
    terms = [_term(rate, change, set(model.species)) for rate, change in changes.items()]
    known = [term for term in terms if term is not None]
    laws = [linear_weights(total.sum, set(model.species)) for total in model.totals]
    if len(known) < len(terms) or not all(_is_conserved(law, known) for law in laws):
        return None
    return Network(system, known, laws) if all(x.is_nonnegative for x in model.species) else None


def _count(formula: sp.Expr) -> int:
    """Return how many terms `_multiplied_out` gives."""
    if formula.is_Add:
        return sum(map(_count, formula.args))
    return prod(map(_count, formula.args)) if formula.is_Mul else 1


def _multiplied_out(formula: sp.Expr) -> list[sp.Expr]:
    """Return the terms, with powers, denominators and functions left as they are."""
    if formula.is_Add:
        return [term for part in formula.args for term in _multiplied_out(part)]
    if formula.is_Mul:
        return [sp.Mul(*choice) for choice in product(*map(_multiplied_out, formula.args))]
    return [formula]


def _term(rate: sp.Expr, changes: Mapping[sp.Symbol, sp.Rational], species: set[sp.Symbol]) -> Term | None:
    """Return the term; None if it may vanish or be negative although its reactants are present."""
    powers, inner, reactants = {}, set(), set()
    for factor in sp.Mul.make_args(rate):
        base, exponent = factor.as_base_exp()
        if base.is_Symbol and exponent.is_Integer and (exponent > 0 or base not in species):
            powers[base] = int(exponent)
        elif base.is_Symbol or evident(factor) == POSITIVE or (exponent.is_negative and base.is_nonnegative):
            inner |= factor.free_symbols
        else:
            return None
        if base in species and exponent.is_positive:
            reactants.add(base)
    return Term(rate, changes, powers, frozenset(inner), frozenset(reactants))


def _is_conserved(law: Weights, terms: Sequence[Term]) -> bool:
    if not all(weight.is_Rational for weight in law.values()):
        return False
    return all(sum(law.get(x, 0) * n for x, n in term.changes.items()) == 0 for term in terms)
