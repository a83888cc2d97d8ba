"""The first pass over a model: which names are species, values, shorthands and functions."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field

import sympy as sp
from lark import Token

from derive._model import GivenSigns, make_symbol, symbol_for_value
from derive._readers.mistakes import Mistakes
from derive._readers.rxn.formulas import Context, FormulaReader, Node
from derive._readers.rxn.parser import name_of, position
from derive._readers.rxn.scope import Scope, Shorthand
from derive._readers.rxn.statements import Statement
from derive._syntax.functions import FUNCTIONS

Parsed = tuple[Statement, Node]
Mention = tuple[Statement, Token]
_LISTS = ("constant", "parameter", "real", "function", "fast", "small", "keep", "input", "infected")
_DIFFERENTIATED = re.compile(
    r"d */ *dt *[(\[]?([^)\]]+)[)\]]?|d *[(\[]?([^ /()\[\]]+)(?:\(t\)|[)\]])? */ *dt"
)


@dataclass
class Declarations:
    scope: Scope = field(default_factory=Scope)
    values: dict[str, sp.Expr] = field(default_factory=dict)
    starts: dict[str, Parsed] = field(default_factory=dict)  # the formulas of initial values
    listed: dict[str, dict[str, Mention]] = field(default_factory=lambda: defaultdict(dict))  # by keyword
    signed: set[str] = field(default_factory=set)  # declared `real`, or drawn from a law with negative values


def subjects(statement: Statement, tree: Node) -> list[tuple[str, Token]]:
    """Return the name and the token of each species whose course a statement gives."""
    if tree.data != "equation":
        return [(name_of(token, statement), token) for token in _subject_tokens(tree)]
    token = tree.children[0]
    match = _DIFFERENTIATED.fullmatch(token)
    if match is None:
        raise statement.error("This is no derivative.", "Write it like `dx/dt = r*x`.")
    return [(name_of(token, statement, match[1] or match[2]), token)]


def _subject_tokens(tree: Node) -> list[Token]:
    match tree.data:
        case "reaction":
            _, left, _, right, *_ = tree.children
            return [term.children[1] for term in (*left.children, *right.children) if term.data == "term"]
        case "primed_equation":
            return [tree.children[0]]
        case "update" if not _is_zero(tree.children[0].children[1]):
            return [tree.children[0].children[0]]
        case "draw":
            return [target.children[0] for target in tree.children[0].children]
    return []


def declare(parsed: list[Parsed], signs: GivenSigns, mistakes: Mistakes) -> Declarations:
    declared = Declarations()
    mentions: dict[str, Mention] = {}
    defined: dict[str, Shorthand] = {}
    for statement, tree in parsed:
        with mistakes:
            for name, token in subjects(statement, tree):
                mentions.setdefault(name, (statement, token))
            _note(declared, defined, statement, tree)
    scope, listed = declared.scope, declared.listed
    declared.signed |= listed["real"].keys()
    scope.unspecified = set(listed["function"])
    scope.inputs = list(listed["input"])
    for name in listed["parameter"]:
        scope.reserved.pop(name, None)
    species = {
        name: at for name, at in (listed["species"] | mentions).items() if name not in listed["constant"]
    }
    for name in listed["constant"].keys() & declared.starts.keys():
        statement, body = declared.starts.pop(name)
        defined.setdefault(name, Shorthand((), body, statement))
    for name, definition in defined.items():
        with mistakes:
            _define(declared, name, definition, name in species)
    _make_symbols(declared, species, signs, mistakes)
    return declared


def _make_symbols(
    declared: Declarations, species: dict[str, Mention], signs: GivenSigns, mistakes: Mistakes
) -> None:
    """Put the species and the declared parameters into the scope, with the signs that their values allow."""
    scope = declared.scope
    for name, (statement, token) in species.items():
        with mistakes:
            _verify_species(declared, name, statement, token)
            start = _number(scope, *declared.starts[name]) if name in declared.starts else None
            usual = "real" if name in declared.signed else "nonnegative"
            scope.species[name] = symbol_for_value(name, signs.get(name, start), usual)  # type: ignore[arg-type]
    scope.declared = {
        name: symbol_for_value(name, value) for name, value in {**declared.values, **signs}.items()
    }
    scope.declared |= {name: make_symbol(name, "real") for name in sorted(declared.signed)}


def _note(declared: Declarations, defined: dict[str, Shorthand], statement: Statement, tree: Node) -> None:
    """Record what one statement declares or defines."""
    children = tree.children
    if tree.data in _LISTS:
        _note_list(declared, tree.data, statement, children[0].children)
    elif tree.data == "species":
        _note_list(declared, "species", statement, [alias.children[0] for alias in children])
    elif tree.data in ("random", "draw") and _may_be_negative(children[-1]):
        targets = _subject_tokens(tree) if tree.data == "draw" else children[:1]
        declared.signed |= {name_of(token, statement) for token in targets}
    elif tree.data in ("assignment", "applied", "update"):
        _note_definition(declared, defined, statement, tree)


def _note_list(declared: Declarations, keyword: str, statement: Statement, tokens: list[Token]) -> None:
    for token in tokens:
        declared.listed[keyword].setdefault(name_of(token, statement), (statement, token))


def _note_definition(
    declared: Declarations, defined: dict[str, Shorthand], statement: Statement, tree: Node
) -> None:
    """Record an initial value, X(0) or X[0], or else a value or a shorthand."""
    children = tree.children
    token, *heads = children[0].children if tree.data == "update" else children[:-1]
    name = name_of(token, statement)
    arguments = heads[0].children if tree.data == "applied" else heads
    if len(arguments) == 1 and _is_zero(arguments[0]):
        if name in declared.starts:
            raise statement.error(
                f"{name}(0) is given on line {declared.starts[name][0].line} already.", "Keep one."
            )
        declared.starts[name] = (statement, children[-1])
    elif tree.data != "update":
        if name in defined:
            raise statement.error(
                f"{name} is defined on line {defined[name].statement.line} already.", "Keep one."
            )
        defined[name] = Shorthand(_argument_names(name, arguments, statement), children[-1], statement)


def _may_be_negative(law: Node) -> bool:
    """A normal law; or a uniform law or table, with a minus sign in a lowest value."""
    if law.data == "table":
        lowest = [chance.children[0] for chance in law.children]
    elif law.children[0].lower() == "uniform":
        lowest = law.children[1:2]
    else:
        return bool(law.children[0].lower() == "normal")
    return any("-" in value.scan_values(lambda _: True) for value in lowest)


def _argument_names(name: str, arguments: list[Node], statement: Statement) -> tuple[str, ...]:
    names = tuple(name_of(a.children[0], statement) for a in arguments if a.data == "name")
    if len(set(names)) < len(arguments):
        remedy = (
            f"Write {name}(0) = ... for an initial value, {name}[t+1] = ... for a map, or {name}(x) = ...."
        )
        raise statement.error(
            "The arguments of a definition are distinct names.", remedy, position(arguments[0])
        )
    return names


def _define(declared: Declarations, name: str, definition: Shorthand, is_species: bool) -> None:
    statement = definition.statement
    if is_species:
        raise statement.error(f"{name} is a species.", f"Write {name}(0) = ... for its initial value.")
    if name in declared.scope.reserved:
        raise statement.error(
            f"{name} has a meaning of its own.", f"Add the line `parameter {name}` to free it."
        )
    if name in declared.scope.unspecified:
        raise statement.error(
            f"{name} is declared as an unspecified function.", "Keep that line or this one."
        )
    value = None if definition.arguments else _number(declared.scope, statement, definition.body)
    if value is None:
        declared.scope.shorthands[name] = definition
    else:
        declared.values[name] = value


def _verify_species(declared: Declarations, name: str, statement: Statement, token: Token) -> None:
    if name in ("t", "pi"):
        raise statement.error(
            f"{name} has a meaning of its own.", "Give the species another name.", token.start_pos
        )
    for keyword in ("parameter", "function"):
        if name in declared.listed[keyword]:
            remedy = f"To hold a species fixed, write `constant {name}`."
            raise statement.error(
                f"{name} is declared as a {keyword}, but is a species.", remedy, token.start_pos
            )


def _number(scope: Scope, statement: Statement, tree: Node) -> sp.Expr | None:
    """The value of a formula that holds no names."""
    for node in tree.iter_subtrees():
        word = str(node.children[0])
        if (
            node.data == "name" and not (word in ("pi", "π") and "pi" in scope.reserved)
        ) or node.data == "indexed":
            return None
        if node.data == "call" and word not in FUNCTIONS:
            return None
    return FormulaReader(scope).formula(tree, Context(statement))


def _is_zero(tree: Node) -> bool:
    return bool(tree.data == "number" and not tree.children[0].strip("0."))
