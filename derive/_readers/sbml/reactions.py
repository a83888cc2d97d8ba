"""SBML's reactions as the model's: numbers for stoichiometries, and rates in the variables' units."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from derive._errors import one_line
from derive._limits import Input
from derive._model import Reaction, Side
from derive._readers.imported import operations as op
from derive._readers.imported.terms import Name, apply
from derive._readers.sbml.contents import Process, Quantity
from derive._readers.sbml.meanings import Meanings
from derive._readers.sbml.names import is_opaque

_Counts = dict[sp.Symbol, sp.Rational]


class Reading(NamedTuple):
    """A reaction of the file as reactions with whole rates: none if it changes nothing, and usually one.

    A stoichiometry that is a formula, or a conversion factor, goes into the rate, and each different one
    makes a reaction of its own. The equations then hold, but the jumps are no longer the file's.
    """

    reactions: list[Reaction]
    keeps_jumps: bool


def read_reaction(process: Process, meanings: Meanings, quantities: Mapping[str, Quantity]) -> Reading:
    keeps_jumps = True
    place = process.law.place
    groups: dict[sp.Expr, tuple[_Counts, _Counts]] = defaultdict(lambda: ({}, {}))
    for key, side, stoichiometry in process.participants:
        if quantities[key].held:
            continue
        count, formula = _count_and_factor(meanings.now.finite(stoichiometry, place))
        if count:
            keeps_jumps &= formula == 1 and not quantities[key].conversion
            factor = meanings.now.finite(apply(op.multiply, formula, meanings.gain(key)), place)
            counts, species = groups[factor][bool(side * count > 0)], meanings.variables[key]
            counts[species] = counts.get(species, 0) + abs(count)
    law = meanings.now.finite(Name(process.key), place) if groups else None
    name = one_line(process.name)
    reactions = [
        Reaction(
            _side(used),
            _side(made),
            rate=_scaled(law, factor),
            net=process.reversible or not keeps_jumps,
            label="" if is_opaque(process.key) else process.key,
            caption="" if name == process.key else name,
            line=place.line,
        )
        for factor, (used, made) in groups.items()
    ]
    return Reading(reactions, keeps_jumps)


def _count_and_factor(stoichiometry: sp.Expr) -> tuple[sp.Rational, sp.Expr]:
    """Split a stoichiometry into a count for the reaction, and a factor for its rate."""
    count, factor = stoichiometry.as_coeff_Mul(rational=True)
    if abs(count) > Input.STOICHIOMETRY or count.q > Input.COUNT_DENOMINATOR:
        return sp.sign(count), abs(count) * factor
    return count, factor


def _side(counts: _Counts) -> Side:
    return tuple((x, int(count) if count.is_Integer else count) for x, count in counts.items())


def _scaled(law: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """The product, with a compartment's size cancelled from V a - V b as well as from V (a - b)."""
    whole = law * factor
    by_term = sp.Add(*(term * factor for term in sp.Add.make_args(law)))
    return by_term if by_term.free_symbols < whole.free_symbols else whole
