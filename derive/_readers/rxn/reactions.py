"""Builds the reactions of one statement."""

from __future__ import annotations

import re
from fractions import Fraction
from math import factorial

import sympy as sp

from derive._errors import describe
from derive._limits import Input
from derive._model import Reaction, Side
from derive._readers.rxn.diagnosis import DECIMAL_COMMA
from derive._readers.rxn.formulas import Context, FormulaReader, Node
from derive._readers.rxn.parser import name_of, position
from derive._readers.rxn.statements import Statement

_LOOKS_LIKE_NOTHING = ("nothing", "none", "null", "empty_set", "emptyset")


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
    built = []
    for direction, speed in enumerate(speeds):
        formula = _speed(statement, speed, formulas)
        reactants, products = sides[direction], sides[1 - direction]
        if whole[direction]:
            constant, rate = None, formula
        else:
            constant, rate = (
                _rate_constant(statement, speed, formula, reactants, formulas, combinatorial),
                None,
            )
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
    return built


def _speed(statement: Statement, speed: Node, formulas: FormulaReader) -> sp.Expr:
    """Return a rate constant or a whole rate, as it is written."""
    formula = formulas.formula(speed.children[1], Context(statement))
    if formula.is_number and formula.is_negative:
        raise statement.error("A rate cannot be negative.", "Turn the arrow round.", position(speed))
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
                remedy = "Write 0 for nothing, and the rate after @."
                raise statement.error("A number stands without a species.", remedy, position(term))
            continue
        name = name_of(term.children[1], statement)
        if name.lower() in _LOOKS_LIKE_NOTHING:
            place = statement.place(position(term))
            scope.warnings.append(describe(f"{name} is read as a species.", "Write 0 for nothing.", place))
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
    too_many = len(speeds) > 1 + both_ways
    for speed in speeds[1:]:
        start = position(speed) or 0
        if re.fullmatch(r"\d,\d", statement.text[start - 2 : start + 1]) and re.search(
            r"(?<![\w.])\d+,$", statement.text[:start]
        ):
            if too_many or re.search(r"(?<![\w.])0,$", statement.text[:start]):
                raise statement.error(*DECIMAL_COMMA, start - 1)
            remedy = "If it is one number, write a decimal point. If not, a space after the comma says so."
            formulas.scope.warnings.append(
                describe("This is read as two rates.", remedy, statement.place(start - 1))
            )
    if too_many:
        remedy = "Write `A -> B @ k` for one direction, and `A <-> B @ kf, kr` for both."
        raise statement.error("This reaction has too many rates.", remedy, position(speeds[1 + both_ways]))
    if both_ways and len(speeds) == 1 and not whole:
        remedy = "Write `A <-> B @ kf, kr`, or one net rate as `@ rate = kf*A - kr*B`."
        raise statement.error(
            "A reaction in both directions needs two rate constants.", remedy, len(statement.text)
        )


def _rate_constant(
    statement: Statement,
    speed: Node,
    constant: sp.Expr,
    reactants: Side,
    formulas: FormulaReader,
    combinatorial: bool,
) -> sp.Expr:
    """The constant, with the reactants that are held fixed taken into it."""
    if any(not isinstance(count, int) or count > Input.ORDER for _, count in reactants):
        problem = f"Mass action needs a whole number of each reactant, up to the limit of {Input.ORDER}."
        raise statement.error(problem, "Give the whole rate, as in `@ rate = k*A`.")
    _warn_of_reactant(statement, speed, constant, reactants, formulas)
    held = [(x, n) for x, n in reactants if x.name not in formulas.scope.species]
    if not held:
        return constant
    return sp.Mul(constant, *(x**n / (factorial(n) if combinatorial else 1) for x, n in held))


def _warn_of_reactant(
    statement: Statement, speed: Node, constant: sp.Expr, reactants: Side, formulas: FormulaReader
) -> None:
    """Warn if a rate constant looks like the whole rate."""
    powers = dict(factor.as_base_exp() for factor in sp.Mul.make_args(constant))
    for symbol, _ in reactants:
        if symbol in powers and powers[symbol].is_positive:
            start = statement.text.index("@") + 1
            formulas.scope.warnings.append(
                describe(
                    f"The rate constant has the reactant {symbol} as a factor, "
                    "and mass action multiplies by it again.",
                    f"If this is the whole rate, write `@ rate = {statement.text[start:].strip()[:200]}`.",
                    statement.place(position(speed)),
                )
            )
            break
