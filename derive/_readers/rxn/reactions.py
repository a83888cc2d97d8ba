"""Builds the reactions of one statement."""

from __future__ import annotations

import re
from collections.abc import Iterable
from fractions import Fraction
from math import factorial

import sympy as sp

from derive._errors import describe
from derive._limits import Input
from derive._model import Reaction, Side
from derive._readers.rxn.formulas import Context, FormulaReader, Node
from derive._readers.rxn.parser import name_of, position
from derive._readers.rxn.slips.spelling import items
from derive._readers.rxn.statements import Statement
from derive._syntax.printer import formula_text


def reactions(
    statement: Statement, tree: Node, formulas: FormulaReader, combinatorial: bool
) -> list[Reaction]:
    label, left, arrow, right, *speeds = tree.children
    sides = [_side(statement, side, formulas) for side in (left, right)]
    if not any(sides):
        raise statement.error("This reaction has no species.", "Name one on either side of the arrow.")
    whole = [speed.children[0] is not None or speeds[0].children[0] is not None for speed in speeds]
    both_ways = arrow.startswith("<")
    _verify_count(statement, speeds, both_ways, whole[0], formulas)
    built, constants = [], {}
    for direction, speed in enumerate(speeds):
        formula = _speed(statement, speed, formulas)
        reactants, products = sides[direction], sides[1 - direction]
        if whole[direction]:
            constant, rate = None, formula
        else:
            constant, rate = _rate_constant(statement, formula, reactants, formulas, combinatorial), None
            constants[direction] = formula
        built.append(
            Reaction(
                _without_held(reactants, formulas),
                _without_held(products, formulas),
                constant=constant,
                rate=rate,
                net=both_ways and len(speeds) == 1,
                label=label[:-1].strip() if label else "",
                caption=statement.comment,
                line=statement.line,
            )
        )
    _warn_of_whole_rate(statement, speeds, constants, sides, formulas, combinatorial)
    return built


def _speed(statement: Statement, speed: Node, formulas: FormulaReader) -> sp.Expr:
    """Return a rate constant or a whole rate, as it is written."""
    formula = formulas.formula(speed.children[1], Context(statement))
    if formula.is_number and formula.is_negative:
        remedy = "The arrow says what is lost and what is gained: leave out the minus sign."
        raise statement.error("A rate cannot be negative.", remedy, position(speed))
    return formula


def _without_held(side: Side, formulas: FormulaReader) -> Side:
    """Return the side without the species that are held constant."""
    return tuple((x, n) for x, n in side if x.name in formulas.scope.species)


def _side(statement: Statement, side: Node, formulas: FormulaReader) -> Side:
    scope = formulas.scope
    counts: dict[sp.Symbol, int | Fraction] = {}
    for term in side.children:
        count = _count(statement, term.children[0])
        if term.data == "nothing":
            if count:
                remedy = "A count stands before its species, as in 2 X. Nothing is 0, and the rate follows @."
                raise statement.error("A number stands without a species.", remedy, position(term))
            continue
        name = name_of(term.children[1], statement)
        symbol = scope.species[name] if name in scope.species else scope.parameter(name)
        counts[symbol] = counts.get(symbol, 0) + count
    return tuple((x, int(n) if n.denominator == 1 else sp.Rational(n)) for x, n in counts.items() if n)


def _count(statement: Statement, numeral: Node) -> int | Fraction:
    if numeral is None:
        return 1
    is_number = len(numeral) <= Input.COUNT_CHARACTERS and not re.search("/0+$", numeral)
    if not is_number or Fraction(numeral) > Input.STOICHIOMETRY:
        problem = f"This count is no number up to the limit of {Input.STOICHIOMETRY:,}."
        raise statement.error(problem, "Measure the species in larger units.", numeral.start_pos)
    return Fraction(numeral)


def _verify_count(
    statement: Statement, speeds: list[Node], both_ways: bool, whole: bool, formulas: FormulaReader
) -> None:
    """Raise DeriveError unless there is a rate for each direction, or one net rate."""
    scheme, _, rates = statement.text.partition("@")
    comma = re.search(r"(?<![\w.])(\d+)(,)(?=\d)", rates) if len(speeds) == 2 and both_ways else None
    if comma and len(scheme) + comma.end() + 1 == position(speeds[1]):
        where = len(scheme) + comma.end()
        remedy = "If it is one number, write a decimal point. If not, a space after the comma says so."
        if comma[1] == "0":
            raise statement.error("A comma stands inside a number.", remedy, where)
        formulas.scope.warnings.append(describe("This is read as two rates.", remedy, statement.place(where)))
    if len(speeds) > 1 + both_ways:
        remedy = "One direction has one rate, and `A <-> B @ kf, kr` has two."
        if len(speeds) == 2:
            remedy = f"For both directions, write {_quoted(re.sub('-+>|=>', '<->', scheme), rates)}."
        raise statement.error("This reaction has too many rates.", remedy, position(speeds[1 + both_ways]))
    if both_ways and len(speeds) == 1 and not whole:
        remedy = "Add the constant of the way back after a comma, or give one net rate after `rate =`."
        raise statement.error(
            "A reaction in both directions needs two rate constants.", remedy, len(statement.text)
        )


def _quoted(scheme: str, rates: str) -> str:
    """Return a reaction for a message, with dots for rates that are too long to show."""
    shown = rates.strip() if len(rates) <= Input.LINE_TO_DIAGNOSE else "rate = ..."
    return f"`{scheme.strip()} @ {shown}`"


def _rate_constant(
    statement: Statement, constant: sp.Expr, reactants: Side, formulas: FormulaReader, combinatorial: bool
) -> sp.Expr:
    """The constant, with the reactants that are held fixed taken into it."""
    if any(not isinstance(count, int) or count > Input.ORDER for _, count in reactants):
        problem = f"Mass action needs a whole number of each reactant, up to the limit of {Input.ORDER}."
        raise statement.error(problem, "Give the whole rate, as in `@ rate = k*A`.")
    held = [(x, n) for x, n in reactants if x.name not in formulas.scope.species]
    return _mass_action(constant, held, combinatorial) if held else constant


def _mass_action(
    constant: sp.Expr, reactants: Iterable[tuple[sp.Symbol, int]], combinatorial: bool
) -> sp.Expr:
    return sp.Mul(constant, *(x**n / (factorial(n) if combinatorial else 1) for x, n in reactants))


def _reactant_in(constant: sp.Expr, reactants: Side) -> sp.Symbol | None:
    """Return a reactant that is a factor of the rate constant, which then looks like the whole rate."""
    powers = dict(factor.as_base_exp() for factor in sp.Mul.make_args(constant))
    return next((x for x, _ in reactants if x in powers and powers[x].is_positive), None)


def _warn_of_whole_rate(
    statement: Statement,
    speeds: list[Node],
    constants: dict[int, sp.Expr],
    sides: list[Side],
    formulas: FormulaReader,
    combinatorial: bool,
) -> None:
    """Warn if a rate constant looks like the whole rate. `constants` has them by direction."""
    repeated = {way: x for way, k in constants.items() if (x := _reactant_in(k, sides[way])) is not None}
    if not repeated:
        return
    way, reactant = next(iter(repeated.items()))
    scheme, _, written = statement.text.partition("@")
    rates = items(written)
    rates[way] = f"rate = {rates[way]}"
    if way == 0 and 1 in constants and 1 not in repeated:  # `rate =` covers the way back too
        rates[1] = formula_text(_mass_action(constants[1], sides[1], combinatorial))
    problem = (
        f"The rate constant has the reactant {reactant} as a factor, and mass action multiplies by it again."
    )
    remedy = f"If this is the whole rate, write {_quoted(scheme, ', '.join(rates))}."
    formulas.scope.warnings.append(describe(problem, remedy, statement.place(position(speeds[way]))))
