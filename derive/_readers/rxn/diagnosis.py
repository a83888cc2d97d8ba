"""Turns a failure to read a statement into a message that names the cause and shows the line mended."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cached_property

from lark import Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from derive import _resources
from derive._errors import DeriveError, Place, together
from derive._limits import Input
from derive._readers.rxn.notation import normalised
from derive._readers.rxn.slips import (
    definitions,
    derivatives,
    functions,
    names,
    numerals,
    products,
    schemes,
    species,
    units,
)
from derive._readers.rxn.slips.advice import advice, first_slip
from derive._readers.rxn.slips.line import Line, Rule
from derive._readers.rxn.slips.vocabulary import Vocabulary
from derive._readers.rxn.statements import USAGE, Statement, start_rule

# In the order in which they are mended: what a later rule would take for a product, an earlier one explains.
_IN_SHAPE: tuple[Rule, ...] = (
    definitions.comparison_turned_round,
    *schemes.BEFORE_SPECIES,
    *species.FAULTS,
    *schemes.AFTER_SPECIES,
    *derivatives.FAULTS,
)
_IN_FORMULAS: tuple[Rule, ...] = (
    *definitions.FAULTS,
    units.unit_as_fault,
    *functions.FAULTS,
    *products.FAULTS,
)
DOUBTS: tuple[Rule, ...] = (
    *numerals.DOUBTS,
    *schemes.DOUBTS,
    *species.DOUBTS,
    *derivatives.DOUBTS,
    units.unit_as_doubt,
    *names.DOUBTS,
)
_IN_OPTIONS = (*numerals.FAULTS, *numerals.DOUBTS, *_IN_FORMULAS)
_ALL = (*_IN_SHAPE, *_IN_OPTIONS, *DOUBTS)
_STARTS = ("reaction", "directive", "definition", "formulas")
_EXAMPLES = {
    "reaction": "A reaction reads `A + B -> 2 C @ k`.",
    "definition": "A statement is a reaction `A -> B @ k`, an equation `dx/dt = r*x`, a value `k = 2`, "
    "an initial value `A(0) = 1`, or starts with a keyword such as `total` or `fast`.",
    "formulas": "Write a formula such as `2*k` or a condition such as `b > d`.",
}


def tree_of(text: str, start: str) -> Tree[Token]:
    """Return the parse tree of a statement's text, or raise Lark's error."""
    return _resources.parser("rxn.lark", *_STARTS).parse(text, start=start)


def parses(text: str, start: str) -> bool:
    """Return whether the grammar takes a statement as a user would type it."""
    try:
        tree = tree_of(normalised(text)[0], start)
    except UnexpectedInput:
        return False
    return tree.data == "total" or not any(tree.find_data("juxtaposed"))


class Diagnosis:
    """Explains the errors in the statements of one file, each in the light of the others."""

    def __init__(self, opening: Iterable[Statement] = ()) -> None:
        self.opening = list(opening)  # the first statements of the file, which tell what its names are
        self.statements: list[Statement] = []  # those that have been read
        self._faults: dict[Place, DeriveError | None] = {}

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(s.text for s in self.opening if len(s.text) <= Input.STATEMENT_CHARACTERS)

    def line(self, statement: Statement, start: str | None = None) -> Line:
        return Line(statement.typed(), start or start_rule(statement.text), self.vocabulary, statement.line)

    def explained(self, error: DeriveError) -> DeriveError:
        """Return the error for a slip in the statement at fault, if there is one, or else the same error."""
        place = error._place
        if place is None:
            return error
        if place not in self._faults:
            before = [s for s in self.statements if s.line == place.line and s.start < place.column]
            self._faults[place] = self.fault(before[-1]) if before else None
        return self._faults[place] or error

    def missing_rules(self) -> DeriveError | None:
        """Return the error for lines like `dydt = …`, from which other errors follow, as y is no species."""
        suspects = [(s, self.line(s)) for s in self.opening if len(s.text) <= Input.LINE_TO_DIAGNOSE]
        found = [self.error(s, line, _ALL) for s, line in suspects if derivatives.without_stroke(line)]
        errors = list(filter(None, found))[: Input.MISTAKES]
        return together(errors) if errors else None

    def fault(self, statement: Statement, start: str | None = None) -> DeriveError | None:
        """Return the error for the slips that keep a statement from being read, if any is known."""
        if len(statement.text) > Input.LINE_TO_DIAGNOSE or statement.text.startswith('title "'):
            return None
        line = self.line(statement, start)
        if rate := antimony_rate(statement):
            line = Line(f"{line.text};{rate}", line.kind, self.vocabulary, statement.line)
        in_shape, rules = ((), _IN_OPTIONS) if start == "formulas" else (_IN_SHAPE, _ALL)
        if first_slip(line, (*in_shape, *numerals.FAULTS, *_IN_FORMULAS)) is None:
            return None
        return self.error(statement, line, rules)

    def error(self, statement: Statement, line: Line, rules: Sequence[Rule]) -> DeriveError | None:
        found = advice(line, rules, parses)
        if found is None:
            return None
        remedy = found.remedy or _usage(line.text, line.kind)
        return statement.error(found.problem, remedy, statement.position_of(found.position))


def verify_option(statement: Statement) -> None:
    """Raise DeriveError for a slip in the value of an option. Its numbers must be beyond doubt."""
    diagnosis = Diagnosis()
    has_decimal_comma = re.search(r"\d,\d[\d.eE+-]* *(?:,|$)", statement.text)  # it parses, as two formulas
    is_faulty = has_decimal_comma or not parses(statement.text, "formulas")
    error = diagnosis.fault(statement, "formulas") if is_faulty else None
    error = error or diagnosis.error(statement, diagnosis.line(statement, "formulas"), numerals.DOUBTS)
    if error:
        raise error


def syntax_error(statement: Statement, start: str, error: UnexpectedInput) -> DeriveError:
    """Return the error that says where the grammar stopped."""
    text = statement.text
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    where = len(text) if at_end else error.pos_in_stream or 0
    if text.count("(") != text.count(")") and text[where : where + 1] in ("", ")"):
        return statement.error("The brackets do not match.", "Close every ( with one ).", where)
    if at_end:
        return statement.error("The statement ends too early.", _usage(text, start), where)
    found = error.char if isinstance(error, UnexpectedCharacters) else str(getattr(error, "token", ""))
    return statement.error(f"{found[:20]!r} is not expected here.", _usage(text, start), where)


def _usage(text: str, start: str) -> str:
    if start != "directive":
        return _EXAMPLES[start]
    keyword = re.split('[{"]', text.split()[0])[0]
    return f"Write it like `{USAGE[keyword]}`."


def antimony_rate(statement: Statement) -> str:
    """Return the formula that follows a reaction without a rate after a semicolon, if there is one."""
    if "@" in statement.text or start_rule(statement.text) != "reaction":
        return ""
    written = statement.written[statement.start : statement.start + 2 * Input.LINE_TO_DIAGNOSE]
    found = re.match(r"[^;#]*;([^;#=@>]+)(?:;|#|$)", written)
    rate = normalised(found[1].split("//")[0])[0].strip() if found else ""
    return "" if start_rule(rate) == "directive" else rate
